//! Calculates batches from the queue, one at a time, so that a batch which kills the process takes no other with it.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow};
use pricewright_engine::{DEFAULT_BATCH_SIZE, Engine, Limits};
use pricewright_store::network::runtime;
use pricewright_store::workspace::{Refusal, Workspace};
use tokio::signal::unix::{SignalKind, signal};

use super::Cluster;
use super::order::{Opened, Order, Reply};
use super::queue::{Claim, Queue};
use crate::Runner;

/// A batch that so many workers have taken without finishing is given up.
const MOST_DELIVERIES: i64 = 5;
const TICK: Duration = Duration::from_millis(100);
/// A process that stood still for so long may have run into timeouts that are not the logic's.
const STALL: Duration = Duration::from_millis(700);
const MOST_REPEATS_FOR_STALLS: usize = 3;
const AFTER_OUTAGE: Duration = Duration::from_millis(500);
const MOST_OPEN_ORDERS: usize = 8;

pub struct Worker {
    pub workspace: Workspace,
    pub cluster: Cluster,
    pub threads: usize,
    /// How long a batch stays with a worker that has fallen silent.
    pub lease: Duration,
    /// Each run brings its own limits.
    pub engine: fn(usize, &Limits) -> Result<Engine>,
}

#[derive(Default)]
struct Memory {
    runner: Option<Arc<Runner>>,
    /// By their tasks, the latest first.
    orders: VecDeque<(i64, Opened)>,
}

fn stopping() -> Result<Arc<AtomicBool>> {
    let (flag, _entered) = (Arc::<AtomicBool>::default(), runtime()?.enter());
    for kind in [SignalKind::terminate(), SignalKind::interrupt()] {
        let (mut signals, flag) = (signal(kind)?, flag.clone());
        tokio::spawn(async move {
            signals.recv().await;
            flag.store(true, Relaxed);
        });
    }
    Ok(flag)
}

impl Worker {
    /// Until SIGTERM or Ctrl-C, and the end of the batch at hand. Returns how many batches it has finished.
    pub fn work(&self, announce: impl FnOnce(&str)) -> Result<usize> {
        let queue = self.cluster.queue.as_deref().context("a worker needs a queue; name one with --nats")?;
        let (is_stopping, mut memory, mut finished) = (stopping()?, Memory::default(), 0);
        let (mut consumer, mut is_down) = (Some(queue.consumer(&self.workspace, self.lease)?), false);
        announce(&queue.name);
        while !is_stopping.load(Relaxed) {
            let own = consumer.take().map_or_else(|| queue.consumer(&self.workspace, self.lease), Ok);
            let claim = own.and_then(|own| queue.claim(&own).inspect(|_| consumer = Some(own)));
            match (&claim, std::mem::replace(&mut is_down, claim.is_err())) {
                (Err(error), false) => (queue.warn)(&format!("{error:#}")),
                (Ok(_), true) => (queue.warn)(&format!("{} is back", queue.name)),
                _ => {}
            }
            match claim {
                Ok(Some(claim)) => finished += usize::from(self.carry_out(queue, claim, &mut memory, &is_stopping)?),
                // Their pins would keep old versions from being pruned.
                Ok(None) => memory.orders.retain(|(task, _)| self.workspace.has_task(*task).unwrap_or(true)),
                Err(_) => thread::sleep(AFTER_OUTAGE),
            }
        }
        Ok(finished)
    }

