//! `pricewright deploy` and `pricewright rollback`.

use std::path::PathBuf;

use anyhow::{Context, Result};
use pricewright_engine::{DEFAULT_BATCH_SIZE, Logic};
use pricewright_jobs::{Runner, Session, Sources};
use pricewright_store::workspace::Deployment;
use pricewright_values::Date;

use crate::flags::{self, LimitOptions, TenantFlags};
use crate::{console, loading};

#[derive(clap::Args)]
pub struct Deploy {
    /// A logic's folder, which is built if it is stale, or its .wasm or .formulas file
    logic: PathBuf,
    /// The first target date that this version is for [default: every date]
    #[arg(long, alias = "valid-from", value_name = "DATE", value_parser = flags::date)]
    from: Option<Date>,
    /// The name to run it by [default: the logic's own]
    #[arg(long)]
    name: Option<String>,
    #[command(flatten)]
    limits: LimitOptions,
    #[command(flatten)]
    tenant: TenantFlags,
}

impl Deploy {
    pub fn execute(self) -> Result<()> {
        let (limits, tenant) = (self.limits.resolve()?, self.tenant.open()?);
        let path = loading::file_of(&self.logic)?;
        let runner = Runner::new(loading::engine(1, &limits)?, limits, 1, DEFAULT_BATCH_SIZE);
        let Logic { manifest, bytes, .. } = loading::load(&runner.engine, &path, &runner.limits)?;
        let today = Session::open(&runner, Sources { tenant: Some(tenant.clone()), ..Sources::default() })?;
        let date = self.from.map_or(today.date, |from| from.max(today.date));
        let notes = today.on(date, false)?.check(&manifest);
        console::notes(
            notes.with_context(|| {
                format!("{} does not fit the tables of {date}, and was not deployed", manifest.name)
            })?,
        );
        let standing = tenant.deploy(self.name.as_ref().unwrap_or(&manifest.name), self.from, &bytes)?;
        console::say(format_args!("Deployed {}", standing.last().map(Deployment::describe).unwrap_or_default()));
        say_schedule(standing);
        Ok(())
    }
}

#[derive(clap::Args)]
pub struct Rollback {
    /// The deployed logic
    name: String,
    #[command(flatten)]
    tenant: TenantFlags,
}

impl Rollback {
    pub fn execute(self) -> Result<()> {
        let (withdrawn, standing) = self.tenant.open()?.rollback(&self.name)?;
        console::say(format_args!("Rolled back {}", withdrawn.describe()));
        say_schedule(standing);
        Ok(())
    }
}

/// Which version runs for which dates.
fn say_schedule(mut standing: Vec<Deployment>) {
    standing.sort_by_key(|logic| (logic.first_day, std::cmp::Reverse(logic.number)));
    standing.dedup_by_key(|logic| logic.first_day);
    for (at, logic) in standing.iter().enumerate() {
        let dates = match (logic.first_day, standing.get(at + 1).and_then(|next| next.first_day?.yesterday().ok())) {
            (None, None) => "for every date".to_owned(),
            (None, Some(last)) => format!("until {last}"),
            (Some(first), None) => format!("from {first}"),
            (Some(first), Some(last)) => format!("from {first} to {last}"),
        };
        console::say(format_args!("  v{} runs {dates}", logic.number));
    }
}
