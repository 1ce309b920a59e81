//! How large a file may be. `docs/files.md` states the same.

use anyhow::{Result, ensure};
use pricewright_values::wording::grouped;

/// Decoded, a legacy code page can triple, and a column's text must stay below 4 GiB.
pub(super) const MOST_FILE_BYTES: u64 = 1 << 30;
/// A workbook's parts together, and again the text of a sheet's cells.
pub(super) const MOST_UNPACKED_BYTES: u64 = 1 << 30;
pub const MOST_COLUMNS: usize = 1000;
/// Empty ones count, since they take memory too.
pub(super) const MOST_CELLS: u64 = 200_000_000;
pub(super) const MOST_XLS_CELLS: usize = 20_000_000;
pub(super) const MOST_NESTING: usize = 32;
pub(super) const MOST_NAME_BYTES: usize = 1000;

pub(super) fn check_file_size(source: &str, bytes: u64) -> Result<()> {
    ensure!(bytes <= MOST_FILE_BYTES, "{source} is larger than 1 GiB; split it, and import the parts with --merge");
    Ok(())
}

pub(super) fn check_unpacked(bytes: u64) -> Result<()> {
    ensure!(bytes <= MOST_UNPACKED_BYTES, "it unpacks to more than 1 GiB; split it, or save it as CSV");
    Ok(())
}

#[inline]
pub(super) fn check_columns(count: usize) -> Result<()> {
    ensure!(count <= MOST_COLUMNS, "it has more than {} columns; remove some", grouped(MOST_COLUMNS as u64));
    Ok(())
}

#[inline]
pub(super) fn check_cells(count: u64) -> Result<()> {
    ensure!(count <= MOST_CELLS, "it has more than {} cells; split it", grouped(MOST_CELLS));
    Ok(())
}
