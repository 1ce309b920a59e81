//! A formatted workbook. Texts are always written as texts, so none can become a formula.

use std::collections::HashMap;
use std::io::Write;

use anyhow::{Context, Result, ensure};
use pricewright_values::{Cell, DateTime, Decimal, Value, dates, wording};
use rust_xlsxwriter::{ExcelDateTime, Format, FormatBorder, Workbook};
use unicode_width::UnicodeWidthStr;

use super::{Heading, Style, Tone};

const MOST_ROWS: u32 = 1_048_575;
/// A spreadsheet would change a number with more, so that is written as text.
const MOST_DIGITS: u32 = 15;
const WIDEST: usize = 60;

pub(super) struct Xlsx {
    book: Workbook,
    headings: Vec<Heading>,
    widths: Vec<usize>,
    rows: u32,
    formats: HashMap<(String, Tone), Format>,
}

enum Content {
    Text(String),
    Number(f64),
    Moment(ExcelDateTime),
    Boolean(bool),
}

impl Xlsx {
    pub fn new(headings: Vec<Heading>) -> Result<Self> {
        let mut book = Workbook::new();
        let sheet =
            book.add_worksheet_with_constant_memory().context("cannot make a temporary file for the workbook")?;
        let bold = Format::new().set_bold().set_background_color(0xE7E6E6).set_border_bottom(FormatBorder::Thin);
        for (heading, column) in headings.iter().zip(0..) {
            sheet.write_string_with_format(0, column, &heading.name, &bold)?;
        }
        sheet.set_freeze_panes(1, 0)?;
        // The filter's button needs room too.
        let widths = headings.iter().map(|heading| heading.name.width() + 2).collect();
        Ok(Self { book, headings, widths, rows: 0, formats: HashMap::new() })
    }

    pub fn write(&mut self, rows: Vec<(Vec<Value>, Tone)>) -> Result<()> {
        let sheet = self.book.worksheet_from_index(0)?;
        for (values, tone) in rows {
            ensure!(
                self.rows < MOST_ROWS,
                "a sheet holds {} rows; write CSV instead",
                wording::grouped(MOST_ROWS.into())
            );
            self.rows += 1;
            for (((value, heading), width), column) in values.iter().zip(&self.headings).zip(&mut self.widths).zip(0..)
            {
                let Some((content, code)) = content_of(value.cell(), heading.style) else { continue };
                *width =
                    (*width).max(value.cell().to_string().width() + if heading.style == Style::Money { 3 } else { 0 });
                let tone = if heading.style == Style::Verdict { tone } else { Tone::Plain };
                let format = self.formats.entry((code, tone)).or_insert_with_key(|(code, tone)| format_of(code, *tone));
                let written = match content {
                    Content::Text(text) => sheet.write_string_with_format(self.rows, column, text, format),
                    Content::Number(number) => sheet.write_number_with_format(self.rows, column, number, format),
                    Content::Moment(moment) => sheet.write_datetime_with_format(self.rows, column, moment, format),
                    Content::Boolean(flag) => sheet.write_boolean_with_format(self.rows, column, flag, format),
                };
                written.with_context(|| {
                    format!("row {}, column {} does not fit a sheet; write CSV instead", self.rows + 1, heading.name)
                })?;
            }
        }
        Ok(())
    }

    pub fn finish(mut self, out: &mut impl Write) -> Result<()> {
        let sheet = self.book.worksheet_from_index(0)?;
        for (&width, column) in self.widths.iter().zip(0..) {
            sheet.set_column_width(column, width.min(WIDEST) as f64 + 2.0)?;
        }
        sheet.autofilter(0, 0, self.rows, self.widths.len().saturating_sub(1) as u16)?;
        Ok(out.write_all(&self.book.save_to_buffer()?)?)
    }
}

/// With its number format, which shows every place that the value has.
fn content_of(cell: Cell<'_>, style: Style) -> Option<(Content, String)> {
    let native = match cell {
        Cell::Missing => return None,
        Cell::Text(_) => None,
        Cell::Boolean(flag) => Some((Content::Boolean(flag), "General".to_owned())),
        Cell::Integer(number) => number_of(number.into(), style),
        Cell::Decimal(number) => number_of(number, style),
        Cell::Date(day) => moment_of(day.into(), "yyyy-mm-dd"),
        Cell::DateTime(moment) => moment_of(moment, "yyyy-mm-dd hh:mm:ss"),
    };
    Some(native.unwrap_or_else(|| (Content::Text(cell.to_string()), "@".to_owned())))
}

fn number_of(number: Decimal, style: Style) -> Option<(Content, String)> {
    let float = (number.normalize().mantissa().unsigned_abs() < 10u128.pow(MOST_DIGITS))
        .then(|| number.to_string().parse().ok())??;
    let places = |count: u32| if count == 0 { String::new() } else { format!(".{}", "0".repeat(count as usize)) };
    let code = match style {
        Style::Money => format!("#,##0{}", places(number.scale().max(2))),
        Style::Percent => format!("0{}%", places(number.scale().saturating_sub(2))),
        Style::Plain | Style::Verdict | Style::Rich => format!("0{}", places(number.scale())),
    };
    Some((Content::Number(float), code))
}

/// Spreadsheets disagree about the days before March 1900, and keep no time finer than a millisecond.
fn moment_of(moment: DateTime, code: &str) -> Option<(Content, String)> {
    let fits = (moment.year(), moment.month()) >= (1900, 3) && dates::micros_of_day(moment).is_multiple_of(1000);
    let day = ExcelDateTime::from_ymd(moment.year() as u16, moment.month() as u8, moment.day() as u8)
        .ok()
        .filter(|_| fits)?;
    let exact = day.and_hms_milli(
        moment.hour() as u16,
        moment.minute() as u8,
        moment.second() as u8,
        moment.millisecond() as u16,
    );
    Some((Content::Moment(exact.ok()?), code.to_owned()))
}

fn format_of(code: &str, tone: Tone) -> Format {
    let format = Format::new().set_num_format(code);
    match tone {
        Tone::Plain => format,
        Tone::Yellow => format.set_background_color(0xFFEB9C).set_font_color(0x6B4A00),
        Tone::Red => format.set_background_color(0xFFC7CE).set_font_color(0x9C0006),
        Tone::Critical => format.set_background_color(0xC00000).set_font_color(0xFFFFFF).set_bold(),
    }
}
