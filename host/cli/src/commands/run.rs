//! `pricewright run`.

mod on_server;

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Instant;

use anyhow::{Context, Result};
use pricewright_files::{Format, OutputFile};
use pricewright_jobs::model::{Definition, Model};
use pricewright_jobs::{Direct, Request, Session, dashboard};
use pricewright_values::wording;

use super::Outcome;
use crate::destination::{Destination, OutputOptions};
use crate::flags::SelectionFlags;
use crate::opening::{LogicFlags, Opened, as_paths, files_in};
use crate::price_list::{self, Streamed};
use crate::remote::ServerFlag;
use crate::report::{self, Watcher};
use crate::watching::Sight;
use crate::{console, loading, page};

/// The flags that only a run on this machine can follow.
const LOCAL: [&str; 12] = [
    "watch",
    "data",
    "settings",
    "at_version",
    "simulation",
    "threads",
    "batch_size",
    "user",
    "now",
    "changes",
    "model",
    "with",
];

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("remote").arg("server").conflicts_with_all(LOCAL))]
pub struct Run {
    /// Let the logic write to the workspace, send mail and events, and trigger jobs
    #[arg(long, conflicts_with = "simulation")]
    write: bool,
    /// Run again whenever the logic or its data changes
    #[arg(long, conflicts_with = "write")]
    watch: bool,

    /// For a page: a logic that a dashboard embeds, in place of the deployed one
    #[arg(long, value_name = "LOGIC", requires = "out")]
    with: Vec<PathBuf>,

    #[command(flatten)]
    selection: SelectionFlags,
    #[command(flatten)]
    output: OutputOptions,
    #[command(flatten)]
    logic: LogicFlags,
    #[command(flatten)]
    server: ServerFlag,
}

enum Output {
    Table(Destination, Format),
    Page(OutputFile),
}

impl Run {
    /// With a model's name in the logic's place.
    pub fn of_model(mut self, part: &str, pick: fn(&Definition) -> Option<&String>) -> Result<Outcome> {
        let (name, data) = (self.logic.logic.to_string_lossy().into_owned(), &mut self.logic.data);
        let model = Model::named(&data.tenant.today(data.at_version)?, &name)?;
        let logic = pick(&model.last()?.definition).with_context(|| format!("{name} has no `{part}`"))?;
        (self.logic.logic, data.model, data.is_always_deployed) = (logic.into(), Some(name), true);
        self.execute()
    }

    pub fn execute(self) -> Result<Outcome> {
        if let Some(server) = self.server.open(&self.logic.data.tenant)? {
            return on_server::run(&server, &self.logic, self.selection.resolve()?, self.write, &self.output);
        }
        if !self.watch {
            return self.once();
        }
        let LogicFlags { logic, set, data } = &self.logic;
        let uses_workspace = data.is_deployed(logic)? || data.names_workspace();
        let look = || {
            let version = uses_workspace.then(|| data.tenant.today(None).ok()).flatten().map(|view| view.version());
            Sight::of(
                logic,
                &data.folders_for(logic, uses_workspace),
                &files_in(set),
                self.output.out.as_deref(),
                version,
            )
        };
        let mut seen = look();
        loop {
            match self.once() {
                Err(error)
                    if error.downcast_ref().map(std::io::Error::kind) == Some(std::io::ErrorKind::BrokenPipe) =>
                {
                    return Err(error);
                }
                Err(error) => console::say(format_args!("error: {error:#}")),
                Ok(_) => {}
            }
            console::say("Waiting for a change; Ctrl-C ends it");
            seen = seen.wait_for_change(look);
        }
    }

    fn once(&self) -> Result<Outcome> {
        let (component, started) = (self.logic.build()?, Instant::now());
        let Opened { session, name, logic, inputs, files } = self.logic.open(component, self.write)?;
        let output = match self.output.page() {
            Some(path) => Output::Page(page::create(path, &as_paths(&files))?),
            None => {
                self.output.open(&as_paths(&files)).map(|(destination, format)| Output::Table(destination, format))?
            }
        };
        let direct = Direct { logic, inputs, selection: self.selection.resolve()?, asks_to_write: self.write };
        let say_start = || {
            console::notes(session.catalog.notes());
            if let Some(view) = &session.view {
                let place = self.logic.data.tenant.workspace.shown();
                console::say(format_args!("Running {name} on {place} at version {}", view.version()));
            }
        };
        let say_end = |summary: &pricewright_engine::Summary, passes: &str| {
            let (items, verdicts) = (wording::count(summary.items, "item"), report::describe_verdicts(summary));
            console::say(format_args!(
                "{items} for {}{passes}: {verdicts}, {:.2} s",
                session.date,
                started.elapsed().as_secs_f64()
            ));
        };

        if direct.can_stream()
            && let Output::Table(destination, format) = output
        {
            let reading = console::working("reading the tables");
            let run = direct.stream(&session)?;
            drop(reading);
            say_start();
            let Streamed { summary, header, first_failures } = price_list::stream(&run, destination, format)?;
            report::say_details(&summary, &first_failures, summary.failures, &header, run.limits());
            say_end(&summary, "");
            return Ok(Outcome::of(summary.failures == 0));
        }
        let mut watcher = Watcher::default();
        let outcome = direct.run(&session, &mut |run, results| watcher.see(run, results))?;
        say_start();
        outcome
            .version
            .iter()
            .for_each(|version| console::say(format_args!("Committed its writes as version {version}")));
        let written = match output {
            Output::Table(destination, format) => {
                price_list::write(&outcome.results, &outcome.formats, false, (destination, format)).map(|()| true)
            }
            Output::Page(file) => self.write_page(file, &session, &direct, &outcome),
        };
        let is_whole = report::say_outcome(&outcome, &session.runner.limits);
        say_end(&outcome.summary, &report::describe_passes(&outcome));
        // What is committed leaves even if the output could not be written.
        let is_delivered = outcome.version.is_none() || report::deliver(&session, outcome.version)?;
        written.map(|has_all| Outcome::of(is_whole && is_delivered && has_all))
    }

    fn write_page(
        &self,
        file: OutputFile,
        session: &Session,
        direct: &Direct,
        outcome: &pricewright_jobs::Outcome,
    ) -> Result<bool> {
        let load = |path: &PathBuf| {
            Ok(Arc::new(loading::load(&session.runner.engine, &loading::file_of(path)?, &session.runner.limits)?))
        };
        let own = self.with.iter().map(load).chain([Ok(direct.logic.clone())]).collect::<Result<Vec<_>>>()?;
        let manifest = &direct.logic.manifest;
        let request = Request { logic: manifest.name.clone(), inputs: direct.inputs.clone() };
        page::write(file, Some(session), dashboard::of_run(session, request, manifest, outcome)?, &own)
    }
}
