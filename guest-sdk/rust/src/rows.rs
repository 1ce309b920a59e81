//! Columns from the host, read one cell at a time so that each item pays only for its own.

use crate::Field;
use crate::cell::Cell;
use crate::host::types as wire;

#[derive(PartialEq)]
pub(crate) struct Rows(Vec<Column>);

#[derive(PartialEq)]
struct Column {
    cells: Cells,
    missing: Vec<bool>,
}

#[derive(PartialEq)]
enum Cells {
    Booleans(Vec<bool>),
    Integers(Vec<i64>),
    Decimals(Vec<wire::Decimal>),
    Texts(String, Vec<u32>),
    Dates(Vec<wire::Date>),
    DateTimes(Vec<wire::DateTime>),
}

impl Rows {
    pub fn new(columns: Vec<wire::Column>) -> Self {
        let convert = |wire::Column { cells, missing }| {
            let cells = match cells {
                wire::Cells::Booleans(flags) => Cells::Booleans(flags),
                wire::Cells::Integers(numbers) => Cells::Integers(numbers),
                wire::Cells::Decimals(numbers) => Cells::Decimals(numbers),
                wire::Cells::Dates(dates) => Cells::Dates(dates),
                wire::Cells::DateTimes(moments) => Cells::DateTimes(moments),
                wire::Cells::Texts(texts) | wire::Cells::Documents(texts) => {
                    Cells::Texts(String::from_utf8(texts.joined).expect("the host sends UTF-8"), texts.ends)
                }
            };
            Column { cells, missing: missing.unwrap_or_default() }
        };
        Self(columns.into_iter().map(convert).collect())
    }

    /// For tests, which have no host to send columns.
    #[cfg(not(target_family = "wasm"))]
    pub fn of(columns: &[crate::declarations::Column], rows: &[Vec<Cell<'_>>]) -> Self {
        macro_rules! each {
            ($at:ident, $case:ident, $placeholder:expr) => {
                rows.iter()
                    .map(|row| if let Cell::$case(value) = row[$at] { value } else { $placeholder })
                    .collect::<Vec<_>>()
            };
        }
        let date = wire::Date { year: 1, month: 1, day: 1 };
        let column = |(at, declared): (usize, &crate::declarations::Column)| {
            let cells = match declared.kind {
                "boolean" => Cells::Booleans(each!(at, Boolean, false)),
                "integer" => Cells::Integers(each!(at, Integer, 0)),
                "decimal" => Cells::Decimals(each!(at, Decimal, crate::Decimal::ZERO.to_wire())),
                "date" => Cells::Dates(each!(at, Date, date)),
                "date-time" => Cells::DateTimes(each!(at, DateTime, wire::DateTime { date, micros: 0 })),
                _ => {
                    let texts = each!(at, Text, "");
                    Cells::Texts(
                        texts.concat(),
                        (1..=texts.len()).map(|count| texts[..count].concat().len() as u32).collect(),
                    )
                }
            };
            Column { cells, missing: rows.iter().map(|row| row[at] == Cell::Missing).collect() }
        };
        Self(columns.iter().enumerate().map(column).collect())
    }

    /// Zero if there are no columns.
    pub fn len(&self) -> usize {
        self.0.first().map_or(0, |column| column.size().0)
    }

    /// Roughly the memory that they hold.
    pub fn bytes(&self) -> usize {
        self.0.iter().map(|column| size_of::<Column>() + column.size().1).sum()
    }

    #[inline(always)]
    pub fn cell(&self, column: usize, row: usize) -> Cell<'_> {
        let column = &self.0[column];
        if column.missing.get(row) == Some(&true) {
            return Cell::Missing;
        }
        match &column.cells {
            Cells::Booleans(flags) => Cell::Boolean(flags[row]),
            Cells::Integers(numbers) => Cell::Integer(numbers[row]),
            Cells::Decimals(numbers) => Cell::Decimal(numbers[row]),
            Cells::Dates(dates) => Cell::Date(dates[row]),
            Cells::DateTimes(moments) => Cell::DateTime(moments[row]),
            Cells::Texts(joined, ends) => {
                let start = row.checked_sub(1).map_or(0, |before| ends[before]);
                Cell::Text(&joined[start as usize..ends[row] as usize])
            }
        }
    }

    #[inline]
    pub fn row(&self, row: usize) -> RowCells<'_> {
        RowCells { rows: self, row }
    }
}

impl Column {
    /// In rows and in bytes.
    fn size(&self) -> (usize, usize) {
        fn of<T>(cells: &[T]) -> (usize, usize) {
            (cells.len(), size_of_val(cells))
        }
        match &self.cells {
            Cells::Booleans(cells) => of(cells),
            Cells::Integers(cells) => of(cells),
            Cells::Decimals(cells) => of(cells),
            Cells::Dates(cells) => of(cells),
            Cells::DateTimes(cells) => of(cells),
            Cells::Texts(joined, ends) => (ends.len(), joined.len() + of(ends).1),
        }
    }
}

#[derive(Clone, Copy)]
pub struct RowCells<'a> {
    rows: &'a Rows,
    row: usize,
}

impl<'a> RowCells<'a> {
    pub(crate) fn cell(self, column: usize) -> Cell<'a> {
        self.rows.cell(column, self.row)
    }

    #[inline(always)]
    pub fn get<T: Field>(self, column: usize) -> T {
        T::from_cell(self.rows.cell(column, self.row)).expect("the host sends what the manifest declares")
    }

    #[inline(always)]
    pub fn put<T: Field>(self, column: usize, field: &mut T) {
        match (field.text_buffer(), self.rows.cell(column, self.row)) {
            (Some(buffer), Cell::Text(text)) => text.clone_into(buffer),
            _ => *field = self.get(column),
        }
    }
}
