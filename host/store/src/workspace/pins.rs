//! Keeps a version from being pruned while someone reads it. Pins have a database of their own, so that a run
//! can start while an import holds the workspace's write lock.

use anyhow::Result;
use rusqlite::{Connection, params};

use super::database::Database;
use super::{Tenant, Workspace};

/// After this, a pin counts as left behind by a killed process. A reader that does go on gets an error, never other rows.
const LIFE_SECONDS: i64 = 7 * 24 * 3600;

pub(super) struct Pin {
    workspace: Workspace,
    id: i64,
}

/// Pins die with the machine anyway, so they need not wait for the disk.
fn locked<T>(pins: &Database, work: impl FnOnce(&Connection) -> Result<T>) -> Result<T> {
    pins.with(|db| Ok(db.execute_batch("PRAGMA synchronous = OFF; PRAGMA journal_mode = TRUNCATE")?))?;
    pins.write(|db| {
        db.execute_batch(
            "CREATE TABLE IF NOT EXISTS pins (id INTEGER PRIMARY KEY AUTOINCREMENT, tenant, version, expires)",
        )?;
        work(db)
    })
}

impl Pin {
    /// `choose` gives the version. No pruning is decided between that and the pin.
    pub fn take(tenant: &Tenant, choose: impl FnOnce() -> Result<i64>) -> Result<(Self, i64)> {
        let (id, version) = locked(&tenant.workspace.0.pins, |db| {
            let version = choose()?;
            db.execute(
                "INSERT INTO pins VALUES (NULL, ?, ?, unixepoch() + ?)",
                params![tenant.id, version, LIFE_SECONDS],
            )?;
            Ok((db.last_insert_rowid(), version))
        })?;
        Ok((Self { workspace: tenant.workspace.clone(), id }, version))
    }
}

impl Drop for Pin {
    fn drop(&mut self) {
        // If this fails, the pin expires.
        let _ = locked(&self.workspace.0.pins, |db| Ok(db.execute("DELETE FROM pins WHERE id = ?", [self.id])?));
    }
}

/// No pin is taken while `work` runs.
pub(super) fn with_oldest<T>(tenant: &Tenant, work: impl FnOnce(Option<i64>) -> Result<T>) -> Result<T> {
    locked(&tenant.workspace.0.pins, |db| {
        db.execute("DELETE FROM pins WHERE expires < unixepoch()", [])?;
        work(db.query_row("SELECT min(version) FROM pins WHERE tenant = ?", [tenant.id], |row| row.get(0))?)
    })
}
