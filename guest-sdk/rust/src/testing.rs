//! An [`Api`] for `cargo test`, where there is no host. It has keyed reads and alerts; `pricewright test` has all else.

use std::cell::RefCell;

use crate::cell::Cell;
use crate::declarations::Table;
use crate::host::alerts::Level;
use crate::host::tables::Expect;
use crate::host::types::ValueResult;
use crate::rows::Rows;
use crate::{Api, Date, Decimal, Error, Field, Key, Result, Row};

thread_local! {
    static ALERTS: RefCell<Vec<String>> = const { RefCell::new(Vec::new()) };
}

pub(crate) struct GivenRow {
    table: &'static Table,
    key: Vec<ValueResult>,
    cells: Vec<ValueResult>,
}

pub(crate) fn raise(level: Level, message: String) {
    let prefix = ["note: ", "warning: ", "", "red: ", "critical: "][level as usize];
    ALERTS.with_borrow_mut(|alerts| alerts.push(format!("{prefix}{message}")));
}

fn parts_of<Columns>(key: impl Key<Columns>) -> Vec<ValueResult> {
    let owned = |&cell: &Cell<'_>| {
        Decimal::from_cell(cell).map_or(Cell::to_owned(cell), |number| Cell::to_owned(number.normalize().cell()))
    };
    key.with_cells(Cell::Missing, |cells| cells[..cells.len() - 1].iter().map(owned).collect())
}

impl Api {
    /// With this target date, as in "2026-01-31", and no rows yet.
    #[track_caller]
    pub fn for_test(target_date: &str) -> Self {
        ALERTS.take();
        Self::new(Rows::new(Vec::new()), Vec::new(), &[], target_date.parse::<Date>().expect("a date like 2026-01-31"))
    }

    /// A read with exactly this key gives this row, on any day.
    #[must_use]
    pub fn with_row<R: Row>(mut self, key: impl Key<R::Key>, row: R) -> Self {
        self.given_rows.push(GivenRow {
            table: R::table(),
            key: parts_of(key),
            cells: row.cells().into_iter().map(Cell::to_owned).collect(),
        });
        self
    }

    /// Those that were raised so far, as the column `alerts` would show them.
    pub fn alerts(&self) -> Vec<String> {
        ALERTS.with_borrow(Vec::clone)
    }

    pub(crate) fn read_given<R: Row>(&self, key: impl Key<R::Key>, expect: Expect) -> Result<Rows> {
        let (table, key) = (R::table(), parts_of(key));
        let found = self.given_rows.iter().filter(|row| std::ptr::eq(row.table, table) && row.key == key);
        let rows: Vec<Vec<Cell<'_>>> = found.map(|row| row.cells.iter().map(Cell::of).collect()).collect();
        let refusal =
            |code: &str, message| Err(Error::from_host(crate::host::types::Error { code: code.to_owned(), message }));
        match (rows.len(), expect) {
            (0, Expect::One) => {
                refusal("no-row", format!("{} has no row for that key; give one with `with_row`", table.name))
            }
            (2.., Expect::One | Expect::AtMostOne) => {
                refusal("several-rows", format!("{} has several rows for that key", table.name))
            }
            _ => Ok(Rows::of(table.columns, &rows)),
        }
    }
}
