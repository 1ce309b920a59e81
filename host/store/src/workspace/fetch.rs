//! Gets the rows of a batch's keys from a table that is too large to hold, in one query.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use anyhow::Result;
use pricewright_values::{Cell, Kind, Layout, Value};
use rusqlite::params;

use super::rows::Selection;
use super::view::Pinned;
use crate::{Fetch, Snapshot};

pub(super) struct ByKeys {
    pinned: Arc<Pinned>,
    selection: Selection,
    layout: Layout,
    stored_key_kinds: Vec<Kind>,
    sql: String,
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
        pinned.tenant.database().with(|db| {
            Ok(db.execute_batch(&format!("CREATE INDEX IF NOT EXISTS {index} ON {rows} ({})", key.join(", ")))?)
        })?;

        let equal: Vec<String> =
            key.iter().enumerate().map(|(at, column)| format!("r.{column} IS (wanted.value ->> {at})")).collect();
        let sql = selection.sql(
            &format!("json_each(?2) wanted CROSS JOIN {rows} r INDEXED BY {index} ON {}", equal.join(" AND ")),
            "",
        );
        let stored_key_kinds =
            selection.kinds().skip(layout.columns.len()).take(key.len()).map(|(stored, _)| stored).collect();
        Ok(Self { pinned, selection, layout: layout.clone(), stored_key_kinds, sql })
    }

    /// None if no stored key can equal it.
    fn key_as_json(&self, key: &[Value]) -> Option<serde_json::Value> {
        let part = |(value, &stored): (&Value, &Kind)| {
            Some(match (value.cell(), stored) {
                (Cell::Missing, _) => serde_json::Value::Null,
                (Cell::Boolean(flag), _) => i64::from(flag).into(),
                (Cell::Integer(number), _) => number.into(),
                (Cell::Decimal(number), Kind::Integer) => pricewright_values::decimals::whole(number)?.into(),
                (Cell::Text(text), Kind::Integer) => {
                    text.parse::<i64>().ok().filter(|number| number.to_string() == text)?.into()
                }
                (other, _) => other.to_string().into(),
            })
        };
        key.iter().zip(&self.stored_key_kinds).map(part).collect()
    }
}

impl Fetch for ByKeys {
    fn rows_of(&self, keys: &[Vec<Value>], cancelled: &Arc<AtomicBool>) -> Result<Snapshot> {
        let wanted: serde_json::Value = keys.iter().filter_map(|key| self.key_as_json(key)).collect();
        let read =
            |db: &_| self.selection.read(db, &self.sql, params![self.selection.edition.version, wanted.to_string()]);
        let rows = self.pinned.read_rows(cancelled.clone(), read)?;
        Snapshot::build(&self.layout, rows)
    }
}
