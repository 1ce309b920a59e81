//! Some of a run's items, with all that another process needs in order to give the same results for them.

use std::ops::Range;
use std::sync::Arc;

use anyhow::{Result, ensure};
use pricewright_store::Catalog;
use pricewright_values::packed::Packed;
use serde::{Deserialize, Serialize};

use crate::{Failure, FailureKind, Limit, Logic, Notes, Overrides, Part, Results, Run, RunOptions, Summary, schedule};

/// A portion's results end early at this size.
const FULL_BYTES: usize = 32 << 20;

/// Has a run's items calculated by other processes.
pub trait Elsewhere: Send + Sync {
    /// `accept` gets the results of all items, in their order.
    fn calculate(&self, run: &Run, accept: &mut dyn FnMut(Results) -> Result<()>) -> Result<()>;
}

#[derive(Serialize, Deserialize)]
pub struct Portion {
    /// Its first item's position in the run, and among all pages.
    first: [usize; 2],
    items: Packed,
    /// Two items with one key can be in different portions.
    objections: Vec<(usize, String)>,
    overrides: Overrides,
}

impl Run {
    pub fn portion(&self, items: Range<usize>) -> Portion {
        let (plan, mut overrides) = (&self.plan, Overrides::default());
        for (supervisor, item) in plan.supervisor.iter().flat_map(|own| items.clone().map(move |item| (own, item))) {
            let own =
                Vec::from_iter((0..plan.budgets.len()).filter_map(|at| Some((at, supervisor.override_of(item, at)?))));
            overrides.0.extend((!own.is_empty()).then_some((item - items.start, own)));
        }
        Portion {
            first: [items.start, plan.part.earlier.items + items.start],
            objections: items
                .clone()
                .filter_map(|item| Some((item - items.start, plan.items.objection(item)?)))
                .collect(),
            items: Packed(plan.items.some(items)),
            overrides,
        }
    }

    /// For items that could not be calculated at all.
    pub fn failed(&self, items: Range<usize>, message: &str) -> Results {
        let mut results = Results::new(items.clone(), self.plan.budgets.len());
        let notes =
            || Notes { failure: Some(Failure::new(FailureKind::Panic, message.to_owned())), ..Notes::default() };
        items.for_each(|_| results.finish_item(0, &mut notes()));
        results
    }

    pub fn batch_size(&self) -> usize {
        self.batch_size
    }

    pub fn is_cancelled(&self) -> bool {
        self.cancelled.as_ref().is_some_and(|flag| flag.load(std::sync::atomic::Ordering::Relaxed))
    }
}

impl Portion {
    /// The results of its first items, and of at least one. They end early where they are large, or where the run must stop.
    pub fn calculate(self, logic: Arc<Logic>, catalog: Arc<dyn Catalog>, options: RunOptions) -> Result<Vec<Results>> {
        let Self { first: [in_run, among_pages], items: Packed(items), objections, overrides } = self;
        let options = RunOptions {
            batch_size: options.batch_size.min(items.len().div_ceil(options.threads)).max(1),
            part: Some(Part { earlier: Summary { items: among_pages, ..Summary::default() }, total: usize::MAX }),
            supervisor: (!overrides.0.is_empty()).then(|| Arc::new(overrides) as _),
            items: Some(items),
            objections,
            ..options
        };
        let (run, mut all, mut summary, mut bytes) =
            (Run::prepare(logic, catalog, options)?, Vec::new(), Summary::default(), 0);
        let mut is_enough = false;
        let outcome = schedule::in_item_order(&run, &|_| (), |mut results, ()| {
            results.iter().for_each(|item| summary.count(item.notes));
            (results.first, bytes) = (results.first + in_run, bytes + results.all_bytes());
            all.push(results);
            is_enough = bytes >= FULL_BYTES || summary.broken_limits >= run.plan.limits[Limit::BrokenLimits];
            ensure!(!is_enough, "it has enough");
            Ok(())
        });
        run.plan.check_no_outage()?;
        if is_enough { Ok(all) } else { outcome.map(|()| all) }
    }
}
