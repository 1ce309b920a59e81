//! A job that fills a table. Its own results are the items that have alerts.

use anyhow::{Context, Result, ensure};
use pricewright_engine::Purpose;
use pricewright_store::workspace::{Edition, Revision, View, ViewOptions, check_name};
use pricewright_values::{Cell, names};
use serde::{Deserialize, Serialize};

use super::{Job, Scope};
use crate::load::{Earlier, Loading, Phases, Plan, check_inputs_are_known};
use crate::{Observer, Session, Settings};

/// What the next load needs to know, to keep some rows.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Loaded {
    /// As the rows got it.
    carried: Option<String>,
    is_traceable: bool,
}

fn target_of(job: &Job) -> &str {
    job.definition.target.as_deref().unwrap_or(&job.name)
}

fn fed_name(job: &Job) -> String {
    format!("@fed/{}", job.name)
}

fn own_edition<'a>(job: &'a Job, view: &'a View, name: &str) -> Option<&'a Edition> {
    job.editions(view).find(|edition| names::same(&edition.name, name))
}

pub(crate) fn plan(session: &Session, job: &Job) -> Result<(Plan, Loading)> {
    let (own, view, target) = (&job.definition, session.view()?, target_of(job));
    check_name(target)?;
    let is_free = view.editions_of(target).is_err() || own_edition(job, view, target).is_some();
    ensure!(is_free, "there is a table {target} already, and a load replaces its target; name another with --target");
    let phases = Phases {
        init: own.init.as_deref(),
        feeder: own.feeder.as_deref(),
        row: own.logic.as_deref().unwrap_or_default(),
        summary: own.summary.as_deref(),
        key: &own.key,
        filter: own.selection.filter.clone(),
        is_distributed: own.is_distributed,
    };
    let plan = Plan::of(session, phases)?;
    check_inputs_are_known(&own.inputs, plan.logics())?;
    Ok((plan, Loading::new(session, &job.name, &job.name, own.inputs.clone())))
}

/// An error says why no row can be kept.
fn earlier(view: &View, job: &Job, plan: &Plan, loading: &Loading) -> Result<Earlier> {
    let last = job.last()?;
    let (loaded, target) =
        last.loaded.as_ref().zip(own_edition(job, view, target_of(job))).context("it has no rows")?;
    ensure!(!last.is_outdated && last.logic.as_ref() == Some(&plan.row.0), "the job or its logic has changed");
    ensure!(loaded.is_traceable, "its rows do not have their items' key, in columns of the same names");
    ensure!(loaded.carried.as_deref() == loading.carried.as_deref(), "the carried state is another");
    let then = view.tenant().view(ViewOptions { version: Some(last.version), date: last.date, ..view.options() })?;
    ensure!(Settings::of(&then)? == loading.session.settings, "the tenant's settings have changed");
    Earlier::new(loading, plan, then, target, own_edition(job, view, &fed_name(job)))
}

/// The revision's new tables last only as long as the loading does.
pub(super) fn run(
    session: &Session,
    job: &Job,
    scope: &Scope,
    observe: Observer<'_>,
) -> Result<(Loading, Revision, String, Loaded)> {
    ensure!(matches!(scope, Scope::Usual | Scope::Full), "a data load takes no overrides, and no filter but its own");
    let (view, (plan, mut loading)) = (session.view()?, plan(session, job)?);
    let fed = loading.begin(&plan, observe)?;
    let carried = loading.carried.as_deref().map(str::to_owned);
    let may_keep = job.definition.is_incremental && matches!(scope, Scope::Usual) && job.calculated.is_some();
    let earlier = may_keep.then(|| earlier(view, job, &plan, &loading)).transpose().unwrap_or_else(|why| {
        loading.outcome.notes.push(format!("all items were calculated, since {why:#}"));
        None
    });
    let target = loading.load_rows(&plan, earlier.as_ref(), observe)?;
    loading.outcome.header.set(&format!("rows in {}", target_of(job)), Cell::Integer(target.row_count.into()), "");
    let summary = plan.summary.as_ref().map(|own| loading.once(own, Purpose::Summary, true, observe)).transpose()?;
    let mut revision = summary.map(|(_, revision)| revision).unwrap_or_default();
    revision.renamed.push(target.named(target_of(job)));
    revision.renamed.extend(fed.filter(|_| job.definition.is_incremental).map(|own| own.named(&fed_name(job))));
    let is_renewed = |old: &&Edition| {
        old.name == job.results_name() || revision.renamed.iter().any(|new| names::same(&new.name, &old.name))
    };
    revision.dropped = job.editions(view).filter(|old| !is_renewed(old)).cloned().collect();
    let gone = revision.dropped.iter().filter(|old| !old.name.starts_with('@'));
    loading.outcome.notes.extend(
        gone.map(|old| format!("its former target {} is removed; version {} still has it", old.name, view.version())),
    );
    if earlier.is_some() {
        loading.outcome.header.set("alerts", Cell::Text("of the calculated items only"), "`job run --full` gives all");
    }
    let loaded = Loaded { carried, is_traceable: loading.is_traceable };
    Ok((loading, revision, plan.row.0, loaded))
}
