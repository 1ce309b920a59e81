//! Picks the rows whose interval holds a point. Validity and ranges both work this way.

use std::cmp::Ordering;
use std::ops::Range;

use pricewright_values::{Cell, Column, Date, Decimal, decimals};

/// A day or an amount.
pub(crate) trait Point: Copy {
    /// What an empty start means.
    const LEAST: Self;
    /// Whether an interval holds its own end: a last day does, an upper bound does not.
    const END_IS_INSIDE: bool;

    fn of(cell: Cell<'_>) -> Option<Self>;
    fn order(self, other: Self) -> Ordering;

    #[inline]
    fn is_within(self, end: Option<Self>) -> bool {
        end.is_none_or(|end| self.order(end).is_lt() || Self::END_IS_INSIDE && self.order(end).is_eq())
    }
}

impl Point for Date {
    const LEAST: Self = Date::MIN;
    const END_IS_INSIDE: bool = true;

    fn of(cell: Cell<'_>) -> Option<Self> {
        if let Cell::Date(date) = cell { Some(date) } else { None }
    }

    #[inline]
    fn order(self, other: Self) -> Ordering {
        self.cmp(&other)
    }
}

impl Point for Decimal {
    const LEAST: Self = Decimal::MIN;
    const END_IS_INSIDE: bool = false;

    fn of(cell: Cell<'_>) -> Option<Self> {
        if let Cell::Decimal(number) = cell { Some(number) } else { None }
    }

    #[inline]
    fn order(self, other: Self) -> Ordering {
        decimals::compare(self, other)
    }
}

/// Each row's interval. Without ends, an interval lasts until the next one starts.
pub(crate) struct Bounds<T> {
    pub starts: Vec<T>,
    ends: Option<Ends<T>>,
}

struct Ends<T> {
    /// `None` is an open end.
    own: Vec<Option<T>>,
    /// The furthest end of a row and all before it in its run, which tells a search when to stop.
    furthest: Vec<Option<T>>,
}

impl<T: Point> Bounds<T> {
    pub fn new(starts: &Column, ends: Option<&Column>) -> Self {
        Self {
            starts: starts.iter().map(|cell| T::of(cell).unwrap_or(T::LEAST)).collect(),
            ends: ends.map(|ends| Ends { own: ends.iter().map(T::of).collect(), furthest: Vec::new() }),
        }
    }

    pub fn has_ends(&self) -> bool {
        self.ends.is_some()
    }

    /// The first row whose interval holds nothing, with its start and end.
    pub fn first_empty(&self) -> Option<(usize, T, T)> {
        let mut intervals = self.starts.iter().zip(&self.ends.as_ref()?.own).enumerate();
        intervals.find_map(|(row, (&start, &end))| Some((row, start, end.filter(|_| !start.is_within(end))?)))
    }

    pub fn reorder(&mut self, order: &[u32]) {
        self.starts = reordered(&self.starts, order);
        if let Some(ends) = &mut self.ends {
            ends.own = reordered(&ends.own, order);
        }
    }

    /// Makes the bounds ready for searches. Each of the `runs` must be sorted by start.
    pub fn seal(&mut self, runs: impl Iterator<Item = Range<usize>>) {
        let Some(Ends { own, furthest }) = &mut self.ends else { return };
        furthest.clone_from(own);
        for row in runs.flat_map(|run| run.skip(1)) {
            let both = furthest[row - 1].zip(own[row]);
            furthest[row] = both.map(|(before, end)| if before.order(end).is_gt() { before } else { end });
        }
    }

    /// Of a sorted run, the rows that share the last start at or before the point.
    #[inline]
    pub fn latest(&self, run: Range<usize>, point: T) -> Range<usize> {
        let started = &self.starts[self.started(run.clone(), point)];
        let first = started.last().map_or(0, |&last| started.partition_point(|start| start.order(last).is_lt()));
        run.start + first..run.start + started.len()
    }

    #[inline]
    fn started(&self, run: Range<usize>, point: T) -> Range<usize> {
        run.start..run.start + self.starts[run].partition_point(|start| start.order(point).is_le())
    }

    /// Appends the rows of a sorted run that hold the point.
    #[inline]
    pub fn search(&self, run: Range<usize>, point: T, found: &mut Vec<usize>) {
        let Some(ends) = &self.ends else { return found.extend(self.latest(run, point)) };
        let reaching = self.started(run, point).rev().take_while(|&row| point.is_within(ends.furthest[row]));
        found.extend(reaching.filter(|&row| point.is_within(ends.own[row])));
    }

    /// Keeps those of the rows, in any order, that hold the point.
    pub fn filter(&self, rows: &mut Vec<usize>, point: T) {
        rows.retain(|&row| self.starts[row].order(point).is_le());
        if let Some(ends) = &self.ends {
            rows.retain(|&row| point.is_within(ends.own[row]));
        } else if let Some(last) = rows.iter().map(|&row| self.starts[row]).max_by(|left, right| left.order(*right)) {
            rows.retain(|&row| self.starts[row].order(last).is_eq());
        }
    }
}

pub(crate) fn reordered<T: Copy>(rows: &[T], order: &[u32]) -> Vec<T> {
    order.iter().map(|&row| rows[row as usize]).collect()
}
