//! Formulas that are kept as text, such as in a table or an input.

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::cell::Cell;
use crate::host::formulas;
use crate::host::types::{ValueParam, ValueResult};
use crate::{Api, Date, DateTime, Decimal, Error, Field, Result, json};

/// A formula on its way to being evaluated; see `docs/formulas.md`.
#[must_use]
pub struct Formula<'a> {
    text: &'a str,
    given: Vec<(&'a str, ValueResult)>,
}

impl Api {
    /// `api.formula(&row.rule).with("cost", &cost).value::<Decimal>()?`. It can read the logic's tables and raise alerts.
    pub fn formula<'a>(&self, text: &'a str) -> Formula<'a> {
        Formula { text, given: Vec::new() }
    }

    /// In a costing: rules this operation out. The current element is its last, unless the user has forced it in.
    pub fn infeasible(&self, reason: impl std::fmt::Display) -> Result<()> {
        self.formula("infeasible(reason)").with("reason", &reason.to_string()).evaluate().map(drop)
    }

    /// In a costing: gives design advice, as `&("messageId", "Too near the edge", "current", distance)` or as a struct.
    pub fn advise(&self, fields: &impl Serialize) -> Result<()> {
        self.formula("advise(fields)").with_json("fields", fields)?.evaluate().map(drop)
    }

    /// In a costing: sets a field of `global`, `perRouting` or `perCosting` for the operations that follow.
    pub fn keep(&self, state: &str, name: &str, value: &impl Serialize) -> Result<()> {
        let call = self.formula("keep(state, name, value)").with("state", &state.to_owned());
        call.with("name", &name.to_owned()).with_json("value", value)?.evaluate().map(drop)
    }
}

impl<'a> Formula<'a> {
    pub fn with(mut self, name: &'a str, value: &impl Field) -> Self {
        self.given.push((name, Cell::to_owned(value.cell())));
        self
    }

    /// For a list, a map or a struct.
    pub fn with_json(mut self, name: &'a str, value: &impl Serialize) -> Result<Self> {
        self.given.push((name, ValueResult::Document(json::encode(value)?)));
        Ok(self)
    }

    fn evaluate(&self) -> Result<ValueResult> {
        let given = self.given.iter().map(|(name, value)| match value {
            ValueResult::Document(json) => (*name, ValueParam::Document(json)),
            single => (*name, Cell::of(single).to_wire()),
        });
        formulas::evaluate(self.text, &given.collect::<Vec<_>>()).map_err(Error::from_host)
    }

    /// A result of another type is an error, and so is null unless `T` is an `Option`.
    pub fn value<T: Field>(self) -> Result<T> {
        let result = self.evaluate()?;
        let cell = Some(Cell::of(&result)).filter(|_| !matches!(result, ValueResult::Document(_)));
        let whole = cell.and_then(Decimal::from_cell).and_then(Decimal::to_integer).map(Cell::Integer);
        [cell, whole].into_iter().flatten().find_map(T::from_cell).ok_or_else(|| {
            let wanted = <T::Scalar as crate::Scalar>::KIND;
            Error::new(format_args!("the formula {:?} gives {}, which is no {wanted}", self.text, as_json(&result)))
        })
    }

    /// For a result that is a list or a map, or of any type.
    pub fn json<T: DeserializeOwned>(self) -> Result<T> {
        json::decode(&as_json(&self.evaluate()?))
    }
}

fn as_json(value: &ValueResult) -> String {
    let cell = Cell::of(value);
    match value {
        ValueResult::Document(json) => return json.clone(),
        ValueResult::Missing => serde_json::Value::Null,
        ValueResult::Boolean(flag) => (*flag).into(),
        ValueResult::Integer(number) => (*number).into(),
        ValueResult::Text(text) => text.as_str().into(),
        ValueResult::Decimal(_) => serde_json::json!(Decimal::from_cell(cell)),
        ValueResult::Date(_) => serde_json::json!(Date::from_cell(cell)),
        ValueResult::DateTime(_) => serde_json::json!(DateTime::from_cell(cell)),
    }
    .to_string()
}
