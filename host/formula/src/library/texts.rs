//! Texts. A position counts signs, from 0.

use super::{Call, functions};
use crate::error::refuse;
use crate::types::{ANY, BOOLEAN, TEXT, Type};
use crate::{Result, Value};

functions! {
    "concat" "any..." type_of_concat => concat;
    "substring" "text, number, number?" |_| TEXT => substring;
    "startsWith" "text, text" |_| BOOLEAN => |call| test(call, |text, part| text.starts_with(part));
    "endsWith" "text, text" |_| BOOLEAN => |call| test(call, |text, part| text.ends_with(part));
    "contains" "text, text" |_| BOOLEAN => |call| test(call, |text, part| text.contains(part));
    "toLowerCase" "text" |_| TEXT => |call| change(call, str::to_lowercase);
    "toUpperCase" "text" |_| TEXT => |call| change(call, str::to_uppercase);
    "trim" "text" |_| TEXT => |call| change(call, |text| text.trim().to_owned());
}

fn type_of_concat(given: &[Type]) -> Type {
    match given {
        [Type::List(_), Type::List(_) | ANY] | [ANY, Type::List(_)] => TEXT.listed(),
        [ANY, ANY] => ANY,
        _ => TEXT,
    }
}

fn joined<'v>(call: &mut Call<'_, '_>, parts: impl Iterator<Item = &'v Value>) -> Result<Value> {
    let mut text = String::new();
    for part in parts {
        call.evaluation.spend(4)?;
        match part.single()? {
            Value::Null => call.warn(|| "takes null as an empty text".to_owned())?,
            _ => text.push_str(&part.spelled()),
        }
        crate::value::check_size(text.len())?;
    }
    call.made(&text)
}

fn concat(call: &mut Call<'_, '_>) -> Result<Value> {
    let [Value::List(_), Value::List(_)] = call.arguments else {
        if call.arguments.len() > 1 && call.arguments.iter().any(Value::is_collection) {
            refuse!(Cast, "`concat` takes single values, one list, or two lists");
        }
        return call.spread().and_then(|parts| joined(call, parts));
    };
    let (left, right) = (call.entries(0)?, call.entries(1)?);
    let pair = |at: usize| joined(call, left.get(at).into_iter().chain(right.get(at)));
    let pairs = (0..left.len().max(right.len())).map(pair).collect::<Result<_>>()?;
    call.evaluation.list(pairs)
}

fn substring(call: &mut Call<'_, '_>) -> Result<Value> {
    let (text, start) = (call.text(0)?, call.whole(1)?);
    let length = text.chars().count() as i64;
    let end = if call.has(2) { call.whole(2)? } else { length };
    if !(0 <= start && start <= end && end <= length) {
        refuse!(
            BadArgument,
            "{} has no part from {start} up to {end}; the first sign is 0",
            call.arguments[0].described()
        );
    }
    call.made(&text.chars().take(end as usize).skip(start as usize).collect::<String>())
}

fn test(call: &mut Call<'_, '_>, holds: fn(&str, &str) -> bool) -> Result<Value> {
    Ok(Value::Boolean(holds(call.text(0)?, call.text(1)?)))
}

fn change(call: &mut Call<'_, '_>, function: fn(&str) -> String) -> Result<Value> {
    call.text(0).and_then(|text| call.made(&function(text)))
}
