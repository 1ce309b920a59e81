//! `wit/outside.wit`: HTTP, and one logic calling another.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use anyhow::{Context as _, bail, ensure};
use pricewright_sandbox::{Fault, Imports, on_guest_thread};
use pricewright_store::{Probe, Source};
use pricewright_values::{Field, Kind, Layout, Table, Value, key_of, wording};
use serde::Deserialize;
use serde_json::{Map, Value as Json};

use super::wit::outside::{Request, Response};
use super::wit::types::{Column, Error};
use super::{Host, HostCall, batch, error};
use crate::run::Plan;
use crate::{Callee, Context, Dependency, FailureKind, HttpRequest, HttpResponse, Limit, Notes, Run, RunOptions};

/// For the callee's instance.
const CALL_FUEL: u64 = 10_000;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Call {
    logic: String,
    tenant: Option<String>,
    #[serde(default)]
    key: Vec<Json>,
    #[serde(default)]
    inputs: Map<String, Json>,
    read: Vec<Field>,
}

struct Called {
    logic: String,
    results: anyhow::Result<Table>,
    notes: Notes,
    fuel: u64,
}

pub(super) fn define(imports: &mut Imports<Host>, interface: &str) -> anyhow::Result<()> {
    imports.define(interface, "http", |call, (request,)| Ok((http(call, request)?,)))?;
    imports.define(interface, "call", |call, (request,): (String,)| Ok((call_logic(call, request)?,)))
}

fn http(
    call: &mut HostCall<'_>,
    Request { method, url, headers, body }: Request,
) -> Result<Result<Response, Error>, Fault> {
    call.state().depend_on(|| Dependency::VOLATILE);
    // A little after the deadline, so that the item fails for its timeout and the connection still ends.
    let timeout = call.time_left()? + std::time::Duration::from_secs(1);
    let plan = call.state().element()?.plan.clone();
    let request =
        HttpRequest { method, url, headers, body, timeout, most_response_bytes: plan.limits[Limit::HttpResponse] };
    match call.wait_for(move |_| plan.context.outside.as_ref().context("this run has no network")?.http(request))? {
        Ok(HttpResponse { status, headers, body }) => {
            call.charge(body.len() as u64).map(|()| Ok(Response { status, headers, body }))
        }
        Err(cause) => Ok(Err(error("http", cause))),
    }
}

fn call_logic(call: &mut HostCall<'_>, request: String) -> Result<Result<Vec<Column>, Error>, Fault> {
    call.state().depend_on(|| Dependency::VOLATILE);
    call.charge(CALL_FUEL)?;
    let fuel = call.fuel()?;
    let (plan, chance) = (call.state().element()?.plan.clone(), super::context::random(call.state())?);
    let called =
        call.wait_for(move |cancelled| on_guest_thread(|| run_callee(&plan, chance, &request, fuel, cancelled))?)?;
    let Called { logic, results, notes, fuel } = match called {
        Ok(called) => called,
        Err(cause) => return Ok(Err(error("call", cause))),
    };
    call.charge(fuel)?;
    for alert in notes.alerts {
        call.state().alert_once(alert.level, format!("{logic}: {}", alert.message))?;
    }
    notes.log.iter().for_each(|line| super::log::add(call.state(), line.level, &format!("{logic}: {}", line.message)));
    call.state().notes.dropped_log_bytes += notes.dropped_log_bytes;
    match results {
        Ok(table) => batch::hand_over(&table.columns, 0..1, usize::MAX)?.pay(call).map(Ok),
        Err(cause) => Ok(Err(error("call", cause.context(logic)))),
    }
}

