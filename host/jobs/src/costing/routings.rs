//! Tries each routing with each stock, and keeps the cheapest.

use std::sync::Arc;

use anyhow::Result;
use pricewright_engine::{AlertLevel, lock};
use pricewright_formula::Value;
use pricewright_values::{Decimal, wording};

use super::Costing;
use super::expansion::{Wish, variants};
use super::logics::Logics;
use super::part::Part;
use super::scope::{Costed, Listed, Shared, Spot, Station};
use super::walk::{Attempt, Walk};

pub(super) struct Tried {
    pub routing: Value,
    pub stock: Value,
    /// Or why it is infeasible.
    pub cost: Result<Decimal, String>,
}

pub(super) struct Estimate {
    pub batch_size: Value,
    pub tried: Vec<Tried>,
    /// With its position among those.
    pub winner: Option<(usize, Costed)>,
    pub alerts: Vec<(AlertLevel, String)>,
}

/// Only the last pass counts. It has `perRouting` as the one before left it.
fn in_passes(walk: &mut Walk<'_, '_>, listed: &Arc<Listed>, stock: &Value) -> Result<Attempt> {
    let (shared, part, empty) = (walk.shared.clone(), walk.part, Value::map([])?);
    let (mut attempt, node) = (Err(String::new()), shared.plan.nodes.len() - 1);
    walk.states[1] = empty.clone();
    for pass in 1..=shared.plan.template.passes.unwrap_or(1) {
        walk.start_pass(empty.clone());
        let station = Arc::new(Station { stock: stock.clone(), pass, setup: empty.clone(), ..Station::default() });
        attempt = walk.node(Spot {
            listed: listed.clone(),
            place: 0,
            node,
            feature: None,
            gcd: part.value.clone(),
            parent: None,
            station,
        })?;
        let mut unmade = (0..part.features.len()).filter(|&at| part.features[at].must_be_made && !walk.is_made[at]);
        if let (Ok(_), Some(first)) = (&attempt, unmade.next()) {
            let others = Some(unmade.count())
                .filter(|&count| count > 0)
                .map(|count| format!(" and {}", wording::count(count, "other feature")));
            let excuse = walk.excuses.get(&first).map(|excuse| format!(": {excuse}")).unwrap_or_default();
            attempt = Err(format!(
                "nothing makes {}{}{excuse}",
                part.features[first].name.spelled(),
                others.unwrap_or_default()
            ));
        }
        if attempt.is_err() {
            break;
        }
    }
    Ok(attempt)
}

pub(super) fn estimate(costing: &Costing, part: &Part, logics: &mut Logics<'_>) -> Result<Estimate> {
    let (plan, plant, (material, stocks)) =
        (costing.plan.clone(), costing.plant.clone(), costing.plant.supplies(&part.value)?);
    let (done, trees) = Default::default();
    let shared =
        Arc::new(Shared { plan, plant, part: part.value.clone(), features: part.by_name()?, material, done, trees });
    let mut walk = Walk::new(costing, part, shared.clone(), logics)?;
    let (wishes, nodes) = (walk.wishes(0, None)?, &costing.plan.nodes);
    let routings = variants(&costing.plan, 0, &wishes, stocks.len(), &costing.session.runner.limits)?;
    if routings.is_empty() {
        let mut choices = costing.plan.trees[0].places.iter().filter(|place| nodes[place.node].is_choice);
        let emptied = choices.find(|place| place.below.iter().all(|&own| wishes[own] == Wish::Out));
        let why = emptied.map(|place| format!(": no alternative of {} is left", nodes[place.node].name));
        anyhow::bail!("the overrides and the nodes' `when` leave no routing{}", why.unwrap_or_default());
    }
    let (mut tried, mut winner) = (Vec::new(), None::<(usize, Costed)>);
    for listed in routings.into_iter().map(|own| Listed::new(own, 0)) {
        let mut trees = lock(&shared.trees);
        let replaced = 0..trees.all.len().min(1);
        trees.all.splice(replaced, [listed.clone()]);
        trees.value = None;
        drop(trees);
        for stock in &stocks {
            let attempt = in_passes(&mut walk, &listed, stock)?;
            let cost = attempt.as_ref().map(Costed::total).map_err(Clone::clone);
            if let Some(own) =
                attempt.ok().filter(|own| winner.as_ref().is_none_or(|(_, best)| own.total() < best.total()))
            {
                winner = Some((tried.len(), own));
            }
            tried.push(Tried { routing: listed.variant.name.clone(), stock: stock.clone(), cost });
        }
    }
    let steps = |own: &Costed| Vec::from_iter(own.all().map(|(step, _)| (step.spot.node, step.spot.feature)));
    let idle =
        winner.iter().filter(|_| !part.overrides.0.is_empty()).flat_map(|(_, own)| part.overrides.idle(&steps(own)));
    let below_zero = winner.iter().filter(|(_, own)| own.total() < Decimal::ZERO);
    let below_zero = below_zero.map(|_| (AlertLevel::Red, "its cost is below zero".to_owned()));
    let alerts = idle.chain(walk.warnings).map(|text| (AlertLevel::Warning, text)).chain(below_zero).collect();
    Ok(Estimate { batch_size: part.value.field("batchSize").cloned().unwrap_or_default(), tried, winner, alerts })
}
