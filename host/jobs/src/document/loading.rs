//! Lines from a spreadsheet, or from another document.

use anyhow::{Result, bail, ensure};
use pricewright_files::Reading;
use pricewright_values::{Field, Kind, Table, names, wording};

use super::definition::{ClaimField, DocumentType, has};
use super::schema::Schema;
use super::{Document, DocumentKind, State, Values, Work};

/// A table's columns that are kept: their positions, and their names in a line.
type Kept = Vec<(usize, String)>;

fn is_among(name: &str, known: &[String]) -> bool {
    known.iter().any(|own| names::same(own, name))
}

fn is_export(table: &Table) -> bool {
    ["line", "alerts", "error"].iter().all(|name| table.position_of(name).is_ok())
}

impl Work<'_> {
    /// The columns that the logics read, as a file can name them, with their types.
    pub fn file_columns(&self) -> Result<Vec<Field>> {
        let Schema { values, line_results, settable, .. } = self.schema()?;
        let mut columns = Vec::new();
        for field in values.iter().chain(&line_results) {
            let mapped = self.definition.fields.iter().find(|own| names::same(&own.name, &field.name));
            let known = if self.document.kind == DocumentKind::Claim { &settable.columns } else { &settable.line };
            columns.extend(mapped.and_then(|own| own.column.as_ref()).map(|name| Field::optional(name, field.kind)));
            columns.extend((mapped.is_some() || is_among(&field.name, known)).then(|| field.clone()));
        }
        Ok(columns)
    }

    fn mapped_columns(&mut self, table: &Table, is_document: bool) -> Result<Kept> {
        let mut kept = Vec::new();
        for ClaimField { name, column, from, .. } in self.definition.fields.iter().filter(|own| own.element.is_none()) {
            let wanted = if is_document { from } else { column };
            // A result that was sent out can come back corrected.
            let found = table.position_of(wanted.as_ref().unwrap_or(name));
            match found.or_else(|error| table.position_of(name).map_err(|_| error)) {
                Ok(at) => kept.push((at, name.clone())),
                Err(error) if wanted.is_some() => return Err(error),
                Err(_) => {
                    self.notes.push(format!("{} has no column for {name}, which stays empty", table.origin.source))
                }
            }
        }
        Ok(kept)
    }

    /// A distributor's column must never answer an input, or pass for a result.
    fn columns_of_claim(&mut self, table: &Table, schema: &Schema) -> Result<Kept> {
        let mut kept = self.mapped_columns(table, false)?;
        let mapped: Vec<usize> = kept.iter().map(|(at, _)| *at).collect();
        for (at, Field { name, .. }) in table.fields.iter().enumerate().filter(|(at, _)| !mapped.contains(at)) {
            let is_ours = has(&DocumentType::line_facts(), name) || schema.is_result(name);
            let is_taken = has(&schema.values, name) && !is_among(name, &schema.settable.columns)
                || self.document.values.get(name).is_some()
                || kept.iter().any(|(_, other)| names::same(other, name));
            if !(is_ours && is_export(table)) {
                kept.push((at, if is_ours || is_taken { format!("{name} (as sent)") } else { name.clone() }));
            }
        }
        Ok(kept)
    }

    fn known_columns(&mut self, table: &Table, schema: &Schema) -> Result<Kept> {
        let (source, known) = (&table.origin.source, &schema.settable.line);
        ensure!(
            !is_export(table),
            "{source} has calculated and inherited values, which would pass for given ones; export the lines with --values"
        );
        let (mut kept, mut left_out) = (Vec::new(), Vec::new());
        for (at, Field { name, .. }) in
            table.fields.iter().enumerate().filter(|(_, own)| !names::same(&own.name, "folder"))
        {
            match names::find(name, known).first() {
                Some(&found) => kept.push((at, known[found].clone())),
                None => left_out.push(name),
            }
        }
        if kept.is_empty() {
            bail!("{source} has no column that a line takes. {}", names::hint("", known));
        }
        if !left_out.is_empty() {
            self.notes.push(format!("{source}: these columns are left out: {}", wording::some_of(left_out.iter(), 20)));
        }
        let overrides = kept.iter().filter(|(_, name)| !has(&schema.values, name));
        self.notes.extend(
            overrides.map(|(_, name)| format!("{source}: where {name} has a value, that overrides the calculated one")),
        );
        Ok(kept)
    }

    fn clear_lines(&mut self) {
        self.note_undone(0..self.lines.len());
        self.lines.clear();
    }

    fn add_rows(&mut self, table: &Table, kept: &Kept, misfits: Vec<(usize, usize, String)>) -> Result<String> {
        let folders = table.position_of("folder").ok().filter(|_| self.document.kind != DocumentKind::Claim);
        let mut misfits = misfits.into_iter().peekable();
        self.clear_lines();
        for row in 0..table.len() {
            let mut values =
                Values::of_cells(kept.iter().map(|(at, name)| (name.as_str(), table.columns[*at].get(row))));
            while let Some((_, column, text)) = misfits.next_if(|(own, ..)| *own == row) {
                kept.iter().filter(|(at, _)| *at == column).for_each(|(_, name)| values.set(name, &text));
            }
            let folder = folders.map(|at| table.columns[at].get(row).to_string()).filter(|name| !name.is_empty());
            self.add_line(values, folder.as_deref())?;
        }
        Ok(format!("took {} from {}", wording::count(table.len(), "line"), table.origin.source))
    }

    pub(super) fn take_rows(&mut self, Reading { table, notes, misfits, .. }: Reading) -> Result<String> {
        self.notes.extend(notes);
        let kept = match self.document.kind {
            DocumentKind::Claim => self.columns_of_claim(&table, &self.schema()?)?,
            _ => self.known_columns(&table, &self.schema()?)?,
        };
        self.add_rows(&table, &kept, misfits)
    }

    /// A claim gets what was agreed. Any other document gets the lines' own values and their folders, and keeps its header.
    pub(super) fn take_lines_of(&mut self, name: &str) -> Result<String> {
        let view = self.session.view()?;
        let source = Document::named(view, name)?;
        let lines = source.lines(view)?;
        if self.document.kind == DocumentKind::Claim {
            let is_agreed = matches!(source.kind, DocumentKind::Quote | DocumentKind::Contract)
                && matches!(source.state, State::Approved | State::Superseded);
            ensure!(
                is_agreed,
                "a claim takes its rows from an approved quote or contract, and {} is none",
                source.name
            );
            let table = source.lines_in_full(&lines);
            let kept = self.mapped_columns(&table, true)?;
            return self.add_rows(&table, &kept, Vec::new());
        }
        self.clear_lines();
        for folder in &source.folders {
            self.document.make_folder(&folder.name)?.values.clone_from(&folder.values);
        }
        lines.iter().try_for_each(|line| self.add_line(line.values.clone(), line.folder.as_deref()).map(drop))?;
        let known = self.schema()?.settable.folder;
        let inherited = source
            .values
            .0
            .iter()
            .filter(|(name, text)| is_among(name, &known) && self.document.values.get(name) != Some(text));
        self.notes.extend(inherited.map(|(name, text)| {
            format!("in {}, the lines had {name}={} from the header", source.name, wording::shortened(text))
        }));
        Ok(format!("took {} from {}", wording::count(lines.len(), "line"), source.name))
    }

    /// The type's sample, as its one line and its header.
    pub(super) fn take_sample(&mut self) -> Result<()> {
        let (sample, known) = (self.definition.sample.clone(), self.schema()?.settable.header);
        let (of_header, of_line): (Vec<_>, Vec<_>) = sample.into_iter().partition(|(name, _)| is_among(name, &known));
        self.document.values = Values(of_header);
        if self.document.kind != DocumentKind::Claim {
            return self.add_line(Values(of_line), None).map(drop);
        }
        let mut table = Table::with_columns(
            "the sample",
            &of_line.iter().map(|(name, _)| (&**name, Kind::Text)).collect::<Vec<_>>(),
        );
        table.push_row(of_line.iter().map(|(_, text)| pricewright_values::Cell::Text(text)));
        let kept = self.columns_of_claim(&table, &self.schema()?)?;
        self.add_rows(&table, &kept, Vec::new()).map(drop)
    }
}
