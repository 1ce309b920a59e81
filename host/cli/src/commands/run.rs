//! `pricewright run`.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::thread;
use std::time::Instant;

use anyhow::{Result, ensure};
use pricewright_engine::{DEFAULT_BATCH_SIZE, Manifest, RunOptions};
use pricewright_store::Folders;
use pricewright_values::{Date, dates};

use super::Outcome;
use super::limits::LimitOptions;
use crate::destination::OutputOptions;
use crate::{console, loading, price_list};

const MOST_THREADS: u16 = 256;

#[derive(clap::Args)]
pub struct Run {
    /// A logic's folder, which is built if it is stale, or its .wasm file
    logic: PathBuf,
    /// A folder in which each file is a table; a later folder's tables hide an earlier one's [default: LOGIC/data]
    #[arg(long, value_name = "DIR")]
    data: Vec<PathBuf>,
    /// The day to price for, as 2026-01-31 [default: today]
    #[arg(long, value_parser = parse_date)]
    date: Option<Date>,
    /// Give an input a value
    #[arg(long, value_name = "NAME=VALUE", value_parser = super::assignment)]
    set: Vec<(String, String)>,
    /// How many threads calculate [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=i64::from(MOST_THREADS)))]
    threads: Option<u16>,
    /// How many items the logic gets at a time
    #[arg(long, value_name = "N", default_value_t = DEFAULT_BATCH_SIZE)]
    batch_size: usize,
    #[command(flatten)]
    output: OutputOptions,
    #[command(flatten)]
    limits: LimitOptions,
}

fn parse_date(text: &str) -> Result<Date, &'static str> {
    dates::parse(text).map(|moment| moment.date()).ok_or("write a day that exists as year-month-day, like 2026-01-31")
}

impl Run {
    pub fn execute(self) -> Result<Outcome> {
        let limits = self.limits.resolve()?;
        let cores = || thread::available_parallelism().map_or(1, usize::from).min(MOST_THREADS.into());
        let threads = self.threads.map_or_else(cores, usize::from);
        let component = loading::component_path(&self.logic)?;

        let started = Instant::now();
        let wasm = loading::read_component(&component, &limits)?;
        let logic = Arc::new(loading::load(&wasm, &component.display().to_string(), &limits, threads)?);
        let folders = Folders::open(&self.data_folders()?)?;
        let mut sources = table_files(&folders, &logic.manifest)?;
        sources.push(&component);
        let (destination, format) = self.output.open(&sources)?;

        let target_date = self.date.unwrap_or_else(|| jiff::ZonedDateTime::now().date());
        let (inputs, batch_size) = (self.set, self.batch_size);
        let options = RunOptions { inputs, threads, batch_size, limits, ..RunOptions::new(target_date) };
        let reading = console::working("reading the tables");
        let run = pricewright_engine::Run::prepare(logic, &folders, options)?;
        drop(reading);

        let report = price_list::write(&run, destination, format)?;
        report.say(&run, started.elapsed());
        Ok(if report.summary.failures == 0 { Outcome::Done } else { Outcome::SomeFailed })
    }

    fn data_folders(&self) -> Result<Vec<PathBuf>> {
        if !self.data.is_empty() {
            return Ok(self.data.clone());
        }
        let own = self.logic.join("data");
        ensure!(own.is_dir(), "the logic has no data folder of its own; name the folder of its tables with --data DIR");
        Ok(vec![own])
    }
}

/// The files that the logic will read. Says so where one hides another.
fn table_files<'a>(folders: &'a Folders, manifest: &Manifest) -> Result<Vec<&'a Path>> {
    let mut used = Vec::new();
    for layout in manifest.tables.iter().chain([&manifest.items]) {
        let files = folders.files_of(&layout.table)?;
        let Some((&last, hidden)) = files.split_last().filter(|(last, _)| !used.contains(*last)) else { continue };
        for other in hidden {
            console::say(format_args!("note: {} is used instead of {}", last.display(), other.display()));
        }
        used.push(last);
    }
    Ok(used)
}
