//! JSON and JSON Lines. Numbers keep the digits that they were written with.

use std::collections::{HashMap, HashSet};
use std::fmt;

use anyhow::{Context, Result, bail, ensure};
use pricewright_values::wording;
use serde::de::{Deserialize, Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use super::{Mark, Stored};
use crate::read::limits::{self, MOST_NAME_BYTES, MOST_NESTING};

#[derive(Default)]
pub(super) struct Objects {
    /// None where the rows are lists, of which the first is the header.
    pub names: Option<Vec<String>>,
    pub cells: Stored,
}

/// An object's members in order, repeated names included.
struct Members<'a>(Vec<(String, &'a RawValue)>);

impl<'de> Deserialize<'de> for Members<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Collect;
        impl<'de> Visitor<'de> for Collect {
            type Value = Members<'de>;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("an object")
            }

            fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
                std::iter::from_fn(|| map.next_entry().transpose()).collect::<Result<_, _>>().map(Members)
            }
        }
        deserializer.deserialize_map(Collect)
    }
}

fn members(object: &RawValue) -> Result<Vec<(String, &RawValue)>> {
    let Members(members) = serde_json::from_str(object.get())?;
    let mut seen = HashSet::new();
    if let Some((name, _)) = members.iter().find(|(name, _)| !seen.insert(name)) {
        bail!("an object has {} twice; keep one", wording::quoted(name));
    }
    Ok(members)
}

pub(super) fn read(text: &str, notes: &mut Vec<String>) -> Result<Objects> {
    check_nesting(text)?;
    let documents: Result<Vec<&RawValue>, _> = serde_json::Deserializer::from_str(text).into_iter().collect();
    let rows = match documents.context("it is not valid JSON")?[..] {
        [only] => rows_in(only, notes)?,
        ref lines => lines.to_vec(),
    };
    let (mut table, mut columns) = (Objects::default(), HashMap::new());
    let are_lists = rows.first().is_some_and(|row| row.get().starts_with('['));
    for (row, number) in rows.into_iter().zip(1..) {
        let added = match (row.get().as_bytes()[0], are_lists) {
            (b'[', true) => add_list(&mut table.cells, number, row),
            (b'{', false) => add_object(&mut table.cells, &mut columns, number, "", row),
            _ => bail!(
                "row {number} is {}; every row must be an object, or every row a list",
                wording::shortened(row.get())
            ),
        };
        added.with_context(|| format!("row {number}"))?;
    }
    table.cells.finish();
    let mut names: Vec<(String, usize)> = columns.into_iter().collect();
    names.sort_by_key(|&(_, column)| column);
    table.names = (!are_lists).then(|| names.into_iter().map(|(name, _)| name).collect());
    Ok(table)
}

fn check_nesting(text: &str) -> Result<()> {
    let (mut depth, mut in_string, mut escaped) = (0usize, false, false);
    for byte in text.bytes() {
        match byte {
            _ if escaped => escaped = false,
            b'\\' if in_string => escaped = true,
            b'"' => in_string = !in_string,
            b'[' | b'{' if !in_string => depth += 1,
            b']' | b'}' if !in_string => depth = depth.saturating_sub(1),
            _ => {}
        }
        ensure!(depth <= MOST_NESTING, "it is nested more than {MOST_NESTING} deep; a table is a list of objects");
    }
    Ok(())
}

/// A list is the rows. An object holds them in its one list of objects, or else is the only row.
fn rows_in<'a>(document: &'a RawValue, notes: &mut Vec<String>) -> Result<Vec<&'a RawValue>> {
    if document.get().starts_with('[') {
        return Ok(serde_json::from_str(document.get())?);
    }
    let mut lists = Vec::new();
    find_lists(document, "", &mut lists)?;
    match &lists[..] {
        [] => Ok(vec![document]),
        [(path, list)] => {
            notes.push(format!("the rows are those of {}; the rest is left out", wording::quoted(path)));
            Ok(serde_json::from_str(list.get())?)
        }
        _ => {
            let paths = wording::some_of(lists.iter().map(|(path, _)| wording::quoted(path)), 5);
            bail!("it has several lists of rows, {paths}; save each in a file of its own")
        }
    }
}

fn joined(path: &str, name: &str) -> Result<String> {
    ensure!(path.len() + name.len() < MOST_NAME_BYTES, "a name is longer than {MOST_NAME_BYTES} bytes");
    Ok(if path.is_empty() { name.trim().to_owned() } else { format!("{path}.{name}") })
}

fn find_lists<'a>(value: &'a RawValue, path: &str, lists: &mut Vec<(String, &'a RawValue)>) -> Result<()> {
    if value.get().strip_prefix('[').is_some_and(|inside| inside.trim_start().starts_with('{')) {
        lists.push((path.to_owned(), value));
    } else if value.get().starts_with('{') {
        members(value)?.into_iter().try_for_each(|(name, inner)| find_lists(inner, &joined(path, &name)?, lists))?;
    }
    Ok(())
}

fn add_list(cells: &mut Stored, row: u32, list: &RawValue) -> Result<()> {
    let values: Vec<&RawValue> = serde_json::from_str(list.get())?;
    values.into_iter().enumerate().try_for_each(|(column, value)| add_value(cells, row, column, value))
}

/// An inner object's members become columns such as `price.net`.
fn add_object(
    cells: &mut Stored,
    columns: &mut HashMap<String, usize>,
    row: u32,
    path: &str,
    object: &RawValue,
) -> Result<()> {
    for (name, value) in members(object)? {
        let name = joined(path, &name)?;
        if value.get().starts_with('{') {
            add_object(cells, columns, row, &name, value)?;
        } else {
            let next = columns.len();
            let column = *columns.entry(name).or_insert(next);
            limits::check_columns(columns.len())?;
            add_value(cells, row, column, value)?;
        }
    }
    Ok(())
}

/// A list stays JSON, as text.
fn add_value(cells: &mut Stored, row: u32, column: usize, value: &RawValue) -> Result<()> {
    match value.get().as_bytes()[0] {
        b'n' => Ok(()),
        b'"' => cells.push(row, column, &serde_json::from_str::<String>(value.get())?, Mark::Typed),
        b'-' | b'0'..=b'9' => cells.push(row, column, value.get(), Mark::Number),
        _ => cells.push(row, column, value.get(), Mark::Typed),
    }
}
