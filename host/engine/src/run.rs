//! One logic over some items, at a target date, on one view of the data.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread;

use anyhow::{Result, anyhow, bail, ensure};
use pricewright_sandbox::{Budget, World};
use pricewright_store::{Catalog, Source};
use pricewright_values::{Cell, Column, Date, wording};

use crate::items::Items;
use crate::{Limit, Limits, Logic, Manifest, Results, Summary, Supervisor, inputs, schedule};

pub const DEFAULT_BATCH_SIZE: usize = 200;
const MOST_BATCH_SIZE: usize = 10_000;

pub struct RunOptions {
    pub target_date: Date,
    /// Names and values as the user typed them.
    pub inputs: Vec<(String, String)>,
    pub threads: usize,
    pub batch_size: usize,
    pub limits: Limits,
    pub supervisor: Option<Arc<dyn Supervisor>>,
}

impl RunOptions {
    pub fn new(target_date: Date) -> Self {
        let limits = Limits::default();
        Self { target_date, inputs: Vec::new(), threads: 1, batch_size: DEFAULT_BATCH_SIZE, limits, supervisor: None }
    }
}

pub struct Run {
    pub(crate) plan: Arc<Plan>,
    pub(crate) threads: usize,
    pub(crate) batch_size: usize,
}

/// All that the instances of a run share. It never changes.
pub(crate) struct Plan {
    pub logic: Arc<Logic>,
    /// Of each element.
    pub budgets: Vec<Budget>,
    pub batch_budget: Budget,
    pub items: Items,
    /// Of each table of the manifest.
    pub sources: Vec<Source>,
    pub inputs: Vec<Column>,
    pub target_date: Date,
    pub limits: Arc<Limits>,
    pub supervisor: Option<Arc<dyn Supervisor>>,
    midnight_seconds: u64,
}

impl Plan {
    /// Time and chance as a guest with WASI sees them, the same for an item in every run.
    #[inline]
    pub fn world(&self, item: usize) -> World {
        let seed = (self.midnight_seconds / 86_400) << 40 | item as u64;
        World { seed, wall_seconds: self.midnight_seconds, monotonic_nanos: (item as u64).wrapping_mul(1_000_000_000) }
    }
}

impl Run {
    /// Loads the tables and holds them and the inputs against the manifest. No item is calculated yet.
    pub fn prepare(logic: Arc<Logic>, catalog: &dyn Catalog, options: RunOptions) -> Result<Self> {
        let RunOptions { target_date, inputs, threads, batch_size, limits, supervisor } = options;
        ensure!((1..=MOST_BATCH_SIZE).contains(&batch_size), "a batch has 1 to {MOST_BATCH_SIZE} items");
        let manifest = &logic.manifest;
        let budgets = manifest.elements.iter().map(|element| element.budget(&limits)).collect::<Result<_>>()?;
        let batch_fuel =
            manifest.elements.iter().filter_map(|element| element.fuel).fold(limits[Limit::BatchFuel], u64::max);
        let inputs = inputs::resolve(&manifest.inputs, &inputs)?;
        let (items, sources) = load(manifest, catalog, threads)?;

        let plan = Plan {
            logic,
            budgets,
            batch_budget: Budget { fuel: batch_fuel, timeout: limits.duration(Limit::StartupTimeout) },
            items,
            sources,
            inputs,
            target_date,
            limits: Arc::new(limits),
            supervisor,
            midnight_seconds: target_date.duration_since(Date::constant(1970, 1, 1)).as_secs().try_into().unwrap_or(0),
        };
        Ok(Self { plan: Arc::new(plan), threads: threads.max(1), batch_size })
    }

    pub fn manifest(&self) -> &Manifest {
        &self.plan.logic.manifest
    }

    pub fn limits(&self) -> &Limits {
        &self.plan.limits
    }

    pub fn target_date(&self) -> Date {
        self.plan.target_date
    }

    pub fn item_count(&self) -> usize {
        self.plan.items.len()
    }

