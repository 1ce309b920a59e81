//! Periods by their names: 2026-01-31, 2026-W05, 2026-M01, 2026-Q1 and 2026.

use crate::cell::Cell;
use crate::functions::{apply, read};
use crate::{Api, Date, Expr, Field, Result, col};

/// Both days are part of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct DateRange {
    pub first: Date,
    pub last: Date,
}

impl DateRange {
    pub fn contains(self, day: Date) -> bool {
        self.first <= day && day <= self.last
    }

    pub fn count_days(self) -> i64 {
        self.last.duration_since(self.first).as_hours() / 24 + 1
    }

    /// From this one's first day to the other's last.
    #[must_use]
    pub fn through(self, other: Self) -> Self {
        Self { first: self.first, last: other.last }
    }

    /// The rows whose date in that column is one of these days.
    pub fn filter(self, column: &str) -> Expr {
        col(column).at_least(self.first).and(col(column).at_most(self.last))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Unit {
    Day,
    Week,
    Month,
    Quarter,
    Year,
}

const UNITS: [(Unit, &str); 5] = [
    (Unit::Day, "day"),
    (Unit::Week, "week"),
    (Unit::Month, "month"),
    (Unit::Quarter, "quarter"),
    (Unit::Year, "year"),
];

impl Unit {
    fn cell(self) -> Cell<'static> {
        Cell::Text(UNITS[self as usize].1)
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Period {
    pub name: String,
    pub unit: Unit,
    pub days: DateRange,
}

#[derive(Clone, Copy)]
pub struct Calendar<'a> {
    weeks: &'a str,
}

impl Api {
    /// With the tenant's weeks: by default Sunday to Saturday, with 1 January in week 1.
    pub fn calendar(&self) -> Calendar<'_> {
        Calendar { weeks: &self.context().weeks }
    }
}

impl Calendar<'_> {
    #[must_use]
    pub fn with_iso_weeks(self) -> Self {
        Self { weeks: "iso" }
    }

    fn ask(self, function: &str, arguments: &[Cell<'_>]) -> Result<Vec<Period>> {
        let period = |parts: &[_]| Period {
            name: read(&parts[0]),
            unit: UNITS
                .iter()
                .find(|(_, name)| Cell::Text(name) == Cell::of(&parts[1]))
                .expect("the host names a unit")
                .0,
            days: DateRange { first: read(&parts[2]), last: read(&parts[3]) },
        };
        Ok(apply(function, &[&[Cell::Text(self.weeks)], arguments].concat())?.chunks(4).map(period).collect())
    }

    pub fn period(self, name: &str) -> Result<Period> {
        Ok(self.ask("period", &[Cell::Text(name)])?.remove(0))
    }

    pub fn period_of(self, day: Date, unit: Unit) -> Result<Period> {
        Ok(self.ask("period-of", &[day.cell(), unit.cell()])?.remove(0))
    }

    /// Those that have one of the days, in order.
    pub fn periods(self, days: DateRange, unit: Unit) -> Result<Vec<Period>> {
        self.ask("periods", &[days.first.cell(), days.last.cell(), unit.cell()])
    }

    /// Moves the period's first day and keeps its unit, so 2015 less three months is 2014.
    pub fn add(self, name: &str, count: i64, unit: Unit) -> Result<Period> {
        Ok(self.ask("period-add", &[Cell::Text(name), count.cell(), unit.cell()])?.remove(0))
    }
}
