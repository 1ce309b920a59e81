//! What the engine asks of any place that holds tables.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use anyhow::Result;
use pricewright_values::{Field, Layout, Table, Value};

use crate::Snapshot;

/// One unchanging view of some tables.
pub trait Catalog: Sync {
    /// All rows of a table in their own order, with just these columns.
    fn read(&self, table: &str, fields: &[Field]) -> Result<Table>;

    /// The table, ready for reads by key.
    fn source(&self, layout: &Layout) -> Result<Source> {
        let rows = self.read(&layout.table, &layout.fields())?;
        Ok(Source::Whole(Arc::new(Snapshot::build(layout, rows)?)))
    }
}

#[derive(Clone)]
pub enum Source {
    Whole(Arc<Snapshot>),
    /// Too large to hold, so each batch fetches the rows of its keys.
    Fetched(Arc<dyn Fetch>),
}

pub trait Fetch: Send + Sync {
    /// Every row that has one of the keys. It should give up soon after `cancelled` is set.
    fn rows_of(&self, keys: &[Vec<Value>], cancelled: &Arc<AtomicBool>) -> Result<Snapshot>;
}
