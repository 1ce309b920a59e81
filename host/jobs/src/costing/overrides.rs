//! What a user decides in the costing's place, written as `NODE.WHAT=VALUE` or `NODE@FEATURE.WHAT=VALUE`.

use anyhow::{Context, Result, bail, ensure};
use pricewright_formula::Value;
use pricewright_values::{names, wording};

use super::expansion::Wish;
use super::part::{Feature, typed_like};
use super::plant::{MACHINE, TOOL};
use super::template::Plan;

#[derive(PartialEq)]
pub(super) enum Decision {
    Include(Wish),
    /// A machine or a tool, by its name.
    Equip(usize, String),
    Setup(Value, Value),
    Element(usize, pricewright_values::Value),
}

pub(super) struct Override {
    pub written: String,
    pub node: usize,
    pub feature: Option<usize>,
    pub decision: Decision,
}

/// One for a feature comes after one for all, and the last that applies counts.
pub(super) struct Overrides(pub Vec<Override>);

fn decision(plan: &Plan, node: usize, what: &str, text: &str) -> Result<Decision> {
    let node = &plan.nodes[node];
    let elements = node.logic.iter().flat_map(|&at| plan.logics[at].1.manifest.elements.iter().enumerate());
    let elements = Vec::from_iter(elements.filter(|(_, own)| own.overridable));
    Ok(match (what, text) {
        ("include", "true") => Decision::Include(Wish::In),
        ("include", "false") => Decision::Include(Wish::Out),
        ("include", "force") => Decision::Include(Wish::Forced),
        ("include", _) => bail!("`include` is true, false or force"),
        ("machine", _) => Decision::Equip(MACHINE, text.to_owned()),
        ("tool", _) => Decision::Equip(TOOL, text.to_owned()),
        _ if let Some(option) = what.strip_prefix("setup.") => {
            let hint = || names::hint(option, &Vec::from_iter(node.setup.pairs().map(|(name, _)| name.spelled())));
            let old =
                node.setup.get(&option.into()).with_context(|| format!("its `setup` has no {option}. {}", hint()))?;
            Decision::Setup(option.into(), typed_like(old, text)?)
        }
        _ => match elements
            .iter()
            .find(|(_, own)| names::same(&own.name, what))
            .and_then(|(at, own)| Some((*at, own.kind?)))
        {
            Some((at, kind)) => Decision::Element(at, pricewright_values::Value::typed(text, kind)?),
            None => {
                let known = ["include", "machine", "tool", "setup.NAME"]
                    .into_iter()
                    .chain(elements.iter().map(|(_, own)| &*own.name));
                bail!("what can be overridden there is {}", Vec::from_iter(known).join(", "))
            }
        },
    })
}

fn read_one(plan: &Plan, features: &[Feature], (written, text): &(String, String)) -> Result<Override> {
    let (name, rest) =
        written.split_at(written.find(['.', '@']).context("write it like Laser.include=true or Drill@hole-1.tool=D5")?);
    let (node, mut feature, mut what) = (plan.node_named(name)?, None, &rest[1..]);
    if rest.starts_with('@') {
        // A feature's name can have a point in it.
        let after =
            |(at, own): (usize, &Feature)| Some((at, what.strip_prefix(&own.name.spelled())?.strip_prefix('.')?));
        let Some((at, rest)) = features.iter().enumerate().filter_map(after).min_by_key(|(_, rest)| rest.len()) else {
            let (name, known) =
                (what.split('.').next().unwrap_or(what), Vec::from_iter(features.iter().map(|own| own.name.spelled())));
            bail!("the part has no feature {}. {}", wording::quoted(name), names::hint(name, &known));
        };
        ensure!(plan.trees[1..].iter().any(|tree| tree.has(node)), "{name} is a process, and so for no single feature");
        (feature, what) = (Some(at), rest);
    }
    Ok(Override { written: written.clone(), node, feature, decision: decision(plan, node, what, text)? })
}

impl Overrides {
    const MOST: usize = 1000;

    pub fn read<'a>(
        plan: &Plan,
        features: &[Feature],
        given: impl Iterator<Item = &'a (String, String)>,
    ) -> Result<Self> {
        let mut all = Vec::<Override>::new();
        for own in given {
            ensure!(all.len() < Self::MOST, "a part has at most 1,000 overrides");
            all.retain(|earlier| earlier.written != own.0);
            all.push(read_one(plan, features, own).with_context(|| format!("the override {}", own.0))?);
        }
        all.sort_by_key(|own| own.feature.is_some());
        Ok(Self(all))
    }

    pub fn of(&self, node: usize, feature: Option<usize>) -> impl DoubleEndedIterator<Item = &Decision> {
        self.0.iter().filter(move |own| own.applies_to(node, feature)).map(|own| &own.decision)
    }

    /// A warning for each that has no effect on the winner, whose steps are these nodes on their features.
    pub fn idle(&self, steps: &[(usize, Option<usize>)]) -> Vec<String> {
        let warning = |(at, own): (usize, &Override)| {
            let rivals =
                Vec::from_iter(self.0[at + 1..].iter().filter(|later| later.decision.competes_with(&own.decision)));
            let replaced = |later: &Override| format!("{} takes its place", later.written);
            let met = steps.iter().filter(|&&(node, feature)| own.applies_to(node, feature));
            let mut replacements =
                met.map(|&(node, feature)| rivals.iter().rfind(|later| later.applies_to(node, feature)));
            let cause = if own.decision == Decision::Include(Wish::Out) {
                // Its effect is on the steps that are not there.
                replaced(rivals.iter().rfind(|later| (later.node, later.feature) == (own.node, own.feature))?)
            } else if let Some(first) = replacements.next() {
                replaced(first.filter(|_| replacements.all(|other| other.is_some()))?)
            } else {
                "that node is not in the routing".to_owned()
            };
            Some(format!("the override {} has no effect, since {cause}", own.written))
        };
        self.0.iter().enumerate().filter_map(warning).collect()
    }

    pub fn wish(&self, node: usize, feature: Option<usize>) -> Option<Wish> {
        self.of(node, feature).rev().find_map(|own| if let Decision::Include(wish) = own { Some(*wish) } else { None })
    }
}

impl Decision {
    /// Whether only one of the two can count.
    fn competes_with(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Include(_), Self::Include(_)) => true,
            (Self::Equip(own, _), Self::Equip(other, _)) | (Self::Element(own, _), Self::Element(other, _)) => {
                own == other
            }
            (Self::Setup(own, _), Self::Setup(other, _)) => own == other,
            _ => false,
        }
    }
}

impl Override {
    fn applies_to(&self, node: usize, feature: Option<usize>) -> bool {
        self.node == node && (self.feature.is_none() || self.feature == feature)
    }
}
