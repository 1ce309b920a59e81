//! What a calculation tells the person who waits for it: progress, logs, and a closing summary.

use anyhow::Result;
use indicatif::ProgressBar;
use pricewright_engine::{AlertLevel, Limit, Limits, LogLevel, Message, Results, Run, Summary};
use pricewright_jobs::{Delivered, Header, Outcome, Session};
use pricewright_values::{Table, wording};

use crate::console;

/// The error column has them all.
pub const FAILURES_SAID: usize = 3;

#[derive(Default)]
pub struct Watcher {
    progress: Option<ProgressBar>,
}

impl Watcher {
    pub fn see(&mut self, run: &Run, results: &Results) {
        let [done, total] = run.progress(results);
        let progress = self.progress.get_or_insert_with(|| console::progress(total));
        for result in results.iter() {
            for line in &result.notes.log {
                let level = if line.level == LogLevel::Warning { "log warning" } else { "log" };
                let (item, message) = (run.describe_item(result.item), wording::printable(&line.message));
                progress.suspend(|| console::say(format_args!("{level}: {item}: {message}")));
            }
        }
        progress.inc(results.items().len() as u64);
        self.progress.take_if(|_| done == total);
    }

    pub fn suspend<T>(&self, work: impl FnOnce() -> T) -> T {
        match &self.progress {
            Some(progress) => progress.suspend(work),
            None => work(),
        }
    }
}

pub fn say_header(header: &Header) {
    for output in &header.0 {
        let message = if output.message.is_empty() { String::new() } else { format!(" ({})", output.message) };
        console::say(wording::printable(&format!("{}: {}{message}", output.name, output.value)));
    }
}

/// `failures` counts also those of items that kept their results.
pub fn say_details(summary: &Summary, first_failures: &[String], failures: usize, header: &Header, limits: &Limits) {
    first_failures.iter().for_each(|failure| console::say(format_args!("failed: {failure}")));
    if failures > first_failures.len() {
        console::say(format_args!(
            "failed: {} more; see the column `error`",
            wording::grouped((failures - first_failures.len()) as u64)
        ));
    }
    if summary.dropped_log_bytes > 0 {
        let (item_log, run_log) = (limits.show(Limit::ItemLog), limits.show(Limit::RunLog));
        console::say(format_args!(
            "note: the log was cut by {}: an item may log {item_log} and a run {run_log}; \
             raise that with --limit item-log=SIZE and --limit run-log=SIZE",
            wording::count(summary.dropped_log_bytes as usize, "byte"),
        ));
    }
    say_header(header);
}

/// As in "2 yellow alerts, 0 failures".
pub fn describe_verdicts(summary: &Summary) -> String {
    let raised = AlertLevel::ALL.into_iter().rev().filter(|&level| summary.alerts[level as usize] > 0);
    let parts: Vec<String> = raised
        .map(|level| match (level, summary.alerts[level as usize]) {
            (AlertLevel::Note | AlertLevel::Warning, count) => wording::count(count, level.name()),
            (_, count) => wording::count(count, &format!("{} alert", level.name())),
        })
        .collect();
    let alerts = if parts.is_empty() { "0 alerts".to_owned() } else { parts.join(", ") };
    format!("{alerts}, {}", wording::count(summary.failures, "failure"))
}

pub fn failures_in(results: &Table) -> impl Iterator<Item = String> {
    let errors = results.columns.last().filter(|_| results.position_of(pricewright_jobs::LEVEL_COLUMN).is_ok());
    let failed =
        errors.into_iter().flat_map(|errors| errors.iter().enumerate()).filter(|(_, error)| !error.is_missing());
    failed.map(|(row, error)| {
        wording::printable(&format!("{} {}: {error}", results.fields[0].name, results.columns[0].get(row))).into_owned()
    })
}

/// Says all but the closing line. Returns whether every item has its results.
pub fn say_outcome(outcome: &Outcome, limits: &Limits) -> bool {
    let failures = failures_in(&outcome.results).count();
    console::notes(&outcome.notes);
    say_details(
        &outcome.summary,
        &failures_in(&outcome.results).take(FAILURES_SAID).collect::<Vec<_>>(),
        failures,
        &outcome.header,
        limits,
    );
    failures == 0
}

pub fn describe_passes(outcome: &Outcome) -> String {
    if outcome.passes > 1 { format!(" in {} passes", outcome.passes) } else { String::new() }
}

pub fn say_job(name: &str, outcome: &Outcome, limits: &Limits) -> bool {
    let is_whole = say_outcome(outcome, limits);
    let (done, all) = (outcome.summary.items, outcome.results.len());
    // A load's results are not its items.
    let items = if done < all && outcome.results.position_of(pricewright_jobs::LEVEL_COLUMN).is_ok() {
        format!("{} of {}", wording::grouped(done as u64), wording::count(all, "item"))
    } else {
        wording::count(done, "item")
    };
    let (passes, verdicts, version) =
        (describe_passes(outcome), describe_verdicts(&outcome.summary), outcome.version.unwrap_or_default());
    console::say(format_args!("{name}: calculated {items}{passes}: {verdicts}; committed as version {version}"));
    is_whole
}

pub fn describe_message(message: &Message) -> String {
    match message {
        Message::Mail { to, subject, .. } => format!("the mail {} to {to}", wording::quoted(subject)),
        Message::Event { name, .. } => format!("the event {}", wording::quoted(name)),
        Message::Trigger { job, .. } => format!("the trigger for {job}"),
    }
}

/// Empties the outbox of one commit's letters, or of all. Returns whether all went well.
pub fn deliver(session: &Session, version: Option<i64>) -> Result<bool> {
    let (mut watcher, mut sent, mut stuck, mut is_whole) = (Watcher::default(), 0, 0, true);
    pricewright_jobs::deliver(
        session,
        version,
        &mut |run, results| watcher.see(run, results),
        &mut |Delivered { id, message, result }| match (result, &message) {
            (Ok(Some(outcome)), Message::Trigger { job, .. }) => {
                is_whole &= say_job(job, &outcome, &session.runner.limits)
            }
            (Ok(_), _) => sent += 1,
            (Err(error), _) => {
                stuck += 1;
                if stuck <= FAILURES_SAID {
                    console::say(format_args!("not delivered: letter {id}, {}: {error:#}", describe_message(&message)));
                }
            }
        },
    )?;
    if sent > 0 {
        console::say(format_args!("Sent {}", wording::count(sent, "message")));
    }
    if stuck > 0 {
        console::say(format_args!(
            "The outbox keeps {}; `pricewright outbox --send` tries again",
            wording::count(stuck, "letter")
        ));
    }
    Ok(is_whole && stuck == 0)
}
