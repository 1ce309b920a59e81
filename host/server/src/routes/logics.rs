//! Logics: their versions, and their inputs.

use std::collections::HashMap;
use std::sync::Arc;

use anyhow::Context;
use axum::body::Bytes;
use axum::http::Method;
use pricewright_engine::{Question, is_component};
use pricewright_jobs::{Deployed, describe_schedule};
use pricewright_store::workspace::{Deployment, Queries, Subject};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::api::{Api, Call, Lane, Route};
use crate::auth::Role::{Developer, Viewer};
use crate::problem::{Answer, Problem};
use crate::wire::{Attached, Day, Done, Json, Object, Page, Paging, Plain, answers};

pub fn add(api: &mut Api) {
    let changing =
        |path, summary| Route::new(Method::POST, path, Developer, summary).changing(Subject::Logic).on(Lane::Compilers);
    api.add(Route::new(Method::GET, "/logics", Viewer, "List the logics' versions"), list);
    api.add(Route::new(Method::GET, "/logics/{name}", Viewer, "Describe the version in force, or NAME@2"), describe);
    api.add(Route::new(Method::GET, "/logics/{name}/file", Developer, "Download it as it was deployed"), download);
    api.add(changing("/logics/{name}/versions", "Deploy a component, or formulas in UTF-8"), deploy);
    api.add(changing("/logics/{name}/activate", "Put a staged or an earlier version into force"), activate);
    api.add(
        changing("/logics/{name}/rollback", "Withdraw the last deployment or activation").on(Lane::Requests),
        roll_back,
    );
    api.add(
        Route::new(Method::POST, "/logics/{name}/inputs", Viewer, "Its form, as it stands with these answers"),
        form,
    );
}

#[derive(Serialize, JsonSchema)]
struct LogicVersion {
    name: String,
    number: i64,
    /// The first target date that it is for.
    from: Option<Day>,
    /// `staged`, `deployed` or `rolled back`.
    state: &'static str,
    /// Whether it is the one that runs for today.
    in_force: bool,
}

