//! Lines from a spreadsheet, or from another document.

use anyhow::{Result, bail, ensure};
use pricewright_values::{Cell, Field, Kind, Table, names, wording};

use super::definition::{ClaimField, DocumentType, has};
use super::editing::Settable;
use super::{Document, DocumentKind, State, Values, Work};

impl Work<'_> {
    /// The columns that a file's reader must leave as they are typed.
    pub fn text_columns(&self) -> Result<Vec<Field>> {
        let values = self.definition.schema(&self.open_logics()?.1)?.values;
        let column = |field: &Field| {
            let mapped = self.definition.fields.iter().find(|own| names::same(&own.name, &field.name));
            Field::optional(mapped.and_then(|own| own.column.as_ref()).unwrap_or(&field.name), Kind::Text)
        };
        Ok(values.iter().filter(|field| field.kind == Kind::Text).map(column).collect())
    }

    pub(super) fn lines_to_take(&self, name: &str) -> Result<Table> {
        let view = self.session.view()?;
        let source = Document::named(view, name)?;
        if self.document.kind == DocumentKind::Claim {
            let is_agreed = matches!(source.kind, DocumentKind::Quote | DocumentKind::Contract)
                && matches!(source.state, State::Approved | State::Superseded);
            ensure!(
                is_agreed,
                "a claim takes its rows from an approved quote or contract, and {} is none",
                source.name
            );
        }
        Ok(source.lines_in_full(&source.lines(view)?))
    }

    /// For each of the table's columns that is kept, its position and its name.
    fn columns_of_claim(&mut self, table: &Table, is_document: bool) -> Result<Vec<(usize, String)>> {
        let mut kept = Vec::new();
        for ClaimField { name, column, from, .. } in self.definition.fields.iter().filter(|own| own.element.is_none()) {
            let wanted = if is_document { from } else { column }.as_ref().unwrap_or(name);
            // A result that was sent out can come back corrected.
            match table.position_of(wanted).or_else(|error| table.position_of(name).map_err(|_| error)) {
                Ok(at) => kept.push((at, name.clone())),
                Err(error) if if is_document { from } else { column }.is_some() => return Err(error),
                Err(_) => {
                    self.notes.push(format!("{} has no column for {name}, which stays empty", table.origin.source))
                }
            }
        }
        let results = self.definition.schema(&self.open_logics()?.1)?.line_results;
        let mapped: Vec<usize> = kept.iter().map(|(at, _)| *at).collect();
        for (at, Field { name, .. }) in
            table.fields.iter().enumerate().filter(|(at, _)| !is_document && !mapped.contains(at))
        {
            let is_taken = has(&DocumentType::line_facts(), name)
                || has(&results, name)
                || self.document.values.get(name).is_some()
                || kept.iter().any(|(_, other)| names::same(other, name));
            kept.push((at, if is_taken { format!("{name} (as sent)") } else { name.clone() }));
        }
        Ok(kept)
    }

    fn known_columns(&mut self, table: &Table, is_document: bool, known: &[String]) -> Result<Vec<(usize, String)>> {
        let results = self.definition.schema(&self.open_logics()?.1)?.line_results;
        // In an export, such a column holds what was calculated, except where it says otherwise.
        let is_export = table.position_of("alerts").is_ok() && table.position_of("line").is_ok();
        let (mut kept, mut left_out) = (Vec::new(), Vec::new());
        for (at, Field { name, .. }) in table.fields.iter().enumerate() {
            match names::find(name, known).first() {
                Some(&found) if !(is_export && has(&results, name)) => kept.push((at, known[found].clone())),
                _ if has(&DocumentType::line_facts(), name) => {}
                _ => left_out.push(name),
            }
        }
        let source = &table.origin.source;
        if kept.is_empty() {
            bail!("{source} has no column that a line takes. {}", names::hint("", known));
        }
        if !left_out.is_empty() && !is_document {
            self.notes.push(format!("{source}: these columns are left out: {}", wording::some_of(left_out.iter(), 20)));
        }
        Ok(kept)
    }

    pub(super) fn load(&mut self, table: &Table, is_document: bool, settable: &Settable) -> Result<String> {
        let is_claim = self.document.kind == DocumentKind::Claim;
        let columns = match is_claim {
            true => self.columns_of_claim(table, is_document)?,
            false => self.known_columns(table, is_document, &settable.line)?,
        };
        let column = |name: &str| table.position_of(name).ok().filter(|_| !is_claim).map(|at| &table.columns[at]);
        let (folders, overridden) = (column("folder"), column(crate::OVERRIDDEN_COLUMN));
        self.lines.clear();
        for row in 0..table.len() {
            let mut values =
                Values::of_cells(columns.iter().map(|(at, name)| (name.as_str(), table.columns[*at].get(row))));
            for name in overridden.map(|own| own.get(row).to_string()).unwrap_or_default().split(", ") {
                let own = column(name).filter(|_| !names::find(name, &settable.line).is_empty());
                own.inspect(|own| values.set(name, &own.get(row).to_string()));
            }
            let folder =
                folders.map(|own| own.get(row)).filter(|cell| *cell != Cell::Missing).map(|cell| cell.to_string());
            self.add_line(values, folder.as_deref())?;
        }
        Ok(format!("took {} from {}", wording::count(table.len(), "line"), table.origin.source))
    }
}
