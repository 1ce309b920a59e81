//! Lets whoever starts a run steer it element by element, as overrides need to.

use std::collections::HashMap;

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

/// For each item that has some, its elements and their values.
#[derive(Clone, Default, serde::Serialize, serde::Deserialize)]
pub struct Overrides(pub HashMap<usize, Vec<(usize, Value)>>);

impl Supervisor for Overrides {
    fn before(&self, item: usize, element: usize) -> Directive {
        self.override_of(item, element).map_or(Directive::Compute, Directive::Override)
    }

    fn override_of(&self, item: usize, element: usize) -> Option<Value> {
        self.0.get(&item)?.iter().find(|(own, _)| *own == element).map(|(_, value)| value.clone())
    }
}
