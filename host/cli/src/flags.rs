//! Flags that several commands share.

use std::path::PathBuf;

use anyhow::{Context, Result};
use pricewright_engine::Limits;
use pricewright_files::ReadOptions;
use pricewright_jobs::cluster::{Cluster, Warn};
use pricewright_jobs::{Selection, view_today};
use pricewright_store::workspace::{self, DEFAULT_TENANT, Tenant, View, Workspace};
use pricewright_values::query::{Expression, Function};
use pricewright_values::{Date, Status, dates};

pub const DEFAULT_WORKSPACE: &str = "pricewright-workspace";

/// For flags that take `NAME=VALUE`.
pub fn assignment(text: &str) -> Result<(String, String), &'static str> {
    let (name, value) = text.split_once('=').ok_or("write it as NAME=VALUE")?;
    Ok((name.trim().to_owned(), value.to_owned()))
}

pub fn date(text: &str) -> Result<Date, &'static str> {
    dates::parse(text).map(|moment| moment.date()).ok_or("write a day that exists as year-month-day, like 2026-01-31")
}

pub fn status(text: &str) -> Result<Status, &'static str> {
    Status::named(text).ok_or("it is active, inactive or simulation")
}

/// All the conditions together.
pub fn filter(conditions: &[String]) -> Result<Option<Expression>> {
    let parse = |text: &String| Expression::parse_condition(&crate::answers::text_or_file(text)?).context("--where");
    let all = conditions.iter().map(parse).collect::<Result<Vec<_>>>()?;
    Ok((!all.is_empty()).then(|| Function::And.of(all)))
}

#[derive(clap::Args)]
pub struct SelectionFlags {
    /// Only the items for which it holds: price>=10, group=A|B, sku~BR-%, JSON or @FILE
    #[arg(long = "where", value_name = "CONDITION")]
    pub conditions: Vec<String>,
    /// Each item once for each value that this table has for the last column of the items' key
    #[arg(long, value_name = "TABLE")]
    second_key: Option<String>,
}

impl SelectionFlags {
    pub fn resolve(&self) -> Result<Selection> {
        Ok(Selection { filter: filter(&self.conditions)?, second_key: self.second_key.clone(), given: None })
    }
}

#[derive(Clone, clap::Args)]
pub struct LimitOptions {
    /// Change a limit, such as memory=256MiB; `pricewright limits` lists them
    #[arg(long = "limit", value_name = "NAME=AMOUNT", value_parser = assignment)]
    pub changes: Vec<(String, String)>,
}

impl LimitOptions {
    pub fn resolve(&self) -> Result<Limits> {
        let mut limits = Limits::default();
        self.changes.iter().try_for_each(|(name, amount)| limits.set(name, amount))?;
        Ok(limits)
    }
}

#[derive(Clone, clap::Args)]
#[command(next_help_heading = "Workspace")]
pub struct WorkspaceFlag {
    /// The workspace's folder, or its postgres:// URL [default: pricewright-workspace]
    #[arg(long, value_name = "PLACE", env = "PRICEWRIGHT_WORKSPACE", hide_env_values = true)]
    workspace: Option<PathBuf>,
}

impl WorkspaceFlag {
    /// For messages.
    pub fn shown(&self) -> String {
        workspace::shown(&self.place())
    }

    pub fn place(&self) -> PathBuf {
        self.workspace.clone().unwrap_or_else(|| DEFAULT_WORKSPACE.into())
    }

    pub fn open(&self) -> Result<Workspace> {
        Workspace::open(&self.place())
    }
}

#[derive(Clone, clap::Args)]
#[command(next_help_heading = "Workspace")]
pub struct TenantFlags {
    #[command(flatten)]
    pub workspace: WorkspaceFlag,
    /// Whose tables and logics [default: default]
    #[arg(long, value_name = "NAME", env = "PRICEWRIGHT_TENANT")]
    tenant: Option<String>,
}

impl TenantFlags {
    pub fn are_given(&self) -> bool {
        self.workspace.workspace.is_some() || self.tenant.is_some()
    }

