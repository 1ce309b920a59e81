//! Reads what a user typed for an input, and holds it to the rules that need no table.

use anyhow::{Context, Result, bail, ensure};
use pricewright_values::query::Expression;
use pricewright_values::{Cell, Field, Table, Value, dates, functions, names, wording};
use regex_lite::{Regex, RegexBuilder};
use serde_json::{Map, Value as Json};

use super::{Form, Input};

const MOST_ANSWER_BYTES: usize = 64 << 20;
const MOST_PATTERN_BYTES: usize = 1 << 16;

#[derive(Clone)]
pub(crate) enum Answer {
    Value(Value),
    Rows(Table),
}

impl Input {
    pub(super) fn parse_value(&self, text: &str) -> Result<Value> {
        if self.form != Form::Time {
            return Value::typed(text, self.kind);
        }
        let complaint = || format!("{} is not {}", wording::quoted(text), self.described());
        let seconds = dates::parse_time(text).with_context(complaint)? / 1_000_000;
        Ok(Value::Text(format!("{:02}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60).into()))
    }

    pub(super) fn is_among(&self, cell: Cell<'_>, texts: &[String]) -> bool {
        texts.iter().any(|text| self.parse_value(text).is_ok_and(|value| value.cell() == cell))
    }

    pub(super) fn compiled_pattern(&self) -> Result<Option<Regex>> {
        let compile =
            |pattern: &String| RegexBuilder::new(&format!("^(?:{pattern})$")).size_limit(MOST_PATTERN_BYTES).build();
        self.pattern.as_ref().map(compile).transpose().context("its pattern is no regular expression")
    }

    pub(super) fn parse(&self, text: &str) -> Result<Answer> {
        ensure!(text.len() <= MOST_ANSWER_BYTES, "it is larger than 64 MiB; keep that much in a table");
        if text.is_empty() && self.optional {
            return Ok(Answer::Value(Value::Missing));
        }
        let complaint = || format!("{} is not {}", wording::quoted(text), self.described());
        let Some(fields) = self.fields() else {
            let value = match self.form {
                Form::Filter => Value::Text(Expression::parse_condition(text)?.to_json().to_string().into()),
                _ => self.parse_value(text)?,
            };
            self.check_values([value.cell()].into_iter())?;
            return Ok(Answer::Value(value));
        };
        let rows = if text.trim_start().starts_with('[') {
            json_rows(text, &fields)?
        } else {
            self.typed_rows(text).with_context(complaint)?
        };
        let mut table = Table::empty(fields.clone(), format!("the input {}", self.name));
        for (row, number) in rows.iter().zip(1..) {
            let convert = |(value, field): (&Value, &Field)| {
                ensure!(field.optional || *value != Value::Missing, "row {number} has no {}", field.name);
                value.converted(field.kind).with_context(|| format!("row {number}, {}", field.name))
            };
            let row = row.iter().zip(&fields).map(convert).collect::<Result<Vec<_>>>()?;
            table.push_row(row.iter().map(Value::cell));
        }
        self.check_rows(&table)?;
        Ok(Answer::Rows(table))
    }

    fn typed_rows(&self, text: &str) -> Option<Vec<Vec<Value>>> {
        let value = |text: &str| Value::Text(text.trim().into());
        let pair = |(first, second)| vec![value(first), value(second)];
        let mut parts = text.split(',').filter(|_| !text.is_empty());
        match self.form {
            Form::List => Some(parts.map(|part| vec![value(part)]).collect()),
            Form::Tiers => parts.by_ref().map(|part| part.split_once('=').map(pair)).collect(),
            Form::DateRange => {
                // Which days a week has depends on the tenant, so a week is given by its days.
                let period =
                    || functions::apply("period", &[value("iso"), value(text)]).ok().filter(|_| !text.contains('W'));
                text.split_once("..").map(pair).or_else(|| Some(period()?.split_off(2))).map(|days| vec![days])
            }
            _ => None,
        }
    }

    fn check_rows(&self, table: &Table) -> Result<()> {
        let (first, last) = (&table.columns[0], &table.columns[table.columns.len() - 1]);
        match self.form {
            Form::List => self.check_values(first.iter()),
            Form::DateRange => {
                ensure!(
                    table.len() == 1 && first.get(0) <= last.get(0),
                    "it is one first day, and a last day that is not before it"
                );
                self.check_values(table.row(0))
            }
            Form::Tiers => {
                ensure!(!table.is_empty(), "it has no tier");
                if let Some(row) = (1..table.len()).find(|&row| first.get(row) <= first.get(row - 1)) {
                    bail!(
                        "the tier from {} follows the one from {}; list them upwards",
                        first.get(row),
                        first.get(row - 1)
                    );
                }
                self.check_values(last.iter())
            }
            _ => Ok(()),
        }
    }

    fn check_values<'a>(&self, mut cells: impl Iterator<Item = Cell<'a>>) -> Result<()> {
        let bound = |text: &'_ Option<String>| text.as_ref().map(|text| self.parse_value(text)).transpose();
        let (min, max, pattern) = (bound(&self.min)?, bound(&self.max)?, self.compiled_pattern()?);
        cells.try_for_each(|cell| {
            let shown = || wording::quoted(&cell.to_string());
            let is_offered = self.options.is_empty() || self.is_among(cell, &self.options);
            ensure!(
                is_offered,
                "{} is not one of its options. {}",
                shown(),
                names::hint(&cell.to_string(), &self.options)
            );
            if let Some(min) = min.as_ref().filter(|min| cell < min.cell()) {
                bail!("{} is below the least, {}", shown(), min.cell());
            }
            if let Some(max) = max.as_ref().filter(|max| cell > max.cell()) {
                bail!("{} is above the most, {}", shown(), max.cell());
            }
            let fits = pattern.as_ref().is_none_or(|pattern| pattern.is_match(&cell.to_string()));
            ensure!(fits, "{} does not fit the pattern {}", shown(), self.pattern.as_deref().unwrap_or_default());
            Ok(())
        })
    }
}

/// A row is an object or, with one column, its value.
fn json_rows(text: &str, fields: &[Field]) -> Result<Vec<Vec<Value>>> {
    let known: Vec<&str> = fields.iter().map(|field| field.name.as_str()).collect();
    let of_object = |object: &Map<String, Json>| {
        let mut row = vec![Value::Missing; fields.len()];
        let distinct: std::collections::HashSet<String> = object.keys().map(|name| names::fold(name)).collect();
        ensure!(distinct.len() == object.len(), "a row has a column twice");
        for (name, json) in object {
            let at = names::find(name, &known).pop();
            row[at.with_context(|| {
                format!("there is no column {}. {}", wording::quoted(name), names::hint(name, &known))
            })?] = Value::from_json(json)?;
        }
        Ok(row)
    };
    let row = |json: &Json| match json {
        Json::Object(object) => of_object(object),
        single if fields.len() == 1 => Ok(vec![Value::from_json(single)?]),
        _ => bail!("each row is an object with the columns {}", known.join(", ")),
    };
    serde_json::from_str::<Vec<Json>>(text).context("it is not a JSON list")?.iter().map(row).collect()
}
