//! Rows of raw cells, from any format. They can be gone through more than once.

mod delimited;
mod encoding;
mod json;
mod stored;
mod workbook;

use std::borrow::Cow;
use std::path::Path;

use anyhow::{Context, Result, bail};

use self::delimited::{Delimited, Lines};
use self::stored::Stored;
use crate::ReadOptions;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Mark {
    /// As someone typed it, in any spelling.
    Typed,
    /// The format itself says that it is a number. The text is plain, perhaps with an exponent.
    Number,
    /// The same for a date, with or without a time.
    Date,
    /// There is no value, and the text says why.
    Broken,
}

/// Its text has no padding.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Raw<'a> {
    pub text: Cow<'a, str>,
    pub mark: Mark,
}

pub(super) static EMPTY: Raw<'static> = Raw { text: Cow::Borrowed(""), mark: Mark::Typed };

#[derive(Clone, Debug, Default)]
pub(super) struct Record<'a> {
    /// As a spreadsheet would show it: from 1, and empty rows count.
    pub number: u32,
    pub cells: Vec<Raw<'a>>,
}

impl<'a> Record<'a> {
    #[inline]
    pub fn cell(&self, column: usize) -> &Raw<'a> {
        self.cells.get(column).unwrap_or(&EMPTY)
    }

    #[inline]
    pub fn filled(&self) -> impl Iterator<Item = &Raw<'a>> {
        self.cells.iter().filter(|cell| !cell.text.is_empty())
    }
}

pub(super) struct Grid {
    /// The file, and the sheet if the workbook has several.
    pub source: String,
    content: Content,
}

enum Content {
    Delimited(Delimited),
    Sheet(workbook::Sheet),
    Json(json::Objects),
}

impl Grid {
    pub fn open(source: &str, bytes: Vec<u8>, options: &ReadOptions, notes: &mut Vec<String>) -> Result<Self> {
        let content = Content::open(Path::new(source), bytes, options, notes).with_context(|| source.to_owned())?;
        let source = match &content {
            Content::Sheet(sheet) if sheet.has_siblings => format!("{source}, sheet {}", sheet.name),
            _ => source.to_owned(),
        };
        Ok(Self { source, content })
    }

    /// The rows that have a filled cell.
    pub fn records(&self) -> Records<'_> {
        match &self.content {
            Content::Delimited(text) => Records::Lines(text.lines(), &self.source),
            Content::Sheet(sheet) => Records::Stored(&sheet.cells, 0),
            Content::Json(objects) => Records::Stored(&objects.cells, 0),
        }
    }

    pub fn separator(&self) -> Option<u8> {
        if let Content::Delimited(text) = &self.content { Some(text.separator) } else { None }
    }

    /// The columns, where the format names them apart from the rows.
    pub fn own_names(&self) -> Option<&[String]> {
        if let Content::Json(objects) = &self.content { objects.names.as_deref() } else { None }
    }

    /// Whether a lone `1.234` is surely a fraction: those who group with points do not separate with commas.
    pub fn favours_point(&self) -> bool {
        matches!(self.content, Content::Json(_)) || self.separator() == Some(b',')
    }

    pub fn counts_days_from_1904(&self) -> bool {
        matches!(&self.content, Content::Sheet(sheet) if sheet.from_1904)
    }
}

impl Content {
    fn open(path: &Path, bytes: Vec<u8>, options: &ReadOptions, notes: &mut Vec<String>) -> Result<Self> {
        if workbook::is_workbook(&bytes) {
            let stem = path.file_stem().unwrap_or_default().to_string_lossy();
            return workbook::read(&bytes, options.sheet.as_deref(), &stem, notes).map(Content::Sheet);
        }
        for (start, what) in [(&b"%PDF"[..], "a PDF"), (b"\x1f\x8b", "packed with gzip"), (b"PAR1", "a Parquet file")] {
            if bytes.starts_with(start) {
                bail!("it is {what}; save the table as CSV or XLSX");
            }
        }
        let text = encoding::decode(bytes, options.encoding, notes)?;
        let start: String = text.chars().filter(|c| !c.is_whitespace()).take(9).flat_map(char::to_lowercase).collect();
        let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        if start.is_empty() {
            bail!("it is empty; export it again");
        } else if ["<?xml", "<html", "<!doctype", "<table"].iter().any(|tag| start.starts_with(tag)) {
            bail!("it is a web page or XML, whatever its name says; open it in a spreadsheet and save it as XLSX");
        } else if extension.contains("json") || ["{\"", "[{"].iter().any(|opening| start.starts_with(opening)) {
            json::read(&text, notes).map(Content::Json)
        } else {
            Ok(Content::Delimited(Delimited::new(text, options.separator)))
        }
    }
}

pub(super) enum Records<'a> {
    Lines(Lines<'a>, &'a str),
    Stored(&'a Stored, usize),
}

impl<'a> Records<'a> {
    /// False at the end.
    #[inline]
    pub fn next(&mut self, record: &mut Record<'a>) -> Result<bool> {
        match self {
            Records::Lines(lines, source) => {
                lines.next(record).with_context(|| format!("{source}, row {}", record.number))
            }
            Records::Stored(cells, row) => {
                *row += 1;
                Ok(cells.fill(*row - 1, record))
            }
        }
    }
}

/// Without blanks of any kind at its ends, or the invisible characters that exports leave there.
#[inline]
fn unpadded(text: &str) -> &str {
    let bytes = text.as_bytes();
    if bytes.first().is_none_or(u8::is_ascii_graphic) && bytes.last().is_none_or(u8::is_ascii_graphic) {
        return text;
    }
    text.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\0' | '\u{1A}' | '\u{200B}' | '\u{FEFF}'))
}
