//! Pieces of messages for people.

use std::borrow::Cow;
use std::fmt::Display;

use crate::{Cell, Field};

/// The text, cut to a length that fits a message.
pub fn shortened(text: &str) -> Cow<'_, str> {
    match text.char_indices().nth(60) {
        Some((end, _)) => format!("{}…", &text[..end]).into(),
        None => text.into(),
    }
}

/// A user's text in quotes, with what cannot be seen spelled out.
pub fn quoted(text: &str) -> String {
    format!("{:?}", shortened(text))
}

/// "a, b and c", or "a, b and 7 more".
pub fn some_of<T: Display>(things: impl ExactSizeIterator<Item = T>, most: usize) -> String {
    let left_out = things.len().saturating_sub(most);
    let mut words: Vec<String> = things.take(most).map(|thing| thing.to_string()).collect();
    if left_out > 0 {
        words.push(format!("{} more", grouped(left_out as u64)));
    }
    match words.split_last() {
        Some((last, [])) => last.clone(),
        Some((last, others)) => format!("{} and {last}", others.join(", ")),
        None => String::new(),
    }
}

/// 1234567 as "1,234,567".
pub fn grouped(number: u64) -> String {
    match number {
        0..1000 => number.to_string(),
        _ => format!("{},{:03}", grouped(number / 1000), number % 1000),
    }
}

/// "1 item", "1,200 items".
pub fn count(number: usize, noun: &str) -> String {
    format!("{} {noun}{}", grouped(number as u64), if number == 1 { "" } else { "s" })
}

/// As in `group = "G1", size = 4`.
pub fn key<'a>(fields: &[Field], cells: impl IntoIterator<Item = Cell<'a>>) -> String {
    let parts = fields.iter().zip(cells).map(|(field, cell)| match cell {
        Cell::Missing => format!("{} empty", field.name),
        Cell::Text(text) => format!("{} = {}", field.name, quoted(text)),
        other => format!("{} = {other}", field.name),
    });
    parts.collect::<Vec<_>>().join(", ")
}

/// The text on one line, with nothing that a terminal would obey or that turns the line round.
pub fn printable(text: &str) -> Cow<'_, str> {
    let is_unsafe = |c: char| c.is_control() || matches!(c, '\u{202A}'..='\u{202E}' | '\u{2066}'..='\u{2069}');
    if !text.contains(is_unsafe) {
        return text.into();
    }
    text.chars().map(|c| if is_unsafe(c) { c.escape_default().to_string() } else { c.to_string() }).collect()
}

/// Faults that are reported together, a line each. Beyond a screenful they are only counted.
#[derive(Debug, Default)]
pub struct Problems {
    lines: Vec<String>,
    count: usize,
}

impl Problems {
    const MOST_LINES: usize = 50;

    pub fn add(&mut self, describe: impl FnOnce() -> String) {
        self.count += 1;
        if self.lines.len() < Self::MOST_LINES {
            self.lines.push(describe());
        }
    }

    pub fn is_empty(&self) -> bool {
        self.count == 0
    }

    pub fn refuse(self) -> Result<(), Self> {
        if self.is_empty() { Ok(()) } else { Err(self) }
    }
}

impl Display for Problems {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.lines.join("\n"))?;
        match self.count - self.lines.len() {
            0 => Ok(()),
            more => write!(f, "\nand {} more", grouped(more as u64)),
        }
    }
}

impl std::error::Error for Problems {}
