//! Rows in memory, which remember where they came from.

use crate::{Cell, Column, Field, Kind, names, wording};

#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
#[serde(into = "crate::json::TableAsJson", try_from = "crate::json::TableAsJson")]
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

    /// A table of these columns, in which any cell may be missing.
    pub fn with_columns(source: &str, columns: &[(&str, Kind)]) -> Self {
        Self::empty(columns.iter().map(|&(name, kind)| Field::optional(name, kind)).collect(), source.to_owned())
    }

    /// Its number is the one that it would have in an export.
    pub fn push_row<'a>(&mut self, cells: impl IntoIterator<Item = Cell<'a>>) {
        self.origin.row_numbers.push(self.len() as u32 + 2);
        self.columns.iter_mut().zip(cells).for_each(|(column, cell)| column.push(cell));
    }

    pub fn add_empty_column(&mut self, field: &Field) {
        self.columns.push(Column::of(field.kind, std::iter::repeat_n(Cell::Missing, self.len())));
        self.fields.push(Field::optional(&field.name, field.kind));
    }

    pub fn row(&self, row: usize) -> impl Iterator<Item = Cell<'_>> + Clone {
        self.columns.iter().map(move |column| column.get(row))
    }

    /// A new table of the given rows, which keep their numbers.
    pub fn gather(&self, rows: &[usize]) -> Self {
        let row_numbers = rows.iter().map(|&row| self.origin.row_numbers[row]).collect();
        Self {
            fields: self.fields.clone(),
            columns: self.columns.iter().map(|column| column.gather(rows.iter().copied())).collect(),
            origin: Origin { source: self.origin.source.clone(), row_numbers },
        }
    }

    pub fn position_of(&self, name: &str) -> anyhow::Result<usize> {
        let known: Vec<&str> = self.fields.iter().map(|field| field.name.as_str()).collect();
        let found = names::find(name, &known).first().copied();
        found.ok_or_else(|| {
            anyhow::anyhow!("{} has no column {name:?}. {}", self.origin.source, names::hint(name, &known))
        })
    }

    /// Just these columns, each in the kind that is wanted.
    pub fn project(&self, fields: &[Field]) -> anyhow::Result<Self> {
        let project = |field: &Field| {
            let (own, mut column, mut buffer) =
                (&self.columns[self.position_of(&field.name)?], Column::new(field.kind), itoa::Buffer::new());
            for (row, cell) in own.iter().enumerate() {
                column.push(cell.as_kind(field.kind, &mut buffer).ok_or_else(|| {
                    let (place, value) = (self.origin.place(&[row]), wording::quoted(&cell.to_string()));
                    anyhow::anyhow!("{place}, column {}: {value} is not {}", field.name, field.kind.described())
                })?);
            }
            Ok(column)
        };
        let columns = fields.iter().map(project).collect::<anyhow::Result<_>>()?;
        Ok(Self { fields: fields.to_vec(), columns, origin: self.origin.clone() })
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