    /// The values under [`Manifest::key_names`].
    #[inline]
    pub fn key(&self, item: usize) -> impl Iterator<Item = Cell<'_>> {
        self.plan.items.key(item)
    }

    /// The key as it stands in a message.
    pub fn describe_item(&self, item: usize) -> String {
        let cells = self.key(item).map(|cell| wording::shortened(&cell.to_string()).into_owned());
        let parts = self.manifest().key_names().into_iter().zip(cells);
        parts.map(|(name, cell)| format!("{name} {cell}")).collect::<Vec<_>>().join(", ")
    }

    /// Calculates all items. `render` is called on the workers' threads, in any order; `accept` is
    /// called on this thread, in item order, with what `render` made of the same results.
    pub fn execute<Piece: Send>(
        &self,
        render: impl Fn(&Results) -> Piece + Sync,
        mut accept: impl FnMut(&Results, Piece) -> Result<()>,
    ) -> Result<Summary> {
        let limits = &self.plan.limits;
        let mut summary = Summary::default();
        schedule::in_item_order(self, &render, |mut results, piece| {
            summary.add(&mut results, limits[Limit::RunLog]);
            if summary.result_bytes > limits[Limit::RunResults] {
                bail!("the run stopped because its results are too large: {}", limits.advice(Limit::RunResults));
            }
            accept(&results, piece)?;
            if summary.broken_limits >= limits[Limit::BrokenLimits] && summary.items < self.item_count() {
                bail!(self.describe_stop(&summary, &results));
            }
            Ok(())
        })?;
        Ok(summary)
    }

    fn describe_stop(&self, summary: &Summary, results: &Results) -> String {
        let describe = |last: crate::ItemResult<'_>| {
            Some(format!(
                "\nThe last was {}: {}",
                self.describe_item(last.item),
                last.notes.failure.as_ref()?.describe(self.manifest())
            ))
        };
        format!(
            "the run stopped at item {} of {} because {} broke a limit: {}{}",
            wording::grouped(summary.items as u64),
            wording::grouped(self.item_count() as u64),
            wording::count(summary.broken_limits as usize, "item"),
            self.plan.limits.advice(Limit::BrokenLimits),
            results.iter().last().and_then(describe).unwrap_or_default(),
        )
    }
}

impl Manifest {
    /// Fails as a run would if the tables lack something that the logic reads.
    pub fn check_against(&self, catalog: &dyn Catalog) -> Result<()> {
        load(self, catalog, 1).map(drop)
    }
}

/// Reads the items and the tables side by side, and reports all that are faulty together.
fn load(manifest: &Manifest, catalog: &dyn Catalog, threads: usize) -> Result<(Items, Vec<Source>)> {
    let next = AtomicUsize::new(0);
    let load_tables = || {
        let tickets = std::iter::repeat_with(|| next.fetch_add(1, Relaxed));
        tickets.map_while(|at| Some((at, catalog.source(manifest.tables.get(at)?)))).collect::<Vec<_>>()
    };
    let (items, mut sources) = thread::scope(|scope| {
        let helpers: Vec<_> = (1..threads.min(manifest.tables.len() + 1)).map(|_| scope.spawn(load_tables)).collect();
        let items = catalog
            .read(&manifest.items.table, &manifest.items.fields())
            .map(|table| Items::new(&manifest.items, table));
        let mut sources = load_tables();
        for helper in helpers {
            sources.extend(helper.join().map_err(|_| anyhow!("the host failed while reading a table"))?);
        }
        anyhow::Ok((items, sources))
    })?;
    sources.sort_by_key(|(at, _)| *at);

    let errors = items.as_ref().err().into_iter().chain(sources.iter().filter_map(|(_, source)| source.as_ref().err()));
    let mut problems: Vec<String> = errors.map(|error| format!("{error:#}")).collect();
    problems.dedup();
    ensure!(problems.is_empty(), problems.join("\n"));
    Ok((items?, sources.into_iter().map(|(_, source)| source).collect::<Result<_>>()?))
}
