//! `pricewright model`.

use std::path::PathBuf;

use anyhow::{Context, Result};
use pricewright_jobs::Session;
use pricewright_jobs::model::records::{self, Decision};
use pricewright_jobs::model::{self, Definition, Model};
use pricewright_store::workspace::Record;
use pricewright_values::{Date, Value};

use super::Outcome;
use super::listings::{Listing, day, text};
use super::run::Run;
use crate::answers;
use crate::console::{self, committed};
use crate::flags;
use crate::opening::Place;
use crate::report::{self, Watcher};

#[derive(clap::Subcommand)]
pub enum ModelCommand {
    /// Define one from a TOML file, or change it
    Define {
        file: PathBuf,
        #[command(flatten)]
        place: Place,
    },
    /// Calculate its steps; if one fails, nothing changes
    Run {
        name: String,
        /// Start with this step, and keep the tables of those before it
        #[arg(long, value_name = "STEP")]
        from: Option<String>,
        /// Give a parameter a value, which the model keeps; nothing after = removes it
        #[arg(long, value_name = "NAME=VALUE", value_parser = flags::assignment)]
        set: Vec<(String, String)>,
        /// The day to calculate for [default: today]
        #[arg(long, value_parser = flags::date)]
        date: Option<Date>,
        #[command(flatten)]
        place: Place,
    },
    /// List its tables and its parameters, as they were last calculated
    Show {
        name: String,
        #[command(flatten)]
        listing: Listing,
    },
    /// Run its analysis logic, as `run` would
    #[command(mut_arg("logic", names_model))]
    Analyse(Box<Run>),
    /// Run its evaluation logic, as `run` would
    #[command(mut_arg("logic", names_model))]
    Evaluate(Box<Run>),
    /// List the models
    List(Listing),
    /// Make records of its rows, for its approvers to decide
    Submit {
        /// Their first day
        #[arg(long, value_name = "DATE", value_parser = flags::date)]
        valid_from: Option<Date>,
        /// Their last day [default: none]
        #[arg(long, value_name = "DATE", value_parser = flags::date)]
        valid_to: Option<Date>,
        #[command(flatten)]
        chosen: Chosen,
    },
    /// Put the records that wait into force
    Approve(Chosen),
    /// Turn down the records that wait
    Deny(Chosen),
    /// Take back the records that wait
    Withdraw {
        /// The approved ones instead
        #[arg(long)]
        approved: bool,
        #[command(flatten)]
        chosen: Chosen,
    },
    /// Remove it with its tables and records; earlier versions keep them
    Remove {
        name: String,
        #[command(flatten)]
        tenant: flags::TenantFlags,
    },
}

#[derive(clap::Args)]
pub struct Chosen {
    name: String,
    /// Only those for which it holds: category=Bikes, record=7, JSON or @FILE
    #[arg(long = "where", value_name = "CONDITION")]
    conditions: Vec<String>,
    #[command(flatten)]
    place: Place,
}

impl Chosen {
    fn decide(&self, decision: Decision) -> Result<(i64, String)> {
        records::decide(&self.place.open()?, &self.name, decision, flags::filter(&self.conditions)?)
    }
}

fn names_model(logic: clap::Arg) -> clap::Arg {
    logic.value_name("NAME").help("The model").default_value(None).required(true)
}

fn run(session: &Session, name: &str, from: Option<&str>, set: &[(String, String)]) -> Result<()> {
    let mut watcher = Watcher::default();
    let outcome = model::calculate(session, name, from, set, &mut |run, results| watcher.see(run, results))?;
    report::say_job(name, &outcome, &session.runner.limits);
    Ok(())
}

fn show(name: &str, listing: &Listing) -> Result<()> {
    listing.write(["kind", "name", "value", "date", "from version"], |view| {
        let model = Model::named(view, name)?;
        let (last, mut rows) = (model.last()?, Vec::new());
        for (step, ran) in last.definition.steps.iter().zip(&last.steps) {
            let count = pricewright_values::wording::count(ran.rows as usize, "row");
            rows.push([
                text("table"),
                text(&model.table_name(&step.name)),
                text(&count),
                day(Some(ran.date)),
                Value::Integer(ran.version),
            ]);
        }
        rows.extend(
            last.parameters
                .iter()
                .map(|(name, value)| [text("parameter"), text(name), text(value), Value::Missing, Value::Missing]),
        );
        console::say(format_args!("{} is {}", model.name(), model.state()));
        Ok(rows)
    })
}

impl ModelCommand {
    pub fn execute(self) -> Result<Outcome> {
        let (version, what) = match self {
            Self::Define { file, place } => {
                let mut definition: Definition = answers::definition(&file)?;
                if definition.name.is_empty() {
                    definition.name = pricewright_files::table_name(&file);
                }
                let what = format!("defined {0}; `pricewright model run {0}` calculates it", definition.name);
                let (version, notes) = model::define(&place.open()?, definition)
                    .with_context(|| format!("cannot use {}", file.display()))?;
                console::notes(notes);
                (version, what)
            }
            Self::Run { name, from, set, date, place } => {
                let session = place.open()?;
                return run(&session.on(date.unwrap_or(session.date), false)?, &name, from.as_deref(), &set)
                    .map(|()| Outcome::Done);
            }
            Self::Analyse(run) => return run.of_model("analysis", |own| own.analysis.as_ref()),
            Self::Evaluate(run) => return run.of_model("evaluation", |own| own.evaluation.as_ref()),
            Self::Show { name, listing } => return show(&name, &listing).map(|()| Outcome::Done),
            Self::List(listing) => {
                let describe = |own: Model| {
                    let (steps, description) =
                        (own.definition.steps.len() as i64, own.definition.description.as_deref());
                    [text(own.name()), text(own.state()), Value::Integer(steps), text(description.unwrap_or_default())]
                };
                listing.write(["model", "state", "steps", "description"], |view| {
                    Ok(view.records()?.into_iter().map(describe).collect())
                })?;
                return Ok(Outcome::Done);
            }
            Self::Submit { valid_from, valid_to, chosen } => records::submit(
                &chosen.place.open()?,
                &chosen.name,
                [valid_from, valid_to],
                flags::filter(&chosen.conditions)?,
            )?,
            Self::Approve(chosen) => chosen.decide(Decision::Approve)?,
            Self::Deny(chosen) => chosen.decide(Decision::Deny)?,
            Self::Withdraw { approved, chosen } => {
                chosen.decide(if approved { Decision::WithdrawApproved } else { Decision::Withdraw })?
            }
            Self::Remove { name, tenant } => (model::remove(&tenant.today(None)?, &name)?, format!("removed {name}")),
        };
        committed(version, what);
        Ok(Outcome::Done)
    }
}
