//! Lists and maps.

use std::cmp::Ordering;

use indexmap::{IndexMap, IndexSet};

use super::{Call, functions};
use crate::number::Number;
use crate::operators::{NAN_IN_COMPARISON, Operator, has_nan, order};
use crate::types::{ANY, BOOLEAN, LIST, NULL, NUMBER, TEXT, Type};
use crate::{Result, Value};

const COMPARISONS: [(&str, Operator); 6] = [
    ("==", Operator::Equal),
    ("!=", Operator::NotEqual),
    ("<", Operator::Less),
    ("<=", Operator::AtMost),
    (">", Operator::Greater),
    (">=", Operator::AtLeast),
];

functions! {
    "count" "any..." |_| NUMBER => |call| Ok(call.arguments.iter().map(|value| value.spread().len()).sum::<usize>().into());
    "max" "numbers|dates|texts..." elements => |call| extreme(call, Ordering::Greater);
    "min" "numbers|dates|texts..." elements => |call| extreme(call, Ordering::Less);
    "mode" "numbers|dates|texts..." |given| elements(given).listed() => mode;
    "filterIf" "list, any, any" like_first => |call| matching(call).and_then(|kept| call.evaluation.list(kept));
    "countIf" "list, any, any" |_| NUMBER => |call| Ok(matching(call)?.len().into());
    "sort" "list, any?" like_first => sort;
    "dist" "list, any?" like_first => distinct;
    "map" "list, map" |_| LIST => map;
    "size" "list|map|text" |_| NUMBER => size;
    "length" "list|map|text" |_| NUMBER => size;
    "first" "list" elements => |call| end(call, <[Value]>::first);
    "last" "list" elements => |call| end(call, <[Value]>::last);
    "listGet" "list, number" |given| given[0].element() => |call| call.evaluation.index(&call.arguments[0], &call.arguments[1]);
    "listAsString" "list, text?" |_| TEXT => list_as_string;
    "hasField" "any, any" |_| BOOLEAN => has_field;
}

fn elements(given: &[Type]) -> Type {
    Some(given.iter().map(|own| own.element()).fold(NULL, Type::or)).filter(|&all| all != NULL).unwrap_or(ANY)
}

fn like_first(given: &[Type]) -> Type {
    given[0].element().listed()
}

pub(super) fn steps_to_sort(count: usize) -> usize {
    count * count.checked_ilog2().unwrap_or(0) as usize / 2
}

/// Null counts as NaN.
fn comparable(call: &mut Call<'_, '_>, value: &Value) -> Result<Value> {
    if *value == Value::Null { call.as_number(value).map(Value::Number) } else { value.single().cloned() }
}

fn extreme(call: &mut Call<'_, '_>, better: Ordering) -> Result<Value> {
    let mut best = Value::Null;
    for value in call.spread()? {
        let value = comparable(call, value)?;
        if value == Value::Number(Number::NaN) {
            return Ok(value);
        }
        if best == Value::Null || order(&value, &best)? == better {
            best = value;
        }
    }
    Ok(best)
}

fn mode(call: &mut Call<'_, '_>) -> Result<Value> {
    let mut counts = IndexMap::<Value, usize>::new();
    for value in call.spread()? {
        call.evaluation.allocate(8)?;
        *counts.entry(comparable(call, value)?).or_default() += 1;
    }
    let most = counts.values().copied().max().filter(|&most| most > 1);
    call.evaluation.list(counts.into_iter().filter(|&(_, count)| Some(count) == most).map(|(value, _)| value).collect())
}

fn matching(call: &mut Call<'_, '_>) -> Result<Vec<Value>> {
    let (entries, sign, bound) = (call.entries(0)?, &call.arguments[1], &call.arguments[2]);
    let Some((_, operator)) = COMPARISONS.into_iter().find(|&(own, _)| *sign == own.into()) else {
        call.warn(|| format!("keeps nothing, because {} is none of ==, !=, <, <=, > and >=", sign.described()))?;
        return Ok(Vec::new());
    };
    if has_nan(bound) || has_nan(&call.arguments[0]) {
        call.evaluation.warn(call.span, || NAN_IN_COMPARISON.to_owned())?;
    }
    let is_ordering = !matches!(operator, Operator::Equal | Operator::NotEqual);
    let mut operand = |value: &Value| if is_ordering { comparable(call, value) } else { Ok(value.clone()) };
    let (bound, mut kept) = (operand(bound)?, Vec::new());
    for entry in entries {
        if operator.holds(&operand(entry)?, &bound)? {
            kept.push(entry.clone());
        }
    }
    Ok(kept)
}

