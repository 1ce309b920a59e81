//! `pricewright cost`.

use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use pricewright_jobs::Request;
use pricewright_jobs::costing::{self, Report, SECTIONS, Template};
use pricewright_values::{Value, wording};

use super::Outcome;
use super::listings::{Listing, text};
use crate::console::{self, committed};
use crate::costing::{Asked, CostingFlags, Prepared, is_file, read_template};
use crate::destination::OutputOptions;
use crate::opening::{DataFlags, Place, as_paths};
use crate::report::FAILURES_SAID;
use crate::{flags, page};

#[derive(clap::Subcommand)]
pub enum CostCommand {
    /// Find each part's cheapest routing
    Run(Box<CostRun>),
    /// Keep a routing template's TOML file in the workspace, or change it
    Define {
        file: PathBuf,
        #[command(flatten)]
        place: Place,
    },
    /// List the templates
    List(Listing),
    /// Remove one with its stored costs; earlier versions keep them
    Remove {
        name: String,
        #[command(flatten)]
        tenant: flags::TenantFlags,
    },
}

#[derive(clap::Args)]
pub struct CostRun {
    /// A .toml file, with its logics and its folder `data` beside it; or the name of one that is defined
    template: PathBuf,
    /// JSON files [default: the parts in the template's table]
    parts: Vec<PathBuf>,
    /// Give an attribute of the parts, or an input of the logics, a value
    #[arg(long, value_name = "NAME=VALUE", value_parser = flags::assignment)]
    set: Vec<(String, String)>,
    /// Only those rows of the template's table
    #[arg(long = "where", value_name = "CONDITION")]
    conditions: Vec<String>,
    /// Which table to write; a page has them all
    #[arg(long, value_parser = SECTIONS, default_value = SECTIONS[0])]
    show: String,
    /// Print all tables as one JSON object
    #[arg(long, conflicts_with_all = ["show", "out", "format"])]
    json: bool,
    /// Keep the costs in the template's table `into`, for price lists
    #[arg(long, conflicts_with_all = ["data", "at_version", "simulation", "conditions"])]
    store: bool,
    #[command(flatten)]
    output: OutputOptions,
    #[command(flatten)]
    data: DataFlags,
    #[command(flatten)]
    costing: CostingFlags,
}

fn say(report: &Report) {
    console::notes(&report.notes);
    for (part, why) in report.failures.iter().take(FAILURES_SAID) {
        console::say(wording::printable(&format!("failed: {part}: {why}")));
    }
    let [parts, .., advice] = report.tables.each_ref().map(|table| table.len());
    console::say(format_args!(
        "{} by {}, {}, {} of advice; --show has the {}, {} and {}",
        wording::count(parts, "part"),
        wording::count(report.routings, "routing"),
        wording::count(report.failures.len(), "failure"),
        wording::count(advice, "piece"),
        SECTIONS[1],
        SECTIONS[2],
        SECTIONS[3],
    ));
}

impl CostRun {
    fn execute(self) -> Result<Outcome> {
        ensure!(
            !(self.store && is_file(&self.template)),
            "only a defined template stores its costs; see `pricewright cost define`"
        );
        let asked = Asked {
            template: &self.template,
            parts: &self.parts,
            conditions: &self.conditions,
            set: &self.set,
            data: &self.data,
        };
        let Prepared { session, template, costing, files } = self.costing.prepare(asked)?;
        let (report, files) = (costing.run()?, as_paths(&files));
        let stored = self.store.then(|| costing::store(&costing, &report)).transpose()?;
        stored.into_iter().for_each(|version| {
            committed(version, format_args!("stored the costs in {}", template.into.as_deref().unwrap_or_default()))
        });
        match self.output.page() {
            Some(path) => {
                let request = Request { logic: template.name, inputs: self.set.clone() };
                page::write(
                    page::create(path, &files)?,
                    None,
                    report.board(request, format!("For {}", session.date))?,
                    &[],
                )?;
            }
            None if self.json => writeln!(std::io::stdout(), "{:#}", report.to_json())?,
            None => self.output.write_columns(
                &files,
                &report.tables[SECTIONS.iter().position(|own| *own == self.show).unwrap_or(0)],
            )?,
        }
        say(&report);
        Ok(Outcome::of(report.failures.is_empty()))
    }
}

impl CostCommand {
    pub fn execute(self) -> Result<Outcome> {
        match self {
            Self::Run(run) => return run.execute(),
            Self::Define { file, place } => {
                let template = read_template(&file)?;
                let what = format!("defined {}", template.name);
                committed(
                    costing::define(&place.open()?, template)
                        .with_context(|| format!("cannot use {}", file.display()))?,
                    what,
                );
            }
            Self::List(listing) => {
                let describe = |own: Template| {
                    [
                        text(&own.name),
                        Value::Integer(own.nodes.len() as i64),
                        text(&own.into.unwrap_or_default()),
                        text(&own.description.unwrap_or_default()),
                    ]
                };
                listing.write(["template", "nodes", "into", "description"], |view| {
                    Ok(view.records()?.into_iter().map(describe).collect())
                })?;
            }
            Self::Remove { name, tenant } => {
                committed(costing::remove(&tenant.today(None)?, &name)?, format_args!("removed {name}"))
            }
        }
        Ok(Outcome::Done)
    }
}
