//! One logic over some items, at a target date, on one view of the data.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, LazyLock, Mutex};
use std::thread;

use anyhow::{Result, anyhow, bail, ensure};
use pricewright_sandbox::{Budget, World};
use pricewright_store::workspace::{Drafts, Queries, Refusal};
use pricewright_store::{Catalog, Probe, Source};
use pricewright_values::{Cell, Date, Table, Value, key_of, wording};

use crate::api::Remembered;
use crate::inputs::Answers;
use crate::items::Items;
use crate::{
    Carried, Context, Elsewhere, Limit, Limits, Logic, Manifest, ONCE, Operation, Question, Results, Summary,
    Supervisor, Witness, inputs, lock, schedule,
};

pub const DEFAULT_BATCH_SIZE: usize = 200;
const MOST_BATCH_SIZE: usize = 10_000;

/// Follows a run for whoever pays for it, or waits for it.
pub trait Meter: Send + Sync {
    /// After each stretch of results. It may take its time, to slow the run down.
    fn count(&self, items: usize, fuel: u64);

    /// A new one for each run's [`RunOptions::cancelled`].
    fn cancelled(&self) -> Arc<AtomicBool>;
}

/// For a run whose items are a page of many. It goes on from the counts of the pages before it.
#[derive(Clone)]
pub struct Part {
    pub earlier: Summary,
    /// The items of all pages.
    pub total: usize,
}

pub struct RunOptions {
    pub target_date: Date,
    /// Names and values as the user typed them.
    pub inputs: Vec<(String, String)>,
    /// In place of `inputs`, one for each of `items`.
    pub answers: Option<Vec<Arc<Answers>>>,
    pub threads: usize,
    pub batch_size: usize,
    pub limits: Limits,
    pub supervisor: Option<Arc<dyn Supervisor>>,
    pub witness: Option<Arc<dyn Witness>>,
    pub context: Arc<Context>,
    /// With the columns of the manifest's `items.fields()`. By default, all rows of that table.
    pub items: Option<Table>,
    /// As an earlier pass left it.
    pub carried: Option<Arc<str>>,
    /// Caps every element's fuel.
    pub most_fuel: u64,
    /// Once it is set, the run stops within a tick. A run that fails may set it too.
    pub cancelled: Option<Arc<AtomicBool>>,
    pub meter: Option<Arc<dyn Meter>>,
    pub part: Option<Part>,
    /// In place of its own threads.
    pub elsewhere: Option<Arc<dyn Elsewhere>>,
    /// Items that fail at once, and why.
    pub objections: Vec<(usize, String)>,
    /// Those of an earlier run of the logic on the same catalog, so that no table is copied again.
    pub queries: Option<Arc<Queries>>,
}

impl RunOptions {
    pub fn new(target_date: Date) -> Self {
        static BARE: LazyLock<Arc<Context>> = LazyLock::new(Arc::default);
        Self {
            target_date,
            inputs: Vec::new(),
            answers: None,
            threads: 1,
            batch_size: DEFAULT_BATCH_SIZE,
            limits: Limits::default(),
            supervisor: None,
            witness: None,
            context: BARE.clone(),
            items: None,
            carried: None,
            most_fuel: u64::MAX,
            cancelled: None,
            meter: None,
            part: None,
            elsewhere: None,
            objections: Vec::new(),
            queries: None,
        }
    }
}

pub struct Run {
    pub(crate) plan: Arc<Plan>,
    pub(crate) threads: usize,
    pub(crate) batch_size: usize,
    pub(crate) cancelled: Option<Arc<AtomicBool>>,
    pub(crate) meter: Option<Arc<dyn Meter>>,
    elsewhere: Option<Arc<dyn Elsewhere>>,
}

