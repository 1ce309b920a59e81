//! Holds what a case gave against what it expects, and says each difference.

use std::collections::BTreeMap;

use anyhow::{Context, Result, ensure};
use pricewright_engine::{Effect, Format, Manifest};
use pricewright_formula::operation::Deed;
use pricewright_jobs::{Outcome, Tried};
use pricewright_rich::Rich;
use pricewright_values::{Cell, Kind, Value, names, wording};
use serde_json::Value as Json;

use super::grid::Grid;
use super::{Written, as_json, as_text};

/// Numbers and dates are compared by their value.
fn is_same(expected: &str, found: Cell<'_>) -> bool {
    let kind = found.kind();
    let keeps_time = kind != Some(Kind::Date) || !expected.contains(':');
    keeps_time && kind.map_or(expected.is_empty(), |kind| kind.parse(expected) == Some(found))
}

/// A part of its JSON, or a styled value's own value.
fn is_same_rich(expected: &str, found: Cell<'_>) -> bool {
    let Cell::Text(text) = found else { return expected.is_empty() };
    match [expected, text].map(serde_json::from_str::<Json>) {
        [Ok(expected), Ok(found)] if expected.is_object() => is_within(&expected, &found),
        _ => is_same(expected, Rich::plain(text).cell()),
    }
}

fn difference(what: &str, expected: &str, found: &str) -> [String; 3] {
    let shown = |text: &str| if text.is_empty() { "(empty)".to_owned() } else { text.to_owned() };
    [what.to_owned(), format!("  expected  {}", shown(expected)), format!("  got       {}", shown(found))]
}

pub(super) fn faults(case: &Written, expected: Option<&Grid>, tried: &Tried) -> Result<Vec<String>> {
    let (outcome, mut faults) = (tried.outcome()?, Vec::new());
    let effects = || tried.items().flat_map(|(.., notes)| &notes.effects);
    match expected {
        Some(expected) => faults.extend(of_results(expected, &outcome, tried).context("the expected results")?),
        None => faults.extend(tried.items().filter_map(|(key, _, notes)| {
            Some(format!(
                "{} fails: {}",
                describe(tried.manifest(), &key),
                notes.failure.as_ref()?.describe(tried.manifest())
            ))
        })),
    }
    if let Some(expected) = &case.writes {
        faults.extend(of_writes(expected, effects(), tried.manifest()).context("writes")?);
    }
    let sent = effects()
        .filter_map(|own| if let Effect::Send(message) = own { Some(serde_json::json!(message)) } else { None });
    let advice = effects()
        .filter_map(|own| if let Effect::Costing(Deed::Advise(advice)) = own { advice.to_json().ok() } else { None });
    for (what, expected, given) in
        [("message", &case.messages, Vec::from_iter(sent)), ("advice", &case.advice, Vec::from_iter(advice))]
    {
        let Some(expected) = expected else { continue };
        for at in 0..given.len().max(expected.len()) {
            let (expected, found) = (expected.get(at).map(as_json), given.get(at));
            if !expected.as_ref().zip(found).is_some_and(|(expected, found)| is_within(expected, found)) {
                let [expected, found] =
                    [expected.as_ref(), found].map(|own| own.map(Json::to_string).unwrap_or_default());
                faults.extend(difference(&format!("{what} {}", at + 1), &expected, &found));
            }
        }
    }
    let reason = effects()
        .find_map(|own| if let Effect::Costing(Deed::Infeasible(reason)) = own { Some(&**reason) } else { None });
    let expected = case.infeasible.as_deref();
    if !reason.zip(expected).map_or(reason == expected, |(reason, expected)| reason.contains(expected)) {
        faults.extend(difference("infeasible", expected.unwrap_or_default(), reason.unwrap_or_default()));
    }
    for (name, expected) in case.header.iter().map(|(name, expected)| (name, as_text(expected))) {
        let found = outcome.header.0.iter().find(|output| output.name == *name).map_or("", |output| &output.value);
        if found != expected
            && !Kind::Decimal
                .parse(found)
                .is_some_and(|number| number.to_string() == found && is_same(&expected, number))
        {
            faults.extend(difference(&format!("header, {name}"), &expected, found));
        }
    }
    Ok(faults)
}

fn describe(manifest: &Manifest, key: &[impl ToString]) -> String {
    manifest
        .key_names()
        .iter()
        .zip(key)
        .map(|(name, part)| format!("{name} {}", part.to_string()))
        .collect::<Vec<_>>()
        .join(", ")
}

