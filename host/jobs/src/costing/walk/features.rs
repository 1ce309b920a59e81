//! The operations by which a node makes or treats the features beneath its own.

use std::sync::Arc;

use anyhow::{Context, Result, bail};
use pricewright_engine::{Limit, lock};
use pricewright_formula::{Alone, Given, Value};

use super::{Attempt, Walk, feasible};
use crate::costing::expansion::{Wish, variants};
use crate::costing::scope::{Costed, Listed, Lost, Parent, Remarks, Spot, Verdict};
use crate::costing::template::WHEN_NAMES;

const SEQUENCE: &str = "operation";
const MOST_WARNINGS: usize = 20;

impl Walk<'_, '_> {
    /// For each place of the tree.
    pub fn wishes(&mut self, tree: usize, feature: Option<usize>) -> Result<Vec<Wish>> {
        let (plan, part, session) = (&*self.costing.plan, self.part, &self.costing.session);
        let (places, mut wishes, mut out_until) = (&plan.trees[tree].places, Vec::new(), 0);
        for (at, place) in places.iter().enumerate() {
            let (node, gcd) = (&plan.nodes[place.node], feature.map_or(&part.value, |at| &part.features[at].value));
            let is_wanted = || {
                places[place.span.clone()]
                    .iter()
                    .any(|own| part.overrides.wish(own.node, feature).is_some_and(|wish| wish != Wish::Out))
            };
            let wish = match (part.overrides.wish(place.node, feature), &node.when) {
                (Some(wish), _) => wish,
                (None, Some(when)) if at >= out_until && !is_wanted() => {
                    let (plant, limits) = (&self.costing.plant, &session.runner.limits);
                    let values = [gcd, &part.value, &self.shared.material, &plant.row, &plant.site, &plant.constants];
                    let given = Given {
                        values: WHEN_NAMES.map(String::from).into_iter().zip(values.map(Value::clone)).collect(),
                        ..Given::default()
                    };
                    let mut host = Alone::new(session.date, limits[Limit::Fuel] / 100, limits.size(Limit::Memory));
                    let place = || format!("`when` of {} for {}", node.name, crate::costing::plant::name_of(gcd));
                    let holds = when
                        .evaluate(&given, &mut host)
                        .map_err(|error| anyhow::anyhow!(error.in_one_line()))
                        .with_context(place)?;
                    let new = Vec::from_iter(
                        host.alerts
                            .iter()
                            .map(|(_, text)| format!("{}: {text}", place()))
                            .filter(|text| !self.warnings.contains(text)),
                    );
                    self.warnings.extend(new.into_iter().take(MOST_WARNINGS - self.warnings.len()));
                    self.count_try(1 + host.steps() as usize / 100)?;
                    match holds {
                        Value::Boolean(holds) => {
                            if holds {
                                Wish::Free
                            } else {
                                Wish::Out
                            }
                        }
                        other => bail!("{} gives {other}, and not true or false", place()),
                    }
                }
                _ => Wish::Free,
            };
            out_until = out_until.max(if wish == Wish::Out { place.span.end } else { 0 });
            wishes.push(wish);
        }
        // A group that has lost all its steps would be an alternative that costs nothing.
        for (at, place) in places.iter().enumerate().skip(1).rev() {
            let node = &plan.nodes[place.node];
            let only_groups =
                !node.is_choice && node.logic.is_none() && node.makes.is_empty() && node.treats.is_empty();
            if only_groups && !place.below.is_empty() && place.below.iter().all(|&own| wishes[own] == Wish::Out) {
                wishes[at] = Wish::Out;
            }
        }
        Ok(wishes)
    }

    fn sequences(&mut self, tree: usize, feature: usize) -> Result<Arc<[Arc<Listed>]>> {
        let key = (tree, self.wishes(tree, Some(feature))?);
        if let Some(known) = self.sequences.get(&key) {
            return Ok(known.clone());
        }
        let all = variants(&self.costing.plan, tree, &key.1, 1, &self.costing.session.runner.limits)?;
        self.count_try(all.len() * key.1.len())?;
        let mut trees = lock(&self.shared.trees);
        let listed: Arc<[_]> = all.into_iter().zip(trees.all.len()..).map(|(own, id)| Listed::new(own, id)).collect();
        trees.all.extend(listed.iter().cloned());
        trees.value = None;
        self.sequences.insert(key, listed.clone());
        Ok(listed)
    }