fn list(call: &Call, paging: Paging, (): ()) -> Answer<Json<Page<LogicVersion>>> {
    let place = paging.place()?;
    let session = call.session_at(place.version, None)?;
    let view = session.view()?;
    let mut in_force = HashMap::new();
    let describe = |Deployment { name, number, first_day, state }| LogicVersion {
        in_force: *in_force.entry(name.clone()).or_insert_with(|| view.logic(&name).ok().map(|own| own.number))
            == Some(number),
        name,
        number,
        from: first_day.map(Day),
        state: state.name(),
    };
    Ok(place.page(view.version(), view.logics()?.into_iter().skip(place.offset).map(describe)))
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct OnDay {
    /// The target date; by default today.
    date: Option<Day>,
}

#[derive(Serialize, JsonSchema)]
struct Logic {
    name: String,
    number: i64,
    /// `formulas` or `component`.
    kind: &'static str,
    /// Its items, tables, inputs and elements.
    manifest: Value,
}

fn describe(call: &Call, OnDay { date }: OnDay, (): ()) -> Answer<Json<Logic>> {
    let session = call.session_at(None, date)?;
    let Deployment { name, number, .. } = session.view()?.logic(&call.name).map_err(Problem::or_missing)?;
    let (_, logic) = session.deployed(&call.name)?;
    let kind = if is_component(&logic.bytes) { "component" } else { "formulas" };
    Ok(Json(Logic { name, number, kind, manifest: json!(logic.manifest) }))
}

fn download(call: &Call, OnDay { date }: OnDay, (): ()) -> Answer<Attached> {
    let session = call.session_at(None, date)?;
    let deployment = session.view()?.logic(&call.name).map_err(Problem::or_missing)?;
    let bytes = session.view()?.tenant().component(&deployment)?;
    Ok(Attached(format!("{}.{}", deployment.name, if is_component(&bytes) { "wasm" } else { "formulas" }), bytes))
}

fn done(verb: &str, Deployed { standing, version, notes }: Deployed) -> Done {
    let summary = format!("{verb} {}", standing.last().map(Deployment::describe).unwrap_or_default());
    Done {
        number: standing.last().map(|own| own.number),
        notes: [notes, describe_schedule(&standing)].concat(),
        ..(version, summary).into()
    }
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Deploying {
    /// The first target date that it is for; by default every date.
    from: Option<Day>,
    /// It runs only as NAME@NUMBER, until it is activated.
    staged: Option<bool>,
}

fn deploy(call: &Call, Deploying { from, staged }: Deploying, body: Bytes) -> Answer<Done> {
    call.tenant.check_has_fuel()?;
    pricewright_store::workspace::check_name(&call.name)?;
    let (runner, is_staged) = (&call.server.quick_runner, staged.unwrap_or(false));
    let bytes = if is_component(&body) {
        body
    } else {
        pricewright_files::decode_source(body.into()).context("it is neither a component nor text")?.into()
    };
    let logic = runner.engine.load_stored(&call.name, &bytes, &runner.limits).context("nothing was deployed")?;
    let deployed = call.session()?.deploy(Arc::new(logic), Some(&call.name), from.map(|day| day.0), is_staged)?;
    Ok(done(if is_staged { "staged" } else { "deployed" }, deployed))
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Activation {
    number: u32,
    /// The first target date that it is for; by default every date.
    from: Option<Day>,
}

fn activate(call: &Call, _: Plain, Json(Activation { number, from }): Json<Activation>) -> Answer<Done> {
    let session = call.session_without_quota()?;
    session.view()?.logic(&format!("{}@{number}", call.name)).map_err(Problem::or_missing)?;
    Ok(done("activated", session.activate(&call.name, number.into(), from.map(|day| day.0))?))
}

fn roll_back(call: &Call, _: Plain, (): ()) -> Answer<Done> {
    call.session()?
        .view()?
        .logic(&format!("{}@1", call.name))
        .map_err(|_| Problem::missing("there is no such logic"))?;
    let (withdrawn, standing, version) = call.store_without_quota().rollback(&call.name)?;
    Ok(Done {
        notes: describe_schedule(&standing),
        ..(version, format!("rolled back {}", withdrawn.describe())).into()
    })
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Answers {
    #[serde(default)]
    inputs: Object,
    date: Option<Day>,
}

#[derive(Serialize, JsonSchema)]
pub struct Form {
    /// The inputs that apply.
    questions: Vec<FormField>,
    pub is_complete: bool,
}

#[derive(Serialize, JsonSchema)]
pub struct FormField {
    /// As the manifest has it.
    input: Value,
    answer: Option<String>,
    /// Those of a table are cut at 200.
    options: Vec<String>,
    problem: Option<String>,
    /// If not, it is listed only because it has an answer.
    applies: bool,
}

fn form(call: &Call, _: Plain, Json(Answers { inputs, date }): Json<Answers>) -> Answer<Json<Form>> {
    let (pricing, given) = (super::prices::pricing(call, &call.name, date)?, answers(&inputs));
    let (manifest, catalog) = (&pricing.logic.manifest, pricing.session.catalog.clone());
    let queries = Queries::new(catalog, manifest.queried.clone());
    Ok(Json(Form::of(manifest.questions(&given, &queries)?.into_iter().map(FormField::from).collect())))
}

impl Form {
    pub fn of(questions: Vec<FormField>) -> Self {
        Self { is_complete: questions.iter().all(|own| own.problem.is_none()), questions }
    }
}

impl From<Question<'_>> for FormField {
    fn from(Question { input, answer, options, problem, applies }: Question<'_>) -> Self {
        Self { input: json!(input), answer: answer.map(String::from), options, problem, applies }
    }
}
