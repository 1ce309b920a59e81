//! Statements and transactions on either database.

use std::time::Duration;

use anyhow::{Context, Result};
use rusqlite::params_from_iter;

use super::{Dialect, FromField, PATIENCE, Param, Row, postgres};

pub(in crate::workspace) enum Connection {
    Sqlite(rusqlite::Connection),
    Postgres(postgres::Lent),
}

impl Connection {
    pub fn dialect(&self) -> Dialect {
        if let Self::Sqlite(_) = self { Dialect::Sqlite } else { Dialect::Postgres }
    }

    pub fn sqlite(&self) -> Option<&rusqlite::Connection> {
        if let Self::Sqlite(db) = self { Some(db) } else { None }
    }

    /// Returns how many rows it changed.
    pub fn execute(&self, sql: &str, parameters: &[Param<'_>]) -> Result<usize> {
        match self {
            Self::Sqlite(db) => Ok(db.prepare_cached(sql)?.execute(params_from_iter(parameters))?),
            Self::Postgres(db) => db.each_row(sql, parameters, &mut |_| Ok(true)),
        }
    }

    pub fn execute_batch(&self, sql: &str) -> Result<()> {
        match self {
            Self::Sqlite(db) => Ok(db.execute_batch(sql)?),
            Self::Postgres(db) => db.execute_batch(sql),
        }
    }

    /// Until `take` returns false.
    pub fn each_row(
        &self,
        sql: &str,
        parameters: &[Param<'_>],
        mut take: impl FnMut(&Row<'_>) -> Result<bool>,
    ) -> Result<()> {
        match self {
            Self::Sqlite(db) => {
                let mut statement = db.prepare_cached(sql)?;
                let mut rows = statement.query(params_from_iter(parameters))?;
                while rows.next()?.map_or(Ok(false), |row| take(&Row::Sqlite(row)))? {}
                Ok(())
            }
            Self::Postgres(db) => db.each_row(sql, parameters, &mut take).map(drop),
        }
    }

    pub fn all<T>(
        &self,
        sql: &str,
        parameters: &[Param<'_>],
        mut read: impl FnMut(&Row<'_>) -> Result<T>,
    ) -> Result<Vec<T>> {
        let mut all = Vec::new();
        self.each_row(sql, parameters, |row| read(row).map(|own| all.push(own)).map(|()| true))?;
        Ok(all)
    }

    /// Of a statement that gives one column.
    pub fn column<T: FromField>(&self, sql: &str, parameters: &[Param<'_>]) -> Result<Vec<T>> {
        self.all(sql, parameters, |row| row.get(0))
    }

    /// Of a statement that gives one column, and one row at most.
    pub fn find<T: FromField>(&self, sql: &str, parameters: &[Param<'_>]) -> Result<Option<T>> {
        Ok(self.column(sql, parameters)?.pop())
    }

    pub fn get<T: FromField>(&self, sql: &str, parameters: &[Param<'_>]) -> Result<T> {
        self.find(sql, parameters)?.context("the workspace has lost a row; restore a backup")
    }

    pub fn transaction<T>(&self, begin: &str, work: impl FnOnce(&Self) -> Result<T>) -> Result<T> {
        /// Also after a panic.
        struct Undo<'a>(&'a Connection);
        impl Drop for Undo<'_> {
            fn drop(&mut self) {
                match self.0 {
                    Connection::Sqlite(db) => drop(db.execute_batch("ROLLBACK")),
                    Connection::Postgres(db) => db.roll_back(),
                }
            }
        }
        let undo = Undo(self);
        self.execute_batch(begin)?;
        let outcome = work(self)?;
        anyhow::ensure!(self.is_in_transaction(), "the database has undone the change, so nothing was stored");
        self.execute_batch("COMMIT")?;
        std::mem::forget(undo);
        Ok(outcome)
    }

    /// On one state of the database.
    pub fn reading<T>(&self, work: impl FnOnce(&Self) -> Result<T>) -> Result<T> {
        self.transaction(self.dialect().pick("BEGIN", "BEGIN ISOLATION LEVEL REPEATABLE READ"), work)
    }

    /// False once an error, such as a full disk, has ended it.
    pub fn is_in_transaction(&self) -> bool {
        match self {
            Self::Sqlite(db) => !db.is_autocommit(),
            Self::Postgres(db) => !db.has_failed.get(),
        }
    }

    /// For an index, which only saves time: it is not worth waiting for an import, and no error of it matters.
    pub fn try_briefly(&self, sql: &str) -> Result<()> {
        match self {
            Self::Sqlite(db) => {
                db.busy_timeout(Duration::from_millis(100))?;
                let _ = db.execute_batch(sql);
                Ok(db.busy_timeout(PATIENCE)?)
            }
            Self::Postgres(_) => {
                let _ = self.transaction("BEGIN; SET LOCAL lock_timeout = 100", |db| db.execute_batch(sql));
                Ok(())
            }
        }
    }

    /// Only its change within a transaction means something.
    pub fn used_bytes(&self) -> Result<i64> {
        let sql = "SELECT (page_count - freelist_count) * page_size FROM pragma_page_count, pragma_freelist_count, pragma_page_size";
        if let Self::Postgres(db) = self { Ok(db.grown.get()) } else { self.get(sql, &[]) }
    }

    /// PostgreSQL has no count of pages that leaves out other writers, so it is told.
    pub fn note_growth(&self, bytes: i64) {
        if let Self::Postgres(db) = self {
            db.grown.set(db.grown.get() + bytes);
        }
    }
}
