//! Why an item has no price, in words that say what to do.

use pricewright_sandbox::{Fault, STACK_BYTES};

use crate::{Limit, Limits, Manifest};

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub enum FailureKind {
    /// The logic or the data gave an ordinary error.
    Error,
    /// A bug in the logic made it panic, trap or exit.
    Panic,
    /// Counts towards [`Limit::BrokenLimits`].
    Limit,
    /// The logic did not keep to `wit/`.
    Contract,
}

#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Failure {
    pub kind: FailureKind,
    /// None if the item failed before its first element.
    pub element: Option<usize>,
    pub message: String,
}

impl Failure {
    pub(crate) fn new(kind: FailureKind, message: String) -> Self {
        Self { kind, element: None, message }
    }

    pub(crate) fn contract(message: &str) -> Self {
        Self::new(FailureKind::Contract, format!("the logic broke the contract with the host: {message}"))
    }

    pub(crate) fn limit(what: &str, limit: Limit, limits: &Limits) -> Self {
        Self::new(FailureKind::Limit, format!("{what}: {}", limits.advice(limit)))
    }

    /// `fuel` and `timeout` name the limits that were in force.
    pub(crate) fn of_fault(fault: &Fault, fuel: Limit, timeout: Limit, limits: &Limits) -> Self {
        let limit = match fault {
            Fault::Fuel => fuel,
            Fault::Timeout => timeout,
            Fault::Memory => Limit::Memory,
            Fault::Handles => Limit::Handles,
            Fault::CallSize => Limit::CallSize,
            Fault::Stack => {
                let size = STACK_BYTES >> 10;
                let message = format!(
                    "{fault}: the stack is {size}KiB and cannot be raised; look for endless recursion, or for a very large local"
                );
                return Self::new(FailureKind::Limit, message);
            }
            Fault::Crash(_) | Fault::Ended | Fault::Cancelled | Fault::Busy => {
                return Self::new(FailureKind::Panic, format!("the logic crashed: {fault}"));
            }
        };
        Self::limit(&fault.to_string(), limit, limits)
    }

    /// For an element that ran out of its own fuel or time; `had` is in the unit of `limit`.
    pub(crate) fn of_element_budget(fault: &Fault, had: u64, limit: Limit, cap: Limit, limits: &Limits) -> Self {
        let remedy = match had < limits[cap] {
            true => format!("set a higher `{}` on the element, up to {}", limit.name(), limits.show(cap)),
            false => format!("note that {}", limits.advice(cap)),
        };
        let message =
            format!("{fault}: its {} is {}; look for an endless loop, or {remedy}", limit.name(), limit.show(had));
        Self::new(FailureKind::Limit, message)
    }

    /// The message, led by the element's name.
    pub fn describe(&self, manifest: &Manifest) -> String {
        match self.element.and_then(|element| manifest.elements.get(element)) {
            Some(element) => format!("{}: {}", element.name, self.message),
            None => self.message.clone(),
        }
    }
}
