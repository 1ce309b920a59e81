//! Asks a query that is keyed on the item once for the rest of the batch. Whatever goes wrong here, each item asks for itself.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use anyhow::{Result, ensure};
use pricewright_store::workspace::Queries;
use pricewright_values::query::{Expression, Function, Named, Query, Stage};
use pricewright_values::{Column, Field, Kind, Table, Value, key_of, names};

use super::only_page;

/// Of all items together.
const MOST_ROWS: u64 = 20_000;

/// A column that must equal a constant, and the stage that says so.
#[derive(Clone, Debug)]
struct Equality {
    stage: usize,
    column: String,
}

/// A query with its equalities taken out.
#[derive(Clone)]
pub(super) struct Keyed {
    rest: Query,
    equalities: Vec<Equality>,
    values: Vec<Value>,
    /// The same for queries that differ only in `values`.
    pub pattern: String,
}

fn conjuncts(condition: Expression, all: &mut Vec<Expression>) {
    match condition {
        Expression::Call(Function::And, parts) => parts.into_iter().for_each(|part| conjuncts(part, all)),
        other => all.push(other),
    }
}

fn as_equality(condition: &Expression) -> Option<(String, Value)> {
    let Expression::Call(Function::Equal, sides) = condition else { return None };
    match &sides[..] {
        [Expression::Column(name), Expression::Constant(value @ (Value::Text(_) | Value::Integer(_)))] => {
            Some((name.clone(), value.clone()))
        }
        _ => None,
    }
}

fn key_name(at: usize) -> String {
    format!("@key{at}")
}

impl Keyed {
    /// None if it has no equality before its rows are grouped or cut.
    pub fn of(query: &Query) -> Option<Self> {
        let (mut rest, mut equalities, mut values) = (query.clone(), Vec::new(), Vec::new());
        let is_by_row =
            |stage: &Stage| matches!(stage, Stage::Filter(_) | Stage::Join(_) | Stage::Add(_) | Stage::Sort(_));
        for (stage, own) in rest.stages.iter_mut().enumerate().take_while(|(_, own)| is_by_row(own)) {
            let Stage::Filter(condition) = own else { continue };
            let mut parts = Vec::new();
            conjuncts(std::mem::replace(condition, Function::And.of([])), &mut parts);
            parts.retain(|part| {
                let Some((column, value)) = as_equality(part) else { return true };
                equalities.push(Equality { stage, column });
                values.push(value);
                false
            });
            *condition = Function::And.of(parts);
        }
        (!values.is_empty() && rest.read.is_some()).then(|| Self {
            pattern: format!("{rest:?}{equalities:?}"),
            rest,
            equalities,
            values,
        })
    }

    /// What its answer is remembered by.
    pub fn name(&self) -> String {
        self.name_with(&self.values)
    }

    fn name_with(&self, values: &[Value]) -> String {
        format!("{}{values:?}", self.pattern)
    }

    /// The values that each of these items will probably ask with, of which the first is asking. None if they would all ask the same.
    pub fn guess(&self, fields: &[Field], columns: &[Column], items: Range<usize>) -> Option<Vec<Vec<Value>>> {
        let source = |(equality, value): (&Equality, &Value)| {
            let fitting = || (0..columns.len()).filter(|&at| columns[at].get(items.start).to_value() == *value);
            fitting().find(|&at| names::same(&fields[at].name, &equality.column)).or_else(|| fitting().next())
        };
        let sources: Vec<Option<usize>> = self.equalities.iter().zip(&self.values).map(source).collect();
        let of_item = |item: usize| {
            let value = |(source, own): (&Option<usize>, &Value)| {
                source.map_or(own.clone(), |at| columns[at].get(item).to_value())
            };
            sources.iter().zip(&self.values).map(value).collect::<Vec<_>>()
        };
        let all: Vec<Vec<Value>> =
            items.clone().map(of_item).filter(|values| !values.contains(&Value::Missing)).collect();
        all.iter().any(|values| *values != self.values).then_some(all)
    }

    /// Its stages with a condition for each equality, after which that column is kept aside as a key.
    fn stages_with(&self, condition: impl Fn(usize, Expression) -> Expression) -> Vec<Stage> {
        let mut stages = Vec::new();
        for (stage, own) in self.rest.stages.iter().enumerate() {
            let here = || self.equalities.iter().enumerate().filter(|(_, equality)| equality.stage == stage);
            let column = |equality: &Equality| Expression::Column(equality.column.clone());
            if here().count() > 0 {
                stages.push(Stage::Filter(Function::And.of(here().map(|(at, own)| condition(at, column(own))))));
                stages.push(Stage::Add(Named(here().map(|(at, own)| (key_name(at), column(own))).collect())));
            }
            stages.push(own.clone());
        }
        stages
    }

