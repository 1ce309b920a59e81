//! Models: their definitions, evaluations and records. A run calculates one, and its tables are read like any other.

use axum::http::Method;
use pricewright_jobs::Session;
use pricewright_jobs::model::records::{self, Decision};
use pricewright_jobs::model::{self, Definition, Model};
use pricewright_store::workspace::{Record, Subject, View};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::prices::{OneItem, Price, price_on};
use crate::api::{Api, Call, Route};
use crate::auth::Role::{Analyst, Viewer};
use crate::problem::{Answer, Problem};
use crate::tenants::Pricing;
use crate::wire::{Day, Done, Json, Object, Page, Paging, Plain, condition, definition};

pub fn add(api: &mut Api) {
    let change = |method, path, summary| {
        Route::new(method, path, Analyst, summary).changing(|name| Subject::Record(Model::KIND, name))
    };
    api.add(Route::new(Method::GET, "/models", Viewer, "List the models"), list);
    api.add(Route::new(Method::GET, "/models/{name}", Viewer, "Describe a model"), |call, Plain {}, ()| {
        let session = call.session()?;
        Ok(Json(ModelView::of(named(call, &session)?, session.view()?)))
    });
    api.add(
        change(Method::PUT, "/models/{name}", "Define one, with the fields of its TOML file, or change it"),
        define,
    );
    api.add(change(Method::DELETE, "/models/{name}", "Remove it with its tables and records"), |call, Plain {}, ()| {
        let session = call.session_without_quota()?;
        Ok(Done::from((
            model::remove(session.view()?, named(call, &session)?.name())?,
            format!("removed {}", call.name),
        )))
    });
    api.add(
        Route::new(Method::POST, "/models/{name}/evaluation", Viewer, "Run its evaluation logic for one item"),
        evaluate,
    );
    api.add(
        change(Method::POST, "/models/{name}/records", "Make records of its rows, for its approvers to decide"),
        submit,
    );
    api.add(change(Method::POST, "/models/{name}/decision", "Approve, deny or withdraw some of its records"), decide);
}

fn named(call: &Call, session: &Session) -> Answer<Model> {
    Model::named(session.view()?, &call.name).map_err(Problem::or_missing)
}

#[derive(Serialize, JsonSchema)]
#[schemars(rename = "Model")]
struct ModelView {
    definition: Value,
    /// `new`, `calculated` or `outdated`.
    state: &'static str,
    /// As they were last calculated, like the rest.
    parameters: Object,
    header: Object,
    /// Each with its `name`, `table`, `rows`, `date` and the `version` that it read.
    steps: Vec<Value>,
    /// The table of its records, once it has some.
    records: Option<String>,
}

impl ModelView {
    fn of(model: Model, view: &View) -> Self {
        let last = model.calculated.iter();
        let step = |(step, ran): (&model::Step, &model::Ran)| json!({ "name": step.name, "table": model.table_name(&step.name), "rows": ran.rows, "date": ran.date, "version": ran.version });
        Self {
            records: Some(model.table_name("@records")).filter(|name| view.editions_of(name).is_ok()),
            definition: json!(model.definition),
            state: model.state(),
            parameters: last
                .clone()
                .flat_map(|own| &own.parameters)
                .map(|(name, value)| (name.clone(), json!(value)))
                .collect(),
            header: last
                .clone()
                .flat_map(|own| &own.header.0)
                .map(|own| (own.name.clone(), json!(own.value)))
                .collect(),
            steps: last.flat_map(|own| own.definition.steps.iter().zip(&own.steps)).map(step).collect(),
        }
    }
}

fn list(call: &Call, paging: Paging, (): ()) -> Answer<Json<Page<ModelView>>> {
    let place = paging.place()?;
    let session = call.session_at(place.version, None)?;
    let view = session.view()?;
    Ok(place.page_of_all(view.version(), view.records()?.into_iter().map(|model| ModelView::of(model, view))))
}

fn define(call: &Call, _: Plain, Json(fields): Json<Object>) -> Answer<Done> {
    let (version, notes) =
        model::define(&call.session()?, Definition { name: call.name.clone(), ..definition(fields)? })?;
    Ok((version, [format!("defined {}", call.name)].into_iter().chain(notes).collect::<Vec<_>>().join("; ")).into())
}

fn evaluate(call: &Call, _: Plain, Json(asked): Json<OneItem>) -> Answer<Json<Price>> {
    let session = call.session_at(None, asked.date)?;
    let model = named(call, &session)?;
    let name = model
        .last()?
        .definition
        .evaluation
        .as_ref()
        .ok_or_else(|| Problem::refused("the model has no `evaluation`"))?;
    let (title, logic) = session.deployed(name)?;
    price_on(call, &Pricing { title, logic, session: session.in_model(&model)? }, asked)
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Submission {
    valid_from: Option<Day>,
    valid_to: Option<Day>,
    /// A condition like `category=Bikes`, or an expression.
    r#where: Option<Value>,
}

fn submit(call: &Call, _: Plain, Json(asked): Json<Submission>) -> Answer<Done> {
    let (session, days) = (call.session()?, [asked.valid_from, asked.valid_to].map(|day| day.map(|own| own.0)));
    call.timed(|| {
        Ok(records::submit(&session, named(call, &session)?.name(), days, condition(asked.r#where.as_ref())?)?.into())
    })
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct RecordDecision {
    #[schemars(with = "String", extend("enum" = ["approve", "deny", "withdraw", "withdraw-approved"]))]
    decision: Decision,
    /// A condition like `record=7`, or an expression.
    r#where: Option<Value>,
}

fn decide(call: &Call, _: Plain, Json(asked): Json<RecordDecision>) -> Answer<Done> {
    let session = call.session()?;
    call.timed(|| {
        Ok(records::decide(
            &session,
            named(call, &session)?.name(),
            asked.decision,
            condition(asked.r#where.as_ref())?,
        )?
        .into())
    })
}
