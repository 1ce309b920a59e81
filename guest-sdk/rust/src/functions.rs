//! Calculations that the host does, so that they are the same in every language.

use crate::cell::Cell;
use crate::host::functions;
use crate::host::types::ValueResult;
use crate::{Api, Date, DateTime, Decimal, Error, Field, Result};

pub(crate) fn apply(name: &str, arguments: &[Cell<'_>]) -> Result<Vec<ValueResult>> {
    functions::apply(name, &arguments.iter().map(|cell| cell.to_wire()).collect::<Vec<_>>()).map_err(Error::from_host)
}

pub(crate) fn read<T: Field>(value: &ValueResult) -> T {
    T::from_cell(Cell::of(value)).expect("the host's function gives what it promises")
}

fn single<T: Field>(name: &str, arguments: &[Cell<'_>]) -> Result<T> {
    Ok(read(&apply(name, arguments)?[0]))
}

impl Api {
    /// By a pattern such as `#,##0.00` or `0.0%`, in the tenant's locale. It rounds half away from zero.
    pub fn format_number(&self, number: Decimal, pattern: &str) -> Result<String> {
        self.format_number_in(&self.context().locale, number, pattern)
    }

    pub fn format_number_in(&self, locale: &str, number: Decimal, pattern: &str) -> Result<String> {
        single("format-number", &[number.cell(), Cell::Text(pattern), Cell::Text(locale)])
    }

    /// By a pattern such as `%d.%m.%Y`, or with an empty one in any spelling that has only one meaning.
    /// None if the text does not fit.
    pub fn parse_date(&self, text: &str, pattern: &str) -> Result<Option<Date>> {
        single("parse-date", &[Cell::Text(text), Cell::Text(pattern)])
    }

    /// Like [`Api::parse_date`]. A time with an offset comes out in UTC.
    pub fn parse_date_time(&self, text: &str, pattern: &str) -> Result<Option<DateTime>> {
        single("parse-date-time", &[Cell::Text(text), Cell::Text(pattern)])
    }

    /// What the clocks of one zone, such as `Europe/Berlin`, show when those of another show `moment`.
    pub fn in_zone(&self, moment: DateTime, from: &str, to: &str) -> Result<DateTime> {
        single("in-zone", &[moment.cell(), Cell::Text(from), Cell::Text(to)])
    }

    /// A quantity in another unit: 250 g are 0.25 kg. For a price per unit, convert the quantity and multiply.
    pub fn convert_unit(&self, quantity: Decimal, from: &str, to: &str) -> Result<Decimal> {
        single("convert-unit", &[quantity.cell(), Cell::Text(from), Cell::Text(to)])
    }

    /// Shares in proportion to the weights that add up to the amount exactly. The last cents go to the shares that
    /// rounding cost most, and among equals to the earlier.
    pub fn allocate(&self, amount: Decimal, weights: &[Decimal], places: u32) -> Result<Vec<Decimal>> {
        let arguments =
            [amount.cell(), Cell::Integer(places.into())].into_iter().chain(weights.iter().map(Field::cell));
        Ok(apply("allocate", &arguments.collect::<Vec<_>>())?.iter().map(read).collect())
    }
}
