//! One database, in SQLite or PostgreSQL. Statements are written once, with `?` or `?1` for their parameters.

mod connection;
mod dialect;
pub(super) mod postgres;
mod sqlite;
mod values;

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use anyhow::Result;
use pricewright_values::{Date, dates};

pub(super) use self::connection::Connection;
pub(super) use self::dialect::Dialect;
pub(super) use self::values::{FromField, Param, Row, ToParam, params};

/// One writer waits this long for another, such as a large import. Readers never wait.
pub(super) const PATIENCE: Duration = Duration::from_secs(600);

pub(super) struct Database {
    backend: Backend,
    /// SQLite's own waiting sleeps and keeps no order, and PostgreSQL's takes a connection.
    writers: Mutex<HashMap<i64, Arc<Mutex<()>>>>,
    row_queries: AtomicU64,
}

enum Backend {
    Sqlite(sqlite::File),
    Postgres(postgres::Server),
}

impl Database {
    pub fn in_file(path: PathBuf) -> Self {
        let file = sqlite::File { path, idle: Mutex::default() };
        Self { backend: Backend::Sqlite(file), writers: Mutex::default(), row_queries: AtomicU64::new(0) }
    }

    pub fn at_url(url: &str) -> Result<Self> {
        Ok(Self {
            backend: Backend::Postgres(postgres::Server::at(url)?),
            writers: Mutex::default(),
            row_queries: AtomicU64::new(0),
        })
    }

    pub fn path(&self) -> Option<&Path> {
        if let Backend::Sqlite(file) = &self.backend { Some(&file.path) } else { None }
    }

    pub fn server(&self) -> Option<&postgres::Server> {
        if let Backend::Postgres(server) = &self.backend { Some(server) } else { None }
    }

    pub fn dialect(&self) -> Dialect {
        if self.server().is_some() { Dialect::Postgres } else { Dialect::Sqlite }
    }

    /// Outside any transaction.
    pub fn with<T>(&self, work: impl FnOnce(&Connection) -> Result<T>) -> Result<T> {
        self.cancellable(None, work)
    }

    /// Like [`Database::with`]. The work gives up soon after `cancelled` is set.
    pub fn cancellable<T>(
        &self,
        cancelled: Option<Arc<AtomicBool>>,
        work: impl FnOnce(&Connection) -> Result<T>,
    ) -> Result<T> {
        const STEPS_BETWEEN_CHECKS: i32 = 10_000;
        match &self.backend {
            Backend::Postgres(server) => work(&Connection::Postgres(server.lend(cancelled)?)),
            Backend::Sqlite(file) => {
                let mut own = file.connection().map_err(|error| file.explain(error))?;
                own.progress_handler(STEPS_BETWEEN_CHECKS, cancelled.map(|flag| move || flag.load(Relaxed)))?;
                let connection = Connection::Sqlite(own);
                let outcome = work(&connection).map_err(|error| file.explain(error));
                match connection {
                    // A cancelled rollback can leave its transaction open.
                    Connection::Sqlite(own) if own.is_autocommit() => crate::lock(&file.idle).push(own),
                    _ => {}
                }
                outcome
            }
        }
    }

    /// Sees one state of the database.
    pub fn read<T>(&self, work: impl FnOnce(&Connection) -> Result<T>) -> Result<T> {
        self.with(|db| db.reading(work))
    }

    /// All or nothing, and on the disk when it returns. Writers take turns: in PostgreSQL, only those of one tenant.
    pub fn write_for<T>(&self, tenant: i64, work: impl FnOnce(&Connection) -> Result<T>) -> Result<T> {
        let dialect = self.dialect();
        let writer = crate::lock(&self.writers).entry(dialect.pick(0, tenant)).or_default().clone();
        let _turn = crate::lock(&writer);
        let locking = format!("BEGIN ISOLATION LEVEL READ COMMITTED; SELECT pg_advisory_xact_lock({tenant})");
        let begin = dialect.pick("BEGIN IMMEDIATE", &locking);
        self.with(|db| db.transaction(begin, work))
    }

    /// For what is no single tenant's.
    pub fn write<T>(&self, work: impl FnOnce(&Connection) -> Result<T>) -> Result<T> {
        self.write_for(0, work)
    }

    pub fn count_row_query(&self) {
        self.row_queries.fetch_add(1, Relaxed);
    }

    pub fn row_queries(&self) -> u64 {
        self.row_queries.load(Relaxed)
    }
}

/// A first day. None, which is from the beginning, is the empty text and sorts first.
pub(super) fn day_to_sql(day: Option<Date>) -> String {
    day.map(|day| day.to_string()).unwrap_or_default()
}

pub(super) fn day_from_sql(text: &str) -> Option<Date> {
    dates::parse(text).map(|moment| moment.date())
}

/// For a table with the columns `added` and `removed`: what was there at the version `?1`.
pub(super) const AT_VERSION: &str = "added <= ?1 AND (removed IS NULL OR removed > ?1)";
