//! Messages and progress on standard error, and reports on standard output.

use std::fmt::Display;
use std::io::{self, Write};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use pricewright_values::wording;

/// A message can quote a file or a logic, so it is made safe for a terminal. Unlike `eprintln!`, it never panics.
pub fn say(message: impl Display) {
    let text: String = message.to_string().lines().map(|line| wording::printable(line).into_owned() + "\n").collect();
    let _ = io::stderr().write_all(text.as_bytes());
}

/// Lines of a report. They can quote a file or a logic too.
pub fn print(lines: impl IntoIterator<Item = String>) -> anyhow::Result<()> {
    let text: String =
        lines.into_iter().map(|line| wording::printable(line.trim_end_matches(' ')).into_owned() + "\n").collect();
    Ok(io::stdout().write_all(text.as_bytes())?)
}

pub fn committed(version: i64, what: impl Display) {
    say(format_args!("Committed as version {version}: {what}"));
}

pub fn warn(message: &str) {
    say(format_args!("warning: {message}"));
}

pub fn notes(notes: impl IntoIterator<Item = impl Display>) {
    notes.into_iter().for_each(|note| say(format_args!("note: {note}")));
}

/// Shows on a terminal only, and vanishes when dropped.
pub fn progress(total: usize) -> ProgressBar {
    styled(ProgressBar::new(total as u64), "{bar:32} {human_pos} of {human_len} items, {eta} left")
}

/// Like [`progress`], for work of unknown length.
pub fn working(what: &'static str) -> ProgressBar {
    styled(ProgressBar::new_spinner().with_message(what), "{spinner} {msg}")
}

fn styled(bar: ProgressBar, template: &str) -> ProgressBar {
    let style = ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
    let bar = bar.with_style(style).with_finish(ProgressFinish::AndClear);
    if !bar.is_hidden() {
        bar.enable_steady_tick(Duration::from_millis(100));
    }
    bar
}
