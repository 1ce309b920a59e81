//! What the operators between two values take and give.

use std::cmp::Ordering;

use pricewright_values::{Date, Decimal, decimals};

use crate::error::refuse;
use crate::number::Number;
use crate::types::{ANY, BOOLEAN, DATE, LIST, NUMBER, TEXT, Type};
use crate::{ErrorKind, Result, Value};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Operator {
    Or,
    And,
    Equal,
    NotEqual,
    Less,
    AtMost,
    Greater,
    AtLeast,
    In,
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Power,
}

use Operator::*;

impl Operator {
    pub fn is_comparison(self) -> bool {
        matches!(self, Equal | NotEqual | Less | AtMost | Greater | AtLeast)
    }

    /// None if no values of these types can work.
    pub fn gives(self, left: Type, right: Type) -> Option<Type> {
        let choices: &[[Type; 3]] = match self {
            Or | And => &[[BOOLEAN; 3]],
            Equal | NotEqual => return left.may_be(right).then_some(BOOLEAN),
            In => return (right.may_be(LIST) && left.may_be(right.element())).then_some(BOOLEAN),
            Less | AtMost | Greater | AtLeast => {
                &[[NUMBER, NUMBER, BOOLEAN], [TEXT, TEXT, BOOLEAN], [DATE, DATE, BOOLEAN]]
            }
            Add => &[[NUMBER; 3], [TEXT; 3], [DATE, NUMBER, DATE]],
            Subtract => &[[NUMBER; 3], [DATE, NUMBER, DATE], [DATE, DATE, NUMBER]],
            Multiply | Divide | Remainder | Power => &[[NUMBER; 3]],
        };
        let fitting = choices.iter().filter(|[first, second, _]| left.may_be(*first) && right.may_be(*second));
        fitting.map(|choice| choice[2]).reduce(|one, other| if one == other { one } else { ANY })
    }

    /// For all but `and` and `or`, which may not need their right side.
    #[inline]
    pub fn apply(self, left: &Value, right: &Value) -> Result<Value> {
        let arithmetic: fn(Number, Number) -> Result<Number> = match (self, left, right) {
            (Add, Value::Text(left), Value::Text(right)) => return Ok([&**left, &**right].concat().as_str().into()),
            (Subtract, Value::Date(_) | Value::DateTime(_), Value::Date(_) | Value::DateTime(_)) => {
                return Ok(Decimal::from(left.day()?.duration_since(right.day()?).as_hours() / 24).into());
            }
            (Add, Value::Date(_) | Value::DateTime(_), _) => return days_later(left.day()?, right.number()?),
            (Subtract, Value::Date(_) | Value::DateTime(_), _) => {
                return days_later(left.day()?, right.number()?.negated());
            }
            (Add, ..) => Number::plus,
            (Subtract, ..) => Number::minus,
            (Multiply, ..) => Number::times,
            (Divide, ..) => Number::over,
            (Remainder, ..) => Number::remainder,
            (Power, ..) => Number::power,
            _ => return self.holds(left, right).map(Value::Boolean),
        };
        arithmetic(left.number()?, right.number()?).map(Value::Number)
    }

    #[inline]
    pub fn holds(self, left: &Value, right: &Value) -> Result<bool> {
        let is_nan = |value: &Value| matches!(value, Value::Number(Number::NaN));
        Ok(match self {
            Equal => are_equal(left, right)?,
            NotEqual => !are_equal(left, right)?,
            In => {
                let entries = right.entries().ok_or_else(|| right.is_not("a list"))?;
                entries.iter().try_fold(false, |is_found, entry| Ok(are_equal(left, entry)? || is_found))?
            }
            _ => match order(left, right)? {
                _ if is_nan(left) || is_nan(right) => false,
                Ordering::Less => matches!(self, Less | AtMost),
                Ordering::Equal => matches!(self, AtMost | AtLeast),
                Ordering::Greater => matches!(self, Greater | AtLeast),
            },
        })
    }
}

pub(crate) const NAN_IN_COMPARISON: &str = "NaN is neither equal to a number, nor above or below it";

pub(crate) fn has_nan(value: &Value) -> bool {
    value.spread().contains(&Value::Number(Number::NaN))
}

/// Values of two kinds are an error, since `"1" == 1` is a mistake that `false` would hide.
fn are_equal(left: &Value, right: &Value) -> Result<bool> {
    match (left, right) {
        (Value::Number(Number::NaN), Value::Number(_)) => Ok(false),
        (Value::Null, _) | (_, Value::Null) => Ok(left == right),
        (Value::List(left), Value::List(right)) => {
            let mut pairs = left.entries.iter().zip(&right.entries);
            pairs.try_fold(left.entries.len() == right.entries.len(), |all, (left, right)| {
                Ok(are_equal(left, right)? && all)
            })
        }
        (Value::Map(own), Value::Map(other)) => {
            own.entries.iter().try_fold(own.entries.len() == other.entries.len(), |all, (key, value)| {
                Ok(right.get(key).map_or(Ok(false), |other| are_equal(value, other))? && all)
            })
        }
        _ if std::mem::discriminant(left) == std::mem::discriminant(right) => Ok(left == right),
        _ => order(left, right).map(Ordering::is_eq),
    }
}

/// Of two numbers, texts or dates. Beside a date, a time of day is dropped.
#[inline]
pub(crate) fn order(left: &Value, right: &Value) -> Result<Ordering> {
    Ok(match (left, right) {
        (Value::Number(Number::Exact(left)), Value::Number(Number::Exact(right))) => decimals::compare(*left, *right),
        (Value::Number(left), Value::Number(right)) => left.cmp(right),
        (Value::Text(left), Value::Text(right)) => left.cmp(right),
        (Value::DateTime(left), Value::DateTime(right)) => left.cmp(right),
        (Value::Date(_) | Value::DateTime(_), Value::Date(_) | Value::DateTime(_)) => left.day()?.cmp(&right.day()?),
        _ => refuse!(Cast, "{} cannot be compared with {}", left.described(), right.described()),
    })
}

fn days_later(day: Date, days: Number) -> Result<Value> {
    let days = days.whole().ok_or_else(|| Value::Number(days).is_not("a whole number of days"))?;
    later(day, jiff::Span::new().try_days(days))
}

pub(crate) fn later(day: Date, span: Result<jiff::Span, jiff::Error>) -> Result<Value> {
    let moved = span.and_then(|span| day.checked_add(span)).ok().filter(|day| day.year() >= 1);
    moved.map(Value::Date).ok_or_else(|| ErrorKind::Overflow.error("the date is outside the years 1 to 9999"))
}
