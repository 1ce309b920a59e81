//! Single values, owned and borrowed, and their kinds.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::{Date, DateTime, Decimal, dates, decimals};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Kind {
    Boolean,
    Integer,
    Decimal,
    Text,
    Date,
    DateTime,
}

impl Kind {
    pub const ALL: [Self; 6] = [Self::Boolean, Self::Integer, Self::Decimal, Self::Text, Self::Date, Self::DateTime];

    pub fn name(self) -> &'static str {
        ["boolean", "integer", "decimal", "text", "date", "date-time"][self as usize]
    }

    /// The kind as it stands in a sentence.
    pub fn described(self) -> &'static str {
        match self {
            Kind::Boolean => "true or false",
            Kind::Integer => "a whole number",
            Kind::Decimal => "a number",
            Kind::Text => "text",
            Kind::Date => "a date",
            Kind::DateTime => "a date and time",
        }
    }

    pub fn example(self) -> &'static str {
        match self {
            Kind::Boolean => "true",
            Kind::Integer => "1234",
            Kind::Decimal => "1234.56",
            Kind::Text => "A-1",
            Kind::Date => "2026-01-31",
            Kind::DateTime => "2026-01-31 16:30:00",
        }
    }

    /// Reads the plain spelling, the one that [`Cell::write`] gives. A date drops a time of day.
    #[inline]
    pub fn parse(self, text: &str) -> Option<Cell<'_>> {
        match self {
            Kind::Boolean => parse_boolean(text).map(Cell::Boolean),
            Kind::Integer => decimals::parse(text).and_then(decimals::whole).map(Cell::Integer),
            Kind::Decimal => decimals::parse(text).map(Cell::Decimal),
            Kind::Text => Some(Cell::Text(text)),
            Kind::Date => dates::parse(text).map(|moment| Cell::Date(moment.date())),
            Kind::DateTime => dates::parse(text).map(Cell::DateTime),
        }
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

fn parse_boolean(text: &str) -> Option<bool> {
    let is_one_of = |words: [&str; 4]| words.iter().any(|word| word.eq_ignore_ascii_case(text));
    if is_one_of(["true", "1", "yes", "y"]) {
        Some(true)
    } else {
        is_one_of(["false", "0", "no", "n"]).then_some(false)
    }
}

/// A value that borrows its text.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Cell<'a> {
    Missing,
    Boolean(bool),
    Integer(i64),
    Decimal(Decimal),
    Text(&'a str),
    Date(Date),
    DateTime(DateTime),
}

