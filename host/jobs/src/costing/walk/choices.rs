//! Choices within a routing. Each alternative is tried on the same state, and only the winner's changes stay.

use std::sync::Arc;

use anyhow::{Context, Result};
use pricewright_engine::lock;
use pricewright_formula::Value;
use pricewright_values::{names, wording};

use super::{Attempt, Walk, feasible};
use crate::costing::overrides::Decision;
use crate::costing::plant::{EQUIPMENT, name_of};
use crate::costing::scope::{Costed, Lost, Remarks, Spot, Verdict};
use crate::costing::template::CHOICE;

const MOST_REASONS: usize = 3;

/// `perCosting` is never taken back.
pub(super) struct Mark {
    states: [Value; 2],
    made: usize,
    done: usize,
}

pub(super) struct Changes {
    states: [Value; 2],
    made: Vec<usize>,
    done: Vec<Arc<Costed>>,
}

/// Each once, with the alternatives that it holds for unless that is all of them.
fn reasons(lost: &[Lost]) -> String {
    let all = lost
        .iter()
        .filter_map(|own| if let Verdict::Infeasible(reason) = &own.verdict { Some((own, reason)) } else { None });
    match all.clone().next() {
        Some((_, first)) if all.clone().all(|(_, reason)| reason == first) => first.clone(),
        _ => {
            let said = |(own, reason): (&Lost, &String)| {
                if EQUIPMENT.contains(&own.choice) {
                    format!("{reason} ({})", own.name.spelled())
                } else {
                    reason.clone()
                }
            };
            let mut said = Vec::from_iter(all.map(said));
            said.dedup();
            let more = said.len().saturating_sub(MOST_REASONS);
            said.truncate(MOST_REASONS);
            said.extend((more > 0).then(|| format!("and {}", wording::count(more, "more reason"))));
            let text = said.join("; ");
            text[..text.floor_char_boundary(4 << 10)].to_owned()
        }
    }
}

impl Walk<'_, '_> {
    pub(super) fn mark(&self) -> Mark {
        Mark {
            states: [self.states[0].clone(), self.states[1].clone()],
            made: self.made.len(),
            done: lock(&self.shared.done).len(),
        }
    }

    pub(super) fn rewind(&mut self, mark: &Mark) -> Changes {
        let made = self.made.split_off(mark.made);
        made.iter().for_each(|&feature| self.is_made[feature] = false);
        let states = [0, 1].map(|at| std::mem::replace(&mut self.states[at], mark.states[at].clone()));
        Changes { states, made, done: lock(&self.shared.done).split_off(mark.done) }
    }

    fn redo(&mut self, Changes { states: [global, per_routing], made, done }: Changes) {
        (self.states[0], self.states[1]) = (global, per_routing);
        made.iter().for_each(|&feature| self.is_made[feature] = true);
        self.made.extend(made);
        lock(&self.shared.done).extend(done);
    }

    /// The one that makes most features; of those the cheapest; and of those the first.
    pub(super) fn best_of(
        &mut self,
        choice: &'static str,
        mut candidates: impl ExactSizeIterator<Item = (Value, Spot)>,
        cost: impl Fn(&mut Self, Spot) -> Result<Attempt>,
    ) -> Result<Attempt> {
        if candidates.len() == 1
            && let Some((_, only)) = candidates.next()
        {
            return cost(self, only);
        }
        let (mark, mut best, mut lost, mut counts) =
            (self.mark(), None::<(usize, Costed, Changes)>, Vec::new(), Vec::new());
        for (name, spot) in candidates {
            let (attempt, changes) = (cost(self, spot.clone())?, self.rewind(&mark));
            let verdict =
                attempt.as_ref().map_or_else(|reason| Verdict::Infeasible(reason.clone()), |_| Verdict::MakesFewer);
            lost.push(Lost { choice, among: spot, name, cost: attempt.as_ref().ok().map(Costed::total), verdict });
            counts.push(changes.made.len());
            let rank = |costed: &Costed, changes: &Changes| (std::cmp::Reverse(changes.made.len()), costed.total());
            if let Some(own) =
                attempt.ok().filter(|own| best.as_ref().is_none_or(|best| rank(own, &changes) < rank(&best.1, &best.2)))
            {
                best = Some((lost.len() - 1, own, changes));
            }
        }
        let Some((at, mut winner, changes)) = best else { return Ok(Err(reasons(&lost))) };
        for (own, _) in lost.iter_mut().zip(&counts).filter(|(own, count)| own.cost.is_some() && **count == counts[at])
        {
            own.verdict = Verdict::NoCheaper(winner.total());
        }
        lost.remove(at);
        winner.remarks.lost.append(&mut lost);
        self.redo(changes);
        Ok(Ok(winner))
    }

    /// Chooses its machine or its tool, if it has any, and goes on to the next.
    pub(super) fn equipped(&mut self, mut spot: Spot, kind: usize) -> Result<Attempt> {
        let Some(&what) = EQUIPMENT.get(kind) else { return self.body(spot) };
        let (plan, offered) = (&*self.costing.plan, &self.costing.plant.equipment[spot.node][kind]);
        let mut decisions = self.part.overrides.of(spot.node, spot.feature).rev();
        let mut wanted = decisions.find_map(|own| {
            if let Decision::Equip(own, name) = own { (*own == kind).then(|| name.clone()) } else { None }
        });
        let (mut all, mut remarks) = (offered.entries().unwrap_or_default(), Remarks::default());
        if wanted.is_none() && all.is_empty() {
            return match offered {
                Value::Null => self.equipped(spot, kind + 1),
                _ => Ok(Err(format!("{}: the plant has no {what} for it", spot.describe(plan)))),
            };
        }
        Arc::make_mut(&mut spot.station).offered[kind] = offered.clone();
        if let (None, Some(chooser)) = (&wanted, plan.nodes[spot.node].choosers[kind]) {
            let results = feasible!(self.run(chooser, &spot, None, &mut remarks)?);
            let at = plan.logics[chooser].1.manifest.elements.iter().position(|own| own.name == CHOICE);
            let cell = results.iter().next().zip(at).map(|(result, at)| result.values[at].cell());
            let name = cell.filter(|cell| !cell.is_missing()).map(|cell| cell.to_string());
            wanted = Some(feasible!(name.ok_or_else(|| format!("{}: no {what} suits it", spot.describe(plan)))));
        }
        if let Some(name) = wanted {
            let hint = || names::hint(&name, &Vec::from_iter(all.iter().map(name_of)));
            let found = all.iter().find(|own| name_of(own) == name);
            all = std::slice::from_ref(found.with_context(|| {
                format!("{} has no {what} {}. {}", spot.describe(plan), wording::quoted(&name), hint())
            })?);
        }
        let with = |row: &Value| {
            let mut own = spot.clone();
            Arc::make_mut(&mut own.station).chosen[kind] = row.clone();
            (row.field("name").cloned().unwrap_or_default(), own)
        };
        let mut winner = feasible!(self.best_of(what, all.iter().map(with), |walk, own| walk.equipped(own, kind + 1))?);
        winner.remarks.alerts.splice(..0, remarks.alerts);
        winner.remarks.advice.splice(..0, remarks.advice);
        winner.remarks.runs.splice(..0, remarks.runs);
        Ok(Ok(winner))
    }
}
