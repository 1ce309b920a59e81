//! `pricewright-bench MEASUREMENT COMPONENT FOLDER` prints one measurement as JSON, for `bench.py`.

mod calculation;
mod containment;
mod plain;
mod single_item;
mod workspace;

use std::env;
use std::path::Path;
use std::sync::Arc;

use anyhow::{Result, anyhow, bail};
use pricewright_engine::{Engine, Limits, Logic, Run, RunOptions};
use pricewright_sandbox::{Compiler, Options, on_guest_thread};
use pricewright_store::Folders;
use pricewright_values::{Date, Decimal, Value};

/// As in the command, and for the plain peer too.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

const TARGET_DATE: Date = Date::constant(2026, 1, 1);
const COMPILE: &str = "compile";

struct Subject {
    wasm: Vec<u8>,
    logic: Arc<Logic>,
    folder: String,
}

impl Subject {
    fn files(&self) -> Result<Folders> {
        Folders::open(&[self.folder.clone().into()], Default::default())
    }

    fn prepare(&self, options: RunOptions) -> Result<Run> {
        Run::prepare(self.logic.clone(), Arc::new(self.files()?), options)
    }
}

/// Runs all items and adds up one element, so that each timed run is checked.
fn total_of(run: &Run, element: &str) -> Result<Decimal> {
    let at = run
        .manifest()
        .elements
        .iter()
        .position(|own| own.name == element)
        .ok_or_else(|| anyhow!("no element {element}"))?;
    let amount = |value: &Value| if let Value::Decimal(amount) = value { *amount } else { Decimal::ZERO };
    let mut total = Decimal::ZERO;
    run.execute(
        |results| results.iter().map(|item| amount(&item.values[at])).sum::<Decimal>(),
        |_, sum| {
            total += sum;
            Ok(())
        },
    )?;
    Ok(total)
}

fn median(mut samples: Vec<f64>) -> f64 {
    samples.sort_by(f64::total_cmp);
    samples[samples.len() / 2]
}

fn measure(measurement: &str, component: &Path, folder: &str) -> Result<serde_json::Value> {
    let compiler = Compiler { program: env::current_exe()?, arguments: vec![COMPILE.into()] };
    let engine = Engine::new(Options { instances: 2, compiler, cache: None })?;
    let wasm = std::fs::read(component)?;
    let subject = Subject {
        logic: Arc::new(engine.load_stored("measured", &wasm, &Limits::default())?),
        wasm,
        folder: folder.to_owned(),
    };
    match measurement {
        "list-price" => calculation::compare(&subject, "net_price", &plain::ListPrice::load(&subject.files()?)?),
        "reseller-price" => {
            calculation::compare(&subject, "line_total", &plain::ResellerPrice::load(&subject.files()?)?)
        }
        "single-item" => single_item::measure(&subject),
        "queries" => workspace::count_queries(&subject),
        "timeouts" => containment::timeouts(&subject),
        "traps" => containment::memory_over_traps(&subject),
        other => bail!("there is no measurement {other}"),
    }
}

fn main() -> Result<()> {
    match env::args().skip(1).collect::<Vec<_>>()[..] {
        [ref word] if word == COMPILE => pricewright_sandbox::compile_for_parent(),
        [ref measurement, ref component, ref folder] => {
            println!("{}", on_guest_thread(|| measure(measurement, component.as_ref(), folder))??);
            Ok(())
        }
        _ => bail!("usage: pricewright-bench MEASUREMENT COMPONENT FOLDER"),
    }
}
