//! The SQL for a table's rows. Users' names never enter it: a table is `rows_7`, and its columns are `c0`, `c1`, ...

use anyhow::{Context, Result};
use pricewright_values::{Cell, Field, Kind, Table, wording};

use super::database::{AT_VERSION, Connection, Dialect, Param, params, postgres};
use super::editions::Edition;

/// A row's number in messages is its row in an export, below the header.
const FIRST_ROW_NUMBER: u32 = 2;

/// PostgreSQL refuses a longer entry in an index.
const MOST_INDEXED_BYTES: usize = 2000;

/// Returns the new storage.
pub(super) fn create(db: &Connection, tenant: i64, fields: &[Field]) -> Result<i64> {
    let storage = db.get("INSERT INTO storages (tenant) VALUES (?) RETURNING id", params![tenant])?;
    create_storage(db, "", storage, fields)?;
    db.note_growth(bytes_of(db, storage)?);
    Ok(storage)
}

/// `schema` is empty, or ends with a point.
pub(super) fn create_storage(db: &Connection, schema: &str, storage: i64, fields: &[Field]) -> Result<()> {
    let (dialect, whole) = (db.dialect(), db.dialect().type_of(Kind::Integer));
    let column = |(at, field): (usize, &Field)| {
        format!("c{at} {}{}, ", dialect.type_of(field.kind), dialect.collation(field.kind))
    };
    db.execute_batch(&format!(
        "CREATE TABLE {schema}rows_{storage} (position {whole}, added {whole}, removed {whole}, {} PRIMARY KEY (position, added)) {}",
        fields.iter().enumerate().map(column).collect::<String>(),
        dialect.pick("STRICT, WITHOUT ROWID", "")
    ))
}

/// For [`Connection::note_growth`].
fn bytes_of(db: &Connection, storage: i64) -> Result<i64> {
    let sql = format!("SELECT pg_total_relation_size('rows_{storage}')");
    if db.dialect() == Dialect::Postgres { db.get(&sql, &[]) } else { Ok(0) }
}

pub(super) fn drop_storage(db: &Connection, storage: i64) -> Result<()> {
    db.note_growth(-bytes_of(db, storage)?);
    db.execute_batch(&format!("DROP TABLE rows_{storage}; DELETE FROM storages WHERE id = {storage}"))
}

/// Each row has its position, the versions that added and removed it, and its cells.
pub(super) fn insert<'a>(
    db: &Connection,
    storage: i64,
    width: usize,
    rows: impl Iterator<Item = impl Iterator<Item = Cell<'a>>>,
) -> Result<()> {
    match db {
        Connection::Postgres(db) => db.copy(&format!("rows_{storage}"), rows),
        Connection::Sqlite(db) => {
            let mut insert =
                db.prepare(&format!("INSERT INTO rows_{storage} VALUES (?, ?, ?{})", ", ?".repeat(width)))?;
            rows.into_iter()
                .try_for_each(|row| Ok(insert.execute(rusqlite::params_from_iter(row.map(Param::Cell))).map(drop)?))
        }
    }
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
    let (rows, before) = (Vec::from_iter(rows), bytes_of(db, storage)?);
    let replaced = rows.iter().filter(|&&row| row < replacing).map(|&row| Cell::Integer(row as i64));
    let remove = format!("UPDATE rows_{storage} SET removed = {version} WHERE removed IS NULL AND position");
    if db.dialect() == Dialect::Sqlite {
        let sql = format!("{remove} = ?");
        replaced.into_iter().try_for_each(|position| db.execute(&sql, &[Param::Cell(position)]).map(drop))?;
    } else {
        db.execute(&format!("{remove} IN (SELECT unnest(CAST(? AS BIGINT[])))"), params![postgres::array(replaced)])?;
        let is_long =
            |&row: &usize| table.columns.iter().map(|own| own.cell_bytes(row)).sum::<usize>() > MOST_INDEXED_BYTES;
        if rows.iter().any(is_long) {
            let sql = format!(
                "SELECT indexrelid::regclass::text FROM pg_index WHERE indrelid = 'rows_{storage}'::regclass AND NOT indisprimary"
            );
            db.column::<String>(&sql, &[])?
                .iter()
                .try_for_each(|index| db.execute_batch(&format!("DROP INDEX {index}")))?;
        }
    }
    let cells = |&row: &usize| {
        [Cell::Integer((start + row) as i64), Cell::Integer(version), Cell::Missing].into_iter().chain(table.row(row))
    };
    insert(db, storage, table.columns.len(), rows.iter().map(cells))?;
    // After it has grown by half. Without statistics, PostgreSQL joins large tables row by row.
    if db.dialect() == Dialect::Postgres && rows.len() >= 500 && rows.len() >= (start + replacing) / 2 {
        db.execute_batch(&format!("ANALYZE rows_{storage}"))?;
    }
    db.note_growth(bytes_of(db, storage)? - before);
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
    pub fn sql(&self, dialect: Dialect, from: &str, order: &str) -> String {
        let column =
            |&at: &usize| format!(", {}", dialect.readable(&format!("r.c{at}"), self.edition.columns[at].kind));
        let columns: String = self.positions.iter().map(column).collect();
        format!("SELECT r.position{columns} FROM {from} WHERE {AT_VERSION} ORDER BY {order} r.position")
    }

    /// All rows, sorted by the columns at `order`, of which those with `true` descend.
    pub fn read_all(&self, db: &Connection, order: &[(usize, bool)]) -> Result<Table> {
        let order: String = order
            .iter()
            .map(|&(at, descends)| format!("r.c{at} {} NULLS LAST,", if descends { "DESC" } else { "" }))
            .collect();
        let table = self.read(
            db,
            &self.sql(db.dialect(), &format!("rows_{} r", self.edition.storage), &order),
            params![self.edition.version],
        )?;
        anyhow::ensure!(
            table.len() == self.edition.row_count as usize,
            "{} has lost rows; restore a backup",
            self.edition.describe()
        );
        Ok(table)
    }

    pub fn read(&self, db: &Connection, sql: &str, parameters: &[Param<'_>]) -> Result<Table> {
        let mut table = Table::empty(self.fields.clone(), self.edition.describe());
        let kinds: Vec<(Kind, Kind)> = self.kinds().collect();
        let mut buffer = itoa::Buffer::new();
        db.each_row(sql, parameters, |row| {
            let number = row.get::<u32>(0)?.saturating_add(FIRST_ROW_NUMBER);
            table.origin.row_numbers.push(number);
            for (at, (column, &(stored, wanted))) in table.columns.iter_mut().zip(&kinds).enumerate() {
                let cell = row.cell(at + 1, stored)?;
                column.push(cell.as_kind(wanted, &mut buffer).with_context(|| self.misfit(number, at, cell))?);
            }
            Ok(true)
        })?;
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
