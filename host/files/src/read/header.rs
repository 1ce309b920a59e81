//! Finds the header among a file's first rows, and rows below it that only explain it.

use pricewright_values::{Field, names};

use super::grid::{Mark, Raw, Record};
use super::spelling;

/// Fewer columns than this could hold odd values by chance.
const COLUMNS_TO_BE_SURE: usize = 3;
const MOST_EXPLAINING_ROWS: usize = 4;

pub(super) fn is_value(cell: &Raw<'_>) -> bool {
    cell.mark != Mark::Typed || spelling::is_value(&cell.text)
}

/// The columns in which most filled cells are numbers or dates, and at least `share` of them.
fn typed_columns(rows: &[Record<'_>], share: f64) -> Vec<usize> {
    let width = rows.iter().map(|row| row.cells.len()).max().unwrap_or(0);
    let is_typed = |&column: &usize| {
        let filled = || rows.iter().map(|row| row.cell(column)).filter(|cell| !cell.text.is_empty());
        let values = filled().filter(|cell| is_value(cell)).count();
        values > 0 && values as f64 >= filled().count() as f64 * share
    };
    (0..width).filter(is_typed).collect()
}

/// The position of the header in `rows`, which is not empty.
pub(super) fn find(rows: &[Record<'_>], wanted: &[Field]) -> usize {
    let names_all =
        |row: &Record<'_>| wanted.iter().all(|field| row.cells.iter().any(|cell| names::same(&cell.text, &field.name)));
    if let Some(at) = rows.iter().position(names_all).filter(|_| wanted.len() > 1) {
        return at;
    }
    let filled: Vec<usize> = rows.iter().map(|row| row.filled().count()).collect();
    let widest = filled.iter().copied().max().unwrap_or(0);
    let is_comment =
        |at: usize| rows[at].cells[0].text.starts_with("# ") && at + 1 < rows.len() && filled[at] != filled[at + 1];
    let wide_enough = || (0..rows.len()).filter(|&at| filled[at] * 2 > widest && !is_comment(at));
    let first = wide_enough().next().unwrap_or(0);

    // A later row can only be the header if what stands above it is narrower, or set apart and no table itself.
    let could_follow = |at: usize| {
        let as_wide = filled[..at].iter().filter(|&&above| above >= filled[at]).count();
        as_wide == 0 || rows[at - 1].number + 1 < rows[at].number && as_wide * 2 < rows.len() - at && as_wide < 10
    };
    let score = |at: usize| {
        let named =
            typed_columns(&rows[at + 1..], 0.5).into_iter().filter(|&column| !rows[at].cell(column).text.is_empty());
        (named.count(), filled[at], std::cmp::Reverse(at))
    };
    let candidates = wide_enough().filter(|&at| could_follow(at) && !rows[at].filled().any(is_value)).take(10);
    candidates.map(score).filter(|&(named, ..)| named > 0).max().map_or(first, |(.., at)| at.0)
}

/// How many of the rows below the header hold units, codes or instructions, as far as one can be sure.
pub(super) fn explaining_rows(below: &[Record<'_>]) -> usize {
    let explains = |count: usize| {
        let typed = typed_columns(&below[count..], 0.9);
        let is_explanation = |row: &Record<'_>| {
            let mut words: Vec<&str> =
                typed.iter().map(|&column| &*row.cell(column).text).filter(|text| !text.is_empty()).collect();
            let (said, is_all_of_row) = (words.len(), words.len() == row.filled().count());
            // A dash can mean "no unit", but only in a row that names no product.
            let is_nameless = is_all_of_row && typed.len() < row.cells.len();
            let is_unit = |cell: &Raw<'_>| !is_value(cell) || is_nameless && spelling::is_marker(&cell.text);
            words.dedup();
            // "on request" in every column is a product's row.
            row.filled().all(is_unit)
                && !row.filled().all(is_value)
                && (is_all_of_row || said >= COLUMNS_TO_BE_SURE && words.len() > 1)
        };
        !typed.is_empty() && below[..count].iter().all(is_explanation)
    };
    (1..below.len().min(MOST_EXPLAINING_ROWS + 1)).rev().find(|&count| explains(count)).unwrap_or(0)
}
