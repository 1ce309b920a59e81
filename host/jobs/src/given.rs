//! Items that a request names or brings along.

use anyhow::{Context, Result, bail, ensure};
use pricewright_engine::Logic;
use pricewright_values::{Field, Table, Value, names, wording};
use serde_json::{Map, Value as Json};

use crate::Session;

pub struct Given {
    /// Those that were found, in their order.
    pub items: Table,
    /// For each object, why it is no item.
    pub lacks: Vec<Option<Lack>>,
}

pub struct Lack {
    pub message: String,
    /// Otherwise its key is not in the items' table.
    pub is_malformed: bool,
}

/// An object has the item's key. The columns that it leaves out come from the items' table.
pub fn given_items(session: &Session, logic: &Logic, objects: &[Map<String, Json>]) -> Result<Given> {
    let (layout, fields) = (&logic.manifest.items, &logic.whole_items.columns);
    let read = |(nth, object): (usize, &Map<String, Json>)| {
        let mut cells: Vec<Option<Value>> = vec![None; fields.len()];
        for (name, json) in object {
            let mut own = fields.iter().zip(&mut cells).filter(|(field, _)| names::same(&field.name, name)).peekable();
            if own.peek().is_none() {
                let known: Vec<&String> = fields.iter().map(|field| &field.name).collect();
                bail!(
                    "item {}: the logic reads no column {} of it. {}",
                    nth + 1,
                    wording::quoted(name),
                    names::hint(name, &known)
                );
            }
            for (field, cell) in own {
                let value =
                    Value::from_json_as(json, field.kind).with_context(|| format!("item {}, {name}", nth + 1))?;
                ensure!(cell.replace(value).is_none(), "item {} has {name} twice", nth + 1);
            }
        }
        let needed = if layout.key.is_empty() { 0..fields.len() } else { layout.key_positions() };
        match needed.into_iter().find(|&at| cells[at].is_none()) {
            Some(at) => bail!("item {} needs its {}", nth + 1, fields[at].name),
            None => Ok(cells),
        }
    };
    let rows = objects.iter().enumerate().map(read).collect::<Vec<_>>();
    // Otherwise a logic that reads nothing but the key would price a misspelt one.
    let is_in_key = |field: &Field| layout.key.iter().any(|own| names::same(&own.name, &field.name));
    let is_key_alone = !fields.is_empty() && fields.iter().all(is_in_key);
    let is_partial = |row: &&Vec<Option<Value>>| is_key_alone || row.contains(&None);
    let keys: Vec<Vec<Value>> = rows
        .iter()
        .flatten()
        .filter(is_partial)
        .map(|row| row[layout.key_positions()].iter().flatten().cloned().collect())
        .collect();
    let mut stored = match keys.is_empty() {
        true => Vec::new(),
        false => logic.find_items(
            &*session.catalog,
            &keys,
            &session.meter.as_ref().map(|meter| meter.cancelled()).unwrap_or_default(),
        )?,
    }
    .into_iter();

    let (mut items, mut lacks) = (Table::empty(fields.clone(), "the request's items".to_owned()), Vec::new());
    for (row, number) in rows.iter().zip(1..) {
        let lack = |error: &anyhow::Error, is_malformed| Lack { message: format!("{error:#}"), is_malformed };
        let found = row.as_ref().map_err(|error| lack(error, true)).and_then(|row| {
            let found = is_partial(&row).then(|| stored.next()).flatten().transpose();
            Ok((row, found.map_err(|error| lack(&error, false))?))
        });
        let Ok((row, found)) = found else {
            lacks.push(found.err());
            continue;
        };
        lacks.push(None);
        let cell = |(at, own): (usize, _)| {
            Option::as_ref(own).map(Value::cell).or(found.as_ref().map(|found| found.columns[at].get(0)))
        };
        items.push_row(row.iter().enumerate().filter_map(cell));
        items.origin.row_numbers.last_mut().into_iter().for_each(|own| *own = number);
    }
    Ok(Given { items, lacks })
}
