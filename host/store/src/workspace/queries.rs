//! Runs queries as bound SQL over any catalog. Tables that are not in a workspace are copied into a
//! temporary database when they are first queried, and into temporary tables if they are joined to PostgreSQL's.

mod columns;
mod expressions;
mod functions;
mod measures;
mod stages;
mod subtotals;

use std::collections::{HashMap, HashSet};
use std::sync::atomic::{AtomicBool, AtomicI64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use anyhow::{Context, Result, anyhow, bail, ensure};
use pricewright_values::query::Query;
use pricewright_values::{Field, Layout, Table, Value, names, wording};
use tempfile::TempDir;

use self::stages::{Compiled, Output};
use super::database::{Connection, Database, Dialect, Param, Row, params, postgres};
use super::editions::StoredColumn;
use super::rows;
use super::view::StoredTable;
use crate::{Catalog, Whole};

/// A stage's pseudo-column for a row's position in its table, from 0.
pub const POSITION_COLUMN: &str = "@position";
/// A page ends early at this size.
const FULL_PAGE_BYTES: usize = 64 << 20;
const MOST_ROW_BYTES: usize = 64 << 20;
/// So that queries cannot fill the disk with them.
const MOST_INDEXES_PER_TABLE: i64 = 8;
/// Below this, a scan is as good as an index.
const LEAST_ROWS_FOR_INDEX: u32 = 500;

pub struct Queries {
    catalog: Arc<dyn Catalog>,
    /// Settles the types of files' columns.
    layouts: Vec<Layout>,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    scratch: Option<Arc<Scratch>>,
    placed: HashMap<String, Arc<Placed>>,
    indexes: HashSet<String>,
}

struct Scratch {
    database: Database,
    _folder: TempDir,
}

/// A table where SQL can reach it.
struct Placed {
    /// None if it is in the temporary database.
    stored: Option<StoredTable>,
    storage: i64,
    version: i64,
    columns: Vec<StoredColumn>,
    row_count: u32,
    name: String,
    /// Its temporary tables last as long as this.
    life: Arc<()>,
}

impl Placed {
    fn schema(&self, dialect: Dialect) -> &'static str {
        if self.stored.is_some() {
            dialect.pick("workspace", postgres::SCHEMA)
        } else {
            dialect.pick("main", "pg_temp")
        }
    }
}

/// What a query sends to the database, for whoever wonders why it is slow.
pub struct Statement {
    pub sql: String,
    pub parameters: Vec<Value>,
}

impl std::fmt::Display for Statement {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.sql)?;
        self.parameters.iter().zip(1..).try_for_each(|(value, at)| write!(f, "\n-- ?{at} = {}", value.cell().to_json()))
    }
}

impl Queries {
    pub fn new(catalog: Arc<dyn Catalog>, layouts: Vec<Layout>) -> Self {
        Self { catalog, layouts, state: Mutex::default() }
    }

    /// Makes the table ready now, so that no query has to wait for it.
    pub fn prepare(&self, layout: &Layout) -> Result<()> {
        self.compile(&Query { read: Some(layout.fields()), ..Query::of(&layout.table) }, false).map(drop)
    }

    pub fn statement(&self, query: &Query) -> Result<Statement> {
        Ok(self.compile(query, true)?.statement)
    }

    pub fn all(&self, query: &Query) -> Result<Table> {
        let mut all: Option<Table> = None;
        self.pages(query, usize::MAX, Arc::default(), |page| {
            match &mut all {
                Some(all) => (0..page.len()).for_each(|row| all.push_row(page.row(row))),
                None => all = Some(page),
            }
            Ok(true)
        })?;
        all.context("the query gave no page")
    }

    /// Hands over the rows in pages, at least one, until `take` returns false. Gives up soon after `cancelled` is set.
    pub fn pages(
        &self,
        query: &Query,
        page_rows: usize,
        cancelled: Arc<AtomicBool>,
        mut take: impl FnMut(Table) -> Result<bool>,
    ) -> Result<()> {
        // All subtotals are gathered before the first row comes.
        match self.run(self.compile(query, true)?, page_rows, &cancelled, &mut take) {
            Err(error) if error.to_string() == subtotals::TOO_MANY => {
                self.run(self.compile(query, false)?, page_rows, &cancelled, &mut take)
            }
            outcome => outcome,
        }
    }

