//! A table that is too large to hold. It is stored a page at a time, so that no other write has to wait for all of it.
//! No version has it until a commit names its edition.

use anyhow::Result;
use pricewright_values::{Field, Shape, Table};

use super::database::{Connection, params};
use super::editions::StoredColumn;
use super::{Edition, NewTable, Terms, View, rows};

/// If it is dropped without that commit, its rows are freed.
pub struct Filling {
    /// Its pin keeps the marker from being pruned.
    view: View,
    edition: Edition,
}

fn marker_name(edition: &Edition) -> String {
    format!("@filling/{}", edition.storage)
}

impl View {
    pub fn filling(&self, owner: &str, name: &str, fields: Vec<Field>, shape: Shape) -> Result<Filling> {
        let (tenant, new) =
            (self.tenant(), NewTable::of_job(owner, name.to_owned(), Table::empty(fields, String::new())));
        let create = |db: &Connection| {
            let edition = Edition {
                storage: rows::create(db, tenant.id, &new.rows.fields)?,
                ..new.edition(self.version(), shape)?
            };
            // It is in no version, and yet keeps the rows until the next one is the oldest. So a crash leaves nothing for good.
            let marker = Edition { name: marker_name(&edition), version: self.version() + 1, ..edition.clone() };
            marker.store(db, tenant.id)?;
            marker.remove(db, tenant.id, marker.version).map(|()| edition)
        };
        let edition = tenant.write(|db| tenant.counting_bytes(db, || create(db)))?;
        Ok(Filling { view: self.with_options(self.options()), edition })
    }
}

impl Filling {
    /// The rows are not held against its shape.
    pub fn add(&mut self, page: &Table) -> Result<()> {
        let (tenant, edition) = (self.view.tenant(), &mut self.edition);
        let start = edition.row_count as usize;
        let put = |db: &_| rows::put_from(db, (edition.storage, 0), page, 0..page.len(), [start, 0]);
        tenant.write(|db| tenant.counting_bytes(db, || put(db)))?;
        edition.row_count = u32::try_from(start + page.len())?;
        for (column, more) in edition.columns.iter_mut().zip(StoredColumn::of(page)) {
            (column.has_values, column.bytes) = (column.has_values || more.has_values, column.bytes + more.bytes);
        }
        Ok(())
    }

    /// For [`View::with_editions`] and for a revision. Once it has been read, no page may be added.
    pub fn edition(&self) -> &Edition {
        &self.edition
    }
}

impl Drop for Filling {
    fn drop(&mut self) {
        let (tenant, storage) = (self.view.tenant().on_terms(Terms::default()), self.edition.storage);
        let free = |db: &Connection| {
            db.execute(
                "DELETE FROM editions WHERE storage = ? AND name = ?",
                params![storage, marker_name(&self.edition)],
            )?;
            if db.find::<i64>("SELECT 1 FROM editions WHERE storage = ? LIMIT 1", params![storage])?.is_none() {
                rows::drop_storage(db, storage)?;
            }
            Ok(())
        };
        // If this fails, pruning does it.
        let _ = tenant.write(|db| tenant.counting_bytes(db, || free(db)));
    }
}
