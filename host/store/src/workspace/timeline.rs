//! All editions of a table as one, for a logic that reads it as of other days than the run's.

use anyhow::Result;
use pricewright_values::{Cell, Date, Field, Table};

use super::View;

/// A layout that has these as its validity gets each edition's rows, for the days on which that is in force.
const EDITION_DAYS: [&str; 2] = ["@from", "@to"];

pub(super) fn is_wanted(fields: &[Field]) -> bool {
    fields.iter().any(|field| EDITION_DAYS.contains(&field.name.as_str()))
}

pub(super) fn read(view: &View, table: &str, fields: &[Field]) -> Result<Table> {
    let editions = view.editions_of(table)?;
    let mut changes: Vec<Option<Date>> =
        editions.iter().flat_map(|edition| [edition.first_day].into_iter().chain(edition.expiry.map(Some))).collect();
    changes.sort();
    changes.dedup();
    let own: Vec<Field> = fields.iter().filter(|field| !EDITION_DAYS.contains(&field.name.as_str())).cloned().collect();
    let mut all = Table::empty(fields.to_vec(), format!("the editions of {table}"));
    for (at, &from) in changes.iter().enumerate() {
        let Some(edition) = view.in_force_on(&editions, from.unwrap_or(Date::MIN)) else { continue };
        let to = changes.get(at + 1).and_then(|next| next.and_then(|day| day.yesterday().ok()));
        let rows = view.read_edition(edition, &own)?;
        for row in 0..rows.len() {
            let mut cells = rows.row(row);
            all.push_row(fields.iter().map(|field| match EDITION_DAYS.iter().position(|name| *name == field.name) {
                Some(end) => [from, to][end].map_or(Cell::Missing, Cell::Date),
                None => cells.next().unwrap_or(Cell::Missing),
            }));
        }
    }
    Ok(all)
}
