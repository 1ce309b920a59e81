//! An immutable table in memory, indexed for reads by key, day and amount.

use std::cmp::Ordering;
use std::hint::black_box;
use std::ops::Range;

use anyhow::{Result, bail};
use pricewright_values::{Date, Decimal, Layout, Table};

use crate::KeyIndex;
use crate::bounds::{Bounds, Point, reordered};

/// Which rows are wanted.
#[derive(Clone, Copy)]
pub struct Probe<'a> {
    /// What [`pricewright_values::Cell::write_key`] gives for each key column.
    pub key: &'a [u8],
    /// Without a day, rows of every date match.
    pub day: Option<Date>,
    pub amount: Option<Decimal>,
}

pub struct Snapshot {
    /// The layout's `columns`, with the rows of a key together and sorted by first day and lower bound.
    rows: Table,
    index: KeyIndex,
    validity: Option<Bounds<Date>>,
    range: Option<Bounds<Decimal>>,
}

impl Snapshot {
    /// `table` has the columns of [`Layout::fields`].
    pub fn build(layout: &Layout, mut table: Table) -> Result<Self> {
        let mut others = table.columns.split_off(layout.columns.len()).into_iter();
        table.fields.truncate(layout.columns.len());
        let key: Vec<_> = others.by_ref().take(layout.key.len()).collect();
        let (index, mut order) = KeyIndex::build(&key.iter().collect::<Vec<_>>(), table.len());
        drop(key);

        let mut column_of = |name: &Option<String>| name.as_ref().and_then(|_| others.next());
        let (from, to) = (column_of(&layout.valid_from), column_of(&layout.valid_to));
        let (lower, upper) = (column_of(&layout.lower), column_of(&layout.upper));
        let mut validity = from.map(|from| Bounds::<Date>::new(&from, to.as_ref()));
        let mut range = lower.map(|lower| Bounds::<Decimal>::new(&lower, upper.as_ref()));
        if let Some((row, from, to)) = validity.as_ref().and_then(Bounds::first_empty) {
            bail!(
                "{}: its last day, {to}, is before its first, {from}; correct or remove the row",
                table.origin.place(&[row])
            );
        }
        if let Some((row, lower, upper)) = range.as_ref().and_then(Bounds::first_empty) {
            let place = table.origin.place(&[row]);
            bail!("{place}: no amount is at least {lower} and below {upper}; the upper bound is not part of a range");
        }

        if validity.is_some() || range.is_some() {
            // First by key, so that sorting a key's rows reads neighbours in memory.
            validity.iter_mut().for_each(|validity| validity.reorder(&order));
            range.iter_mut().for_each(|range| range.reorder(&order));
            let mut within_keys: Vec<u32> = (0..order.len() as u32).collect();
            let by_starts = |a: &u32, b: &u32| by_start(&validity, *a, *b).then_with(|| by_start(&range, *a, *b));
            index.groups().for_each(|group| within_keys[group].sort_by(by_starts));
            order = reordered(&order, &within_keys);
            if let Some(validity) = &mut validity {
                validity.reorder(&within_keys);
                validity.seal(index.groups());
            }
            if let Some(range) = &mut range {
                range.reorder(&within_keys);
                range.seal(index.groups().flat_map(|group| runs_of_one_first_day(&validity, group)));
            }
        }
        for column in &mut table.columns {
            *column = column.gather(order.iter().map(|&row| row as usize));
        }
        table.origin.row_numbers = reordered(&table.origin.row_numbers, &order);
        Ok(Self { rows: table, index, validity, range })
    }

    #[inline]
    pub fn rows(&self) -> &Table {
        &self.rows
    }

    /// Whether it is too large for the processor's cache, so that [`Snapshot::prefetch`] pays.
    pub fn is_large(&self) -> bool {
        self.rows.len() > 50_000
    }

    /// Makes the next searches for these keys faster.
    pub fn prefetch<'k>(&self, keys: impl Iterator<Item = &'k [u8]>) {
        let rows = self.index.prefetch(keys);
        if let Some(validity) = &self.validity {
            black_box(rows.iter().filter_map(|&row| validity.starts.get(row)).fold(0, |all, day| all ^ day.day()));
        }
    }

    /// Replaces `found` with the matching rows in the source's order: those of the key, then those of
    /// them that are valid on the day, then those of them that hold the amount.
    #[inline]
    pub fn find(&self, probe: Probe<'_>, found: &mut Vec<usize>) {
        found.clear();
        let Some(group) = self.index.find(probe.key) else { return };
        match (&self.validity, probe.day, self.range.as_ref().zip(probe.amount)) {
            (None, _, None) | (_, None, None) => found.extend(group),
            (None, _, Some((range, amount))) => range.search(group, amount, found),
            (Some(validity), Some(day), None) => validity.search(group, day, found),
            (Some(validity), Some(day), Some((range, amount))) if validity.has_ends() => {
                validity.search(group, day, found);
                range.filter(found, amount);
            }
            (Some(validity), Some(day), Some((range, amount))) => {
                range.search(validity.latest(group, day), amount, found)
            }
            (Some(_), None, Some((range, amount))) => {
                runs_of_one_first_day(&self.validity, group).for_each(|run| range.search(run, amount, found));
            }
        }
        if found.len() > 1 {
            found.sort_by_key(|&row| self.rows.origin.row_numbers[row]);
        }
    }
}

fn by_start<T: Point>(bounds: &Option<Bounds<T>>, left: u32, right: u32) -> Ordering {
    bounds.as_ref().map_or(Ordering::Equal, |bounds| bounds.starts[left as usize].order(bounds.starts[right as usize]))
}

fn runs_of_one_first_day(
    validity: &Option<Bounds<Date>>,
    mut group: Range<usize>,
) -> impl Iterator<Item = Range<usize>> {
    std::iter::from_fn(move || {
        let start = group.clone().next()?;
        group.start = validity.as_ref().map_or(group.end, |days| days.latest(group.clone(), days.starts[start]).end);
        Some(start..group.start)
    })
}

#[cfg(test)]
mod tests;
