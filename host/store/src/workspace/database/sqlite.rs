//! Connections to one SQLite file.

use std::cmp::Ordering;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use anyhow::Result;
use pricewright_values::{Cell, decimals};
use rusqlite::types::{Assign, ToSql, ValueRef};
use rusqlite::{Connection, ErrorCode};

use super::{PATIENCE, Param};
use crate::workspace::Refusal;

pub(in crate::workspace) struct File {
    pub path: PathBuf,
    pub(super) idle: Mutex<Vec<Connection>>,
}

impl File {
    pub(super) fn connection(&self) -> Result<Connection> {
        let spare = crate::lock(&self.idle).pop();
        spare.map_or_else(|| connect(&self.path), Ok)
    }

    pub(super) fn explain(&self, error: anyhow::Error) -> anyhow::Error {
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

fn connect(path: &Path) -> Result<Connection> {
    // A relative path that starts with `file:` would be taken for a URI.
    let connection = Connection::open(std::path::absolute(path)?)?;
    connection.busy_timeout(PATIENCE)?;
    connection.create_collation("decimal", compare_decimals)?;
    connection.create_collation("decimal_places", |left, right| {
        compare_decimals(left, right).then(left.len().cmp(&right.len()))
    })?;
    connection.execute_batch(
        "PRAGMA synchronous = FULL; PRAGMA foreign_keys = ON; PRAGMA trusted_schema = OFF; PRAGMA cache_size = -32000",
    )?;
    Ok(connection)
}

/// A decimal is kept as its plain text, so that it keeps its places, and compared by value.
fn compare_decimals(left: &str, right: &str) -> Ordering {
    // Most prices are at least 1, and those of a column have the same places.
    let places = |text: &str| {
        matches!(text.as_bytes(), [b'1'..=b'9', ..]).then(|| text.bytes().rev().position(|sign| sign == b'.'))
    };
    if places(left).is_some_and(|own| places(right) == Some(own)) {
        return (left.len(), left).cmp(&(right.len(), right));
    }
    match (decimals::parse(left), decimals::parse(right)) {
        (Some(left), Some(right)) => decimals::compare(left, right),
        (parsed_left, parsed_right) => (parsed_left.is_some(), left).cmp(&(parsed_right.is_some(), right)),
    }
}

impl ToSql for Param<'_> {
    fn to_sql(&self, slot: Assign) -> rusqlite::Result<()> {
        match *self {
            Self::Bytes(bytes) => bytes.to_sql(slot),
            Self::Cell(Cell::Missing) => ValueRef::Null.to_sql(slot),
            Self::Cell(Cell::Boolean(flag)) => flag.to_sql(slot),
            Self::Cell(Cell::Integer(number)) => number.to_sql(slot),
            Self::Cell(Cell::Text(text)) => text.to_sql(slot),
            Self::Cell(other) => other.to_string().to_sql(slot),
        }
    }
}
