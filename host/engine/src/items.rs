//! The rows that a run calculates.

use std::collections::HashMap;
use std::sync::Arc;

use pricewright_store::KeyIndex;
use pricewright_values::{Cell, Column, Layout, Table, wording};

pub(crate) struct Items {
    /// The columns that the logic reads, then the key.
    table: Table,
    key_start: usize,
    has_empty_required: bool,
    /// For each item that shares its key, all the items that do.
    twins: HashMap<usize, Arc<[usize]>>,
    /// Found by a process that has seen all items.
    pub objections: HashMap<usize, String>,
}

impl Items {
    pub fn new(layout: &Layout, table: Table, allows_twins: bool) -> Self {
        let key_start = layout.columns.len();
        let mut twins = HashMap::new();
        if !allows_twins && !layout.key.is_empty() && table.len() > 1 {
            let (index, order) = KeyIndex::build(&table.columns[key_start..].iter().collect::<Vec<_>>(), table.len());
            for group in index.groups().filter(|group| group.len() > 1) {
                let rows: Arc<[usize]> = order[group].iter().map(|&row| row as usize).collect();
                twins.extend(rows.iter().map(|&row| (row, rows.clone())));
            }
        }
        let has_empty_required =
            table.fields.iter().zip(&table.columns).any(|(field, column)| !field.optional && column.has_missing());
        Self { table, key_start, has_empty_required, twins, objections: HashMap::new() }
    }

    pub fn len(&self) -> usize {
        self.table.len()
    }

    pub fn some(&self, items: std::ops::Range<usize>) -> Table {
        self.table.gather(&Vec::from_iter(items))
    }

    /// The columns that the logic reads.
    pub fn columns(&self) -> &[Column] {
        &self.table.columns[..self.key_start]
    }

    /// The item's key, or its row number if items have none.
    #[inline]
    pub fn key(&self, item: usize) -> impl Iterator<Item = Cell<'_>> {
        let key = &self.table.columns[self.key_start..];
        let row_number = key.is_empty().then(|| Cell::Integer(self.table.origin.row_numbers[item].into()));
        key.iter().map(move |column| column.get(item)).chain(row_number)
    }

    /// Why the item cannot be calculated at all.
    #[inline]
    pub fn objection(&self, item: usize) -> Option<String> {
        if self.has_empty_required || !self.twins.is_empty() || !self.objections.is_empty() {
            self.find_objection(item)
        } else {
            None
        }
    }

    #[cold]
    fn find_objection(&self, item: usize) -> Option<String> {
        if let Some(known) = self.objections.get(&item) {
            return Some(known.clone());
        }
        if let Some(field) = self.table.empty_required(item) {
            return Some(self.table.describe_empty(item, field));
        }
        let place = self.table.origin.place(self.twins.get(&item)?);
        let key = wording::key(&self.table.fields[self.key_start..], self.key(item));
        Some(format!("{place} have the same key, {key}; keep one of them"))
    }
}
