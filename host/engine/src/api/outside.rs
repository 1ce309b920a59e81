//! `wit/outside.wit`: HTTP, and one logic calling another.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use anyhow::{Context as _, ensure};
use pricewright_sandbox::{Fault, Imports, on_guest_thread};
use pricewright_store::workspace::Refusal;
use pricewright_values::{Field, Table, Value, names, wording};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value as Json, json};

use super::exchanges::exchange;
use super::wit::outside::{Request, Response};
use super::wit::types::{Column, Error};
use super::{Host, HostCall, batch, error};
use crate::run::Plan;
use crate::{
    AlertLevel, Callee, Context, Dependency, ExchangeKind, HttpRequest, HttpResponse, Limit, Notes, Run, RunOptions,
};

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

#[derive(Serialize, Deserialize)]
struct Called {
    /// The shown elements, or why there are none.
    results: Result<Map<String, Json>, String>,
    #[serde(default)]
    alerts: Vec<(AlertLevel, String)>,
    #[serde(default)]
    fuel: u64,
    #[serde(skip)]
    notes: Notes,
}

const UNTAPED: &str = "neither a recording nor a test case has an answer to that";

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
    // Headers and bodies can hold secrets, so a tape has neither.
    let (taped, untaped) =
        (json!({ "method": method, "url": url }), format!("{method} {}: {UNTAPED}", wording::shortened(&url)));
    let request =
        HttpRequest { method, url, headers, body, timeout, most_response_bytes: plan.limits[Limit::HttpResponse] };
    let send = move |_: &_| plan.context.outside.as_ref().context("this run has no network")?.http(request);
    let ask = |call: &mut HostCall<'_>| Ok(call.wait_for(send)?.map_err(|cause| format!("{cause:#}")));
    match exchange(call, ExchangeKind::Http, || taped, Some(&|| Err(untaped.clone())), ask)? {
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
    let mut request: Call = match serde_json::from_str(&request).context("the call is not valid") {
        Ok(request) => request,
        Err(cause) => return Ok(Err(error("call", cause))),
    };
    let (logic, read) = (request.logic.clone(), std::mem::take(&mut request.read));
    let taped = json!({ "logic": logic, "tenant": request.tenant, "key": request.key, "inputs": request.inputs });
    let ask = |call: &mut HostCall<'_>| {
        let called = call.wait_for(move |cancelled| {
            let called = on_guest_thread(|| run_callee(&plan, chance, request, fuel, cancelled))?;
            plan.has_met_outage.fetch_or(called.as_ref().is_err_and(Refusal::is_outage), Relaxed);
            called
        })?;
        Ok(called.map_err(|cause| format!("{cause:#}")))
    };
    let Called { results, alerts, fuel, notes } =
        match exchange(call, ExchangeKind::Call, || taped, Some(&|| Err(format!("{logic}: {UNTAPED}"))), ask)? {
            Ok(called) => called,
            Err(cause) => return Ok(Err(error("call", cause))),
        };
    call.charge(fuel)?;
    for (level, message) in alerts {
        call.state().alert_once(level, format!("{logic}: {message}"))?;
    }
    notes.log.iter().for_each(|line| super::log::add(call.state(), line.level, &format!("{logic}: {}", line.message)));
    call.state().notes.dropped_log_bytes += notes.dropped_log_bytes;
    match results.map_err(anyhow::Error::msg).and_then(|results| row_of(&results, &read)) {
        Ok(row) => batch::hand_over(&row, 0..1, usize::MAX)?.pay(call).map(Ok),
        Err(cause) => Ok(Err(error("call", cause.context(logic)))),
    }
}

fn run_callee(
    plan: &Plan,
    chance: u64,
    request: Call,
    fuel: u64,
    cancelled: &Arc<AtomicBool>,
) -> anyhow::Result<Called> {
    let Call { logic: name, tenant, key, inputs, .. } = request;
    ensure!(
        plan.context.depth < plan.limits[Limit::CallDepth],
        "logics call each other too deeply: {}",
        plan.limits.advice(Limit::CallDepth)
    );
    let outside = plan.context.outside.as_ref().context("only a run on a workspace can call a logic")?;
    let callee = outside.callee(tenant.as_deref(), &name)?;
    let seed = *blake3::keyed_hash(&plan.context.seed, &chance.to_le_bytes()).as_bytes();
    let parameters = callee.parameters.iter().filter(|(own, _)| inputs.keys().all(|name| !names::same(name, own)));
    let options = RunOptions {
        inputs: parameters
            .cloned()
            .chain(inputs.iter().map(|(name, json)| (name.clone(), pricewright_values::as_typed(json))))
            .collect(),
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
    let shown =
        run.manifest().shown_elements().map(|(at, element)| (element.name.clone(), values[at].cell().to_json()));
    Ok(Called {
        results: notes
            .failure
            .as_ref()
            .map_or_else(|| Ok(shown.collect()), |failure| Err(failure.describe(run.manifest()))),
        alerts: notes.alerts.iter().map(|alert| (alert.level, alert.message.clone())).collect(),
        fuel: summary.fuel,
        notes,
    })
}

fn row_of(results: &Map<String, Json>, read: &[Field]) -> anyhow::Result<Vec<pricewright_values::Column>> {
    ensure!(read.len() <= results.len(), "it has only {}", wording::count(results.len(), "shown element"));
    let known: Vec<&String> = results.keys().collect();
    let column = |Field { name, kind, optional }: &Field| {
        let at = names::find(name, &known)
            .pop()
            .with_context(|| format!("it has no element {name:?}. {}", names::hint(name, &known)))?;
        let value =
            Value::from_json(&results[known[at]])?.converted(*kind).with_context(|| format!("its element {name}"))?;
        ensure!(*optional || value != Value::Missing, "its element {name} has no value; make the field optional");
        Ok(pricewright_values::Column::of(*kind, [value.cell()]))
    };
    read.iter().map(column).collect()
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
    callee.logic.find_items(&*callee.catalog, &[key], cancelled)?.pop().transpose()
}
