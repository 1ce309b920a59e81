//! The author's tools: trying formulas, profiling a version, and comparing two. Nothing is stored or sent.

use std::sync::Arc;

use axum::http::Method;
use pricewright_engine::Logic;
use pricewright_formula::{Error, Errors, MOST_FILE_BYTES};
use pricewright_jobs::document::{Part, Work};
use pricewright_jobs::model::Model;
use pricewright_jobs::profiler::Profiler;
use pricewright_jobs::{Direct, SPREAD_EDGES, Selection, Session, Trial, compare};
use pricewright_store::workspace::Queries;
use pricewright_values::wording;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::logics::{Form, FormField};
use crate::api::{Api, Call, Route};
use crate::auth::Role::{Analyst, Developer};
use crate::problem::{Answer, Problem};
use crate::wire::{Day, Excerpt, Json, Object, Plain, answers, condition, formats};

const TRIED_ITEMS: usize = 50;
const PROFILED_ITEMS: usize = 10_000;
const LISTED_CHANGES: usize = 1000;

pub fn add(api: &mut Api) {
    let post = |path, role, summary| Route::new(Method::POST, path, role, summary);
    api.add(post("/logics/{name}/trial", Developer, "Check formulas, and run them for the first 50 items"), try_out);
    api.add(post("/logics/{name}/profile", Developer, "Measure each element, on the first 10,000 items"), profile);
    api.add(
        post("/logics/{name}/comparison", Analyst, "Show what moves between two of its versions"),
        compare_versions,
    );
}

/// What a logic is tried on.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct Setting {
    inputs: Object,
    date: Option<Day>,
    /// A condition like `price>=10`, or an expression.
    r#where: Option<Value>,
    second_key: Option<String>,
    /// Whose tables and parameters it gets.
    model: Option<String>,
    /// A line of this document, or this type's sample, in place of all the above.
    document: Option<String>,
}

impl Setting {
    fn open(&self, call: &Call) -> Answer<Session> {
        call.tenant.check_has_fuel()?;
        let is_plain = self.inputs.is_empty() && self.r#where.is_none() && self.second_key.is_none();
        if self.document.is_some() && !(is_plain && self.date.is_none() && self.model.is_none()) {
            return Err(Problem::refused("a `document` brings its own inputs, date and items; leave the others out"));
        }
        let session = call.session_at(None, self.date)?;
        match &self.model {
            None => Ok(session),
            Some(name) => Ok(session.in_model(&Model::named(session.view()?, name)?)?),
        }
    }

    /// With those of the answers that the logic has inputs for.
    fn inputs_of(&self, session: &Session, logic: &Logic) -> Vec<(String, String)> {
        session.with_parameters(&logic.manifest, &logic.manifest.own_answers(&answers(&self.inputs)))
    }

    /// A note on each answer that none of them takes.
    fn strays(&self, logics: &[&Logic]) -> Vec<String> {
        let strays = self.inputs.keys().filter(|name| logics.iter().all(|logic| logic.manifest.input(name).is_none()));
        strays.map(|name| format!("there is no input {}", wording::quoted(name))).collect()
    }

