//! Calculates items in one instance, and replaces the instance whenever it is lost.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use anyhow::{Context, Result, bail};
use pricewright_sandbox::{Fault, Instance};

use crate::api::{Calculation, Ending, Host};
use crate::{FailureKind, Results, Run};

/// After a lost instance, batches start this small and double, so that a logic which fails on every
/// item does not fetch a whole batch for each.
const SIZE_AFTER_LOSS: usize = 4;

pub(crate) struct Worker<'a> {
    run: &'a Run,
    cancelled: Arc<AtomicBool>,
    pub instance: Option<Instance<Host>>,
    size: usize,
}

impl<'a> Worker<'a> {
    pub fn new(run: &'a Run, cancelled: Arc<AtomicBool>) -> Self {
        Self { run, cancelled, instance: None, size: run.batch_size }
    }

    /// Calculates the first of the items and as many more as fit. A broken limit ends the stretch,
    /// so that a run can stop at exactly that item.
    pub fn calculate(&mut self, items: Range<usize>) -> Result<Results> {
        let mut results = Results::new(items.clone(), self.run.plan.budgets.len());
        while results.items().end < items.end && !results.is_full() {
            let first = results.items().end;
            let ending;
            let size = if self.run.plan.context.tracks_reads { 1 } else { self.size };
            (results, ending) = self.attempt(first..items.end.min(first + size), results)?;
            self.size = match ending {
                Ending::Done => (self.size * 2).max(SIZE_AFTER_LOSS).min(self.run.batch_size),
                Ending::TryAlone => 1,
                Ending::Failed(_) | Ending::LostAfterwards => SIZE_AFTER_LOSS.min(self.run.batch_size),
            };
            if ending == Ending::Failed(FailureKind::Limit) {
                break;
            }
        }
        Ok(results)
    }

    fn attempt(&mut self, items: Range<usize>, results: Results) -> Result<(Results, Ending)> {
        if self.cancelled.load(Relaxed) {
            bail!(Fault::Cancelled);
        }
        let (plan, logic) = (&self.run.plan, &self.run.plan.logic);
        let alone = self.instance.is_none() && items.len() == 1;
        let mut instance = match self.instance.take() {
            Some(instance) => instance,
            None => logic.code.start(&plan.limits, self.cancelled.clone()).context("the logic cannot run")?,
        };
        if plan.witness.as_ref().is_some_and(|witness| !witness.looks_closely()) {
            instance.sample_with(Host::take_sample);
        }
        let count = items.len() as u32;
        let budget = Calculation::begin(&mut instance.host(), plan.clone(), items, alone, results);
        let outcome = logic.code.calculate(&mut instance, count, budget);
        if let Err(fault @ (Fault::Cancelled | Fault::Busy)) = outcome {
            bail!(fault);
        }
        let (results, ending) = Calculation::end(&mut instance.host(), outcome).context("the host lost a batch")?;
        if ending == Ending::Done && !plan.context.tracks_reads {
            self.instance = Some(instance);
        }
        Ok((results, ending))
    }
}
