//! From one kind of value to another.

use pricewright_values::{Decimal, dates};

use super::{Call, functions};
use crate::error::refuse;
use crate::number::{self, Number};
use crate::types::{ANY, BOOLEAN, DATE, NUMBER, TEXT, Type};
use crate::{Result, Value};

functions! {
    "toInteger" "numbers|texts, number?" |given| given[0].shaped(NUMBER) => to_integer;
    "toDouble" "numbers|texts..." type_of_double => to_double;
    "toString" "any..." |given| if let [only] = given { only.shaped(TEXT) } else { TEXT.listed() } => to_string;
    "date" "text|date, text?" |_| DATE => date;
    "fromJson" "text" |_| ANY => from_json;
    "toJson" "any" |_| TEXT => to_json;
    "isNull" "any" |_| BOOLEAN => |call| Ok(Value::Boolean(call.arguments[0] == Value::Null));
    "isTrue" "any" |_| BOOLEAN => |call| Ok(is_true(&call.arguments[0]).into());
    "not" "boolean" |_| BOOLEAN => |call| Ok(Value::Boolean(!call.arguments[0].boolean()?));
    "evaluate" "text, map?" |_| ANY => evaluate;
}

fn as_decimal(value: &Value) -> Option<Decimal> {
    if let Value::Text(text) = value { number::parse(text.trim()) } else { value.number().ok()?.exact() }
}

fn or_fallback(call: &mut Call<'_, '_>, given: &Value, converted: Option<Value>, fallback: Number) -> Result<Value> {
    if converted.is_none() {
        call.warn(|| format!("gives {fallback} for {}", given.described()))?;
    }
    Ok(converted.unwrap_or(Value::Number(fallback)))
}

fn to_integer(call: &mut Call<'_, '_>) -> Result<Value> {
    let truncated = |number: Decimal| number.trunc().normalize();
    let fallback = if call.has(1) { call.number(1)? } else { Number::ZERO };
    let fallback = fallback.exact().map_or(fallback, |number| Number::Exact(truncated(number)));
    call.for_each(&call.arguments[0], |call, given| {
        or_fallback(call, given, as_decimal(given).map(|number| truncated(number).into()), fallback)
    })
}

/// After a number, further arguments are more numbers. After anything else, one is the fallback.
fn type_of_double(given: &[Type]) -> Type {
    match given {
        [NUMBER, _, ..] | [_, _, _, ..] => NUMBER.listed(),
        _ => given[0].shaped(NUMBER),
    }
}

fn to_double(call: &mut Call<'_, '_>) -> Result<Value> {
    let (given, fallback) = match call.arguments {
        [only] => (only.clone(), Number::NaN),
        [first, _] if !matches!(first, Value::Number(_)) => (first.clone(), call.number(1)?),
        all => (Value::list(all.to_vec())?, Number::NaN),
    };
    call.for_each(&given, |call, given| match given {
        Value::Number(_) => Ok(given.clone()),
        _ => or_fallback(call, given, as_decimal(given).map(Value::from), fallback),
    })
}

fn to_string(call: &mut Call<'_, '_>) -> Result<Value> {
    let given = if let [only] = call.arguments { only.clone() } else { Value::list(call.arguments.to_vec())? };
    call.for_each(&given, |call, given| {
        let text = match given {
            Value::Null => call.as_number(given)?.to_string(),
            Value::Number(Number::Exact(number)) if number.is_integer() => format!("{}.0", number.normalize()),
            Value::Number(Number::Exact(number)) => number.normalize().to_string(),
            other => other.single()?.spelled(),
        };
        call.made(&text)
    })
}

fn date(call: &mut Call<'_, '_>) -> Result<Value> {
    let given = &call.arguments[0];
    let day = match given {
        Value::Text(_) if call.has(1) => super::pricing::shared(call, "parse-date", call.arguments)?.remove(0),
        Value::Text(_) => dates::parse(call.text(0)?.trim()).map_or(Value::Null, |moment| Value::Date(moment.date())),
        other => Value::Date(other.day()?),
    };
    if day == Value::Null {
        let remedy = if call.has(1) {
            "that fits the pattern"
        } else {
            "that exists and is written like 2026-01-31; for other spellings, give a pattern such as \"%d.%m.%Y\""
        };
        refuse!(Cast, "{} is no day {remedy}", given.described());
    }
    Ok(day)
}

fn from_json(call: &mut Call<'_, '_>) -> Result<Value> {
    let text = call.text(0)?;
    call.evaluation.allocate(crate::json::bytes_to_parse(text)?)?;
    Value::parse_json(text)
}

fn to_json(call: &mut Call<'_, '_>) -> Result<Value> {
    let bytes = call.arguments[0].bytes();
    // JSON spells a control character with six signs.
    call.evaluation.allocate(crate::value::check_size(6 * bytes)?)?;
    call.evaluation.spend(bytes / 8)?;
    let json = call.arguments[0].to_json()?;
    call.made(&json.to_string())
}

pub(super) fn is_true(value: &Value) -> bool {
    match value {
        Value::Text(text) => ["true", "yes", "1"].iter().any(|word| word.eq_ignore_ascii_case(text)),
        other => *other == Value::Boolean(true) || *other == Decimal::ONE.into(),
    }
}

fn evaluate(call: &mut Call<'_, '_>) -> Result<Value> {
    let named = |(name, value): (&Value, &Value)| match name {
        Value::Text(name) => Ok((name.clone(), value.clone())),
        other => Err(other.is_not("a name")),
    };
    let given = match call.arguments.get(1) {
        None => Vec::new(),
        Some(Value::Map(map)) => map.entries.iter().map(named).collect::<Result<_>>()?,
        Some(other) => return Err(other.is_not("a map")),
    };
    let text = call.text(0)?;
    call.evaluation.evaluate(text, given)
}
