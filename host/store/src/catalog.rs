//! What the engine asks of any place that holds tables.

use std::collections::BTreeSet;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex};

use anyhow::Result;
use pricewright_values::query::Mart;
use pricewright_values::{Field, Layout, Table, Value};

use crate::Snapshot;
use crate::workspace::StoredTable;

/// One unchanging view of some tables.
pub trait Catalog: Send + Sync {
    /// All rows of a table in their own order, with just these columns.
    fn read(&self, table: &str, fields: &[Field]) -> Result<Table>;

    /// The table, ready for reads by key.
    fn source(&self, layout: &Layout) -> Result<Source> {
        Source::whole(layout, self.read(&layout.table, &layout.fields())?)
    }

    /// All columns of a table, for queries. `known` settles types where the table has none of its own.
    fn whole(&self, table: &str, known: &[Field]) -> Result<Whole> {
        self.read(table, known).map(Whole::Rows)
    }

    /// If the table is a datamart.
    fn mart(&self, _table: &str) -> Option<Arc<Mart>> {
        None
    }

    /// How many reads have failed because the database was out of reach. A run that has met one must not count.
    fn outages(&self) -> u64 {
        0
    }

    /// What the user should know about the tables that were read so far.
    fn notes(&self) -> Vec<String> {
        Vec::new()
    }
}

/// Collects notes from several threads, each once and in a fixed order.
#[derive(Default)]
pub(crate) struct Notes(Mutex<BTreeSet<String>>);

impl Notes {
    pub fn add(&self, note: String) {
        crate::lock(&self.0).insert(note);
    }

    pub fn all(&self) -> Vec<String> {
        crate::lock(&self.0).iter().cloned().collect()
    }
}

#[derive(Clone)]
pub enum Source {
    Whole(Arc<Snapshot>),
    /// Too large to hold, so each batch fetches the rows of its keys.
    Fetched(Arc<dyn Fetch>),
}

impl Source {
    /// `rows` has the columns of [`Layout::fields`].
    pub fn whole(layout: &Layout, rows: Table) -> Result<Self> {
        Ok(Self::Whole(Arc::new(Snapshot::build(layout, rows)?)))
    }
}

pub enum Whole {
    Stored(StoredTable),
    Rows(Table),
}

pub trait Fetch: Send + Sync {
    /// Every row that has one of the keys. It should give up soon after `cancelled` is set.
    fn rows_of(&self, keys: &[Vec<Value>], cancelled: &Arc<AtomicBool>) -> Result<Snapshot>;
}
