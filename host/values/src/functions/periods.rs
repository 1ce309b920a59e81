//! Days, weeks, months, quarters and years, by their names: 2026-01-31, 2026-W05, 2026-M01, 2026-Q1 and 2026.

use anyhow::{Context, Result, bail, ensure};
use jiff::Span;

use crate::{Date, dates, wording};

const MOST_PERIODS: usize = 10_000;
const OUT_OF_RANGE: &str = "the period is outside the years 1 to 9999";

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Unit {
    Day,
    Week,
    Month,
    Quarter,
    Year,
}

impl Unit {
    pub fn name(self) -> &'static str {
        ["day", "week", "month", "quarter", "year"][self as usize]
    }

    pub fn named(name: &str) -> Result<Self> {
        let found = [Self::Day, Self::Week, Self::Month, Self::Quarter, Self::Year]
            .into_iter()
            .find(|unit| unit.name().eq_ignore_ascii_case(name));
        found.with_context(|| {
            format!("{} is no unit of time; use day, week, month, quarter or year", wording::quoted(name))
        })
    }

    fn moved(self, day: Date, count: i64) -> Result<Date> {
        let span = match self {
            Self::Day => Span::new().try_days(count),
            Self::Week => Span::new().try_weeks(count),
            Self::Month => Span::new().try_months(count),
            Self::Quarter => Span::new().try_months(count.saturating_mul(3)),
            Self::Year => Span::new().try_years(count),
        };
        span.and_then(|span| day.checked_add(span)).ok().filter(|day| day.year() >= 1).context(OUT_OF_RANGE)
    }
}

pub(super) struct Period {
    pub name: String,
    pub unit: Unit,
    pub start: Date,
    pub end: Date,
}

/// How weeks are counted.
#[derive(Clone, Copy)]
pub(super) enum Calendar {
    /// Sunday to Saturday. A week belongs to the year of its Saturday, so week 1 holds 1 January.
    Sunday,
    /// Monday to Sunday. A week belongs to the year of its Thursday.
    Iso,
}

impl Calendar {
    pub fn named(name: &str) -> Result<Self> {
        match name {
            "sunday" => Ok(Self::Sunday),
            "iso" => Ok(Self::Iso),
            _ => bail!("weeks are `sunday` or `iso`, not {}", wording::quoted(name)),
        }
    }

    pub fn period_of(self, day: Date, unit: Unit) -> Result<Period> {
        let (year, month) = (day.year(), day.month());
        let (name, start, end) = match unit {
            Unit::Day => (day.to_string(), day, day),
            Unit::Week => {
                let (since_start, to_deciding_day) = match self {
                    Self::Sunday => (day.weekday().to_sunday_zero_offset(), 6),
                    Self::Iso => (day.weekday().to_monday_zero_offset(), 3),
                };
                let start = Unit::Day.moved(day, -i64::from(since_start))?;
                let deciding = Unit::Day.moved(start, to_deciding_day)?;
                (
                    format!("{:04}-W{:02}", deciding.year(), (deciding.day_of_year() + 6) / 7),
                    start,
                    Unit::Day.moved(start, 6)?,
                )
            }
            Unit::Month => (format!("{year:04}-M{month:02}"), day.first_of_month(), day.last_of_month()),
            Unit::Quarter => {
                let quarter = (month + 2) / 3;
                (
                    format!("{year:04}-Q{quarter}"),
                    Date::new(year, quarter * 3 - 2, 1)?,
                    Date::new(year, quarter * 3, 1)?.last_of_month(),
                )
            }
            Unit::Year => (format!("{year:04}"), day.first_of_year(), day.last_of_year()),
        };
        Ok(Period { name, unit, start, end })
    }

    pub fn parse(self, name: &str) -> Result<Period> {
        let read = || {
            if let Some(day) = dates::parse(name).filter(|_| name.len() == 10) {
                return self.period_of(day.date(), Unit::Day).ok();
            }
            let number =
                |digits: &str| digits.bytes().all(|byte| byte.is_ascii_digit()).then(|| digits.parse::<u32>().ok())?;
            let (year, rest) = name.split_at_checked(4)?;
            let (unit, nth) = match rest.split_at_checked(2) {
                None if rest.is_empty() => (Unit::Year, 1),
                Some(("-Q", nth)) => (Unit::Quarter, number(nth)?),
                Some(("-M", nth)) => (Unit::Month, number(nth)?),
                Some(("-W", nth)) => (Unit::Week, number(nth)?),
                _ => return None,
            };
            let in_first = dates::from_parts(number(year)?, 1, if let Self::Iso = self { 4 } else { 1 })?;
            let period = self.period_of(unit.moved(in_first, i64::from(nth) - 1).ok()?, unit).ok()?;
            period.name.starts_with(year).then_some(period)
        };
        read().with_context(|| {
            format!("there is no period {}; name one like 2026, 2026-Q1, 2026-M01 or 2026-W05", wording::quoted(name))
        })
    }

    /// Those that have a day from `first` to `last`.
    pub fn periods(self, first: Date, last: Date, unit: Unit) -> Result<Vec<Period>> {
        ensure!(first <= last, "the periods end on {last}, before they start on {first}");
        let mut periods = vec![self.period_of(first, unit)?];
        while let Some(end) = periods.last().map(|period| period.end).filter(|&end| end < last) {
            ensure!(periods.len() < MOST_PERIODS, "that is more than {MOST_PERIODS} periods");
            periods.push(self.period_of(end.tomorrow()?, unit)?);
        }
        Ok(periods)
    }

    /// Moves the period's first day, and keeps its unit.
    pub fn add(self, name: &str, count: i64, unit: Unit) -> Result<Period> {
        let period = self.parse(name)?;
        self.period_of(unit.moved(period.start, count)?, period.unit)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_week_is_found_by_its_name_and_iso_weeks_are_the_librarys() {
        for day in Date::constant(1999, 12, 1).series(Span::new().days(1)).take(11_000) {
            let iso = day.iso_week_date();
            assert_eq!(
                Calendar::Iso.period_of(day, Unit::Week).unwrap().name,
                format!("{}-W{:02}", iso.year(), iso.week())
            );
            for calendar in [Calendar::Sunday, Calendar::Iso] {
                let week = calendar.parse(&calendar.period_of(day, Unit::Week).unwrap().name).unwrap();
                assert!(week.start <= day && day <= week.end);
            }
        }
        for name in ["2020-W53", "2026-W00", "2026-M13", "2026-Q5", "0000", "26", "2026-", "2026-M+1", "202é"] {
            assert!(Calendar::Sunday.parse(name).is_err(), "{name}");
        }
    }
}
