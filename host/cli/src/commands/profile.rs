//! `pricewright profile`.

use std::io::{BufWriter, Write};
use std::path::PathBuf;
use std::sync::Arc;

use anyhow::Result;
use pricewright_files::OutputFile;
use pricewright_jobs::profiler::{INTERVAL, Profiler};
use pricewright_values::wording;

use super::Outcome;
use crate::console;
use crate::destination::{OutputOptions, check_is_free_or, check_is_not_read};
use crate::opening::as_paths;
use crate::trials::TrialFlags;

#[derive(clap::Args)]
pub struct Profile {
    /// Also write which functions take the time, as a file for profiler.firefox.com
    #[arg(long, value_name = "FILE")]
    firefox: Option<PathBuf>,

    #[command(flatten)]
    output: OutputOptions,

    #[command(flatten)]
    trial: TrialFlags,
}

impl Profile {
    pub fn execute(self) -> Result<Outcome> {
        let ((trial, files), profiler) = (self.trial.open()?, Arc::new(Profiler::default()));
        let (logic, calculate) = (trial.logic()?, || trial.watch(profiler.clone()));
        let [items, failures] =
            if self.firefox.is_some() { trial.session.runner.engine.hurry(INTERVAL, calculate) } else { calculate() }?;
        if let Some(path) = &self.firefox {
            check_is_not_read(path, &as_paths(&files))?;
            check_is_free_or(path, "json")?;
            let mut file = BufWriter::new(OutputFile::create(path)?);
            serde_json::to_writer(&mut file, &profiler.for_firefox(&logic.manifest.name))?;
            file.flush()?;
            file.into_inner().map_err(std::io::IntoInnerError::into_error)?.commit()?;
        }
        self.output.write_columns(
            &as_paths(&[files, Vec::from_iter(self.firefox)].concat()),
            &profiler.by_element(&logic.manifest),
        )?;
        console::say(format_args!(
            "{} on one thread, {}",
            wording::count(items, "item"),
            wording::count(failures, "failure")
        ));
        Ok(Outcome::of(failures == 0))
    }
}
