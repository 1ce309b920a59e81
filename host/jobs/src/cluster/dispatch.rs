//! A run's side of distributing it: keeps some batches in the queue, and takes their results in item order.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;
use std::thread::sleep;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail, ensure};
use pricewright_engine::{Elsewhere, Logic, Results, Run, RunOptions, Tape};
use pricewright_store::workspace::{Refusal, Task, Tenant};
use pricewright_values::{Table, wording};

use super::order::{Order, Reply};
use super::queue::Queue;
use crate::Session;

/// In the queue or done, and not yet taken. It bounds what a run stores, and how many workers it keeps busy.
const BATCHES_AHEAD: usize = 128;
/// A worker's batch is so many of a thread's, unless the run would then have too few.
const THREAD_BATCHES: usize = 5;
const LEAST_BATCHES: usize = 32;
/// The queue may have lost a batch, so those that it should have are posted again after so long a wait.
const BETWEEN_CHECKS: Duration = Duration::from_secs(5);
const SILENCE_FOR_WARNING: Duration = Duration::from_secs(15);
const LONGEST_OUTAGE: Duration = Duration::from_secs(600);

struct Dispatch {
    queue: Arc<Queue>,
    tenant: Tenant,
    order: Order,
}

impl Session {
    /// The options, with the workers in place of its threads if the run is for them. `tables` are the list's own.
    pub(crate) fn distributed(
        &self,
        logic: &Logic,
        options: RunOptions,
        tables: &[(String, Arc<Table>)],
    ) -> Result<RunOptions> {
        let is_watched = options.witness.is_some() || !matches!(options.context.tape, Tape::Off);
        let queue = self.runner.cluster.queue.clone().filter(|_| options.context.about.is_distributed && !is_watched);
        let Some((queue, name)) = queue.zip(logic.deployed_as.clone()) else { return Ok(options) };
        let (tenant, order) = (self.view()?.tenant().clone(), Order::of(self, name, &options, tables)?);
        Ok(RunOptions { elsewhere: Some(Arc::new(Dispatch { queue, tenant, order })), ..options })
    }
}

struct Underway<'a> {
    dispatch: &'a Dispatch,
    run: &'a Run,
    task: Task,
    waiting: VecDeque<Range<usize>>,
    /// Until the queue is back, batches are only stored.
    is_queue_down: bool,
    checked: Instant,
}

impl Dispatch {
    /// Waits out an outage of the database.
    fn patiently<T>(&self, run: &Run, step: impl Fn() -> Result<T>) -> Result<T> {
        let (started, mut has_failed) = (Instant::now(), false);
        loop {
            ensure!(!run.is_cancelled(), "it was cancelled");
            match self.tenant.workspace().renew_pins().and_then(|()| step()) {
                Err(error) if Refusal::is_outage(&error) && started.elapsed() < LONGEST_OUTAGE => {
                    if !std::mem::replace(&mut has_failed, true) {
                        (self.queue.warn)(&format!("a distributed run waits: {error:#}"));
                    }
                    sleep(Duration::from_millis(200));
                }
                outcome => return outcome,
            }
        }
    }
}

impl Underway<'_> {
    fn add(&mut self, items: &Range<usize>) -> Result<()> {
        let (first, portion) = (items.start as i64, serde_json::to_vec(&self.run.portion(items.clone()))?);
        self.dispatch.patiently(self.run, || self.task.add_batch(first, &portion))?;
        if !self.is_queue_down {
            self.post([first].into_iter(), false);
        }
        Ok(())
    }

    fn post(&mut self, mut batches: impl Iterator<Item = i64>, checks_stream: bool) {
        let (queue, workspace) = (&self.dispatch.queue, self.dispatch.tenant.workspace());
        let stream = if checks_stream { queue.stream(workspace).map(drop) } else { Ok(()) };
        let outcome = stream.and_then(|()| batches.try_for_each(|first| queue.post(workspace, self.task.id, first)));
        if let (Err(error), false) = (&outcome, self.is_queue_down) {
            (queue.warn)(&format!("a distributed run waits: {error:#}"));
        }
        self.is_queue_down = outcome.is_err();
    }

    fn check(&mut self) -> Result<()> {
        let stored = self.dispatch.patiently(self.run, || self.task.touch())?;
        let is_whole = self.waiting.iter().all(|items| stored.iter().any(|own| own.0 == items.start as i64));
        ensure!(is_whole, Refusal::Outage("the database has lost a batch of the run; try again".to_owned()));
        self.post(stored.into_iter().filter(|(_, is_done)| !is_done).map(|own| own.0), true);
        self.checked = Instant::now();
        Ok(())
    }

    fn reply(&mut self, first: i64) -> Result<Reply> {
        let (started, mut has_warned) = (Instant::now(), false);
        loop {
            if self.checked.elapsed() > if self.is_queue_down { BETWEEN_CHECKS / 5 } else { BETWEEN_CHECKS } {
                self.check()?;
            }
            if let Some(reply) = self.dispatch.patiently(self.run, || self.task.results(first))? {
                self.dispatch.patiently(self.run, || self.task.forget_batch(first))?;
                return serde_json::from_slice(&reply).context("a worker's results are damaged");
            }
            if started.elapsed() > SILENCE_FOR_WARNING && !std::mem::replace(&mut has_warned, true) {
                let advice = "it needs a `pricewright worker` of this version, on this workspace and queue";
                (self.dispatch.queue.warn)(&format!("a distributed run has had no results for 15 s; {advice}"));
            }
            sleep((started.elapsed() / 2).clamp(Duration::from_millis(2), Duration::from_millis(50)));
        }
    }
}

impl Elsewhere for Dispatch {
    fn calculate(&self, run: &Run, accept: &mut dyn FnMut(Results) -> Result<()>) -> Result<()> {
        // Only a queue that this process has never reached is refused. Any other outage is waited out.
        self.queue.context()?;
        let (order, count) = (serde_json::to_vec(&self.order)?, run.item_count());
        let (task, checked) = (self.patiently(run, || self.tenant.start_task(&order))?, Instant::now());
        drop(order);
        let size = (count / LEAST_BATCHES).clamp(1, THREAD_BATCHES * run.batch_size());
        let mut batches = (0..count).step_by(size).map(|start| start..count.min(start + size));
        let mut underway =
            Underway { dispatch: self, run, task, waiting: VecDeque::new(), is_queue_down: false, checked };
        underway.post(std::iter::empty(), true);
        loop {
            for items in batches.by_ref().take(BATCHES_AHEAD - underway.waiting.len()) {
                underway.add(&items)?;
                underway.waiting.push_back(items);
            }
            let Some(mut items) = underway.waiting.front().cloned() else { return Ok(()) };
            let stretches = match underway.reply(items.start as i64)? {
                Reply::Results(stretches) => stretches,
                Reply::Error(message) => bail!(message),
                Reply::Lethal(workers) => {
                    let (ends, count) = (
                        [items.start, items.end - 1].map(|own| run.describe_item(own)),
                        wording::count(items.len(), "item"),
                    );
                    let message = format!(
                        "{workers} workers were lost on its batch of {count}, from {} to {}; see their logs, and check their memory",
                        ends[0], ends[1]
                    );
                    vec![run.failed(items.clone(), &message)]
                }
            };
            underway.waiting.pop_front();
            for results in stretches {
                ensure!(
                    results.items().start == items.start && results.items().end <= items.end,
                    "a worker's results are damaged"
                );
                items.start = results.items().end;
                accept(results)?;
            }
            if !items.is_empty() {
                underway.add(&items)?;
                underway.waiting.push_front(items);
            }
        }
    }
}
