//! The Rust types that can cross the boundary.

use crate::host::types::{self as wire, ValueParam, ValueResult};
use crate::{Date, DateTime, Decimal};

const MICROS_PER_SECOND: u64 = 1_000_000;

/// A borrowed value. Decimals are equal only if their scales are too, which is all that caches need.
#[doc(hidden)]
#[derive(Clone, Copy, PartialEq)]
pub enum Cell<'a> {
    Missing,
    Boolean(bool),
    Integer(i64),
    Decimal(wire::Decimal),
    Text(&'a str),
    Date(wire::Date),
    DateTime(wire::DateTime),
}

impl<'a> Cell<'a> {
    #[inline]
    pub(crate) fn to_wire(self) -> ValueParam<'a> {
        match self {
            Cell::Missing => ValueParam::Missing,
            Cell::Boolean(flag) => ValueParam::Boolean(flag),
            Cell::Integer(number) => ValueParam::Integer(number),
            Cell::Decimal(number) => ValueParam::Decimal(number),
            Cell::Text(text) => ValueParam::Text(text),
            Cell::Date(date) => ValueParam::Date(date),
            Cell::DateTime(moment) => ValueParam::DateTime(moment),
        }
    }

    #[inline]
    pub(crate) fn of(value: &'a ValueResult) -> Self {
        match value {
            ValueResult::Missing => Cell::Missing,
            ValueResult::Boolean(flag) => Cell::Boolean(*flag),
            ValueResult::Integer(number) => Cell::Integer(*number),
            ValueResult::Decimal(number) => Cell::Decimal(*number),
            ValueResult::Text(text) | ValueResult::Document(text) => Cell::Text(text),
            ValueResult::Date(date) => Cell::Date(*date),
            ValueResult::DateTime(moment) => Cell::DateTime(*moment),
        }
    }

    pub(crate) fn to_owned(self) -> ValueResult {
        match self {
            Cell::Missing => ValueResult::Missing,
            Cell::Boolean(flag) => ValueResult::Boolean(flag),
            Cell::Integer(number) => ValueResult::Integer(number),
            Cell::Decimal(number) => ValueResult::Decimal(number),
            Cell::Text(text) => ValueResult::Text(text.to_owned()),
            Cell::Date(date) => ValueResult::Date(date),
            Cell::DateTime(moment) => ValueResult::DateTime(moment),
        }
    }

    /// Appends bytes that differ for different cells of one kind, also when several follow each other.
    #[inline]
    pub(crate) fn write_key(self, out: &mut Vec<u8>) {
        let day = |date: wire::Date| u32::from(date.year) << 16 | u32::from(date.month) << 8 | u32::from(date.day);
        match self {
            Cell::Missing => return out.push(0xFE),
            Cell::Text(text) => {
                out.extend_from_slice(text.as_bytes());
                return out.push(0xFF);
            }
            _ => out.push(0),
        }
        match self {
            Cell::Boolean(flag) => out.push(flag.into()),
            Cell::Integer(number) => out.extend(number.to_le_bytes()),
            Cell::Decimal(number) => {
                out.extend(number.low.to_le_bytes());
                out.extend((number.high << 8 | i64::from(number.scale)).to_le_bytes());
            }
            Cell::Date(date) => out.extend(day(date).to_le_bytes()),
            Cell::DateTime(moment) => {
                out.extend(day(moment.date).to_le_bytes());
                out.extend(moment.micros.to_le_bytes());
            }
            Cell::Missing | Cell::Text(_) => {}
        }
    }
}

/// A type that a column, an input or a shown element can have: a [`Scalar`], or an `Option` of one.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be a column, an input or the result of a shown element",
    note = "use Decimal, i64, String, bool, Date or DateTime, or an Option of one; money is a Decimal, never a float",
    note = "an element marked `#[element(hidden)]` can give any type"
)]
pub trait Field: Sized {
    type Scalar: Scalar;
    #[doc(hidden)]
    const OPTIONAL: bool;
    #[doc(hidden)]
    fn from_cell(cell: Cell<'_>) -> Option<Self>;
    #[doc(hidden)]
    fn cell(&self) -> Cell<'_>;
}

/// [`Decimal`], `i64`, `String`, `bool`, [`Date`] or [`DateTime`].
pub trait Scalar: Field {
    #[doc(hidden)]
    const KIND: &'static str;
}

macro_rules! scalar {
    ($type:ty, $kind:literal, $case:ident, $from_wire:expr, $to_wire:expr) => {
        impl Scalar for $type {
            const KIND: &'static str = $kind;
        }

        impl Field for $type {
            type Scalar = Self;
            const OPTIONAL: bool = false;

            #[inline]
            fn from_cell(cell: Cell<'_>) -> Option<Self> {
                if let Cell::$case(value) = cell { $from_wire(value).into() } else { None }
            }

            #[inline]
            fn cell(&self) -> Cell<'_> {
                Cell::$case($to_wire(self))
            }
        }
    };
}

scalar!(bool, "boolean", Boolean, std::convert::identity, Clone::clone);
scalar!(i64, "integer", Integer, std::convert::identity, Clone::clone);
scalar!(String, "text", Text, String::from, String::as_str);
scalar!(Decimal, "decimal", Decimal, Decimal::from_wire, |number: &Decimal| number.to_wire());
scalar!(Date, "date", Date, date_from_wire, date_to_wire);
scalar!(DateTime, "date-time", DateTime, moment_from_wire, moment_to_wire);

impl<T: Scalar> Field for Option<T> {
    type Scalar = T;
    const OPTIONAL: bool = true;

    #[inline]
    fn from_cell(cell: Cell<'_>) -> Option<Self> {
        if let Cell::Missing = cell { Some(None) } else { T::from_cell(cell).map(Some) }
    }

    #[inline]
    fn cell(&self) -> Cell<'_> {
        self.as_ref().map_or(Cell::Missing, T::cell)
    }
}

#[inline]
fn date_from_wire(date: wire::Date) -> Option<Date> {
    Date::new(date.year as i16, date.month as i8, date.day as i8).ok()
}

/// The host refuses a year before 1, which arrives as 0.
#[inline]
fn date_to_wire(date: &Date) -> wire::Date {
    wire::Date { year: date.year().max(0) as u16, month: date.month() as u8, day: date.day() as u8 }
}

fn moment_from_wire(moment: wire::DateTime) -> Option<DateTime> {
    let midnight = DateTime::from(date_from_wire(moment.date)?);
    midnight.checked_add(jiff::SignedDuration::from_micros(moment.micros as i64)).ok()
}

fn moment_to_wire(moment: &DateTime) -> wire::DateTime {
    let seconds = (moment.hour() as u64 * 60 + moment.minute() as u64) * 60 + moment.second() as u64;
    wire::DateTime {
        date: date_to_wire(&moment.date()),
        micros: seconds * MICROS_PER_SECOND + moment.subsec_nanosecond() as u64 / 1000,
    }
}
