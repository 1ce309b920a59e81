//! Carries out the runs that were queued. A run's end is part of its commit, so after a crash it is either done or done again.

use std::collections::hash_map::Entry;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use anyhow::{Context, Result, ensure};
use jiff::Timestamp;
use pricewright_engine::{Format, Results, Run, lock};
use pricewright_jobs::job::{self, Scope};
use pricewright_jobs::{Direct, Observer, Outcome, Selection, Session, Sources, deliver, model};
use pricewright_store::workspace::{Errand, NewTable, RunRecord, RunState, Terms};
use pricewright_values::Date;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::Server;
use crate::meter::Gauge;
use crate::pool::Share;
use crate::problem::{Answer, Problem};
use crate::tenants::Hosted;
use crate::wire::{Day, Object, answers, condition};

/// A run that keeps taking the server down is given up.
const MOST_ATTEMPTS: i64 = 5;
const MOST_LOG_LINES: usize = 200;
/// Of runs that are no job.
pub const KEPT_RESULTS: usize = 20;
const RESULTS: &str = "@run/";

/// A job, a model, or a logic with its inputs.
// It is stored with the run, so what a field means never changes.
#[derive(Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Order {
    pub job: Option<String>,
    /// For a grid or an incremental load: every item, and not only those that a change has touched.
    pub full: bool,
    pub logic: Option<String>,
    pub model: Option<String>,
    /// The model's step to start with.
    pub from: Option<String>,
    /// For a model, parameters that it keeps.
    pub inputs: Object,
    pub date: Option<Day>,
    /// Only the items for which it holds: a condition like `price>=10`, or an expression.
    pub r#where: Option<Value>,
    pub second_key: Option<String>,
    /// Lets the logic write, send and trigger.
    pub write: bool,
}

#[derive(Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Report {
    /// Why it gave no results.
    pub error: Option<String>,
    /// The job's name, or the logic's with its version.
    pub title: String,
    pub date: Option<Day>,
    /// Those that were calculated, and how many of them failed.
    pub items: usize,
    pub failures: usize,
    /// How many there are of each level.
    pub alerts: Object,
    pub header: Object,
    pub notes: Vec<String>,
    /// Its first 200 lines.
    pub log: Vec<String>,
    #[schemars(with = "Vec<(String, String)>")]
    pub formats: Vec<(String, Format)>,
}

pub fn results_name(id: i64) -> String {
    format!("{RESULTS}{id}")
}

impl Order {
    /// As far as it can be without running it.
    pub fn check(&self, session: &Session) -> Answer<()> {
        condition(self.r#where.as_ref())?;
        let is_plain = self.second_key.is_none() && !self.write;
        match (&self.job, &self.logic, &self.model) {
            (Some(job), None, None)
                if is_plain && self.inputs.is_empty() && self.date.is_none() && self.from.is_none() =>
            {
                Ok(job::Job::named(session.view()?, job).map(drop)?)
            }
            (None, Some(logic), None) if !self.full && self.from.is_none() => {
                Ok(session.view()?.logic(logic).map(drop)?)
            }
            (None, None, Some(model)) if is_plain && !self.full && self.r#where.is_none() => {
                Ok(model::Model::named(session.view()?, model).map(drop)?)
            }
            _ => Err(Problem::malformed(
                "give `job`, perhaps with `full` or `where`; `model`, perhaps with `from`, `inputs` or `date`; or `logic`, with any field but `full` and `from`",
            )),
        }
    }

