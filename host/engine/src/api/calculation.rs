//! One call of `calculate`: where it stands, whose fuel it burns, and how it ends.
//!
//! What an element burns depends a little on the items before it, through the SDK's caches and the
//! allocator. So in company it gets half its fuel, and an item that runs out of fuel or memory there is
//! tried again alone in a fresh instance with all of it. Only that attempt can fail it.

use std::ops::Range;
use std::sync::Arc;

use pricewright_sandbox::{Budget, Fault};
use pricewright_values::Value;

use super::queries::Stream;
use super::tables::Reads;
use super::{HostCall, log};
use crate::run::Plan;
use crate::{Element, Event, Failure, FailureKind, Limit, Notes, Results, lock};

pub(super) enum Phase {
    /// `proceed` is due.
    Waiting,
    /// `show-state` is due.
    Showing,
    /// An element runs on its own fuel.
    Computing,
    /// An element runs on the batch's fuel.
    BatchWork {
        element_fuel: u64,
    },
    /// An element is not computed, and will end with this value.
    Given(Value),
    Done,
}

pub(crate) struct Calculation {
    pub(super) plan: Arc<Plan>,
    /// Positions in the run.
    pub(super) items: Range<usize>,
    pub(super) item: usize,
    pub(super) element: usize,
    pub(super) phase: Phase,
    pub(super) results: Results,
    pub(super) text_bytes: usize,
    /// What is left of the batch's fuel, as of the last time that it was not being burnt.
    pub(super) batch_fuel: u64,
    /// Whether the current element has waited for other items' rows.
    pub(super) waited_for_others: bool,
    /// Whether the logic has shown its state at this position.
    pub(super) has_shown_state: bool,
    pub(super) reads: Vec<Reads>,
    pub(super) guessed_queries: u8,
    /// Most items have none.
    pub(super) extras: Option<Box<Extras>>,
    alone: bool,
}

/// What the item in progress has beyond its results and notes.
#[derive(Default)]
pub(super) struct Extras {
    pub carried: Option<Arc<str>>,
    pub effect_bytes: usize,
    pub taped_bytes: usize,
    pub streams: Vec<(u32, Stream)>,
    pub draws: u64,
    /// Whether the current element is its last.
    pub stops: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Ending {
    /// The instance can go on.
    Done,
    /// All items that it was given have their results, but the instance is lost.
    LostAfterwards,
    Failed(FailureKind),
    TryAlone,
}

impl Calculation {
    /// Returns the budget to call `calculate` with.
    pub fn begin(
        call: &mut HostCall<'_>,
        plan: Arc<Plan>,
        items: Range<usize>,
        alone: bool,
        results: Results,
    ) -> Budget {
        call.set_world(plan.world(items.start));
        let mut calculation = Self {
            reads: plan.sources.iter().map(|_| Reads::default()).collect(),
            item: items.start,
            guessed_queries: 0,
            element: 0,
            phase: Phase::Waiting,
            text_bytes: 0,
            extras: None,
            batch_fuel: 0,
            waited_for_others: false,
            has_shown_state: false,
            plan,
            items,
            results,
            alone,
        };
        calculation.batch_fuel = calculation.share(calculation.plan.batch_budget.fuel);
        let budget = calculation.batch_budget();
        call.state().calculation = Some(calculation);
        budget
    }

    #[inline]
    fn share(&self, fuel: u64) -> u64 {
        if self.alone { fuel } else { fuel / 2 }
    }

    pub(super) fn batch_budget(&self) -> Budget {
        Budget { fuel: self.batch_fuel, timeout: self.plan.batch_budget.timeout }
    }

    #[inline]
    pub(super) fn element_budget(&self) -> Budget {
        let budget = self.plan.budgets[self.element];
        Budget { fuel: self.share(budget.fuel), timeout: budget.timeout }
    }

    #[inline]
    pub(super) fn declared(&self) -> &Element {
        &self.plan.logic.manifest.elements[self.element]
    }

    #[inline]
    pub(super) fn is_done(&self) -> bool {
        matches!(self.phase, Phase::Done)
    }

    #[inline]
    pub(super) fn in_element(&self) -> bool {
        matches!(self.phase, Phase::Computing | Phase::BatchWork { .. } | Phase::Given(_))
    }

