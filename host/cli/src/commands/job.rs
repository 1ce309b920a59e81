//! `pricewright job` and `pricewright outbox`.

use anyhow::{Result, ensure};
use pricewright_jobs::job::{self, Definition, Job, JobKind, Scope};
use pricewright_jobs::{Request, Session, Settings, dashboard};
use pricewright_values::{Date, Value, wording};

use super::Outcome;
use super::listings::{Listing, day, text};
use crate::console::{self, committed};
use crate::destination::OutputOptions;
use crate::flags::{self, SelectionFlags, SpellingFlags, TenantFlags};
use crate::opening::{Place, RunnerFlags};
use crate::report::{self, Watcher};
use crate::{answers, page, price_list};

#[derive(clap::Subcommand)]
pub enum JobCommand {
    /// Define a price list, a grid, a simulation, a field set, a flow or a data load
    Add(Box<Add>),
    /// Calculate it and store its results
    Run {
        #[command(flatten)]
        job: Named,
        /// Calculate every item of a grid or an incremental load, and not only those that a change has touched
        #[arg(long, conflicts_with = "conditions")]
        full: bool,
        /// Calculate only these items again
        #[arg(long = "where", value_name = "CONDITION")]
        conditions: Vec<String>,
    },
    /// Write its stored results
    Show {
        name: String,
        /// As they were at this version
        #[arg(long, value_name = "N")]
        at_version: Option<i64>,
        #[command(flatten)]
        output: OutputOptions,
        #[command(flatten)]
        tenant: TenantFlags,
    },
    /// List the jobs
    List(Listing),
    /// Put values in place of an item's results, and calculate it again
    Override {
        #[command(flatten)]
        job: Named,
        /// Nothing after = removes the override
        #[arg(value_name = "ELEMENT=VALUE", required = true, value_parser = flags::assignment, help_heading = None)]
        values: Vec<(String, String)>,
        /// The item's key; once for each of its columns
        #[arg(long, value_name = "KEY", required = true, help_heading = None)]
        item: Vec<String>,
    },
    /// Make its prices the ones that other logics read
    Approve(Named),
    /// Withdraw its approved prices
    Reopen(Named),
    /// Remove it with its results; earlier versions keep them
    Remove(Named),
}

#[derive(clap::Args)]
pub struct Named {
    name: String,
    #[command(flatten)]
    place: Place,
}

impl Named {
    fn open(&self) -> Result<Session> {
        self.place.open()
    }