/// All that the instances of a run share.
pub(crate) struct Plan {
    pub logic: Arc<Logic>,
    /// Of each element.
    pub budgets: Vec<Budget>,
    pub batch_budget: Budget,
    pub items: Items,
    /// Of each table of the manifest.
    pub sources: Vec<Source>,
    pub queries: Arc<Queries>,
    /// The catalog, with its count from before the run.
    outages: (Arc<dyn Catalog>, u64),
    /// In a call of another logic, which can have another catalog.
    pub has_met_outage: AtomicBool,
    pub remembered: Mutex<Remembered>,
    pub inputs: Answers,
    pub context: Arc<Context>,
    /// As the last successful item left it.
    pub carried: Mutex<Option<Arc<str>>>,
    /// The one in progress, in a costing.
    pub operation: Mutex<Option<Arc<dyn Operation>>>,
    pub target_date: Date,
    pub limits: Arc<Limits>,
    pub supervisor: Option<Arc<dyn Supervisor>>,
    pub witness: Option<Arc<dyn Witness>>,
    /// Whether it has either.
    pub is_attended: bool,
    midnight_seconds: u64,
    pub part: Part,
}

impl Plan {
    /// A logic may have fallen back on something else, so none of its results can be trusted.
    pub fn check_no_outage(&self) -> Result<()> {
        let (catalog, before) = &self.outages;
        let complaint =
            || "the database was out of reach during the run, so nothing of it counts; try again".to_owned();
        ensure!(catalog.outages() == *before && !self.has_met_outage.load(Relaxed), Refusal::Outage(complaint()));
        Ok(())
    }

    pub fn operation(&self) -> Option<Arc<dyn Operation>> {
        lock(&self.operation).clone()
    }

    pub fn describe_item(&self, item: usize) -> String {
        if let Some(operation) = self.operation() {
            return operation.describe();
        }
        let cells = self.items.key(item).map(|cell| wording::shortened(&cell.to_string()).into_owned());
        let parts = self.logic.manifest.key_names().into_iter().zip(cells);
        parts.map(|(name, cell)| format!("{name} {cell}")).collect::<Vec<_>>().join(", ")
    }

    /// Only a logic that writes has them to itself, on its one thread.
    pub fn own_drafts(&self) -> Option<&Mutex<Drafts>> {
        self.context.drafts.as_deref().filter(|_| !self.logic.manifest.writes.is_empty())
    }

    /// Time and chance as a guest with WASI sees them, the same for an item in every run.
    #[inline]
    pub fn world(&self, item: usize) -> World {
        let item = self.part.earlier.items + item;
        let seed = (self.midnight_seconds / 86_400) << 40 | item as u64;
        World { seed, wall_seconds: self.midnight_seconds, monotonic_nanos: (item as u64).wrapping_mul(1_000_000_000) }
    }
}

impl Run {
    /// Loads the tables and holds them and the inputs against the manifest. No item is calculated yet.
    pub fn prepare(logic: Arc<Logic>, catalog: Arc<dyn Catalog>, options: RunOptions) -> Result<Self> {
        let RunOptions {
            target_date,
            inputs,
            answers,
            threads,
            batch_size,
            limits,
            supervisor,
            witness,
            context,
            items,
            carried,
            most_fuel,
            cancelled,
            meter,
            part,
            elsewhere,
            objections,
            queries,
        } = options;
        ensure!((1..=MOST_BATCH_SIZE).contains(&batch_size), "a batch has 1 to {MOST_BATCH_SIZE} items");
        let manifest = &logic.manifest;
        let capped = |budget: Budget| Budget { fuel: budget.fuel.min(most_fuel), ..budget };
        let budgets =
            manifest.elements.iter().map(|element| element.budget(&limits).map(capped)).collect::<Result<_>>()?;
        let batch_fuel =
            manifest.elements.iter().filter_map(|element| element.fuel).fold(limits[Limit::BatchFuel], u64::max);
        let outages = (catalog.clone(), catalog.outages());
        let queries = queries.unwrap_or_else(|| Arc::new(Queries::new(catalog.clone(), manifest.queried.clone())));
        let inputs = match answers {
            Some(each) => {
                ensure!(items.as_ref().map(Table::len) == Some(each.len()), "the answers are not the items'");
                Answers::joined(&manifest.inputs, &each)?
            }
            None => inputs::resolve(&manifest.inputs, &inputs, &queries)?,
        };
        let (mut items, sources) = load(manifest, &*catalog, &queries, items, context.allows_twins, threads)?;
        items.objections.extend(objections);
        let changes_state = manifest.carried == Some(Carried::Changes);
        ensure!(
            !(changes_state && context.about.is_distributed),
            "the logic changes its carried state from item to item, so it cannot be distributed"
        );

        let plan = Plan {
            part: part.unwrap_or_else(|| Part { earlier: Summary::default(), total: items.len() }),
            is_attended: supervisor.is_some() || witness.is_some(),
            logic,
            budgets,
            batch_budget: capped(Budget { fuel: batch_fuel, timeout: limits.duration(Limit::StartupTimeout) }),
            queries,
            outages,
            has_met_outage: AtomicBool::new(false),
            remembered: Mutex::default(),
            operation: Mutex::new(context.operation.clone()),
            context,
            carried: Mutex::new(carried),
            items,
            sources,
            inputs,
            target_date,
            limits: Arc::new(limits),
            supervisor,
            witness,
            midnight_seconds: target_date.duration_since(Date::constant(1970, 1, 1)).as_secs().try_into().unwrap_or(0),
        };
        let threads =
            if changes_state || plan.own_drafts().is_some() || plan.witness.is_some() { 1 } else { threads.max(1) };
        Ok(Self { plan: Arc::new(plan), threads, batch_size, cancelled, meter, elsewhere })
    }