    /// Stores the current item with its notes, and moves to the next.
    #[inline]
    pub(super) fn finish_item(call: &mut HostCall<'_>, failure: Option<Failure>) {
        if let Some(printed) = call.take_printed() {
            log::add_printed(call.state(), &printed);
        }
        let host = call.state();
        let Some(calculation) = &mut host.calculation else { return };
        host.notes.failure = failure;
        host.log_bytes = 0;
        if calculation.extras.is_some() {
            calculation.settle_extras(&mut host.notes);
        }
        if calculation.plan.is_attended {
            calculation.has_shown_state = false;
            calculation.tell(Event::Finished(&host.notes));
        }
        calculation.results.finish_item(calculation.text_bytes, &mut host.notes);
        (calculation.item, calculation.element, calculation.text_bytes) = (calculation.item + 1, 0, 0);
        let world = calculation.plan.world(calculation.item);
        call.set_world(world);
    }

    /// Keeps the item's effects and carried state if it succeeded, and else takes them back.
    #[cold]
    fn settle_extras(&mut self, notes: &mut Notes) {
        let Some(extras) = self.extras.take() else { return };
        if notes.failure.is_some() {
            // Its marks go too: another pass could hide the failure behind a result that lacks what this one did.
            notes.effects.clear();
            return self.undo_writes();
        }
        self.results.effect_bytes += extras.effect_bytes;
        if let Some(drafts) = self.plan.own_drafts() {
            lock(drafts).keep();
        }
        if extras.carried.is_some() {
            *lock(&self.plan.carried) = extras.carried;
        }
    }

    fn undo_writes(&self) {
        if let Some(drafts) = self.plan.own_drafts() {
            lock(drafts).undo();
        }
    }

    /// Settles the item that was in progress when `calculate` returned or trapped.
    pub fn end(call: &mut HostCall<'_>, outcome: Result<(), Fault>) -> Option<(Results, Ending)> {
        let left = call.fuel().unwrap_or(0);
        let host = call.state();
        let calculation = host.calculation.as_mut()?;
        if !calculation.is_done() {
            let is_own = matches!(calculation.phase, Phase::Computing | Phase::Given(_));
            let budget = if is_own { calculation.element_budget() } else { calculation.batch_budget() };
            calculation.results.fuel += budget.fuel.saturating_sub(left);
        }
        let ending = if calculation.is_done() {
            calculation.results.fuel += calculation.share(calculation.plan.batch_budget.fuel) - calculation.batch_fuel;
            if outcome.is_ok() { Ending::Done } else { Ending::LostAfterwards }
        } else if outcome.as_ref().is_err_and(|fault| calculation.may_be_others_fault(fault)) {
            calculation.results.discard_item();
            calculation.undo_writes();
            Ending::TryAlone
        } else {
            let mut failure = match (host.ending.take(), outcome) {
                (Some(failure), _) => failure,
                (None, Ok(())) => Failure::contract("`calculate` returned before the step `stop`"),
                (None, Err(fault)) => calculation.failure_of(&fault),
            };
            failure.element = (calculation.in_element() || calculation.element > 0).then_some(calculation.element);
            let kind = failure.kind;
            Self::finish_item(call, Some(failure));
            Ending::Failed(kind)
        };
        Some((call.state().calculation.take()?.results, ending))
    }

    fn may_be_others_fault(&self, fault: &Fault) -> bool {
        let is_shared = match fault {
            Fault::Fuel | Fault::Memory | Fault::Handles => true,
            Fault::Timeout => self.waited_for_others || !self.in_element(),
            _ => !self.in_element(),
        };
        is_shared && !self.alone
    }

    fn failure_of(&self, fault: &Fault) -> Failure {
        let (limits, budget) = (&self.plan.limits, self.plan.budgets[self.element]);
        match (fault, &self.phase) {
            (Fault::Fuel, Phase::Computing | Phase::Given(_)) => {
                Failure::of_element_budget(fault, budget.fuel, Limit::Fuel, Limit::MaxFuel, limits)
            }
            (Fault::Fuel, _) if self.plan.batch_budget.fuel > limits[Limit::BatchFuel] => {
                Failure::of_element_budget(fault, self.plan.batch_budget.fuel, Limit::Fuel, Limit::MaxFuel, limits)
            }
            (Fault::Timeout, _) if self.in_element() => Failure::of_element_budget(
                fault,
                budget.timeout.as_millis() as u64,
                Limit::Timeout,
                Limit::MaxTimeout,
                limits,
            ),
            _ => Failure::of_fault(fault, Limit::BatchFuel, Limit::StartupTimeout, limits),
        }
    }
}