fn run_callee(
    plan: &Plan,
    chance: u64,
    request: &str,
    fuel: u64,
    cancelled: &Arc<AtomicBool>,
) -> anyhow::Result<Called> {
    let Call { logic: name, tenant, key, inputs, read } =
        serde_json::from_str(request).context("the call is not valid")?;
    ensure!(
        plan.context.depth < plan.limits[Limit::CallDepth],
        "logics call each other too deeply: {}",
        plan.limits.advice(Limit::CallDepth)
    );
    let outside = plan.context.outside.as_ref().context("only a run on a workspace can call a logic")?;
    let callee = outside.callee(tenant.as_deref(), &name)?;
    let as_typed = |(name, json): (String, Json)| match json {
        Json::String(text) => (name, text),
        Json::Null => (name, String::new()),
        other => (name, other.to_string()),
    };
    let seed = *blake3::keyed_hash(&plan.context.seed, &chance.to_le_bytes()).as_bytes();
    let options = RunOptions {
        inputs: inputs.into_iter().map(as_typed).collect(),
        limits: (*plan.limits).clone(),
        items: find_item(&callee, &key, cancelled).with_context(|| name.clone())?,
        context: Arc::new(Context { depth: plan.context.depth + 1, seed, ..callee.context }),
        most_fuel: fuel,
        cancelled: Some(cancelled.clone()),
        ..RunOptions::new(plan.target_date)
    };
    let run = Run::prepare(callee.logic, callee.catalog, options).with_context(|| name.clone())?;
    let mut outcome = None;
    let summary = run.execute(
        |_| (),
        |results, ()| {
            outcome = results.iter().next().map(|result| (result.values.to_vec(), result.notes.clone()));
            Ok(())
        },
    )?;
    let (values, notes) = outcome.context("it gave no result")?;
    // An element that broke a limit never said what it burnt.
    let broken = notes
        .failure
        .as_ref()
        .filter(|failure| failure.kind == FailureKind::Limit && failure.message.starts_with(&Fault::Fuel.to_string()));
    let lost = broken.map_or(0, |failure| failure.element.map_or(fuel, |element| run.plan.budgets[element].fuel));
    Ok(Called {
        logic: name,
        results: results_of(&run, &values, &notes, &read),
        notes,
        fuel: summary.fuel.saturating_add(lost),
    })
}

fn results_of(run: &Run, values: &[Value], notes: &Notes, read: &[Field]) -> anyhow::Result<Table> {
    if let Some(failure) = &notes.failure {
        bail!(failure.describe(run.manifest()));
    }
    let shown = || run.manifest().shown_elements();
    let columns: Vec<_> =
        shown().map(|(_, element)| (element.name.as_str(), element.kind.unwrap_or(Kind::Text))).collect();
    let mut table = Table::with_columns("it", &columns);
    table.push_row(shown().map(|(at, _)| values[at].cell()));
    ensure!(read.len() <= columns.len(), "it has only {}", wording::count(columns.len(), "shown element"));
    let table = table.project(read)?;
    match table.empty_required(0) {
        Some(field) => bail!("its element {} has no value; make the field optional", field.name),
        None => Ok(table),
    }
}

/// None for a logic that has no items.
fn find_item(callee: &Callee, key: &[Json], cancelled: &Arc<AtomicBool>) -> anyhow::Result<Option<Table>> {
    let items = &callee.logic.manifest.items;
    ensure!(
        key.len() == items.key.len(),
        "its items have a key of {}, and the call gives {}",
        wording::count(items.key.len(), "column"),
        key.len()
    );
    if items.table == crate::ONCE {
        return Ok(None);
    }
    let key = key
        .iter()
        .zip(&items.key)
        .map(|(json, field)| Value::from_json(json)?.converted(field.kind))
        .collect::<anyhow::Result<Vec<_>>>()?;
    let snapshot = match callee.catalog.source(&Layout { columns: items.fields(), ..items.clone() })? {
        Source::Whole(snapshot) => snapshot,
        Source::Fetched(fetch) => Arc::new(fetch.rows_of(std::slice::from_ref(&key), cancelled)?),
    };
    let mut rows = Vec::new();
    snapshot.find(Probe { key: &key_of(key.iter().map(Value::cell)), day: None, amount: None }, &mut rows);
    ensure!(
        rows.len() == 1,
        "{} has {} for {}",
        items.table,
        wording::count(rows.len(), "row"),
        wording::key(&items.key, key.iter().map(Value::cell))
    );
    Ok(Some(snapshot.rows().gather(&rows)))
}
