//! The header's first logic, the lines that need it, and the header's second.

use std::sync::Arc;

use anyhow::Result;
use pricewright_engine::{Carried, Purpose};
use pricewright_values::{Field, Kind, names, wording};

use super::definition::{Logics, field_of, item_fields};
use super::lines::short_hash;
use super::rows::{LINES, Progress, Row, VERDICTS, table_of};
use super::schema::{DAYS, Schema};
use super::stage::Stage;
use super::{Document, DocumentKind, Figures, Folder, Line, Values, Work};
use crate::{Header, Observer, Session};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Extent {
    /// The lines for which the document now gives something else.
    Stale,
    All,
}

/// Otherwise a logic's new version could drop a quantity or a negotiated price without a word.
fn stray_among(values: &Values, known: &[String]) -> Option<String> {
    let (name, _) = values.0.iter().find(|(name, _)| !known.iter().any(|own| names::same(own, name)))?;
    Some(format!("no logic takes its value {name} any longer; remove that with {name}="))
}

impl Work<'_> {
    /// On the document's date.
    pub(super) fn open_logics(&self) -> Result<(Session, Logics)> {
        let session = self.session.on(self.document.date, false)?;
        self.definition.logics(&session, self.session).map(|logics| (session, logics))
    }

    pub fn logics(&self) -> Result<Vec<Arc<pricewright_engine::Logic>>> {
        Ok(self.open_logics()?.1.all().cloned().collect())
    }

    pub(super) fn calculate(&mut self, extent: Extent, observe: Observer<'_>) -> Result<()> {
        let (session, logics) = self.open_logics()?;
        let document = &mut self.document;
        (document.schema, document.line_count) = (Schema::of(&self.definition, &logics)?, self.lines.len());
        (document.after, document.error) = (Figures::default(), None);
        let mut totals = if extent == Extent::All { Header::default() } else { document.totals.clone() };
        self.lines.iter_mut().for_each(|line| line.shares.0.clear());

        let carried;
        (self.document.before, carried) = self.run_before(&session, &logics, &mut totals, observe)?;
        let Document { values, folders, schema: Schema { settable, .. }, .. } = &self.document;
        let in_folder =
            |own: &Folder| Some(format!("the folder {}: {}", own.name, stray_among(&own.values, &settable.folder)?));
        if let Some(stray) = stray_among(values, &settable.header).or_else(|| folders.iter().find_map(in_folder)) {
            self.document.before = Figures::failed(stray);
        }
        if let Some(error) = self.document.before.error.clone() {
            (self.document.error, self.document.totals) = (Some(format!("the header: {error}")), Header::default());
            self.note_undone(0..self.lines.len());
            for line in &mut self.lines {
                line.basis = 0;
                line.take(Figures::failed("the header has failed"), self.document.kind);
            }
            return Ok(());
        }
        let stage = self.line_stage(&session, &logics, carried)?;
        self.run_lines(stage, extent, &mut totals, observe)?;
        self.add_up(&session, &logics, totals, observe)
    }

    /// All that follows the lines.
    pub(super) fn add_up(
        &mut self,
        session: &Session,
        logics: &Logics,
        mut totals: Header,
        observe: Observer<'_>,
    ) -> Result<()> {
        self.lines.iter_mut().for_each(|line| line.shares.0.clear());
        self.document.after = Figures::default();
        let mut failed = self.lines.iter().filter_map(|line| Some((line.number, line.figures.error.as_ref()?)));
        self.document.error = failed.next().map(|(number, error)| match failed.count() {
            0 => format!("line {number}: {error}"),
            more => format!("line {number}: {error}; and {} more", wording::count(more, "line")),
        });
        // A quote with a failed line must show no total. A claim goes on without such lines.
        if self.document.error.is_some() && self.document.kind != DocumentKind::Claim {
            self.document.totals = Header::default();
            return Ok(());
        }
        self.summarise(logics, &mut totals)?;
        self.run_after(session, logics, &mut totals, observe)?;
        self.document.totals = totals;
        Ok(())
    }

    /// Also returns the state that it carries to the lines.
    pub(super) fn run_before(
        &self,
        session: &Session,
        logics: &Logics,
        totals: &mut Header,
        observe: Observer<'_>,
    ) -> Result<(Figures, Option<Arc<str>>)> {
        let Some(logic) = &logics.before else { return Ok(Default::default()) };
        let mut stage = Stage::new(session, logic, Purpose::BeforeLines, &self.document, &self.lines);
        Ok((stage.run_for_header(&self.document, totals, observe)?.0, stage.carried))
    }

    pub(super) fn line_stage(&self, session: &Session, logics: &Logics, carried: Option<Arc<str>>) -> Result<Stage> {
        let stage = Stage::new(session, &logics.line, Purpose::Line, &self.document, &self.lines);
        let can_keep = self.document.kind != DocumentKind::Claim && stage.manifest().key_names() == ["line"];
        let previous = can_keep.then(|| {
            let facts = VERDICTS.map(|name| Field::optional(name, Kind::Text));
            let fields =
                [&[Field::optional("line", Kind::Integer)], &self.document.schema.line_results[..], &facts].concat();
            let calculated = self.lines.iter().filter(|line| line.basis != 0);
            let rows: Vec<Row<'_>> = calculated.map(|line| self.document.line_row(line, Progress::Lines)).collect();
            table_of("@previous", fields, &rows).0
        });
        Ok(Stage { kept: self.definition.kept_elements(stage.manifest())?, carried, previous, ..stage })
    }

    /// A hash for each row, of all that its calculation gets from the document.
    fn bases(&self, stage: &Stage, rows: &[Row<'_>]) -> Vec<u64> {
        let (manifest, mut shared) = (stage.manifest(), blake3::Hasher::new());
        let add = |hasher: &mut blake3::Hasher, text: Option<&str>| {
            hasher.update(&text.map_or(u64::MAX, |text| text.len() as u64).to_le_bytes());
            hasher.update(text.unwrap_or_default().as_bytes());
        };
        // An edit to a claim calculates only its own line, and so leaves the decisions on the others.
        let is_claim = self.document.kind == DocumentKind::Claim;
        add(&mut shared, (!is_claim).then_some(&stage.title));
        add(&mut shared, Some(&self.document.date.to_string()));
        stage.kept.iter().for_each(|(_, name)| add(&mut shared, Some(name)));
        add(&mut shared, stage.carried.as_deref().filter(|_| manifest.carried.is_some()));
        for (_, table) in stage.tables.iter().filter(|(name, _)| !(is_claim && name == LINES)) {
            table
                .columns
                .iter()
                .flat_map(|column| column.iter())
                .for_each(|cell| add(&mut shared, Some(&cell.to_string())));
        }
        let (columns, overridable) = (item_fields(manifest), stage.overridable());
        let mut own = Vec::new();
        let declared = super::definition::layouts_on(manifest, LINES).flat_map(|layout| layout.fields());
        let names: Vec<String> = (columns.into_iter().chain(declared).map(|field| field.name))
            .chain(manifest.inputs.iter().map(|input| input.name.clone()))
            .collect();
        let shared = shared.finalize();
        let basis = |row: &Row<'_>| {
            own.clear();
            let overrides = overridable.iter().map(|(_, field)| row.own.get(&field.name));
            for text in names.iter().map(|name| row.get(name)).chain(overrides) {
                own.extend(text.unwrap_or_default().bytes().chain([0xFF]));
            }
            short_hash(blake3::keyed_hash(shared.as_bytes(), &own))
        };
        rows.iter().map(basis).collect()
    }

    fn run_lines(
        &mut self,
        mut stage: Stage,
        extent: Extent,
        totals: &mut Header,
        observe: Observer<'_>,
    ) -> Result<()> {
        let rows = self.document.line_rows(&self.lines, Progress::Before);
        let (bases, manifest) = (self.bases(&stage, &rows), stage.manifest());
        let is_stale = |at: &usize| self.lines[*at].basis != bases[*at] || self.lines[*at].is_edited;
        let are_linked = manifest.dirty_passes || manifest.carried == Some(Carried::Changes);
        let has_changed = self.has_removed_lines || (0..rows.len()).any(|at| is_stale(&at));
        let are_all_due = extent == Extent::All || are_linked && has_changed;
        // A table that was lacking may be there now.
        let has_failed = |at: &usize| self.lines[*at].figures.error.is_some() && self.lines[*at].validation.is_none();
        let due: Vec<usize> = (0..rows.len()).filter(|at| are_all_due || is_stale(at) || has_failed(at)).collect();
        stage.is_full = due.len() == rows.len();
        let ran = stage.run(&due.iter().map(|&at| &rows[at]).collect::<Vec<_>>(), totals, observe)?;

        let (known, is_claim) = (&self.document.schema.settable.line, self.document.kind == DocumentKind::Claim);
        let fault_of = |&at: &usize| {
            let day = || DAYS.into_iter().find_map(|name| rows[at].value(&Field::optional(name, Kind::Date)).err());
            let stray = || stray_among(rows[at].own, known).filter(|_| !is_claim).map(Figures::failed);
            let malformed = stage.faults.get(at).and_then(Option::as_ref).map(Figures::failed);
            malformed.or_else(|| day().map(Figures::failed)).or_else(stray)
        };
        let faults: Vec<Option<Figures>> = due.iter().map(fault_of).collect();
        self.note_undone(due.iter().copied());
        for ((&at, figures), fault) in due.iter().zip(ran.figures).zip(faults) {
            self.lines[at].basis = bases[at];
            self.lines[at].take(fault.unwrap_or(figures), self.document.kind);
        }
        self.calculated = due.len();
        self.notes.extend(stage.session.catalog.notes());
        Ok(())
    }

    fn summarise(&self, logics: &Logics, totals: &mut Header) -> Result<()> {
        let manifest = &logics.line.1.manifest;
        let summed: Vec<Field> = manifest.elements.iter().filter(|own| own.summary.is_some()).map(field_of).collect();
        if summed.is_empty() {
            return Ok(());
        }
        let kept = self.definition.kept_elements(manifest)?;
        let kept_as = |field: &Field| {
            let name = kept.iter().find(|(at, _)| manifest.elements[*at].name == field.name).map_or("", |own| &own.1);
            Field::optional(name, field.kind)
        };
        let rows = self.document.line_rows(&self.lines, Progress::Lines);
        let mut table = table_of(LINES, summed.iter().map(kept_as).collect(), &rows).0;
        table.fields = summed;
        totals.summarise(manifest, &table)
    }

    pub(super) fn run_after(
        &mut self,
        session: &Session,
        logics: &Logics,
        totals: &mut Header,
        observe: Observer<'_>,
    ) -> Result<()> {
        let Some(logic) = &logics.after else { return Ok(()) };
        let mut stage = Stage::new(session, logic, Purpose::AfterLines, &self.document, &self.lines);
        let (mut figures, ran) = stage.run_for_header(&self.document, totals, observe)?;
        let place = |share: &Values| {
            let number = share.get("line").unwrap_or_default();
            let found = number
                .parse()
                .ok()
                .and_then(|own| self.lines.binary_search_by_key(&own, |line: &Line| line.number).ok());
            found.ok_or_else(|| Figures::failed(format_args!("it wrote to the line {number}, which is not there")))
        };
        match ran.shares.iter().map(place).collect::<Result<Vec<_>, _>>() {
            Err(failed) => figures = failed,
            Ok(places) => {
                for (at, share) in places.into_iter().zip(ran.shares) {
                    let cells = share.0.iter().filter(|(name, _)| !pricewright_values::names::same(name, "line"));
                    cells.for_each(|(name, text)| self.lines[at].shares.set(name, text));
                }
            }
        }
        let error = figures.error.as_ref().map(|error| format!("the header: {error}"));
        (self.document.error, self.document.after) = (self.document.error.take().or(error), figures);
        Ok(())
    }
}