    pub fn name(&self) -> &str {
        self.tenant.as_deref().unwrap_or(DEFAULT_TENANT)
    }

    pub fn of(&self, workspace: &Workspace) -> Result<Tenant> {
        workspace.tenant(self.name())
    }

    pub fn open(&self) -> Result<Tenant> {
        self.of(&self.workspace.open()?)
    }

    /// A version, by default the latest, on the tenant's own today.
    pub fn today(&self, version: Option<i64>) -> Result<View> {
        view_today(&self.open()?, version, jiff::Timestamp::now())
    }
}

#[derive(Clone, clap::Args)]
#[command(next_help_heading = "Several machines")]
pub struct ClusterFlags {
    /// Keep the shared cache there, as redis://HOST:6379
    #[arg(long, value_name = "URL", env = "PRICEWRIGHT_REDIS", hide_env_values = true)]
    redis: Option<String>,
    /// The queue through which workers get distributed runs, as nats://HOST:4222
    #[arg(long, value_name = "URL", env = "PRICEWRIGHT_NATS", hide_env_values = true)]
    nats: Option<String>,
}

impl ClusterFlags {
    pub fn resolve(&self, warn: Warn) -> Result<Cluster> {
        let [redis, nats] = [&self.redis, &self.nats].map(|url| url.as_deref().filter(|url| !url.is_empty()));
        Cluster::new(redis, nats, warn)
    }
}

/// What can hold for every file of a folder.
#[derive(Clone, clap::Args)]
#[command(next_help_heading = "Reading files, where they leave it open")]
pub struct SpellingFlags {
    /// The decimal mark: point or comma
    #[arg(long, value_name = "MARK")]
    decimal: Option<String>,
    /// The order in a date like 03/04/2025: dmy, mdy or ymd
    #[arg(long, value_name = "ORDER")]
    dates: Option<String>,
    /// Such as windows-1252
    #[arg(long)]
    encoding: Option<String>,
    /// One sign, or the word tab
    #[arg(long, value_name = "SIGN")]
    separator: Option<String>,
    /// One more text that means that there is no value
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    missing: Vec<String>,
}

/// Options by their names, with the values that were given for each.
pub type Given<'a> = Vec<(&'static str, &'a [String])>;

pub fn read_options(given: &Given<'_>) -> Result<ReadOptions> {
    let mut options = ReadOptions::default();
    given.iter().try_for_each(|(name, values)| values.iter().try_for_each(|value| options.set(name, value)))?;
    Ok(options)
}

impl SpellingFlags {
    fn given(&self) -> Given<'_> {
        let Self { decimal, dates, encoding, separator, missing } = self;
        let single = [("decimal", decimal), ("dates", dates), ("encoding", encoding), ("separator", separator)];
        single.map(|(name, value)| (name, value.as_slice())).into_iter().chain([("missing", &missing[..])]).collect()
    }

    pub fn resolve(&self) -> Result<ReadOptions> {
        read_options(&self.given())
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Reading files, where they leave it open")]
pub struct FileFlags {
    /// The sheet of a workbook
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,
    /// The row with the columns' names
    #[arg(long, value_name = "N")]
    header_row: Option<String>,
    /// The first row of data
    #[arg(long, value_name = "N")]
    first_row: Option<String>,
    /// The last row of data
    #[arg(long, value_name = "N")]
    last_row: Option<String>,
    /// A column's type: text, integer, decimal, boolean, date or date-time
    #[arg(long = "type", value_name = "COLUMN=TYPE")]
    types: Vec<String>,
    #[command(flatten)]
    spelling: SpellingFlags,
}

impl FileFlags {
    pub fn given(&self) -> Given<'_> {
        let Self { sheet, header_row, first_row, last_row, types, spelling } = self;
        let single = [("sheet", sheet), ("header-row", header_row), ("first-row", first_row), ("last-row", last_row)];
        single
            .map(|(name, value)| (name, value.as_slice()))
            .into_iter()
            .chain([("type", &types[..])])
            .chain(spelling.given())
            .collect()
    }

    pub fn resolve(&self) -> Result<ReadOptions> {
        read_options(&self.given())
    }
}
