//! Documents as tables, for people and for other logics.

use anyhow::Result;
use pricewright_store::workspace::View;
use pricewright_values::{Cell, Field, Kind, Table, names};

use super::definition::has;
use super::rows::{Progress, Row, VERDICTS, distinct, table_of};
use super::{Document, DocumentKind, DocumentType, Line};

const PLAIN: [&str; 3] = ["@documents", "@history", "@attachments"];
const OF_TYPE: [&str; 2] = ["@headers/", "@lines/"];

fn texts<'a>(names: impl IntoIterator<Item = &'a str>) -> Vec<Field> {
    names.into_iter().map(|name| Field::optional(name, Kind::Text)).collect()
}

/// A column in which something was mistyped is text, so that it shows what was typed.
fn as_given(name: &str, mut fields: Vec<Field>, rows: &[Row<'_>]) -> Table {
    let (table, faults) = table_of(name, fields.clone(), rows);
    let faulty: Vec<&Row<'_>> = rows.iter().zip(faults).filter_map(|(row, fault)| fault.map(|_| row)).collect();
    if faulty.is_empty() {
        return table;
    }
    for field in fields.iter_mut().filter(|field| faulty.iter().any(|row| row.value(field).is_err())) {
        field.kind = Kind::Text;
    }
    table_of(name, fields, rows).0
}

impl Document {
    /// The oldest first.
    pub fn all(view: &View) -> Result<Vec<Self>> {
        let mut all = view.records::<Self>()?;
        all.sort_by_key(|own| own.history.first().map(|event| event.time));
        Ok(all)
    }

    /// Of these names, those that the schema knows come in its order and with its kinds.
    fn fields_for<'a>(&self, given: impl Iterator<Item = &'a (String, String)>) -> Vec<Field> {
        let mut seen = std::collections::HashSet::new();
        let names = given.map(|(name, _)| name.as_str()).filter(|name| seen.insert(*name));
        let mut fields = distinct(&texts(names));
        for field in &mut fields {
            let declared = self
                .schema
                .values
                .iter()
                .chain(&self.schema.line_results)
                .find(|own| names::same(&own.name, &field.name));
            field.kind = declared.map_or(Kind::Text, |own| own.kind);
        }
        fields
    }

    pub(super) fn header_fields(&self) -> Vec<Field> {
        let (results, mut values) = (&self.schema.header_results, self.fields_for(self.values.0.iter()));
        values.retain(|field| !has(results, &field.name));
        distinct([Self::header_facts(), values, results.clone(), texts(VERDICTS)].iter().flatten())
    }

    /// `inherited` adds the values that only the header or a default gives.
    pub(super) fn line_fields(&self, lines: &[Line], inherited: bool) -> Vec<Field> {
        let outer = self.folders.iter().map(|folder| &folder.values);
        let outer = outer.chain([&self.values, &self.schema.defaults].into_iter().filter(|_| inherited));
        let mut values = self.fields_for(lines.iter().map(|line| &line.values).chain(outer).flat_map(|own| &own.0));
        let results = [&self.schema.line_results[..], &self.schema.shares].concat();
        values.retain(|field| !has(&results, &field.name));
        let folder = texts((inherited || !self.folders.is_empty()).then_some("folder"));
        let state = texts((self.kind == DocumentKind::Claim).then_some("state"));
        let all = [vec![Field::optional("line", Kind::Integer)], folder, values, results, state, texts(VERDICTS)];
        distinct(all.iter().flatten())
    }

    pub fn has_overrides(&self, lines: &[Line]) -> bool {
        lines.iter().map(|line| &line.figures).chain([&self.before, &self.after]).any(|own| !own.overridden.is_empty())
    }

    pub fn header_table(&self) -> Table {
        as_given(&self.name, self.header_fields(), &[self.header_row(Progress::All)])
    }

    pub fn lines_table(&self, lines: &[Line]) -> Table {
        as_given(&self.name, self.line_fields(lines, false), &self.line_rows(lines, Progress::All))
    }

    /// Only what was given to each line, so that the table can become its lines again.
    pub fn values_table(&self, lines: &[Line]) -> Table {
        let mut rows = self.line_rows(lines, Progress::Nothing);
        rows.iter_mut().for_each(|row| row.layers = vec![row.own]);
        let values = self.fields_for(lines.iter().flat_map(|line| &line.values.0));
        as_given(&self.name, [texts((!self.folders.is_empty()).then_some("folder")), values].concat(), &rows)
    }

    /// The same columns for only some of the lines.
    pub fn lines_page(&self, lines: &[Line], page: std::ops::Range<usize>) -> Table {
        let page = &lines[page.start.min(lines.len())..page.end.min(lines.len())];
        as_given(&self.name, self.line_fields(lines, false), &self.line_rows(page, Progress::All))
    }

    fn rows_in_full<'a>(&'a self, lines: &'a [Line]) -> (Vec<Field>, Vec<Row<'a>>) {
        let mut rows = self.line_rows(lines, Progress::All);
        for row in &mut rows {
            row.facts.set("document", &self.name);
            row.facts.set("document_state", self.state.name());
        }
        ([texts(["document", "document_state"]), self.line_fields(lines, true)].concat(), rows)
    }

    /// With the document's name, and all that its lines inherit.
    pub(super) fn lines_in_full(&self, lines: &[Line]) -> Table {
        let (fields, rows) = self.rows_in_full(lines);
        as_given(&self.name, fields, &rows)
    }

    /// One row each, with what all types have.
    pub fn list(documents: &[Self]) -> Table {
        let mut rows: Vec<Row<'_>> = documents.iter().map(|own| own.header_row(Progress::All)).collect();
        for (row, step) in rows.iter_mut().zip(documents).filter_map(|(row, own)| Some((row, own.open_step()?))) {
            row.facts.set("open_step", &step.name);
            row.facts.set("approvers", &step.approvers.join(", "));
        }
        rows.iter_mut().for_each(|row| (row.layers, row.defaults) = Default::default());
        let mut fields = Self::header_facts();
        fields.retain(|field| !["step", "decision"].contains(&field.name.as_str()));
        table_of(
            PLAIN[0],
            [fields, texts(["open_step", "approvers"].into_iter().chain(VERDICTS.into_iter().skip(1)))].concat(),
            &rows,
        )
        .0
    }

    /// Times are in UTC.
    pub fn history_of(documents: &[Self]) -> Table {
        let mut table =
            Table::empty(texts(["document", "time", "action", "step", "user", "comment"]), PLAIN[1].to_owned());
        (table.fields[1].kind, table.columns[1]) = (Kind::DateTime, pricewright_values::Column::new(Kind::DateTime));
        for (document, event) in documents.iter().flat_map(|own| own.history.iter().map(move |event| (own, event))) {
            let time = jiff::tz::TimeZone::UTC
                .to_datetime(jiff::Timestamp::from_second(event.time.as_second()).unwrap_or_default());
            let rest =
                [&event.step, &event.user, &event.comment].map(|own| own.as_deref().map_or(Cell::Missing, Cell::Text));
            table.push_row(
                [Cell::Text(&document.name), Cell::DateTime(time), Cell::Text(&event.action)].into_iter().chain(rest),
            );
        }
        table
    }
}

