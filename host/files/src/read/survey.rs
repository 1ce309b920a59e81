//! Goes through every cell, and gathers what speaks for each type and spelling of a column.

use anyhow::Result;
use pricewright_values::{dates, wording};

use super::frame::Frame;
use super::grid::{Mark, Raw};
use super::spelling::{self, DateOrder, DecimalMark};

/// Odd cells that are kept for messages, for each column and type.
const MOST_EXAMPLES: usize = 10;

#[derive(Clone)]
pub(super) struct Example {
    pub row: u32,
    pub text: String,
}

fn note_first(slot: &mut Option<Example>, row: u32, text: &str) {
    slot.get_or_insert_with(|| Example { row, text: wording::quoted(text) });
}

/// How a column's cells fare as one type, which has `WAYS` spellings.
#[derive(Clone)]
pub(super) struct Readings<const WAYS: usize> {
    /// Cells that some spelling reads.
    pub count: usize,
    /// Cells that none reads.
    pub strangers: Vec<Example>,
    /// For each spelling, a cell that it cannot read though another can.
    pub against: [Option<Example>; WAYS],
    /// For each spelling, a cell that it reads otherwise than the next spelling does.
    pub differing: [Option<Example>; WAYS],
}

impl<const WAYS: usize> Default for Readings<WAYS> {
    fn default() -> Self {
        Self { count: 0, strangers: Vec::new(), against: [const { None }; WAYS], differing: [const { None }; WAYS] }
    }
}

impl<const WAYS: usize> Readings<WAYS> {
    fn add<T: PartialEq>(&mut self, row: u32, text: &str, read: [Option<T>; WAYS]) {
        if read.iter().all(Option::is_none) {
            if self.strangers.len() < MOST_EXAMPLES {
                self.strangers.push(Example { row, text: wording::quoted(text) });
            }
            return;
        }
        self.count += 1;
        for way in 0..WAYS {
            match (&read[way], &read[(way + 1) % WAYS]) {
                (None, _) => note_first(&mut self.against[way], row, text),
                (Some(own), Some(next)) if own != next => note_first(&mut self.differing[way], row, text),
                _ => {}
            }
        }
    }
}

#[derive(Clone, Default)]
pub(super) struct Evidence {
    /// Cells that are not empty.
    pub filled: usize,
    /// Those of them that are no marker of a missing value either.
    pub values: usize,
    pub booleans: usize,
    /// Whole numbers that are written exactly as we write them.
    pub integers: usize,
    pub codes: usize,
    /// By [`DecimalMark`].
    pub numbers: Readings<2>,
    /// The first cell with each of up to two currencies or `%`.
    pub units: Vec<(&'static str, Example)>,
    /// A typed number other than zero that has no unit.
    pub bare: Option<Example>,
    /// By [`DateOrder`].
    pub dates: Readings<3>,
    /// The mark between day and month, in the first date that reads two ways.
    pub date_gap: Option<char>,
    pub has_time: bool,
}

pub(super) fn survey(frame: &Frame<'_>) -> Result<Vec<Evidence>> {
    let mut columns = vec![Evidence::default(); frame.names.len()];
    frame.for_each_row(|row| {
        if row.cells.len() > columns.len() {
            columns.resize_with(row.cells.len(), Evidence::default);
        }
        for (column, cell) in columns.iter_mut().zip(&row.cells).filter(|(_, cell)| !cell.text.is_empty()) {
            column.filled += 1;
            if cell.mark != Mark::Broken && !spelling::is_marker(&cell.text) && !frame.options.means_missing(&cell.text)
            {
                column.add(row.number, cell);
            }
        }
        true
    })?;
    Ok(columns)
}

impl Evidence {
    fn add(&mut self, row: u32, cell: &Raw<'_>) {
        let text = &*cell.text;
        self.values += 1;
        self.booleans += usize::from(text.eq_ignore_ascii_case("true") || text.eq_ignore_ascii_case("false"));

        let numbers = match cell.mark {
            Mark::Number => [spelling::parse_number(text, DecimalMark::Point); 2],
            _ => DecimalMark::ALL.map(|mark| spelling::parse_number(text, mark)),
        };
        self.numbers.add(row, text, numbers);
        if let Some(number) = numbers[0].or(numbers[1]) {
            let digits = text.strip_prefix('-').filter(|digits| !digits.starts_with('0')).unwrap_or(text);
            let is_digits = digits.bytes().all(|byte| byte.is_ascii_digit());
            self.integers += usize::from(is_digits && digits.len() <= 18);
            self.codes += usize::from(spelling::is_code(text) && (is_digits || cell.mark == Mark::Typed));
            match number.unit {
                Some(unit) if self.units.len() < 2 && self.units.iter().all(|(seen, _)| *seen != unit) => {
                    self.units.push((unit, Example { row, text: wording::quoted(text) }));
                }
                None if cell.mark == Mark::Typed && !number.value.is_zero() => note_first(&mut self.bare, row, text),
                _ => {}
            }
            return self.dates.add::<()>(row, text, [None; 3]);
        }

        let moments = DateOrder::ALL.map(|order| spelling::parse_date(text, order).map(|moment| moment.value));
        self.has_time |= moments.iter().flatten().any(|&moment| dates::micros_of_day(moment) > 0);
        self.dates.add(row, text, moments);
        if self.date_gap.is_none() && self.dates.differing.iter().any(Option::is_some) {
            self.date_gap = text.chars().find(|c| !c.is_ascii_digit());
        }
    }

    pub fn is_numbers(&self) -> bool {
        self.values > 0 && self.numbers.count == self.values
    }

    pub fn is_dates(&self) -> bool {
        self.values > 0 && self.dates.count == self.values
    }
}
