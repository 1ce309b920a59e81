//! Aligned columns for a terminal. Numbers line up at their decimal point, and no value is cut.

use std::fmt::Write as _;
use std::io::{self, Write};

use pricewright_values::{Value, wording};
use unicode_width::UnicodeWidthStr;

use super::{Heading, Style, Tone};

/// Widths come from this many rows, so that a long table starts to show before it ends.
const ROWS_MEASURED: usize = 1000;
/// A longer text pushes the rest of its own row aside, and leaves the other rows alone.
const WIDEST_TEXT: usize = 48;

pub(super) struct Screen {
    headings: Vec<Heading>,
    colour: bool,
    waiting: Vec<(Vec<Value>, Tone)>,
    /// Known once the header is out.
    widths: Option<Vec<Width>>,
}

#[derive(Clone, Copy, Default)]
struct Width {
    total: usize,
    /// For a column of numbers: the room after the units.
    fraction: Option<usize>,
}

fn shown(value: &Value) -> String {
    wording::printable(&value.cell().to_string()).into_owned()
}

/// The length of a number's point and decimal places.
fn fraction(value: &Value) -> Option<usize> {
    match value {
        Value::Integer(_) => Some(0),
        Value::Decimal(number) => Some(number.scale() as usize + usize::from(number.scale() > 0)),
        _ => None,
    }
}

impl Screen {
    pub fn new(headings: Vec<Heading>, colour: bool) -> Self {
        Self { headings, colour, waiting: Vec::new(), widths: None }
    }

    pub fn write(&mut self, rows: Vec<(Vec<Value>, Tone)>, out: &mut impl Write) -> io::Result<()> {
        self.waiting.extend(rows);
        if self.widths.is_some() || self.waiting.len() >= ROWS_MEASURED { self.flush(out) } else { Ok(()) }
    }

    pub fn flush(&mut self, out: &mut impl Write) -> io::Result<()> {
        let mut text = String::new();
        let widths = self.widths.take().unwrap_or_else(|| {
            let widths: Vec<Width> = (0..self.headings.len()).map(|column| self.measure(column)).collect();
            let names = self.headings.iter().map(|heading| (wording::printable(&heading.name).into_owned(), Some("1")));
            self.push_line(names, &widths, &mut text);
            widths
        });
        for (values, tone) in &self.waiting {
            let cells = values.iter().zip(&widths).zip(&self.headings).map(|((value, width), heading)| {
                let places_lacking = width.fraction.unwrap_or(0).saturating_sub(fraction(value).unwrap_or(usize::MAX));
                (shown(value) + &" ".repeat(places_lacking), colour_code(heading.style, *tone))
            });
            self.push_line(cells, &widths, &mut text);
        }
        self.waiting.clear();
        self.widths = Some(widths);
        out.write_all(text.as_bytes())
    }

    fn measure(&self, column: usize) -> Width {
        let values = || self.waiting.iter().filter_map(|(values, _)| values.get(column));
        let places = values().filter_map(fraction).max();
        let width_of = |value: &Value| match fraction(value) {
            Some(own) => shown(value).len() - own + places.unwrap_or(0),
            None => shown(value).width().min(WIDEST_TEXT),
        };
        let total = values().map(width_of).fold(wording::printable(&self.headings[column].name).width(), usize::max);
        Width { total, fraction: places }
    }

    fn push_line<'a>(
        &self,
        cells: impl Iterator<Item = (String, Option<&'a str>)>,
        widths: &[Width],
        text: &mut String,
    ) {
        for ((cell, code), width) in cells.zip(widths) {
            let padding = " ".repeat(width.total.saturating_sub(cell.width()));
            let (before, after) = if width.fraction.is_some() { (&*padding, "") } else { ("", &*padding) };
            let _ = match code.filter(|_| self.colour && !cell.is_empty()) {
                Some(code) => write!(text, "{before}\x1b[{code}m{cell}\x1b[0m{after}  "),
                None => write!(text, "{before}{cell}{after}  "),
            };
        }
        text.truncate(text.trim_end_matches(' ').len());
        text.push('\n');
    }
}

fn colour_code(style: Style, tone: Tone) -> Option<&'static str> {
    match (style, tone) {
        (Style::Verdict, Tone::Yellow) => Some("33"),
        (Style::Verdict, Tone::Red) => Some("31"),
        (Style::Verdict, Tone::Critical) => Some("1;31"),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use pricewright_values::{Cell, Kind};

    use crate::{Format, Heading, Style, TableWriter, Tone};

    #[test]
    fn numbers_line_up_and_a_text_cannot_steer_the_terminal() {
        let format = Format::Screen { colour: false };
        let headings = ["name", "price", "note"].map(|name| Heading { name: name.into(), style: Style::Plain });
        let mut writer = TableWriter::new(Vec::new(), format, headings.into()).unwrap();
        let mut rows = writer.encoder().rows();
        for (name, price, note) in [("車輪", "1200", "a\nb"), ("bell", "3.25", "\x1b[2J")] {
            rows.push([Cell::Text(name), Kind::Decimal.parse(price).unwrap(), Cell::Text(note)], Tone::Plain);
        }
        writer.write(rows).unwrap();
        let text = String::from_utf8(writer.finish().unwrap()).unwrap();
        assert_eq!(text, "name    price  note\n車輪  1200     a\\nb\nbell     3.25  \\u{1b}[2J\n");
    }
}
