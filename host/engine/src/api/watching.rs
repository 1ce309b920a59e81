//! What the run's witness is told, if it has one.

use super::{Calculation, Host, HostCall};
use crate::{Event, Read, Scene};

impl Calculation {
    pub(super) fn tell(&self, event: Event<'_>) {
        if let Some(witness) = &self.plan.witness {
            witness.sees(
                &Scene { plan: &self.plan, item: self.item, element: self.element.min(self.plan.budgets.len() - 1) },
                event,
            );
        }
    }

    #[inline]
    pub(super) fn is_watched_closely(&self) -> bool {
        self.plan.witness.as_ref().is_some_and(|witness| witness.looks_closely())
    }

    #[inline]
    pub(super) fn tell_read(&self, read: impl FnOnce() -> Read) {
        if self.is_watched_closely() {
            self.tell(Event::Read(&read()));
        }
    }
}

impl Host {
    pub(super) fn trace(&self, message: impl FnOnce() -> String) {
        if let Some(calculation) =
            self.calculation.as_ref().filter(|calculation| !calculation.is_done() && calculation.is_watched_closely())
        {
            calculation.tell(Event::Trace(&self.message(message())));
        }
    }

    pub(crate) fn take_sample(&self, functions: &[String]) {
        self.calculation
            .iter()
            .filter(|calculation| !calculation.is_done())
            .for_each(|calculation| calculation.tell(Event::Sample(functions)));
    }
}

/// For an element that has ended, before the next one gets its fuel.
#[cold]
pub(super) fn tell_end(call: &mut HostCall<'_>, has_value: bool) {
    let (left, host_calls) = (call.fuel().unwrap_or(0), call.take_host_calls());
    let Some(calculation) = &call.state().calculation else { return };
    let value = calculation.results.last_value().filter(|_| has_value).cloned().unwrap_or_default();
    calculation.tell(Event::Ended {
        value: &value,
        fuel: calculation.element_budget().fuel.saturating_sub(left),
        host_calls,
    });
}
