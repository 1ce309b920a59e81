//! `pricewright deploy`, `activate` and `rollback`.

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::Result;
use pricewright_engine::{DEFAULT_BATCH_SIZE, Logic};
use pricewright_jobs::{Deployed, Runner, Session, Sources, describe_schedule};
use pricewright_store::workspace::Deployment;
use pricewright_values::Date;
use serde_json::json;

use crate::flags::{self, LimitOptions, TenantFlags};
use crate::remote::{self, ServerFlag};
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
    /// Keep it out of force: it runs only as NAME@NUMBER until `pricewright activate`
    #[arg(long, conflicts_with = "from")]
    staged: bool,
    #[command(flatten)]
    target: Target,
}

#[derive(clap::Args)]
struct Target {
    #[command(flatten)]
    limits: LimitOptions,
    #[command(flatten)]
    tenant: TenantFlags,
    #[command(flatten)]
    server: ServerFlag,
}

impl Target {
    fn runner(&self) -> Result<Arc<Runner>> {
        let limits = self.limits.resolve()?;
        Ok(Runner::new(loading::engine(1, &limits)?, limits, 1, DEFAULT_BATCH_SIZE))
    }

    fn session(&self) -> Result<Session> {
        Session::open(&self.runner()?, Sources { tenant: Some(self.tenant.open()?), ..Sources::default() })
    }
}

fn say_schedule(standing: &[Deployment]) {
    describe_schedule(standing).iter().for_each(|line| console::say(format_args!("  {line}")));
}

fn say_deployed(verb: &str, Deployed { standing, notes, .. }: Deployed) {
    console::notes(notes);
    console::say(format_args!("{verb} {}", standing.last().map(Deployment::describe).unwrap_or_default()));
    say_schedule(&standing);
}

impl Deploy {
    fn load(&self, runner: &Runner) -> Result<Logic> {
        loading::load(&runner.engine, &loading::file_of(&self.logic)?, &runner.limits)
    }

    pub fn execute(self) -> Result<()> {
        if let Some(server) = self.target.server.open(&self.target.tenant)? {
            let Logic { manifest, bytes, .. } = self.load(&*self.target.runner()?)?;
            let query: Vec<_> = self
                .from
                .iter()
                .map(|day| ("from", day.to_string()))
                .chain([("staged", self.staged.to_string())])
                .collect();
            let path = ["logics", self.name.as_ref().unwrap_or(&manifest.name), "versions"];
            return server.json("POST", &path, &query, &bytes).map(|done| remote::say_done(&done));
        }
        let session = self.target.session()?;
        let deployed =
            session.deploy(Arc::new(self.load(&session.runner)?), self.name.as_deref(), self.from, self.staged)?;
        say_deployed(if self.staged { "Staged" } else { "Deployed" }, deployed);
        Ok(())
    }
}

#[derive(clap::Args)]
pub struct Activate {
    /// The deployed logic
    name: String,
    /// Its version; `pricewright logics` lists them
    number: u32,
    /// The first target date that this version is for [default: every date]
    #[arg(long, value_name = "DATE", value_parser = flags::date)]
    from: Option<Date>,
    #[command(flatten)]
    target: Target,
}

impl Activate {
    pub fn execute(self) -> Result<()> {
        let Self { name, number, from, target } = self;
        match target.server.open(&target.tenant)? {
            Some(server) => {
                let body = json!({ "number": number, "from": from }).to_string();
                remote::say_done(&server.json("POST", &["logics", &name, "activate"], &[], body.as_bytes())?);
            }
            None => say_deployed("Activated", target.session()?.activate(&name, number.into(), from)?),
        }
        Ok(())
    }
}

#[derive(clap::Args)]
pub struct Rollback {
    /// The deployed logic
    name: String,
    #[command(flatten)]
    tenant: TenantFlags,
    #[command(flatten)]
    server: ServerFlag,
}

impl Rollback {
    pub fn execute(self) -> Result<()> {
        if let Some(server) = self.server.open(&self.tenant)? {
            return server
                .json("POST", &["logics", &self.name, "rollback"], &[], &[])
                .map(|done| remote::say_done(&done));
        }
        let (withdrawn, standing, _) = self.tenant.open()?.rollback(&self.name)?;
        console::say(format_args!("Rolled back {}", withdrawn.describe()));
        say_schedule(&standing);
        Ok(())
    }
}
