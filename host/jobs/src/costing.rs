//! What a part costs: by which routing of a template, on which machines, and why not otherwise.
//!
//! A [`Template`] is unrolled into trees, and each tree is expanded into its variants. A walk through a variant runs each
//! node's logic after those beneath it. Routings are all tried; within one, each machine, tool and sequence is chosen on the spot.

mod expansion;
mod logics;
mod overrides;
mod part;
mod plant;
mod report;
mod routings;
mod scope;
mod stored;
mod template;
mod trial;
mod walk;

use std::sync::Arc;

use anyhow::{Context, Result, bail};
use pricewright_engine::{Logic, on_guest_thread};
use serde_json::Value as Json;

use self::logics::{Logics, Watching};
use self::part::Part;
pub use self::part::parts_in;
use self::plant::Plant;
pub use self::report::{Report, SECTIONS};
use self::routings::Estimate;
pub use self::stored::{define, remove, store};
use self::template::Plan;
pub use self::template::Template;
pub use self::trial::Probe;
use crate::Session;
use crate::load::Typed;

/// What the user asks for.
#[derive(Default)]
pub struct Order {
    pub parts: Vec<Json>,
    /// In place of the template's.
    pub plant: Option<String>,
    /// Inputs of the logics, or else attributes of the parts.
    pub set: Typed,
    /// For all parts, beside their own.
    pub overrides: Typed,
}

pub struct Costing {
    session: Session,
    plan: Arc<Plan>,
    plant: Arc<Plant>,
    inputs: Typed,
    /// Its `set` has only the attributes.
    order: Order,
}

impl Costing {
    /// `own` stand in for deployed logics, each under its name in the template.
    pub fn new(session: &Session, template: &Template, own: &[(String, Arc<Logic>)], mut order: Order) -> Result<Self> {
        let plan = Arc::new(Plan::of(session, template, own)?);
        let plant = Arc::new(Plant::read(session, &plan, order.plant.as_ref().or(template.plant.as_ref()))?);
        let inputs;
        (inputs, order.set) = order.set.into_iter().partition(|(name, _)| plan.has_input(name));
        Ok(Self { session: session.clone(), plan, plant, inputs, order })
    }

    /// A part that cannot be costed has its error in the report, and the others go on.
    pub fn run(&self) -> Result<Report> {
        let mut report = Report::new(&self.plan);
        let notes = self.each_part(Watching::default(), |name, estimate| report.add(&self.plan, name, estimate))?;
        report.notes = [self.session.catalog.notes(), notes].concat();
        Ok(report)
    }

    /// Returns the logics' log.
    fn each_part(
        &self,
        watching: Watching<'_>,
        mut take: impl FnMut(&str, Result<Estimate>) + Send,
    ) -> Result<Vec<String>> {
        let work = || {
            let (mut logics, mut names) = (Logics::start(self, watching)?, std::collections::HashSet::new());
            let cancelled = self.session.meter.as_ref().map(|meter| meter.cancelled()).unwrap_or_default();
            for (json, number) in self.order.parts.iter().zip(1..) {
                anyhow::ensure!(!cancelled.load(std::sync::atomic::Ordering::Relaxed), "it was cancelled");
                let name = part::name_of(json).with_context(|| format!("part {number}"))?;
                if !names.insert(name.clone()) {
                    bail!("two parts are named {name}; rename one");
                }
                match Part::read(json, self).and_then(|part| routings::estimate(self, &part, &mut logics)) {
                    Err(error) if logics.is_halted => return Err(error),
                    estimate => take(&name, estimate),
                }
            }
            Ok(logics.log)
        };
        on_guest_thread(work)?
    }
}
