//! `pricewright test`.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Result, ensure};
use pricewright_engine::DEFAULT_BATCH_SIZE;
use pricewright_jobs::Runner;

use super::Outcome;
use crate::building::sources_in;
use crate::flags::LimitOptions;
use crate::{cases, console, loading};

#[derive(clap::Args)]
pub struct Test {
    /// A logic's folder, or its .wasm or .formulas file
    #[arg(default_value = ".")]
    logic: PathBuf,

    /// A file of cases, or a folder of them [default: LOGIC/tests]
    #[arg(long, value_name = "PATH")]
    cases: Option<PathBuf>,

    /// Only the cases whose names have this text
    #[arg(long, value_name = "TEXT")]
    only: Option<String>,

    #[command(flatten)]
    limits: LimitOptions,
}

impl Test {
    pub fn execute(self) -> Result<Outcome> {
        let (file, limits) = (loading::file_of(&self.logic)?, self.limits.resolve()?);
        let place = self.cases.unwrap_or_else(|| loading::home_of(&self.logic).join("tests"));
        let place = place.strip_prefix(".").ok().filter(|rest| *rest != Path::new("")).unwrap_or(&place).to_owned();
        let files = if place.is_dir() {
            sources_in(&place, &["toml"])?
        } else {
            Vec::from_iter(place.is_file().then(|| place.clone()))
        };
        let mut cases = files
            .iter()
            .map(|file| cases::read(file))
            .collect::<Result<Vec<_>>>()?
            .into_iter()
            .flatten()
            .collect::<Vec<_>>();
        ensure!(
            !cases.is_empty(),
            "there is no case in {}; docs/testing.md shows how to write one in a .toml file",
            place.display()
        );
        cases.retain(|case| self.only.as_ref().is_none_or(|text| case.name.contains(text)));
        ensure!(!cases.is_empty(), "no case has that text in its name");

        let runner = Runner::new(loading::engine(1, &limits)?, limits, 1, DEFAULT_BATCH_SIZE);
        let (logic, mut failed) = (Arc::new(loading::load(&runner.engine, &file, &runner.limits)?), 0);
        for case in &cases {
            let faults = case
                .run(&runner, &logic)
                .unwrap_or_else(|error| format!("{error:#}").lines().map(String::from).collect());
            let heading = if faults.is_empty() {
                format!("ok      {}", case.name)
            } else {
                format!("FAILED  {}   ({})", case.name, case.place)
            };
            console::print([heading].into_iter().chain(faults.iter().map(|line| format!("          {line}"))))?;
            failed += usize::from(!faults.is_empty());
        }
        console::print([format!("{} passed, {failed} failed", cases.len() - failed)])?;
        Ok(Outcome::of(failed == 0))
    }
}
