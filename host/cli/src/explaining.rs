//! An item's explanation for people.

use pricewright_engine::Read;
use pricewright_formula::Value;
use pricewright_jobs::{Explanation, Step};
use pricewright_values::wording;

const MOST_SIGNS: usize = 300;

/// Cut to a length that fits a few lines.
pub fn short(value: &Value) -> String {
    let text = if *value == Value::Null { "(no value)".to_owned() } else { value.spelled() };
    text.char_indices().nth(MOST_SIGNS).map_or_else(|| text.clone(), |(end, _)| format!("{}…", &text[..end]))
}

fn pairs(map: &Value) -> String {
    map.parts()
        .into_iter()
        .map(|(name, value)| format!("{} = {}", name.spelled(), short(value)))
        .collect::<Vec<_>>()
        .join(", ")
}

fn read_lines(read: &Read) -> Vec<String> {
    let rows = &read.rows;
    let row = |at: usize| format!("    {}   ({})", wording::key(&rows.fields, rows.row(at)), rows.origin.place(&[at]));
    let rest = match read.count - rows.len() {
        0 if rows.is_empty() => Some("    no row".to_owned()),
        0 => None,
        more => Some(format!("    and {}", wording::count(more, "more row"))),
    };
    [format!("  read {}", read.asked)].into_iter().chain((0..rows.len()).map(row)).chain(rest).collect()
}

pub fn step_lines(step: &Step) -> Vec<String> {
    let value = step
        .value
        .as_ref()
        .filter(|value| !step.is_hidden || **value != Value::Null)
        .map_or_else(String::new, |value| format!(" = {}", short(value)));
    let marks = [
        ("   (overridden)", step.is_overridden),
        ("   (hidden)", step.is_hidden),
        ("   (failed)", step.error.is_some()),
    ];
    let heading = format!(
        "{}{value}{}",
        step.element,
        marks.into_iter().filter_map(|(mark, holds)| holds.then_some(mark)).collect::<String>()
    );
    let said = step
        .traces
        .iter()
        .map(|trace| format!("trace: {trace}"))
        .chain(step.alerts.clone())
        .chain(step.error.iter().map(|error| format!("error: {error}")));
    [heading]
        .into_iter()
        .chain(step.reads.iter().flat_map(read_lines))
        .chain(said.map(|line| format!("  {line}")))
        .collect()
}

pub fn heading(explanation: &Explanation) -> String {
    let Explanation { name, logic, date, pass, .. } = explanation;
    format!(
        "{name}, by {logic} for {date}{}",
        if *pass > 0 { format!(", in pass {}", pass + 1) } else { String::new() }
    )
}

pub fn lines(explanation: &Explanation) -> Vec<String> {
    let given = [("item", &explanation.item), ("inputs", &explanation.inputs)].map(|(title, map)| (title, pairs(map)));
    let mut lines = vec![heading(explanation)];
    lines.extend(
        given.into_iter().filter(|(_, text)| !text.is_empty()).map(|(title, text)| format!("  {title}: {text}")),
    );
    lines.push(String::new());
    lines.extend(explanation.steps.iter().flat_map(step_lines));
    if !explanation.remarks.is_empty() {
        lines.push(String::new());
        lines.extend(explanation.remarks.iter().cloned());
    }
    lines
}
