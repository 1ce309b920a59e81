//! What is known about a stored table. A table has one edition, or several that start on different days.

use anyhow::{Context, Result, bail};
use pricewright_values::{Date, Field, Kind, Shape, Status, Table, names, wording};
use serde::{Deserialize, Serialize};

use super::database::{AT_VERSION, Connection, day_from_sql, day_to_sql, params};
use super::import::changes::is_same_row;
use super::rows;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Edition {
    pub name: String,
    /// None is from the beginning.
    pub first_day: Option<Date>,
    /// The first day on which it is no longer in force.
    pub expiry: Option<Date>,
    /// The job whose results it holds or else its owner, as in `@datamart/Sales`. Only that changes it.
    pub job: Option<String>,
    pub status: Status,
    pub shape: Shape,
    pub row_count: u32,
    /// The commit that last changed it.
    pub version: i64,
    pub(super) columns: Vec<StoredColumn>,
    pub(super) storage: i64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct StoredColumn {
    pub name: String,
    pub kind: Kind,
    /// Or has had, or was given its kind outright. Otherwise that is only a guess.
    pub has_values: bool,
    /// Roughly what it takes in memory.
    pub bytes: u64,
}

impl StoredColumn {
    pub fn of(table: &Table) -> Vec<Self> {
        let describe = |(field, column): (&Field, &pricewright_values::Column)| Self {
            name: field.name.clone(),
            kind: field.kind,
            has_values: column.iter().any(|cell| !cell.is_missing()),
            bytes: (0..column.len()).map(|row| column.cell_bytes(row) as u64).sum(),
        };
        table.fields.iter().zip(&table.columns).map(describe).collect()
    }
}

impl Edition {
    pub fn fields(&self) -> Vec<Field> {
        self.columns.iter().map(|column| Field::optional(&column.name, column.kind)).collect()
    }

    pub fn has_rows_of(&self, other: &Self) -> bool {
        self.storage == other.storage
    }

    /// The same rows as another table's, for every day.
    #[must_use]
    pub fn named(&self, name: &str) -> Self {
        Self { name: name.to_owned(), first_day: None, expiry: None, ..self.clone() }
    }

    /// So that a query can join it to itself: its columns are the prefix and their position.
    #[must_use]
    pub fn with_numbered_columns(&self, prefix: &str) -> Self {
        let numbered =
            |(at, own): (usize, &StoredColumn)| StoredColumn { name: format!("{prefix}{at}"), ..own.clone() };
        Self {
            columns: self.columns.iter().enumerate().map(numbered).collect(),
            shape: Shape::default(),
            ..self.clone()
        }
    }

    /// As in "the table Markup from 2026-01-01".
    pub fn describe(&self) -> String {
        format!("the table {}", title(&self.name, self.first_day))
    }

    pub(super) fn position_of(&self, column: &str) -> Result<usize> {
        let known: Vec<&str> = self.columns.iter().map(|column| column.name.as_str()).collect();
        let found = names::find(column, &known).first().copied();
        found.with_context(|| format!("{} has no column {column:?}. {}", self.describe(), names::hint(column, &known)))
    }

    /// Makes this the edition's state from `self.version` on.
    pub(super) fn store(&self, db: &Connection, tenant: i64) -> Result<()> {
        self.remove(db, tenant, self.version)?;
        let (columns, shape) = (serde_json::to_string(&self.columns)?, serde_json::to_string(&self.shape)?);
        let (folded, day, status) = (names::fold(&self.name), day_to_sql(self.first_day), self.status.name());
        db.execute(
            "INSERT INTO editions VALUES (?, ?, ?, ?, NULL, ?, ?, ?, ?, ?, ?, ?, ?)",
            params![
                tenant,
                folded,
                day,
                self.version,
                self.name,
                status,
                columns,
                shape,
                self.storage,
                self.row_count,
                self.expiry.map(|day| day.to_string()),
                self.job
            ],
        )?;
        Ok(())
    }

    /// Where the old rows keep their places and columns, only those that differ are written.
    pub(super) fn store_with_rows(
        mut self,
        db: &Connection,
        tenant: i64,
        old: Option<&Table>,
        table: &Table,
    ) -> Result<()> {
        let differing = old.filter(|old| old.fields == table.fields && old.len() <= table.len()).map(|old| {
            let differs = |&row: &usize| row >= old.len() || !is_same_row(old, table, row);
            ((0..table.len()).filter(differs).collect::<Vec<_>>(), old.len())
        });
        match differing.filter(|(rows, _)| rows.len() * 2 <= table.len()) {
            Some((differing, replacing)) => {
                rows::put(db, (self.storage, self.version), table, differing.into_iter(), replacing)?
            }
            None => {
                self.storage = rows::create(db, tenant, &table.fields)?;
                rows::put(db, (self.storage, self.version), table, 0..table.len(), 0)?;
            }
        }
        self.store(db, tenant)
    }

    /// So that a column's type outlasts a time without values.
    pub(super) fn following(mut self, earlier: Option<&Self>) -> Self {
        let settled = || earlier.iter().flat_map(|own| &own.columns).filter(|own| own.has_values);
        for column in self.columns.iter_mut().filter(|own| !own.has_values) {
            column.has_values = settled().any(|own| own.kind == column.kind && names::same(&own.name, &column.name));
        }
        self
    }

    pub(super) fn check_is_no_jobs(&self) -> Result<()> {
        let Some(job) = &self.job else { return Ok(()) };
        if let Some((kind, name)) = job.strip_prefix('@').and_then(|owner| owner.split_once('/')) {
            bail!("{} belongs to the {kind} {name}, and changes only through that", self.describe());
        }
        bail!("{} holds the results of the job {job}, and changes only through that job", self.describe())
    }

    pub(super) fn remove(&self, db: &Connection, tenant: i64, version: i64) -> Result<()> {
        db.execute(
            "UPDATE editions SET removed = ? WHERE tenant = ? AND folded_name = ? AND first_day = ? AND removed IS NULL",
            params![version, tenant, names::fold(&self.name), day_to_sql(self.first_day)],
        )?;
        Ok(())
    }
}

pub(super) fn title(name: &str, first_day: Option<Date>) -> String {
    first_day.map_or_else(|| name.to_owned(), |day| format!("{name} from {day}"))
}

/// By name, then by first day.
pub(super) fn at_version(db: &Connection, tenant: i64, version: i64) -> Result<Vec<Edition>> {
    let sql = format!(
        "SELECT name, first_day, status, shape_json, row_count, added, columns_json, storage, expiry, job FROM editions
         WHERE {AT_VERSION} AND tenant = ?2 ORDER BY folded_name, first_day"
    );
    db.all(&sql, params![version, tenant], |row| {
        let text = |column: usize| row.get::<String>(column);
        Ok(Edition {
            name: text(0)?,
            first_day: day_from_sql(&text(1)?),
            status: Status::named(&text(2)?).context("the workspace holds an unknown status")?,
            shape: serde_json::from_str(&text(3)?)?,
            row_count: row.get(4)?,
            version: row.get(5)?,
            columns: serde_json::from_str(&text(6)?)?,
            storage: row.get(7)?,
            expiry: row.get::<Option<String>>(8)?.and_then(|text| day_from_sql(&text)),
            job: row.get(9)?,
        })
    })
}

/// The editions of one table, of which there is at least one.
pub(super) fn of_table<'a>(all: &'a [Edition], table: &str) -> Result<Vec<&'a Edition>> {
    let own: Vec<&Edition> = all.iter().filter(|edition| names::same(&edition.name, table)).collect();
    if own.is_empty() && ["@lines", "@header"].contains(&table) {
        bail!("{table} is there only in a document, for a logic that declares that table");
    }
    if own.is_empty() && ["@fed", "@target"].contains(&table) {
        bail!("{table} is there only in a data load or a model's step");
    }
    if own.is_empty() && table.strip_prefix("@model/").is_some_and(|rest| !rest.contains('/')) {
        bail!("{table} is there only in a model that has such a step; name one with --model");
    }
    if own.is_empty() {
        let mut known: Vec<&str> = all.iter().map(|edition| edition.name.as_str()).collect();
        known.dedup();
        known.retain(|name| name.starts_with('@') == table.starts_with('@'));
        bail!("the workspace has no table {table}; import it. {}", names::hint(table, &known));
    }
    Ok(own)
}

/// The edition that starts on the day or, without a day, the only one or the undated one.
pub(super) fn starting<'a>(all: &'a [Edition], table: &str, first_day: Option<Date>) -> Result<&'a Edition> {
    let own = of_table(all, table)?;
    let is_meant = |edition: &&&Edition| edition.first_day == first_day || first_day.is_none() && own.len() == 1;
    own.iter().find(is_meant).copied().with_context(|| format!("{}; name one with --from DATE", list(&own)))
}

/// As in "the table T has editions from 2025-01-01 (active) and 2026-01-01 (inactive)".
pub(super) fn list(own: &[&Edition]) -> String {
    let day = |edition: &Edition| edition.first_day.map_or("the beginning".to_owned(), |day| day.to_string());
    let expiry = |edition: &Edition| edition.expiry.map(|day| format!(", expires on {day}")).unwrap_or_default();
    let each = own.iter().map(|edition| format!("{} ({}{})", day(edition), edition.status.name(), expiry(edition)));
    let name = own.first().map_or("", |edition| &edition.name);
    format!(
        "the table {name} has {} from {}",
        if own.len() == 1 { "an edition" } else { "editions" },
        wording::some_of(each, 10)
    )
}
