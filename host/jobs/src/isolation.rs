//! One item with all that it needs to run again and give the same: its tables, its context, and its answers from outside.

use std::sync::Arc;

use anyhow::{Context as _, Result, bail};
use pricewright_engine::{
    Context, Exchange, Limits, Logic, Notes, Overrides, Run, RunOptions, SharedCache, Tape, Witness,
};
use pricewright_store::Catalog;
use pricewright_values::{Date, Table, Value, names, wording};
use serde_json::Value as Json;

use crate::{Explainer, Explanation, Verdict};

pub struct Isolated {
    /// Another may be put in its place.
    pub logic: Arc<Logic>,
    pub limits: Limits,
    /// What it gave at first.
    pub first: Verdict,
    /// What the user should know.
    pub notes: Vec<String>,
    pub(crate) catalog: Arc<dyn Catalog>,
    pub(crate) context: Context,
    pub(crate) date: Date,
    pub(crate) inputs: Vec<(String, String)>,
    /// One row.
    pub(crate) item: Table,
    pub(crate) overrides: Vec<(String, Json)>,
    pub(crate) exchanges: Vec<Exchange>,
    /// It failed for its own row, as twins do.
    pub(crate) never_started: bool,
}

impl Isolated {
    fn override_of(&self, name: &str, value: &Json) -> Result<(usize, Value)> {
        let elements = &self.logic.manifest.elements;
        let at = elements.iter().position(|element| names::same(&element.name, name) && element.overridable);
        let (at, kind) = at
            .and_then(|at| Some((at, elements[at].kind?)))
            .with_context(|| format!("the item has an override of {name}, which is not overridable in this logic"))?;
        Ok((at, Value::from_json(value)?.converted(kind)?))
    }

    /// In a fresh instance. Nothing outside is asked or changed.
    pub fn run(&self, witness: Arc<dyn Witness>) -> Result<(Vec<Value>, Notes)> {
        if self.never_started {
            bail!("the item fails before its first element: {}", self.first.get("error"));
        }
        let overrides =
            self.overrides.iter().map(|(name, value)| self.override_of(name, value)).collect::<Result<_>>()?;
        let (tape, shared_cache) = (Tape::Play(self.exchanges.as_slice().into()), Some(SharedCache::new(&self.limits)));
        let options = RunOptions {
            // A changed logic may have dropped an input.
            inputs: self.logic.manifest.own_answers(&self.inputs),
            limits: self.limits.clone(),
            supervisor: Some(Arc::new(Overrides([(0, overrides)].into()))),
            witness: Some(witness),
            context: Arc::new(Context { tape, shared_cache, drafts: None, outside: None, ..self.context.clone() }),
            items: Some(self.item.project(&self.logic.manifest.items.fields())?),
            ..RunOptions::new(self.date)
        };
        let mut outcome = None;
        Run::prepare(self.logic.clone(), self.catalog.clone(), options)?.execute(
            |_| (),
            |results, ()| {
                outcome = results.iter().next().map(|result| (result.values.to_vec(), result.notes.clone()));
                Ok(())
            },
        )?;
        outcome.context("the item gave no result")
    }

    /// Its notes, and where it has given something else than in its run.
    pub fn notes_on(&self, explanation: &Explanation) -> Vec<String> {
        let differences = self.first.differences(&explanation.verdict).into_iter();
        let said = differences.map(|[name, then, _]| format!("in its run, {name} was {}", wording::quoted(then)));
        self.notes.iter().cloned().chain(said).collect()
    }

    pub fn explain(&self) -> Result<Explanation> {
        let explainer = Arc::new(Explainer::default());
        let (values, notes) = self.run(explainer.clone())?;
        Ok(Explanation { verdict: Verdict::of(&self.logic.manifest, &values, &notes), ..explainer.so_far() })
    }
}
