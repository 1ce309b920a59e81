//! Many values of one kind, stored side by side.

use crate::{Cell, Date, DateTime, Decimal, Kind};

/// Texts in one buffer, which holds less than 4 GiB.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Texts {
    joined: String,
    ends: Vec<u32>,
}

impl Texts {
    #[inline]
    pub fn get(&self, row: usize) -> &str {
        let start = row.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.joined[start as usize..self.ends[row] as usize]
    }

    #[inline]
    fn push(&mut self, text: &str) {
        self.joined.push_str(text);
        self.ends.push(u32::try_from(self.joined.len()).expect("readers refuse a column of 4 GiB"));
    }

    pub fn into_parts(self) -> (String, Vec<u32>) {
        (self.joined, self.ends)
    }
}

/// A missing cell holds a placeholder here.
#[derive(Clone, Debug, PartialEq)]
pub enum Cells {
    Booleans(Vec<bool>),
    Integers(Vec<i64>),
    Decimals(Vec<Decimal>),
    Texts(Texts),
    Dates(Vec<Date>),
    DateTimes(Vec<DateTime>),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Column {
    cells: Cells,
    /// Ends with the last missing cell, so that a full column pays nothing for it.
    missing: Vec<bool>,
}

impl Column {
    pub fn new(kind: Kind) -> Self {
        let cells = match kind {
            Kind::Boolean => Cells::Booleans(Vec::new()),
            Kind::Integer => Cells::Integers(Vec::new()),
            Kind::Decimal => Cells::Decimals(Vec::new()),
            Kind::Text => Cells::Texts(Texts::default()),
            Kind::Date => Cells::Dates(Vec::new()),
            Kind::DateTime => Cells::DateTimes(Vec::new()),
        };
        Self { cells, missing: Vec::new() }
    }

    pub fn of<'a>(kind: Kind, cells: impl IntoIterator<Item = Cell<'a>>) -> Self {
        let mut column = Self::new(kind);
        cells.into_iter().for_each(|cell| column.push(cell));
        column
    }

    pub fn kind(&self) -> Kind {
        match self.cells {
            Cells::Booleans(_) => Kind::Boolean,
            Cells::Integers(_) => Kind::Integer,
            Cells::Decimals(_) => Kind::Decimal,
            Cells::Texts(_) => Kind::Text,
            Cells::Dates(_) => Kind::Date,
            Cells::DateTimes(_) => Kind::DateTime,
        }
    }

    pub fn len(&self) -> usize {
        match &self.cells {
            Cells::Booleans(cells) => cells.len(),
            Cells::Integers(cells) => cells.len(),
            Cells::Decimals(cells) => cells.len(),
            Cells::Texts(cells) => cells.ends.len(),
            Cells::Dates(cells) => cells.len(),
            Cells::DateTimes(cells) => cells.len(),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Roughly the memory that a cell takes.
    #[inline]
    pub fn cell_bytes(&self, row: usize) -> usize {
        match &self.cells {
            Cells::Texts(texts) => 4 + texts.get(row).len(),
            _ => size_of::<Decimal>(),
        }
    }

    /// # Panics
    /// If the cell is of another kind than the column.
    #[inline]
    pub fn push(&mut self, cell: Cell<'_>) {
        match (&mut self.cells, cell) {
            (Cells::Booleans(cells), Cell::Boolean(flag)) => cells.push(flag),
            (Cells::Integers(cells), Cell::Integer(number)) => cells.push(number),
            (Cells::Decimals(cells), Cell::Decimal(number)) => cells.push(number),
            (Cells::Texts(cells), Cell::Text(text)) => cells.push(text),
            (Cells::Dates(cells), Cell::Date(date)) => cells.push(date),
            (Cells::DateTimes(cells), Cell::DateTime(moment)) => cells.push(moment),
            (_, Cell::Missing) => self.push_missing(),
            _ => panic!("a column of kind {} cannot hold {cell:?}", self.kind()),
        }
    }

    fn push_missing(&mut self) {
        const SOME_DAY: Date = Date::constant(1970, 1, 1);
        self.missing.resize(self.len(), false);
        self.missing.push(true);
        match &mut self.cells {
            Cells::Booleans(cells) => cells.push(false),
            Cells::Integers(cells) => cells.push(0),
            Cells::Decimals(cells) => cells.push(Decimal::ZERO),
            Cells::Texts(cells) => cells.push(""),
            Cells::Dates(cells) => cells.push(SOME_DAY),
            Cells::DateTimes(cells) => cells.push(SOME_DAY.into()),
        }
    }

    #[inline]
    pub fn has_missing(&self) -> bool {
        !self.missing.is_empty()
    }

    #[inline]
    pub fn is_missing(&self, row: usize) -> bool {
        self.missing.get(row).is_some_and(|&missing| missing)
    }

    #[inline]
    pub fn get(&self, row: usize) -> Cell<'_> {
        if self.is_missing(row) {
            return Cell::Missing;
        }
        match &self.cells {
            Cells::Booleans(cells) => Cell::Boolean(cells[row]),
            Cells::Integers(cells) => Cell::Integer(cells[row]),
            Cells::Decimals(cells) => Cell::Decimal(cells[row]),
            Cells::Texts(cells) => Cell::Text(cells.get(row)),
            Cells::Dates(cells) => Cell::Date(cells[row]),
            Cells::DateTimes(cells) => Cell::DateTime(cells[row]),
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = Cell<'_>> {
        (0..self.len()).map(|row| self.get(row))
    }

    /// A new column of the given rows, in that order.
    pub fn gather(&self, rows: impl ExactSizeIterator<Item = usize> + Clone) -> Self {
        fn pick<T: Copy>(cells: &[T], rows: impl Iterator<Item = usize>) -> Vec<T> {
            rows.map(|row| cells[row]).collect()
        }
        let mut missing = Vec::new();
        if self.has_missing() {
            missing.extend(rows.clone().map(|row| self.is_missing(row)));
            missing.truncate(missing.iter().rposition(|&missing| missing).map_or(0, |last| last + 1));
        }
        let cells = match &self.cells {
            Cells::Booleans(cells) => Cells::Booleans(pick(cells, rows)),
            Cells::Integers(cells) => Cells::Integers(pick(cells, rows)),
            Cells::Decimals(cells) => Cells::Decimals(pick(cells, rows)),
            Cells::Dates(cells) => Cells::Dates(pick(cells, rows)),
            Cells::DateTimes(cells) => Cells::DateTimes(pick(cells, rows)),
            Cells::Texts(cells) => {
                let mut texts =
                    Texts { joined: String::with_capacity(rows.len() * 8), ends: Vec::with_capacity(rows.len()) };
                rows.for_each(|row| texts.push(cells.get(row)));
                Cells::Texts(texts)
            }
        };
        Self { cells, missing }
    }

    /// The cells and, if any is missing, a flag for each.
    pub fn into_parts(mut self) -> (Cells, Option<Vec<bool>>) {
        if !self.has_missing() {
            return (self.cells, None);
        }
        self.missing.resize(self.len(), false);
        (self.cells, Some(self.missing))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn missing_cells_stay_missing_when_rows_are_picked() {
        let column = Column::of(Kind::Text, [Cell::Text("a"), Cell::Missing, Cell::Text("çé")]);
        let picked = column.gather([1, 2, 0].into_iter());
        assert_eq!(picked.iter().collect::<Vec<_>>(), [Cell::Missing, Cell::Text("çé"), Cell::Text("a")]);
        assert_eq!(picked.into_parts().1, Some(vec![true, false, false]));
        assert!(!column.gather([2, 0].into_iter()).has_missing());
    }
}
