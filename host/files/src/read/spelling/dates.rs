//! Dates in figures or with a month's name, with or without a time, and as a spreadsheet's count of days.

use pricewright_values::{Date, DateTime, dates};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DateOrder {
    Dmy,
    Mdy,
    Ymd,
}

impl DateOrder {
    pub(crate) const ALL: [Self; 3] = [Self::Dmy, Self::Mdy, Self::Ymd];
}

/// English, German, French, Spanish, Italian and Dutch. Three letters or more of a name will do.
const MONTHS: [&str; 12] = [
    "january januar jänner janvier enero gennaio januari",
    "february februar février fevrier febrero febbraio februari",
    "march märz maerz mrz mars marzo maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio mei",
    "june juni juin junio giugno",
    "july juli juillet julio luglio",
    "august août aout agosto augustus",
    "september septembre septiembre settembre",
    "october oktober octobre octubre ottobre",
    "november novembre noviembre",
    "december dezember décembre decembre diciembre dicembre",
];
/// Two digits below this are a year of the 2000s, as in POSIX.
const PIVOT: u32 = 69;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::read) struct Moment {
    pub value: DateTime,
    pub has_short_year: bool,
    /// Its zone was dropped, and in another zone it might be another day.
    pub had_zone: bool,
}

/// `order` only matters where the text does not show its own.
pub(in crate::read) fn parse_date(text: &str, order: DateOrder) -> Option<Moment> {
    if let Some(value) = dates::parse(text) {
        return Some(Moment { value, has_short_year: false, had_zone: false });
    }
    if !(6..=50).contains(&text.len()) || !text.ends_with(|c: char| c.is_ascii_digit() || "MmZ日".contains(c)) {
        return None;
    }
    let (day, (micros, had_zone)) = match text.find(':') {
        Some(colon) => {
            let gap = text[..colon].rfind([' ', 'T'])?;
            (text[..gap].trim_end_matches([' ', ',']), parse_time(&text[gap + 1..])?)
        }
        None => (text, (0, false)),
    };
    let (year, month, day) = parts(day, order)?;
    let year_number = match (year.len(), figure(year, 4)?) {
        (4, full) => full,
        (2, short) => short + if short < PIVOT { 2000 } else { 1900 },
        _ => return None,
    };
    let value = dates::at_micros(dates::from_parts(year_number, month, day)?, micros)?;
    Some(Moment { value, has_short_year: year.len() == 2, had_zone })
}

fn figure(text: &str, most_digits: usize) -> Option<u32> {
    (text.len() <= most_digits && text.bytes().all(|byte| byte.is_ascii_digit())).then(|| text.parse().ok())?
}

/// The year as written, the month and the day.
fn parts(text: &str, order: DateOrder) -> Option<(&str, u32, u32)> {
    let mut words = text.split([' ', '-', '/', '.', ',', '年', '月', '日']).filter(|word| !word.is_empty());
    let ([Some(a), Some(b), Some(c)], None) = ([words.next(), words.next(), words.next()], words.next()) else {
        return None;
    };
    let day = |word: &str| {
        figure(["st", "nd", "rd", "th"].iter().find_map(|ending| word.strip_suffix(ending)).unwrap_or(word), 2)
    };
    match (month_named(a), month_named(b)) {
        (Some(month), _) => return Some((c, month, day(b)?)),
        (_, Some(month)) if a.len() == 4 && figure(a, 4).is_some() => return Some((a, month, day(c)?)),
        (_, Some(month)) => return Some((c, month, day(a)?)),
        _ => {}
    }
    let gaps: Vec<char> = text.chars().filter(|c| !c.is_ascii_digit()).collect();
    let gap = match gaps[..] {
        [gap @ ('-' | '/' | '.'), second] if gap == second => gap,
        ['.', ' ', '.', ' '] | ['年', '月', '日'] => '.',
        _ => return None,
    };
    let (year, month, day) = match order {
        _ if a.len() == 4 => (a, b, c),
        // 1.2.10 is a version.
        _ if gap == '.' && c.len() == 2 && a.len() + b.len() < 4 => return None,
        DateOrder::Dmy => (c, b, a),
        DateOrder::Mdy => (c, a, b),
        DateOrder::Ymd if b.len() == 2 && c.len() == 2 => (a, b, c),
        DateOrder::Ymd => return None,
    };
    Some((year, figure(month, 2)?, figure(day, 2)?))
}

fn month_named(word: &str) -> Option<u32> {
    if word.len() < 3 || word.starts_with(|c: char| c.is_ascii_digit()) {
        return None;
    }
    let word = word.to_lowercase();
    let mut fitting = (1..).zip(MONTHS).filter(|(_, names)| names.split(' ').any(|name| name.starts_with(&word)));
    fitting.next().filter(|_| fitting.next().is_none()).map(|(month, _)| month)
}