    /// It keeps the lease through an outage of the database, which is not the batch's fault. True if its results are stored.
    fn carry_out(&self, queue: &Queue, claim: Claim, memory: &mut Memory, is_stopping: &AtomicBool) -> Result<bool> {
        let (mut stalls, mut has_warned) = (0, false);
        while !is_stopping.load(Relaxed) {
            let (reply, has_stalled) =
                self.keeping_lease(queue, &claim, |cancelled| self.reply(&claim, memory, cancelled));
            stalls += usize::from(has_stalled);
            let reply = match reply {
                Ok(Some(_)) if has_stalled && stalls <= MOST_REPEATS_FOR_STALLS => continue,
                Err(error) if !Refusal::is_outage(&error) => Ok(Some(Reply::Error(format!("on a worker: {error:#}")))),
                other => other,
            };
            let store =
                |reply: Reply| self.workspace.finish_batch(claim.task, claim.first, &serde_json::to_vec(&reply)?);
            match reply.and_then(|reply| reply.map_or(Ok(false), store)) {
                Ok(is_stored) => {
                    queue.settle(claim);
                    return Ok(is_stored);
                }
                Err(error) if !Refusal::is_outage(&error) => return Err(error),
                Err(error) if !std::mem::replace(&mut has_warned, true) => (queue.warn)(&format!("{error:#}")),
                Err(_) => {}
            }
            queue.prolong(&claim);
            thread::sleep(AFTER_OUTAGE.min(self.lease / 4));
        }
        Ok(false)
    }

    /// Cancels the work if its run ends. Also returns whether the process has stood still meanwhile.
    fn keeping_lease<T: Send>(
        &self,
        queue: &Queue,
        claim: &Claim,
        work: impl FnOnce(Arc<AtomicBool>) -> Result<T> + Send,
    ) -> (Result<T>, bool) {
        let (cancelled, (sender, outcome)) = (Arc::<AtomicBool>::default(), mpsc::channel());
        let (own, mut prolonged, mut has_stalled) = (cancelled.clone(), Instant::now(), false);
        thread::scope(|scope| {
            scope.spawn(move || sender.send(work(own)).is_ok());
            // On a thread of its own, since a slow database must not cost the lease.
            let ((_watching, end), cancelled, task) = (mpsc::channel::<()>(), &cancelled, claim.task);
            scope.spawn(move || {
                while end.recv_timeout(Duration::from_secs(1)) == Err(RecvTimeoutError::Timeout) {
                    cancelled.fetch_or(matches!(self.workspace.has_task(task), Ok(false)), Relaxed);
                }
            });
            loop {
                let started = Instant::now();
                if prolonged.elapsed() > (self.lease / 4).min(Duration::from_secs(1)) {
                    queue.prolong(claim);
                    prolonged = started;
                }
                let received = outcome.recv_timeout(TICK);
                has_stalled |= started.elapsed() > STALL;
                match received {
                    Ok(outcome) => return (outcome, has_stalled),
                    Err(RecvTimeoutError::Disconnected) => return (Err(anyhow!("the worker failed")), false),
                    Err(RecvTimeoutError::Timeout) => {}
                }
            }
        })
    }

    /// None if the batch is done already, or if its run has ended.
    fn reply(&self, claim: &Claim, memory: &mut Memory, cancelled: Arc<AtomicBool>) -> Result<Option<Reply>> {
        self.workspace.renew_pins()?;
        let Some(portion) = self.workspace.open_batch(claim.task, claim.first)? else { return Ok(None) };
        if claim.deliveries > MOST_DELIVERIES {
            return Ok(Some(Reply::Lethal(MOST_DELIVERIES)));
        }
        let known = memory.orders.iter().position(|own| own.0 == claim.task).and_then(|at| memory.orders.remove(at));
        let opened = known.map_or_else(|| self.open(claim.task, memory), |own| Ok(own.1))?;
        let results = opened.calculate(serde_json::from_slice(&portion)?, cancelled);
        memory.orders.truncate(MOST_OPEN_ORDERS - 1);
        memory.orders.push_front((claim.task, opened));
        Ok(Some(Reply::Results(results?)))
    }

    fn open(&self, task: i64, memory: &mut Memory) -> Result<Opened> {
        let (order, mut limits): (Order, _) =
            (serde_json::from_slice(&self.workspace.order_of(task)?)?, Limits::default());
        order.limits.iter().try_for_each(|(name, amount)| limits.set(name, amount))?;
        let runner = match memory.runner.take().filter(|own| own.limits.changed() == order.limits) {
            Some(runner) => runner,
            None => Runner::new((self.engine)(self.threads, &limits)?, limits, self.threads, DEFAULT_BATCH_SIZE)
                .in_cluster(self.cluster.clone()),
        };
        order.open(&self.workspace, memory.runner.insert(runner))
    }
}
