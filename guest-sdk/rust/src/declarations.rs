//! What the macros record about a logic, and the manifest made from it.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use serde_json::{Value, json};

use crate::cell::Cell;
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
    #[doc(hidden)]
    fn cells(&self) -> Vec<Cell<'_>>;
}

/// The one item of a logic that has none.
#[derive(crate::Row)]
#[row(table = "@once")]
pub struct Once {}

/// The inputs of a logic. Derive it.
#[diagnostic::on_unimplemented(message = "`{Self}` cannot be a logic's inputs; add `#[derive(Inputs)]` to it")]
pub trait Inputs: Sized + 'static {
    #[doc(hidden)]
    fn declarations() -> Vec<Value>;
    #[doc(hidden)]
    fn read(cells: RowCells<'_>) -> Self;
}

impl Inputs for () {
    fn declarations() -> Vec<Value> {
        Vec::new()
    }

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

    pub(crate) fn list(columns: &[Self]) -> Value {
        columns
            .iter()
            .map(|column| json!({ "name": column.name, "kind": column.kind, "optional": column.optional }))
            .collect()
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
    /// The same among its `writes`.
    pub write_number: AtomicU32,
}

impl Table {
    #[inline]
    pub(crate) fn handle(&self) -> Result<u32> {
        self.number.load(Relaxed).checked_sub(1).ok_or_else(|| self.undeclared("tables"))
    }

    pub(crate) fn write_handle(&self) -> Result<u32> {
        self.write_number.load(Relaxed).checked_sub(1).ok_or_else(|| self.undeclared("writes"))
    }

    #[cold]
    fn undeclared(&self, list: &str) -> Error {
        let name = self.rust_name;
        Error::new(format_args!(
            "the logic does not declare the table `{name}`; add `{list}({name})` to its `#[logic(...)]`"
        ))
    }

    fn columns_json(&self) -> Value {
        json!({ "table": self.name, "columns": Column::list(self.columns) })
    }

    fn json(&self) -> Value {
        let list = Column::list;
        json!({
            "table": self.name, "columns": list(self.columns), "key": list(self.key),
            "valid_from": self.valid_from, "valid_to": self.valid_to, "lower": self.lower, "upper": self.upper,
        })
    }
}

pub struct Element {
    pub name: &'static str,
    /// The kind, and whether it is optional.
    pub kind: Option<(&'static str, bool)>,
    pub hidden: bool,
    pub overridable: bool,
    pub format: Option<&'static str>,
    pub summary: Option<&'static str>,
    pub description: Option<&'static str>,
    pub fuel: Option<u64>,
    pub timeout_ms: Option<u64>,
}

pub struct Logic<'a> {
    pub name: &'static str,
    pub description: Option<&'static str>,
    pub items: &'static Table,
    pub tables: &'a [&'static Table],
    pub queried: &'a [&'static Table],
    pub writes: &'a [&'static Table],
    pub carried: Option<&'static str>,
    pub dirty_passes: bool,
    pub inputs: Vec<Value>,
    pub elements: &'a [Element],
}

impl Logic<'_> {
    pub fn manifest(&self) -> String {
        abort::report_panics();
        let queried = |table: &&Table| {
            let mut json = table.columns_json();
            json["key"] = Column::list(table.key);
            json
        };
        let element = |element: &Element| {
            let (kind, optional) = element.kind.unzip();
            json!({
                "name": element.name, "kind": kind, "optional": optional.unwrap_or(false),
                "hidden": element.hidden, "overridable": element.overridable, "format": element.format, "summary": element.summary,
                "description": element.description, "fuel": element.fuel, "timeout_ms": element.timeout_ms,
            })
        };
        let manifest = json!({
            "format": 1, "name": self.name, "description": self.description, "items": self.items.json(),
            "tables": self.tables.iter().map(|table| table.json()).collect::<Value>(),
            "inputs": self.inputs,
            "queried": self.queried.iter().map(queried).collect::<Value>(),
            "writes": self.writes.iter().map(|table| table.columns_json()).collect::<Value>(),
            "carried": self.carried,
            "dirty_passes": self.dirty_passes,
            "elements": self.elements.iter().map(element).collect::<Value>(),
        });
        manifest.to_string()
    }
}
