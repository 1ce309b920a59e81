//! Probes: searching with one, and guessing how the next items' probes will look.

use std::ops::Range;

use pricewright_store::{Probe, Snapshot};
use pricewright_values::{Cell, Layout, Value};

use crate::run::Plan;

/// Reuses its buffers from one probe to the next.
pub(super) struct Search<'a> {
    layout: &'a Layout,
    snapshot: &'a Snapshot,
    key: Vec<u8>,
    found: Vec<usize>,
}

impl<'a> Search<'a> {
    pub fn new(layout: &'a Layout, snapshot: &'a Snapshot) -> Self {
        Self { layout, snapshot, key: Vec::with_capacity(64), found: Vec::new() }
    }

    /// Makes the searches for these items faster. `part` gives the parts of an item's probe.
    pub fn prefetch<'c>(&mut self, items: Range<usize>, part: impl Fn(usize, usize) -> Cell<'c>) {
        if !self.snapshot.is_large() {
            return;
        }
        self.key.clear();
        let mut bounds = vec![0];
        for item in items {
            (0..self.layout.key.len()).for_each(|at| part(item, at).write_key(&mut self.key));
            bounds.push(self.key.len());
        }
        self.snapshot.prefetch(bounds.windows(2).map(|pair| &self.key[pair[0]..pair[1]]));
    }

    /// `part` gives the parts of the probe by their position.
    #[inline]
    pub fn find<'c>(&mut self, part: impl Fn(usize) -> Cell<'c>) -> &[usize] {
        self.key.clear();
        (0..self.layout.key.len()).for_each(|at| part(at).write_key(&mut self.key));
        let mut probe = Probe { key: &self.key, day: None, amount: None };
        let others = usize::from(self.layout.lower.is_some()) + usize::from(self.layout.valid_from.is_some());
        for at in (self.layout.key.len()..).take(others) {
            match part(at) {
                Cell::Decimal(amount) => probe.amount = Some(amount),
                Cell::Date(day) => probe.day = Some(day),
                _ => {}
            }
        }
        self.snapshot.find(probe, &mut self.found);
        &self.found
    }
}

/// For each part of a probe, the items' column that seems to have supplied it. A wrong guess costs
/// time but no correctness, because the SDK compares each item's real probe with the pattern.
pub(super) struct Pattern(Vec<Option<usize>>);

impl Pattern {
    /// None if no part equals one of the item's cells.
    pub fn guess(plan: &Plan, table: usize, probe: &[Value], item: usize) -> Option<Self> {
        let (columns, namesakes) = (plan.items.columns(), &plan.logic.tables[table].namesakes);
        let source = |(at, part): (usize, &Value)| {
            let part = part.cell();
            let is_key = at < namesakes.len();
            if part.is_missing() || !is_key && part == Cell::Date(plan.target_date) {
                return None;
            }
            let mut likeliest_first = namesakes.get(at).copied().flatten().into_iter().chain(0..columns.len());
            likeliest_first.find(|&column| columns[column].get(item) == part)
        };
        let sources: Vec<_> = probe.iter().enumerate().map(source).collect();
        sources.iter().any(Option::is_some).then_some(Self(sources))
    }

    /// One part of another item's probe.
    #[inline]
    pub fn part<'a>(&self, plan: &'a Plan, probe: &'a [Value], at: usize, item: usize) -> Cell<'a> {
        match self.0[at] {
            Some(column) => plan.items.columns()[column].get(item),
            None => probe[at].cell(),
        }
    }

    /// Whether the item's probe would have no amount, which no guest may send.
    #[inline]
    pub fn lacks_amount(&self, plan: &Plan, layout: &Layout, item: usize) -> bool {
        layout.lower.is_some()
            && self.0[layout.key.len()].is_some_and(|column| plan.items.columns()[column].is_missing(item))
    }

    pub fn sources(&self) -> Vec<Option<u32>> {
        self.0.iter().map(|source| source.map(|column| column as u32)).collect()
    }
}