    /// As the last successful item left it.
    pub fn carried(&self) -> Option<Arc<str>> {
        lock(&self.plan.carried).clone()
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

    /// How many items are done with these results, and how many there are.
    pub fn progress(&self, results: &Results) -> [usize; 2] {
        [self.plan.part.earlier.items + results.items().end, self.plan.part.total]
    }

    /// The values under [`Manifest::key_names`].
    #[inline]
    pub fn key(&self, item: usize) -> impl Iterator<Item = Cell<'_>> {
        self.plan.items.key(item)
    }

    /// The key as it stands in a message.
    pub fn describe_item(&self, item: usize) -> String {
        self.plan.describe_item(item)
    }

    /// Calculates all items. `render` is called on the workers' threads, in any order; `accept` is
    /// called on this thread, in item order, with what `render` made of the same results.
    pub fn execute<Piece: Send>(
        &self,
        render: impl Fn(&Results) -> Piece + Sync,
        mut accept: impl FnMut(&Results, Piece) -> Result<()>,
    ) -> Result<Summary> {
        let limits = &self.plan.limits;
        let mut summary = self.plan.part.earlier.clone();
        // Those of earlier pages are no longer held.
        (summary.result_bytes, summary.effect_bytes) = (0, 0);
        let mut take = |mut results: Results, piece| {
            self.plan.check_no_outage()?;
            self.meter.iter().for_each(|meter| meter.count(results.items().len(), results.fuel));
            summary.add(&mut results, limits[Limit::RunLog]);
            if summary.result_bytes > limits[Limit::RunResults] {
                bail!("the run stopped because its results are too large: {}", limits.advice(Limit::RunResults));
            }
            if summary.effect_bytes > limits[Limit::RunWrites] {
                bail!("the run stopped because it writes and sends too much: {}", limits.advice(Limit::RunWrites));
            }
            accept(&results, piece)?;
            if summary.broken_limits >= limits[Limit::BrokenLimits] && summary.items < self.plan.part.total {
                bail!(self.describe_stop(&summary, &results));
            }
            Ok(())
        };
        match &self.elsewhere {
            None => schedule::in_item_order(self, &render, take)?,
            Some(elsewhere) => elsewhere.calculate(self, &mut |results| {
                let piece = render(&results);
                take(results, piece)
            })?,
        }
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
            wording::grouped(self.plan.part.total as u64),
            wording::count(summary.broken_limits as usize, "item"),
            self.plan.limits.advice(Limit::BrokenLimits),
            results.iter().last().and_then(describe).unwrap_or_default(),
        )
    }
}

impl Manifest {
    /// Whether it declares that it reads the table.
    pub fn reads(&self, table: &str) -> bool {
        let read = self.tables.iter().chain(&self.queried).map(|layout| &layout.table);
        read.chain(self.inputs.iter().flat_map(|input| &input.table)).any(|own| own == table)
    }

