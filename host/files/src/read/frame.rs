//! Which rows of a file are the table: not titles, explanations, footnotes or a total.

use anyhow::{Context, Result, bail, ensure};
use pricewright_values::wording::{self, Problems};
use pricewright_values::{Decimal, Field};

use super::grid::{Grid, Mark, Record};
use super::spelling::{self, DecimalMark};
use super::{header, limits};
use crate::ReadOptions;

const ROWS_SAMPLED: usize = 100;
/// More rows than this that look like footnotes are data.
const MOST_FOOTNOTES: usize = 200;
const FOOTNOTE_STARTS: [&str; 8] = ["* ", "** ", "# ", "```", "note:", "notes:", "source:", "©"];
const TOTALS: [&str; 10] =
    ["total", "totals", "grand total", "sum", "summe", "gesamt", "totaal", "totale", "totalt", "合计"];

pub(super) struct Frame<'a> {
    pub grid: &'a Grid,
    pub options: &'a ReadOptions,
    /// Empty where the header gives a column no name.
    pub names: Vec<String>,
    first_row: u32,
    /// How many cells a row has, in a format where more or fewer mean that values have slipped.
    width: Option<usize>,
}

impl<'a> Frame<'a> {
    pub fn find(grid: &'a Grid, options: &'a ReadOptions, wanted: &[Field], notes: &mut Vec<String>) -> Result<Self> {
        if let Some(names) = grid.own_names() {
            // Without rows, JSON cannot say what its columns are.
            let names = if names.is_empty() { distinct_names(wanted) } else { names.to_vec() };
            return Ok(Self { grid, options, names, first_row: options.first_row.unwrap_or(0), width: None });
        }
        let source = &grid.source;
        let sample = sample(grid, options)?;
        ensure!(
            !sample.is_empty(),
            "{source} has no rows{}",
            options.header_row.map_or(String::new(), |row| format!(" from row {row} on"))
        );
        let at = match options.header_row {
            Some(row) => Some(0)
                .filter(|_| sample[0].number == row)
                .with_context(|| format!("{source}: row {row} is empty; correct --header-row"))?,
            None => header::find(&sample, wanted),
        };
        let (header, below) = (&sample[at], &sample[at + 1..]);
        if at > 0 {
            notes.push(format!(
                "row {} is the header, and what stands above it is left out; --header-row changes that",
                header.number
            ));
        }
        if options.header_row.is_none() && wanted.is_empty() && header.filled().any(header::is_value) {
            notes.push(format!(
                "row {} is the header, though it holds numbers or dates; if it is data, add a header",
                header.number
            ));
        }
        let explaining = if options.first_row.is_some() { 0 } else { header::explaining_rows(below) };
        if explaining > 0 {
            let rows = rows_named(below[..explaining].iter().map(|row| row.number));
            notes.push(format!("left out as part of the header, with words where the other rows have values: {rows}; --first-row changes that"));
        }
        let after_header = sample[at + explaining].number.saturating_add(1);
        ensure!(
            options.first_row.is_none_or(|row| row >= after_header),
            "{source}: the header is row {}, so --first-row must be later",
            header.number
        );

        let name = |text: &str| text.split_whitespace().collect::<Vec<_>>().join(" ");
        let names: Vec<String> = header.cells.iter().map(|cell| name(&cell.text)).collect();
        ensure!(
            names.iter().all(|name| name.len() <= limits::MOST_NAME_BYTES),
            "{source}, row {}: a cell is too long to be a column's name; give the header with --header-row",
            header.number
        );
        let width = grid.separator().map(|_| expected_width(header, &below[explaining..], notes));
        Ok(Self { grid, options, names, first_row: options.first_row.unwrap_or(after_header), width })
    }

