//! Calculation only, on one thread and on two: the engine against plain Rust.

use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use pricewright_engine::RunOptions;
use pricewright_values::Decimal;
use serde_json::{Value, json};

use crate::plain::Plain;
use crate::{Subject, TARGET_DATE, total_of};

const ROUNDS: usize = 30;
/// No round starts later.
const PATIENCE: Duration = Duration::from_secs(30);

fn plain_total(plain: &impl Plain, threads: usize) -> Decimal {
    let share = plain.len().div_ceil(threads);
    thread::scope(|scope| {
        let start = |nth: usize| scope.spawn(move || plain.total(nth * share..plain.len().min((nth + 1) * share)));
        (0..threads).map(start).collect::<Vec<_>>().into_iter().filter_map(|thread| thread.join().ok()).sum()
    })
}

/// The best of each, taken in turns so that all four meet the same machine.
pub fn compare(subject: &Subject, element: &str, plain: &impl Plain) -> Result<Value> {
    let prepared = |threads| subject.prepare(RunOptions { threads, ..RunOptions::new(TARGET_DATE) });
    let (one, two, expected) = (prepared(1)?, prepared(2)?, plain_total(plain, 1));
    let contenders: [&dyn Fn() -> Result<Decimal>; 4] =
        [&|| total_of(&one, element), &|| total_of(&two, element), &|| Ok(plain_total(plain, 1)), &|| {
            Ok(plain_total(plain, 2))
        }];
    let mut best = [f64::MAX; 4];
    let first = Instant::now();
    for _ in (0..ROUNDS).take_while(|_| first.elapsed() < PATIENCE) {
        for (contender, best) in contenders.iter().zip(&mut best) {
            let started = Instant::now();
            let total = contender()?;
            *best = best.min(started.elapsed().as_secs_f64() * 1e6 / plain.len() as f64);
            ensure!(total == expected, "{element} adds up to {total}, and in plain Rust to {expected}");
        }
    }
    let fuel = one.execute(|_| (), |_, ()| Ok(()))?.fuel / plain.len() as u64;
    let [ours_one, ours_two, plain_one, plain_two] = best;
    Ok(json!({
        "ours_one": ours_one, "ours_two": ours_two, "plain_one": plain_one, "plain_two": plain_two,
        "fuel": fuel, "total": expected.to_string(),
    }))
}
