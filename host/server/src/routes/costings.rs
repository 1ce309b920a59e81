//! Routing templates, and what parts cost by them.

use axum::http::Method;
use pricewright_jobs::Session;
use pricewright_jobs::costing::{self, Costing, Order, Template};
use pricewright_store::workspace::{Record, Subject};
use pricewright_values::wording;
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Value, json};

use super::prices::explanation;
use crate::api::{Api, Call, Route};
use crate::auth::Role::{Analyst, Viewer};
use crate::problem::{Answer, Problem};
use crate::wire::{Day, Done, Json, Object, Page, Paging, Plain, answers, condition, definition};

const MOST_PARTS: usize = 1000;

pub fn add(api: &mut Api) {
    let change = |method, path, summary| {
        Route::new(method, path, Analyst, summary).changing(|name| Subject::Record(Template::KIND, name))
    };
    api.add(Route::new(Method::GET, "/templates", Viewer, "List the routing templates"), list);
    api.add(
        change(Method::PUT, "/templates/{name}", "Define one, with the fields of its TOML file, or change it"),
        define,
    );
    api.add(change(Method::DELETE, "/templates/{name}", "Remove it with its stored costs"), |call, Plain {}, ()| {
        let session = call.session_without_quota()?;
        Ok(Done::from((
            costing::remove(session.view()?, &named(call, &session)?.name)?,
            format!("removed {}", call.name),
        )))
    });
    api.add(
        Route::new(Method::POST, "/templates/{name}/costing", Viewer, "Cost some parts, and store nothing"),
        |call, Plain {}, Json(asked)| call.timed(|| Ok(Json(prepare(call, asked)?.run()?.to_json()))),
    );
    api.add(
        change(
            Method::POST,
            "/templates/{name}/costs",
            "Cost some parts, and keep their costs in the template's table",
        ),
        store,
    );
    api.add(
        Route::new(Method::POST, "/templates/{name}/explanation", Viewer, "Why an operation has its results"),
        |call, Plain {}, Json(asked): Json<Explain>| {
            call.timed(|| {
                explanation(
                    &prepare(call, asked.costing)?.into_trial(asked.logic.as_deref())?.isolate(&asked.operation)?,
                )
            })
        },
    );
}

fn named(call: &Call, session: &Session) -> Answer<Template> {
    Template::named(session.view()?, &call.name).map_err(Problem::or_missing)
}

fn list(call: &Call, paging: Paging, (): ()) -> Answer<Json<Page<Value>>> {
    let place = paging.place()?;
    let session = call.session_at(place.version, None)?;
    Ok(place.page_of_all(
        session.view()?.version(),
        session.view()?.records::<Template>()?.into_iter().map(|own| json!(own)),
    ))
}

fn define(call: &Call, _: Plain, Json(fields): Json<Object>) -> Answer<Done> {
    let version = costing::define(&call.session()?, Template { name: call.name.clone(), ..definition(fields)? })?;
    Ok((version, format!("defined {}", call.name)).into())
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct CostingRequest {
    #[serde(default)]
    #[schemars(length(max = MOST_PARTS))]
    parts: Vec<Object>,
    /// In their place, those of the template's table for which this condition holds.
    r#where: Option<Value>,
    plant: Option<String>,
    date: Option<Day>,
    /// Inputs of the logics, or attributes of the parts.
    #[serde(default)]
    inputs: Object,
    /// As in `{"Laser.machine": "L2"}`.
    #[serde(default)]
    overrides: Object,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(rename = "OperationRequest")]
struct Explain {
    costing: CostingRequest,
    /// Its node, feature, machine, tool or routing. By default the first that fails.
    #[serde(default)]
    operation: Vec<String>,
    logic: Option<String>,
}

fn prepare(
    call: &Call,
    CostingRequest { parts, r#where, plant, date, inputs, overrides }: CostingRequest,
) -> Answer<Costing> {
    let session = call.session_at(None, date)?;
    let template = named(call, &session)?;
    let parts = match condition(r#where.as_ref())? {
        Some(_) if !parts.is_empty() => return Err(Problem::refused("give `parts` or `where`, and not both")),
        None => parts.into_iter().map(Value::from).collect(),
        filter => costing::parts_in(&session, &template, filter)?,
    };
    if !(1..=MOST_PARTS).contains(&parts.len()) {
        return Err(Problem::refused(format_args!("a costing has 1 to 1,000 parts, and this has {}", parts.len())));
    }
    let order = Order { parts, plant, set: answers(&inputs), overrides: answers(&overrides) };
    Ok(Costing::new(&session, &template, &[], order)?)
}

fn store(call: &Call, _: Plain, Json(asked): Json<CostingRequest>) -> Answer<Done> {
    call.timed(|| {
        let costing = prepare(call, asked)?;
        let report = costing.run()?;
        let (costs, failures) = (&report.tables[0], wording::count(report.failures.len(), "failure"));
        let done = Done::from((
            costing::store(&costing, &report)?,
            format!("stored the costs of {}, with {failures}", wording::count(costs.len(), "part")),
        ));
        Ok(Done { rows: Some((0..costs.len()).map(|row| costs.row_to_json(row)).collect()), ..done })
    })
}
