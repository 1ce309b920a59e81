//! Rows and columns, which a matrix shows and a chart draws.

use anyhow::{Context, Result, bail, ensure};
use pricewright_values::{Value, as_typed, names, wording};
use serde::{Deserialize, Deserializer, Serialize};
use serde_json::{Value as Json, json};

use crate::{NumberFormat, Payload, Rich, Styled, read};

const MOST_COLUMNS: usize = 200;
const MOST_CELLS: usize = 200_000;

#[derive(Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Column {
    name: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    label: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    format: Option<NumberFormat>,
    #[serde(skip_serializing_if = "Option::is_none")]
    suffix: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    on_cell: Option<String>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Matrix {
    pub(crate) title: Option<String>,
    #[serde(deserialize_with = "columns")]
    pub(crate) columns: Vec<Column>,
    /// Once settled, lists with a cell for each column.
    pub(crate) rows: Vec<Json>,
    pub(crate) filter: bool,
    pub(crate) on_row: Option<String>,
}

/// A name alone is a column too.
pub(crate) fn columns<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<Column>, D::Error> {
    let column = |json: Json| read(if json.is_string() { json!({ "name": json }) } else { json });
    Vec::deserialize(deserializer)?.into_iter().map(column).collect::<Result<_>>().map_err(serde::de::Error::custom)
}

/// Without its style.
pub(crate) fn bare(cell: &Json) -> &Json {
    if cell.is_object() { &cell["value"]["value"] } else { cell }
}

/// As in "List price" for `list_price`.
pub(crate) fn as_label(name: &str) -> String {
    let (spaced, first) = (name.replace('_', " "), name.chars().next().map_or(0, char::len_utf8));
    spaced[..first].to_uppercase() + &spaced[first..]
}

impl Column {
    pub fn new(name: &str, format: Option<NumberFormat>) -> Self {
        Self { name: name.to_owned(), label: None, format, suffix: None, on_cell: None }
    }

    pub(crate) fn label(&self) -> String {
        self.label.clone().unwrap_or_else(|| as_label(&self.name))
    }

    pub(crate) fn format(&self) -> Option<NumberFormat> {
        self.format
    }

    pub(crate) fn styled(&self, cell: &Json) -> Styled {
        let own = cell.get("value").and_then(|own| read(own.clone()).ok());
        let mut styled = own.unwrap_or_else(|| Styled::new(cell.clone(), None));
        (styled.format, styled.suffix) = (styled.format.or(self.format), styled.suffix.or(self.suffix.clone()));
        styled
    }
}

fn settle_cell(cell: &mut Json) -> Result<()> {
    if cell.is_object() {
        let Rich::Value(styled) = read(cell.take())? else { bail!("a cell is a value, perhaps a styled one") };
        styled.check()?;
        *cell = Rich::Value(styled).to_json();
        return Ok(());
    }
    Value::from_json(cell).map(drop)
}

impl Matrix {
    /// For a run's results, whose cells can be any rich result.
    pub fn of_results(columns: Vec<Column>, rows: Vec<Json>) -> Self {
        Self { title: None, columns, filter: rows.len() > 10, rows, on_row: None }
    }

    pub(crate) fn position_of(&self, name: &str) -> Result<usize> {
        let known: Vec<&String> = self.columns.iter().map(|column| &column.name).collect();
        let found = known.iter().position(|own| *own == name);
        found.with_context(|| format!("there is no column {}. {}", wording::quoted(name), names::hint(name, &known)))
    }

    /// Without columns, those of the rows.
    fn find_columns(&mut self) -> Result<()> {
        let objects = || self.rows.iter().filter_map(Json::as_object);
        if self.columns.is_empty() {
            for name in objects().flat_map(|row| row.keys()) {
                if self.columns.len() <= MOST_COLUMNS && self.columns.iter().all(|column| column.name != *name) {
                    self.columns.push(Column::new(name, None));
                }
            }
        }
        ensure!(self.columns.len() <= MOST_COLUMNS, "it has more than {MOST_COLUMNS} columns");
        for (at, Column { name, .. }) in self.columns.iter().enumerate() {
            ensure!(self.position_of(name)? == at, "it has two columns named {}", wording::quoted(name));
            if let Some(first) = objects().next().filter(|_| objects().all(|row| !row.contains_key(name))) {
                bail!("no row has {}. {}", wording::quoted(name), names::hint(name, &Vec::from_iter(first.keys())));
            }
        }
        Ok(())
    }

    pub(crate) fn settle(&mut self) -> Result<()> {
        self.find_columns()?;
        ensure!(
            self.rows.len() * self.columns.len().max(1) <= MOST_CELLS,
            "it has more than 200,000 cells; aggregate or filter its rows"
        );
        for (row, number) in self.rows.iter_mut().zip(1..) {
            let mut cells = match row.take() {
                Json::Object(mut own) => {
                    self.columns.iter().map(|column| own.swap_remove(&column.name).unwrap_or_default()).collect()
                }
                Json::Array(cells) if cells.len() == self.columns.len() => cells,
                _ => {
                    bail!("row {number} must be an object, or a list of {}", wording::count(self.columns.len(), "cell"))
                }
            };
            for (cell, column) in cells.iter_mut().zip(&self.columns) {
                settle_cell(cell).with_context(|| format!("row {number}, column {}", column.name))?;
            }
            *row = cells.into();
        }
        Ok(())
    }

    pub(crate) fn payloads(&self, event: &str) -> Vec<Payload> {
        let entry = |row: &Json, at: usize| (self.columns[at].name.clone(), as_typed(bare(&row[at])));
        let rows = self.rows.iter().filter(|_| self.on_row.as_deref() == Some(event));
        let firing = (0..self.columns.len()).filter(|&at| self.columns[at].on_cell.as_deref() == Some(event));
        let cells = firing.flat_map(|at| self.rows.iter().map(move |row| vec![entry(row, at)]));
        rows.map(|row| (0..self.columns.len()).map(|at| entry(row, at)).collect()).chain(cells).collect()
    }

    pub(crate) fn display(&self) -> Json {
        let heading =
            |column: &Column| json!({ "name": column.name, "label": column.label(), "on_cell": column.on_cell });
        let cell = |column: &Column, cell: &Json| match cell.is_object().then(|| read::<Rich>(cell.clone())) {
            Some(Ok(nested)) if !matches!(nested, Rich::Value(_)) => {
                json!({ "text": "", "exact": "", "nested": nested.display() })
            }
            _ => column.styled(cell).display(),
        };
        let row =
            |row: &Json| self.columns.iter().enumerate().map(|(at, column)| cell(column, &row[at])).collect::<Json>();
        json!({
            "kind": "matrix", "title": self.title, "filter": self.filter, "on_row": self.on_row,
            "columns": self.columns.iter().map(heading).collect::<Json>(),
            "rows": self.rows.iter().map(row).collect::<Json>(),
        })
    }
}
