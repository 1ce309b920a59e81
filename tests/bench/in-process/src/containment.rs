//! How promptly a timeout fires, and whether traps leak. The subject is `tests/guests/misbehave`.

use std::sync::{Arc, Mutex};
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use pricewright_engine::{Directive, RunOptions, Supervisor};
use serde_json::{Value, json};

use crate::{Subject, TARGET_DATE};

const TIMEOUTS: usize = 25;
const TRAPS: usize = 10_000;
/// Ends a run that has given all that is needed.
const ENOUGH: &str = "enough";

fn options(how: &str) -> Result<RunOptions> {
    let mut options = RunOptions::new(TARGET_DATE);
    options.inputs = vec![("sku".into(), "*".into()), ("how".into(), how.into())];
    options.limits.set("broken-limits", "1000000")?;
    options.limits.set("fuel", "100000000")?;
    Ok(options)
}

/// Remembers when the last element was started.
struct Stopwatch(Mutex<Instant>);

impl Supervisor for Stopwatch {
    fn before(&self, _: usize, _: usize) -> Directive {
        if let Ok(mut started) = self.0.lock() {
            *started = Instant::now();
        }
        Directive::Compute
    }
}

/// From the start of an element that hangs, after one with 900 s, until its failure is handed over.
pub fn timeouts(subject: &Subject) -> Result<Value> {
    let stopwatch = Arc::new(Stopwatch(Mutex::new(Instant::now())));
    let run = subject.prepare(RunOptions { supervisor: Some(stopwatch.clone()), ..options("hang")? })?;
    let deadline =
        run.manifest().elements.iter().find(|element| element.name == "hasty").and_then(|element| element.timeout_ms);
    let (deadline, mut late) = (deadline.context("no timeout")? as f64, Vec::new());
    let outcome = run.execute(
        |_| stopwatch.0.lock().map_or(f64::MAX, |started| started.elapsed().as_secs_f64() * 1e3),
        |results, took| {
            ensure!(results.iter().all(|item| {
                item.notes.failure.as_ref().is_some_and(|failure| failure.message.starts_with("timeout"))
            }));
            late.push(took - deadline);
            ensure!(late.len() < TIMEOUTS, ENOUGH);
            Ok(())
        },
    );
    ensure!(late.len() == TIMEOUTS, "{outcome:?}");
    Ok(json!({ "late_ms": late }))
}

fn resident_mib() -> Result<f64> {
    let status = std::fs::read_to_string("/proc/self/status")?;
    let kib =
        status.lines().find_map(|line| line.strip_prefix("VmRSS:")?.trim().strip_suffix(" kB")?.parse::<f64>().ok());
    Ok(kib.context("no VmRSS")? / 1024.0)
}

/// The resident memory after each tenth of the traps, for a panic and for a stack overflow.
pub fn memory_over_traps(subject: &Subject) -> Result<Value> {
    let series = |how: &str| {
        let (mut traps, mut resident) = (0, Vec::new());
        let outcome = subject.prepare(options(how)?)?.execute(
            |_| (),
            |results, ()| {
                traps += results.iter().filter(|item| item.notes.failure.is_some()).count();
                if traps >= (resident.len() + 1) * TRAPS / 10 {
                    resident.push(resident_mib()?);
                }
                ensure!(traps < TRAPS, ENOUGH);
                Ok(())
            },
        );
        ensure!(traps >= TRAPS, "{outcome:?}");
        Ok(resident)
    };
    Ok(json!({ "panic": series("panic")?, "recurse": series("recurse")? }))
}
