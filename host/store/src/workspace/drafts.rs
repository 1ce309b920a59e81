//! Writes that are not committed yet. Each is checked as it comes, against the table and the writes before it.

use std::collections::HashMap;

use anyhow::{Context, Result, bail, ensure};
use pricewright_values::{Cell, Field, Kind, Layout, Table, Value, key_of, names, wording};

use super::{Edition, NewTable, View};
use crate::KeyIndex;

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub enum WriteKind {
    Add,
    AddOrUpdate,
    Update,
    Delete,
}

impl WriteKind {
    pub fn name(self) -> &'static str {
        ["add", "add-or-update", "update", "delete"][self as usize]
    }
}

#[derive(Default)]
pub struct Drafts {
    tables: Vec<Draft>,
    /// For each way of writing: its table, and where its columns are in that.
    writers: Vec<(usize, Vec<usize>)>,
    /// What the writes since the last [`Drafts::keep`] replaced.
    undo: Vec<(usize, Vec<u8>, Option<Change>)>,
    writes: usize,
}

struct Draft {
    edition: Edition,
    stored: Table,
    identity: Vec<usize>,
    index: (KeyIndex, Vec<u32>),
    changes: HashMap<Vec<u8>, Change>,
}

#[derive(Clone)]
struct Change {
    /// New rows follow the stored ones in this order.
    sequence: usize,
    /// None is deleted.
    row: Option<Vec<Value>>,
}

impl Drafts {
    /// Each layout's `columns` are a way of writing, known by its position. Only the last may add columns, if `last_adds`.
    pub fn open(view: &View, layouts: &[Layout], last_adds: bool) -> Result<Self> {
        let mut drafts = Self::default();
        let mut opened: Vec<(Edition, Table)> = Vec::new();
        for layout in layouts {
            let at = match opened.iter().position(|(edition, _)| names::same(&edition.name, &layout.table)) {
                Some(at) => at,
                None => {
                    let edition = view.edition_in_force(&layout.table)?;
                    edition.check_is_no_jobs()?;
                    opened.push((edition.clone(), view.export(edition, &[])?));
                    opened.len() - 1
                }
            };
            let (edition, stored) = &mut opened[at];
            if let Some(last) = layouts.last().filter(|last| last_adds && names::same(&last.table, &layout.table)) {
                let new: Vec<&Field> =
                    last.columns.iter().filter(|field| stored.position_of(&field.name).is_err()).collect();
                new.into_iter().for_each(|field| stored.add_empty_column(field));
            }
            let positions =
                layout.columns.iter().map(|field| make_room(edition, stored, field)).collect::<Result<Vec<_>>>()?;
            ensure!(
                edition.shape.identity().next().is_some(),
                "{} has no key, so it cannot be written to; import it with --key",
                edition.describe()
            );
            for name in edition.shape.identity() {
                // As a number, the code 007 would be another row's.
                let stored_as_text = stored.fields[stored.position_of(name)?].kind == Kind::Text;
                let is_number = |field: &Field| names::same(&field.name, name) && field.kind == Kind::Integer;
                ensure!(
                    !(stored_as_text && layout.columns.iter().any(is_number)),
                    "{} is keyed by {name} as text; make that field a text",
                    edition.describe()
                );
                ensure!(
                    positions.contains(&stored.position_of(name)?),
                    "a row that is written to {} needs the column {name}, which identifies it",
                    edition.describe()
                );
            }
            drafts.writers.push((at, positions));
        }
        for (edition, stored) in opened {
            let identity = edition.shape.identity().map(|name| stored.position_of(name)).collect::<Result<Vec<_>>>()?;
            let index =
                KeyIndex::build(&identity.iter().map(|&at| &stored.columns[at]).collect::<Vec<_>>(), stored.len());
            drafts.tables.push(Draft { edition, stored, identity, index, changes: HashMap::new() });
        }
        Ok(drafts)
    }

