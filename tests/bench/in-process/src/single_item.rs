//! One price as a shop would ask for it: a new run of one item, on tables that are in memory, in a fresh instance.

use std::sync::Arc;
use std::time::Instant;

use anyhow::{Result, ensure};
use pricewright_engine::{Run, RunOptions};
use pricewright_store::{Catalog, Source};
use pricewright_values::{Field, Layout, Table};
use serde_json::{Value, json};
use wasmtime::component::{Component, Linker};
use wasmtime::{Config, Engine, InstanceAllocationStrategy, PoolingAllocationConfig, Store};

use crate::{Subject, TARGET_DATE, median, total_of};

const ITEMS: usize = 5000;

struct Warm {
    sources: Vec<(String, Source)>,
}

impl Catalog for Warm {
    fn read(&self, table: &str, _: &[Field]) -> Result<Table> {
        anyhow::bail!("{table} is not held")
    }

    fn source(&self, layout: &Layout) -> Result<Source> {
        let found = self.sources.iter().find(|(table, _)| *table == layout.table);
        found.map(|(_, source)| source.clone()).ok_or_else(|| anyhow::anyhow!("no table {}", layout.table))
    }
}

/// Makes and drops a pooled instance of the same component, with nothing of ours round it.
fn bare_instantiation(wasm: &[u8]) -> Result<impl Fn() -> Result<()>> {
    let mut pool = PoolingAllocationConfig::new();
    pool.total_memories(8).total_tables(8).total_stacks(0);
    let mut config = Config::new();
    config.concurrency_support(false).allocation_strategy(InstanceAllocationStrategy::Pooling(pool));
    let engine = Engine::new(&config)?;
    let (component, mut linker) = (Component::new(&engine, wasm)?, Linker::<()>::new(&engine));
    linker.define_unknown_imports_as_traps(&component)?;
    let linked = linker.instantiate_pre(&component)?;
    Ok(move || Ok(linked.instantiate(&mut Store::new(&engine, ())).map(drop)?))
}

pub fn measure(subject: &Subject) -> Result<Value> {
    let (files, manifest, bare) = (subject.files()?, &subject.logic.manifest, bare_instantiation(&subject.wasm)?);
    let sources = manifest
        .tables
        .iter()
        .map(|layout| Ok((layout.table.clone(), files.source(layout)?)))
        .collect::<Result<_>>()?;
    let (items, warm) = (manifest.read_items(&files)?, Arc::new(Warm { sources }));
    ensure!(items.len() >= ITEMS, "there are too few items");

    let (mut ours, mut bare_times, mut prices) = (Vec::new(), Vec::new(), Vec::new());
    // In turns of a hundred, so that neither always finds the processor's caches full of the other.
    for turn in 0..ITEMS / 100 {
        for item in turn * 100..(turn + 1) * 100 {
            let started = Instant::now();
            let price = total_of(
                &Run::prepare(
                    subject.logic.clone(),
                    warm.clone(),
                    RunOptions { items: Some(items.gather(&[item])), ..RunOptions::new(TARGET_DATE) },
                )?,
                "net_price",
            )?;
            ours.push(started.elapsed().as_secs_f64() * 1e6);
            prices.push(price.to_string());
        }
        for _ in 0..100 {
            let started = Instant::now();
            bare()?;
            bare_times.push(started.elapsed().as_secs_f64() * 1e6);
        }
    }
    Ok(json!({ "ours": median(ours), "bare": median(bare_times), "prices": prices }))
}
