//! Models: parameters, and steps that each fill a table. All steps are one commit, so a failed one changes nothing.
//!
//! The table `X` of the model `M` is stored as `@model/M/X`. Its own logics know it as `@model/X`.

mod calculation;
pub mod records;
mod tree;

use anyhow::{Context, Result, bail, ensure};
use pricewright_engine::Question;
use pricewright_store::workspace::{Edition, Queries, Record, Revision, View, check_name};
use pricewright_values::query::Expression;
use pricewright_values::{Date, as_typed, names, wording};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value as Json};

pub use self::calculation::{calculate, trial};
use self::records::Policy;
use crate::document::Titled;
use crate::load::{Phases, Plan, Typed, check_inputs_are_known, runs_once};
use crate::{Header, Session};

pub(crate) const PREFIX: &str = "@model/";
const MOST_STEPS: usize = 50;

#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Definition {
    #[serde(default)]
    pub name: String,
    pub description: Option<String>,
    /// A logic whose shown elements are parameters.
    pub definition: Option<String>,
    pub analysis: Option<String>,
    pub evaluation: Option<String>,
    #[serde(default)]
    pub parameters: Map<String, Json>,
    pub steps: Vec<Step>,
    pub records: Option<Policy>,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Step {
    /// Also that of its table.
    pub name: String,
    pub init: Option<String>,
    pub feeder: Option<String>,
    pub logic: String,
    pub summary: Option<String>,
    pub r#where: Option<String>,
    #[serde(default)]
    pub key: Vec<String>,
    /// The columns of a tree's levels, from the top.
    #[serde(default)]
    pub tree: Vec<String>,
    #[serde(default)]
    pub distributed: bool,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Model {
    pub definition: Definition,
    pub calculated: Option<Calculated>,
}

/// The last good state. Evaluations use only this.
#[derive(Clone, Serialize, Deserialize)]
pub struct Calculated {
    pub definition: Definition,
    /// The user's, and those that its logics found.
    pub parameters: Typed,
    pub steps: Vec<Ran>,
    pub header: Header,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Ran {
    /// Of the data.
    pub version: i64,
    pub date: Date,
    pub rows: u32,
    /// Each logic's title, with the parameters that it took.
    logics: Vec<(String, Typed)>,
    /// Its summary's shown elements.
    found: Typed,
    /// Its rows among the model's alerts.
    alerts: std::ops::Range<usize>,
}

impl Record for Model {
    const KIND: &'static str = "model";

    fn name(&self) -> &str {
        &self.definition.name
    }
}

impl Step {
    fn plan(&self, session: &Session) -> Result<Plan> {
        let filter = self.r#where.as_deref().map(Expression::parse_condition).transpose().context("`where`")?;
        let (init, feeder, summary) = (self.init.as_deref(), self.feeder.as_deref(), self.summary.as_deref());
        ensure!(self.tree.is_empty() || self.key.is_empty(), "a tree's key is its `node`; leave `key` out");
        let key = if self.tree.is_empty() { &self.key } else { &self.tree };
        let plan = Plan::of(
            session,
            Phases { init, feeder, row: &self.logic, summary, key, filter, is_distributed: self.distributed },
        )?;
        (!self.tree.is_empty()).then(|| tree::fields(&plan.fields)).transpose()?;
        Ok(plan)
    }
}

impl Definition {
    fn given(&self) -> Typed {
        // TOML hands over a date as an object with one text.
        let typed = |json: &Json| as_typed(json.get("$__toml_private_datetime").unwrap_or(json));
        self.parameters.iter().map(|(name, json)| (name.clone(), typed(json))).collect()
    }

    /// The definition's logic, and each step's.
    fn plans(&self, session: &Session) -> Result<(Option<Titled>, Vec<Plan>)> {
        ensure!((1..=MOST_STEPS).contains(&self.steps.len()), "a model has 1 to {MOST_STEPS} steps");
        let mut plans = Vec::new();
        for (at, step) in self.steps.iter().enumerate() {
            check_plain_name(&step.name)?;
            ensure!(self.position_of(&step.name)? == at, "it has two steps named {}", step.name);
            let plan = step.plan(session).with_context(|| format!("the step {}", step.name))?;
            plan.logics().try_for_each(|logic| self.check_reads(logic, at))?;
            plans.push(plan);
        }
        let first = self.definition.as_ref().map(|name| runs_once(session, name)).transpose()?;
        let last = self
            .analysis
            .iter()
            .chain(&self.evaluation)
            .map(|name| session.deployed(name))
            .collect::<Result<Vec<_>>>()?;
        first.iter().try_for_each(|logic| self.check_reads(logic, 0))?;
        last.iter().try_for_each(|logic| self.check_reads(logic, self.steps.len()))?;
        check_inputs_are_known(&self.given(), plans.iter().flat_map(Plan::logics).chain(&first).chain(&last))
            .context("the parameters")?;
        // The steps' logics refuse a wrong one when they run.
        for (title, logic) in &last {
            let (given, queries) =
                (logic.manifest.own_answers(&self.given()), Queries::new(session.catalog.clone(), Vec::new()));
            // Options from the model's own tables are not there yet.
            let Ok(questions) = logic.manifest.questions(&given, &queries) else { continue };
            let is_given = |own: &Question<'_>| given.iter().any(|(name, _)| names::same(name, &own.input.name));
            if let Some((name, problem)) =
                questions.into_iter().filter(is_given).find_map(|own| Some((&own.input.name, own.problem?)))
            {
                bail!("the parameter {name} does not suit {title}: {problem}");
            }
        }
        Ok((first, plans))
    }

    /// A logic has the tables of the first `done` steps.
    fn check_reads(&self, (title, logic): &Titled, done: usize) -> Result<()> {
        let manifest = &logic.manifest;
        for layout in manifest.tables.iter().chain(&manifest.queried).chain([&manifest.items]) {
            let Some(step) = own_table(&layout.table) else { continue };
            let at = self.position_of(step).with_context(|| format!("{title} reads {}", layout.table))?;
            ensure!(at < done, "{title} reads {}, which is not calculated before it", layout.table);
        }
        Ok(())
    }

    fn position_of(&self, step: &str) -> Result<usize> {
        let known: Vec<&String> = self.steps.iter().map(|own| &own.name).collect();
        let found = known.iter().position(|own| names::same(own, step));
        found.with_context(|| {
            format!("{} has no step {}. {}", self.name, wording::quoted(step), names::hint(step, &known))
        })
    }
}

/// `X`, for `@model/X`.
pub fn own_table(name: &str) -> Option<&str> {
    name.strip_prefix(PREFIX).filter(|rest| !rest.contains('/'))
}

fn check_plain_name(name: &str) -> Result<()> {
    check_name(name)?;
    ensure!(!name.contains('/'), "{} cannot have a / in its name", wording::quoted(name));
    Ok(())
}

impl Model {
    pub fn named(view: &View, name: &str) -> Result<Self> {
        let Some(own) = view.record(name)? else {
            let known: Vec<String> = view.records::<Self>()?.into_iter().map(|own| own.definition.name).collect();
            bail!(
                "there is no model {}; `pricewright model define` makes one. {}",
                wording::quoted(name),
                names::hint(name, &known)
            );
        };
        Ok(own)
    }

    pub fn state(&self) -> &'static str {
        match &self.calculated {
            None => "new",
            Some(last) if last.definition == self.definition => "calculated",
            Some(_) => "outdated",
        }
    }

    pub fn last(&self) -> Result<&Calculated> {
        let advice =
            || format!("the model {0} is not calculated yet; do that with `pricewright model run {0}`", self.name());
        self.calculated.as_ref().with_context(advice)
    }

    fn owner(&self) -> String {
        format!("{PREFIX}{}", self.name())
    }

    pub fn table_name(&self, step: &str) -> String {
        format!("{}/{step}", self.owner())
    }

    /// The items of its last calculation that have alerts.
    pub fn alerts_name(&self) -> String {
        self.table_name("@alerts")
    }

    fn editions<'a>(&self, view: &'a View) -> impl Iterator<Item = &'a Edition> {
        let owner = self.owner();
        view.editions().iter().filter(move |edition| edition.job.as_ref().is_some_and(|own| names::same(own, &owner)))
    }

    /// Its tables under the names by which its logics know them.
    pub(crate) fn own_tables(&self, view: &View) -> Result<Vec<Edition>> {
        let own = |step: &Step| {
            Ok(view.edition_starting(&self.table_name(&step.name), None)?.named(&format!("{PREFIX}{}", step.name)))
        };
        self.last()?.definition.steps.iter().map(own).collect()
    }
}

