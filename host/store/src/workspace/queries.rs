//! Runs queries as bound SQL over any catalog. Tables that are not in a workspace are copied into a
//! temporary database when they are first queried.

mod columns;
mod expressions;
mod functions;
mod measures;
mod stages;
mod subtotals;

use std::collections::{HashMap, HashSet};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use anyhow::{Context, Result, anyhow, ensure};
use pricewright_values::query::Query;
use pricewright_values::{Field, Layout, Table, Value, names, wording};
use rusqlite::{Connection, params_from_iter};
use tempfile::TempDir;

use self::stages::{Compiled, Output};
use super::database::{Bound, Database, PATIENCE, cancellable, from_sql, interruptible};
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
}

impl Placed {
    fn schema(&self) -> &'static str {
        if self.stored.is_some() { "workspace" } else { "main" }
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
        let scratch = self.state().scratch()?;
        scratch.database.with(|db| {
            self.connect(db, &compiled)?;
            self.add_indexes(db, &compiled, cancelled)?;
            interruptible(db, cancelled.clone(), |db| {
                for stored in compiled.tables.iter().filter_map(|table| table.stored.as_ref()) {
                    stored.pinned.tenant.check_not_pruned(db, stored.pinned.version)?;
                }
                let mut statement =
                    db.prepare_cached(&compiled.statement.sql).context("the query is too large for the database")?;
                let mut rows = statement
                    .query(params_from_iter(compiled.statement.parameters.iter().map(|value| Bound(value.cell()))))?;
                let new_page = || {
                    Table::empty(
                        compiled.outputs.iter().map(|output| output.field.clone()).collect(),
                        "the query".to_owned(),
                    )
                };
                let (mut page, mut bytes, mut is_first) = (new_page(), 0, true);
                while let Some(row) = rows.next().map_err(|error| anyhow!("{error}"))? {
                    bytes += add_row(&mut page, &compiled.outputs, row)?;
                    if page.len() >= page_rows || bytes >= FULL_PAGE_BYTES {
                        if !take(std::mem::replace(&mut page, new_page()))? || cancelled.load(Relaxed) {
                            return Ok(());
                        }
                        (bytes, is_first) = (0, false);
                    }
                }
                if is_first || !page.is_empty() { take(page).map(drop) } else { Ok(()) }
            })
        })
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
        let known: Vec<Field> =
            self.layouts.iter().filter(|layout| names::same(&layout.table, name)).flat_map(Layout::fields).collect();
        let placed = Arc::new(match self.catalog.whole(name, &known)? {
            Whole::Stored(stored) => {
                let super::Edition { storage, version, columns, row_count, .. } = stored.edition.clone();
                Placed { stored: Some(stored), storage, version, columns, row_count }
            }
            Whole::Rows(table) => {
                let storage = state.placed.len() as i64;
                // Not `write`, which would also lock the attached workspace.
                state.scratch()?.database.with(|db| {
                    let db = db.transaction()?;
                    rows::create_storage(&db, storage, &table.fields)?;
                    rows::put(&db, (storage, 0), &table, 0..table.len(), 0)?;
                    Ok(db.commit()?)
                })?;
                Placed {
                    stored: None,
                    storage,
                    version: 0,
                    columns: StoredColumn::of(&table),
                    row_count: table.len().try_into()?,
                }
            }
        });
        state.placed.insert(names::fold(name), placed.clone());
        Ok(placed)
    }

    /// Gives the connection all that the query needs.
    fn connect(&self, db: &Connection, compiled: &Compiled) -> Result<()> {
        let has = |sql: &str| db.prepare_cached(sql)?.exists([]);
        if db.prepare_cached("SELECT exact_abs(1)").is_err() {
            functions::define(db)?;
        }
        if let Some(stored) = compiled.tables.iter().find_map(|table| table.stored.as_ref())
            && !has("SELECT 1 FROM pragma_database_list WHERE name = 'workspace'")?
        {
            let path = std::path::absolute(stored.pinned.tenant.database().path())?;
            db.execute("ATTACH ? AS workspace", [path.to_str().context("the workspace's path is not UTF-8")?])?;
        }
        Ok(())
    }

    /// An index only saves time, so it is not worth waiting for an import, and no error of it matters.
    fn add_indexes(&self, db: &mut Connection, compiled: &Compiled, cancelled: &Arc<AtomicBool>) -> Result<()> {
        for (table, column) in compiled.searched.iter().filter(|(table, _)| table.row_count >= LEAST_ROWS_FOR_INDEX) {
            let (schema, rows) = (table.schema(), format!("rows_{}", table.storage));
            let sql = format!("CREATE INDEX IF NOT EXISTS {schema}.{rows}_c{column} ON {rows} (c{column})");
            let count =
                format!("SELECT count(*) FROM {schema}.sqlite_schema WHERE type = 'index' AND tbl_name = '{rows}'");
            if self.state().indexes.insert(sql.clone())
                && db.query_row(&count, [], |row| row.get::<_, i64>(0))? < MOST_INDEXES_PER_TABLE
            {
                db.busy_timeout(Duration::from_millis(100))?;
                let _ = cancellable(db, cancelled.clone(), |db| Ok(db.execute_batch(&sql)?));
                db.busy_timeout(PATIENCE)?;
            }
        }
        Ok(())
    }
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
        let database = Database::new(folder.path().join("queries.sqlite"));
        database.with(|db| Ok(db.execute_batch("PRAGMA synchronous = OFF; PRAGMA journal_mode = WAL")?))?;
        Ok(self.scratch.insert(Arc::new(Scratch { database, _folder: folder })).clone())
    }
}

/// Returns its size.
fn add_row(page: &mut Table, outputs: &[Output], row: &rusqlite::Row<'_>) -> Result<usize> {
    let (mut buffer, mut bytes, position) = (itoa::Buffer::new(), 0, page.len());
    page.origin.row_numbers.push(position as u32 + 1);
    for (at, (column, Output { field, kind })) in page.columns.iter_mut().zip(outputs).enumerate() {
        let (cell, name) = (from_sql(row.get_ref(at)?, *kind)?, &field.name);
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
