//! `pricewright run`.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::thread;
use std::time::Instant;

use anyhow::{Result, ensure};
use pricewright_engine::{DEFAULT_BATCH_SIZE, Limit, Limits, Manifest, RunOptions};
use pricewright_store::workspace::{View, ViewOptions, Workspace};
use pricewright_store::{Catalog, Folders, Overlay};
use pricewright_values::Date;

use super::Outcome;
use super::limits::LimitOptions;
use crate::destination::OutputOptions;
use crate::flags::{self, SpellingFlags, TenantFlags};
use crate::{console, loading, price_list};

const MOST_THREADS: u16 = 256;

#[derive(clap::Args)]
pub struct Run {
    /// A logic's folder, which is built if it is stale; its .wasm file; or its deployed name
    logic: PathBuf,
    /// A folder in which each file is a table; a later folder's tables hide an earlier one's [default: the workspace if one is named, else LOGIC/data]
    #[arg(long, value_name = "DIR")]
    data: Vec<PathBuf>,
    /// The day to price for, as 2026-01-31 [default: today]
    #[arg(long, value_parser = flags::date)]
    date: Option<Date>,
    /// Give an input a value
    #[arg(long, value_name = "NAME=VALUE", value_parser = flags::assignment)]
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
    #[command(flatten)]
    tenant: TenantFlags,
    /// Use the tables and logics as they were at this version
    #[arg(long, value_name = "N")]
    at_version: Option<i64>,
    /// Also use the editions of tables that are for simulations only
    #[arg(long)]
    simulation: bool,
    #[command(flatten)]
    spelling: SpellingFlags,
}

impl Run {
    pub fn execute(self) -> Result<Outcome> {
        let (limits, target_date) = (self.limits.resolve()?, self.date.unwrap_or_else(flags::today));
        let cores = || thread::available_parallelism().map_or(1, usize::from).min(MOST_THREADS.into());
        let threads = self.threads.map_or_else(cores, usize::from);
        let component = (!self.names_deployed_logic()).then(|| loading::component_path(&self.logic)).transpose()?;

        let started = Instant::now();
        let uses_workspace =
            component.is_none() || self.tenant.are_given() || self.at_version.is_some() || self.simulation;
        let workspace = uses_workspace.then(|| self.tenant.workspace.open()).transpose()?;
        let view = workspace.as_ref().map(|workspace| self.view_of(workspace, target_date, &limits)).transpose()?;
        let (name, wasm) = match (&component, &view) {
            (None, Some(view)) => {
                view.logic(&self.logic.to_string_lossy()).map(|(logic, wasm)| (logic.describe(), wasm))?
            }
            (path, _) => {
                let path = path.as_ref().unwrap_or(&self.logic);
                (path.display().to_string(), loading::read_component(path, &limits)?)
            }
        };
        let logic = Arc::new(loading::load(&wasm, &name, &limits, threads)?);

        let files = Folders::open(&self.data_folders(uses_workspace)?, self.spelling.resolve()?)?;
        let own_files: Vec<PathBuf> =
            component.into_iter().chain(workspace.as_ref().map(Workspace::database_file)).collect();
        let mut sources = table_files(&files, &logic.manifest)?;
        sources.extend(own_files.iter().map(PathBuf::as_path));
        let (destination, format) = self.output.open(&sources)?;

        let overlay = view.as_ref().map(|view| Overlay { files: &files, beneath: view });
        let catalog = overlay.as_ref().map_or(&files as &dyn Catalog, |overlay| overlay);
        let (inputs, batch_size) = (self.set, self.batch_size);
        let options = RunOptions { inputs, threads, batch_size, limits, ..RunOptions::new(target_date) };
        let reading = console::working("reading the tables");
        let run = pricewright_engine::Run::prepare(logic, catalog, options)?;
        drop(reading);
        console::notes(catalog.notes());
        if let Some(view) = &view {
            let (folder, version) = (self.tenant.workspace.folder(), view.version());
            console::say(format_args!("Running {name} on {} at version {version}", folder.display()));
        }

        let report = price_list::write(&run, destination, format)?;
        report.say(&run, started.elapsed());
        Ok(if report.summary.failures == 0 { Outcome::Done } else { Outcome::SomeFailed })
    }

    /// A bare word that is no logic on the disk, where there is a workspace to look in.
    fn names_deployed_logic(&self) -> bool {
        let is_word = !self.logic.to_string_lossy().contains('/')
            && self.logic.extension().is_none_or(|extension| extension != "wasm");
        let is_on_disk = self.logic.is_file() || self.logic.join("Cargo.toml").is_file();
        is_word && !is_on_disk && (self.tenant.are_given() || Workspace::exists(&self.tenant.workspace.folder()))
    }

    fn view_of(&self, workspace: &Workspace, date: Date, limits: &Limits) -> Result<View> {
        let (version, is_simulation, most_table_bytes) = (self.at_version, self.simulation, limits[Limit::TableMemory]);
        self.tenant.of(workspace)?.view(ViewOptions { version, date, is_simulation, most_table_bytes })
    }

    fn data_folders(&self, uses_workspace: bool) -> Result<Vec<PathBuf>> {
        if uses_workspace || !self.data.is_empty() {
            return Ok(self.data.clone());
        }
        let own = self.logic.join("data");
        ensure!(
            own.is_dir(),
            "the logic has no data folder of its own; name its tables with --data DIR or --workspace DIR"
        );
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
