//! Results as a table: as they come from a run, or from a finished calculation.

use std::io::IsTerminal;

use anyhow::Result;
use pricewright_engine::{self as engine, Manifest, Results, Run, Summary};
use pricewright_files::{Format, Heading, Rows, Style, TableWriter, Tone};
use pricewright_jobs::{Header, LEVEL_COLUMN, OVERRIDDEN_COLUMN, join_alerts, level_of};
use pricewright_values::{Cell, Table, wording};

use crate::destination::{Destination, ROWS_PER_WRITE};
use crate::report::{FAILURES_SAID, Watcher};

pub struct Streamed {
    pub summary: Summary,
    pub header: Header,
    pub first_failures: Vec<String>,
}

/// Calculates the run and writes its rows as they come.
pub fn stream(run: &Run, destination: Destination, format: Format) -> Result<Streamed> {
    let shown: Vec<usize> = run.manifest().shown_elements().map(|(element, _)| element).collect();
    let mut writer = TableWriter::new(destination, format, headings(run.manifest()))?;
    let (mut watcher, mut header, mut first_failures) = (Watcher::default(), Header::default(), Vec::new());
    let (encoder, shares_terminal) = (writer.encoder(), std::io::stdout().is_terminal());
    let summary = run.execute(
        |results| render(run, &shown, results, encoder.rows()),
        |results, rows| {
            watcher.see(run, results);
            for result in results.iter() {
                header.add(result.notes)?;
                if let Some(failure) = result.notes.failure.as_ref().filter(|_| first_failures.len() < FAILURES_SAID) {
                    let (item, message) = (run.describe_item(result.item), failure.describe(run.manifest()));
                    first_failures.push(format!("{item}: {}", wording::printable(&message)));
                }
            }
            if shares_terminal { watcher.suspend(|| writer.write(rows)) } else { writer.write(rows) }
        },
    )?;
    drop(watcher);
    writer.finish()?.commit()?;
    Ok(Streamed { summary, header, first_failures })
}

fn heading(name: &str, format: Option<engine::Format>) -> Heading {
    let style = match format {
        Some(engine::Format::Money) => Style::Money,
        Some(engine::Format::Percent) => Style::Percent,
        None if ["alerts", "error"].contains(&name) => Style::Verdict,
        None => Style::Plain,
    };
    Heading { name: name.to_owned(), style }
}

fn headings(manifest: &Manifest) -> Vec<Heading> {
    let keys = manifest.key_names().into_iter().map(|name| heading(name, None));
    let elements = manifest.shown_elements().map(|(_, element)| heading(&element.name, element.format));
    keys.chain(elements).chain(["alerts", "error"].map(|name| heading(name, None))).collect()
}

fn render(run: &Run, shown: &[usize], results: &Results, mut rows: Rows) -> Rows {
    let mut alerts = String::new();
    for result in results.iter() {
        join_alerts(result.notes, &mut alerts);
        let error = result.notes.failure.as_ref().map(|failure| failure.describe(run.manifest()));
        let verdicts = [Some(alerts.as_str()).filter(|text| !text.is_empty()), error.as_deref()];
        let values = shown.iter().map(|&element| result.values[element].cell());
        let cells =
            run.key(result.item).chain(values).chain(verdicts.map(|text| text.map_or(Cell::Missing, Cell::Text)));
        rows.push(cells, tone(level_of(result.notes)));
    }
    rows
}

fn tone(level: &str) -> Tone {
    match level {
        "failed" | "critical" => Tone::Critical,
        "red" => Tone::Red,
        "yellow" | "warning" => Tone::Yellow,
        _ => Tone::Plain,
    }
}

/// The level becomes the rows' colour.
pub fn write(
    results: &Table,
    formats: &[(String, engine::Format)],
    shows_overrides: bool,
    (destination, format): (Destination, Format),
) -> Result<()> {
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
    writer.finish()?.commit()
}