fn attachments(documents: &[Document]) -> Table {
    use Kind::{Integer, Text};
    let columns = [("document", Text), ("file", Text), ("line", Integer), ("bytes", Integer), ("user", Text)];
    let mut table = Table::with_columns(PLAIN[2], &columns);
    for (document, own) in documents.iter().flat_map(|all| all.attachments.iter().map(move |own| (all, own))) {
        let (line, user) = (own.line.map(|line| Cell::Integer(line.into())), own.user.as_deref().map(Cell::Text));
        let cells = [
            Some(Cell::Text(&document.name)),
            Some(Cell::Text(&own.file)),
            line,
            Some(Cell::Integer(own.bytes as i64)),
            user,
        ];
        table.push_row(cells.map(|cell| cell.unwrap_or(Cell::Missing)));
    }
    table
}

pub(crate) fn is_listing(table: &str) -> bool {
    PLAIN.contains(&table) || OF_TYPE.iter().any(|start| table.starts_with(start))
}

/// They change without any stored table changing.
pub(crate) fn changing_tables(view: &View) -> Result<Vec<String>> {
    let types = view.records::<DocumentType>()?;
    let of_types = types.iter().flat_map(|own| OF_TYPE.map(|start| format!("{start}{}", own.name)));
    Ok(PLAIN.map(String::from).into_iter().chain(of_types).collect())
}

/// One for which [`is_listing`] holds. A type's table also has the `wanted` columns that no document has a value for.
pub(crate) fn listing(view: &View, table: &str, wanted: &[Field]) -> Result<Table> {
    let Some((start, type_name)) = table.split_once('/') else {
        let all = Document::all(view)?;
        return Ok([Document::list, Document::history_of, attachments]
            [PLAIN.iter().position(|own| *own == table).unwrap_or(0)](&all));
    };
    let documents = DocumentType::named(view, type_name)?.documents(view)?;
    let has_lines = OF_TYPE[1].starts_with(start);
    let lines = documents
        .iter()
        .map(|own| if has_lines { own.lines(view) } else { Ok(Vec::new()) })
        .collect::<Result<Vec<_>>>()?;
    let (mut fields, mut rows) = (Vec::new(), Vec::new());
    for (document, lines) in documents.iter().zip(&lines) {
        let own = if has_lines {
            document.rows_in_full(lines)
        } else {
            (document.header_fields(), vec![document.header_row(Progress::All)])
        };
        fields = distinct(fields.iter().chain(&own.0));
        rows.extend(own.1);
    }
    let mut fields = distinct(fields.iter().chain(wanted));
    // A draft can hold anything, and must not keep other logics from running.
    let is_settled = |row: &&Row<'_>| row.get(if has_lines { "document_state" } else { "state" }) != Some("draft");
    for field in fields.iter_mut().filter(|field| rows.iter().filter(is_settled).any(|row| row.value(field).is_err())) {
        field.kind = Kind::Text;
    }
    Ok(table_of(table, fields, &rows).0)
}
