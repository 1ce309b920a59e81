//! What an import does to a table.

use pricewright_values::{Cell, Column, Shape, Table, names, wording};

use super::shape::{describe_key, position_of};
use crate::KeyIndex;

#[derive(Default)]
pub struct TableChanges {
    pub title: String,
    pub is_new: bool,
    pub rows: usize,
    pub added: usize,
    pub changed: usize,
    pub removed: usize,
    /// Changes to the columns, and others that are no row's.
    pub remarks: Vec<String>,
    /// Only in a dry run, and not for a new table.
    pub details: Vec<Change>,
    /// Only in a dry run: the file's first rows, and what tells them apart.
    pub preview: Option<(Table, Shape)>,
}

pub struct Change {
    /// "added", "changed" or "removed".
    pub what: &'static str,
    /// Its key, or else its number.
    pub row: String,
    /// Empty for a whole row.
    pub column: String,
    pub old: String,
    pub new: String,
}

impl TableChanges {
    /// As in "Cost: 4 rows, 1 changed".
    pub fn describe(&self) -> String {
        let counts = [(self.added, "added"), (self.changed, "changed"), (self.removed, "removed")];
        let counted = counts
            .into_iter()
            .filter(|&(count, _)| count > 0)
            .map(|(count, what)| format!("{} {what}", wording::grouped(count as u64)));
        let changes = match self {
            TableChanges { is_new: true, .. } => "new".to_owned(),
            _ if !self.is_change() => "unchanged".to_owned(),
            _ => counted.chain(self.remarks.iter().cloned()).collect::<Vec<_>>().join(", "),
        };
        format!("{}: {}, {changes}", self.title, wording::count(self.rows, "row"))
    }

    pub fn is_change(&self) -> bool {
        self.is_new || self.added + self.changed + self.removed > 0 || !self.remarks.is_empty()
    }
}

/// 1.5 and 1.50 differ, since a price list shows which it is.
fn is_same(old: Cell<'_>, new: Cell<'_>) -> bool {
    match (old, new) {
        (Cell::Decimal(old), Cell::Decimal(new)) => old == new && old.scale() == new.scale(),
        _ => old == new || old.kind() != new.kind() && old.to_string() == new.to_string(),
    }
}

/// For tables with the same columns.
pub(in crate::workspace) fn is_same_row(old: &Table, new: &Table, row: usize) -> bool {
    old.columns.iter().zip(&new.columns).all(|(old, new)| is_same(old.get(row), new.get(row)))
}

/// For each new row, an old row with the same values in these columns. No old row is used twice.
pub(super) fn matching_rows(
    old: &Table,
    old_columns: &[usize],
    new: &Table,
    new_columns: &[usize],
) -> Vec<Option<usize>> {
    let key: Vec<&Column> = old_columns.iter().map(|&at| &old.columns[at]).collect();
    let (index, order) = KeyIndex::build(&key, old.len());
    let (mut used, mut bytes) = (vec![0; old.len()], Vec::new());
    let matching = |row: usize| {
        bytes.clear();
        new_columns.iter().for_each(|&at| new.columns[at].get(row).write_key(&mut bytes));
        let mut group = index.find(&bytes)?;
        let taken = &mut used[group.start];
        *taken += 1;
        group.nth(*taken - 1).map(|at| order[at] as usize)
    };
    (0..new.len()).map(matching).collect()
}

pub(super) fn between(old: Option<&Table>, new: &Table, shape: &Shape, with_details: bool) -> TableChanges {
    let mut changes = TableChanges { rows: new.len(), ..TableChanges::default() };
    let Some(old) = old else { return TableChanges { is_new: true, added: new.len(), ..changes } };
    let in_old = |name: &str| old.fields.iter().position(|field| names::same(&field.name, name));
    let pairs: Vec<(Option<usize>, usize)> = new.fields.iter().map(|field| in_old(&field.name)).zip(0..).collect();
    changes.remarks = column_remarks(old, new, &pairs);

    // Without a key, a row is known by all its values.
    let keys: Option<Vec<(usize, usize)>> =
        shape.identity().map(|name| Some((in_old(name)?, position_of(new, name).ok()?))).collect();
    let keys = keys.filter(|keys| !keys.is_empty());
    let shared = || pairs.iter().filter_map(|&(old, new)| Some((old?, new))).collect();
    let (old_identity, new_identity): (Vec<usize>, Vec<usize>) =
        keys.clone().unwrap_or_else(shared).into_iter().unzip();
    let label = |table: &Table, identity: &[usize], row: usize| match keys {
        Some(_) => describe_key(table, identity, row),
        None => format!("row {}", table.origin.row_numbers[row]),
    };
    let whole = |table: &Table, row: usize| {
        table.columns.iter().map(|column| column.get(row).to_string()).collect::<Vec<_>>().join(", ")
    };

    let (mut is_kept, mut has_moved) = (vec![false; old.len()], false);
    for (row, stored) in matching_rows(old, &old_identity, new, &new_identity).into_iter().enumerate() {
        let change = |what, column: &str, old, new_text| Change {
            what,
            row: label(new, &new_identity, row),
            column: column.to_owned(),
            old,
            new: new_text,
        };
        let Some(stored) = stored else {
            changes.added += 1;
            changes.details.extend(with_details.then(|| change("added", "", String::new(), whole(new, row))));
            continue;
        };
        is_kept[stored] = true;
        has_moved |= stored != row;
        let cells = pairs.iter().map(|&(was, at)| {
            (at, was.map_or(Cell::Missing, |was| old.columns[was].get(stored)), new.columns[at].get(row))
        });
        let mut differing = cells.filter(|&(_, before, after)| !is_same(before, after)).peekable();
        changes.changed += usize::from(differing.peek().is_some());
        if with_details {
            changes.details.extend(differing.map(|(at, before, after)| {
                change("changed", &new.fields[at].name, before.to_string(), after.to_string())
            }));
        }
    }
    for row in (0..old.len()).filter(|&row| !is_kept[row]) {
        changes.removed += 1;
        let change = || Change {
            what: "removed",
            row: label(old, &old_identity, row),
            column: String::new(),
            old: whole(old, row),
            new: String::new(),
        };
        changes.details.extend(with_details.then(change));
    }
    if !changes.is_change() && (has_moved || old.fields != new.fields) {
        changes.remarks.push("another order or spelling of rows or columns".to_owned());
    }
    changes
}

/// `pairs` has the old position, if any, and the new one of each new column.
fn column_remarks(old: &Table, new: &Table, pairs: &[(Option<usize>, usize)]) -> Vec<String> {
    let changed = pairs.iter().filter_map(|&(was, at)| {
        let (name, kind) = (wording::shortened(&new.fields[at].name), new.fields[at].kind);
        match was.map(|was| old.fields[was].kind) {
            None => Some(format!("new column {name} ({kind})")),
            Some(before) => (before != kind).then(|| format!("column {name} from {before} to {kind}")),
        }
    });
    let lost = old.fields.iter().enumerate().filter(|&(at, _)| pairs.iter().all(|&(was, _)| was != Some(at)));
    changed.chain(lost.map(|(_, field)| format!("column {} removed", wording::shortened(&field.name)))).collect()
}
