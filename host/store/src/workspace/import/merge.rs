//! Updates and adds rows by key. Rows and columns that the file lacks stay as they are.

use anyhow::{Context, Result, ensure};
use pricewright_values::wording::Problems;
use pricewright_values::{Cell, Column, Field, Kind, Shape, Table, names};

use super::changes::matching_rows;
use super::shape;

/// The old rows in their places, then the new ones.
pub(super) fn merged(old: &Table, update: &Table, shape: &Shape) -> Result<Table> {
    ensure!(
        shape.identity().next().is_some(),
        "{} has no key to merge by; name its columns with --key",
        old.origin.source
    );
    let identity =
        |table: &Table| shape.identity().map(|name| shape::position_of(table, name)).collect::<Result<Vec<_>>>();
    let (old_identity, update_identity, mut problems) = (identity(old)?, identity(update)?, Problems::default());
    shape::check_unique(update, &update_identity, &mut problems);
    problems.refuse()?;

    // For each row of the result, its row in the update.
    let mut updates = vec![None; old.len()];
    for (row, stored) in matching_rows(old, &old_identity, update, &update_identity).into_iter().enumerate() {
        match stored {
            Some(stored) => updates[stored] = Some(row),
            None => updates.push(Some(row)),
        }
    }

    let find = |table: &'_ Table, name: &str| table.fields.iter().position(|field| names::same(&field.name, name));
    let added = update.fields.iter().filter(|field| find(old, &field.name).is_none());
    let mut table = Table::empty(Vec::new(), format!("{} after the merge", old.origin.source));
    table.origin.row_numbers = (2..).take(updates.len()).collect();
    for Field { name, kind, .. } in old.fields.iter().chain(added) {
        let (stored, given) =
            (find(old, name).map(|at| &old.columns[at]), find(update, name).map(|at| &update.columns[at]));
        let kind: Kind =
            given.filter(|column| column.iter().any(|cell| !cell.is_missing())).map_or(*kind, Column::kind);
        let (mut column, mut buffer) = (Column::new(kind), itoa::Buffer::new());
        for (row, updated) in updates.iter().enumerate() {
            let kept = || stored.filter(|_| row < old.len()).map_or(Cell::Missing, |stored| stored.get(row));
            let cell = given.zip(*updated).map_or_else(kept, |(given, row)| given.get(row));
            column.push(cell.as_kind(kind, &mut buffer).with_context(|| {
                format!(
                    "{}, column {name}: the stored value {cell} cannot become {}; replace the whole table",
                    old.origin.place(&[row]),
                    kind.described()
                )
            })?);
        }
        table.fields.push(Field::optional(name, kind));
        table.columns.push(column);
    }
    Ok(table)
}
