//! Conditions and calculations for the host to do on rows.

use std::ops::{Add, Div, Mul, Not, Sub};

use serde::Serialize;
use serde_json::{Value, json};

use crate::{Date, DateTime, Decimal, Result};

/// Starts with [`col`]. A plain value is a constant, never a column's name.
#[derive(Clone, Debug, Serialize)]
#[must_use]
pub struct Expr(Value);

/// An [`Expr`] that is true or false.
pub type Filter = Expr;

/// After a join, a name that two tables have is written `Table.column`.
pub fn col(name: &str) -> Expr {
    Expr(json!(["column", name]))
}

fn call(function: &str, arguments: impl IntoIterator<Item = Expr>) -> Expr {
    Expr([function.into()].into_iter().chain(arguments.into_iter().map(|argument| argument.0)).collect())
}

macro_rules! methods {
    ($($(#[$doc:meta])* $method:ident($($other:ident),*) $function:literal;)*) => {$(
        $(#[$doc])*
        pub fn $method(self $(, $other: impl Into<Expr>)*) -> Self {
            call($function, [self $(, $other.into())*])
        }
    )*};
}

impl Expr {
    /// Our own JSON, or AdvancedCriteria. The host checks it when it is used.
    pub fn from_json(text: &str) -> Result<Self> {
        crate::json::decode(text).map(Self)
    }

    pub fn json(&self) -> &Value {
        &self.0
    }

    /// True for none.
    pub fn all(conditions: impl IntoIterator<Item = Self>) -> Self {
        call("and", conditions)
    }

    /// False for none.
    pub fn any(conditions: impl IntoIterator<Item = Self>) -> Self {
        call("or", conditions)
    }

    pub fn count_rows() -> Self {
        call("count", [])
    }

    pub fn is_in(self, members: impl IntoIterator<Item = impl Into<Self>>) -> Self {
        call("in", [self].into_iter().chain(members.into_iter().map(Into::into)))
    }

    /// The same on other columns, as for another table.
    pub fn rename_columns(mut self, rename: impl Fn(&str) -> String) -> Self {
        fn walk(json: &mut Value, rename: &dyn Fn(&str) -> String) {
            match json {
                Value::Array(parts) if parts.len() == 2 && parts[0] == "column" => {
                    parts[1] = rename(parts[1].as_str().unwrap_or_default()).into()
                }
                Value::Array(parts) => parts.iter_mut().for_each(|part| walk(part, rename)),
                Value::Object(rule) => {
                    if let Some(Value::String(name)) = rule.get_mut("fieldName") {
                        *name = rename(name);
                    }
                    rule.get_mut("criteria").into_iter().for_each(|criteria| walk(criteria, rename));
                }
                _ => {}
            }
        }
        walk(&mut self.0, &rename);
        self
    }

    methods! {
        /// With `None`, the same as [`Expr::is_missing`].
        equals(other) "=";
        /// Also true where the value is missing.
        differs_from(other) "!=";
        below(other) "<";
        at_most(other) "<=";
        above(other) ">";
        at_least(other) ">=";
        /// `%` is any text and `_` any sign, unless a backslash stands before it. Letter case counts.
        like(pattern) "like";
        is_missing() "is-missing";
        and(other) "and";
        or(other) "or";
        /// Half away from zero.
        round_to(places) "round";
        abs() "abs";
        lower() "lower";
        upper() "upper";
        concat(other) "concat";
        year() "year";
        month() "month";
        /// Without its time.
        day() "day";
        /// Its name, as in 2026-Q1. The unit is `day`, `week`, `iso-week`, `month`, `quarter` or `year`.
        period(unit) "period";
        /// The greatest multiple of the width that is not above it.
        bucket(width) "bucket";
        /// The first value where this is true, and else the second.
        choose(then, otherwise) "if";
        /// The other where this is missing.
        or_else(other) "coalesce";
        /// The rows in which it has a value.
        count() "count";
        count_distinct() "count-distinct";
        sum() "sum";
        average() "average";
        min() "min";
        max() "max";
        /// The share is from 0 to 1.
        percentile(share) "percentile";
        /// In a datamart: a percentage's weighted average, and any other column's sum.
        measure() "measure";
        per_unit() "per-unit";
        percent() "percent";
    }
}

impl Not for Expr {
    type Output = Self;

    fn not(self) -> Self {
        call("not", [self])
    }
}

macro_rules! operators {
    ($($Op:ident $op:ident $sign:literal),*) => {$(
        impl<Other: Into<Expr>> $Op<Other> for Expr {
            type Output = Self;

            fn $op(self, other: Other) -> Self {
                call($sign, [self, other.into()])
            }
        }
    )*};
}

operators!(Add add "+", Sub sub "-", Mul mul "*", Div div "/");

macro_rules! constants {
    ($($($type:ty),* => |$value:ident| $json:tt;)*) => {$($(
        impl From<$type> for Expr {
            fn from($value: $type) -> Self {
                Self(json!($json))
            }
        }
    )*)*};
}

constants! {
    bool, i64, Decimal, &str, String, &String => |value| value;
    Date => |day| ["date", day];
    DateTime => |moment| ["date-time", moment];
}

impl<T: Into<Expr>> From<Option<T>> for Expr {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self(Value::Null), Into::into)
    }
}
