//! Goes through one routing: each node's rules, then what is beneath it, then its logic.

mod choices;
mod features;

use std::collections::HashMap;
use std::sync::Arc;

use anyhow::{Context, Result, bail, ensure};
use pricewright_engine::{Effect, Limit, Operation, Results, lock};
use pricewright_formula::Value;
use pricewright_formula::operation::{Deed, STATES};
use pricewright_values::Decimal;

use super::Costing;
use super::expansion::Wish;
use super::logics::Logics;
use super::overrides::Decision;
use super::part::Part;
use super::plant::MACHINE;
use super::scope::{Costed, Listed, Live, Remarks, Shared, Spot};

/// Or why it is infeasible. An error is something else: it fails the part, since the cheapest routing is then unknown.
pub(super) type Attempt<T = Costed> = Result<T, String>;

/// Hands an infeasible attempt on to the caller.
macro_rules! feasible {
    ($attempt:expr) => {
        match $attempt {
            Ok(fine) => fine,
            Err(reason) => return Ok(Err(reason)),
        }
    };
}
use feasible;

type Children = Arc<Vec<Arc<Costed>>>;
type Sequences = HashMap<(usize, Vec<Wish>), Arc<[Arc<Listed>]>, foldhash::fast::RandomState>;

pub(super) struct Walk<'a, 'w> {
    costing: &'a Costing,
    pub part: &'a Part,
    pub shared: Arc<Shared>,
    logics: &'a mut Logics<'w>,
    pub states: [Value; STATES.len()],
    pub is_made: Vec<bool>,
    /// The features that are, in their order.
    made: Vec<usize>,
    /// Why the last process that could have made a feature did not.
    pub excuses: HashMap<usize, String>,
    pub warnings: Vec<String>,
    sequences: Sequences,
    no_children: Children,
    tries: u64,
}

impl<'a, 'w> Walk<'a, 'w> {
    pub fn new(costing: &'a Costing, part: &'a Part, shared: Arc<Shared>, logics: &'a mut Logics<'w>) -> Result<Self> {
        let (empty, is_made) = (Value::map([])?, vec![false; part.features.len()]);
        let (made, excuses, warnings, sequences, no_children, tries) = Default::default();
        let states = STATES.map(|_| empty.clone());
        Ok(Self {
            costing,
            part,
            shared,
            logics,
            states,
            is_made,
            made,
            excuses,
            warnings,
            sequences,
            no_children,
            tries,
        })
    }

    pub fn start_pass(&mut self, global: Value) {
        self.states[0] = global;
        self.made.drain(..).for_each(|feature| self.is_made[feature] = false);
        self.excuses.clear();
        lock(&self.shared.done).clear();
    }

    fn count_try(&mut self, count: usize) -> Result<()> {
        let limits = &self.costing.session.runner.limits;
        self.tries += count as u64;
        ensure!(
            self.tries <= limits[Limit::Operations],
            "its routings have too many operations: {}",
            limits.advice(Limit::Operations)
        );
        Ok(())
    }

    pub fn node(&mut self, mut spot: Spot) -> Result<Attempt> {
        let (plan, is_process) = (&*self.costing.plan, spot.feature.is_none());
        let (node, places) = (&plan.nodes[spot.node], &plan.trees[spot.listed.variant.tree].places);
        let has_any = |map: &Value| map.pairs().next().is_some();
        if is_process || has_any(&node.setup) || has_any(&node.tool_shop) {
            let options = self
                .part
                .overrides
                .of(spot.node, spot.feature)
                .filter_map(|own| if let Decision::Setup(name, value) = own { Some((name, value)) } else { None });
            let active = places[spot.place].span.clone().filter(|&at| spot.listed.variant.statuses[at].is_active());
            let shops =
                Vec::from_iter(active.map(|at| &plan.nodes[places[at].node].tool_shop).filter(|own| has_any(own)));
            let station = Arc::make_mut(&mut spot.station);
            let setup = station.setup.pairs().chain(node.setup.pairs()).chain(options);
            station.setup = Value::merged(setup.map(|(name, value)| (name.clone(), value.clone())))?;
            if has_any(&node.tool_shop) || shops.len() == 1 && station.tool_shop == Value::Null {
                station.tool_shop = shops[0].clone();
            }
            if is_process {
                station.first_op = lock(&self.shared.done).len();
            }
        }
        self.equipped(spot, MACHINE)
    }

