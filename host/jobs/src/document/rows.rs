//! A header or a line as a logic sees it: named texts, of which the nearest counts.

use anyhow::{Context, Result};
pub use pricewright_engine::LINES;
use pricewright_values::{Cell, Field, Table, Value, names};
use serde::{Deserialize, Serialize};

use super::{Document, Line};
use crate::sheet::join_messages;
use crate::{LEVEL_COLUMN, OVERRIDDEN_COLUMN};

pub const HEADER: &str = "@header";
pub(super) const VERDICTS: [&str; 4] = [OVERRIDDEN_COLUMN, LEVEL_COLUMN, "alerts", "error"];

/// In the plain spelling. What has no value is left out, except a result, which then hides a value of its name.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Values(pub Vec<(String, String)>);

impl Values {
    pub fn get(&self, name: &str) -> Option<&str> {
        self.0.iter().find(|(own, _)| names::same(own, name)).map(|(_, text)| text.as_str())
    }

    /// An empty text removes it.
    pub fn set(&mut self, name: &str, text: &str) {
        let place = self.0.iter().position(|(own, _)| names::same(own, name));
        let place = place.map_or(self.0.len()..self.0.len(), |at| at..at + 1);
        self.0.splice(place, (!text.is_empty()).then(|| (name.to_owned(), text.to_owned())));
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(super) fn of_cells<'a>(cells: impl IntoIterator<Item = (&'a str, Cell<'a>)>) -> Self {
        let texts = cells.into_iter().map(|(name, cell)| (name.to_owned(), cell.to_string()));
        Self(texts.filter(|(_, text)| !text.is_empty()).collect())
    }
}

/// How much of a document has been calculated when a logic looks at it.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(super) enum Progress {
    Nothing,
    Before,
    Lines,
    All,
}

#[derive(Clone)]
pub(super) struct Row<'a> {
    /// What the host says of it.
    pub facts: Values,
    /// What users gave to this very row.
    pub own: &'a Values,
    /// Results, then its own values, then those that it inherits.
    pub layers: Vec<&'a Values>,
    /// What the logics took where nothing was given.
    pub defaults: Option<&'a Values>,
}

impl Row<'_> {
    pub fn get(&self, name: &str) -> Option<&str> {
        self.facts.get(name).or_else(|| self.layers.iter().find_map(|values| values.get(name)))
    }

    pub fn value(&self, field: &Field) -> Result<Value> {
        let value = self
            .get(&field.name)
            .or_else(|| self.defaults?.get(&field.name))
            .filter(|text| !text.is_empty())
            .map(|text| Value::typed(text, field.kind))
            .transpose();
        Ok(value.with_context(|| field.name.clone())?.unwrap_or_default())
    }
}

/// Also returns, for each row, why a cell was left empty.
pub(super) fn table_of(name: &str, fields: Vec<Field>, rows: &[Row<'_>]) -> (Table, Vec<Option<anyhow::Error>>) {
    let mut table = Table::empty(fields.clone(), name.to_owned());
    let add = |row: &Row<'_>| {
        let mut fault = None;
        let read = |field| row.value(field).map_err(|error| _ = fault.get_or_insert(error)).unwrap_or_default();
        table.push_row(fields.iter().map(read).collect::<Vec<_>>().iter().map(Value::cell));
        fault
    };
    let faults = rows.iter().map(add).collect();
    (table, faults)
}

/// Each name once, as it comes first, and any cell may be empty.
pub(crate) fn distinct<'a>(fields: impl IntoIterator<Item = &'a Field>) -> Vec<Field> {
    let mut seen = std::collections::HashSet::new();
    let first = fields.into_iter().filter(|field| seen.insert(names::fold(&field.name)));
    first.map(|field| Field::optional(&field.name, field.kind)).collect()
}

fn text(text: &Option<String>) -> Cell<'_> {
    text.as_deref().map_or(Cell::Missing, Cell::Text)
}