    fn run(
        &self,
        compiled: Compiled,
        page_rows: usize,
        cancelled: &Arc<AtomicBool>,
        take: &mut dyn FnMut(Table) -> Result<bool>,
    ) -> Result<()> {
        let stored = || compiled.tables.iter().filter_map(|table| Some(&table.stored.as_ref()?.pinned));
        let run = |db: &Connection| {
            self.connect(db, &compiled)?;
            self.add_indexes(db, &compiled)?;
            let check = |db: &Connection| stored().try_for_each(|own| own.tenant.check_not_pruned(db, own.version));
            let mut give = |db: &Connection| give_pages(db, &compiled, page_rows, cancelled, take);
            match compiled.dialect {
                Dialect::Sqlite => db.reading(|db| check(db).and_then(|()| give(db))),
                // A reader that stops early leaves no transaction to end. The view's pin keeps the rows meanwhile.
                Dialect::Postgres => check(db).and_then(|()| give(db)),
            }
        };
        match stored().next().filter(|_| compiled.dialect == Dialect::Postgres) {
            Some(pinned) => pinned.noting_outage(pinned.tenant.database().cancellable(Some(cancelled.clone()), run)),
            None => {
                let scratch = self.state().scratch()?;
                scratch.database.cancellable(Some(cancelled.clone()), run)
            }
        }
    }

    fn state(&self) -> std::sync::MutexGuard<'_, State> {
        crate::lock(&self.state)
    }

    fn compile(&self, query: &Query, tries_subtotals: bool) -> Result<Compiled> {
        stages::compile(query, &|table| self.place(table), self.catalog.mart(&query.from), tries_subtotals)
    }

    fn place(&self, name: &str) -> Result<Arc<Placed>> {
        let mut state = self.state();
        if let Some(placed) = state.placed.get(&names::fold(name)) {
            return Ok(placed.clone());
        }
        let (name, life) = (name.to_owned(), Arc::default());
        let placed = Arc::new(match self.whole(&name)? {
            Whole::Stored(stored) => {
                let super::Edition { storage, version, columns, row_count, .. } = stored.edition.clone();
                Placed { stored: Some(stored), storage, version, columns, row_count, name, life }
            }
            Whole::Rows(table) => {
                // Apart from every stored table's, and from all others that a connection may still have.
                static NEXT: AtomicI64 = AtomicI64::new(1 << 40);
                let storage = NEXT.fetch_add(1, Relaxed);
                state.scratch()?.database.with(|db| copy(db, "", storage, &table))?;
                Placed {
                    stored: None,
                    storage,
                    version: 0,
                    columns: StoredColumn::of(&table),
                    row_count: table.len().try_into()?,
                    name,
                    life,
                }
            }
        });
        state.placed.insert(names::fold(&placed.name), placed.clone());
        Ok(placed)
    }

    fn whole(&self, name: &str) -> Result<Whole> {
        let known: Vec<Field> =
            self.layouts.iter().filter(|layout| names::same(&layout.table, name)).flat_map(Layout::fields).collect();
        self.catalog.whole(name, &known)
    }

    /// Gives the connection all that the query needs.
    fn connect(&self, db: &Connection, compiled: &Compiled) -> Result<()> {
        if let Connection::Postgres(link) = db {
            return compiled.tables.iter().filter(|table| table.stored.is_none()).try_for_each(|table| {
                link.keep_copy(table.storage, &table.life, || {
                    let Whole::Rows(rows) = self.whole(&table.name)? else { bail!("{} has moved", table.name) };
                    copy(db, "pg_temp.", table.storage, &rows)
                })
            });
        }
        db.sqlite().filter(|db| db.prepare_cached("SELECT exact_abs(1)").is_err()).map_or(Ok(()), functions::define)?;
        if let Some(path) =
            compiled.tables.iter().find_map(|table| table.stored.as_ref()?.pinned.tenant.database().path())
            && db.find::<i64>("SELECT 1 FROM pragma_database_list WHERE name = 'workspace'", &[])?.is_none()
        {
            let path = std::path::absolute(path)?;
            db.execute("ATTACH ? AS workspace", params![path.to_str().context("the workspace's path is not UTF-8")?])?;
        }
        Ok(())
    }

    fn add_indexes(&self, db: &Connection, Compiled { searched, dialect, .. }: &Compiled) -> Result<()> {
        for (table, column) in searched.iter().filter(|(table, _)| table.row_count >= LEAST_ROWS_FOR_INDEX) {
            let (schema, rows) = (table.schema(*dialect), format!("rows_{}", table.storage));
            let (sql, count) = match dialect {
                Dialect::Sqlite => (
                    format!("CREATE INDEX IF NOT EXISTS {schema}.{rows}_c{column} ON {rows} (c{column})"),
                    format!("SELECT count(*) FROM {schema}.sqlite_schema WHERE type = 'index' AND tbl_name = '{rows}'"),
                ),
                Dialect::Postgres => (
                    format!("CREATE INDEX IF NOT EXISTS {rows}_c{column} ON {schema}.{rows} (c{column})"),
                    format!(
                        "SELECT count(*) FROM pg_index WHERE indrelid = '{schema}.{rows}'::regclass AND NOT indisprimary"
                    ),
                ),
            };
            let is_new = self.state().indexes.insert(sql.clone());
            if is_new && db.get::<i64>(&count, &[])? < MOST_INDEXES_PER_TABLE {
                db.try_briefly(&sql)?;
            }
        }
        Ok(())
    }
}