    /// A refused write changes nothing.
    pub fn write(&mut self, writer: usize, kind: WriteKind, values: &[Value]) -> Result<()> {
        let (table, positions) = self.writers.get(writer).context("the table is not open for writing")?;
        let draft = &mut self.tables[*table];
        let mut given = vec![Value::Missing; draft.stored.fields.len()];
        for (&at, value) in positions.iter().zip(values) {
            given[at] = value.converted(draft.stored.fields[at].kind)?;
        }
        let identity = || draft.identity.iter().map(|&at| given[at].cell());
        let key = key_of(identity());
        let describe = || {
            wording::key(
                &draft.identity.iter().map(|&at| draft.stored.fields[at].clone()).collect::<Vec<_>>(),
                identity(),
            )
        };
        let row = match (kind, draft.row(&key)) {
            (WriteKind::Add, Some(_)) => bail!("{} already has a row for {}", draft.edition.name, describe()),
            (WriteKind::Update | WriteKind::Delete, None) => {
                bail!("{} has no row for {}", draft.edition.name, describe())
            }
            (WriteKind::Delete, Some(_)) => None,
            (_, None) => Some(given),
            (_, Some(mut row)) => {
                positions.iter().for_each(|&at| row[at] = given[at].clone());
                Some(row)
            }
        };
        self.writes += 1;
        let sequence = draft.changes.get(&key).map_or(self.writes, |change| change.sequence);
        let replaced = draft.changes.insert(key.clone(), Change { sequence, row });
        self.undo.push((*table, key, replaced));
        Ok(())
    }

    pub fn keep(&mut self) {
        self.undo.clear();
    }

    /// Takes back the writes since the last [`Drafts::keep`].
    pub fn undo(&mut self) {
        for (table, key, replaced) in self.undo.drain(..).rev() {
            let changes = &mut self.tables[table].changes;
            match replaced {
                Some(change) => changes.insert(key, change),
                None => changes.remove(&key),
            };
        }
    }

    pub fn clear(&mut self) {
        self.keep();
        self.tables.iter_mut().for_each(|draft| draft.changes.clear());
    }

    /// The tables that were written to.
    pub fn finished(&self) -> Vec<NewTable> {
        self.tables.iter().filter(|draft| !draft.changes.is_empty()).map(Draft::finished).collect()
    }
}

impl Draft {
    fn row(&self, key: &[u8]) -> Option<Vec<Value>> {
        let stored = || {
            Some(self.stored.row(self.index.1[self.index.0.find(key)?.start] as usize).map(Cell::to_value).collect())
        };
        self.changes.get(key).map_or_else(stored, |change| change.row.clone())
    }

    fn finished(&self) -> NewTable {
        let Self { edition, stored, identity, index, changes } = self;
        let mut rows = Table::empty(stored.fields.clone(), format!("{} after the writes", edition.describe()));
        for row in 0..stored.len() {
            match changes.get(&key_of(identity.iter().map(|&at| stored.columns[at].get(row)))) {
                None => rows.push_row(stored.row(row)),
                Some(change) => change.row.iter().for_each(|row| rows.push_row(row.iter().map(Value::cell))),
            }
        }
        let mut added: Vec<&Change> =
            changes.iter().filter(|(key, _)| index.0.find(key).is_none()).map(|(_, change)| change).collect();
        added.sort_by_key(|change| change.sequence);
        added
            .into_iter()
            .filter_map(|change| change.row.as_ref())
            .for_each(|row| rows.push_row(row.iter().map(Value::cell)));
        NewTable {
            name: edition.name.clone(),
            first_day: edition.first_day,
            expiry: None,
            job: None,
            shape: edition.shape.clone(),
            rows,
        }
    }
}

/// The field's column, which can hold its values afterwards. As in an import, one that has never had a value takes
/// any type, and whole numbers may become decimals.
fn make_room(edition: &Edition, table: &mut Table, field: &Field) -> Result<usize> {
    let at = table.position_of(&field.name)?;
    let (stored, is_settled) = (table.fields[at].kind, edition.columns.get(at).is_some_and(|own| own.has_values));
    match (stored, field.kind) {
        _ if stored == field.kind => {}
        _ if !is_settled => widen(table, at, field.kind)?,
        (Kind::Integer, Kind::Decimal | Kind::Text) | (Kind::Date, Kind::DateTime) => widen(table, at, field.kind)?,
        (Kind::Decimal | Kind::Text, Kind::Integer) | (Kind::DateTime, Kind::Date) => {}
        _ => bail!(
            "the column {} of {} holds {}, and the logic writes {}",
            field.name,
            table.origin.source,
            stored.described(),
            field.kind.described()
        ),
    }
    Ok(at)
}

fn widen(table: &mut Table, at: usize, kind: Kind) -> Result<()> {
    let field = Field::optional(&table.fields[at].name, kind);
    table.columns[at] = table.project(std::slice::from_ref(&field))?.columns.remove(0);
    table.fields[at] = field;
    Ok(())
}