    /// Calls `visit` with each row of data until it says false. Returns notes on what was odd or left out.
    #[inline]
    pub fn for_each_row(&self, mut visit: impl FnMut(&Record<'a>) -> bool) -> Result<Vec<String>> {
        let (mut records, mut record) = (self.grid.records(), Record::default());
        let (mut checks, mut doubtful, mut previous) =
            (RowChecks::default(), Vec::new(), self.first_row.saturating_sub(1));
        let last_row = self.options.last_row;
        while records.next(&mut record)? && last_row.is_none_or(|last| record.number <= last) {
            if record.number < self.first_row {
                continue;
            }
            let is_set_apart = record.number > previous + 1 || !doubtful.is_empty();
            previous = record.number;
            // Only what no data follows is a footnote.
            if last_row.is_none() && doubtful.len() < MOST_FOOTNOTES && self.may_end_table(&record, is_set_apart) {
                doubtful.push(record.clone());
                continue;
            }
            for row in doubtful.iter().chain([&record]) {
                if checks.admits(self, row)? && !visit(row) {
                    return Ok(Vec::new());
                }
            }
            doubtful.clear();
        }
        checks.too_long.refuse()?;
        let mut notes = Vec::new();
        if !checks.short.is_empty() {
            notes.push(format!(
                "fewer cells than the header has, so the last ones count as empty: {}",
                rows_named(checks.short.into_iter())
            ));
        }
        if let Some(first) = doubtful.first() {
            doubtful.iter().filter(|row| is_total(row)).try_for_each(|row| self.check_total(row, first.number))?;
            let rows = rows_named(doubtful.iter().map(|row| row.number));
            notes.push(format!("left out as a total or footnote: {rows}; --last-row changes that"));
        }
        Ok(notes)
    }

    #[inline]
    fn may_end_table(&self, row: &Record<'_>, is_set_apart: bool) -> bool {
        let mut filled = row.filled();
        let Some(first) = filled.next().filter(|_| self.grid.own_names().is_none()) else { return false };
        let is_alone = filled.next().is_none() && self.names.len() > 1;
        if !is_alone && first.text.as_bytes()[0].is_ascii_digit() {
            return false;
        }
        let is_prose = is_alone && first.text.split(' ').count() >= if is_set_apart { 2 } else { 4 };
        let starts = |start: &&str| first.text.get(..start.len()).is_some_and(|own| own.eq_ignore_ascii_case(start));
        (is_prose || FOOTNOTE_STARTS.iter().any(starts)) && !row.filled().any(header::is_value) || is_total(row)
    }

    /// A product or a company can be named Total, so the row has to add up.
    fn check_total(&self, total: &Record<'_>, end: u32) -> Result<()> {
        let number = |row: &Record<'_>, column: usize, mark: DecimalMark| {
            let cell = row.cell(column);
            spelling::parse_number(&cell.text, if cell.mark == Mark::Number { DecimalMark::Point } else { mark })
                .map(|number| number.value)
        };
        let readings = (0..total.cells.len()).flat_map(|column| DecimalMark::ALL.map(|mark| (column, mark)));
        let mut rests: Vec<_> =
            readings.filter_map(|(column, mark)| Some((column, mark, number(total, column, mark)?))).collect();
        // Rounded rows need not add up to the last digit.
        let slack: Vec<Decimal> = rests.iter().map(|(.., stated)| stated.abs() / Decimal::from(10_000)).collect();
        let (mut records, mut row) = (self.grid.records(), Record::default());
        while records.next(&mut row)? && row.number < end {
            for (column, mark, rest) in rests.iter_mut().filter(|_| row.number >= self.first_row && !is_total(&row)) {
                *rest = rest.saturating_sub(number(&row, *column, *mark).unwrap_or_default());
            }
        }
        if !rests.iter().zip(slack).any(|((.., rest), slack)| rest.abs() <= slack) {
            let (source, row) = (&self.grid.source, total.number);
            bail!(
                "{source}, row {row} looks like a total, but the rows above do not add up to it; give the last row of data, as --last-row {} or --last-row {row}",
                end - 1
            );
        }
        Ok(())
    }
}

#[derive(Default)]
struct RowChecks {
    cells: u64,
    short: Vec<u32>,
    too_long: Problems,
}

impl RowChecks {
    #[inline]
    fn admits(&mut self, frame: &Frame<'_>, row: &Record<'_>) -> Result<bool> {
        self.cells += frame.names.len().max(row.cells.len()) as u64;
        limits::check_cells(self.cells).with_context(|| frame.grid.source.clone())?;
        let (Some(width), found) = (frame.width, row.cells.len()) else { return Ok(true) };
        if found > width
            || found > frame.names.len() && row.cells[frame.names.len()..].iter().any(|cell| !cell.text.is_empty())
        {
            let (source, number, named) = (&frame.grid.source, row.number, frame.names.len());
            self.too_long.add(|| {
                format!("{source}, row {number} has {found} cells, and the header {named}; put quotes round a value that holds the separator, or give --separator")
            });
            return Ok(false);
        }
        if found < width && frame.names.iter().skip(found).any(|name| !name.is_empty()) {
            self.short.push(row.number);
        }
        Ok(true)
    }
}

#[inline]
fn is_total(row: &Record<'_>) -> bool {
    let label = row.filled().next().map_or("", |cell| cell.text.trim_end_matches(':'));
    TOTALS.iter().any(|total| total.eq_ignore_ascii_case(label)) && row.filled().any(header::is_value)
}

fn sample<'a>(grid: &'a Grid, options: &ReadOptions) -> Result<Vec<Record<'a>>> {
    let (mut records, mut record, mut rows) = (grid.records(), Record::default(), Vec::new());
    while rows.len() < ROWS_SAMPLED
        && records.next(&mut record)?
        && options.last_row.is_none_or(|last| record.number <= last)
    {
        if options.header_row.is_none_or(|header| record.number >= header) {
            rows.push(record.clone());
        }
    }
    Ok(rows)
}

/// The header's, unless every row ends in one separator more.
fn expected_width(header: &Record<'_>, rows: &[Record<'_>], notes: &mut Vec<String>) -> usize {
    let width = header.cells.len();
    let has_extra =
        rows.len() > 1 && rows.iter().all(|row| row.cells.len() == width + 1 && row.cell(width).text.is_empty());
    if has_extra {
        notes.push("each row has one cell more than the header; it is empty, and left out".to_owned());
    }
    width + usize::from(has_extra)
}

fn distinct_names(fields: &[Field]) -> Vec<String> {
    fields.iter().map(|field| field.name.clone()).collect::<std::collections::BTreeSet<_>>().into_iter().collect()
}

fn rows_named(numbers: impl ExactSizeIterator<Item = u32>) -> String {
    format!("row{} {}", if numbers.len() == 1 { "" } else { "s" }, wording::some_of(numbers, 5))
}
