//! Connections to one SQLite file, and how values are kept in it.

use std::cmp::Ordering;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use anyhow::{Context, Result};
use pricewright_values::{Cell, Date, Kind, dates, decimals};
use rusqlite::types::{Assign, ToSql, ValueRef};
use rusqlite::{Connection, ErrorCode, Params, Row, TransactionBehavior};

use super::Refusal;

/// One writer waits this long for another, such as a large import. Readers never wait.
pub(super) const PATIENCE: Duration = Duration::from_secs(600);

pub(super) struct Database {
    path: PathBuf,
    idle: Mutex<Vec<Connection>>,
    /// SQLite's own waiting sleeps, and keeps no order.
    writer: Mutex<()>,
    row_queries: AtomicU64,
}

impl Database {
    pub fn new(path: PathBuf) -> Self {
        Self { path, idle: Mutex::default(), writer: Mutex::default(), row_queries: AtomicU64::new(0) }
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Outside any transaction.
    pub fn with<T>(&self, work: impl FnOnce(&mut Connection) -> Result<T>) -> Result<T> {
        let idle = || crate::lock(&self.idle);
        let spare = idle().pop();
        let mut connection = spare.map_or_else(|| connect(&self.path), Ok).map_err(|error| self.explain(error))?;
        let outcome = work(&mut connection).map_err(|error| self.explain(error));
        idle().push(connection);
        outcome
    }

    /// Sees one state of the database.
    pub fn read<T>(&self, work: impl FnOnce(&Connection) -> Result<T>) -> Result<T> {
        self.with(|connection| work(&*connection.transaction()?))
    }

    /// All or nothing, and on the disk when it returns.
    pub fn write<T>(&self, work: impl FnOnce(&Connection) -> Result<T>) -> Result<T> {
        let _turn = crate::lock(&self.writer);
        self.with(|connection| {
            let transaction = connection.transaction_with_behavior(TransactionBehavior::Immediate)?;
            let outcome = work(&transaction)?;
            transaction.commit()?;
            Ok(outcome)
        })
    }

    pub fn count_row_query(&self) {
        self.row_queries.fetch_add(1, Relaxed);
    }

    pub fn row_queries(&self) -> u64 {
        self.row_queries.load(Relaxed)
    }

    fn explain(&self, error: anyhow::Error) -> anyhow::Error {
        let advice = match error.downcast_ref::<rusqlite::Error>().and_then(rusqlite::Error::sqlite_error_code) {
            Some(ErrorCode::DatabaseCorrupt | ErrorCode::NotADatabase) => {
                "is damaged or no workspace; restore a backup"
            }
            Some(ErrorCode::DatabaseBusy) => "is being changed by another command; try again when that is done",
            Some(ErrorCode::DiskFull) => "is on a full disk, and was not changed; make room",
            Some(ErrorCode::CannotOpen | ErrorCode::ReadOnly) => {
                "cannot be opened for writing; check its permissions and its folder's"
            }
            Some(ErrorCode::SystemIoFailure) => "cannot be read or written; check its disk",
            _ => return error,
        };
        Refusal::Unavailable(format!("{} {advice}", self.path.display())).into()
    }
}

/// The work gives up soon after `cancelled` is set.
pub(super) fn cancellable<T>(
    db: &mut Connection,
    cancelled: Arc<AtomicBool>,
    work: impl FnOnce(&mut Connection) -> Result<T>,
) -> Result<T> {
    const STEPS_BETWEEN_CHECKS: i32 = 10_000;
    db.progress_handler(STEPS_BETWEEN_CHECKS, Some(move || cancelled.load(Relaxed)))?;
    let outcome = work(db);
    db.progress_handler(0, None::<fn() -> bool>)?;
    outcome
}

/// Like [`cancellable`], on one state of the database.
pub(super) fn interruptible<T>(
    db: &mut Connection,
    cancelled: Arc<AtomicBool>,
    work: impl FnOnce(&Connection) -> Result<T>,
) -> Result<T> {
    cancellable(db, cancelled, |db| work(&*db.transaction()?))
}

pub(super) fn connect(path: &Path) -> Result<Connection> {
    // A relative path that starts with `file:` would be taken for a URI.
    let connection = Connection::open(std::path::absolute(path)?)?;
    connection.busy_timeout(PATIENCE)?;
    connection.create_collation("decimal", compare_decimals)?;
    connection.execute_batch(
        "PRAGMA synchronous = FULL; PRAGMA foreign_keys = ON; PRAGMA trusted_schema = OFF; PRAGMA cache_size = -32000",
    )?;
    Ok(connection)
}

/// A decimal is kept as its plain text, so that it keeps its places, and compared by value.
fn compare_decimals(left: &str, right: &str) -> Ordering {
    match (decimals::parse(left), decimals::parse(right)) {
        (Some(left), Some(right)) => decimals::compare(left, right),
        (parsed_left, parsed_right) => (parsed_left.is_some(), left).cmp(&(parsed_right.is_some(), right)),
    }
}

pub(super) fn column_type(kind: Kind) -> &'static str {
    match kind {
        Kind::Boolean | Kind::Integer => "INTEGER",
        Kind::Decimal => "TEXT COLLATE decimal",
        Kind::Text | Kind::Date | Kind::DateTime => "TEXT",
    }
}

/// A cell as a statement's parameter.
pub(super) struct Bound<'a>(pub Cell<'a>);

impl ToSql for Bound<'_> {
    fn to_sql(&self, slot: Assign) -> rusqlite::Result<()> {
        match self.0 {
            Cell::Missing => ValueRef::Null.to_sql(slot),
            Cell::Boolean(flag) => flag.to_sql(slot),
            Cell::Integer(number) => number.to_sql(slot),
            Cell::Text(text) => text.to_sql(slot),
            Cell::Decimal(_) | Cell::Date(_) | Cell::DateTime(_) => self.0.to_string().to_sql(slot),
        }
    }
}

#[inline]
pub(super) fn from_sql(value: ValueRef<'_>, kind: Kind) -> Result<Cell<'_>> {
    let cell = match (value, kind) {
        (ValueRef::Null, _) => Some(Cell::Missing),
        (ValueRef::Integer(number), Kind::Boolean) => Some(Cell::Boolean(number != 0)),
        (ValueRef::Integer(number), Kind::Integer) => Some(Cell::Integer(number)),
        _ => value.as_str().ok().and_then(|text| kind.parse(text)),
    };
    cell.context("the workspace holds a damaged value; restore a backup")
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

pub(super) fn all<T>(
    db: &Connection,
    sql: &str,
    parameters: impl Params,
    read: impl FnMut(&Row<'_>) -> Result<T>,
) -> Result<Vec<T>> {
    db.prepare_cached(sql)?.query_and_then(parameters, read)?.collect()
}
