//! What one typed cell can mean. Where it can mean two things, its column decides.

mod dates;
mod numbers;

pub use self::dates::DateOrder;
pub(super) use self::dates::{from_day_count, parse_counted_date, parse_date};
pub use self::numbers::DecimalMark;
pub(super) use self::numbers::{is_code, parse_number, reads_two_ways};

/// In a column of numbers, dates or booleans, these mean that there is no value. In a column of text they are text.
const MARKERS: &[&str] = &[
    "n/a",
    "#n/a",
    "na",
    "n.a.",
    "n.a",
    "null",
    "\\n",
    "nil",
    "none",
    "nan",
    "-",
    "--",
    "---",
    "–",
    "—",
    ".",
    "..",
    "...",
    "…",
    "?",
    "tbd",
    "tba",
    "unknown",
    "missing",
    "k.a.",
    "#nv",
    "unbekannt",
    "n/d",
    "n.d.",
    "inconnu",
    "desconocido",
    "onbekend",
    "n.v.t.",
    "ukjent",
    "ukendt",
    "okänd",
    "0000-00-00",
    "0000-00-00 00:00:00",
    "00.00.0000",
];

pub(super) fn is_marker(text: &str) -> bool {
    let cannot_be = text.len() > 19 || text.as_bytes().first().is_some_and(|byte| matches!(byte, b'1'..=b'9'));
    !cannot_be && MARKERS.iter().any(|marker| marker.eq_ignore_ascii_case(text))
}

/// Whether it is a number, a date or a marker in some spelling, and so not a column's name.
pub(super) fn is_value(text: &str) -> bool {
    DecimalMark::ALL.into_iter().any(|mark| parse_number(text, mark).is_some())
        || DateOrder::ALL.into_iter().any(|order| parse_date(text, order).is_some())
        || is_marker(text)
}