    /// Fails as a run would if the tables lack something that the logic reads.
    pub fn check_against(&self, catalog: Arc<dyn Catalog>, items: Table) -> Result<()> {
        load(self, &*catalog, &Queries::new(catalog.clone(), self.queried.clone()), Some(items), false, 1).map(drop)
    }

    pub fn read_items(&self, catalog: &dyn Catalog) -> Result<Table> {
        if self.items.table != ONCE {
            return catalog.read(&self.items.table, &self.items.fields());
        }
        let mut once = Table::with_columns(ONCE, &[]);
        once.origin.row_numbers.push(1);
        once.project(&self.items.fields())
    }

    /// For items that have answers of their own.
    pub fn answers_of_each(&self, each: &[Vec<(String, String)>], queries: &Queries) -> Vec<Result<Arc<Answers>>> {
        inputs::resolve_each(&self.inputs, each, queries)
    }

    /// The form for the inputs, given some answers.
    pub fn questions<'a>(&'a self, given: &'a [(String, String)], queries: &'a Queries) -> Result<Vec<Question<'a>>> {
        inputs::questions(&self.inputs, given, queries)
    }
}

impl Logic {
    /// For each key, the one row of the items' table that has it, with the columns of the items' `fields`.
    pub fn find_items(
        &self,
        catalog: &dyn Catalog,
        keys: &[Vec<Value>],
        cancelled: &Arc<AtomicBool>,
    ) -> Result<Vec<Result<Table>>> {
        let items = &self.whole_items;
        let snapshot = match catalog.source(items)? {
            Source::Whole(snapshot) => snapshot,
            Source::Fetched(fetch) => Arc::new(fetch.rows_of(keys, cancelled)?),
        };
        let find = |key: &Vec<Value>| {
            let (cells, mut rows) = (|| key.iter().map(Value::cell), Vec::new());
            snapshot.find(Probe { key: &key_of(cells()), day: None, amount: None }, &mut rows);
            ensure!(
                rows.len() == 1,
                "{} has {} for {}",
                items.table,
                wording::count(rows.len(), "row"),
                wording::key(&items.key, cells())
            );
            Ok(snapshot.rows().gather(&rows))
        };
        Ok(keys.iter().map(find).collect())
    }
}

/// Reads the items and the tables side by side, and reports all that are faulty together.
fn load(
    manifest: &Manifest,
    catalog: &dyn Catalog,
    queries: &Queries,
    items: Option<Table>,
    allows_twins: bool,
    threads: usize,
) -> Result<(Items, Vec<Source>)> {
    let next = AtomicUsize::new(0);
    let load_tables = || {
        let tickets = std::iter::repeat_with(|| next.fetch_add(1, Relaxed));
        tickets.map_while(|at| Some((at, catalog.source(manifest.tables.get(at)?)))).collect::<Vec<_>>()
    };
    let (items, mut sources) = thread::scope(|scope| {
        let helpers: Vec<_> = (1..threads.min(manifest.tables.len() + 1)).map(|_| scope.spawn(load_tables)).collect();
        let items = items
            .map_or_else(|| manifest.read_items(catalog), Ok)
            .map(|table| Items::new(&manifest.items, table, allows_twins));
        let mut sources = load_tables();
        for helper in helpers {
            sources.extend(helper.join().map_err(|_| anyhow!("the host failed while reading a table"))?);
        }
        anyhow::Ok((items, sources))
    })?;
    sources.sort_by_key(|(at, _)| *at);

    let errors = items.as_ref().err().into_iter().chain(sources.iter().filter_map(|(_, source)| source.as_ref().err()));
    let unready = Vec::from_iter(manifest.queried.iter().filter_map(|layout| queries.prepare(layout).err()));
    let errors = errors.chain(&unready);
    if let Some(outage) = errors.clone().find(|error| Refusal::is_outage(error)) {
        return Err(Refusal::shared(outage));
    }
    let mut problems: Vec<String> = errors.map(|error| format!("{error:#}")).collect();
    problems.dedup();
    ensure!(problems.is_empty(), problems.join("\n"));
    Ok((items?, sources.into_iter().map(|(_, source)| source).collect::<Result<_>>()?))
}