/// Until it is calculated again, it keeps its last good state. Returns the version, and a note for each parameter that changes.
pub fn define(session: &Session, mut definition: Definition) -> Result<(i64, Vec<String>)> {
    let (view, mut revision) = (session.view()?, Revision::default());
    check_plain_name(&definition.name)?;
    let old = view.record::<Model>(&definition.name)?;
    old.iter().for_each(|old| definition.name.clone_from(&old.definition.name));
    let plans = definition.plans(session)?.1;
    let model = Model { definition, calculated: old.as_ref().and_then(|old| old.calculated.clone()) };
    records::check(view, &model, old.as_ref(), &plans).context("[records]")?;
    revision.put(&model)?;
    let (before, now) = (old.map(|old| old.definition.given()).unwrap_or_default(), model.definition.given());
    let note = |(name, was): (String, String)| match now.iter().find(|(own, _)| names::same(own, &name)) {
        Some((_, is)) => (*is != was).then(|| format!("the parameter {name} was {was}, and is now {is}")),
        None => Some(format!("the parameter {name} was {was}, and is no longer set")),
    };
    Ok((
        view.commit(format!("defined the model {}", model.name()), &revision)?,
        before.into_iter().filter_map(note).collect(),
    ))
}

/// With its tables and records; earlier versions keep them.
pub fn remove(view: &View, name: &str) -> Result<i64> {
    let (model, mut revision) = (Model::named(view, name)?, Revision::default());
    ensure!(
        model.editions(view).all(|own| own.name.starts_with('@') || own.row_count == 0),
        "other logics may read its approved records; withdraw them first with `pricewright model withdraw {name} --approved`"
    );
    revision.dropped.extend(model.editions(view).cloned());
    revision.remove(&model);
    view.commit(format!("removed the model {}", model.name()), &revision)
}
