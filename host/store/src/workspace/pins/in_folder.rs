//! Pins in a database of their own. They last as long as their process locks its file.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use anyhow::Result;
use tempfile::NamedTempFile;

use crate::workspace::database::{Connection, Database, params};

pub(in crate::workspace) struct InFolder {
    database: Database,
    owners: PathBuf,
    own: OnceLock<NamedTempFile>,
}

impl InFolder {
    pub fn of(folder: &Path) -> Self {
        Self {
            database: Database::in_file(folder.join("pins.sqlite")),
            owners: folder.join("readers"),
            own: OnceLock::new(),
        }
    }

    /// Pins die with the machine anyway, so they need not wait for the disk.
    fn locked<T>(&self, work: impl FnOnce(&Connection) -> Result<T>) -> Result<T> {
        self.database.with(|db| db.execute_batch("PRAGMA synchronous = OFF; PRAGMA journal_mode = TRUNCATE"))?;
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
        for owner in db.column::<String>("SELECT DISTINCT owner FROM pins", &[])? {
            if !self.owners.join(&owner).try_exists()? {
                db.execute("DELETE FROM pins WHERE owner = ?", params![owner])?;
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

    pub fn take(&self, group: i64, choose: impl FnOnce() -> Result<i64>) -> Result<i64> {
        self.locked(|db| {
            let number = choose()?;
            db.execute("INSERT INTO pins VALUES (NULL, ?, ?, ?)", params![group, number, self.owner(db)?])
                .map(|_| number)
        })
    }

    pub fn release(&self, group: i64, number: i64) -> Result<()> {
        let sql =
            "DELETE FROM pins WHERE id = (SELECT max(id) FROM pins WHERE tenant = ? AND version = ? AND owner = ?)";
        self.locked(|db| db.execute(sql, params![group, number, self.owner(db)?]).map(drop))
    }

    pub fn with_all<T>(&self, group: i64, work: impl FnOnce(Vec<i64>) -> Result<T>) -> Result<T> {
        self.locked(|db| {
            self.forget_the_dead(db)?;
            work(db.column("SELECT version FROM pins WHERE tenant = ?", params![group])?)
        })
    }
}
