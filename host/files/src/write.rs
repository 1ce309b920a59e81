//! Writes a table a stretch of rows at a time. Stretches can be encoded on other threads.

pub(crate) mod csv;
mod json;
mod screen;
mod xlsx;

use std::io::Write;
use std::sync::Arc;

use anyhow::Result;
use pricewright_rich::Rich;
use pricewright_values::{Cell, Value};

use self::screen::Screen;
use self::xlsx::Xlsx;

pub const ROWS_PER_WRITE: usize = 1000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Csv,
    Tsv,
    Json,
    JsonLines,
    Xlsx,
    /// Aligned columns for a terminal.
    Screen {
        colour: bool,
    },
}

impl Format {
    pub fn named(name: &str) -> Result<Format, &'static str> {
        Ok(match name.to_ascii_lowercase().as_str() {
            "csv" => Format::Csv,
            "tsv" => Format::Tsv,
            "json" => Format::Json,
            "jsonl" | "ndjson" => Format::JsonLines,
            "xlsx" => Format::Xlsx,
            "table" => Format::Screen { colour: false },
            _ => return Err("it is csv, tsv, json, jsonl, xlsx or table"),
        })
    }
}

#[derive(Clone)]
pub struct Heading {
    pub name: String,
    pub style: Style,
}

/// How a column looks where the format has looks. It never changes a value.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Style {
    Plain,
    Money,
    Percent,
    /// Takes the colour of its row's [`Tone`].
    Verdict,
    /// Its texts are rich results. JSON has them as they are, and the other formats without their style.
    Rich,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Tone {
    Plain,
    Yellow,
    Red,
    Critical,
}

/// Makes [`Rows`] for one [`TableWriter`], on any thread.
#[derive(Clone)]
pub struct Encoder {
    format: Format,
    json_names: Arc<[String]>,
    /// The columns of [`Style::Rich`].
    rich: Arc<[usize]>,
}

impl Encoder {
    pub fn rows(&self) -> Rows {
        Rows { encoder: self.clone(), encoded: Vec::new(), kept: Vec::new() }
    }
}

pub struct Rows {
    encoder: Encoder,
    encoded: Vec<u8>,
    /// For the formats that cannot encode a row without knowing the others.
    kept: Vec<(Vec<Value>, Tone)>,
}

impl Rows {
    #[inline]
    pub fn push<'a>(&mut self, cells: impl IntoIterator<Item = Cell<'a>>, tone: Tone) {
        if self.encoder.rich.is_empty() || matches!(self.encoder.format, Format::Json | Format::JsonLines) {
            return self.encode(cells, tone);
        }
        let plain = |(at, cell): (usize, Cell<'_>)| match cell {
            Cell::Text(json) if self.encoder.rich.contains(&at) => Rich::plain(json),
            other => other.to_value(),
        };
        let values: Vec<Value> = cells.into_iter().enumerate().map(plain).collect();
        self.encode(values.iter().map(Value::cell), tone);
    }

    #[inline]
    fn encode<'a>(&mut self, cells: impl IntoIterator<Item = Cell<'a>>, tone: Tone) {
        let out = &mut self.encoded;
        match self.encoder.format {
            Format::Csv => csv::push_row(cells, b',', out),
            Format::Tsv => csv::push_row(cells, b'\t', out),
            Format::Json => {
                out.extend_from_slice(b",\n");
                json::push_object(&self.encoder.json_names, &self.encoder.rich, cells, out);
            }
            Format::JsonLines => {
                json::push_object(&self.encoder.json_names, &self.encoder.rich, cells, out);
                out.push(b'\n');
            }
            Format::Xlsx | Format::Screen { .. } => {
                self.kept.push((cells.into_iter().map(Cell::to_value).collect(), tone))
            }
        }
    }
}

pub struct TableWriter<W> {
    out: W,
    encoder: Encoder,
    state: State,
}

enum State {
    Lines,
    JsonList { is_empty: bool },
    Xlsx(Box<Xlsx>),
    Screen(Screen),
}

impl<W: Write> TableWriter<W> {
    pub fn new(mut out: W, format: Format, headings: Vec<Heading>) -> Result<Self> {
        let rich = (0..headings.len()).filter(|&at| headings[at].style == Style::Rich).collect();
        let encoder =
            Encoder { format, rich, json_names: headings.iter().map(|heading| json::string(&heading.name)).collect() };
        let state = match format {
            Format::Csv | Format::Tsv => {
                let mut header = encoder.rows();
                header.encode(headings.iter().map(|heading| Cell::Text(&heading.name)), Tone::Plain);
                out.write_all(&header.encoded)?;
                State::Lines
            }
            Format::JsonLines => State::Lines,
            Format::Json => {
                out.write_all(b"[")?;
                State::JsonList { is_empty: true }
            }
            Format::Xlsx => State::Xlsx(Box::new(Xlsx::new(headings)?)),
            Format::Screen { colour } => State::Screen(Screen::new(headings, colour)),
        };
        Ok(Self { out, encoder, state })
    }

    pub fn encoder(&self) -> Encoder {
        self.encoder.clone()
    }

    pub fn write(&mut self, rows: Rows) -> Result<()> {
        match &mut self.state {
            State::Lines => self.out.write_all(&rows.encoded)?,
            State::JsonList { is_empty } => {
                // The first row has no comma before it.
                self.out.write_all(rows.encoded.get(usize::from(*is_empty)..).unwrap_or_default())?;
                *is_empty &= rows.encoded.is_empty();
            }
            State::Xlsx(book) => book.write(rows.kept)?,
            State::Screen(screen) => screen.write(rows.kept, &mut self.out)?,
        }
        Ok(())
    }

    pub fn finish(mut self) -> Result<W> {
        match self.state {
            State::Lines => {}
            State::JsonList { .. } => self.out.write_all(b"\n]\n")?,
            State::Xlsx(book) => book.finish(&mut self.out)?,
            State::Screen(mut screen) => screen.flush(&mut self.out)?,
        }
        self.out.flush()?;
        Ok(self.out)
    }
}

/// A table whose columns need no special look.
pub fn write_table<'a, W: Write>(
    out: W,
    format: Format,
    names: impl IntoIterator<Item = impl Into<String>>,
    rows: impl Iterator<Item = impl IntoIterator<Item = Cell<'a>>>,
) -> Result<W> {
    let headings = names.into_iter().map(|name| Heading { name: name.into(), style: Style::Plain }).collect();
    let (mut writer, mut rows) = (TableWriter::new(out, format, headings)?, rows.peekable());
    while rows.peek().is_some() {
        let mut stretch = writer.encoder().rows();
        rows.by_ref().take(ROWS_PER_WRITE).for_each(|cells| stretch.push(cells, Tone::Plain));
        writer.write(stretch)?;
    }
    writer.finish()
}
