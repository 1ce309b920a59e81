//! From flags to a session, and to the logic that is to run in it.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::thread;

use anyhow::{Result, ensure};
use pricewright_engine::{DEFAULT_BATCH_SIZE, Logic, Manifest};
use pricewright_jobs::{Runner, Session, Sources};
use pricewright_store::Folders;
use pricewright_store::workspace::{Tenant, Workspace};
use pricewright_values::Date;

use crate::flags::{self, ClusterFlags, LimitOptions, SpellingFlags, TenantFlags};
use crate::{building, console, loading};

pub const MOST_THREADS: u16 = 256;

pub fn cores() -> usize {
    thread::available_parallelism().map_or(1, usize::from).min(MOST_THREADS.into())
}

#[derive(Clone, clap::Args)]
#[command(next_help_heading = "Calculating")]
pub struct RunnerFlags {
    /// How many threads calculate [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=i64::from(MOST_THREADS)))]
    threads: Option<u16>,
    /// How many items the logic gets at a time
    #[arg(long, value_name = "N", default_value_t = DEFAULT_BATCH_SIZE)]
    batch_size: usize,
    /// The user on whose behalf it runs
    #[arg(long, value_name = "NAME", env = "PRICEWRIGHT_USER")]
    user: Option<String>,
    /// Take this as the present moment, as 2026-01-31T16:30:00Z
    #[arg(long, value_name = "TIME")]
    now: Option<jiff::Timestamp>,
    #[command(flatten)]
    pub limits: LimitOptions,
    #[command(flatten)]
    cluster: ClusterFlags,
}

impl RunnerFlags {
    pub fn open(&self, sources: Sources) -> Result<Session> {
        let (threads, limits) = (self.threads.map_or_else(cores, usize::from), self.limits.resolve()?);
        let runner = Runner::new(loading::engine(threads, &limits)?, limits, threads, self.batch_size);
        let runner = runner.in_cluster(self.cluster.resolve(console::warn)?);
        Session::open(&runner, Sources { user: self.user.clone(), now: self.now, ..sources })
    }

    pub fn open_tenant(&self, tenant: Tenant) -> Result<Session> {
        self.open(Sources { tenant: Some(tenant), ..Sources::default() })
    }
}

/// For a command that calculates on a tenant's latest version.
#[derive(clap::Args)]
pub struct Place {
    #[command(flatten)]
    runner: RunnerFlags,
    #[command(flatten)]
    pub tenant: TenantFlags,
}

impl Place {
    pub fn open(&self) -> Result<Session> {
        self.runner.open_tenant(self.tenant.open()?)
    }
}

/// Which tables, as of when.
#[derive(Clone, clap::Args)]
pub struct DataFlags {
    /// A folder in which each file is a table; a later folder's tables hide an earlier one's [default: the workspace if one is named or written to, else LOGIC/data]
    #[arg(long, value_name = "DIR")]
    pub data: Vec<PathBuf>,
    /// The day to price for, as 2026-01-31 [default: the tenant's today]
    #[arg(long, value_parser = flags::date)]
    pub date: Option<Date>,
    /// Hide one of the tenant's settings; `pricewright tenant show` lists them
    #[arg(long = "setting", value_name = "NAME=VALUE", value_parser = flags::assignment)]
    settings: Vec<(String, String)>,
    #[command(flatten)]
    pub tenant: TenantFlags,
    /// Use the tables and logics as they were at this version
    #[arg(long, value_name = "N")]
    pub at_version: Option<i64>,
    /// Also use the editions of tables that are for simulations only
    #[arg(long)]
    simulation: bool,
    /// Give the logic this model's tables and parameters
    #[arg(long, value_name = "NAME")]
    pub model: Option<String>,
    /// Whatever is on the disk under the logic's name.
    #[arg(skip)]
    pub is_always_deployed: bool,
    #[command(flatten)]
    pub spelling: SpellingFlags,
    #[command(flatten)]
    pub runner: RunnerFlags,
}

impl DataFlags {
    pub fn names_workspace(&self) -> bool {
        self.tenant.are_given() || self.at_version.is_some() || self.simulation || self.model.is_some()
    }

    fn folders(&self, paths: &[PathBuf]) -> Result<Folders> {
        Folders::open(paths, self.spelling.resolve()?)
    }

    pub fn open(&self, folders: &[PathBuf], uses_workspace: bool) -> Result<Session> {
        self.runner.open(Sources {
            tenant: uses_workspace.then(|| self.tenant.open()).transpose()?,
            files: Some(self.folders(folders)?),
            version: self.at_version,
            date: self.date,
            is_simulation: self.simulation,
            settings: self.settings.clone(),
            model: self.model.clone(),
            ..Sources::default()
        })
    }

