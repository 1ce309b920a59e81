//! What the macros record about a logic, and the manifest made from it.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use serde_json::{Value, json};

use crate::rows::RowCells;
use crate::{Error, Field, Result, Scalar, abort};

/// A row of a table. Derive it.
#[diagnostic::on_unimplemented(message = "`{Self}` is no table; add `#[derive(Row)]` to it")]
pub trait Row: Sized {
    /// The types of the key's columns, and [`Amount`](crate::Amount) for a range.
    type Key;
    #[doc(hidden)]
    const IS_DATED: bool;
    #[doc(hidden)]
    fn table() -> &'static Table;
    #[doc(hidden)]
    fn read(cells: RowCells<'_>) -> Self;
    #[doc(hidden)]
    fn read_again(&mut self, cells: RowCells<'_>);
}

/// The inputs of a logic. Derive it.
#[diagnostic::on_unimplemented(message = "`{Self}` cannot be a logic's inputs; add `#[derive(Inputs)]` to it")]
pub trait Inputs: Sized {
    #[doc(hidden)]
    const INPUTS: &'static [Input];
    #[doc(hidden)]
    fn read(cells: RowCells<'_>) -> Self;
}

impl Inputs for () {
    const INPUTS: &'static [Input] = &[];
    fn read(_: RowCells<'_>) {}
}

pub struct Column {
    pub name: &'static str,
    pub kind: &'static str,
    pub optional: bool,
}

impl Column {
    pub const fn of<T: Field>(name: &'static str) -> Self {
        Self { name, kind: T::Scalar::KIND, optional: T::OPTIONAL }
    }

    fn json(&self) -> Value {
        json!({ "name": self.name, "kind": self.kind, "optional": self.optional })
    }
}

pub struct Table {
    pub rust_name: &'static str,
    pub name: &'static str,
    pub columns: &'static [Column],
    pub key: &'static [Column],
    pub valid_from: Option<&'static str>,
    pub valid_to: Option<&'static str>,
    pub lower: Option<&'static str>,
    pub upper: Option<&'static str>,
    /// One more than the table's position in the manifest, and 0 if it is not there.
    pub number: AtomicU32,
}

impl Table {
    #[inline]
    pub(crate) fn handle(&self) -> Result<u32> {
        self.number.load(Relaxed).checked_sub(1).ok_or_else(|| self.undeclared())
    }

    #[cold]
    fn undeclared(&self) -> Error {
        let name = self.rust_name;
        Error::new(format_args!(
            "the logic does not declare the table `{name}`; add `tables({name})` to its `#[logic(...)]`"
        ))
    }

    fn json(&self) -> Value {
        let list = |columns: &[Column]| columns.iter().map(Column::json).collect::<Value>();
        json!({
            "table": self.name, "columns": list(self.columns), "key": list(self.key),
            "valid_from": self.valid_from, "valid_to": self.valid_to, "lower": self.lower, "upper": self.upper,
        })
    }
}

pub struct Input {
    pub column: Column,
    pub default: Option<&'static str>,
    pub options: &'static [&'static str],
    pub description: Option<&'static str>,
}

pub struct Element {
    pub name: &'static str,
    /// The kind, and whether it is optional.
    pub kind: Option<(&'static str, bool)>,
    pub hidden: bool,
    pub overridable: bool,
    pub format: Option<&'static str>,
    pub description: Option<&'static str>,
    pub fuel: Option<u64>,
    pub timeout_ms: Option<u64>,
}

pub struct Logic<'a> {
    pub name: &'static str,
    pub description: Option<&'static str>,
    pub items: &'static Table,
    pub tables: &'a [&'static Table],
    pub inputs: &'static [Input],
    pub elements: &'a [Element],
}

impl Logic<'_> {
    pub fn manifest(&self) -> String {
        abort::report_panics();
        let input = |Input { column, default, options, description }: &Input| {
            json!({
                "name": column.name, "kind": column.kind, "optional": column.optional,
                "default": default, "options": options, "description": description,
            })
        };
        let element = |element: &Element| {
            let (kind, optional) = element.kind.unzip();
            json!({
                "name": element.name, "kind": kind, "optional": optional.unwrap_or(false),
                "hidden": element.hidden, "overridable": element.overridable, "format": element.format,
                "description": element.description, "fuel": element.fuel, "timeout_ms": element.timeout_ms,
            })
        };
        let manifest = json!({
            "format": 1, "name": self.name, "description": self.description, "items": self.items.json(),
            "tables": self.tables.iter().map(|table| table.json()).collect::<Value>(),
            "inputs": self.inputs.iter().map(input).collect::<Value>(),
            "elements": self.elements.iter().map(element).collect::<Value>(),
        });
        manifest.to_string()
    }
}