fn verdicts<'a>(all: impl Iterator<Item = &'a super::Figures> + Clone, error: &Option<String>) -> Values {
    let (alerts, mut joined) = (all.clone().flat_map(|own| &own.alerts), String::new());
    join_messages(alerts.clone().map(|(level, message)| (*level, message.as_str())), &mut joined);
    let level = if error.is_some() { "failed" } else { alerts.map(|own| own.0).max().map_or("", |own| own.name()) };
    let overridden = all.flat_map(|own| &own.overridden).cloned().collect::<Vec<_>>().join(", ");
    Values::of_cells(VERDICTS.into_iter().zip([
        Cell::Text(&overridden),
        Cell::Text(level),
        Cell::Text(&joined),
        text(error),
    ]))
}

impl Document {
    pub(super) fn header_facts() -> Vec<Field> {
        use pricewright_values::Kind::{Date, Integer, Text};
        let names =
            "document type kind state label date valid_to revision previous next created_by lines step decision";
        let kinds = [Text, Text, Text, Text, Text, Date, Date, Integer, Text, Text, Text, Integer, Text, Text];
        names.split(' ').zip(kinds).map(|(name, kind)| Field::optional(name, kind)).collect()
    }

    pub(super) fn header_row(&self, progress: Progress) -> Row<'_> {
        // An after-step logic is about the step that was decided last.
        let last = self.history.iter().rfind(|event| ["approved", "denied"].contains(&event.action.as_str()));
        let cells = [
            Cell::Text(&self.name),
            Cell::Text(&self.type_name),
            Cell::Text(self.kind.name()),
            Cell::Text(self.state.name()),
            text(&self.label),
            Cell::Date(self.date),
            self.valid_to.map_or(Cell::Missing, Cell::Date),
            Cell::Integer(self.revision.into()),
            text(&self.previous),
            text(&self.next),
            text(&self.created_by),
            Cell::Integer(self.line_count as i64),
            last.map_or(Cell::Missing, |event| text(&event.step)),
            last.map_or(Cell::Missing, |event| Cell::Text(&event.action)),
        ];
        let names = Self::header_facts();
        let mut facts = Values::of_cells(names.iter().map(|field| field.name.as_str()).zip(cells));
        if progress == Progress::All {
            facts.0.extend(verdicts([&self.before, &self.after].into_iter(), &self.error).0);
        }
        let results = [(Progress::All, &self.after.results), (Progress::Before, &self.before.results)];
        let known = results.into_iter().filter(|(since, _)| progress >= *since).map(|(_, values)| values);
        Row {
            facts,
            own: &self.values,
            layers: known.chain([&self.values]).collect(),
            defaults: (progress == Progress::All).then_some(&self.schema.defaults),
        }
    }

    /// The values of that folder and of those round it, the innermost first.
    fn values_of_folder(&self, mut name: &str) -> Vec<&Values> {
        let mut layers = Vec::new();
        loop {
            layers.extend(self.folders.iter().find(|folder| folder.name == name).map(|folder| &folder.values));
            let Some((outer, _)) = name.rsplit_once('/') else { return layers };
            name = outer;
        }
    }

    pub(super) fn line_row<'a>(&'a self, line: &'a Line, progress: Progress) -> Row<'a> {
        let mut facts = Values::of_cells([("line", Cell::Integer(line.number.into())), ("folder", text(&line.folder))]);
        let mut layers = Vec::with_capacity(5);
        layers.extend((progress == Progress::All).then_some(&line.shares));
        if progress >= Progress::Lines {
            facts.0.extend(line.validation.map(|state| ("state".to_owned(), state.name().to_owned())));
            facts.0.extend(verdicts([&line.figures].into_iter(), &line.figures.error).0);
            layers.push(&line.figures.results);
        }
        layers.push(&line.values);
        layers.extend(line.folder.iter().flat_map(|name| self.values_of_folder(name)));
        layers.push(&self.values);
        Row {
            facts,
            own: &line.values,
            layers,
            defaults: (progress >= Progress::Lines).then_some(&self.schema.defaults),
        }
    }

    pub(super) fn line_rows<'a>(&'a self, lines: &'a [Line], progress: Progress) -> Vec<Row<'a>> {
        lines.iter().map(|line| self.line_row(line, progress)).collect()
    }
}
