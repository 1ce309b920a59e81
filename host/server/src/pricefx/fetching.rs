//! What a fetch asks for, and the shape of its answer.

use pricewright_values::query::{Expression, Function};
use pricewright_values::{as_typed, wording};
use serde_json::{Value, json};

use super::{check_has_only, envelope};
use crate::problem::{Answer, Problem};
use crate::wire::Object;

const USUAL_ROWS: u64 = 300;
const MOST_ROWS: u64 = 100_000;
const FIELDS: [&str; 11] = [
    "data",
    "startRow",
    "endRow",
    "sortBy",
    "textMatchStyle",
    "resultFields",
    "valueFields",
    "operationType",
    "oldValues",
    "dataSource",
    "componentId",
];

pub fn texts(json: &Value) -> impl Iterator<Item = &str> {
    json.as_array().map_or(std::slice::from_ref(json), Vec::as_slice).iter().filter_map(Value::as_str)
}

/// AdvancedCriteria, or fields with their values.
pub fn criteria(body: &Value) -> Answer<Expression> {
    check_has_only(body, &FIELDS)?;
    let operator = match body["textMatchStyle"].as_str() {
        None | Some("exact" | "exactCase") => "equals",
        Some("startsWith") => "iStartsWith",
        Some("substring") => "iContains",
        Some(other) => {
            return Err(Problem::malformed(format_args!("there is no textMatchStyle {}", wording::quoted(other))));
        }
    };
    let rule = |(name, value): (&String, &Value)| json!({ "fieldName": name, "operator": if value.is_string() { operator } else { "equals" }, "value": value });
    Ok(match &body["data"] {
        Value::Null => Function::And.of([]),
        Value::Object(fields) if !fields.contains_key("criteria") => {
            json!({ "operator": "and", "criteria": fields.iter().map(rule).collect::<Value>() }).try_into()?
        }
        other => other.clone().try_into()?,
    })
}

/// The first row, and how many.
pub fn range(body: &Value) -> Answer<(u64, u64)> {
    let read = |name: &str| match &body[name] {
        Value::Null => Ok(None),
        json => as_typed(json)
            .parse::<u32>()
            .map(|row| Some(u64::from(row)))
            .map_err(|_| Problem::malformed(format_args!("`{name}` is no row's number"))),
    };
    let start = read("startRow")?.unwrap_or(0);
    Ok((start, read("endRow")?.map_or(USUAL_ROWS, |end| end.saturating_sub(start)).min(MOST_ROWS)))
}

pub fn fetched(body: &Value, start: u64, objects: Vec<Object>, total: Value) -> Answer<Value> {
    let (wanted, as_lists) = (
        texts(&body["valueFields"]).chain(texts(&body["resultFields"])).collect::<Vec<_>>(),
        texts(&body["valueFields"]).count() > 0,
    );
    let shaped = |object: &Object| {
        let is_attribute = |name: &str| name.strip_prefix("attribute")?.parse::<u8>().ok().map(|_| &Value::Null);
        let value = |name: &str| {
            object
                .get(name)
                .or(is_attribute(name))
                .cloned()
                .ok_or_else(|| Problem::refused(format_args!("there is no field {}", wording::quoted(name))))
        };
        match (wanted.is_empty(), as_lists) {
            (true, _) => Ok(object.clone().into()),
            (_, true) => wanted.iter().map(|name| value(name)).collect(),
            (_, false) => wanted.iter().map(|&name| value(name).map(|value| (name, value))).collect(),
        }
    };
    let rows = objects.iter().map(shaped).collect::<Answer<Vec<Value>>>()?;
    Ok(envelope(json!({ "startRow": start, "endRow": start + rows.len() as u64, "totalRows": total, "data": rows }), 0))
}
