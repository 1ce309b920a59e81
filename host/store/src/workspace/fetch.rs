//! Gets the rows of a batch's keys from a table that is too large to hold, in one query.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use anyhow::Result;
use pricewright_values::{Cell, Kind, Layout, Value};

use super::database::{Connection, Dialect, Param, params, postgres};
use super::rows::Selection;
use super::view::Pinned;
use crate::{Fetch, Snapshot};

pub(super) struct ByKeys {
    pinned: Arc<Pinned>,
    selection: Selection,
    layout: Layout,
    stored_key_kinds: Vec<Kind>,
    /// The key's columns, and the index on them.
    key: Vec<String>,
    index: String,
}

impl ByKeys {
    /// The database must be able to compare the keys, and no cell that is never fetched may hide a wrong type.
    pub fn can_serve(selection: &Selection, layout: &Layout) -> bool {
        let fits = |(at, kinds): (usize, (Kind, Kind))| match kinds {
            (Kind::Integer, Kind::Decimal | Kind::Text) => true,
            (Kind::DateTime, Kind::Date) | (Kind::Date, Kind::DateTime) => !layout.key_positions().contains(&at),
            (stored, wanted) => stored == wanted,
        };
        !layout.key.is_empty() && selection.kinds().enumerate().all(fits)
    }

    /// Makes the index for the logic's key, if this is the first time that it is needed.
    pub fn new(pinned: Arc<Pinned>, selection: Selection, layout: &Layout) -> Result<Self> {
        let rows = format!("rows_{}", selection.edition.storage);
        let key: Vec<String> =
            selection.positions()[layout.key_positions()].iter().map(|at| format!("c{at}")).collect();
        let index = format!("{rows}_{}", key.join("_"));
        let (database, sql) =
            (pinned.tenant.database(), format!("CREATE INDEX IF NOT EXISTS {index} ON {rows} ({})", key.join(", ")));
        let made = pinned.noting_outage(database.with(|db| db.execute_batch(&sql)));
        // PostgreSQL can do without. It refuses if another worker is making the same, or if a key is very long.
        if database.dialect() == Dialect::Sqlite || made.as_ref().is_err_and(super::Refusal::is_outage) {
            made?;
        }
        let stored_key_kinds =
            selection.kinds().skip(layout.columns.len()).take(key.len()).map(|(stored, _)| stored).collect();
        Ok(Self { pinned, selection, layout: layout.clone(), stored_key_kinds, key, index })
    }

    /// In the kinds of the columns. None if no stored key can equal it.
    fn as_stored<'a>(&self, key: &'a [Value]) -> Option<Vec<Cell<'a>>> {
        let part = |(value, &stored): (&'a Value, &Kind)| match (value.cell(), stored) {
            (Cell::Decimal(number), Kind::Integer) => pricewright_values::decimals::whole(number).map(Cell::Integer),
            (Cell::Text(text), Kind::Integer) => {
                text.parse::<i64>().ok().filter(|number| number.to_string() == text).map(Cell::Integer)
            }
            (other, _) => Some(other),
        };
        key.iter().zip(&self.stored_key_kinds).map(part).collect()
    }

    /// The join of the keys with the rows, and its parameters from the second on.
    fn join(&self, dialect: Dialect, keys: &[Vec<Cell<'_>>]) -> (String, Vec<String>) {
        let (rows, parts) = (format!("rows_{} r", self.selection.edition.storage), 0..self.key.len());
        let each = |sql: &dyn Fn(usize, &str) -> String, separator| {
            Vec::from_iter(self.key.iter().enumerate().map(|(at, column)| sql(at, column))).join(separator)
        };
        if dialect == Dialect::Sqlite {
            let json =
                |&cell: &Cell<'_>| if let Cell::Decimal(_) = cell { cell.to_string().into() } else { cell.to_json() };
            let wanted: serde_json::Value =
                keys.iter().map(|key| key.iter().map(json).collect::<serde_json::Value>()).collect();
            let equal = each(&|at, column| format!("r.{column} IS (wanted.value ->> {at})"), " AND ");
            return (
                format!("json_each(?2) wanted CROSS JOIN {rows} INDEXED BY {} ON {equal}", self.index),
                vec![wanted.to_string()],
            );
        }
        let lists =
            each(&|at, _| format!("CAST(?{} AS {}[])", at + 2, dialect.type_of(self.stored_key_kinds[at])), ", ");
        // No index serves IS NOT DISTINCT FROM.
        let equal = |at: usize, column: &str| match keys.iter().any(|key| key[at].is_missing()) {
            true => format!("(r.{column} = k{at} OR r.{column} IS NULL AND k{at} IS NULL)"),
            false => format!("r.{column} = k{at}"),
        };
        let (names, equal) = (each(&|at, _| format!("k{at}"), ", "), each(&equal, " AND "));
        let arrays = parts.map(|at| postgres::array(keys.iter().map(|key| key[at])));
        (format!("unnest({lists}) AS wanted ({names}) JOIN {rows} ON {equal}"), arrays.collect())
    }
}

impl Fetch for ByKeys {
    fn rows_of(&self, keys: &[Vec<Value>], cancelled: &Arc<AtomicBool>) -> Result<Snapshot> {
        let keys = Vec::from_iter(keys.iter().filter_map(|key| self.as_stored(key)));
        let read = |db: &Connection| {
            let (join, lists) = self.join(db.dialect(), &keys);
            let lists = Vec::from_iter(lists.iter().map(|list| Param::Cell(Cell::Text(list))));
            let parameters = [params![self.selection.edition.version], &lists[..]].concat();
            self.selection.read(db, &self.selection.sql(db.dialect(), &join, ""), &parameters)
        };
        Snapshot::build(&self.layout, self.pinned.read_rows(cancelled.clone(), read)?)
    }
}
