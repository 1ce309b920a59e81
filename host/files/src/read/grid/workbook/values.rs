//! A spreadsheet's binary numbers and day counts, as the decimals and dates that its user sees.

use calamine::{CellErrorType, Data};
use pricewright_values::{Cell, Decimal, dates};

use crate::read::grid::Mark;
use crate::read::spelling;

/// From here on, a float no longer holds every whole number.
const FIRST_INEXACT: f64 = (1u64 << 53) as f64;

pub(super) fn spell(value: &Data, from_1904: bool) -> (String, Mark) {
    match value {
        Data::Empty => (String::new(), Mark::Typed),
        Data::Int(number) => (number.to_string(), Mark::Number),
        Data::Float(number) => spell_number(*number),
        Data::String(text) | Data::DurationIso(text) => (text.clone(), Mark::Typed),
        Data::Bool(flag) => (flag.to_string(), Mark::Typed),
        Data::DateTimeIso(text) => (text.clone(), if dates::parse(text).is_some() { Mark::Date } else { Mark::Typed }),
        Data::DateTime(days) if days.is_duration() || (0.0..1.0).contains(&days.as_f64()) => {
            let seconds = (days.as_f64().abs() * 86_400.0).round() as u64;
            let sign = if days.as_f64() < 0.0 { "-" } else { "" };
            (format!("{sign}{:02}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60), Mark::Typed)
        }
        Data::DateTime(days) => match spelling::from_day_count(days.as_f64(), from_1904) {
            Some(moment) if dates::micros_of_day(moment) == 0 => (moment.date().to_string(), Mark::Date),
            Some(moment) => (Cell::DateTime(moment).to_string(), Mark::Date),
            None => (format!("{} in a date's format, which is no date", days.as_f64()), Mark::Broken),
        },
        Data::Error(CellErrorType::NA) => ("#N/A".to_owned(), Mark::Typed),
        Data::Error(error) => (format!("the error {error}; correct its formula"), Mark::Broken),
    }
}

/// A spreadsheet shows and accepts 15 digits. Those beyond are the noise of binary arithmetic.
fn spell_number(number: f64) -> (String, Mark) {
    if number.abs() >= FIRST_INEXACT || number.is_nan() {
        let why = format!("{number:e}, too long for a spreadsheet's number, so digits may be lost; enter it as text");
        return (why, Mark::Broken);
    }
    if number.fract() == 0.0 {
        return ((number as i64).to_string(), Mark::Number);
    }
    let whole_digits = number.abs().log10().floor() as i32 + 1;
    let places = (15 - whole_digits).clamp(0, Decimal::MAX_SCALE as i32) as usize;
    let text = format!("{number:.places$}");
    (if places == 0 { &text } else { text.trim_end_matches('0').trim_end_matches('.') }.to_owned(), Mark::Number)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_what_the_spreadsheet_shows() {
        for (number, shown) in [
            (10.39, "10.39"),
            (0.1 + 0.2, "0.3"),
            (1.1 * 1.1, "1.21"),
            (-1234567.891, "-1234567.891"),
            (0.000012345678901234, "0.000012345678901234"),
            (99.99999999999999, "100"),
            (8991611000001104.0, "8991611000001104"),
            (1e-40, "0"),
        ] {
            assert_eq!(spell_number(number), (shown.to_owned(), Mark::Number));
        }
        assert_eq!(spell_number(39724011000001106.0).1, Mark::Broken);
    }
}
