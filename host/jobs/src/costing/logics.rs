//! A template's logics, each ready to run for one operation after another.

use std::sync::{Arc, Mutex};

use anyhow::{Context as _, Result};
use pricewright_engine::{
    Context, Directive, ItemResult, Limit, Operation, Purpose, Results, Run, RunOptions, Stepper, Supervisor, Tape,
    Witness, lock,
};
use pricewright_values::{Value, wording};

use super::Costing;
use super::scope::Live;

const MOST_LOG_LINES: usize = 100;

/// The overrides of the operation at hand.
#[derive(Default)]
struct Steering(Mutex<Vec<(usize, Value)>>);

impl Supervisor for Steering {
    fn before(&self, item: usize, element: usize) -> Directive {
        self.override_of(item, element).map_or(Directive::Compute, Directive::Override)
    }

    fn override_of(&self, _: usize, element: usize) -> Option<Value> {
        lock(&self.0).iter().rfind(|(own, _)| *own == element).map(|(_, value)| value.clone())
    }
}

/// A run that has just ended.
pub(super) struct Seen<'a> {
    pub number: u64,
    pub logic: usize,
    pub live: &'a Live,
    pub result: ItemResult<'a>,
    pub overrides: &'a [(usize, Value)],
}

#[derive(Default)]
pub(super) struct Watching<'a> {
    /// Of one logic.
    pub witness: Option<(usize, Arc<dyn Witness>)>,
    pub observe: Option<&'a mut (dyn FnMut(Seen<'_>) + Send)>,
}

pub(super) struct Logics<'a> {
    steppers: Vec<Stepper>,
    steering: Arc<Steering>,
    /// Those that hold an instance, from the one that has waited longest.
    holding: Vec<usize>,
    most_held: usize,
    watching: Watching<'a>,
    pub runs: u64,
    pub log: Vec<String>,
    /// The last error is not its part's.
    pub is_halted: bool,
}

impl Costing {
    pub(super) fn context(&self, logic: usize) -> Result<Context> {
        self.session.context(Purpose::Costing, Some(&self.plan.template.name), &self.plan.logics[logic].0)
    }
}

impl<'a> Logics<'a> {
    pub fn start(costing: &Costing, watching: Watching<'a>) -> Result<Self> {
        let (session, steering, mut steppers) = (&costing.session, Arc::<Steering>::default(), Vec::new());
        for (at, (name, logic)) in costing.plan.logics.iter().enumerate() {
            let (manifest, tape) = (&logic.manifest, if watching.observe.is_some() { Tape::Keep } else { Tape::Off });
            let options = RunOptions {
                threads: 1,
                supervisor: manifest.elements.iter().any(|own| own.overridable).then(|| steering.clone() as _),
                witness: watching.witness.clone().filter(|own| own.0 == at).map(|own| own.1),
                ..session.options(&manifest.own_answers(&costing.inputs), Context { tape, ..costing.context(at)? })
            };
            steppers.push(Stepper::new(
                Run::prepare(logic.clone(), session.catalog.clone(), options).with_context(|| name.clone())?,
            ));
        }
        // Beside them, a thread's share of the instances has room for one chain of calls.
        let most_held = 1 + session.runner.limits.size(Limit::CallDepth);
        Ok(Self {
            steppers,
            steering,
            holding: Vec::new(),
            most_held,
            watching,
            runs: 0,
            log: Vec::new(),
            is_halted: false,
        })
    }

    pub fn run(&mut self, logic: usize, live: Live, overrides: Vec<(usize, Value)>) -> Result<(Results, Arc<Live>)> {
        self.holding.retain(|&own| own != logic);
        if self.holding.len() == self.most_held && self.steppers[logic].needs_instance() {
            self.steppers[self.holding.remove(0)].release();
        }
        (*lock(&self.steering.0), self.runs) = (overrides, self.runs + 1);
        let live = Arc::new(live);
        let results = self.steppers[logic].step(live.clone()).inspect_err(|_| self.is_halted = true)?;
        self.holding.extend(self.steppers[logic].needs_instance().then_some(logic));
        for result in results.iter() {
            for line in result.notes.log.iter().take((MOST_LOG_LINES + 1).saturating_sub(self.log.len())) {
                self.log.push(match self.log.len() {
                    MOST_LOG_LINES => "the rest of the log is left out; `explain` has each operation's".to_owned(),
                    _ => format!("log: {}: {}", live.describe(), wording::printable(&line.message)),
                });
            }
            if let Some(observe) = &mut self.watching.observe {
                observe(Seen { number: self.runs, logic, live: &live, result, overrides: &lock(&self.steering.0) });
            }
        }
        Ok((results, live))
    }
}