    /// With its machine and its tool.
    fn body(&mut self, spot: Spot) -> Result<Attempt> {
        self.count_try(1)?;
        let (plan, mut remarks, mut children) = (&*self.costing.plan, Remarks::default(), Vec::new());
        let (node, places) = (&plan.nodes[spot.node], &plan.trees[spot.listed.variant.tree].places);
        if let Some(rules) = node.rules {
            feasible!(self.run(rules, &spot, None, &mut remarks)?);
        }
        for &place in places[spot.place].below.iter().filter(|&&place| spot.listed.variant.statuses[place].is_active())
        {
            let child = feasible!(self.node(Spot { place, node: places[place].node, ..spot.clone() })?);
            children.push(self.finished(child));
        }
        feasible!(self.operations(&spot, &mut children, &mut remarks)?);
        let (mut sums, mut outputs) = (vec![Decimal::ZERO; plan.outputs.len()], Vec::new());
        let add = |sum: &mut Decimal, more: Decimal| {
            sum.checked_add(more)
                .map(|all| *sum = all)
                .with_context(|| format!("a sum of {} overflows", spot.describe(plan)))
        };
        for child in &children {
            sums.iter_mut()
                .zip(&child.sums)
                .filter(|(_, own)| !own.is_zero())
                .try_for_each(|(sum, &own)| add(sum, own))?;
        }
        let children = if children.is_empty() { self.no_children.clone() } else { Arc::new(children) };
        if let Some(logic) = node.logic {
            let results = feasible!(self.run(logic, &spot, Some((&children, &sums)), &mut remarks)?);
            for (result, &(element, output)) in
                results.iter().flat_map(|own| plan.shown[logic].iter().map(move |shown| (own.values, shown)))
            {
                let value = Value::from(result[element].cell());
                match (value.cell()?, output) {
                    (pricewright_values::Cell::Decimal(own), 0) => add(&mut sums[0], own)?,
                    (pricewright_values::Cell::Decimal(own), _) => sums[output] = own,
                    (_, 0) => bail!("{}: its cost has no value; give it 0", spot.describe(plan)),
                    _ => {}
                }
                outputs.push((output, value));
            }
        }
        Ok(Ok(Costed { spot, outputs, sums, children, remarks, value: Default::default() }))
    }

    /// From now on, later operations see it.
    fn finished(&mut self, costed: Costed) -> Arc<Costed> {
        let costed = Arc::new(costed);
        if costed.spot.feature.is_some() && self.costing.plan.nodes[costed.spot.node].logic.is_some() {
            lock(&self.shared.done).push(costed.clone());
        }
        costed
    }

    /// `beneath` is for a node's own logic: its children, and their sums.
    fn run(
        &mut self,
        logic: usize,
        spot: &Spot,
        beneath: Option<(&Children, &[Decimal])>,
        remarks: &mut Remarks,
    ) -> Result<Attempt<Results>> {
        let (plan, limits) = (&*self.costing.plan, &self.costing.session.runner.limits);
        let decisions = self.part.overrides.of(spot.node, spot.feature).filter(|_| beneath.is_some());
        let overrides = decisions
            .filter_map(|own| if let Decision::Element(at, value) = own { Some((*at, value.clone())) } else { None });
        let (children, sums) = beneath.map_or_else(
            || (self.no_children.clone(), vec![Decimal::ZERO; plan.outputs.len()]),
            |(children, sums)| (children.clone(), sums.to_vec()),
        );
        let live = Live {
            shared: self.shared.clone(),
            spot: spot.clone(),
            children,
            sums,
            states: self.states.clone(),
            made: Default::default(),
        };
        let (results, live) = self.logics.run(logic, live, overrides.collect())?;
        let notes = results.iter().next().context("the logic gave no result")?.notes;
        if let Some(failure) = &notes.failure {
            let (name, logic) = &plan.logics[logic];
            bail!("{}: {name}: {}", live.describe(), failure.describe(&logic.manifest));
        }
        remarks.runs.push(self.logics.runs);
        remarks.alerts.extend(notes.alerts.iter().map(|alert| (alert.level, alert.message.clone())));
        for effect in &notes.effects {
            match effect {
                Effect::Costing(Deed::Infeasible(reason)) => {
                    return Ok(Err(format!("{}: {reason}", spot.describe(plan))));
                }
                Effect::Costing(Deed::Advise(advice)) => remarks.advice.push(advice.clone()),
                Effect::Costing(Deed::Keep { state, name, value }) => {
                    let fields = self.states[*state].pairs().chain([(name, value)]);
                    self.states[*state] = Value::merged(fields.map(|(name, value)| (name.clone(), value.clone())))?;
                    let fits = self.states[*state].bytes() <= limits.size(Limit::Carried);
                    ensure!(
                        fits,
                        "{}: {} is too large: {}",
                        live.describe(),
                        STATES[*state],
                        limits.advice(Limit::Carried)
                    );
                }
                Effect::Output { name, .. } => {
                    bail!("{}: a costing has no header for {name}; make it an element", live.describe())
                }
                _ => {}
            }
        }
        Ok(Ok(results))
    }
}
