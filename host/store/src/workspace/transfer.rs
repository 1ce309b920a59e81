//! Copies a whole workspace from one database into an empty one, of either kind.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use pricewright_values::{Field, Kind, Table};

use super::database::{Connection, Database, Dialect};
use super::editions::StoredColumn;
use super::{Workspace, format, rows, shown};

/// Each after those that it refers to. Tasks end with their processes.
const TABLES: [&str; 14] = [
    "tenants",
    "commits",
    "storages",
    "editions",
    "logics",
    "activations",
    "records",
    "outbox",
    "passwords",
    "tokens",
    "receipts",
    "runs",
    "schedules",
    "usage",
];
const PAGE_ROWS: usize = 20_000;

impl Workspace {
    /// With all its versions. This one stays as it is.
    pub fn transfer(&self, place: &Path) -> Result<Self> {
        let _only = self.lock_for_server().context("what it stores from now on would be left behind")?;
        ensure!(!Self::exists(place)?, "there is already a workspace in {}; name an empty place", shown(place));
        copy(&self.0.database, &super::database_at(place)?)
            .with_context(|| format!("nothing was copied to {}", shown(place)))?;
        Self::open(place)
    }
}

/// One state, all or nothing.
pub(super) fn copy(source: &Database, target: &Database) -> Result<()> {
    let copy = |from: &Connection, to: &Connection| {
        ensure!(format::version_of(to, format::MIGRATIONS.len())? == 0, "it holds a workspace already");
        format::take_steps(to, format::MIGRATIONS)?;
        to.execute_batch("DELETE FROM tenants")?;
        for table in TABLES {
            from.each_row(&format!("SELECT * FROM {table}"), &[], |row| {
                let fields = (0..row.width()).map(|at| row.field(at)).collect::<Result<Vec<_>>>()?;
                let sql = format!("INSERT INTO {table} VALUES (?{})", ", ?".repeat(fields.len() - 1));
                to.execute(&sql, &fields).map(|_| true)
            })?;
            check_count(from, to, table)?;
        }
        let sql = "SELECT id, (SELECT columns_json FROM editions WHERE storage = id LIMIT 1) FROM storages";
        for (storage, columns) in from.all(sql, &[], |row| Ok((row.get::<i64>(0)?, row.get::<Option<String>>(1)?)))? {
            match columns {
                Some(json) => copy_rows(from, to, storage, &serde_json::from_str::<Vec<StoredColumn>>(&json)?)?,
                // A pruning that was cut short has left it.
                None => to.execute_batch(&format!("DELETE FROM storages WHERE id = {storage}"))?,
            }
        }
        for table in to.dialect().pick(&[][..], &["tenants", "storages"]) {
            to.execute_batch(&format!("SELECT setval(pg_get_serial_sequence('{table}', 'id'), max(id)) FROM {table}"))?;
        }
        Ok(())
    };
    source.read(|from| target.write(|to| copy(from, to)))?;
    target.path().map_or(Ok(()), |_| format::use_write_ahead_log(target))
}

fn check_count(from: &Connection, to: &Connection, table: &str) -> Result<()> {
    let count = |db: &Connection| db.get::<i64>(&format!("SELECT count(*) FROM {table}"), &[]);
    ensure!(count(from)? == count(to)?, "the copy of {table} has another number of rows");
    Ok(())
}

fn copy_rows(from: &Connection, to: &Connection, storage: i64, columns: &[StoredColumn]) -> Result<()> {
    let own = columns.iter().enumerate().map(|(at, column)| Field::optional(&format!("c{at}"), column.kind));
    let versions = ["position", "added", "removed"].map(|name| Field::optional(name, Kind::Integer));
    let (fields, table) = (Vec::from_iter(versions.into_iter().chain(own)), format!("rows_{storage}"));
    rows::create_storage(to, "", storage, &fields[3..])?;
    let select = Vec::from_iter(fields.iter().map(|field| from.dialect().readable(&field.name, field.kind))).join(", ");
    let mut page = Table::empty(fields.clone(), String::new());
    let flush = |page: &mut Table| {
        let full = std::mem::replace(page, Table::empty(fields.clone(), String::new()));
        rows::insert(to, storage, columns.len(), (0..full.len()).map(|row| full.row(row)))
    };
    from.each_row(&format!("SELECT {select} FROM {table}"), &[], |row| {
        page.push_row(
            fields.iter().enumerate().map(|(at, field)| row.cell(at, field.kind)).collect::<Result<Vec<_>>>()?,
        );
        if page.len() >= PAGE_ROWS { flush(&mut page).map(|()| true) } else { Ok(true) }
    })?;
    flush(&mut page)?;
    if to.dialect() == Dialect::Postgres {
        to.execute_batch(&format!("ANALYZE {table}"))?;
    }
    check_count(from, to, &table)
}
