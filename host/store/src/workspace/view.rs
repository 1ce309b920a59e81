//! A tenant's tables at one version and on one day. It never changes, whatever is committed meanwhile.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use anyhow::{Context, Result, ensure};
use pricewright_values::{Date, Field, Layout, Status, Table, names};

use super::database::Connection;
use super::fetch::ByKeys;
use super::pins::Pin;
use super::rows::Selection;
use super::{Edition, Refusal, Tenant, editions, timeline};
use crate::{Catalog, Notes, Snapshot, Source, Whole};

/// What a snapshot takes for each row beside its cells.
const INDEX_BYTES_PER_ROW: u64 = 40;

#[derive(Clone, Copy)]
pub struct ViewOptions {
    /// None is the latest.
    pub version: Option<i64>,
    /// Picks the editions of tables and the versions of logics.
    pub date: Date,
    pub is_simulation: bool,
    /// A table that would take more memory is fetched for each batch.
    pub most_table_bytes: u64,
}

impl ViewOptions {
    pub fn on(date: Date) -> Self {
        Self { version: None, date, is_simulation: false, most_table_bytes: u64::MAX }
    }
}

pub struct View {
    pinned: Arc<Pinned>,
    options: ViewOptions,
    editions: Vec<Edition>,
    /// Those of them that are not the version's own.
    stand_ins: Vec<Edition>,
    notes: Notes,
}

/// An edition that a query can read where it is.
pub struct StoredTable {
    pub(super) pinned: Arc<Pinned>,
    pub(super) edition: Edition,
}

impl StoredTable {
    pub fn fields(&self) -> Vec<Field> {
        self.edition.fields()
    }
}

/// Shared with the fetchers, which can outlive the view.
pub(super) struct Pinned {
    pub tenant: Tenant,
    pub version: i64,
    outages: AtomicU64,
    _pin: Pin,
}

impl Pinned {
    /// Gives up soon after `cancelled` is set.
    pub fn read_rows(
        &self,
        cancelled: Arc<AtomicBool>,
        read: impl FnOnce(&Connection) -> Result<Table>,
    ) -> Result<Table> {
        self.tenant.database().count_row_query();
        let read = |db: &Connection| self.tenant.check_not_pruned(db, self.version).and_then(|()| read(db));
        self.noting_outage(self.tenant.database().cancellable(Some(cancelled), |db| db.reading(read)))
    }

    pub fn noting_outage<T>(&self, outcome: Result<T>) -> Result<T> {
        self.outages.fetch_add(outcome.as_ref().is_err_and(Refusal::is_outage).into(), Relaxed);
        outcome
    }

    fn read_all(&self, selection: &Selection, order: &[(usize, bool)]) -> Result<Table> {
        self.read_rows(Arc::default(), |db| selection.read_all(db, order))
    }
}

impl Tenant {
    pub fn view(&self, options: ViewOptions) -> Result<View> {
        let choose = |db: &Connection| {
            let latest = self.latest_version(db)?;
            let version = options.version.unwrap_or(latest);
            ensure!((0..=latest).contains(&version), "there is no version {version}; the latest is {latest}");
            self.check_not_pruned(db, version).map(|()| version)
        };
        let pin = Pin::take(&self.workspace, self.id, choose)?;
        let version = pin.number;
        let editions = self.database().read(|db| editions::at_version(db, self.id, version))?;
        Ok(View {
            pinned: Arc::new(Pinned { tenant: self.clone(), version, outages: AtomicU64::new(0), _pin: pin }),
            options,
            editions,
            stand_ins: Vec::new(),
            notes: Notes::default(),
        })
    }
}

impl View {
    pub fn version(&self) -> i64 {
        self.pinned.version
    }

    pub fn tenant(&self) -> &Tenant {
        &self.pinned.tenant
    }

    pub fn options(&self) -> ViewOptions {
        self.options
    }

    pub fn editions(&self) -> &[Edition] {
        &self.editions
    }

    pub fn editions_of(&self, table: &str) -> Result<Vec<&Edition>> {
        editions::of_table(&self.editions, table)
    }

    /// The edition that a run uses: of those whose status allows it, the one that started last.
    pub fn edition_in_force(&self, table: &str) -> Result<&Edition> {
        let (own, date) = (self.editions_of(table)?, self.options.date);
        self.in_force_on(&own, date)
            .with_context(|| format!("{}, and none is in force on {date}", editions::list(&own)))
    }

