//! XLSX and XLS: checks the file, picks the sheet, and takes its cells.

mod values;

use std::io::{self, Cursor, Read};

use anyhow::{Context, Result, anyhow, bail, ensure};
use calamine::{Data, DataRef, Dimensions, Reader, SheetType, SheetVisible, Xls, XlsOptions, Xlsx};
use pricewright_values::{names, wording};

use super::{Mark, Stored};
use crate::read::limits;

const ZIP: &[u8] = b"PK\x03\x04";
const COMPOUND_FILE: &[u8] = b"\xD0\xCF\x11\xE0";
const DAMAGED: &str = "it is damaged, has a password, or is no XLSX or XLS workbook; save it again as XLSX or CSV";
const MOST_SHEETS_TRIED: usize = 50;

pub(super) struct Sheet {
    pub name: String,
    pub has_siblings: bool,
    pub from_1904: bool,
    pub cells: Stored,
}

enum Book<'a> {
    Xlsx(Xlsx<Cursor<&'a [u8]>>),
    Xls(Xls<Cursor<&'a [u8]>>),
}

pub(super) fn is_workbook(bytes: &[u8]) -> bool {
    bytes.starts_with(ZIP) || bytes.starts_with(COMPOUND_FILE)
}

/// `stem` is the file's name without its extension.
pub(super) fn read(bytes: &[u8], sheet: Option<&str>, stem: &str, notes: &mut Vec<String>) -> Result<Sheet> {
    // calamine indexes by offsets that come from the file.
    crate::panics::contained(|| Book::open(bytes)?.choose(sheet, stem, notes)).unwrap_or_else(|| Err(anyhow!(DAMAGED)))
}

/// The sizes that a zip file states can lie, so each part is unpacked once. That also checks its checksum.
fn check_archive(bytes: &[u8]) -> Result<()> {
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).context(DAMAGED)?;
    let parts = 0..archive.len();
    let stated = |sum: u64, at| Ok::<_, zip::result::ZipError>(sum.saturating_add(archive.by_index_raw(at)?.size()));
    limits::check_unpacked(parts.clone().try_fold(0, stated).context(DAMAGED)?)?;
    for at in parts {
        let part = archive.by_index(at).context(DAMAGED)?;
        let size = part.size();
        ensure!(io::copy(&mut part.take(size + 1), &mut io::sink()).context(DAMAGED)? == size, DAMAGED);
    }
    Ok(())
}

impl<'a> Book<'a> {
    fn open(bytes: &'a [u8]) -> Result<Self> {
        if bytes.starts_with(ZIP) {
            check_archive(bytes)?;
            return Ok(Book::Xlsx(Xlsx::new(Cursor::new(bytes)).context(DAMAGED)?));
        }
        let mut options = XlsOptions::default();
        options.max_cells = limits::MOST_XLS_CELLS;
        Ok(Book::Xls(Xls::new_with_options(Cursor::new(bytes), options).context(DAMAGED)?))
    }

    fn choose(&mut self, wanted: Option<&str>, stem: &str, notes: &mut Vec<String>) -> Result<Sheet> {
        let (sheets, from_1904) = match self {
            Book::Xlsx(book) => (book.sheets_metadata(), book.has_1904_epoch()),
            Book::Xls(book) => (book.sheets_metadata(), book.has_1904_epoch()),
        };
        let worksheets = || sheets.iter().filter(|sheet| sheet.typ == SheetType::WorkSheet);
        let all: Vec<String> = worksheets().map(|sheet| sheet.name.clone()).collect();
        let shown = worksheets().filter(|sheet| sheet.visible == SheetVisible::Visible);
        let visible: Vec<String> = shown.map(|sheet| sheet.name.clone()).collect();
        let has_siblings = all.len() > 1;
        if let Some(wanted) = wanted {
            let [at] = names::find(wanted, &all)[..] else {
                bail!("it has no sheet {}. {}", wording::quoted(wanted), names::hint(wanted, &all));
            };
            return Ok(Sheet { cells: self.cells(&all[at])?, name: all[at].clone(), has_siblings, from_1904 });
        }

        let (name, cells) = match names::find(stem, &visible)[..] {
            [namesake] => (visible[namesake].clone(), self.cells(&visible[namesake])?),
            _ => self.only_table(&visible)?,
        };
        if visible.len() > 1 {
            notes.push("the other sheets are left out; choose one with --sheet".to_owned());
        }
        Ok(Sheet { name, cells, has_siblings, from_1904 })
    }

