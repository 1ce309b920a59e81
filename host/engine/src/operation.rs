//! A logic as a step of a costing: it runs for one operation after another, and each sees what those before it left.

use std::sync::Arc;

use anyhow::{Context, Result};
use pricewright_formula::operation::{NODE, SCOPE, STATES, TREES};
use pricewright_formula::{self as formula, ErrorKind, Value};
use pricewright_sandbox::Instance;
use pricewright_values::names;

use crate::api::Host;
use crate::logic::Code;
use crate::worker::Worker;
use crate::{Results, Run, lock};

pub trait Operation: Send + Sync {
    /// As in "Pierce on hole-1".
    fn describe(&self) -> String;

    /// One of [`SCOPE`], [`NODE`] or [`TREES`].
    fn get(&self, name: &str) -> formula::Result<Value>;
}

/// An operation whose scope is plain data, as in a recording or a test case.
#[derive(serde::Serialize, serde::Deserialize)]
pub struct Frozen {
    pub title: String,
    pub scope: serde_json::Map<String, serde_json::Value>,
}

impl Frozen {
    pub fn of(operation: &dyn Operation) -> Result<Self> {
        let pair = |name: &str| Ok((name.to_owned(), operation.get(name)?.to_json()?));
        Ok(Self {
            title: operation.describe(),
            scope: SCOPE.into_iter().chain([TREES]).map(pair).collect::<Result<_>>()?,
        })
    }

    /// What it leaves out is null, or an empty state.
    pub fn thaw(&self) -> Result<Arc<dyn Operation>> {
        let known = [&SCOPE[..], &[TREES]].concat();
        if let Some(name) = self.scope.keys().find(|name| !known.contains(&name.as_str())) {
            anyhow::bail!("an operation has no {name}. {}", names::hint(name, &known));
        }
        let lacking = |name: &str| if STATES.contains(&name) { Value::map([]) } else { Ok(Value::Null) };
        let value =
            |name: &&'static str| Ok((*name, self.scope.get(*name).map_or_else(|| lacking(name), Value::from_json)?));
        Ok(Arc::new(Thawed(self.title.clone(), known.iter().map(value).collect::<Result<_>>()?)))
    }
}

struct Thawed(String, Vec<(&'static str, Value)>);

impl Operation for Thawed {
    fn describe(&self) -> String {
        self.0.clone()
    }

    fn get(&self, name: &str) -> formula::Result<Value> {
        let name = if name == NODE { "op" } else { name };
        let found = self.1.iter().find(|(own, _)| *own == name).map(|(_, value)| value.clone());
        found.ok_or_else(|| ErrorKind::UnknownName.error(format_args!("an operation has no {name}")))
    }
}

/// A run of a logic without items, and its instance. It must stay on a guest thread.
pub struct Stepper {
    pub run: Run,
    instance: Option<Instance<Host>>,
}

impl Stepper {
    pub fn new(run: Run) -> Self {
        Self { run, instance: None }
    }

    pub fn step(&mut self, operation: Arc<dyn Operation>) -> Result<Results> {
        *lock(&self.run.plan.operation) = Some(operation);
        let mut worker = Worker::new(&self.run, self.run.cancelled.clone().unwrap_or_default());
        worker.instance = self.instance.take();
        let results = worker.calculate(0..1).with_context(|| self.run.manifest().name.clone())?;
        self.instance = worker.instance;
        self.run.meter.iter().for_each(|meter| meter.count(1, results.fuel));
        Ok(results)
    }

    /// Whether it takes one of the sandbox's instances, which are few.
    pub fn needs_instance(&self) -> bool {
        matches!(self.run.plan.logic.code, Code::Component { .. })
    }

    pub fn release(&mut self) {
        self.instance = None;
    }
}
