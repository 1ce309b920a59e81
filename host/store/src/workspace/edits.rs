//! Changes to single rows that come as JSON objects.

use anyhow::{Context, Result, ensure};
use pricewright_values::{Field, Kind, Layout, Value, names};
use serde_json::{Map, Value as Json};

use super::{Drafts, Edition, Revision, View, WriteKind, check_name};

pub type RowChange = (WriteKind, Map<String, Json>);

/// The kind that a column's values ask for. An empty or new column takes theirs, and whole numbers can become decimals.
fn kind_for(edition: &Edition, name: &str, changes: &[RowChange]) -> Kind {
    let stored = edition.position_of(name).ok().map(|at| &edition.columns[at]);
    let cells = changes.iter().flat_map(|(_, row)| row).filter(|(own, _)| names::same(own, name));
    let given: Vec<Kind> = cells.filter_map(|(_, json)| Value::from_json(json).ok()?.cell().kind()).collect();
    let bounds = [&edition.shape.valid_from, &edition.shape.valid_to, &edition.shape.lower, &edition.shape.upper];
    let is_bound = bounds.into_iter().flatten().any(|own| names::same(own, name));
    let settled = stored.filter(|column| column.has_values || is_bound || given.is_empty()).map(|column| column.kind);
    match settled.or(given.first().copied()) {
        Some(Kind::Integer) if given.contains(&Kind::Decimal) => Kind::Decimal,
        kind => kind.unwrap_or(Kind::Text),
    }
}

impl View {
    /// For the edition in force. `may_add` says which columns it may be given that it lacks.
    pub fn edited(&self, table: &str, changes: &[RowChange], may_add: impl Fn(&str) -> bool) -> Result<Revision> {
        let edition = self.edition_in_force(table)?;
        let mut shapes: Vec<Vec<&String>> = changes.iter().map(|(_, row)| row.keys().collect()).collect();
        shapes.sort();
        shapes.dedup();
        ensure!(shapes.len() <= 1000, "the rows have more than 1,000 different sets of columns; send fewer at a time");
        let mut fields: Vec<Field> =
            edition.shape.identity().map(|name| Field::optional(name, kind_for(edition, name, changes))).collect();
        for name in shapes.iter().flatten() {
            if !fields.iter().any(|field| names::same(&field.name, name)) {
                edition
                    .position_of(name)
                    .map(drop)
                    .or_else(|error| if may_add(name) { check_name(name) } else { Err(error) })?;
                fields.push(Field::optional(name, kind_for(edition, name, changes)));
            }
        }
        let layout = |columns| Layout { table: table.to_owned(), columns, ..Layout::default() };
        let field = |name: &&String| fields.iter().find(|field| names::same(&field.name, name)).cloned();
        let mut layouts: Vec<Layout> =
            shapes.iter().map(|shape| layout(shape.iter().filter_map(field).collect())).collect();
        layouts.push(layout(fields));
        let mut drafts = Drafts::open(self, &layouts, true)?;
        for (nth, (kind, row)) in changes.iter().enumerate() {
            let mut write = || {
                let known: Vec<&String> = row.keys().collect();
                ensure!(known.iter().all(|name| names::find(name, &known).len() == 1), "it names a column twice");
                let writer = shapes.binary_search(&known).unwrap_or_default();
                let read = |(json, field): (&Json, &Field)| {
                    Value::from_json_as(json, field.kind).with_context(|| format!("column {}", field.name))
                };
                let values = row.values().zip(&layouts[writer].columns).map(read).collect::<Result<Vec<_>>>()?;
                for (value, field) in values.iter().zip(&layouts[writer].columns) {
                    // A file could not hold it, so an export would not come back as it went.
                    let is_padded =
                        matches!(value, Value::Text(text) if text.is_empty() || text.trim().len() < text.len());
                    let is_key = || edition.shape.identity().any(|name| names::same(name, &field.name));
                    ensure!(!(is_padded && is_key()), "its {} is empty, or has blanks at an end", field.name);
                }
                drafts.write(writer, *kind, &values).map(|()| drafts.keep())
            };
            write().with_context(|| format!("nothing was stored, because of row {}", nth + 1))?;
        }
        let mut revision = Revision::default();
        revision.tables = drafts.finished();
        Ok(revision)
    }
}
