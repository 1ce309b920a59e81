//! Writes a table a stretch of rows at a time. Stretches can be encoded on other threads.

pub(crate) mod csv;
mod screen;

use std::io::Write;

use anyhow::Result;
use pricewright_values::{Cell, Value};

use self::screen::Screen;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Csv,
    /// Aligned columns for a terminal.
    Screen {
        colour: bool,
    },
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
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Tone {
    Plain,
    Yellow,
    Red,
    Critical,
}

/// Rows on their way to a [`TableWriter`] of the same format.
pub struct Rows {
    format: Format,
    encoded: Vec<u8>,
    /// For the formats that cannot encode a row without knowing the others.
    kept: Vec<(Vec<Value>, Tone)>,
}

impl Rows {
    pub fn new(format: Format) -> Self {
        Self { format, encoded: Vec::new(), kept: Vec::new() }
    }

    #[inline]
    pub fn push<'a>(&mut self, cells: impl IntoIterator<Item = Cell<'a>>, tone: Tone) {
        match self.format {
            Format::Csv => csv::push_row(cells, &mut self.encoded),
            Format::Screen { .. } => self.kept.push((cells.into_iter().map(Cell::to_value).collect(), tone)),
        }
    }
}

pub struct TableWriter<W> {
    out: W,
    state: State,
}

enum State {
    Csv,
    Screen(Screen),
}

impl<W: Write> TableWriter<W> {
    pub fn new(mut out: W, format: Format, headings: Vec<Heading>) -> Result<Self> {
        let state = match format {
            Format::Csv => {
                let mut header = Vec::new();
                csv::push_row(headings.iter().map(|heading| Cell::Text(&heading.name)), &mut header);
                out.write_all(&header)?;
                State::Csv
            }
            Format::Screen { colour } => State::Screen(Screen::new(headings, colour)),
        };
        Ok(Self { out, state })
    }

    pub fn write(&mut self, rows: Rows) -> Result<()> {
        match &mut self.state {
            State::Csv => self.out.write_all(&rows.encoded)?,
            State::Screen(screen) => screen.write(rows.kept, &mut self.out)?,
        }
        Ok(())
    }

    pub fn finish(mut self) -> Result<W> {
        match self.state {
            State::Csv => {}
            State::Screen(mut screen) => screen.flush(&mut self.out)?,
        }
        self.out.flush()?;
        Ok(self.out)
    }
}
