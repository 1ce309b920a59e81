//! A chart: rows, and which of their columns it draws.

use anyhow::{Context, Result, bail, ensure};
use pricewright_values::{Cell, Decimal, as_typed, decimals, wording};
use serde::{Deserialize, Serialize};
use serde_json::Value as Json;

use crate::matrix::{self, bare};
use crate::styled::number;
use crate::{Column, Matrix};

const MOST_SERIES: usize = 50;
/// To which a waterfall's total must be the sum before it, since quotients differ in their last places.
const TOTAL_PLACES: u32 = 6;

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum ChartKind {
    Bar,
    Line,
    Scatter,
    Pie,
    Waterfall,
    Map,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Chart {
    pub(crate) kind: ChartKind,
    pub(crate) title: Option<String>,
    #[serde(default, deserialize_with = "matrix::columns")]
    columns: Vec<Column>,
    #[serde(default)]
    rows: Vec<Json>,
    pub(crate) x: String,
    pub(crate) y: Vec<String>,
    /// Drawn over bars, on an axis of their own.
    #[serde(default)]
    pub(crate) lines: Vec<String>,
    pub(crate) by: Option<String>,
    #[serde(default)]
    pub(crate) stacked: bool,
    #[serde(default)]
    pub(crate) totals: Vec<String>,
    on_click: Option<String>,
}

impl Chart {
    pub(crate) fn table(&self) -> Matrix {
        Matrix {
            columns: self.columns.clone(),
            rows: self.rows.clone(),
            on_row: self.on_click.clone(),
            ..Matrix::default()
        }
    }

    /// Each value of `by`, with its rows.
    pub(crate) fn groups(&self, table: &Matrix) -> Result<Vec<(String, Vec<usize>)>> {
        let (by, mut groups) =
            (self.by.as_ref().map(|by| table.position_of(by)).transpose()?, Vec::<(String, Vec<usize>)>::new());
        for (at, row) in table.rows.iter().enumerate() {
            let name = by.map(|by| as_typed(bare(&row[by]))).unwrap_or_default();
            match groups.iter_mut().find(|(own, _)| *own == name) {
                Some((_, rows)) => rows.push(at),
                None => groups.push((name, vec![at])),
            }
            ensure!(
                groups.len() * (self.y.len() + self.lines.len()) <= MOST_SERIES,
                "it has more than {MOST_SERIES} series"
            );
        }
        Ok(groups)
    }

    fn check_settings(&self) -> Result<()> {
        use ChartKind::*;
        let has_series = matches!(self.kind, Bar | Line | Scatter);
        ensure!((1..=MOST_SERIES).contains(&self.y.len()), "`y` names 1 to {MOST_SERIES} columns");
        ensure!(has_series || self.y.len() == 1 && self.by.is_none(), "this kind of chart has one `y`, and no `by`");
        ensure!(self.kind == Bar || self.lines.is_empty() && !self.stacked, "only bars have `lines` or are `stacked`");
        ensure!(self.kind == Waterfall || self.totals.is_empty(), "only a waterfall has `totals`");
        ensure!(self.totals.len() <= MOST_SERIES, "it has more than {MOST_SERIES} totals");
        Ok(())
    }

    /// A total that has no value gets the sum of the steps before it.
    fn add_up(&self, table: &mut Matrix, [x, y]: [usize; 2]) -> Result<()> {
        let (mut sum, mut names) = (Decimal::ZERO, std::collections::HashSet::new());
        for (at, row) in table.rows.iter_mut().enumerate() {
            let (name, own) = (as_typed(bare(&row[x])), number(bare(&row[y])));
            let is_sum =
                |own: Decimal| own.checked_sub(sum).is_some_and(|gap| decimals::round(gap, TOTAL_PLACES).is_zero());
            match (at > 0 && self.totals.contains(&name), own) {
                (true, None) => row[y] = Cell::Decimal(sum).to_json(),
                (true, Some(own)) => {
                    ensure!(is_sum(own), "the total {name} is {own}, and the steps before it add up to {sum}")
                }
                (false, None) => bail!("the step {name} has no value; give it 0, or name it among the `totals`"),
                (false, Some(own)) => sum = sum.checked_add(own).context("its steps overflow")?,
            }
            ensure!(names.insert(name), "two steps have the same name; rename one");
        }
        let stray = self.totals.iter().find(|total| !names.contains(*total));
        stray.map_or(Ok(()), |total| bail!("the total {} is in no row", wording::quoted(total)))
    }

    pub(crate) fn settle(&mut self) -> Result<()> {
        self.check_settings()?;
        let mut table = Matrix { rows: std::mem::take(&mut self.rows), ..self.table() };
        table.settle()?;
        if table.columns.is_empty() && table.rows.is_empty() {
            return Ok(());
        }
        let x = table.position_of(&self.x)?;
        for name in self.y.iter().chain(&self.lines).chain((self.kind == ChartKind::Scatter).then_some(&self.x)) {
            let at = table.position_of(name)?;
            for (cell, nth) in table.rows.iter().map(|row| bare(&row[at])).zip(1..) {
                let complaint = || format!("row {nth}, column {name}: {}", wording::shortened(&cell.to_string()));
                ensure!(cell.is_null() || cell.is_number(), "{} is no number", complaint());
                ensure!(
                    self.kind != ChartKind::Pie || number(cell) >= Some(Decimal::ZERO),
                    "{} is no share of a pie",
                    complaint()
                );
            }
        }
        self.groups(&table)?;
        if self.kind == ChartKind::Waterfall {
            let y = table.position_of(&self.y[0])?;
            self.add_up(&mut table, [x, y])?;
        }
        let mut countries = std::collections::HashSet::new();
        for code in table.rows.iter().filter(|_| self.kind == ChartKind::Map).map(|row| as_typed(bare(&row[x]))) {
            let is_code = code.len() == 3 && code.bytes().all(|letter| letter.is_ascii_uppercase());
            ensure!(is_code, "{} is no country's code of three letters, like DEU", wording::quoted(&code));
            ensure!(countries.insert(code.clone()), "two rows are for {code}; add them up");
        }
        (self.columns, self.rows) = (table.columns, table.rows);
        Ok(())
    }
}
