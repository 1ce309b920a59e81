//! What an element can ask of the host.

use std::cell::{OnceCell, RefCell};
use std::fmt::Display;
use std::ops::Range;

use crate::cell::Cell;
use crate::host::tables::Expect;
use crate::host::{alerts, batch, log};
use crate::reads::{Read, Reads};
use crate::rows::Rows;
use crate::{Context, Date, Field, Key, Result, Row};

/// Far below what one call may carry, so that no message can fail an item by its size.
const MOST_BYTES_PER_CALL: usize = 64 << 10;

/// An element gets it by taking the parameter `api: &Api`.
pub struct Api {
    pub(crate) items: Rows,
    pub(crate) item: usize,
    pub(crate) reads: RefCell<Vec<Reads>>,
    pub(crate) elements: &'static [&'static str],
    pub(crate) context: OnceCell<Context>,
    target_date: Date,
    #[cfg(not(target_family = "wasm"))]
    pub(crate) given_rows: Vec<crate::testing::GivenRow>,
}

/// Reads rows as of some day.
#[derive(Clone, Copy)]
pub struct Dated<'a> {
    api: &'a Api,
    pub(crate) day: Option<Date>,
}

impl Api {
    pub(crate) fn for_batch(reads: Vec<Reads>, elements: &'static [&'static str]) -> Self {
        let target_date = Date::from_cell(Cell::Date(batch::target_date())).expect("the host sends real dates");
        Self::new(Rows::new(batch::items()), reads, elements, target_date)
    }

    pub(crate) fn new(items: Rows, reads: Vec<Reads>, elements: &'static [&'static str], target_date: Date) -> Self {
        Self {
            #[cfg(not(target_family = "wasm"))]
            given_rows: Vec::new(),
            items,
            item: 0,
            reads: RefCell::new(reads),
            elements,
            context: OnceCell::new(),
            target_date,
        }
    }

    /// The day that the run prices for.
    pub fn target_date(&self) -> Date {
        self.target_date
    }

    /// The one row of the key that is valid on the target date. None or several are an error.
    #[inline(always)]
    pub fn require<R: Row>(&self, key: impl Key<R::Key>) -> Result<R> {
        self.on(self.target_date).require(key)
    }

    /// Like [`Api::require`], but no row is `None`.
    #[inline(always)]
    pub fn lookup<R: Row>(&self, key: impl Key<R::Key>) -> Result<Option<R>> {
        self.on(self.target_date).lookup(key)
    }

    /// All rows of the key that are valid on the target date, in the table's order.
    pub fn rows<R: Row>(&self, key: impl Key<R::Key>) -> Result<Vec<R>> {
        self.on(self.target_date).rows(key)
    }

    /// Reads the rows that are valid on another day: `api.on(order_date).require::<Price>(sku)`.
    #[inline]
    pub fn on(&self, day: Date) -> Dated<'_> {
        Dated { api: self, day: Some(day) }
    }

    /// Reads rows whatever their validity, such as a product's whole cost history.
    pub fn on_any_day(&self) -> Dated<'_> {
        Dated { api: self, day: None }
    }

    /// A remark with no colour.
    pub fn note(&self, message: impl Display) {
        raise(alerts::Level::Note, &message);
    }

    /// A technical problem, such as a fallback for missing data.
    pub fn warning(&self, message: impl Display) {
        raise(alerts::Level::Warning, &message);
    }

    pub fn yellow_alert(&self, message: impl Display) {
        raise(alerts::Level::Yellow, &message);
    }

    pub fn red_alert(&self, message: impl Display) {
        raise(alerts::Level::Red, &message);
    }

    /// The price must not be used as it is.
    pub fn critical_alert(&self, message: impl Display) {
        raise(alerts::Level::Critical, &message);
    }

    /// A step of the calculation, which `explain` shows and a run ignores.
    pub fn trace(&self, message: impl Display) {
        write_log(log::Level::Trace, sendable(&message.to_string()));
    }

    /// A line for the logic's author. `println!` has nowhere to write.
    pub fn log(&self, message: impl Display) {
        let message = message.to_string();
        let mut rest = message.as_str();
        loop {
            let piece;
            (piece, rest) = rest.split_at(rest.floor_char_boundary(MOST_BYTES_PER_CALL));
            write_log(log::Level::Info, piece);
            if rest.is_empty() {
                return;
            }
        }
    }
}

fn raise(level: alerts::Level, message: &dyn Display) {
    #[cfg(not(target_family = "wasm"))]
    crate::testing::raise(level, message.to_string());
    #[cfg(target_family = "wasm")]
    alerts::raise(level, sendable(&message.to_string()));
}

fn write_log(level: log::Level, message: &str) {
    if cfg!(target_family = "wasm") { log::write(level, message) } else { eprintln!("{message}") }
}

pub(crate) fn sendable(message: &str) -> &str {
    &message[..message.floor_char_boundary(MOST_BYTES_PER_CALL)]
}

impl Dated<'_> {
    /// See [`Api::require`].
    #[inline(always)]
    pub fn require<R: Row>(self, key: impl Key<R::Key>) -> Result<R> {
        self.read::<R, _>(key, Expect::One, |rows, found| R::read(rows.row(found.start)))
    }

    /// See [`Api::lookup`].
    #[inline(always)]
    pub fn lookup<R: Row>(self, key: impl Key<R::Key>) -> Result<Option<R>> {
        self.read::<R, _>(key, Expect::AtMostOne, |rows, mut found| found.next().map(|row| R::read(rows.row(row))))
    }

    /// See [`Api::rows`].
    pub fn rows<R: Row>(self, key: impl Key<R::Key>) -> Result<Vec<R>> {
        self.read::<R, _>(key, Expect::Any, |rows, found| found.map(|row| R::read(rows.row(row))).collect())
    }

    #[inline(always)]
    fn read<R: Row, T>(
        self,
        key: impl Key<R::Key>,
        expect: Expect,
        take: impl FnOnce(&Rows, Range<usize>) -> T,
    ) -> Result<T> {
        #[cfg(not(target_family = "wasm"))]
        if R::table().handle().is_err() {
            return self.api.read_given::<R>(key, expect).map(|rows| take(&rows, 0..rows.len()));
        }
        let table = R::table().handle()?;
        key.with_cells(
            self.day.cell(),
            #[inline(always)]
            |cells| {
                let probe = if R::IS_DATED { cells } else { &cells[..cells.len() - 1] };
                let read = Read { table, probe, expect, items: &self.api.items, item: self.api.item };
                self.api.reads.borrow_mut()[table as usize].read(&read, take)
            },
        )
    }
}
