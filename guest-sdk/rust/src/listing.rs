//! The item's place in its list: further passes, overrides, and the list's header.

use std::fmt::Display;

use crate::api::sendable;
use crate::cell::Cell;
use crate::host::listing;
use crate::{Api, Error, Field, Key, Result};

impl Api {
    /// Has this item calculated again in another pass, where `@previous` has this pass's results of all items.
    pub fn mark_dirty(&self) -> Result<()> {
        listing::mark(&[], true).map_err(Error::from_host)
    }

    pub fn mark_clean(&self) -> Result<()> {
        listing::mark(&[], false).map_err(Error::from_host)
    }

    /// Marks the items whose key starts so.
    pub fn mark_other_dirty<Columns>(&self, key: impl Key<Columns>) -> Result<()> {
        mark(key, true)
    }

    pub fn mark_other_clean<Columns>(&self, key: impl Key<Columns>) -> Result<()> {
        mark(key, false)
    }

    /// Lets this element finish, and leaves the later ones without a value. The item does not fail.
    pub fn stop(&self) {
        listing::stop(false);
    }

    /// Like [`Api::stop`], but the later elements keep their previous results.
    pub fn stop_keeping_previous(&self) {
        listing::stop(true);
    }

    /// What a user has put in place of that element's result.
    pub fn override_of<T: Field>(&self, element: &str) -> Result<Option<T>> {
        let read = |value| {
            T::from_cell(Cell::of(&value))
                .ok_or_else(|| Error::new(format_args!("the override of `{element}` has another type")))
        };
        listing::override_of(self.element_named(element)?).map(read).transpose()
    }

    /// Has that later element computed after all, now and from now on.
    pub fn remove_override(&self, element: &str) -> Result<()> {
        self.element_named(element).map(listing::remove_override)
    }

    /// Sets a value in the list's header; `None` removes it. The last item to do so counts.
    pub fn output(&self, name: &str, value: impl Field, message: impl Display) {
        listing::output(name, value.cell().to_wire(), sendable(&message.to_string()));
    }

    fn element_named(&self, name: &str) -> Result<u32> {
        let found = self.elements.iter().position(|own| *own == name);
        found.map(|at| at as u32).ok_or_else(|| Error::new(format_args!("there is no element `{name}`")))
    }
}

fn mark<Columns>(key: impl Key<Columns>, is_dirty: bool) -> Result<()> {
    key.with_cells(Cell::Missing, |cells| {
        let key: Vec<_> = cells[..cells.len() - 1].iter().map(|cell| cell.to_wire()).collect();
        listing::mark(&key, is_dirty).map_err(Error::from_host)
    })
}
