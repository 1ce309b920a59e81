//! Drives the engine as a library, for what the command does not reach or would be too slow for.

use std::fs;
use std::sync::{Arc, LazyLock};

use pricewright_engine::{Engine, Limits, Logic, Notes, Run, RunOptions, Summary};
use pricewright_sandbox::{Compiler, Options};
use pricewright_store::{Catalog, Folders};
use pricewright_values::Date;

use super::{Folder, built, scratch};

pub fn sandbox_options(instances: u32) -> Options {
    let compiler =
        Compiler { program: env!("CARGO_BIN_EXE_pricewright").into(), arguments: vec!["compile-for-parent".into()] };
    Options { instances, compiler, cache: Some(scratch("cache")) }
}

pub static ENGINE: LazyLock<Engine> = LazyLock::new(|| Engine::new(sandbox_options(128)).unwrap());

pub fn load(logic: &str) -> Arc<Logic> {
    Arc::new(ENGINE.load_stored(logic, &fs::read(built(logic)).unwrap(), &Limits::default()).unwrap())
}

pub fn options(inputs: &[(&str, &str)], limits: &[(&str, &str)]) -> RunOptions {
    let mut options = RunOptions::new(Date::constant(2026, 1, 1));
    options.inputs = inputs.iter().map(|&(name, value)| (name.to_owned(), value.to_owned())).collect();
    limits.iter().for_each(|(name, amount)| options.limits.set(name, amount).unwrap());
    options
}

pub trait Tables {
    fn shared(&self) -> Arc<dyn Catalog>;
}

impl<C: Catalog + 'static> Tables for Arc<C> {
    fn shared(&self) -> Arc<dyn Catalog> {
        self.clone()
    }
}

impl Tables for Arc<dyn Catalog> {
    fn shared(&self) -> Arc<dyn Catalog> {
        self.clone()
    }
}

pub fn tables(folder: &Folder) -> Arc<Folders> {
    Arc::new(Folders::open(&[folder.path().into()], Default::default()).unwrap())
}

#[derive(Debug, PartialEq)]
pub struct Item {
    pub values: Vec<String>,
    /// Empty if the item has its price.
    pub error: String,
    pub notes: Notes,
}

pub fn execute(logic: &Arc<Logic>, catalog: &impl Tables, options: RunOptions) -> anyhow::Result<(Vec<Item>, Summary)> {
    let (run, mut items) = (Run::prepare(logic.clone(), catalog.shared(), options)?, Vec::new());
    let summary = run.execute(
        |_| (),
        |results, ()| {
            items.extend(results.iter().map(|result| Item {
                values: result.values.iter().map(|value| value.cell().to_string()).collect(),
                error:
                    result.notes.failure.as_ref().map(|failure| failure.describe(run.manifest())).unwrap_or_default(),
                notes: result.notes.clone(),
            }));
            Ok(())
        },
    )?;
    Ok((items, summary))
}
