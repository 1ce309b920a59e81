//! The flags of the commands that change a document, and what they say afterwards.

use std::path::PathBuf;

use anyhow::Result;
use pricewright_files::{Wanted, read_file};
use pricewright_jobs::document::{Change, Document, Heading, Stored, Work};
use pricewright_jobs::{Observer, Session};
use pricewright_store::workspace::{Record, Subject, Terms};
use pricewright_values::{Date, wording};

use super::showing;
use crate::commands::Outcome;
use crate::flags::{self, FileFlags, TenantFlags};
use crate::opening::RunnerFlags;
use crate::report::{self, Watcher};
use crate::{answers, console};

#[derive(clap::Args)]
pub struct Named {
    /// The document; for `new`, its type
    #[arg(help_heading = None)]
    pub name: String,
    /// Refuse if it was changed after this version. Needed after another user's change
    #[arg(long, value_name = "VERSION", help_heading = None)]
    seen: Option<i64>,
    #[command(flatten)]
    runner: RunnerFlags,
    #[command(flatten)]
    tenant: TenantFlags,
}

impl Named {
    pub fn open(&self) -> Result<Session> {
        let unchanged_since = self.seen.map(|seen| (Subject::Record(Document::KIND, self.name.clone()), seen));
        self.runner.open_tenant(self.tenant.open()?.on_terms(Terms { unchanged_since, ..Terms::default() }))
    }

    pub fn carry_out(
        &self,
        prints_name: bool,
        work: impl FnOnce(&Session, Observer<'_>) -> Result<Stored>,
    ) -> Result<Outcome> {
        let (session, mut watcher) = (self.open()?, Watcher::default());
        let stored = work(&session, &mut |run, results| watcher.see(run, results))?;
        console::notes(&stored.notes);
        showing::say_results(&stored.document, &stored.lines);
        let calculated = Some(stored.calculated).filter(|&count| count > 0).map(|count| {
            format!("; calculated {} of {}", wording::grouped(count as u64), wording::count(stored.lines.len(), "line"))
        });
        console::say(format_args!(
            "Committed as version {}: {}{}",
            stored.version,
            stored.summary,
            calculated.unwrap_or_default()
        ));
        console::print(prints_name.then(|| stored.document.name.clone()))?;
        Ok(Outcome::of(report::deliver(&session, Some(stored.version))? && stored.is_whole))
    }

    pub fn change(&self, change: impl FnOnce(Work<'_>, Observer<'_>) -> Result<Stored>) -> Result<Outcome> {
        self.carry_out(false, |session, observe| change(Work::open(session, &self.name)?, observe))
    }

    pub fn edit(&self, changes: impl FnOnce(&Work<'_>) -> Result<Vec<Change>>) -> Result<Outcome> {
        self.change(|work, observe| changes(&work).and_then(|changes| work.edit(changes, observe)))
    }
}

#[derive(clap::Args)]
pub struct Values {
    /// Nothing after = removes the value. For rows, tiers, a list or a filter also @FILE
    #[arg(value_name = "NAME=VALUE", value_parser = flags::assignment, help_heading = None)]
    values: Vec<(String, String)>,
}

impl Values {
    pub fn read(&self, work: &Work<'_>) -> Result<Vec<(String, String)>> {
        if self.values.iter().all(|(_, text)| !text.starts_with('@')) {
            return Ok(self.values.clone());
        }
        let read = |given: Vec<_>, logic: &std::sync::Arc<pricewright_engine::Logic>| {
            answers::with_files(&logic.manifest, &given, &Default::default())
        };
        work.logics()?.iter().try_fold(self.values.clone(), read)
    }
}

#[derive(clap::Args)]
pub struct Place {
    /// These lines, separated by commas
    #[arg(long, value_name = "N", value_delimiter = ',')]
    pub line: Vec<u32>,
    /// This folder, as Bikes/Road
    #[arg(long, value_name = "NAME", conflicts_with = "line")]
    pub folder: Option<String>,
}

#[derive(clap::Args)]
pub struct HeaderFlags {
    #[arg(long)]
    label: Option<String>,
    /// The day to price for, and the first of its records [default: today]
    #[arg(long, value_parser = flags::date)]
    date: Option<Date>,
    /// The last day of its records
    #[arg(long, value_name = "DATE", value_parser = flags::date)]
    valid_to: Option<Date>,
    /// Take its last day away
    #[arg(long, conflicts_with = "valid_to")]
    open_ended: bool,
}

impl HeaderFlags {
    pub fn with(&self, values: Vec<(String, String)>) -> Heading {
        let valid_to = (self.open_ended || self.valid_to.is_some()).then_some(self.valid_to);
        Heading { label: self.label.clone(), date: self.date, valid_to, values }
    }
}

#[derive(clap::Args)]
pub struct LineSource {
    /// The rows of this file become its lines, in place of all that it has
    #[arg(long, value_name = "FILE", help_heading = None)]
    lines: Option<PathBuf>,
    /// Or the lines of this document
    #[arg(long, value_name = "DOCUMENT", conflicts_with = "lines", help_heading = None)]
    from: Option<String>,
    #[command(flatten)]
    file: FileFlags,
}

impl LineSource {
    pub fn read(&self, work: &Work<'_>) -> Result<Option<Change>> {
        let Some(path) = &self.lines else { return Ok(self.from.clone().map(Change::LinesOf)) };
        Ok(Some(Change::Rows(read_file(path, &self.file.resolve()?, Wanted::AsSent { known: &work.file_columns()? })?)))
    }
}
