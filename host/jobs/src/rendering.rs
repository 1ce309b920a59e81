//! Results as a file: how their columns and rows look.

use std::io::Write;

use anyhow::Result;
use pricewright_engine as engine;
use pricewright_files::{Format, Heading, ROWS_PER_WRITE, Style, TableWriter, Tone};
use pricewright_values::{Cell, Table};

use crate::{LEVEL_COLUMN, OVERRIDDEN_COLUMN};

pub fn heading(name: &str, format: Option<engine::Format>) -> Heading {
    let style = match format {
        Some(engine::Format::Money) => Style::Money,
        Some(engine::Format::Percent) => Style::Percent,
        Some(engine::Format::Rich) => Style::Rich,
        None if ["alerts", "error"].contains(&name) => Style::Verdict,
        None => Style::Plain,
    };
    Heading { name: name.to_owned(), style }
}

pub fn tone(level: &str) -> Tone {
    match level {
        "failed" | "critical" => Tone::Critical,
        "red" => Tone::Red,
        "yellow" | "warning" => Tone::Yellow,
        _ => Tone::Plain,
    }
}

/// The level becomes the rows' colour.
pub fn write_results<W: Write>(
    results: &Table,
    formats: &[(String, engine::Format)],
    shows_overrides: bool,
    (destination, format): (W, Format),
) -> Result<W> {
    let is_shown = |name: &str| name != LEVEL_COLUMN && (shows_overrides || name != OVERRIDDEN_COLUMN);
    let shown = || results.fields.iter().zip(&results.columns).filter(|(field, _)| is_shown(&field.name));
    let format_of = |name: &str| formats.iter().find(|(own, _)| own == name).map(|&(_, format)| format);
    let mut writer = TableWriter::new(
        destination,
        format,
        shown().map(|(field, _)| heading(&field.name, format_of(&field.name))).collect(),
    )?;
    let levels = results.position_of(LEVEL_COLUMN).ok().map(|at| &results.columns[at]);
    for start in (0..results.len()).step_by(ROWS_PER_WRITE) {
        let mut rows = writer.encoder().rows();
        for row in start..results.len().min(start + ROWS_PER_WRITE) {
            let tone = if let Some(Cell::Text(level)) = levels.map(|levels| levels.get(row)) {
                tone(level)
            } else {
                Tone::Plain
            };
            rows.push(shown().map(|(_, column)| column.get(row)), tone);
        }
        writer.write(rows)?;
    }
    writer.finish()
}
