//! Rows in memory, which remember where they came from.

use crate::{Column, Field, wording};

#[derive(Clone, Debug, PartialEq)]
pub struct Table {
    pub fields: Vec<Field>,
    pub columns: Vec<Column>,
    pub origin: Origin,
}

impl Table {
    pub fn empty(fields: Vec<Field>, source: String) -> Self {
        let columns = fields.iter().map(|field| Column::new(field.kind)).collect();
        Self { fields, columns, origin: Origin { source, row_numbers: Vec::new() } }
    }

    pub fn len(&self) -> usize {
        self.origin.row_numbers.len()
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The first column that must have a value in this row and has none.
    #[inline]
    pub fn empty_required(&self, row: usize) -> Option<&Field> {
        let lacks_value = |(field, column): &(&Field, &Column)| !field.optional && column.is_missing(row);
        self.fields.iter().zip(&self.columns).find(lacks_value).map(|(field, _)| field)
    }

    /// The message for a cell that [`Table::empty_required`] found.
    pub fn describe_empty(&self, row: usize, field: &Field) -> String {
        let place = self.origin.place(&[row]);
        format!(
            "{place}, column {}: the cell is empty; fill it in, or make the column optional in the logic",
            field.name
        )
    }
}

/// Where rows came from, for messages.
#[derive(Clone, Debug, PartialEq)]
pub struct Origin {
    /// A file's path, or a stored table's name.
    pub source: String,
    /// Each row's number as the user sees it in the source.
    pub row_numbers: Vec<u32>,
}

impl Origin {
    /// As in "data/Cost.csv, rows 4 and 9".
    pub fn place(&self, rows: &[usize]) -> String {
        let numbers = wording::some_of(rows.iter().map(|&row| self.row_numbers[row]), 5);
        format!("{}, row{} {numbers}", self.source, if rows.len() == 1 { "" } else { "s" })
    }
}
