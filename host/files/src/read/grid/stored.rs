//! The cells of a format that cannot be gone through twice cheaply.

use anyhow::Result;

use super::{Mark, Raw, Record, unpadded};
use crate::read::limits;

/// Holds only filled cells, in any order until [`Stored::finish`].
#[derive(Default)]
pub(in crate::read) struct Stored {
    text: String,
    cells: Vec<Entry>,
    row_starts: Vec<u32>,
}

#[derive(Clone, Copy)]
struct Entry {
    row: u32,
    start: u32,
    end: u32,
    column: u16,
    mark: Mark,
}

impl Stored {
    /// `row` is the number that the user sees.
    pub fn push(&mut self, row: u32, column: usize, text: &str, mark: Mark) -> Result<()> {
        let text = unpadded(text);
        if text.is_empty() {
            return Ok(());
        }
        limits::check_columns(column.saturating_add(1))?;
        limits::check_unpacked((self.text.len() + text.len() + self.cells.len() * size_of::<Entry>()) as u64)?;
        let start = self.text.len() as u32;
        self.text.push_str(text);
        self.cells.push(Entry { row, start, end: self.text.len() as u32, column: column as u16, mark });
        Ok(())
    }

    /// The text and mark of a cell, once finished.
    pub fn get(&self, row: u32, column: usize) -> Option<(&str, Mark)> {
        let at = self.cells.binary_search_by_key(&(row, column), |cell| (cell.row, cell.column.into())).ok()?;
        Some((self.text_of(&self.cells[at]), self.cells[at].mark))
    }

    fn text_of(&self, cell: &Entry) -> &str {
        &self.text[cell.start as usize..cell.end as usize]
    }

    /// Of two cells in one place, the later stays.
    pub fn finish(&mut self) {
        self.cells.sort_by_key(|cell| (cell.row, cell.column));
        self.cells.dedup_by(|later, kept| {
            let is_same = (later.row, later.column) == (kept.row, kept.column);
            *kept = if is_same { *later } else { *kept };
            is_same
        });
        let starts_row = |&at: &usize| at == 0 || self.cells[at - 1].row != self.cells[at].row;
        self.row_starts =
            (0..self.cells.len()).filter(starts_row).chain([self.cells.len()]).map(|at| at as u32).collect();
    }

    /// How many filled cells each row has.
    pub fn row_sizes(&self) -> impl Iterator<Item = u32> {
        self.row_starts.windows(2).map(|pair| pair[1] - pair[0])
    }

    /// False if there are not that many filled rows.
    pub fn fill<'a>(&'a self, nth: usize, record: &mut Record<'a>) -> bool {
        let Some(&[start, end]) = self.row_starts.get(nth..nth + 2) else { return false };
        record.cells.clear();
        for cell in &self.cells[start as usize..end as usize] {
            record.number = cell.row;
            record.cells.resize(cell.column.into(), super::EMPTY.clone());
            record.cells.push(Raw { text: self.text_of(cell).into(), mark: cell.mark });
        }
        true
    }
}
