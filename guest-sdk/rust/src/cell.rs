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

    #[inline(always)]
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
    /// The buffer that the next item's text can reuse.
    #[doc(hidden)]
    fn text_buffer(&mut self) -> Option<&mut String> {
        None
    }
}

/// [`Decimal`], `i64`, `String`, `bool`, [`Date`] or [`DateTime`]; for an element also a rich result, such as a [`Chart`](crate::Chart).
pub trait Scalar: Field {
    #[doc(hidden)]
    const KIND: &'static str;
    #[doc(hidden)]
    const FORMAT: Option<&'static str> = None;
}

macro_rules! scalar {
    ($type:ty, $kind:literal, $case:ident, $from_wire:expr, $to_wire:expr $(, $more:item)?) => {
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

            $($more)?
        }
    };
}

scalar!(bool, "boolean", Boolean, std::convert::identity, Clone::clone);
scalar!(i64, "integer", Integer, std::convert::identity, Clone::clone);
scalar!(
    String,
    "text",
    Text,
    String::from,
    String::as_str,
    #[inline]
    fn text_buffer(&mut self) -> Option<&mut String> {
        Some(self)
    }
);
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
