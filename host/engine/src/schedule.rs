//! Spreads batches over threads, and brings their results back into item order.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{self, Receiver, Sender, SyncSender};
use std::sync::{Arc, Mutex};
use std::thread;

use anyhow::{Context, Result};
use pricewright_sandbox::{is_guest_thread, spawn_guest_thread};

use crate::worker::Worker;
use crate::{Results, Run};

/// How far each thread may run ahead of the reader. With the size of a stretch of results, it bounds a run's memory.
const BATCHES_AHEAD: usize = 8;

type Delivery<Piece> = Result<(Results, Piece)>;

/// A batch to calculate, and where its results go, in one or more stretches.
struct Job<Piece> {
    items: Range<usize>,
    results: SyncSender<Delivery<Piece>>,
}

pub(crate) fn in_item_order<Piece: Send>(
    run: &Run,
    render: &(impl Fn(&Results) -> Piece + Sync),
    mut accept: impl FnMut(Results, Piece) -> Result<()>,
) -> Result<()> {
    let threads = run.threads.min(run.item_count().div_ceil(run.batch_size));
    let cancelled = run.cancelled.clone().unwrap_or_default();
    // Starting a thread takes longer than pricing an item.
    if threads <= 1 && is_guest_thread() {
        let mut worker = Worker::new(run, cancelled);
        return batches(run).try_for_each(|mut items| {
            while !items.is_empty() {
                let results = worker.calculate(items.clone())?;
                items.start = results.items().end;
                let piece = render(&results);
                accept(results, piece)?;
            }
            Ok(())
        });
    }
    let (jobs, queue) = mpsc::channel();
    let queue = Arc::new(Mutex::new(queue));
    thread::scope(|scope| {
        for _ in 0..threads {
            let (worker, queue) = (Worker::new(run, cancelled.clone()), queue.clone());
            spawn_guest_thread(scope, move || work(worker, &queue, render))?;
        }
        // Should every worker die, their jobs must go with them, or the reader would wait for ever.
        drop(queue);
        let outcome = collect(run, jobs, threads * BATCHES_AHEAD, accept);
        cancelled.fetch_or(outcome.is_err(), Relaxed);
        outcome
    })
}

fn batches(run: &Run) -> impl Iterator<Item = Range<usize>> {
    let count = run.item_count();
    (0..count).step_by(run.batch_size).map(move |start| start..count.min(start + run.batch_size))
}

fn work<Piece>(mut worker: Worker<'_>, queue: &Mutex<Receiver<Job<Piece>>>, render: impl Fn(&Results) -> Piece) {
    while let Some(job) = queue.lock().ok().and_then(|queue| queue.recv().ok()) {
        let mut items = job.items;
        while !items.is_empty() {
            let delivery = worker.calculate(items.clone()).map(|results| {
                items.start = results.items().end;
                let piece = render(&results);
                (results, piece)
            });
            let failed = delivery.is_err();
            if job.results.send(delivery).is_err() || failed {
                return;
            }
        }
    }
}

fn collect<Piece>(
    run: &Run,
    jobs: Sender<Job<Piece>>,
    ahead: usize,
    mut accept: impl FnMut(Results, Piece) -> Result<()>,
) -> Result<()> {
    let mut batches = batches(run);
    let mut waiting = VecDeque::new();
    loop {
        for items in batches.by_ref().take(ahead - waiting.len()) {
            let (results, deliveries) = mpsc::sync_channel(1);
            waiting.push_back((items.clone(), deliveries));
            // A failed send shows below, after the error that ended the workers.
            let _ = jobs.send(Job { items, results });
        }
        let Some((mut items, deliveries)) = waiting.pop_front() else { return Ok(()) };
        while !items.is_empty() {
            let (results, piece) = deliveries.recv().context("the host failed while calculating")??;
            items.start = results.items().end;
            accept(results, piece)?;
        }
    }
}
