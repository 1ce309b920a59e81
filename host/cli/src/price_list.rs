//! Results as a table: as they come from a run, or from a finished calculation.

use std::io::IsTerminal;

use anyhow::Result;
use pricewright_engine::{self as engine, Manifest, Results, Run, Summary};
use pricewright_files::{Format, Heading, Rows, TableWriter};
use pricewright_jobs::{Header, heading, join_alerts, level_of, tone, write_results};
use pricewright_values::{Cell, Table, wording};

use crate::destination::Destination;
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

pub fn write(
    results: &Table,
    formats: &[(String, engine::Format)],
    shows_overrides: bool,
    (destination, format): (Destination, Format),
) -> Result<()> {
    write_results(results, formats, shows_overrides, (destination, format))?.commit()
}
