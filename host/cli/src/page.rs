//! Results as one web page.

use std::io::Write;
use std::path::Path;
use std::sync::Arc;

use anyhow::Result;
use pricewright_engine::Logic;
use pricewright_files::OutputFile;
use pricewright_jobs::{Board, Session, dashboard};
use pricewright_values::wording;

use crate::console;
use crate::destination::check_is_not_read;
use crate::report::{FAILURES_SAID, Watcher};

pub fn create(path: &Path, sources: &[&Path]) -> Result<OutputFile> {
    check_is_not_read(path, sources)?;
    OutputFile::create(path)
}

/// `own` stand in for deployed logics. Returns whether all embedded dashboards have their results.
pub fn write(mut file: OutputFile, session: Option<&Session>, first: Board, own: &[Arc<Logic>]) -> Result<bool> {
    let mut watcher = Watcher::default();
    let page = dashboard::page(session, first, own, &mut |run, results| watcher.see(run, results));
    file.write_all(page.html.as_bytes())?;
    file.commit()?;
    console::notes(&page.notes);
    page.failures.iter().take(FAILURES_SAID).for_each(|failure| console::say(format_args!("failed: {failure}")));
    if page.boards > 0 {
        let (boards, failures) =
            (wording::count(page.boards, "embedded dashboard"), wording::count(page.failures.len(), "failure"));
        console::say(format_args!("The page has {boards}, with {failures}"));
    }
    Ok(page.failures.is_empty())
}