    pub(super) fn in_force_on<'a>(&self, own: &[&'a Edition], date: Date) -> Option<&'a Edition> {
        let is_allowed =
            |status| status == Status::Active || status == Status::Simulation && self.options.is_simulation;
        let has_begun = |edition: &&Edition| edition.first_day <= Some(date) && is_allowed(edition.status);
        own.iter().copied().filter(has_begun).rfind(|edition| edition.expiry.is_none_or(|expiry| date < expiry))
    }

    /// The same version, as of another day.
    pub fn with_options(&self, options: ViewOptions) -> Self {
        let (pinned, editions, stand_ins) = (self.pinned.clone(), self.editions.clone(), self.stand_ins.clone());
        Self { pinned, options, editions, stand_ins, notes: Notes::default() }
    }

    /// With these in place of the tables of their names. It is for reading: commit through the view that it came from.
    pub fn with_editions(&self, others: Vec<Edition>) -> Self {
        let mut view = self.with_options(self.options);
        for all in [&mut view.editions, &mut view.stand_ins] {
            all.retain(|own| !others.iter().any(|other| names::same(&other.name, &own.name)));
            all.extend(others.iter().cloned());
        }
        view
    }

    /// What [`View::with_editions`] has given it.
    pub fn stand_ins(&self) -> &[Edition] {
        &self.stand_ins
    }

    /// For a read that a logic can cause.
    pub(super) fn read_records<T>(&self, work: impl FnOnce(&Connection) -> Result<T>) -> Result<T> {
        self.pinned.noting_outage(self.tenant().database().read(work))
    }

    pub(super) fn read_edition(&self, edition: &Edition, fields: &[Field]) -> Result<Table> {
        self.pinned.read_all(&Selection::new(edition, fields)?, &[])
    }

    /// Whatever its status.
    pub fn edition_starting(&self, table: &str, first_day: Option<Date>) -> Result<&Edition> {
        editions::starting(&self.editions, table, first_day)
    }

    /// All columns. `order` names those to sort by, with `true` for descending.
    pub fn export(&self, edition: &Edition, order: &[(&str, bool)]) -> Result<Table> {
        let order = order
            .iter()
            .map(|&(name, descends)| Ok((edition.position_of(name)?, descends)))
            .collect::<Result<Vec<_>>>()?;
        let selection = Selection::new(edition, &edition.fields())?;
        self.pinned.read_all(&selection, &order)
    }

    /// A logic that ignores a table's validity would price with rows that have run out.
    fn note_ignored_bounds(&self, edition: &Edition, layout: &Layout) {
        let shape = &edition.shape;
        for column in [&shape.valid_from, &shape.valid_to, &shape.lower, &shape.upper].into_iter().flatten() {
            if !layout.fields().iter().any(|field| names::same(&field.name, column)) {
                self.notes.add(format!(
                    "{} limits its rows by the column {column}, which the logic ignores",
                    edition.describe()
                ));
            }
        }
    }
}

impl Catalog for View {
    fn read(&self, table: &str, fields: &[Field]) -> Result<Table> {
        if timeline::is_wanted(fields) {
            return timeline::read(self, table, fields);
        }
        self.read_edition(self.edition_in_force(table)?, fields)
    }

    fn whole(&self, table: &str, _: &[Field]) -> Result<Whole> {
        Ok(Whole::Stored(StoredTable { pinned: self.pinned.clone(), edition: self.edition_in_force(table)?.clone() }))
    }

    fn source(&self, layout: &Layout) -> Result<Source> {
        if timeline::is_wanted(&layout.fields()) {
            return Source::whole(layout, timeline::read(self, &layout.table, &layout.fields())?);
        }
        let edition = self.edition_in_force(&layout.table)?;
        self.note_ignored_bounds(edition, layout);
        let selection = Selection::new(edition, &layout.fields())?;
        let cell_bytes: u64 = selection.positions().iter().map(|&at| edition.columns[at].bytes).sum();
        let bytes = cell_bytes + u64::from(edition.row_count) * INDEX_BYTES_PER_ROW;
        if bytes > self.options.most_table_bytes {
            if ByKeys::can_serve(&selection, layout) {
                return Ok(Source::Fetched(Arc::new(ByKeys::new(self.pinned.clone(), selection, layout)?)));
            }
            let table = edition.describe();
            self.notes.add(format!(
                "{table} is held in memory despite its size: it is read without a key, or in other types than it has"
            ));
        }
        let load = || {
            let rows = self.pinned.read_all(&selection, &[])?;
            anyhow::Ok((Arc::new(Snapshot::build(layout, rows)?), u32::try_from((bytes >> 10) + 1).unwrap_or(u32::MAX)))
        };
        let cached =
            self.tenant().workspace.0.snapshots.try_get_with((edition.storage, edition.version, layout.clone()), load);
        Ok(Source::Whole(self.pinned.noting_outage(cached.map_err(|error| Refusal::shared(&error)))?.0))
    }

    fn mart(&self, table: &str) -> Option<Arc<pricewright_values::query::Mart>> {
        self.edition_in_force(table).ok()?.shape.mart.clone().map(Arc::from)
    }

    fn outages(&self) -> u64 {
        self.pinned.outages.load(Relaxed)
    }

    fn notes(&self) -> Vec<String> {
        self.notes.all()
    }
}
