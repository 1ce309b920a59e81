//! From a tree with alternatives and optional nodes to all its variants: the routings, or a feature's sequences.

use std::ops::Range;

use anyhow::{Result, ensure};
use pricewright_engine::{Limit, Limits};
use pricewright_values::wording;

use super::template::{Plan, Ready};

/// In all trees of a template. A node has one wherever it is named.
pub(super) const MOST_PLACES: usize = 10_000;
const MOST_DEPTH: usize = 20;

pub(super) struct Place {
    pub node: usize,
    pub above: Option<usize>,
    pub below: Vec<usize>,
    /// Itself, and all beneath it.
    pub span: Range<usize>,
}

/// Each place stands before those beneath it.
pub(super) struct Tree {
    pub places: Vec<Place>,
}

/// What the user, or else a node's `when`, says of it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Wish {
    Free,
    Out,
    In,
    Forced,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Status {
    /// Another alternative was taken.
    Absent,
    Inactive,
    Auto,
    User,
    Forced,
}

pub(super) struct Variant {
    pub tree: usize,
    /// Of each place.
    pub statuses: Vec<Status>,
    pub name: pricewright_formula::Value,
    /// All that is left of it are groups.
    pub is_empty: bool,
}

impl Status {
    pub fn is_active(self) -> bool {
        self >= Self::Auto
    }
}

impl Tree {
    pub fn of(nodes: &[Ready], top: usize, room: &mut usize) -> Result<Self> {
        let mut tree = Self { places: Vec::new() };
        tree.add(nodes, top, None, room).map(|_| tree)
    }

    fn add(&mut self, nodes: &[Ready], node: usize, above: Option<usize>, room: &mut usize) -> Result<usize> {
        let lineage =
            Vec::from_iter(std::iter::successors(above, |&at| self.places[at].above).map(|at| self.places[at].node));
        ensure!(!lineage.contains(&node), "the node {} is beneath itself", nodes[node].name);
        ensure!(lineage.len() < MOST_DEPTH, "its nodes are more than {MOST_DEPTH} deep");
        ensure!(*room > 0, "it names nodes in more than 10,000 places");
        let at = self.places.len();
        *room -= 1;
        self.places.push(Place { node, above, below: Vec::new(), span: at..at });
        self.places[at].below =
            nodes[node].below.iter().map(|&own| self.add(nodes, own, Some(at), room)).collect::<Result<_>>()?;
        self.places[at].span.end = self.places.len();
        Ok(at)
    }

    pub fn has(&self, node: usize) -> bool {
        self.places.iter().any(|place| place.node == node)
    }
}

/// Variants are numbered, so that they can be counted before any is made.
struct Counting<'a> {
    nodes: &'a [Ready],
    places: &'a [Place],
    wishes: &'a [Wish],
    /// Of each place, if it is active.
    counts: Vec<u64>,
}

impl Counting<'_> {
    fn is_wanted(&self, at: usize) -> bool {
        self.wishes[self.places[at].span.clone()].iter().any(|wish| matches!(wish, Wish::In | Wish::Forced))
    }

    fn alternatives(&self, at: usize) -> impl Iterator<Item = usize> {
        let below = self.places[at].below.iter().copied().filter(|&own| self.wishes[own] != Wish::Out);
        let is_decided = below.clone().any(|own| self.is_wanted(own));
        below.filter(move |&own| !is_decided || self.is_wanted(own))
    }

    /// The ways for a step to be inactive, and to be active.
    fn ways(&self, at: usize) -> (u64, u64) {
        match self.wishes[at] {
            Wish::Out => (1, 0),
            _ => ((self.nodes[self.places[at].node].is_optional && !self.is_wanted(at)).into(), self.counts[at]),
        }
    }

    fn count(&self, at: usize) -> u64 {
        let (place, sum) = (&self.places[at], |(without, with): (u64, u64)| without.saturating_add(with));
        match self.nodes[place.node].is_choice {
            true => self.alternatives(at).map(|own| self.counts[own]).fold(0, u64::saturating_add),
            false => place.below.iter().map(|&own| sum(self.ways(own))).fold(1, u64::saturating_mul),
        }
    }

    fn fill(&self, at: usize, mut nth: u64, statuses: &mut [Status]) {
        statuses[at] = match self.wishes[at] {
            Wish::In => Status::User,
            Wish::Forced => Status::Forced,
            _ => Status::Auto,
        };
        if self.nodes[self.places[at].node].is_choice {
            for own in self.alternatives(at) {
                match nth.checked_sub(self.counts[own]) {
                    Some(rest) => nth = rest,
                    None => return self.fill(own, nth, statuses),
                }
            }
            return;
        }
        for &own in self.places[at].below.iter().rev() {
            let (without, with) = self.ways(own);
            match (nth % (without + with)).checked_sub(without) {
                Some(nth) => self.fill(own, nth, statuses),
                None => statuses[self.places[own].span.clone()].fill(Status::Inactive),
            }
            nth /= without + with;
        }
    }
}

/// In the template's order, and without an optional node before with it. Each is costed `times` times.
pub(super) fn variants(
    plan: &Plan,
    tree: usize,
    wishes: &[Wish],
    times: usize,
    limits: &Limits,
) -> Result<Vec<Variant>> {
    let places = &plan.trees[tree].places;
    let mut counting = Counting { nodes: &plan.nodes, places, wishes, counts: vec![0; places.len()] };
    (0..places.len()).rev().for_each(|at| counting.counts[at] = counting.count(at));
    let count = if wishes[0] == Wish::Out { 0 } else { counting.counts[0] };
    let all = count.saturating_mul(times as u64);
    ensure!(
        all <= limits[Limit::Routings],
        "{} has {}{} {}; narrow them with `when` or an override, or note that {}",
        plan.nodes[places[0].node].name,
        if all == u64::MAX { "more than " } else { "" },
        wording::grouped(all),
        if tree == 0 { "routings" } else { "sequences" },
        limits.advice(Limit::Routings)
    );
    let wanted = Vec::from_iter(
        places.iter().zip(wishes).filter(|(_, wish)| matches!(wish, Wish::In | Wish::Forced)).map(|(own, _)| own.node),
    );
    let variant = |nth| {
        let mut statuses = vec![Status::Absent; places.len()];
        counting.fill(0, nth, &mut statuses);
        let active = || places.iter().zip(&statuses).filter(|(_, status)| status.is_active()).map(|(place, _)| place);
        let named = active().filter(|own| own.below.is_empty() || plan.nodes[own.node].logic.is_some());
        let names = Vec::from_iter(named.map(|own| &*plan.nodes[own.node].name));
        let (name, is_empty) = (names.join(" > ").as_str().into(), names.is_empty());
        let is_whole = wanted.iter().all(|&node| active().any(|own| own.node == node));
        is_whole.then_some(Variant { tree, statuses, name, is_empty })
    };
    Ok((0..count).filter_map(variant).collect())
}
