//! Keeps a version from being pruned while someone reads it. Pins have a database of their own, so that a run
//! can start while an import holds the workspace's write lock. They last as long as their process locks its file.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use anyhow::Result;
use rusqlite::{Connection, params};
use tempfile::NamedTempFile;

use super::database::{Database, all};
use super::{Tenant, Workspace};

pub(super) struct Pins {
    database: Database,
    owners: PathBuf,
    own: OnceLock<NamedTempFile>,
}

pub(super) struct Pin {
    workspace: Workspace,
    id: i64,
}

impl Pins {
    pub fn of(folder: &Path) -> Self {
        Self {
            database: Database::new(folder.join("pins.sqlite")),
            owners: folder.join("readers"),
            own: OnceLock::new(),
        }
    }

    /// Pins die with the machine anyway, so they need not wait for the disk.
    fn locked<T>(&self, work: impl FnOnce(&Connection) -> Result<T>) -> Result<T> {
        self.database.with(|db| Ok(db.execute_batch("PRAGMA synchronous = OFF; PRAGMA journal_mode = TRUNCATE")?))?;
        self.database.write(|db| {
            db.execute_batch(
                "CREATE TABLE IF NOT EXISTS pins (id INTEGER PRIMARY KEY AUTOINCREMENT, tenant, version, owner)",
            )?;
            work(db)
        })
    }

    fn forget_the_dead(&self, db: &Connection) -> Result<()> {
        fs::create_dir_all(&self.owners)?;
        for file in fs::read_dir(&self.owners)? {
            let path = file?.path();
            if File::open(&path).is_ok_and(|file| file.try_lock().is_ok()) {
                let _ = fs::remove_file(path);
            }
        }
        for owner in all(db, "SELECT DISTINCT owner FROM pins", [], |row| Ok(row.get::<_, String>(0)?))? {
            if !self.owners.join(&owner).try_exists()? {
                db.execute("DELETE FROM pins WHERE owner = ?", [owner])?;
            }
        }
        Ok(())
    }

    /// The name of this process's file.
    fn owner(&self, db: &Connection) -> Result<String> {
        if self.own.get().is_none() {
            self.forget_the_dead(db)?;
            let file = NamedTempFile::new_in(&self.owners)?;
            file.as_file().lock()?;
            let _ = self.own.set(file);
        }
        Ok(self.own.get().and_then(|file| file.path().file_name()).unwrap_or_default().to_string_lossy().into_owned())
    }
}

impl Pin {
    /// `choose` gives the version. No pruning is decided between that and the pin.
    pub fn take(tenant: &Tenant, choose: impl FnOnce() -> Result<i64>) -> Result<(Self, i64)> {
        let pins = &tenant.workspace.0.pins;
        let (id, version) = pins.locked(|db| {
            let version = choose()?;
            db.execute("INSERT INTO pins VALUES (NULL, ?, ?, ?)", params![tenant.id, version, pins.owner(db)?])?;
            Ok((db.last_insert_rowid(), version))
        })?;
        Ok((Self { workspace: tenant.workspace.clone(), id }, version))
    }
}

impl Drop for Pin {
    fn drop(&mut self) {
        // If this fails, the pin ends with the process.
        let _ = self.workspace.0.pins.locked(|db| Ok(db.execute("DELETE FROM pins WHERE id = ?", [self.id])?));
    }
}

/// No pin is taken while `work` runs.
pub(super) fn with_oldest<T>(tenant: &Tenant, work: impl FnOnce(Option<i64>) -> Result<T>) -> Result<T> {
    let pins = &tenant.workspace.0.pins;
    pins.locked(|db| {
        pins.forget_the_dead(db)?;
        work(db.query_row("SELECT min(version) FROM pins WHERE tenant = ?", [tenant.id], |row| row.get(0))?)
    })
}
