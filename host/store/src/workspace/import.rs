//! Brings files into a tenant's tables, all of them or none.

pub(super) mod changes;
mod merge;
pub(super) mod shape;
mod sources;

use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use pricewright_files::ReadOptions;
use pricewright_values::{Cell, Column, Date, Field, Kind, Status, Table, names, wording};

pub use self::changes::{Change, TableChanges};
use self::sources::Incoming;
use super::database::Connection;
use super::editions::{self, StoredColumn};
use super::rows::Selection;
use super::{Edition, Refusal, Tenant, check_name};

const PREVIEW_ROWS: usize = 20;

#[derive(Clone, Default)]
pub struct ImportOptions {
    pub read: ReadOptions,
    /// For a single file, instead of its stem.
    pub name: Option<String>,
    /// The edition's first day.
    pub first_day: Option<Date>,
    pub status: Option<Status>,
    /// Update and add rows by key, instead of replacing them all.
    pub merge: bool,
    /// Change nothing, and list every change.
    pub dry_run: bool,
}

#[derive(Default)]
pub struct Imported {
    /// None if nothing was changed.
    pub version: Option<i64>,
    pub tables: Vec<TableChanges>,
    pub notes: Vec<String>,
}

struct Import<'a> {
    db: &'a Connection,
    tenant: i64,
    version: i64,
    options: &'a ImportOptions,
    editions: Vec<Edition>,
    report: Imported,
}

impl Tenant {
    /// `path` is a file, a folder of files or a Pricefx export.
    pub fn import(&self, path: &Path, options: &ImportOptions) -> Result<Imported> {
        let mut report = Imported::default();
        let incoming = sources::find(path, options, &mut report.notes)?;
        let perform = |db: &Connection, version: i64| {
            let editions = editions::at_version(db, self.id, version)?;
            let mut import = Import { db, tenant: self.id, version, options, editions, report };
            let mut faults = Vec::new();
            for error in incoming.iter().filter_map(|table| import.add(table).err()) {
                if Refusal::is_outage(&error) {
                    return Err(error);
                }
                faults.push(format!("{error:#}"));
            }
            ensure!(faults.is_empty(), "nothing was imported:\n{}", faults.join("\n"));
            Ok(import.report)
        };
        if options.dry_run {
            return self.database().read(|db| perform(db, self.latest_version(db)? + 1));
        }
        self.commit(|db, version| {
            let report = perform(db, version)?;
            let changed: Vec<&str> =
                report.tables.iter().filter(|table| table.is_change()).map(|table| table.title.as_str()).collect();
            let summary =
                (!changed.is_empty()).then(|| format!("imported {}", wording::some_of(changed.into_iter(), 8)));
            Ok((summary.clone(), Imported { version: summary.map(|_| version), ..report }))
        })
    }
}