impl<'a> Cell<'a> {
    /// The value as another kind, where that is what reading its file as that kind would have given.
    /// A decimal or a date has lost its spelling, and so cannot become text.
    #[inline]
    pub fn as_kind<'b>(self, kind: Kind, buffer: &'b mut itoa::Buffer) -> Option<Cell<'b>>
    where
        'a: 'b,
    {
        match (self, kind) {
            _ if self.kind().is_none_or(|own| own == kind) => Some(self),
            (Cell::Integer(number), Kind::Decimal | Kind::Text | Kind::Boolean) => kind.parse(buffer.format(number)),
            (Cell::Decimal(number), Kind::Integer) => decimals::whole(number).map(Cell::Integer),
            (Cell::Date(day), Kind::DateTime) => Some(Cell::DateTime(day.into())),
            (Cell::DateTime(moment), Kind::Date) => Some(Cell::Date(moment.date())),
            // Its point might have grouped thousands.
            (Cell::Text(text), Kind::Integer | Kind::Decimal) if text.contains('.') => None,
            (Cell::Text(text), _) => kind.parse(text),
            _ => None,
        }
    }

    #[inline]
    pub fn kind(self) -> Option<Kind> {
        match self {
            Cell::Missing => None,
            Cell::Boolean(_) => Some(Kind::Boolean),
            Cell::Integer(_) => Some(Kind::Integer),
            Cell::Decimal(_) => Some(Kind::Decimal),
            Cell::Text(_) => Some(Kind::Text),
            Cell::Date(_) => Some(Kind::Date),
            Cell::DateTime(_) => Some(Kind::DateTime),
        }
    }

    #[inline]
    pub fn is_missing(self) -> bool {
        matches!(self, Cell::Missing)
    }

    pub fn to_value(self) -> Value {
        match self {
            Cell::Missing => Value::Missing,
            Cell::Boolean(flag) => Value::Boolean(flag),
            Cell::Integer(number) => Value::Integer(number),
            Cell::Decimal(number) => Value::Decimal(number),
            Cell::Text(text) => Value::Text(text.into()),
            Cell::Date(date) => Value::Date(date),
            Cell::DateTime(moment) => Value::DateTime(moment),
        }
    }

    /// Appends the plain spelling as UTF-8: ISO dates, no grouping or exponent, nothing when missing.
    #[inline]
    pub fn write(self, out: &mut Vec<u8>) {
        match self {
            Cell::Missing => {}
            Cell::Boolean(flag) => out.extend_from_slice(if flag { b"true" } else { b"false" }),
            Cell::Integer(number) => out.extend_from_slice(itoa::Buffer::new().format(number).as_bytes()),
            Cell::Decimal(number) => decimals::write(number, out),
            Cell::Text(text) => out.extend_from_slice(text.as_bytes()),
            Cell::Date(date) => dates::write_date(date, out),
            Cell::DateTime(moment) => dates::write_date_time(moment, out),
        }
    }

    /// Appends bytes that are equal for equal values of one kind, also when several cells follow each other.
    #[inline]
    pub fn write_key(self, out: &mut Vec<u8>) {
        // No byte of UTF-8 or of a plain spelling is 0xFE or 0xFF.
        match self {
            Cell::Missing => out.push(0xFE),
            Cell::Decimal(number) => decimals::write(number.normalize(), out),
            other => other.write(out),
        }
        out.push(0xFF);
    }
}

/// The bytes of [`Cell::write_key`] for several cells.
pub fn key_of<'a>(cells: impl IntoIterator<Item = Cell<'a>>) -> Vec<u8> {
    let mut bytes = Vec::new();
    cells.into_iter().for_each(|cell| cell.write_key(&mut bytes));
    bytes
}

impl fmt::Display for Cell<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut bytes = Vec::new();
        self.write(&mut bytes);
        f.pad(&String::from_utf8_lossy(&bytes))
    }
}

/// A value that owns its text.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub enum Value {
    #[default]
    Missing,
    Boolean(bool),
    Integer(i64),
    Decimal(Decimal),
    Text(Box<str>),
    Date(Date),
    DateTime(DateTime),
}

impl Value {
    #[inline]
    pub fn cell(&self) -> Cell<'_> {
        match self {
            Value::Missing => Cell::Missing,
            Value::Boolean(flag) => Cell::Boolean(*flag),
            Value::Integer(number) => Cell::Integer(*number),
            Value::Decimal(number) => Cell::Decimal(*number),
            Value::Text(text) => Cell::Text(text),
            Value::Date(date) => Cell::Date(*date),
            Value::DateTime(moment) => Cell::DateTime(*moment),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn key(cells: &[Cell]) -> Vec<u8> {
        key_of(cells.iter().copied())
    }

    #[test]
    fn keys_are_equal_only_for_equal_values() {
        let number = |text| Kind::Decimal.parse(text).unwrap();
        assert_eq!(key(&[number("1.50")]), key(&[number("1.5")]));
        assert_eq!(key(&[number("-0.0")]), key(&[number("0")]));
        assert_ne!(key(&[Cell::Text("ab"), Cell::Text("c")]), key(&[Cell::Text("a"), Cell::Text("bc")]));
        assert_ne!(key(&[Cell::Text("")]), key(&[Cell::Missing]));
    }

    #[test]
    fn a_whole_number_never_drops_a_fraction() {
        assert_eq!(Kind::Integer.parse("12.00"), Some(Cell::Integer(12)));
        assert_eq!(Kind::Integer.parse("12.5"), None);
        assert_eq!(Kind::Integer.parse("9223372036854775808"), None);
    }
}