/// Not as a write, which would also lock an attached workspace.
fn copy(db: &Connection, schema: &str, storage: i64, table: &Table) -> Result<()> {
    db.transaction("BEGIN", |db| {
        rows::create_storage(db, schema, storage, &table.fields)?;
        rows::put(db, (storage, 0), table, 0..table.len(), 0)
    })
}

fn give_pages(
    db: &Connection,
    Compiled { statement, outputs, divisions, .. }: &Compiled,
    page_rows: usize,
    cancelled: &AtomicBool,
    take: &mut dyn FnMut(Table) -> Result<bool>,
) -> Result<()> {
    db.sqlite()
        .map(|db| db.prepare_cached(&statement.sql))
        .transpose()
        .context("the query is too large for the database")?;
    let parameters = Vec::from_iter(statement.parameters.iter().map(|value| Param::Cell(value.cell())));
    let new_page = || Table::empty(outputs.iter().map(|output| output.field.clone()).collect(), "the query".to_owned());
    let (mut page, mut bytes, mut is_first, mut goes_on) = (new_page(), 0, true, true);
    let all = db.each_row(&statement.sql, &parameters, |row| {
        bytes += add_row(&mut page, outputs, row)?;
        if page.len() >= page_rows || bytes >= FULL_PAGE_BYTES {
            goes_on = take(std::mem::replace(&mut page, new_page()))? && !cancelled.load(Relaxed);
            (bytes, is_first) = (0, false);
        }
        Ok(goes_on)
    });
    // SQLite's own error would say a function's complaint twice.
    let all = all.map_err(|error| if error.is::<rusqlite::Error>() { anyhow!("{error}") } else { error });
    all.map_err(|error| with_place(error, divisions))?;
    if goes_on && (is_first || !page.is_empty()) { take(page).map(drop) } else { Ok(()) }
}

/// A database tells a division by zero only by its numbers.
fn with_place(error: anyhow::Error, divisions: &[String]) -> anyhow::Error {
    if divisions.is_empty() || !error.to_string().starts_with("division by zero") {
        return error;
    }
    // A datamart's own fields come first, and the query may use none of them.
    let (places, which) =
        (wording::some_of(divisions.iter().rev(), 8), if divisions.len() > 1 { "one of " } else { "" });
    anyhow!("{error}, in {which}{places}; divide only `if` the divisor is not 0")
}

impl State {
    fn scratch(&mut self) -> Result<Arc<Scratch>> {
        if let Some(scratch) = &self.scratch {
            return Ok(scratch.clone());
        }
        let folder = tempfile::Builder::new()
            .prefix("pricewright")
            .tempdir()
            .context("cannot make a temporary folder for queries")?;
        let database = Database::in_file(folder.path().join("queries.sqlite"));
        database.with(|db| db.execute_batch("PRAGMA synchronous = OFF; PRAGMA journal_mode = WAL"))?;
        Ok(self.scratch.insert(Arc::new(Scratch { database, _folder: folder })).clone())
    }
}

/// Returns its size.
fn add_row(page: &mut Table, outputs: &[Output], row: &Row<'_>) -> Result<usize> {
    let (mut buffer, mut bytes, position) = (itoa::Buffer::new(), 0, page.len());
    page.origin.row_numbers.push(position as u32 + 1);
    for (at, (column, Output { field, kind })) in page.columns.iter_mut().zip(outputs).enumerate() {
        let (cell, name) = (row.cell(at, *kind)?, &field.name);
        ensure!(
            field.optional || !cell.is_missing(),
            "a row has no value in the column {name}; make the field optional, or filter such rows out"
        );
        column.push(cell.as_kind(field.kind, &mut buffer).with_context(|| {
            format!(
                "the column {name} has {}, which is not {}",
                wording::quoted(&cell.to_string()),
                field.kind.described()
            )
        })?);
        bytes += column.cell_bytes(position);
        ensure!(bytes <= MOST_ROW_BYTES, "a row of the query is larger than 64 MiB");
    }
    Ok(bytes)
}