    /// The user's operation for a feature, if it is only among those of another process.
    fn wanted_elsewhere(&self, tree: usize, feature: usize) -> Option<usize> {
        let (plan, overrides, kind) = (&self.costing.plan, &self.part.overrides, &self.part.features[feature].kind);
        let makers = || {
            plan.nodes
                .iter()
                .flat_map(|node| &node.makes)
                .filter(|(own, _)| own == kind)
                .map(|&(_, tree)| &plan.trees[tree])
        };
        let wanted = overrides
            .0
            .iter()
            .map(|own| own.node)
            .filter(|&node| overrides.wish(node, Some(feature)).is_some_and(|wish| wish != Wish::Out));
        wanted.filter(|&node| !plan.trees[tree].has(node)).find(|&node| makers().any(|other| other.has(node)))
    }

    /// None if no sequence applies to the feature. One without any operation can treat it, and cannot make it.
    fn on_feature(
        &mut self,
        parent: &Arc<Parent>,
        tree: usize,
        feature: usize,
        makes: bool,
    ) -> Result<Option<Attempt>> {
        let (sequences, node) = (self.sequences(tree, feature)?, self.costing.plan.trees[tree].places[0].node);
        let (gcd, station) = (&self.part.features[feature].value, &parent.0.station);
        let sequences = Vec::from_iter(sequences.iter().filter(|own| !(makes && own.variant.is_empty)));
        let candidate = |listed: &Arc<Listed>| {
            let (gcd, parent, station) = (gcd.clone(), Some(parent.clone()), station.clone());
            (
                listed.variant.name.clone(),
                Spot { listed: listed.clone(), place: 0, node, feature: Some(feature), gcd, parent, station },
            )
        };
        (!sequences.is_empty())
            .then(|| self.best_of(SEQUENCE, sequences.into_iter().map(candidate), Self::node))
            .transpose()
    }

    /// A feature that it cannot make is left to a later process. One that it cannot treat rules it out.
    pub(super) fn operations(
        &mut self,
        spot: &Spot,
        children: &mut Vec<Arc<Costed>>,
        remarks: &mut Remarks,
    ) -> Result<Attempt<()>> {
        let (plan, features) = (&*self.costing.plan, &self.part.features);
        let node = &plan.nodes[spot.node];
        if node.makes.is_empty() && node.treats.is_empty() {
            return Ok(Ok(()));
        }
        let (parent, beneath) = (
            Arc::new(Parent(spot.clone(), Default::default())),
            spot.feature.map_or(0..features.len(), |at| features[at].beneath.clone()),
        );
        let tree_for = |types: &[(Value, usize)], feature: usize| {
            types.iter().find(|(kind, _)| *kind == features[feature].kind).map(|own| own.1)
        };
        self.count_try(beneath.len() / 100)?;
        for feature in beneath.clone() {
            let Some(tree) = tree_for(&node.makes, feature).filter(|_| !self.is_made[feature]) else { continue };
            let (mark, name) = (self.mark(), || features[feature].name.spelled());
            let attempt = match self.wanted_elsewhere(tree, feature) {
                Some(other) => Err(format!("the user has chosen {} for {}", plan.nodes[other].name, name())),
                None => self
                    .on_feature(&parent, tree, feature, true)?
                    .unwrap_or_else(|| Err(format!("{} has no operation that applies to {}", node.name, name()))),
            };
            match attempt {
                Ok(costed) => {
                    self.is_made[feature] = true;
                    self.made.push(feature);
                    children.push(self.finished(costed));
                }
                Err(reason) => {
                    self.rewind(&mark);
                    let among = Spot { feature: Some(feature), gcd: features[feature].value.clone(), ..spot.clone() };
                    self.excuses.insert(feature, reason.clone());
                    remarks.lost.push(Lost {
                        choice: "process",
                        among,
                        name: node.name.as_str().into(),
                        cost: None,
                        verdict: Verdict::Infeasible(reason),
                    });
                }
            }
        }
        for (feature, tree) in beneath.filter_map(|feature| Some((feature, tree_for(&node.treats, feature)?))) {
            if let Some(attempt) = self.on_feature(&parent, tree, feature, false)? {
                let costed = feasible!(attempt);
                children.push(self.finished(costed));
            }
        }
        Ok(Ok(()))
    }
}
