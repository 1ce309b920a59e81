//! The SQL for a table's rows. Users' names never enter it: a table is `rows_7`, and its columns are `c0`, `c1`, ...

use anyhow::{Context, Result};
use pricewright_values::{Cell, Field, Kind, Table, wording};
use rusqlite::{Connection, Params};

use super::database::{AT_VERSION, Bound, column_type, from_sql};
use super::editions::Edition;

/// A row's number in messages is its row in an export, below the header.
const FIRST_ROW_NUMBER: u32 = 2;

/// Returns the new storage.
pub(super) fn create(db: &Connection, tenant: i64, fields: &[Field]) -> Result<i64> {
    let storage: i64 =
        db.query_row("INSERT INTO storages (tenant) VALUES (?) RETURNING id", [tenant], |row| row.get(0))?;
    create_storage(db, storage, fields).map(|()| storage)
}

pub(super) fn create_storage(db: &Connection, storage: i64, fields: &[Field]) -> Result<()> {
    let columns: String =
        fields.iter().enumerate().map(|(at, field)| format!("c{at} {}, ", column_type(field.kind))).collect();
    db.execute_batch(&format!(
        "CREATE TABLE rows_{storage} (position INTEGER, added INTEGER, removed INTEGER, {columns} PRIMARY KEY (position, added))
         STRICT, WITHOUT ROWID"
    ))?;
    Ok(())
}

pub(super) fn drop_storage(db: &Connection, storage: i64) -> Result<()> {
    Ok(db.execute_batch(&format!("DROP TABLE rows_{storage}; DELETE FROM storages WHERE id = {storage}"))?)
}

/// Stores these rows of the table at their own positions, in place of those that the first `replacing` positions have.
pub(super) fn put(
    db: &Connection,
    (storage, version): (i64, i64),
    table: &Table,
    rows: impl Iterator<Item = usize>,
    replacing: usize,
) -> Result<()> {
    put_from(db, (storage, version), table, rows, [0, replacing])
}

/// The table's first row has the position `start`.
pub(super) fn put_from(
    db: &Connection,
    (storage, version): (i64, i64),
    table: &Table,
    rows: impl Iterator<Item = usize>,
    [start, replacing]: [usize; 2],
) -> Result<()> {
    let mut remove =
        db.prepare(&format!("UPDATE rows_{storage} SET removed = {version} WHERE position = ? AND removed IS NULL"))?;
    let mut insert = db.prepare(&format!(
        "INSERT INTO rows_{storage} VALUES (?, {version}, NULL{})",
        ", ?".repeat(table.columns.len())
    ))?;
    for row in rows {
        if row < replacing {
            remove.execute([row as i64])?;
        }
        let cells =
            [Cell::Integer((start + row) as i64)].into_iter().chain(table.columns.iter().map(|column| column.get(row)));
        insert.execute(rusqlite::params_from_iter(cells.map(Bound)))?;
    }
    Ok(())
}

/// Some columns of an edition, each read as the kind that its reader wants.
pub(super) struct Selection {
    pub edition: Edition,
    fields: Vec<Field>,
    positions: Vec<usize>,
}

impl Selection {
    pub fn new(edition: &Edition, fields: &[Field]) -> Result<Self> {
        let positions = fields.iter().map(|field| edition.position_of(&field.name)).collect::<Result<_>>()?;
        Ok(Self { edition: edition.clone(), fields: fields.to_vec(), positions })
    }

    /// The stored and the wanted kind of each field.
    pub fn kinds(&self) -> impl Iterator<Item = (Kind, Kind)> {
        self.positions.iter().zip(&self.fields).map(|(&at, field)| (self.edition.columns[at].kind, field.kind))
    }

    pub fn positions(&self) -> &[usize] {
        &self.positions
    }

    /// `from` names the rows as `r`. The first parameter is the version.
    pub fn sql(&self, from: &str, order: &str) -> String {
        let columns: String = self.positions.iter().map(|at| format!(", r.c{at}")).collect();
        format!("SELECT r.position{columns} FROM {from} WHERE {AT_VERSION} ORDER BY {order} r.position")
    }

    /// All rows, sorted by the columns at `order`, of which those with `true` descend.
    pub fn read_all(&self, db: &Connection, order: &[(usize, bool)]) -> Result<Table> {
        let order: String = order
            .iter()
            .map(|&(at, descends)| format!("r.c{at} {} NULLS LAST,", if descends { "DESC" } else { "" }))
            .collect();
        let table =
            self.read(db, &self.sql(&format!("rows_{} r", self.edition.storage), &order), [self.edition.version])?;
        anyhow::ensure!(
            table.len() == self.edition.row_count as usize,
            "{} has lost rows; restore a backup",
            self.edition.describe()
        );
        Ok(table)
    }

    pub fn read(&self, db: &Connection, sql: &str, parameters: impl Params) -> Result<Table> {
        let mut table = Table::empty(self.fields.clone(), self.edition.describe());
        let kinds: Vec<(Kind, Kind)> = self.kinds().collect();
        let mut statement = db.prepare_cached(sql)?;
        let (mut rows, mut buffer) = (statement.query(parameters)?, itoa::Buffer::new());
        while let Some(row) = rows.next()? {
            let number = row.get::<_, u32>(0)?.saturating_add(FIRST_ROW_NUMBER);
            table.origin.row_numbers.push(number);
            for (at, (column, &(stored, wanted))) in table.columns.iter_mut().zip(&kinds).enumerate() {
                let cell = from_sql(row.get_ref(at + 1)?, stored)?;
                column.push(cell.as_kind(wanted, &mut buffer).with_context(|| self.misfit(number, at, cell))?);
            }
        }
        Ok(table)
    }

    #[cold]
    fn misfit(&self, row: u32, at: usize, cell: Cell<'_>) -> String {
        let (table, stored, wanted) =
            (self.edition.describe(), &self.edition.columns[self.positions[at]], self.fields[at].kind);
        let (name, value) = (&stored.name, wording::quoted(&cell.to_string()));
        format!(
            "{table}, row {row}, column {name}: {value} is stored as {}, and the logic reads {}; import the table again with --type \"{name}={wanted}\"",
            stored.kind.described(),
            wanted.described(),
        )
    }
}
