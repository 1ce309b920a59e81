//! A run's results as a table, and its closing summary.

use std::io::IsTerminal;
use std::time::Duration;

use anyhow::Result;
use pricewright_engine::{self as engine, AlertLevel, Limit, LogLevel, Manifest, Notes, Results, Run, Summary};
use pricewright_files::{Format, Heading, Rows, Style, TableWriter, Tone};
use pricewright_values::{Cell, wording};

use crate::console;
use crate::destination::Destination;

/// The error column has them all.
const FAILURES_SAID: usize = 3;

pub struct Report {
    pub summary: Summary,
    first_failures: Vec<String>,
}

/// Calculates the run and writes its rows as they come.
pub fn write(run: &Run, destination: Destination, format: Format) -> Result<Report> {
    let shown: Vec<usize> = run.manifest().shown_elements().map(|(element, _)| element).collect();
    let mut writer = TableWriter::new(destination, format, headings(run.manifest()))?;
    let (progress, mut first_failures) = (console::progress(run.item_count()), Vec::new());
    let (encoder, shares_terminal) = (writer.encoder(), std::io::stdout().is_terminal());

    let summary = run.execute(
        |results| render(run, &shown, results, encoder.rows()),
        |results, rows| {
            for result in results.iter() {
                for line in &result.notes.log {
                    let level = if line.level == LogLevel::Warning { "log warning" } else { "log" };
                    let (item, message) = (run.describe_item(result.item), wording::printable(&line.message));
                    progress.suspend(|| console::say(format_args!("{level}: {item}: {message}")));
                }
                if let Some(failure) = result.notes.failure.as_ref().filter(|_| first_failures.len() < FAILURES_SAID) {
                    let (item, message) = (run.describe_item(result.item), failure.describe(run.manifest()));
                    first_failures.push(format!("failed: {item}: {}", wording::printable(&message)));
                }
            }
            progress.inc(results.items().len() as u64);
            if shares_terminal { progress.suspend(|| writer.write(rows)) } else { writer.write(rows) }
        },
    )?;
    drop(progress);
    writer.finish()?.commit()?;
    Ok(Report { summary, first_failures })
}

fn headings(manifest: &Manifest) -> Vec<Heading> {
    let heading = |name: &str, style| Heading { name: name.to_owned(), style };
    let keys = manifest.key_names().into_iter().map(|name| heading(name, Style::Plain));
    let elements = manifest.shown_elements().map(|(_, element)| match element.format {
        None => heading(&element.name, Style::Plain),
        Some(engine::Format::Money) => heading(&element.name, Style::Money),
        Some(engine::Format::Percent) => heading(&element.name, Style::Percent),
    });
    keys.chain(elements).chain(["alerts", "error"].map(|name| heading(name, Style::Verdict))).collect()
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
        rows.push(cells, tone(result.notes));
    }
    rows
}

/// Yellow is the usual level, and the only one that is not named.
fn join_alerts(notes: &Notes, text: &mut String) {
    text.clear();
    for alert in &notes.alerts {
        if !text.is_empty() {
            text.push_str("; ");
        }
        if alert.level != AlertLevel::Yellow {
            text.extend([alert.level.name(), ": "]);
        }
        text.push_str(&alert.message);
    }
}

fn tone(notes: &Notes) -> Tone {
    match notes.alerts.iter().map(|alert| alert.level).max() {
        Some(AlertLevel::Critical) => Tone::Critical,
        _ if notes.failure.is_some() => Tone::Critical,
        Some(AlertLevel::Red) => Tone::Red,
        Some(AlertLevel::Yellow | AlertLevel::Warning) => Tone::Yellow,
        Some(AlertLevel::Note) | None => Tone::Plain,
    }
}

impl Report {
    pub fn say(&self, run: &Run, took: Duration) {
        let Self { summary, first_failures } = self;
        first_failures.iter().for_each(console::say);
        if summary.failures > first_failures.len() {
            let more = wording::grouped((summary.failures - first_failures.len()) as u64);
            console::say(format_args!("failed: {more} more; see the column `error`"));
        }
        if summary.dropped_log_bytes > 0 {
            let (item_log, run_log) = (run.limits().show(Limit::ItemLog), run.limits().show(Limit::RunLog));
            console::say(format_args!(
                "note: the log was cut by {}: an item may log {item_log} and a run {run_log}; \
                 raise that with --limit item-log=SIZE and --limit run-log=SIZE",
                wording::count(summary.dropped_log_bytes as usize, "byte"),
            ));
        }
        let (items, failures) = (wording::count(summary.items, "item"), wording::count(summary.failures, "failure"));
        let (date, alerts) = (run.target_date(), describe_alerts(summary));
        console::say(format_args!("{items} for {date}: {alerts}, {failures}, {:.2} s", took.as_secs_f64()));
    }
}

fn describe_alerts(summary: &Summary) -> String {
    let raised = AlertLevel::ALL.into_iter().rev().filter(|&level| summary.alerts[level as usize] > 0);
    let parts: Vec<String> = raised
        .map(|level| match (level, summary.alerts[level as usize]) {
            (AlertLevel::Note | AlertLevel::Warning, count) => wording::count(count, level.name()),
            (_, count) => wording::count(count, &format!("{} alert", level.name())),
        })
        .collect();
    if parts.is_empty() { "0 alerts".to_owned() } else { parts.join(", ") }
}
