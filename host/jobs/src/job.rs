//! Calculations that a workspace keeps: their definitions, and what became of them.
//!
//! A job's results are the table `@job/NAME`. Approving it copies them into an edition of its list's table, which is
//! how other logics read them.

mod approval;
pub(crate) mod calculation;
mod changes;
pub(crate) mod data_load;
mod definition;
pub(crate) mod overrides;

use anyhow::{Context, Result, bail, ensure};
use pricewright_engine::Format;
use pricewright_store::workspace::{Edition, Record, Revision, View};
use pricewright_values::{Date, Table, names, wording};
use serde::{Deserialize, Serialize};

pub use self::approval::{approve, reopen};
pub use self::calculation::{Scope, calculate};
pub use self::definition::{Definition, JobKind, define};
pub use self::overrides::{Override, set_overrides};
use crate::Header;

#[derive(Clone, Serialize, Deserialize)]
pub struct Job {
    pub name: String,
    pub definition: Definition,
    pub overrides: Vec<Override>,
    pub calculated: Option<Calculated>,
    pub approval: Option<Approval>,
}

/// About the stored results.
#[derive(Clone, Serialize, Deserialize)]
pub struct Calculated {
    /// Of the data.
    pub version: i64,
    pub date: Date,
    /// As in "list_price v2".
    pub logic: Option<String>,
    /// On whose behalf.
    pub user: Option<String>,
    pub now: Option<jiff::Timestamp>,
    /// Whether the definition has changed since.
    pub is_outdated: bool,
    pub key: Vec<String>,
    pub items: usize,
    pub failures: usize,
    pub header: Header,
    pub formats: Vec<(String, Format)>,
    loaded: Option<data_load::Loaded>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Approval {
    pub user: Option<String>,
    pub date: Date,
}

impl Record for Job {
    const KIND: &'static str = "job";

    fn name(&self) -> &str {
        &self.name
    }
}

impl Job {
    pub fn named(view: &View, name: &str) -> Result<Self> {
        let Some(job) = view.record(name)? else {
            let known: Vec<String> = view.records::<Self>()?.into_iter().map(|job| job.name).collect();
            bail!(
                "there is no job {}; `pricewright job add` makes one. {}",
                wording::quoted(name),
                names::hint(name, &known)
            );
        };
        Ok(job)
    }

    /// The table that its approved results go to.
    pub fn list(&self) -> Option<&str> {
        self.definition.kind.is_approvable().then(|| self.definition.list.as_deref().unwrap_or(&self.name))
    }

    pub fn state(&self) -> &'static str {
        match &self.calculated {
            _ if self.approval.is_some() => "approved",
            Some(last) if last.is_outdated => "outdated",
            Some(_) => "calculated",
            None => "new",
        }
    }

    pub fn results_name(&self) -> String {
        format!("@job/{}", self.name)
    }

    pub fn last(&self) -> Result<&Calculated> {
        self.calculated.as_ref().with_context(|| {
            format!("{0} has no results yet; calculate them with `pricewright job run {0}`", self.name)
        })
    }

    /// Like [`Job::last`], but only if the results are those of the present definition.
    pub(crate) fn current(&self) -> Result<&Calculated> {
        let name = &self.name;
        ensure!(
            !self.last()?.is_outdated,
            "{name} was changed after its last calculation; calculate it again with `pricewright job run {name}`"
        );
        self.last()
    }

    pub fn results(&self, view: &View) -> Result<Table> {
        self.last()?;
        view.export(view.edition_starting(&self.results_name(), None)?, &[])
    }

    /// A grid lives on after its approval.
    pub(crate) fn check_is_open(&self) -> Result<()> {
        let is_frozen = self.approval.is_some() && self.definition.kind != JobKind::Grid;
        ensure!(
            !is_frozen,
            "{0} is approved, and so frozen; withdraw that with `pricewright job reopen {0}`",
            self.name
        );
        Ok(())
    }

    fn editions<'a>(&'a self, view: &'a View) -> impl Iterator<Item = &'a Edition> {
        view.editions().iter().filter(|edition| edition.job.as_ref().is_some_and(|job| names::same(job, &self.name)))
    }
}

/// With its results; earlier versions keep both. Returns the version.
pub fn remove(view: &View, name: &str) -> Result<i64> {
    let job = Job::named(view, name)?;
    ensure!(
        job.list().is_none() || job.editions(view).all(|edition| edition.name.starts_with('@')),
        "other logics may read the approved prices of {0}; withdraw them first with `pricewright job reopen {0}`",
        job.name
    );
    let is_chained = |other: &Job| other.definition.base.as_ref().is_some_and(|base| names::same(base, name));
    if let Some(other) = view.records::<Job>()?.into_iter().find(is_chained) {
        bail!("{} is chained from {}; remove that first", other.name, job.name);
    }
    let mut revision = Revision::default();
    revision.dropped.extend(job.editions(view).cloned());
    revision.remove(&job);
    view.commit(format!("removed the job {}", job.name), &revision)
}