    fn calculate(
        &self,
        work: impl FnOnce(&Session, pricewright_jobs::Observer<'_>) -> Result<pricewright_jobs::Outcome>,
    ) -> Result<Outcome> {
        let (session, mut watcher) = (self.open()?, Watcher::default());
        let outcome = work(&session, &mut |run, results| watcher.see(run, results))?;
        let is_whole = report::say_job(&self.name, &outcome, &session.runner.limits);
        Ok(Outcome::of(report::deliver(&session, outcome.version)? && is_whole))
    }
}

fn kind(name: &str) -> Result<JobKind, String> {
    JobKind::ALL
        .into_iter()
        .find(|kind| kind.name() == name)
        .ok_or_else(|| format!("it is one of {}", JobKind::ALL.map(JobKind::name).join(", ")))
}

#[derive(clap::Args)]
pub struct Add {
    /// price-list, manual, grid, simulation, field-set, flow or data-load
    #[arg(long, value_parser = kind, default_value = "price-list")]
    kind: JobKind,
    /// A deployed logic
    #[arg(long, value_name = "NAME")]
    logic: Option<String>,
    /// The table with a manual list's prices
    #[arg(long, value_name = "TABLE")]
    source: Option<String>,
    /// The day to price for [default: today for a list, and else the day of each calculation]
    #[arg(long, value_parser = flags::date)]
    date: Option<Date>,
    /// The first day on which the approved list no longer holds
    #[arg(long, value_name = "DATE", value_parser = flags::date)]
    expiry: Option<Date>,
    /// Give an input a value; for rows, tiers, a list or a filter also @FILE
    #[arg(long, value_name = "NAME=VALUE", value_parser = flags::assignment)]
    set: Vec<(String, String)>,
    #[command(flatten)]
    selection: SelectionFlags,
    /// Take that job's items, and let the logic read its results as @base
    #[arg(long, value_name = "JOB")]
    base: Option<String>,
    /// The table for its approved prices [default: the job's name]
    #[arg(long, value_name = "TABLE")]
    list: Option<String>,
    /// A column that a field set fills [default: each shown element, under its own name]
    #[arg(long = "field", value_name = "ELEMENT=COLUMN", value_parser = flags::assignment)]
    fields: Vec<(String, String)>,
    /// Let workers calculate it, wherever there is a queue; it then writes nothing but its results
    #[arg(long)]
    distributed: bool,
    /// When a server is to calculate it, as "30 6 * * MON-FRI"
    #[arg(long, value_name = "CRON")]
    schedule: Option<String>,
    /// Change the job of that name; it keeps its overrides
    #[arg(long)]
    replace: bool,
    #[command(flatten)]
    job: Named,
    #[command(flatten)]
    load: LoadFlags,
    #[command(flatten)]
    spelling: SpellingFlags,
}

#[derive(clap::Args)]
#[command(next_help_heading = "A data load")]
struct LoadFlags {
    /// The table that it fills [default: the job's name]
    #[arg(long, value_name = "TABLE")]
    target: Option<String>,
    /// The columns that identify its rows [default: the items' key, unless the logic adds the rows]
    #[arg(long, value_name = "COLUMNS", value_delimiter = ',')]
    key: Vec<String>,
    /// A logic that runs first, and can hand on carried state
    #[arg(long, value_name = "LOGIC")]
    init: Option<String>,
    /// A logic that makes the items, as the table @fed
    #[arg(long, value_name = "LOGIC")]
    feeder: Option<String>,
    /// A logic that runs last, and can query @target
    #[arg(long, value_name = "LOGIC")]
    summary: Option<String>,
    /// Keep the rows of the items that have not changed
    #[arg(long)]
    incremental: bool,
}

impl Add {
    fn execute(self) -> Result<i64> {
        let Self {
            kind, logic, source, date, expiry, base, list, fields, distributed: is_distributed, schedule, ..
        } = self;
        let session = self.job.open()?;
        let inputs = match logic.as_ref().filter(|_| self.set.iter().any(|(_, value)| value.starts_with('@'))) {
            Some(logic) => answers::with_files(
                &session.on(date.unwrap_or(session.date), false)?.deployed(logic)?.1.manifest,
                &self.set,
                &self.spelling.resolve()?,
            )?,
            None => self.set,
        };
        let selection = self.selection.resolve()?;
        let LoadFlags { target, key, init, feeder, summary, incremental: is_incremental } = self.load;
        let definition = Definition {
            target,
            key,
            init,
            feeder,
            summary,
            is_incremental,
            kind,
            logic,
            source,
            date,
            expiry,
            inputs,
            selection,
            base,
            list,
            fields,
            is_distributed,
            schedule,
        };
        job::define(&session, &self.job.name, definition, self.replace)
    }
}

impl JobCommand {
    pub fn execute(self) -> Result<Outcome> {
        match self {
            Self::Run { job, full, conditions } => {
                let scope =
                    flags::filter(&conditions)?.map_or(if full { Scope::Full } else { Scope::Usual }, Scope::Matching);
                return job.calculate(|session, observe| job::calculate(session, &job.name, &scope, observe));
            }
            Self::Override { job, values, item } => {
                return job
                    .calculate(|session, observe| job::set_overrides(session, &job.name, &item, &values, observe));
            }
            Self::Add(add) => {
                let what = format!("defined {0}; `pricewright job run {0}` calculates it", add.job.name);
                committed(add.execute()?, what);
            }
            Self::Approve(job) => {
                let (version, edition) = job::approve(&job.open()?, &job.name)?;
                committed(version, format!("approved {} as the table {edition}", job.name));
            }
            Self::Reopen(job) => {
                committed(job::reopen(&job.place.tenant.today(None)?, &job.name)?, format!("reopened {}", job.name))
            }
            Self::Remove(job) => {
                committed(job::remove(&job.place.tenant.today(None)?, &job.name)?, format!("removed {}", job.name))
            }
            Self::Show { name, at_version, output, tenant } => {
                let view = tenant.today(at_version)?;
                let job = Job::named(&view, &name)?;
                let (last, results, database) =
                    (job.last()?, job.results(&view)?, view.tenant().workspace().database_file());
                match output.page() {
                    None => price_list::write(
                        &results,
                        &last.formats,
                        !job.overrides.is_empty(),
                        output.open(&[&database])?,
                    )?,
                    Some(path) => {
                        let request = Request { logic: job.name.clone(), inputs: job.definition.inputs.clone() };
                        let source =
                            format!("For {}, from version {} of the data; {}", last.date, last.version, job.state());
                        let board = dashboard::of_list(request, source, &results, &last.formats, &last.header)?;
                        page::write(page::create(path, &[&database])?, None, board, &[])?;
                    }
                }
                report::say_header(&last.header);
                let (items, failures) = (wording::count(last.items, "item"), wording::count(last.failures, "failure"));
                let source = last.logic.as_ref().or(job.definition.source.as_ref()).cloned().unwrap_or_default();
                console::say(format_args!(
                    "{} is {}: {items} for {}, {failures}, from {source} at version {}",
                    job.name,
                    job.state(),
                    last.date,
                    last.version
                ));
            }
            Self::List(listing) => listing.write(
                ["job", "kind", "logic", "date", "expiry", "state", "items", "failures", "overrides", "next run"],
                |view| {
                    let zone = Settings::of(view)?.time_zone()?;
                    let describe = |job: Job| {
                        let (definition, last) = (&job.definition, job.calculated.as_ref());
                        let count =
                            |count: Option<usize>| count.map_or(Value::Missing, |count| Value::Integer(count as i64));
                        Ok([
                            text(&job.name),
                            text(definition.kind.name()),
                            text(definition.logic.as_deref().unwrap_or_default()),
                            day(definition.date),
                            day(definition.expiry),
                            text(job.state()),
                            count(last.map(|last| last.items)),
                            count(last.map(|last| last.failures)),
                            count(Some(job.overrides.len())),
                            definition
                                .next_run(jiff::Timestamp::now(), &zone)?
                                .map_or(Value::Missing, |next| Value::DateTime(zone.to_datetime(next))),
                        ])
                    };
                    view.records()?.into_iter().map(describe).collect()
                },
            )?,
        }
        Ok(Outcome::Done)
    }
}

#[derive(clap::Args)]
pub struct Outbox {
    /// Try to deliver them all
    #[arg(long, conflicts_with = "discard")]
    send: bool,
    /// Give up on this one
    #[arg(long, value_name = "LETTER")]
    discard: Option<i64>,
    #[command(flatten)]
    runner: RunnerFlags,
    #[command(flatten)]
    listing: Listing,
}

impl Outbox {
    pub fn execute(self) -> Result<Outcome> {
        let tenant = self.listing.tenant.open()?;
        if self.send {
            return report::deliver(&self.runner.open_tenant(tenant)?, None).map(Outcome::of);
        }
        if let Some(id) = self.discard {
            ensure!(tenant.settle_letter(id, None)?, "the outbox has no letter {id}");
        }
        let describe = |letter: pricewright_store::workspace::Letter| {
            let message = report::describe_message(&serde_json::from_str(&letter.json)?);
            Ok([
                Value::Integer(letter.id),
                Value::Integer(letter.version),
                text(&message),
                text(&letter.problem.unwrap_or_default()),
            ])
        };
        self.listing.write(["letter", "version", "message", "problem"], |_| {
            tenant.outbox()?.into_iter().map(describe).collect()
        })?;
        Ok(Outcome::Done)
    }
}
