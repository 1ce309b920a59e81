//! Documents and their types, for people to read.

use std::io::Write;
use std::path::PathBuf;

use anyhow::{Result, ensure};
use pricewright_files::OutputFile;
use pricewright_jobs::Account;
use pricewright_jobs::document::{Document, DocumentType, Line, Validation, Values};
use pricewright_values::{Table, wording};

use crate::commands::Outcome;
use crate::commands::listings::{Listing, text};
use crate::flags::TenantFlags;
use crate::report::{self, FAILURES_SAID};
use crate::{console, price_list};

fn write(listing: &Listing, table: &Table) -> Result<()> {
    listing.output.write_columns(&[&listing.tenant.workspace.open()?.database_file()], table)
}

fn say_values(prefix: &str, values: &Values) {
    values.0.iter().filter(|(_, text)| !text.is_empty()).for_each(|(name, text)| {
        console::say(wording::printable(&format!("{prefix}{name}: {}", wording::shortened(text))))
    });
}

/// The header's results, what needs a look, and where its approval stands.
pub fn say_results(document: &Document, lines: &[Line]) {
    let say = |text: String| console::say(wording::printable(&text));
    for figures in [&document.before, &document.after] {
        say_values("", &figures.results);
        figures.alerts.iter().for_each(|(level, message)| say(format!("{}: {message}", level.name())));
        figures.error.iter().for_each(|error| say(format!("failed: the header: {error}")));
    }
    report::say_header(&document.totals);
    let objections = lines.iter().filter(|_| document.before.error.is_none()).filter_map(|line| {
        let kind = if line.figures.error.is_some() { "failed" } else { "critical" };
        Some(format!("{kind}: line {}: {}", line.number, line.figures.objection()?))
    });
    objections.clone().take(FAILURES_SAID).for_each(say);
    if let Some(more) = objections.count().checked_sub(FAILURES_SAID).filter(|&more| more > 0) {
        say(format!("and {} more; see the columns `alerts` and `error`", wording::count(more, "line")));
    }
    let count = |state: Validation| lines.iter().filter(|line| line.validation == Some(state)).count();
    let states = Validation::ALL.map(|state| (count(state), state)).into_iter().filter(|(count, _)| *count > 0);
    let states: Vec<String> =
        states.map(|(count, state)| format!("{} {}", wording::grouped(count as u64), state.name())).collect();
    (!states.is_empty()).then(|| say(states.join(", ")));
    document.open_step().inspect(|step| say(format!("The step {} waits for {}", step.name, step.approvers.join(", "))));
}

#[derive(clap::Args)]
pub struct Show {
    name: String,
    /// Write its header instead, as one row
    #[arg(long)]
    header: bool,
    /// Write only what was given to each line, as `edit --lines` takes it
    #[arg(long, conflicts_with = "header")]
    values: bool,
    /// As it was at this version
    #[arg(long, value_name = "N")]
    at_version: Option<i64>,
    #[command(flatten)]
    listing: Listing,
}

impl Show {
    pub fn execute(self) -> Result<Outcome> {
        let view = self.listing.tenant.today(self.at_version)?;
        let document = Document::named(&view, &self.name)?;
        let (lines, opened) =
            (document.lines(&view)?, self.listing.output.open(&[&view.tenant().workspace().database_file()])?);
        let table = if self.header {
            document.header_table()
        } else if self.values {
            document.values_table(&lines)
        } else {
            document.lines_table(&lines)
        };
        price_list::write(&table, document.formats(), document.has_overrides(&lines), opened)?;
        say_values("", &document.values);
        document.folders.iter().for_each(|folder| say_values(&format!("in {}, ", folder.name), &folder.values));
        say_results(&document, &lines);
        document.attachments.iter().for_each(|own| console::say(format_args!("attached: {}", own.file)));
        let Document { name, type_name, state, date, .. } = &document;
        let (count, end) = (
            wording::count(lines.len(), "line"),
            document.valid_to.map(|day| format!(" to {day}")).unwrap_or_default(),
        );
        console::say(format_args!(
            "{name}: {type_name}, {}, {count}, for {date}{end}, at version {}",
            state.name(),
            view.version()
        ));
        Ok(Outcome::Done)
    }
}

#[derive(clap::Args)]
pub struct List {
    /// Only those whose open step this user can decide
    #[arg(long, value_name = "USER")]
    waiting_for: Option<String>,
    #[command(flatten)]
    listing: Listing,
}

impl List {
    pub fn execute(self) -> Result<()> {
        let view = self.listing.tenant.today(None)?;
        let (mut all, user) =
            (Document::all(&view)?, self.waiting_for.map(|name| Account::named(&view, &name)).transpose()?);
        all.retain(|document| user.as_ref().is_none_or(|Account(user)| document.waits_for(user)));
        let table = Document::list(&all);
        let mut shown = table.fields.clone();
        shown.retain(|field| !["kind", "revision", "previous", "next", "alerts"].contains(&field.name.as_str()));
        write(&self.listing, &table.project(&shown)?)
    }
}

pub fn history(name: &str, listing: &Listing) -> Result<()> {
    let view = listing.tenant.today(None)?;
    let mut revisions = vec![Document::named(&view, name)?];
    while let Some(previous) = &revisions[0].previous {
        revisions.insert(0, Document::named(&view, previous)?);
    }
    write(listing, &Document::history_of(&revisions))
}

pub fn types(listing: &Listing) -> Result<()> {
    let describe = |own: DocumentType| {
        let (line, records) = (Some(own.line), own.records.map(|records| records.table));
        [
            Some(own.name),
            Some(own.kind.name().to_owned()),
            own.before,
            line,
            own.after,
            own.workflow,
            own.after_step,
            records,
        ]
        .map(|cell| text(&cell.unwrap_or_default()))
    };
    let names = ["type", "kind", "before", "line", "after", "workflow", "after step", "records"];
    listing.write(names, |view| Ok(view.records()?.into_iter().map(describe).collect()))
}

#[derive(clap::Args)]
pub struct Save {
    name: String,
    file: String,
    /// A file that is not there yet [default: its own name]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    #[command(flatten)]
    tenant: TenantFlags,
}

impl Save {
    pub fn execute(self) -> Result<()> {
        let view = self.tenant.today(None)?;
        let document = Document::named(&view, &self.name)?;
        let (content, path) =
            (document.attachment(&self.file)?.content(&document, &view)?, self.out.unwrap_or(self.file.into()));
        ensure!(!path.exists(), "{} is there already, and would be lost; name another with --out", path.display());
        let mut file = OutputFile::create(&path)?;
        file.write_all(&content)?;
        file.commit()
    }
}
