//! Changes to a draft. They are made all or none, and then what they touch is calculated.

use anyhow::{Result, bail, ensure};
use pricewright_files::Reading;
use pricewright_store::workspace::check_name;
use pricewright_values::{Date, names, wording};

use super::calculation::Extent;
use super::schema::{Schema, Settable};
use super::{Document, Folder, Line, Stored, Validation, Values, Work};
use crate::Observer;

const MOST_LINES: usize = 250_000;
const MOST_FOLDERS: usize = 1000;
const MOST_VALUE_BYTES: usize = 1 << 20;

/// Names with their texts. An empty text removes the value.
type Given = Vec<(String, String)>;

/// What is None stays.
#[derive(Default)]
pub struct Heading {
    pub label: Option<String>,
    pub date: Option<Date>,
    pub valid_to: Option<Option<Date>>,
    pub values: Given,
}

pub enum Change {
    Header(Heading),
    /// `folder` among the values puts it into one.
    Add(Given),
    Line(u32, Given),
    Remove(u32),
    /// It is made if it is not there.
    Folder(String, Given),
    /// With its lines, and the folders in it.
    RemoveFolder(String),
    /// These rows take the place of all lines.
    Rows(Reading),
    /// So do the lines of that document.
    LinesOf(String),
    Validate(u32),
    Reject(u32),
}

/// Returns the changes for the audit log.
fn assign(values: &mut Values, given: &Given, known: &[String], what: &str) -> Result<String> {
    for (name, text) in given {
        let found = names::find(name, known).first().map(|&at| known[at].as_str());
        // A value that no logic reads any longer can still be removed.
        let Some(name) = found.or((text.is_empty() && values.get(name).is_some()).then_some(name)) else {
            bail!("{what} takes no value {}. {}", wording::quoted(name), names::hint(name, known));
        };
        ensure!(text.len() <= MOST_VALUE_BYTES, "{name} is larger than 1 MiB; keep that much in a table");
        values.set(name, text.trim());
    }
    let shown = given.iter().map(|(name, text)| format!(" {name}={}", wording::shortened(text)));
    Ok(shown.take(10).collect())
}

fn is_within(folder: &str, outer: &str) -> bool {
    folder.strip_prefix(outer).is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
}

impl Document {
    /// With those round it.
    pub(super) fn make_folder(&mut self, name: &str) -> Result<&mut Folder> {
        check_name(name)?;
        let is_tidy =
            name.split('/').all(|part| !part.is_empty() && part.trim() == part) && name.split('/').count() <= 10;
        ensure!(is_tidy, "write a folder like Bikes/Road, up to ten deep, and not {}", wording::quoted(name));
        let at = match self.folders.iter().position(|folder| folder.name.to_lowercase() == name.to_lowercase()) {
            Some(at) => at,
            None => {
                let name = match name.rsplit_once('/') {
                    Some((outer, own)) => format!("{}/{own}", self.make_folder(outer)?.name),
                    None => name.to_owned(),
                };
                ensure!(self.folders.len() < MOST_FOLDERS, "a document has 1,000 folders at most");
                self.folders.push(Folder { name, values: Values::default() });
                self.folders.len() - 1
            }
        };
        Ok(&mut self.folders[at])
    }
}

