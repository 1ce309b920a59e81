//! A costing for the author's tools: one logic in all its operations, or one operation on its own.

use std::sync::Arc;

use anyhow::{Context as _, Result, bail};
use pricewright_engine::{Context, Frozen, Logic, Witness};
use pricewright_values::{names, wording};

use super::Costing;
use super::logics::{Seen, Watching};
use super::plant::name_of;
use crate::{Isolated, Subject, Trial, Verdict};

pub struct Probe {
    costing: Costing,
    logic: Option<usize>,
}

impl Costing {
    /// `logic` is one of the template's, if the tool is for that alone.
    pub fn into_trial(self, logic: Option<&str>) -> Result<Trial> {
        let known = Vec::from_iter(self.plan.logics.iter().map(|(name, _)| name));
        let find = |name| {
            names::find(name, &known)
                .pop()
                .with_context(|| format!("the template has no logic {name}. {}", names::hint(name, &known)))
        };
        let logic = logic.map(find).transpose()?;
        Ok(Trial::of(self.session.clone(), Subject::Costing(Box::new(Probe { costing: self, logic }))))
    }
}

impl Probe {
    fn chosen(&self) -> Result<usize> {
        let known = &self.costing.plan.logics;
        let advice =
            || format!("name one of the template's logics: {}", wording::some_of(known.iter().map(|own| &own.0), 20));
        self.logic.or((known.len() == 1).then_some(0)).with_context(advice)
    }

    pub(crate) fn logic(&self) -> Result<Arc<Logic>> {
        Ok(self.costing.plan.logics[self.chosen()?].1.clone())
    }

    /// Returns how often the logic ran, and how many parts failed.
    pub(crate) fn watch(&self, witness: Arc<dyn Witness>) -> Result<[usize; 2]> {
        let (logic, mut runs, mut failures) = (self.chosen()?, 0, Vec::new());
        let observe = &mut |seen: Seen<'_>| runs += usize::from(seen.logic == logic);
        let watching = Watching { witness: Some((logic, witness)), observe: Some(observe) };
        self.costing.each_part(watching, |name, estimate| {
            failures.extend(estimate.err().map(|error| error.context(name.to_owned())))
        })?;
        match failures.len() {
            1.. if runs == 0 => Err(failures.remove(0)),
            count => Ok([runs, count]),
        }
    }

    /// Each word is its node, feature, machine, tool, stock, part or routing.
    fn is_meant(&self, seen: &Seen<'_>, words: &[String]) -> bool {
        let (spot, shared) = (&seen.live.spot, &seen.live.shared);
        let named = [&spot.gcd, &spot.station.stock, &shared.part].into_iter().chain(&spot.station.chosen).map(name_of);
        let routing = pricewright_engine::lock(&shared.trees).all.first().map(|own| own.variant.name.spelled());
        let own = Vec::from_iter(named.chain([shared.plan.nodes[spot.node].name.clone()]).chain(routing));
        self.logic.is_none_or(|logic| logic == seen.logic) && words.iter().all(|word| own.contains(word))
    }

    /// The number of the run: one that fails, or else one in the cheapest routing, or else the first.
    fn find(&self, words: &[String]) -> Result<u64> {
        let (mut meant, mut failed, mut winning, mut error) = (Vec::new(), None, Vec::new(), None);
        let observe = &mut |seen: Seen<'_>| {
            if self.is_meant(&seen, words) {
                meant.push(seen.number);
                failed = failed.or(seen.result.notes.failure.as_ref().map(|_| seen.number));
            }
        };
        self.costing.each_part(
            Watching { witness: None, observe: Some(observe) },
            |name, estimate| match estimate {
                Ok(own) => winning.extend(
                    own.winner
                        .iter()
                        .flat_map(|own| own.1.all())
                        .flat_map(|(own, _)| own.remarks.runs.iter().rev().copied()),
                ),
                Err(own) => _ = error.get_or_insert(own.context(name.to_owned())),
            },
        )?;
        let is_named = !words.is_empty() || self.logic.is_some();
        let other = winning.into_iter().find(|own| meant.binary_search(own).is_ok()).or(meant.first().copied());
        match (failed.or(other.filter(|_| is_named)), error) {
            (Some(number), _) => Ok(number),
            (None, Some(error)) => Err(error),
            (None, None) if is_named => bail!(
                "no such operation was tried; give --item once for its node, and once for its feature, machine, tool or routing"
            ),
            (None, None) => bail!("no operation fails; name one with --item NODE, and --item FEATURE"),
        }
    }

    pub(crate) fn isolate(&self, words: &[String]) -> Result<Isolated> {
        let (costing, number, mut found) = (&self.costing, self.find(words)?, None);
        let session = &costing.session;
        let isolated = |Seen { logic: at, live, result, overrides, .. }: Seen<'_>| {
            let (logic, operation) = (&costing.plan.logics[at].1, Some(Frozen::of(live)?.thaw()?));
            Ok(Isolated {
                logic: logic.clone(),
                limits: session.runner.limits.clone(),
                first: Verdict::of(&logic.manifest, result.values, result.notes),
                notes: session.catalog.notes(),
                catalog: session.catalog.clone(),
                context: Context { operation, ..costing.context(at)? },
                date: session.date,
                inputs: logic.manifest.own_answers(&costing.inputs),
                item: logic.manifest.read_items(&*session.catalog)?,
                overrides: overrides
                    .iter()
                    .map(|(at, value)| (logic.manifest.elements[*at].name.clone(), value.cell().to_json()))
                    .collect(),
                exchanges: result.notes.exchanges.clone(),
                never_started: false,
            })
        };
        let observe = &mut |seen: Seen<'_>| {
            if seen.number == number && self.is_meant(&seen, words) {
                found = Some(isolated(seen));
            }
        };
        costing.each_part(Watching { witness: None, observe: Some(observe) }, |_, _| {})?;
        found.context("the costing went another way the second time; its logics depend on something outside")?
    }
}
