//! Reads a filter in the AdvancedCriteria JSON that Pricefx and its clients use.

use anyhow::{Context, Result, bail, ensure};
use serde_json::{Map, Value as Json};

use super::Expression;
use super::Function::*;
use crate::{Value, wording};

pub(super) fn read(object: &Map<String, Json>, depth: usize) -> Result<Expression> {
    let text = |name: &str| object.get(name).and_then(Json::as_str);
    let operator = text("operator").context("a filter's object needs an `operator`")?;
    if let "and" | "or" | "not" = operator {
        let entries = object
            .get("criteria")
            .and_then(Json::as_array)
            .with_context(|| format!("`{operator}` needs a list `criteria`"))?;
        let parts = entries.iter().map(|entry| Expression::from_json(entry, depth + 1)).collect::<Result<Vec<_>>>()?;
        return Ok(match operator {
            "and" => And.of(parts),
            "or" => Or.of(parts),
            _ => Not.of([Or.of(parts)]),
        });
    }
    let field =
        text("fieldName").with_context(|| format!("the rule {} needs a `fieldName`", wording::quoted(operator)))?;
    rule(operator, field, object).with_context(|| format!("the rule for {}", wording::quoted(field)))
}

fn rule(operator: &str, field: &str, object: &Map<String, Json>) -> Result<Expression> {
    let starts_word = |rest: &&str| rest.starts_with(char::is_uppercase);
    let caseless = operator.strip_prefix('i').filter(starts_word);
    let name = caseless.unwrap_or(operator).to_lowercase();
    let negated = name.strip_prefix("not");

    let column = Expression::Column(field.to_owned());
    let column = if caseless.is_some() { Lower.of([column]) } else { column };
    let read = |json: &Json| match Value::from_json(json)? {
        Value::Text(text) if caseless.is_some() => anyhow::Ok(Value::Text(text.to_lowercase().into())),
        other => Ok(other),
    };
    let value = |name: &str| read(object.get(name).with_context(|| format!("`{operator}` needs `{name}`"))?);
    let compared = |function: super::Function, value: Value| function.of([column.clone(), Expression::Constant(value)]);
    let like = |before: &str, has_wildcards: bool, after: &str| {
        let escape = |sign: char| match sign {
            '*' if has_wildcards => "%".to_owned(),
            '?' if has_wildcards => "_".to_owned(),
            '%' | '_' | '\\' => format!("\\{sign}"),
            _ => sign.to_string(),
        };
        let text = Some(value("value")?).filter(|value| *value != Value::Missing).context("its `value` is null")?;
        let middle: String = text.cell().to_string().chars().map(escape).collect();
        anyhow::Ok(compared(Like, Value::Text(format!("{before}{middle}{after}").into())))
    };
    let between = |above, below| {
        ensure!(object.contains_key("start") || object.contains_key("end"), "`{operator}` needs `start` and `end`");
        let ends = [(above, "start"), (below, "end")]
            .into_iter()
            .filter(|(_, end)| object.get(*end).is_some_and(|json| !json.is_null()));
        ends.map(|(function, end)| Ok(compared(function, value(end)?)))
            .collect::<Result<Vec<_>>>()
            .map(|ends| And.of(ends))
    };

    let condition = match (negated.unwrap_or(&name), negated.is_some()) {
        ("equals" | "equal", _) => compared(Equal, value("value")?),
        ("isnull", false) | ("null", true) => IsMissing.of([column.clone()]),
        ("greaterthan", false) => compared(Greater, value("value")?),
        ("greaterorequal", false) => compared(AtLeast, value("value")?),
        ("lessthan", false) => compared(Less, value("value")?),
        ("lessorequal", false) => compared(AtMost, value("value")?),
        ("contains", _) => like("%", false, "%")?,
        ("containspattern", false) => like("%", true, "%")?,
        ("startswith", _) => like("", false, "%")?,
        ("endswith", _) => like("%", false, "")?,
        ("between", false) => between(Greater, Less)?,
        ("betweeninclusive", false) => between(AtLeast, AtMost)?,
        ("inset", _) => {
            let members = object.get("value").and_then(Json::as_array).context("its `value` is no list")?;
            let members =
                members.iter().map(|member| read(member).map(Expression::Constant)).collect::<Result<Vec<_>>>()?;
            In.of([column.clone()].into_iter().chain(members))
        }
        _ => bail!("there is no operator {}", wording::quoted(operator)),
    };
    Ok(if negated.is_some() { Not.of([condition]) } else { condition })
}