    /// The files that hold these tables, and the workspace's. Says so where one file hides another.
    pub fn files_of<'a>(
        &self,
        folders: &[PathBuf],
        session: &Session,
        tables: impl Iterator<Item = &'a String>,
    ) -> Result<Vec<PathBuf>> {
        let (folders, mut used) = (self.folders(folders)?, Vec::new());
        for table in tables {
            let files = folders.files_of(table)?;
            let Some((&last, hidden)) =
                files.split_last().filter(|(last, _)| !used.iter().any(|file: &PathBuf| file == *last))
            else {
                continue;
            };
            for other in hidden {
                console::say(format_args!("note: {} is used instead of {}", last.display(), other.display()));
            }
            used.push(last.to_owned());
        }
        used.extend(session.view.iter().map(|view| view.tenant().workspace().database_file()));
        Ok(used)
    }
}

#[derive(clap::Args)]
pub struct LogicFlags {
    /// A logic's folder, which is built if it is stale; its .wasm or .formulas file; or its deployed name
    #[arg(default_value = ".")]
    pub logic: PathBuf,
    /// Give an input a value; for rows, tiers, a list or a filter also @FILE
    #[arg(long, value_name = "NAME=VALUE", value_parser = flags::assignment)]
    pub set: Vec<(String, String)>,
    #[command(flatten)]
    pub data: DataFlags,
}

pub struct Opened {
    pub session: Session,
    /// For messages.
    pub name: String,
    pub logic: Arc<Logic>,
    pub inputs: Vec<(String, String)>,
    /// What the command reads, and so must not overwrite.
    pub files: Vec<PathBuf>,
}

impl LogicFlags {
    pub fn build(&self) -> Result<Option<PathBuf>> {
        self.data.build(&self.logic)
    }

    pub fn open(&self, component: Option<PathBuf>, needs_workspace: bool) -> Result<Opened> {
        self.data.open_logic(&self.logic, component, &self.set, needs_workspace)
    }
}

impl DataFlags {
    /// The same on another day, if one is given.
    pub fn on(&self, date: Option<Date>) -> Self {
        Self { date: date.or(self.date), ..self.clone() }
    }

    pub fn without_model(&self) -> Self {
        Self { model: None, ..self.clone() }
    }

    /// A bare word that is no logic on the disk, where there is a workspace to look in.
    pub fn is_deployed(&self, logic: &Path) -> Result<bool> {
        let has_file_name = logic.extension().is_some_and(|extension| extension == "wasm" || extension == "formulas");
        let is_word = !logic.to_string_lossy().contains('/') && logic.file_name().is_some() && !has_file_name;
        let is_on_disk = logic.is_file() || building::is_logic(logic) || loading::formulas_in(logic)?.is_some();
        let has_workspace =
            || self.tenant.are_given() || matches!(Workspace::exists(&self.tenant.workspace.place()), Ok(true));
        Ok(self.is_always_deployed || is_word && !is_on_disk && has_workspace())
    }

    /// None for a deployed logic.
    pub fn build(&self, logic: &Path) -> Result<Option<PathBuf>> {
        (!self.is_deployed(logic)?).then(|| loading::file_of(logic)).transpose()
    }

    /// Those that are named, or else the logic's own.
    pub fn folders_for(&self, logic: &Path, uses_workspace: bool) -> Vec<PathBuf> {
        let own = loading::home_of(logic).join("data");
        if !uses_workspace && self.data.is_empty() && own.is_dir() { vec![own] } else { self.data.clone() }
    }

    pub fn open_logic(
        &self,
        logic: &Path,
        component: Option<PathBuf>,
        set: &[(String, String)],
        needs_workspace: bool,
    ) -> Result<Opened> {
        let uses_workspace = needs_workspace || component.is_none() || self.names_workspace();
        self.open_on(logic, component, &self.folders_for(logic, uses_workspace), uses_workspace, set)
    }

    pub fn open_on(
        &self,
        logic: &Path,
        component: Option<PathBuf>,
        folders: &[PathBuf],
        uses_workspace: bool,
        set: &[(String, String)],
    ) -> Result<Opened> {
        let session = self.open(folders, uses_workspace)?;
        let (name, logic) = match &component {
            None => session.deployed(&logic.to_string_lossy())?,
            Some(path) => (
                path.display().to_string(),
                Arc::new(loading::load(&session.runner.engine, path, &session.runner.limits)?),
            ),
        };
        let Manifest { items, tables, queried, .. } = &logic.manifest;
        let tables = || {
            tables
                .iter()
                .chain(queried)
                .chain([items])
                .map(|layout| &layout.table)
                .filter(|table| !table.starts_with('@'))
        };
        ensure!(
            uses_workspace || !folders.is_empty() || tables().next().is_none(),
            "the logic has no data folder of its own; name its tables with --data DIR or --workspace DIR"
        );
        let mut files = self.files_of(folders, &session, tables())?;
        files.extend(component);
        files.extend(files_in(set));
        let inputs = crate::answers::with_files(&logic.manifest, set, &self.spelling.resolve()?)?;
        let inputs = session.with_parameters(&logic.manifest, &inputs);
        Ok(Opened { session, name, logic, inputs, files })
    }
}

pub fn as_paths(files: &[PathBuf]) -> Vec<&Path> {
    files.iter().map(PathBuf::as_path).collect()
}

pub fn files_in(answers: &[(String, String)]) -> Vec<PathBuf> {
    answers.iter().filter_map(|(_, value)| value.strip_prefix('@').map(PathBuf::from)).collect()
}
