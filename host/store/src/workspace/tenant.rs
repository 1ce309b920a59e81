//! One tenant's history: its commits, the small changes to a table, and forgetting.

use std::sync::Arc;

use anyhow::{Result, ensure};
use pricewright_values::{Date, Status};

use super::database::{Connection, Database, Row, params};
use super::{Edition, Terms, Workspace, editions, pins, rows};

/// Every query that it makes is bound to its own id.
#[derive(Clone)]
pub struct Tenant {
    pub(super) workspace: Workspace,
    pub(super) id: i64,
    pub(super) name: String,
    pub(super) terms: Arc<Terms>,
}

pub struct Commit {
    pub version: i64,
    pub unix_seconds: i64,
    pub summary: String,
    pub user: Option<String>,
    pub is_pruned: bool,
}

impl Tenant {
    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn workspace(&self) -> &Workspace {
        &self.workspace
    }

    pub(super) fn database(&self) -> &Database {
        &self.workspace.0.database
    }

    pub(super) fn write<T>(&self, work: impl FnOnce(&Connection) -> Result<T>) -> Result<T> {
        self.database().write_for(self.id, work)
    }

    /// Zero before the first commit.
    pub(super) fn latest_version(&self, db: &Connection) -> Result<i64> {
        db.get("SELECT coalesce(max(version), 0) FROM commits WHERE tenant = ?", params![self.id])
    }

    pub(super) fn check_not_pruned(&self, db: &Connection, version: i64) -> Result<()> {
        let oldest: i64 = db.get("SELECT oldest_version FROM tenants WHERE id = ?", params![self.id])?;
        ensure!(version >= oldest, "version {version} has been pruned; the oldest is {oldest}");
        Ok(())
    }

    /// `change` gets the new version. It returns its summary, or none if it changed nothing.
    pub(super) fn commit<T>(&self, change: impl FnOnce(&Connection, i64) -> Result<(Option<String>, T)>) -> Result<T> {
        self.write(|db| {
            let version = self.latest_version(db)? + 1;
            self.check_is_unchanged(db)?;
            let (summary, outcome) = self.counting_bytes(db, || change(db, version))?;
            if let Some(summary) = &summary {
                let sql = "INSERT INTO commits VALUES (?, ?, unixepoch(), ?, ?)";
                db.execute(sql, params![self.id, version, summary, self.terms.user])?;
            }
            self.finish_errand(db, version - i64::from(summary.is_none()), None)?;
            Ok(outcome)
        })
    }

    /// For the audit log, of something that is no change to the data. Returns the version.
    pub fn log(&self, summary: &str) -> Result<i64> {
        self.commit(|_, version| Ok((Some(summary.to_owned()), version)))
    }

    /// The latest commits before a version, newest first.
    pub fn history(&self, before: i64, most: u32) -> Result<Vec<Commit>> {
        let sql = "SELECT version, unix_seconds, summary, \"user\", version < oldest_version FROM commits
                   JOIN tenants ON id = tenant WHERE tenant = ? AND version < ? ORDER BY version DESC LIMIT ?";
        let read = |row: &Row<'_>| {
            let (version, unix_seconds, summary, user, is_pruned) =
                (row.get(0)?, row.get(1)?, row.get(2)?, row.get(3)?, row.get(4)?);
            Ok(Commit { version, unix_seconds, summary, user, is_pruned })
        };
        self.database().read(|db| db.all(sql, params![self.id, before, most], read))
    }

    /// Returns the commit's version and summary.
    pub fn set_status(&self, table: &str, first_day: Option<Date>, status: Status) -> Result<(i64, String)> {
        self.change_edition(table, first_day, |db, edition, version| {
            Edition { status, version, ..edition.clone() }.store(db, self.id)?;
            Ok(format!("set {} to {}", edition.describe(), status.name()))
        })
    }

    /// Earlier versions keep it.
    pub fn drop_table(&self, table: &str, first_day: Option<Date>) -> Result<(i64, String)> {
        self.change_edition(table, first_day, |db, edition, version| {
            edition.remove(db, self.id, version)?;
            Ok(format!("dropped {}", edition.describe()))
        })
    }

    fn change_edition(
        &self,
        table: &str,
        first_day: Option<Date>,
        change: impl FnOnce(&Connection, &Edition, i64) -> Result<String>,
    ) -> Result<(i64, String)> {
        self.commit(|db, version| {
            let all = editions::at_version(db, self.id, version)?;
            let edition = editions::starting(&all, table, first_day)?;
            edition.check_is_no_jobs()?;
            let summary = change(db, edition, version)?;
            Ok((Some(summary.clone()), (version, summary)))
        })
    }

    /// Forgets the rows that only versions before `keep_from` need, but none that is pinned. Returns the oldest version left.
    pub fn prune(&self, keep_from: i64) -> Result<i64> {
        let oldest: i64 = pins::write_with_all(self, |db, pinned| {
            let sql = "SELECT min(read_version) FROM runs WHERE tenant = ? AND ended IS NULL";
            let interrupted: Option<i64> = db.get(sql, params![self.id])?;
            let keep_from =
                pinned.into_iter().chain(interrupted).fold(keep_from.min(self.latest_version(db)?), i64::min);
            let sql = "UPDATE tenants SET oldest_version = ?1 WHERE id = ?2 AND oldest_version < ?1";
            db.execute(sql, params![keep_from, self.id])?;
            db.get("SELECT oldest_version FROM tenants WHERE id = ?", params![self.id])
        })?;
        let counted = |work: &dyn Fn(&Connection) -> Result<()>| self.write(|db| self.counting_bytes(db, || work(db)));
        counted(&|db| {
            let sql = "DELETE FROM records WHERE tenant = ? AND removed <= ? RETURNING octet_length(json)";
            db.note_growth(-db.column::<i64>(sql, params![self.id, oldest])?.iter().sum::<i64>());
            db.execute("DELETE FROM editions WHERE tenant = ? AND removed <= ?", params![self.id, oldest]).map(drop)
        })?;
        let storages: Vec<i64> =
            self.database().read(|db| db.column("SELECT id FROM storages WHERE tenant = ?", params![self.id]))?;
        // In PostgreSQL, one transaction can lock only so many tables.
        for some in storages.chunks(50) {
            counted(&|db| {
                let sql = "SELECT id IN (SELECT storage FROM editions WHERE tenant = ?) FROM storages WHERE id = ?";
                some.iter().try_for_each(|&storage| match db.find(sql, params![self.id, storage])? {
                    Some(true) => db.execute_batch(&format!("DELETE FROM rows_{storage} WHERE removed <= {oldest}")),
                    Some(false) => rows::drop_storage(db, storage),
                    None => Ok(()),
                })
            })?;
        }
        Ok(oldest)
    }
}