impl Import<'_> {
    fn add(&mut self, incoming: &Incoming) -> Result<()> {
        // After some errors SQLite has rolled back, and would commit each later statement alone.
        ensure!(self.db.is_in_transaction(), "{} was not tried", incoming.name);
        check_name(&incoming.name)?;
        let siblings = editions::of_table(&self.editions, &incoming.name).unwrap_or_default();
        siblings.iter().try_for_each(|edition| edition.check_is_no_jobs())?;
        let existing = siblings.iter().copied().find(|edition| edition.first_day == incoming.first_day);
        if existing.is_none() && incoming.first_day.is_none() && !siblings.is_empty() {
            bail!("{}; say which one this is, or when it starts, with --from DATE", editions::list(&siblings));
        }
        if let (Some(edition), Some(status)) = (existing, incoming.status) {
            let (table, own) = (edition.describe(), edition.status.name());
            ensure!(
                status == edition.status,
                "{table} is {own}; import under another first day with --from, or change it with `pricewright set-status`"
            );
        }

        // A new edition takes after the latest.
        let model = existing.or(siblings.last().copied());
        let (mut table, shape, explicit) =
            incoming.read(&self.options.read, &kept_types(model), &mut self.report.notes)?;
        ensure!(!table.fields.is_empty(), "{} has no columns", table.origin.source);
        model.map_or(Ok(()), |model| keep_integers(model, &mut table, &explicit))?;
        let shape = shape.or(model.map(|model| model.shape.clone()).unwrap_or_default());
        let old =
            existing.map(|edition| Selection::new(edition, &edition.fields())?.read_all(self.db, &[])).transpose()?;
        let first_rows = self.options.dry_run.then(|| table.gather(&Vec::from_iter(0..table.len().min(PREVIEW_ROWS))));
        if self.options.merge {
            let old = old.as_ref().with_context(|| {
                format!(
                    "there is no table {} to merge into; import it without --merge",
                    editions::title(&incoming.name, incoming.first_day)
                )
            })?;
            table = merge::merged(old, &table, &shape)?;
        }
        let shape = shape::check(&table, &shape)?;

        let name = model.map_or(&incoming.name, |model| &model.name).clone();
        let mut changes = changes::between(old.as_ref(), &table, &shape, self.options.dry_run);
        changes.preview = first_rows.map(|rows| (rows, shape.clone()));
        changes.title = editions::title(&name, incoming.first_day);
        if existing.is_some_and(|edition| edition.shape != shape) {
            changes.remarks.push("another key, validity or range".to_owned());
        }
        let mut columns = StoredColumn::of(&table);
        // An export gives every column a type, if only for lack of values.
        let is_typed = |name: &str| !incoming.is_export() && explicit.iter().any(|own| names::same(&own.name, name));
        columns.iter_mut().for_each(|own| own.has_values |= is_typed(&own.name));
        let was_guessed = |old: &StoredColumn| !old.has_values && is_typed(&old.name);
        if !changes.is_change() && existing.is_some_and(|edition| edition.columns.iter().any(was_guessed)) {
            changes.remarks.push("a type for an empty column".to_owned());
        }
        if let Some(later) =
            siblings.iter().find(|edition| edition.first_day > incoming.first_day && edition.status == Status::Active)
        {
            self.report.notes.push(format!("{} takes over from {}", later.describe(), changes.title));
        }
        if changes.is_change() && !self.options.dry_run {
            let edition = Edition {
                name,
                first_day: incoming.first_day,
                expiry: None,
                job: None,
                status: existing.map(|edition| edition.status).or(incoming.status).unwrap_or(Status::Active),
                shape,
                row_count: table.len().try_into()?,
                version: self.version,
                columns,
                storage: existing.map_or(0, |edition| edition.storage),
            };
            edition.following(model).store_with_rows(self.db, self.tenant, old.as_ref(), &table)?;
        }
        self.report.tables.push(changes);
        Ok(())
    }
}

/// A column keeps its type from import to import. Whole numbers may still turn out to be decimals.
fn kept_types(model: Option<&Edition>) -> Vec<Field> {
    let settled = model
        .iter()
        .flat_map(|model| &model.columns)
        .filter(|column| column.has_values && column.kind != Kind::Integer);
    settled.map(|column| Field::optional(&column.name, column.kind)).collect()
}

/// Otherwise one stray word, or a file without values, would turn a column of quantities into text.
fn keep_integers(model: &Edition, table: &mut Table, explicit: &[Field]) -> Result<()> {
    for (field, column) in table.fields.iter_mut().zip(&mut table.columns) {
        let was_integer = model.position_of(&field.name).is_ok_and(|at| model.columns[at].kind == Kind::Integer);
        if !was_integer || explicit.iter().any(|given| names::same(&given.name, &field.name)) {
            continue;
        }
        if column.iter().all(|cell| cell.is_missing()) {
            (field.kind, *column) = (Kind::Integer, Column::of(Kind::Integer, column.iter()));
        }
        let is_stranger = |cell: Cell<'_>| match cell {
            Cell::Missing | Cell::Integer(_) | Cell::Decimal(_) => false,
            other => !other.to_string().parse::<i64>().is_ok_and(|number| number.to_string() == other.to_string()),
        };
        if let Some(row) = column.iter().position(is_stranger) {
            let (place, Field { name, kind, .. }, value) =
                (table.origin.place(&[row]), field, wording::quoted(&column.get(row).to_string()));
            bail!(
                "{place}, column {name}: {value} is no whole number, as the stored ones are; correct it, or use --type \"{name}={kind}\""
            );
        }
    }
    Ok(())
}
