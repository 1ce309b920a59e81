//! Reads dates by a pattern, and moves times between zones.

use anyhow::{Context, Result, ensure};
use jiff::fmt::strtime;
use jiff::tz::TimeZone;

use crate::{DateTime, dates, wording};

/// Spellings that nobody reads in two ways.
const USUAL_DAYS: [&str; 7] = ["%Y/%m/%d", "%d.%m.%Y", "%d %b %Y", "%d %B %Y", "%d-%b-%Y", "%b %d, %Y", "%B %d, %Y"];

pub fn time_zone(name: &str) -> Result<TimeZone> {
    let zone = TimeZone::get(name).ok().filter(|zone| !zone.is_unknown());
    zone.with_context(|| format!("there is no time zone {}; name it like Europe/Berlin or UTC", wording::quoted(name)))
}

/// None if the text does not fit. An empty pattern takes the usual spellings. A time with an offset comes out in UTC.
pub(super) fn parse(text: &str, pattern: &str) -> Result<Option<DateTime>> {
    let text = text.trim();
    let by_pattern = |pattern: &str| {
        let parts = strtime::parse(pattern, text).ok()?;
        if parts.offset().is_some() {
            return Some(TimeZone::UTC.to_datetime(parts.to_timestamp().ok()?));
        }
        parts.to_datetime().ok()
    };
    if pattern.is_empty() {
        let with_times =
            USUAL_DAYS.iter().flat_map(|day| ["", " %H:%M", " %H:%M:%S"].map(|time| format!("{day}{time}")));
        let usual = || with_times.filter_map(|pattern| by_pattern(&pattern)).find(|moment| moment.year() >= 1000);
        let with_offset = || Some(TimeZone::UTC.to_datetime(text.parse().ok()?));
        return Ok(dates::parse(text).or_else(with_offset).or_else(usual).filter(|moment| moment.year() >= 1));
    }
    ensure!(
        pattern.contains('%'),
        "{} is no pattern for a date; write it like %d.%m.%Y %H:%M",
        wording::quoted(pattern)
    );
    Ok(by_pattern(pattern).filter(|moment| moment.year() >= 1))
}

/// A time that a change of the clocks skips counts as after it, and one that it repeats as the first.
pub(super) fn in_zone(moment: DateTime, from: &str, to: &str) -> Result<DateTime> {
    let (instant, to) = (time_zone(from)?.to_timestamp(moment).ok(), time_zone(to)?);
    instant
        .map(|instant| to.to_datetime(instant))
        .filter(|moment| moment.year() >= 1)
        .context("the time is outside the years 1 to 9999")
}