    /// A cover or a sheet of remarks has no two rows of several cells.
    fn only_table(&mut self, visible: &[String]) -> Result<(String, Stored)> {
        let several = || {
            let choices = wording::some_of(visible.iter().map(|name| wording::quoted(name)), 12);
            anyhow!("it has the sheets {choices}; choose one with --sheet NAME")
        };
        ensure!(visible.len() <= MOST_SHEETS_TRIED, several());
        let (mut tables, mut others) = (Vec::new(), Vec::new());
        for name in visible {
            let cells = self.cells(name)?;
            let second_wide_row = cells.row_sizes().filter(|&size| size > 1).nth(1);
            match second_wide_row {
                Some(_) if !tables.is_empty() => return Err(several()),
                Some(_) => tables.push((name.clone(), cells)),
                None if cells.row_sizes().next().is_some() && others.len() < 2 => others.push((name.clone(), cells)),
                None => {}
            }
        }
        ensure!(tables.len() == 1 || others.len() < 2, several());
        tables.pop().or(others.pop()).context("it is empty; export it again")
    }

    fn cells(&mut self, sheet: &str) -> Result<Stored> {
        let mut cells = Stored::default();
        let merged = match self {
            Book::Xlsx(book) => {
                xlsx_cells(book, sheet, &mut cells)?;
                book.merge_cells_by_sheet_name(sheet).context(DAMAGED)?
            }
            Book::Xls(book) => {
                let range = book.worksheet_range(sheet).context(DAMAGED)?;
                let (top, left) = range.start().unwrap_or_default();
                for (row, column, value) in range.used_cells() {
                    let (text, mark) = values::spell(value, book.has_1904_epoch());
                    cells.push(top + row as u32 + 1, left as usize + column, &text, mark)?;
                }
                book.merge_cells_by_sheet_name(sheet).context(DAMAGED)?
            }
        };
        cells.finish();
        fill_down(&mut cells, &merged)?;
        Ok(cells)
    }
}

fn xlsx_cells(book: &mut Xlsx<Cursor<&[u8]>>, sheet: &str, cells: &mut Stored) -> Result<()> {
    let from_1904 = book.has_1904_epoch();
    let mut reader = book.worksheet_cells_reader(sheet).context(DAMAGED)?;
    while let Some(cell) = reader.next_cell_with_formula_metadata().context(DAMAGED)? {
        let (text, mark) = match cell.value {
            DataRef::Empty if cell.formula.is_some() => {
                ("a formula without a result; open and save the workbook in a spreadsheet".into(), Mark::Broken)
            }
            value => values::spell(&Data::from(value), from_1904),
        };
        cells.push(cell.pos.0.saturating_add(1), cell.pos.1 as usize, &text, mark)?;
    }

    // A code such as 00123 is often the number 123 in the format 00000.
    let digits_of =
        |code: &str| (code.len() > 1 && code.len() < 30 && code.bytes().all(|byte| byte == b'0')).then_some(code.len());
    let widths: Vec<_> =
        reader.styles().iter().map(|style| digits_of(&style.number_format.as_ref()?.format_code)).collect();
    drop(reader);
    if widths.iter().any(Option::is_some) {
        cells.finish();
        let (mut reader, mut padded) = (book.worksheet_cells_reader(sheet).context(DAMAGED)?, Vec::new());
        while let Some((row, column, style)) = reader.next_style_id().context(DAMAGED)? {
            let (row, column) = (row.saturating_add(1), column as usize);
            if let (Some(Some(width)), Some((digits, Mark::Number))) = (widths.get(style), cells.get(row, column))
                && digits.bytes().all(|byte| byte.is_ascii_digit())
            {
                padded.push((row, column, format!("{digits:0>width$}")));
            }
        }
        padded.into_iter().try_for_each(|(row, column, code)| cells.push(row, column, &code, Mark::Typed))?;
    }
    Ok(())
}

/// A cell that is merged downwards belongs to each of its rows. One that is also merged across is a heading or a remark.
fn fill_down(cells: &mut Stored, merged: &[Dimensions]) -> Result<()> {
    let tall = || merged.iter().filter(|area| area.start.1 == area.end.1 && area.start.0 < area.end.0);
    let added: u64 = tall().map(|area| u64::from(area.end.0 - area.start.0)).sum();
    limits::check_unpacked(added.saturating_mul(32))?;
    let value_of = |area: &Dimensions| {
        let (text, mark) = cells.get(area.start.0 + 1, area.start.1 as usize)?;
        Some((*area, text.to_owned(), mark))
    };
    for (area, text, mark) in tall().filter_map(value_of).collect::<Vec<_>>() {
        (area.start.0 + 1..=area.end.0)
            .try_for_each(|row| cells.push(row.saturating_add(1), area.start.1 as usize, &text, mark))?;
    }
    cells.finish();
    Ok(())
}