fn sort(call: &mut Call<'_, '_>) -> Result<Value> {
    let is_descending = match call.arguments.get(1) {
        None => false,
        Some(Value::Text(direction)) if matches!(&**direction, "ASC" | "DESC") => &**direction == "DESC",
        Some(other) => {
            call.warn(|| format!("leaves the order alone, because {} is neither ASC nor DESC", other.described()))?;
            return call.entries(0).map(|_| call.arguments[0].clone());
        }
    };
    let mut entries = call.entries(0)?.iter().map(|entry| comparable(call, entry)).collect::<Result<Vec<_>>>()?;
    call.evaluation.spend(steps_to_sort(call.arguments[0].bytes() / 32))?;
    // Dates beside times are no total order, which sorting needs.
    if let Some(other) =
        entries.iter().find(|entry| std::mem::discriminant(*entry) != std::mem::discriminant(&entries[0]))
    {
        return Err(other.is_not(&format!("of the same kind as {}", entries[0].described())));
    }
    entries.first().map(|first| order(first, first)).transpose()?;
    let ascending = |left: &Value, right: &Value| order(left, right).unwrap_or(Ordering::Equal);
    entries.sort_by(|left, right| if is_descending { ascending(right, left) } else { ascending(left, right) });
    call.evaluation.list(entries)
}

fn distinct(call: &mut Call<'_, '_>) -> Result<Value> {
    if call.has(1) {
        call.warn(|| "ignores its second argument; use sort for an order".to_owned())?;
    }
    let entries = call.entries(0)?.iter().map(Value::single).collect::<Result<IndexSet<_>>>()?;
    call.evaluation.list(entries.into_iter().cloned().collect())
}

fn map(call: &mut Call<'_, '_>) -> Result<Value> {
    let replacements @ Value::Map(_) = &call.arguments[1] else { return Err(call.arguments[1].is_not("a map")) };
    let replace = |entry: &Value| {
        // The keys of JSON are always text.
        let as_text = || replacements.get(&entry.number().ok()?.exact()?.normalize().to_string().as_str().into());
        Ok(replacements.get(entry.single()?).or_else(as_text).unwrap_or(entry).clone())
    };
    let entries = call.entries(0)?.iter().map(replace).collect::<Result<_>>()?;
    call.evaluation.list(entries)
}

fn size(call: &mut Call<'_, '_>) -> Result<Value> {
    Ok(Value::from(match &call.arguments[0] {
        Value::List(list) => list.entries.len(),
        Value::Map(map) => map.entries.len(),
        Value::Text(_) => call.text(0)?.chars().count(),
        other => return Err(other.is_not("a list, a map or text")),
    }))
}

fn end(call: &mut Call<'_, '_>, pick: fn(&[Value]) -> Option<&Value>) -> Result<Value> {
    let entries = call.arguments[0].entries().ok_or_else(|| call.arguments[0].is_not("a list"))?;
    Ok(pick(entries).cloned().unwrap_or_default())
}

fn list_as_string(call: &mut Call<'_, '_>) -> Result<Value> {
    let (entries, separator) = (call.entries(0)?, if call.has(1) { call.text(1)? } else { ", " });
    // JSON spells a control character with six signs.
    let nested: usize = entries.iter().filter(|entry| entry.is_collection()).map(|entry| 6 * entry.bytes()).sum();
    call.evaluation.allocate(crate::value::check_size(separator.len() * entries.len() + nested)?)?;
    call.evaluation.spend(call.arguments[0].bytes() / 8)?;
    call.made(&entries.iter().map(Value::spelled).collect::<Vec<_>>().join(separator))
}

fn has_field(call: &mut Call<'_, '_>) -> Result<Value> {
    call.evaluation.walk(&call.arguments[1])?;
    Ok(Value::Boolean(call.arguments[0].get(call.arguments[1].single()?).is_some()))
}