    fn trial(&self, session: &Session, logic: Arc<Logic>) -> Answer<Trial> {
        if let Some(document) = &self.document {
            let part = Part { phase: None, line: None, period: None };
            return Ok(Work::to_try(session, document)?.trial(&part, Some(logic))?);
        }
        let selection =
            Selection { filter: condition(self.r#where.as_ref())?, second_key: self.second_key.clone(), given: None };
        let inputs = self.inputs_of(session, &logic);
        Ok(Trial::direct(session.clone(), Direct { logic, inputs, selection, asks_to_write: false }))
    }

    /// Of the deployed versions, each of which is named like `list_price@2`.
    fn trials<const N: usize>(&self, call: &Call, versions: [String; N]) -> Answer<Vec<Trial>> {
        let (session, mut logics) = (self.open(call)?, Vec::new());
        for name in versions {
            session.view()?.logic(&name).map_err(Problem::or_missing)?;
            logics.push(session.deployed(&name)?.1);
        }
        match self.strays(&Vec::from_iter(logics.iter().map(|own| &**own))).pop() {
            Some(stray) => Err(Problem::refused(stray)),
            None => logics.into_iter().map(|logic| self.trial(&session, logic)).collect(),
        }
    }
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct TrialRequest {
    formulas: String,
    #[serde(default)]
    on: Setting,
}

#[derive(Default, Serialize, JsonSchema)]
struct TrialReport {
    /// What keeps it from running. The first ten that are in the text have their places.
    faults: Vec<Fault>,
    /// Once the text is sound.
    form: Option<Form>,
    results: Option<Excerpt>,
    /// By column: `money`, `percent` or `rich`.
    formats: Object,
    /// How many items there are in all.
    items: Option<usize>,
    notes: Vec<String>,
}

#[derive(Default, Serialize, JsonSchema)]
struct Fault {
    message: String,
    /// From 1, like the column. Column and length count Unicode's code points.
    line: Option<usize>,
    column: Option<usize>,
    length: Option<usize>,
}

impl Fault {
    fn all_in(error: &anyhow::Error) -> Vec<Self> {
        let placed = |error: &Error| {
            let place = error.place();
            let [line, column, length] =
                [place.map(|own| own.line), place.map(|own| own.column), place.map(|own| own.length)];
            Self { message: error.message().to_owned(), line, column, length }
        };
        let plain = || vec![Self { message: format!("{error:#}"), ..Self::default() }];
        error.downcast_ref::<Errors>().map_or_else(plain, |errors| errors.all().iter().take(100).map(placed).collect())
    }
}

impl TrialReport {
    fn fill(&mut self, on: &Setting, session: &Session, logic: Arc<Logic>) -> Answer<()> {
        self.notes = on.strays(&[&logic]);
        if on.document.is_none() {
            let (manifest, inputs) = (&logic.manifest, on.inputs_of(session, &logic));
            let queries = Queries::new(session.catalog.clone(), manifest.queried.clone());
            let questions = manifest.questions(&inputs, &queries)?;
            if !self.form.insert(Form::of(questions.into_iter().map(FormField::from).collect())).is_complete {
                return Ok(());
            }
        }
        let mut trial = on.trial(session, logic)?;
        self.items = trial.keep_first(TRIED_ITEMS)?;
        let outcome = trial.calculate(None)?.outcome()?;
        (self.results, self.formats) = (Some((&outcome.results).into()), formats(&outcome.formats));
        self.notes.extend(session.catalog.notes());
        Ok(())
    }
}

/// Faults are what it is asked for, so they are no refusal.
fn try_out(
    call: &Call,
    _: Plain,
    Json(TrialRequest { formulas, on }): Json<TrialRequest>,
) -> Answer<Json<TrialReport>> {
    if formulas.len() > MOST_FILE_BYTES {
        return Err(Problem::refused("the formulas are larger than 1 MiB"));
    }
    let (session, mut report) = (on.open(call)?, TrialReport::default());
    let runner = &session.runner;
    match call.timed(|| Ok(runner.engine.define(&call.name, &formulas, &runner.limits)))? {
        Err(error) => report.faults = Fault::all_in(&error),
        Ok(logic) => match report.fill(&on, &session, Arc::new(logic)) {
            Err(problem) if problem.status == 422 => {
                report.faults.push(Fault { message: problem.detail, ..Fault::default() })
            }
            outcome => outcome?,
        },
    }
    Ok(Json(report))
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct ProfileRequest {
    #[serde(default)]
    on: Setting,
}

#[derive(Serialize, JsonSchema)]
struct Profile {
    /// Those that were measured, and how many of them failed.
    items: usize,
    failures: usize,
    /// As `pricewright profile` lists them.
    elements: Excerpt,
}

fn profile(call: &Call, _: Plain, Json(ProfileRequest { on }): Json<ProfileRequest>) -> Answer<Json<Profile>> {
    let (mut trial, profiler) = (on.trials(call, [call.name.clone()])?.remove(0), Arc::new(Profiler::default()));
    trial.keep_first(PROFILED_ITEMS)?;
    let [items, failures] = trial.watch(profiler.clone())?;
    Ok(Json(Profile { items, failures, elements: (&profiler.by_element(&trial.logic()?.manifest)).into() }))
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct ComparisonRequest {
    /// The versions' numbers.
    before: u32,
    after: u32,
    /// By default all that are shown, and the alerts.
    #[serde(default)]
    elements: Vec<String>,
    #[serde(default)]
    on: Setting,
}

#[derive(Serialize, JsonSchema)]
#[schemars(rename = "Comparison")]
struct ComparisonReport {
    items: usize,
    changed_items: usize,
    /// Before, and after.
    failures: [usize; 2],
    summary: Vec<String>,
    /// In percent.
    edges: Vec<i32>,
    /// For each element that moves: how many items do so by less than the first edge, from there to the second, and so on.
    spread: Vec<(String, Vec<usize>)>,
    /// How many values move.
    total: usize,
    /// Up to 1,000 of them: those that have no percentage, and then the largest.
    changes: Excerpt,
}

fn compare_versions(call: &Call, _: Plain, Json(asked): Json<ComparisonRequest>) -> Answer<Json<ComparisonReport>> {
    let trials = asked.on.trials(call, [asked.before, asked.after].map(|number| format!("{}@{number}", call.name)))?;
    let found = compare(&trials[0], &trials[1], &asked.elements)?;
    Ok(Json(ComparisonReport {
        items: found.items,
        changed_items: found.changed_items,
        failures: found.failures,
        edges: SPREAD_EDGES.into(),
        spread: found.spread(),
        total: found.changes.len(),
        changes: (&found.gravest(LISTED_CHANGES)).into(),
        summary: found.summary,
    }))
}
