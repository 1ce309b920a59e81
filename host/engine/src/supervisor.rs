//! Lets whoever starts a run steer it element by element, as overrides need to.

use pricewright_values::Value;

#[derive(Clone, Debug, PartialEq)]
pub enum Directive {
    Compute,
    /// Use this value, and do not run the element.
    Override(Value),
    /// Leave the element without a value.
    SkipElement,
    /// Leave this and all later elements of the item without a value.
    SkipItem,
}

/// No deadline runs while it is asked. An item that is tried again is asked about again.
pub trait Supervisor: Send + Sync {
    fn before(&self, item: usize, element: usize) -> Directive;

    /// What [`Supervisor::before`] would override the element with, for a logic that asks.
    fn override_of(&self, _item: usize, _element: usize) -> Option<Value> {
        None
    }
}
