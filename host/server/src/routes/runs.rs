//! Runs: starting, watching, cancelling and downloading them.

use std::sync::atomic::Ordering::Relaxed;

use anyhow::Context;
use axum::http::Method;
use pricewright_engine::lock;
use pricewright_jobs::job::Job;
use pricewright_jobs::model::Model;
use pricewright_store::workspace::{RunRecord, RunState};
use schemars::JsonSchema;
use serde::Serialize;

use super::jobs::{Download, results_as_file};
use super::tables::as_file;
use crate::api::{Api, Call, Route};
use crate::auth::Role::{Analyst, Viewer};
use crate::problem::{Answer, Problem};
use crate::running::{self, KEPT_RESULTS, Order, Report, results_name};
use crate::wire::{Done, File, Json, Page, Paging, Plain, moment};

pub fn add(api: &mut Api) {
    api.add(
        Route::new(Method::POST, "/runs", Analyst, "Queue a run of a job, of a model, or of a logic over its table"),
        start,
    );
    api.add(Route::new(Method::GET, "/runs", Viewer, "List the runs of the last 30 days, newest first"), list);
    api.add(Route::new(Method::GET, "/runs/{id}", Viewer, "Watch a run"), |call, Plain {}, ()| {
        Ok(Json(RunView::of(call, named(call)?)?))
    });
    api.add(Route::new(Method::POST, "/runs/{id}/cancel", Analyst, "Cancel a run; nothing of it is stored"), cancel);
    api.add(Route::new(Method::GET, "/runs/{id}/file", Viewer, "Download the results that it committed"), download);
}

fn start(call: &Call, _: Plain, Json(order): Json<Order>) -> Answer<Done> {
    order.check(&call.session_at(None, order.date)?)?;
    let id = call
        .store()
        .queue_run(&serde_json::to_string(&order).map_err(Problem::malformed)?, call.tenant.quotas.queued_runs)?;
    running::submit(&call.server, &call.tenant, id);
    Ok(Done { run: Some(id), summary: format!("queued run {id}"), ..Done::default() })
}

#[derive(Serialize, JsonSchema)]
#[schemars(rename = "Run")]
struct RunView {
    id: i64,
    /// A schedule's run has none.
    user: Option<String>,
    order: Order,
    #[schemars(extend("enum" = RunState::NAMES))]
    state: &'static str,
    /// While it runs on this server: how many items its pass has calculated, and how many that has.
    progress: Option<[usize; 2]>,
    created: String,
    started: Option<String>,
    ended: Option<String>,
    /// The tenant's version that it reads.
    read_version: Option<i64>,
    /// The one that has its results and writes.
    version: Option<i64>,
    /// Once it has ended, unless the server ended just then.
    report: Option<Report>,
}

fn report_of(run: &RunRecord) -> Option<Report> {
    serde_json::from_str(run.outcome_json.as_ref()?).ok()
}

impl RunView {
    fn of(call: &Call, run: RunRecord) -> Answer<Self> {
        let run = call.tenant.tenant.awaiting_outcome(run)?;
        // Whoever has seen it done gets prices from its version.
        run.version.inspect(|&version| call.tenant.notice(version));
        let (gauge, report) = (lock(&call.tenant.runs).get(&run.id).cloned(), report_of(&run));
        Ok(Self {
            id: run.id,
            user: run.user,
            order: serde_json::from_str(&run.order_json).unwrap_or_default(),
            state: run.state.name(),
            progress: gauge
                .filter(|_| run.state == RunState::Running)
                .map(|gauge| gauge.progress.each_ref().map(|own| own.load(Relaxed))),
            created: moment(run.created),
            started: run.started.map(moment),
            ended: run.ended.map(moment),
            read_version: run.read_version,
            version: run.version,
            report,
        })
    }
}

fn named(call: &Call) -> Answer<RunRecord> {
    let run = call.name.parse().ok().map(|id| call.tenant.tenant.run(id)).transpose()?;
    run.flatten().ok_or_else(|| Problem::missing("there is no such run"))
}

fn list(call: &Call, paging: Paging, (): ()) -> Answer<Json<Page<RunView>>> {
    let place = paging.place()?;
    let runs = call.tenant.tenant.runs(place.before(), place.limit as u32 + 1)?;
    let views = runs.into_iter().map(|run| Ok((run.id, RunView::of(call, run)?))).collect::<Answer<Vec<_>>>()?;
    Ok(place.page_below(views))
}

fn cancel(call: &Call, _: Plain, (): ()) -> Answer<Done> {
    let id = named(call)?.id;
    let has_ended_it = call.tenant.tenant.end_run(id, RunState::Cancelled, None)?;
    if !has_ended_it && named(call)?.state != RunState::Cancelled {
        return Err(Problem::conflict(format_args!("run {id} has ended already")));
    }
    lock(&call.tenant.runs).get(&id).inspect(|gauge| gauge.cancel());
    let summary = format!("cancelled run {id}");
    let version = has_ended_it.then(|| call.store_without_quota().log(&summary)).transpose()?;
    Ok(Done { version, run: Some(id), summary, ..Done::default() })
}

fn download(call: &Call, Download { format }: Download, (): ()) -> Answer<File> {
    let run = named(call)?;
    let version = run
        .version
        .ok_or_else(|| Problem::conflict(format_args!("run {} is {}, and has no results", run.id, run.state.name())))?;
    let order: Order = serde_json::from_str(&run.order_json).unwrap_or_default();
    let session =
        call.session_at(order.logic.is_none().then_some(version), None).map_err(|problem| match problem.status {
            422 => Problem::missing(problem.detail),
            _ => problem,
        })?;
    let view = session.view()?;
    if let Some(job) = &order.job {
        return results_as_file(&Job::named(view, job)?, &session, format);
    }
    let gone = || format!("only the last {KEPT_RESULTS} runs that are no job keep their results");
    let of_model = order.model.map(|name| Model::named(view, &name)).transpose()?.map(|model| model.alerts_name());
    let edition = view
        .edition_starting(&of_model.unwrap_or_else(|| results_name(run.id)), None)
        .ok()
        .with_context(gone)
        .map_err(Problem::or_missing)?;
    as_file(
        &format!("run-{}", run.id),
        &view.export(edition, &[])?,
        &report_of(&run).unwrap_or_default().formats,
        false,
        format.unwrap_or_default(),
    )
}