    fn carry_out(&self, session: &Session, id: i64, observe: Observer<'_>) -> Answer<(Report, Outcome)> {
        let filter = condition(self.r#where.as_ref())?;
        if let Some(name) = &self.job {
            let scope = filter.map_or(if self.full { Scope::Full } else { Scope::Usual }, Scope::Matching);
            let (job, outcome) =
                (job::Job::named(session.view()?, name)?, job::calculate(session, name, &scope, observe)?);
            return Ok((Report::of(job.name, job.definition.date.unwrap_or(session.date), &outcome), outcome));
        }
        if let Some(name) = &self.model {
            let outcome = model::calculate(session, name, self.from.as_deref(), &answers(&self.inputs), observe)?;
            return Ok((Report::of(name.clone(), session.date, &outcome), outcome));
        }
        let (title, logic) = session.deployed(self.logic.as_deref().unwrap_or_default())?;
        let selection = Selection { filter, second_key: self.second_key.clone(), given: None };
        let direct = Direct { logic, inputs: answers(&self.inputs), selection, asks_to_write: self.write };
        let mut earlier: Vec<_> =
            session.view()?.editions().iter().filter(|own| own.name.starts_with(RESULTS)).cloned().collect();
        earlier.sort_by_key(|own| std::cmp::Reverse(own.version));
        let outcome = direct.run_and(session, observe, |outcome, revision| {
            revision.tables.push(NewTable::of_job(&results_name(id), results_name(id), outcome.results.clone()));
            revision.dropped.extend(earlier.into_iter().skip(KEPT_RESULTS - 1));
        })?;
        Ok((Report::of(title, session.date, &outcome), outcome))
    }
}

fn share_of(tenant: &Hosted) -> Share {
    Share { running: tenant.quotas.runs, waiting: usize::MAX, ..tenant.share.clone() }
}

/// Its record has been stored, which is what bounds the queue.
pub fn submit(server: &Arc<Server>, tenant: &Arc<Hosted>, id: i64) {
    match lock(&tenant.runs).entry(id) {
        Entry::Vacant(free) => drop(free.insert(Gauge::new(tenant, Some(server.runs.clone())))),
        Entry::Occupied(_) => return,
    }
    lock(&tenant.queued_runs).insert(id);
    ask_for_turn(server, tenant);
}

/// Every server asks for every queued run, and the first to start it has it. One that another server has cancelled stops.
pub fn take_up(server: &Arc<Server>) -> Result<()> {
    let (tenants, mut own) = (server.tenants.all(), Vec::new());
    tenants
        .iter()
        .for_each(|tenant| own.extend(lock(&tenant.runs).iter().map(|(&id, gauge)| (tenant, id, gauge.clone()))));
    let open = server.workspace.open_runs()?;
    for (tenant, id, gauge) in own {
        let has_ended = !open.iter().any(|other| other.1 == id && other.0 == tenant.tenant.name());
        if has_ended && tenant.tenant.run(id)?.is_some_and(|run| run.state == RunState::Cancelled) {
            gauge.cancel();
        }
    }
    for (tenant, id, _) in open.into_iter().filter(|own| own.2) {
        server.tenants.get(&tenant).inspect(|tenant| submit(server, tenant, id));
    }
    Ok(())
}

/// For the runs that had their turn while the tenant had no fuel.
pub fn resume(server: &Arc<Server>, tenant: &Arc<Hosted>) {
    if tenant.passed_turns.load(Relaxed) > 0 && tenant.fuel.wait().is_none() {
        (0..tenant.passed_turns.swap(0, Relaxed)).for_each(|_| ask_for_turn(server, tenant));
    }
}

/// A turn goes to the tenant's oldest queued run.
fn ask_for_turn(server: &Arc<Server>, tenant: &Arc<Hosted>) {
    let (own_server, own) = (server.clone(), tenant.clone());
    let _ = server.runs.submit(&share_of(tenant), move || {
        if own.fuel.wait().is_some() {
            own.passed_turns.fetch_add(1, Relaxed);
            return;
        }
        let Some(id) = lock(&own.queued_runs).pop_first() else { return };
        let Some(gauge) = lock(&own.runs).get(&id).cloned() else { return };
        if let Err(error) = attempt(&own_server, &own, id, &gauge) {
            tracing::error!(
                tenant = own.tenant.name(),
                run = id,
                error = format!("{error:#}"),
                "a run's state could not be stored"
            );
        }
        lock(&own.runs).remove(&id);
    });
}

fn open(server: &Server, tenant: &Hosted, run: &RunRecord, date: Option<Day>, gauge: &Arc<Gauge>) -> Result<Session> {
    ensure!(run.attempts <= MOST_ATTEMPTS, "the server ended {MOST_ATTEMPTS} times during this run, so it is given up");
    let sources = Sources {
        tenant: Some(tenant.on_terms(Terms { errand: Some(Errand::Run(run.id)), ..Terms::default() })),
        version: run.read_version,
        date: date.map(|day| day.0),
        now: run.started.map(Timestamp::from_second).transpose()?,
        user: run.user.clone(),
        meter: Some(gauge.clone()),
        ..Sources::default()
    };
    Session::open(&server.batch_runner, sources)
}

fn attempt(server: &Arc<Server>, tenant: &Arc<Hosted>, id: i64, gauge: &Arc<Gauge>) -> Result<()> {
    let store = &tenant.tenant;
    let start = || store.start_run(id, tenant.quotas.runs as u32);
    let Some((run, _pin)) = (!server.is_stopping.load(Relaxed)).then(start).transpose()?.flatten() else {
        return Ok(());
    };
    let (order, mut log): (Order, _) =
        (serde_json::from_str(&run.order_json).context("its order is damaged")?, Vec::new());
    let mut observe = |run: &Run, results: &Results| {
        gauge.progress.iter().zip(run.progress(results)).for_each(|(own, now)| own.store(now, Relaxed));
        let lines = results.iter().flat_map(|item| item.notes.log.iter().map(move |line| (item.item, line)));
        let room = MOST_LOG_LINES - log.len();
        log.extend(lines.take(room).map(|(item, line)| format!("{}: {}", run.describe_item(item), line.message)));
    };
    let carry_out = std::panic::AssertUnwindSafe(|| {
        let session = open(server, tenant, &run, order.date, gauge)?;
        order.carry_out(&session, id, &mut observe).map(|done| (session, done))
    });
    let outcome = std::panic::catch_unwind(carry_out)
        .unwrap_or_else(|_| Err(Problem::unavailable("the server failed; its log says why")));
    tenant.refresh();
    let (state, report) = match &outcome {
        Ok((_, (report, _))) => (RunState::Done, Report { log, ..report.clone() }),
        Err(problem) if problem.is_outage || server.is_stopping.load(Relaxed) => return store.put_run_back(&run),
        Err(problem) => (RunState::Failed, Report { error: Some(problem.detail.clone()), log, ..Report::default() }),
    };
    match (state, serde_json::to_string(&report)?) {
        (RunState::Failed, json) => store.fail_run(&run, &json)?,
        (_, json) => drop(store.end_run(id, state, Some(&json))?),
    }
    tracing::info!(
        tenant = store.name(),
        run = id,
        state = state.name(),
        items = report.items,
        failures = report.failures,
        "a run has ended"
    );
    if let Ok((session, (_, outcome))) = outcome {
        deliver_letters(tenant, &session, outcome.version);
    }
    Ok(())
}

impl Report {
    fn of(title: String, date: Date, Outcome { summary, header, notes, formats, .. }: &Outcome) -> Self {
        let levels =
            pricewright_engine::AlertLevel::ALL.into_iter().zip(summary.alerts).filter(|&(_, count)| count > 0);
        Self {
            title,
            date: Some(Day(date)),
            items: summary.items,
            failures: summary.failures,
            alerts: levels.map(|(level, count)| (level.name().to_owned(), count.into())).collect(),
            header: header.0.iter().map(|output| (output.name.clone(), output.value.clone().into())).collect(),
            notes: notes.clone(),
            formats: formats.clone(),
            ..Self::default()
        }
    }
}

/// Those of one commit, or else all. What fails stays in the outbox.
fn deliver_letters(tenant: &Hosted, session: &Session, version: Option<i64>) {
    let name = tenant.tenant.name();
    let outcome = deliver(session, version, &mut |_, _| {}, &mut |delivered| {
        tenant.refresh();
        if let Err(error) = &delivered.result {
            tracing::warn!(
                tenant = name,
                letter = delivered.id,
                error = format!("{error:#}"),
                "a letter was not delivered"
            );
        }
    });
    if let Err(error) = outcome {
        tracing::error!(tenant = name, error = format!("{error:#}"), "the outbox could not be read");
    }
}

/// In the tenant's turn among the runs, since a letter can trigger a job.
pub fn send_letters(server: &Arc<Server>, tenant: &Arc<Hosted>) {
    if tenant.is_delivering.swap(true, Relaxed) {
        return;
    }
    let (own_server, own) = (server.clone(), tenant.clone());
    let _ = server.runs.submit(&share_of(tenant), move || {
        own.is_delivering.store(false, Relaxed);
        let sources = Sources {
            tenant: Some(own.on_terms(Terms::default())),
            meter: Some(Gauge::new(&own, Some(own_server.runs.clone()))),
            ..Sources::default()
        };
        if !own_server.is_stopping.load(Relaxed)
            && let Ok(session) = Session::open(&own_server.batch_runner, sources)
        {
            deliver_letters(&own, &session, None);
        }
    });
}