/// An item that is listed must not fail, unless a part of its error is listed too.
fn of_results(grid: &Grid, Outcome { results, .. }: &Outcome, tried: &Tried) -> Result<Vec<String>> {
    let manifest = tried.manifest();
    ensure!(!grid.rows.is_empty(), "it has no row; list at least one item");
    let is_keyless = manifest.items.key.is_empty() && grid.positions_of(&["row"]).is_err();
    let key = if is_keyless { Vec::new() } else { grid.positions_of(&manifest.key_names())? };
    let (items, errors, mut faults) = (tried.items().collect::<Vec<_>>(), results.position_of("error")?, Vec::new());
    for (nth, row) in grid.rows.iter().enumerate() {
        let parts: Vec<&String> = key.iter().map(|&at| &row[at]).collect();
        let name = if is_keyless { format!("item {}", nth + 1) } else { describe(manifest, &parts) };
        let has_key =
            |(own, ..): &(Vec<Cell<'_>>, _, _)| own.iter().zip(&parts).all(|(cell, part)| is_same(part, *cell));
        let Some(item) =
            (if is_keyless { Some(nth).filter(|&nth| nth < items.len()) } else { items.iter().position(has_key) })
        else {
            faults.push(format!("{name} is not among the items"));
            continue;
        };
        let (error, expected_error) =
            (results.columns[errors].get(item).to_string(), grid.positions_of(&["error"]).map_or("", |at| &row[at[0]]));
        if error.is_empty() != expected_error.is_empty() || !error.contains(expected_error) {
            faults.extend(difference(&format!("{name}, error"), expected_error, &error));
            continue;
        }
        for (column, expected) in grid.names.iter().zip(row).filter(|(column, _)| !names::same(column, "error")) {
            let hidden = manifest
                .elements
                .iter()
                .position(|own| own.hidden && own.kind.is_some() && names::same(&own.name, column));
            let stays_inside = manifest.elements.iter().any(|own| own.kind.is_none() && names::same(&own.name, column));
            ensure!(!stays_inside, "the element {column} has no single value; expect one that is made of it");
            let found = hidden.map_or_else(
                || results.position_of(column).map(|at| results.columns[at].get(item)),
                |at| Ok(items[item].1[at].cell()),
            )?;
            let is_rich =
                manifest.elements.iter().any(|own| own.format == Some(Format::Rich) && names::same(&own.name, column));
            if !(if is_rich { is_same_rich } else { is_same })(expected, found) {
                faults.extend(difference(&format!("{name}, {column}"), expected, &found.to_string()));
            }
        }
    }
    Ok(faults)
}

/// All writes, in their order. A table that is not listed must get none.
fn of_writes<'a>(
    expected: &BTreeMap<String, String>,
    effects: impl Iterator<Item = &'a Effect>,
    manifest: &Manifest,
) -> Result<Vec<String>> {
    let known: Vec<&str> = manifest.writes.iter().map(|layout| layout.table.as_str()).collect();
    type Row = Vec<(String, Value)>;
    let mut tables: BTreeMap<String, (Option<Grid>, Vec<Row>)> = BTreeMap::new();
    for (name, rows) in expected {
        let at = names::find(name, &known)
            .pop()
            .with_context(|| format!("the logic writes to no table {name}. {}", names::hint(name, &known)))?;
        let grid = Grid::parse(rows).with_context(|| name.clone())?;
        ensure!(!grid.rows.is_empty(), "{name} has no row; leave out a table that is to get no write");
        tables.entry(known[at].to_owned()).or_default().0 = Some(grid);
    }
    for effect in effects {
        let Effect::Write { table, kind, row } = effect else { continue };
        let cells = manifest.writes[*table].columns.iter().map(|field| field.name.clone()).zip(row.iter().cloned());
        tables
            .entry(known[*table].to_owned())
            .or_default()
            .1
            .push([("action".to_owned(), Value::Text(kind.name().into()))].into_iter().chain(cells).collect());
    }
    let mut faults = Vec::new();
    for (table, (grid, written)) in &tables {
        let (names, rows) = grid.as_ref().map_or((&[][..], &[][..]), |grid| (&grid.names, &grid.rows));
        for at in 0..rows.len().max(written.len()) {
            let fits = |row: &Vec<String>, cells: &Vec<(String, Value)>| {
                names.iter().zip(row).all(|(name, expected)| {
                    cells.iter().any(|(own, value)| names::same(own, name) && is_same(expected, value.cell()))
                })
            };
            if !rows.get(at).zip(written.get(at)).is_some_and(|(row, cells)| fits(row, cells)) {
                let expected =
                    names.iter().zip(rows.get(at).into_iter().flatten()).map(|(name, text)| format!("{name} = {text}"));
                let found = written
                    .get(at)
                    .into_iter()
                    .flatten()
                    .map(|(name, value)| format!("{name} = {}", wording::shortened(&value.cell().to_string())));
                faults.extend(difference(
                    &format!("write {} to {table}", at + 1),
                    &expected.collect::<Vec<_>>().join(", "),
                    &found.collect::<Vec<_>>().join(", "),
                ));
            }
        }
    }
    Ok(faults)
}

/// An object may have more fields than are expected.
fn is_within(expected: &Json, found: &Json) -> bool {
    match (expected, found) {
        (Json::Object(fields), Json::Object(_)) => fields.iter().all(|(name, field)| is_within(field, &found[name])),
        (Json::Array(expected), Json::Array(found)) => {
            expected.len() == found.len() && expected.iter().zip(found).all(|(one, other)| is_within(one, other))
        }
        (Json::Number(expected), Json::Number(found)) => {
            Kind::Decimal.parse(found.as_str()).is_some_and(|number| is_same(expected.as_str(), number))
        }
        _ => expected == found,
    }
}
