//! Reads dates by a pattern, and moves times between zones.

use anyhow::{Context, Result, ensure};
use jiff::fmt::strtime;
use jiff::tz::{Offset, TimeZone};

use crate::{Date, DateTime, dates, wording};

/// Spellings that nobody reads in two ways.
const USUAL_DAYS: [&str; 7] = ["%Y/%m/%d", "%d.%m.%Y", "%d %b %Y", "%d %B %Y", "%d-%b-%Y", "%b %d, %Y", "%B %d, %Y"];

pub fn time_zone(name: &str) -> Result<TimeZone> {
    let zone = TimeZone::get(name).ok().filter(|zone| !zone.is_unknown());
    zone.with_context(|| format!("there is no time zone {}; name it like Europe/Berlin or UTC", wording::quoted(name)))
}

/// The time as it is written, and its offset if it has one. None if the text does not fit. An empty pattern takes the
/// usual spellings.
fn read(text: &str, pattern: &str) -> Result<Option<(DateTime, Option<Offset>)>> {
    let text = text.trim();
    // A year of fewer digits is one of this century, not of the first.
    let by_pattern = |pattern: &str, text: &str| {
        let parts = strtime::parse(pattern, text).ok()?;
        Some((parts.to_datetime().ok().filter(|moment| moment.year() >= 1000)?, parts.offset()))
    };
    if pattern.is_empty() {
        let usual = USUAL_DAYS.iter().flat_map(|day| ["", " %H:%M", " %H:%M:%S"].map(|time| format!("{day}{time}")));
        let with_offset = || {
            let text = text.strip_suffix('Z').map_or_else(|| text.to_owned(), |rest| format!("{rest}+00:00"));
            ["%Y-%m-%dT%H:%M:%S%.f%:z", "%Y-%m-%dT%H:%M%:z"].into_iter().find_map(|pattern| by_pattern(pattern, &text))
        };
        return Ok(dates::parse(text)
            .map(|moment| (moment, None))
            .or_else(with_offset)
            .or_else(|| usual.into_iter().find_map(|pattern| by_pattern(&pattern, text))));
    }
    let sample = Date::constant(2026, 1, 31).to_zoned_datetime(TimeZone::UTC)?;
    let is_sound = pattern.len() <= 200
        && !pattern.contains("%Q")
        && strtime::format(pattern, &sample).is_ok_and(|text| by_pattern(pattern, &text).is_some());
    ensure!(is_sound, "{} is no pattern for a whole date; write it like %d.%m.%Y %H:%M", wording::quoted(pattern));
    Ok(by_pattern(pattern, text))
}

/// The day that is written, whatever the offset.
pub(super) fn parse_date(text: &str, pattern: &str) -> Result<Option<Date>> {
    Ok(read(text, pattern)?.map(|(moment, _)| moment.date()))
}

/// A time with an offset comes out in UTC.
pub(super) fn parse_date_time(text: &str, pattern: &str) -> Result<Option<DateTime>> {
    let in_utc = |(moment, offset): (DateTime, Option<Offset>)| {
        offset.map_or(Some(moment), |offset| Some(Offset::UTC.to_datetime(offset.to_timestamp(moment).ok()?)))
    };
    Ok(read(text, pattern)?.and_then(in_utc))
}

/// A time that a change of the clocks skips counts as after it, and one that it repeats as the first.
pub(super) fn in_zone(moment: DateTime, from: &str, to: &str) -> Result<DateTime> {
    let (instant, to) = (time_zone(from)?.to_timestamp(moment).ok(), time_zone(to)?);
    instant
        .map(|instant| to.to_datetime(instant))
        .filter(|moment| moment.year() >= 1)
        .context("the time is outside the years 1 to 9999")
}