    /// For each list of values that could be asked with the others: its name, and the rows that its own query would give.
    pub fn ask(
        &self,
        each: &[Vec<Value>],
        queries: &Queries,
        cancelled: &Arc<AtomicBool>,
    ) -> Result<Vec<(String, Table)>> {
        let (keys, read): (Vec<String>, _) = ((0..self.values.len()).map(key_name).collect(), self.rest.read.clone());
        let ask = |stages, read| only_page(queries, &Query { from: self.rest.from.clone(), stages, read }, cancelled);
        let without_rows = self.stages_with(|_, _| Function::Or.of([]));
        let end = without_rows
            .iter()
            .rposition(|stage| matches!(stage, Stage::Add(own) if own.0.iter().any(|own| keys.contains(&own.0))));
        let key_fields =
            ask([&without_rows[..=end.unwrap_or(0)], &[Stage::Select(keys.clone())]].concat(), None)?.fields;
        ensure!(key_fields.iter().all(|field| matches!(field.kind, Kind::Text | Kind::Integer)), "a key is no code");
        // A sum of nothing is still a row.
        let of_unknown_key = ask(without_rows, read.clone())?;

        let as_stored = |values: &Vec<Value>| {
            values
                .iter()
                .zip(&key_fields)
                .map(|(value, field)| value.converted(field.kind).ok())
                .collect::<Option<Vec<_>>>()
        };
        let each: Vec<(&Vec<Value>, Vec<Value>)> =
            each.iter().filter_map(|values| Some((values, as_stored(values)?))).collect();
        let members = |at: usize, column| {
            Function::In.of([column].into_iter().chain(each.iter().map(|own| Expression::Constant(own.1[at].clone()))))
        };
        let (mut stages, window) = for_all_keys(self.stages_with(members), &keys, of_unknown_key.is_empty())?;
        stages.push(Stage::Take(MOST_ROWS + 1));
        let width = read.as_ref().map_or(0, Vec::len);
        let mut all = ask(stages, read.map(|fields| [fields, key_fields.clone()].concat()))?;
        ensure!(all.len() as u64 <= MOST_ROWS, "the items have too many rows");

        let mut rows: HashMap<Vec<u8>, Vec<usize>> = HashMap::new();
        (0..all.len()).for_each(|row| rows.entry(key_of(all.row(row).skip(width))).or_default().push(row));
        all.fields.truncate(width);
        all.columns.truncate(width);
        let answer = |(asked, stored): &(&Vec<Value>, Vec<Value>)| {
            let cut = |rows: &Vec<usize>| all.gather(&rows[window.start.min(rows.len())..window.end.min(rows.len())]);
            (
                self.name_with(asked),
                rows.get(&key_of(stored.iter().map(Value::cell))).map_or_else(|| of_unknown_key.clone(), cut),
            )
        };
        Ok(each.iter().map(answer).collect())
    }
}

/// The same stages for each key on its own. Also returns which of a key's rows its `skip` and `take` leave.
fn for_all_keys(
    stages: Vec<Stage>,
    keys: &[String],
    is_empty_without_rows: bool,
) -> Result<(Vec<Stage>, Range<usize>)> {
    let (mut kept, mut window, mut is_grouped, mut is_cut) = (Vec::new(), 0..usize::MAX, false, false);
    for mut stage in stages {
        let size = |count: u64| usize::try_from(count).unwrap_or(usize::MAX);
        match &mut stage {
            Stage::Skip(count) => window.start = window.start.saturating_add(size(*count)).min(window.end),
            Stage::Take(count) => window.end = window.end.min(window.start.saturating_add(size(*count))),
            Stage::Select(columns) => columns.extend_from_slice(keys),
            _ if is_cut => anyhow::bail!("it goes on after its rows are cut"),
            // A key whose row is dropped could not be told from one that never had any.
            Stage::Filter(_) | Stage::Join(_) | Stage::Aggregate { .. } if is_grouped && !is_empty_without_rows => {
                anyhow::bail!("it can drop a total")
            }
            Stage::Aggregate { by, roll_up, .. } => {
                ensure!(!*roll_up, "its totals would span the keys");
                by.extend_from_slice(keys);
                is_grouped = true;
            }
            _ => {}
        }
        if matches!(stage, Stage::Skip(_) | Stage::Take(_)) { is_cut = true } else { kept.push(stage) }
    }
    Ok((kept, window))
}
