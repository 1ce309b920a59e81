//! Text with separators. The csv crate is not used because it lets an unclosed quote swallow the rows after it,
//! and does not count empty rows; a test holds this against it on well-formed files.

use std::borrow::Cow;
use std::collections::BTreeMap;

use anyhow::{Result, bail};

use super::{Mark, Raw, Record, unpadded};
use crate::read::limits;
use crate::write::csv::needs_guard;

/// Among equally good ones the later wins, since commas also occur inside values.
const SEPARATORS: [u8; 4] = [b',', b'|', b';', b'\t'];
const ROWS_SAMPLED: usize = 200;

pub(super) struct Delimited {
    text: String,
    /// After a line such as `sep=;`.
    start: usize,
    pub separator: u8,
}

impl Delimited {
    pub fn new(text: String, chosen: Option<u8>) -> Self {
        let (start, declared) = match text.as_bytes() {
            [b's' | b'S', b'e', b'p', b'=', separator, b'\r' | b'\n', ..] => (5, Some(*separator)),
            _ => (0, None),
        };
        let separator = chosen.or(declared).unwrap_or_else(|| detect(&text));
        Self { text, start, separator }
    }

    pub fn lines(&self) -> Lines<'_> {
        Lines { text: &self.text, at: self.start, separator: self.separator, row: 0 }
    }
}

/// The separator that gives the most rows the same number of cells.
fn detect(text: &str) -> u8 {
    let agreeing_rows = |separator: u8| {
        let (mut lines, mut record) = (Lines { text, at: 0, separator, row: 0 }, Record::default());
        let (mut rows_by_width, mut has_label) = (BTreeMap::new(), false);
        for _ in 0..ROWS_SAMPLED {
            let outcome = lines.next(&mut record);
            if record.cells.len() > 1 {
                *rows_by_width.entry(record.cells.len()).or_insert(0) += 1;
                has_label |= record.cells.iter().any(|cell| cell.text.contains(char::is_alphabetic));
            }
            if !outcome.unwrap_or(false) {
                break;
            }
        }
        // One column of decimal commas has no header that the comma splits.
        rows_by_width.into_values().max().filter(|_| has_label || separator != b',')
    };
    let scored = SEPARATORS.into_iter().filter_map(|separator| Some((agreeing_rows(separator)?, separator)));
    scored.max_by_key(|&(rows, _)| rows).map_or(b'\t', |(_, separator)| separator)
}

pub(in crate::read) struct Lines<'a> {
    text: &'a str,
    at: usize,
    separator: u8,
    row: u32,
}

impl<'a> Lines<'a> {
    #[inline]
    pub fn next(&mut self, record: &mut Record<'a>) -> Result<bool> {
        let bytes = self.text.as_bytes();
        record.cells.clear();
        while self.at < bytes.len() {
            self.row += 1;
            record.number = self.row;
            loop {
                let text = self.cell()?;
                record.cells.push(Raw { text, mark: Mark::Typed });
                if bytes.get(self.at) != Some(&self.separator) {
                    break;
                }
                self.at += 1;
                if record.cells.len() >= limits::MOST_COLUMNS {
                    // Spreadsheets sometimes save thousands of empty columns.
                    self.at += bytes[self.at..].iter().take_while(|&&byte| byte == self.separator).count();
                    limits::check_columns(record.cells.len() + usize::from(!self.is_at_line_end()))?;
                }
            }
            self.at += match bytes[self.at..] {
                [b'\r', b'\r', b'\n', ..] => 3,
                [b'\r', b'\n', ..] => 2,
                _ => 1,
            };
            if record.filled().next().is_some() {
                return Ok(true);
            }
            record.cells.clear();
        }
        Ok(false)
    }

    fn is_at_line_end(&self) -> bool {
        matches!(self.text.as_bytes().get(self.at), None | Some(b'\n' | b'\r'))
    }

    #[inline]
    fn end_of_cell(&self, from: usize) -> usize {
        let rest = &self.text.as_bytes()[from..];
        from + rest
            .iter()
            .position(|&byte| byte == self.separator || byte == b'\n' || byte == b'\r')
            .unwrap_or(rest.len())
    }

    /// Leaves `at` on the separator or line end after the cell.
    #[inline]
    fn cell(&mut self) -> Result<Cow<'a, str>> {
        let start = self.at;
        self.at = self.end_of_cell(start);
        let text = unpadded(&self.text[start..self.at]);
        match text.as_bytes().first() {
            Some(b'"') => self.quoted_cell(start, text),
            Some(b'\'' | b'=') => Ok(unguarded(text).into()),
            _ => Ok(text.into()),
        }
    }

    /// `bare` is the cell as it would be if its quote meant nothing.
    fn quoted_cell(&mut self, start: usize, bare: &'a str) -> Result<Cow<'a, str>> {
        let bytes = self.text.as_bytes();
        let open = start + memchr::memchr(b'"', &bytes[start..]).unwrap_or(0) + 1;
        let (mut close, mut has_pairs) = (open, false);
        loop {
            let Some(distance) = memchr::memchr(b'"', &bytes[close..]) else {
                bail!("a quote opens a cell and is never closed; close it, or remove it");
            };
            close += distance;
            if bytes.get(close + 1) != Some(&b'"') {
                break;
            }
            (close, has_pairs) = (close + 2, true);
        }
        let end = self.end_of_cell(close + 1);
        if !unpadded(&self.text[close + 1..end]).is_empty() {
            // As in `"Best" pump`, whose quotes are part of the text.
            if end == self.at {
                return Ok(bare.into());
            }
            bail!("a quote opens a cell and is not closed where the cell ends; close it, and double each quote inside");
        }
        self.at = end;
        let inner = unpadded(&self.text[open..close]);
        Ok(if has_pairs { unguarded(&inner.replace("\"\"", "\"")).to_owned().into() } else { unguarded(inner).into() })
    }
}

/// Without what keeps a spreadsheet from changing a text: our own apostrophe, or `="007"`.
fn unguarded(text: &str) -> &str {
    let in_formula = || text.strip_prefix("=\"")?.strip_suffix('"').filter(|inner| !inner.contains('"'));
    text.strip_prefix('\'').filter(|rest| needs_guard(rest)).or_else(in_formula).unwrap_or(text)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(5), cases: 2000, ..Default::default() })]

        #[test]
        fn what_the_csv_crate_writes_is_read_back(
            rows in prop::collection::vec(prop::collection::vec("[aé\",;]([a \",;\r\n]{0,4}[aé\",])?", 3), 1..5),
            quote_all: bool,
        ) {
            let style = if quote_all { csv::QuoteStyle::Always } else { csv::QuoteStyle::Necessary };
            let mut writer = csv::WriterBuilder::new().quote_style(style).from_writer(Vec::new());
            rows.iter().for_each(|row| writer.write_record(row).unwrap());
            let file = Delimited::new(String::from_utf8(writer.into_inner().unwrap()).unwrap(), Some(b','));
            let (mut lines, mut record, mut read) = (file.lines(), Record::default(), Vec::new());
            while lines.next(&mut record).unwrap() {
                read.push(record.cells.iter().map(|cell| cell.text.to_string()).collect::<Vec<_>>());
            }
            prop_assert_eq!(read, rows);
        }
    }
}