impl Work<'_> {
    /// As the logics are now.
    pub(super) fn schema(&self) -> Result<Schema> {
        Schema::of(&self.definition, &self.open_logics()?.1)
    }

    pub(super) fn add_line(&mut self, values: Values, folder: Option<&str>) -> Result<u32> {
        ensure!(self.lines.len() < MOST_LINES, "a document has {} lines at most", wording::grouped(MOST_LINES as u64));
        let folder = folder.map(|name| self.document.make_folder(name).map(|own| own.name.clone())).transpose()?;
        self.document.last_line += 1;
        self.lines.push(Line { number: self.document.last_line, folder, values, ..Line::default() });
        Ok(self.document.last_line)
    }

    fn change_line(&mut self, number: u32, mut given: Given, known: &[String]) -> Result<String> {
        let moves: Given = given.extract_if(.., |(name, _)| names::same(name, "folder")).collect();
        for (_, name) in moves {
            let folder =
                (!name.is_empty()).then(|| self.document.make_folder(&name).map(|own| own.name.clone())).transpose()?;
            self.line(number)?.folder = folder;
        }
        let is_fixed = |name: &&String| {
            names::find(name, known).is_empty() && self.definition.fields.iter().any(|own| names::same(&own.name, name))
        };
        if let Some(name) = given.iter().map(|(name, _)| name).find(is_fixed) {
            bail!("the field {name} is not editable");
        }
        let line = self.line(number)?;
        line.is_edited = true;
        assign(&mut line.values, &given, known, &format!("line {number}"))
    }

    /// Returns what it did.
    fn apply(&mut self, change: Change, settable: &Settable) -> Result<String> {
        let (document, count) = (&mut self.document, self.lines.len());
        let done = match change {
            Change::Header(Heading { label, values, date, valid_to }) => {
                let last = valid_to.flatten().map(|day| format!(" valid_to={day}"));
                let days: String = date.map(|day| format!(" date={day}")).into_iter().chain(last).collect();
                if let Some((name, _)) = values
                    .iter()
                    .find(|(name, _)| ["date", "valid_to", "label"].iter().any(|own| names::same(own, name)))
                {
                    bail!("the header's {name} is no value; set it with --{}", name.replace('_', "-"));
                }
                label.iter().filter(|label| !label.is_empty()).try_for_each(|label| check_name(label))?;
                document.label = label.or(document.label.take()).filter(|label| !label.is_empty());
                format!(
                    "set the header{days}{}",
                    assign(&mut document.values, &values, &settable.header, "the header")?
                )
            }
            Change::Add(given) => {
                let number = self.add_line(Values::default(), None)?;
                let columns =
                    self.definition.fields.iter().filter(|own| own.element.is_none()).map(|own| own.name.clone());
                let known: Vec<String> = settable.line.iter().chain(&settable.folder).cloned().chain(columns).collect();
                format!("added line {number}{}", self.change_line(number, given, &known)?)
            }
            Change::Line(number, given) => {
                format!("set line {number}{}", self.change_line(number, given, &settable.line)?)
            }
            Change::Remove(number) => {
                self.line(number)?;
                self.lines.retain(|line| line.number != number);
                format!("removed line {number}")
            }
            Change::Folder(name, given) => {
                let Folder { name, values } = document.make_folder(&name)?;
                if !self.lines.iter().any(|line| line.folder.as_ref().is_some_and(|own| is_within(own, name))) {
                    self.notes.push(format!("the folder {name} has no lines so far"));
                }
                format!("set the folder {name}{}", assign(values, &given, &settable.folder, "a folder")?)
            }
            Change::RemoveFolder(name) => {
                let known: Vec<&String> = document.folders.iter().map(|folder| &folder.name).collect();
                ensure!(
                    known.contains(&&name),
                    "there is no folder {}. {}",
                    wording::quoted(&name),
                    names::hint(&name, &known)
                );
                document.folders.retain(|folder| !is_within(&folder.name, &name));
                self.lines.retain(|line| !line.folder.as_ref().is_some_and(|own| is_within(own, &name)));
                format!("removed the folder {name} with {}", wording::count(count - self.lines.len(), "line"))
            }
            Change::Rows(reading) => self.take_rows(reading)?,
            Change::LinesOf(name) => self.take_lines_of(&name)?,
            Change::Validate(number) => {
                return self
                    .decide_on_line(number, Validation::ManuallyValidated)
                    .map(|()| format!("validated line {number}"));
            }
            Change::Reject(number) => {
                return self
                    .decide_on_line(number, Validation::ManuallyRejected)
                    .map(|()| format!("rejected line {number}"));
            }
        };
        self.has_removed_lines |= self.lines.len() < count;
        Ok(done)
    }

    fn apply_all(&mut self, changes: Vec<Change>, settable: &Settable) -> Result<()> {
        changes.into_iter().try_for_each(|change| self.apply(change, settable).map(|done| self.done.push(done)))
    }

    pub fn edit(mut self, changes: Vec<Change>, observe: Observer<'_>) -> Result<Stored> {
        self.check_may_edit("be edited")?;
        // The date picks the logics, which say what else can be set.
        for change in &changes {
            let Change::Header(Heading { date, valid_to, .. }) = change else { continue };
            let document = &mut self.document;
            (document.date, document.valid_to) = (date.unwrap_or(document.date), valid_to.unwrap_or(document.valid_to));
            let last = document.valid_to.unwrap_or(Date::MAX);
            ensure!(document.date <= last, "its last day, {last}, is before its date, {}", document.date);
        }
        let settable = self.schema()?.settable;
        // A decision is about the line as the other changes leave it.
        let (decisions, edits): (Vec<_>, Vec<_>) =
            changes.into_iter().partition(|change| matches!(change, Change::Validate(_) | Change::Reject(_)));
        let (has_edits, has_decisions) = (!edits.is_empty(), !decisions.is_empty());
        self.apply_all(edits, &settable)?;
        if has_edits {
            self.calculate(Extent::Stale, observe)?;
        }
        self.apply_all(decisions, &settable)?;
        if has_decisions && self.document.before.error.is_none() {
            let (session, logics) = self.open_logics()?;
            self.add_up(&session, &logics, self.document.totals.clone(), observe)?;
        }
        self.commit()
    }

    /// Every line, on the present data.
    pub fn recalculate(mut self, observe: Observer<'_>) -> Result<Stored> {
        self.check_may_edit("be calculated again")?;
        self.calculate(Extent::All, observe)?;
        self.done.push("calculated".to_owned());
        self.commit()
    }
}