/// Microseconds since midnight, and whether a zone was dropped from a time that is not midnight.
fn parse_time(text: &str) -> Option<(u64, bool)> {
    const HALF_DAY: u64 = 12 * 3600 * 1_000_000;
    let (clock, rest) =
        text.split_at(text.find(|c: char| !c.is_ascii_digit() && c != ':' && c != '.').unwrap_or(text.len()));
    let micros = dates::parse_time(clock)?;
    let is_of_twelve = (HALF_DAY / 12..HALF_DAY / 12 * 13).contains(&micros);
    match rest.trim_start().to_ascii_lowercase().as_str() {
        "" => Some((micros, false)),
        "am" if is_of_twelve => Some((micros % HALF_DAY, false)),
        "pm" if is_of_twelve => Some((micros % HALF_DAY + HALF_DAY, false)),
        "z" => Some((micros, micros > 0)),
        zone => figure(&zone.strip_prefix(['+', '-'])?.replacen(':', "", 1), 4).map(|_| (micros, micros > 0)),
    }
}

/// For a column that is known to hold dates: 20260131, or a spreadsheet's 46053. The flag says that it was the latter.
pub(in crate::read) fn parse_counted_date(text: &str, from_1904: bool) -> Option<(DateTime, bool)> {
    if let Some(digits) = figure(text, 8).filter(|&digits| digits >= 19_000_101) {
        return Some((dates::from_parts(digits / 10_000, digits / 100 % 100, digits % 100)?.into(), false));
    }
    // From 1954 to 2173, and the usual "for ever". A year or a month such as 202601 is none.
    let is_count = text.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.' || byte == b',');
    let days = text
        .replace(',', ".")
        .parse::<f64>()
        .ok()
        .filter(|&days| is_count && (20_000.0..100_000.0).contains(&days) || days == 2_958_465.0)?;
    Some((from_day_count(days, from_1904)?, true))
}

/// Spreadsheets count from 1900 and take it for a leap year, or else from 1904.
pub(in crate::read) fn from_day_count(days: f64, from_1904: bool) -> Option<DateTime> {
    let day_zero = match days {
        _ if from_1904 => Date::constant(1904, 1, 1),
        1.0..60.0 => Date::constant(1899, 12, 31),
        61.0.. => Date::constant(1899, 12, 30),
        _ => return None,
    };
    let millis = (0.0..3_000_000.0).contains(&days).then(|| (days * 86_400_000.0).round() as u64)?;
    DateTime::from(day_zero).checked_add(std::time::Duration::from_millis(millis)).ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_spelling_has_its_day_under_each_order() {
        let read = |text| {
            DateOrder::ALL
                .map(|order| parse_date(text, order).map(|moment| moment.value.date().to_string()).unwrap_or_default())
        };
        for text in [
            "2025/3/4",
            "2025.03.04",
            "4 Mar 2025",
            "04-MAR-25",
            "March 4th, 2025",
            "4. März 2025",
            "2025年3月4日",
            "2025-Mar-04",
        ] {
            assert_eq!(read(text), ["2025-03-04"; 3], "{text}");
        }
        assert_eq!(read("03/04/2025"), ["2025-04-03", "2025-03-04", ""]);
        assert_eq!(read("6/24/15"), ["", "2015-06-24", ""]);
        assert_eq!(read("25-03-04"), ["2004-03-25", "", "2025-03-04"]);
        assert_eq!(read("31.12.99 23:59"), ["1999-12-31", "", ""]);
        for text in [
            "1960M01",
            "2018-01",
            "1.2.10",
            "31/02/2025",
            "3/4-2025",
            "4 jui 2025",
            "1/2/345",
            "12:30:45",
            "1 2 2025",
            "4/5/2025 13:00 PM",
        ] {
            assert_eq!(read(text), [""; 3], "{text}");
        }
    }

    #[test]
    fn times_and_day_counts() {
        let time =
            |text| parse_date(text, DateOrder::Mdy).map(|moment| (moment.value.time().to_string(), moment.had_zone));
        assert_eq!(time("1/2/2025 12:05 AM"), Some(("00:05:00".into(), false)));
        assert_eq!(time("1/2/2025, 4:30:15 pm"), Some(("16:30:15".into(), false)));
        assert_eq!(time("2025-01-02T23:00:00.000+01:00"), Some(("23:00:00".into(), true)));
        assert_eq!(parse_counted_date("45658.75", false).unwrap().0.to_string(), "2025-01-01T18:00:00");
        assert_eq!(parse_counted_date("44196", true).unwrap().0.date().to_string(), "2025-01-01");
        assert_eq!(parse_counted_date("2958465", false).unwrap().0.date().to_string(), "9999-12-31");
        assert_eq!(["2025", "202501", "20251301"].map(|text| parse_counted_date(text, false)), [None; 3]);
    }
}
