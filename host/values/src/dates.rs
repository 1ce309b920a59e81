//! Dates and times in their plain, ISO 8601 spelling.

use jiff::civil::Time;

use crate::{Date, DateTime};

/// A day in the years 1 to 9999, which every guest language and database can hold.
#[inline]
pub fn from_parts(year: u32, month: u32, day: u32) -> Option<Date> {
    let year = i16::try_from(year).ok().filter(|&year| year >= 1)?;
    Date::new(year, month.try_into().ok()?, day.try_into().ok()?).ok()
}

/// The moment `micros` microseconds after the day's midnight.
pub fn at_micros(date: Date, micros: u64) -> Option<DateTime> {
    let seconds = micros / 1_000_000;
    let hour = (seconds / 3600).try_into().ok()?;
    let time = Time::new(hour, (seconds / 60 % 60) as i8, (seconds % 60) as i8, (micros % 1_000_000) as i32 * 1000);
    Some(date.to_datetime(time.ok()?))
}

pub fn micros_of_day(moment: DateTime) -> u64 {
    moment.time().duration_since(Time::midnight()).as_micros() as u64
}

/// Reads `2026-01-31`, optionally followed by a blank or `T` and a time of day.
#[inline]
pub fn parse(text: &str) -> Option<DateTime> {
    let (day, rest) = text.as_bytes().split_at_checked(10)?;
    if day[4] != b'-' || day[7] != b'-' {
        return None;
    }
    let date = from_parts(number(&day[..4])?, number(&day[5..7])?, number(&day[8..])?)?;
    match rest {
        [] => Some(date.to_datetime(Time::midnight())),
        [b' ' | b'T', ..] => at_micros(date, parse_time(&text[11..])?),
        _ => None,
    }
}

/// Reads `9:30`, `16:30:05` or `16:30:05.25` as microseconds since midnight. Finer digits are dropped.
pub fn parse_time(text: &str) -> Option<u64> {
    let (clock, fraction) = text.split_once('.').map_or((text, None), |(clock, fraction)| (clock, Some(fraction)));
    let mut parts = clock.split(':');
    let hour = parts.next().filter(|part| part.len() <= 2).and_then(|part| number(part.as_bytes()))?;
    let sixtieth = |part: &str| number(part.as_bytes()).filter(|&count| part.len() == 2 && count < 60);
    let minute = sixtieth(parts.next()?)?;
    let second = match parts.next() {
        Some(part) => sixtieth(part)?,
        None if fraction.is_none() => 0,
        None => return None,
    };
    let micros = match fraction {
        Some(digits) if digits.len() <= 9 => {
            u64::from(number(digits.as_bytes())?) * 1_000_000 / 10u64.pow(digits.len() as u32)
        }
        Some(_) => return None,
        None => 0,
    };
    (hour < 24 && parts.next().is_none()).then(|| u64::from((hour * 60 + minute) * 60 + second) * 1_000_000 + micros)
}

#[inline]
fn number(digits: &[u8]) -> Option<u32> {
    let add_digit = |sum: u32, byte: &u8| byte.is_ascii_digit().then(|| sum * 10 + u32::from(byte - b'0'));
    (1..=9).contains(&digits.len()).then(|| digits.iter().try_fold(0, add_digit))?
}

#[inline]
pub(crate) fn write_date(date: Date, out: &mut Vec<u8>) {
    let digit = |number: i16, unit: i16| b'0' + (number / unit % 10) as u8;
    let (year, month, day) = (date.year(), i16::from(date.month()), i16::from(date.day()));
    out.extend_from_slice(&[digit(year, 1000), digit(year, 100), digit(year, 10), digit(year, 1), b'-']);
    out.extend_from_slice(&[digit(month, 10), digit(month, 1), b'-', digit(day, 10), digit(day, 1)]);
}

pub(crate) fn write_date_time(moment: DateTime, out: &mut Vec<u8>) {
    write_date(moment.date(), out);
    out.push(b' ');
    out.extend_from_slice(moment.time().to_string().as_bytes());
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Cell;

    #[test]
    fn plain_spellings_are_read_and_written() {
        for (text, written) in [
            ("2024-02-29", "2024-02-29 00:00:00"),
            ("0001-01-01T09:30", "0001-01-01 09:30:00"),
            ("9999-12-31 23:59:59.9999999", "9999-12-31 23:59:59.999999"),
            ("2011-05-31 0:00:00.000", "2011-05-31 00:00:00"),
        ] {
            assert_eq!(Cell::DateTime(parse(text).unwrap()).to_string(), written);
        }
    }

    #[test]
    fn days_and_times_that_do_not_exist_are_refused() {
        for text in [
            "2025-02-29",
            "0000-01-01",
            "2025-13-01",
            "2025-01-01 24:00",
            "2025-01-01 10:60",
            "2025-01-01 10:99999999999",
            "2025-01-01 10",
            "2025-01-01é",
            "2025-01-0é",
        ] {
            assert_eq!(parse(text), None, "{text}");
        }
    }
}
