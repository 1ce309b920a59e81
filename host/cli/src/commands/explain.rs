//! `pricewright explain`, `record` and `replay`.

use std::io::Write;
use std::path::PathBuf;

use anyhow::{Result, ensure};
use pricewright_files::OutputFile;
use pricewright_jobs::{Explanation, Isolated};
use pricewright_values::wording;

use super::Outcome;
use crate::flags::LimitOptions;
use crate::trials::{ItemFlag, TrialFlags, open_recording};
use crate::{console, explaining};

#[derive(clap::Args)]
pub struct Shape {
    /// Print the explanation as JSON
    #[arg(long)]
    json: bool,
}

impl Shape {
    fn print(&self, explanation: &Explanation) -> Result<()> {
        match self.json {
            true => Ok(writeln!(std::io::stdout(), "{:#}", explanation.to_json())?),
            false => console::print(explaining::lines(explanation)),
        }
    }
}

/// Says where running it again has given something else than at first. Returns whether all is the same.
pub(super) fn say_differences(isolated: &Isolated, explanation: &Explanation, first: &str) -> bool {
    console::notes(&isolated.notes);
    let differences = isolated.first.differences(&explanation.verdict);
    let shown = |text: &str| if text.is_empty() { "empty".to_owned() } else { wording::printable(text).into_owned() };
    differences.iter().for_each(|[name, then, now]| {
        console::say(format_args!("differs: {name} was {} {first}, and is {} now", shown(then), shown(now)))
    });
    differences.is_empty()
}

#[derive(clap::Args)]
#[command(after_help = "Without --item, it takes the first item that fails.")]
pub struct Explain {
    #[command(flatten)]
    item: ItemFlag,

    #[command(flatten)]
    shape: Shape,

    #[command(flatten)]
    trial: TrialFlags,
}

impl Explain {
    pub fn execute(self) -> Result<Outcome> {
        let isolated = self.trial.open()?.0.isolate(&self.item.key)?;
        let explanation = isolated.explain()?;
        self.shape.print(&explanation)?;
        say_differences(&isolated, &explanation, "in the run");
        Ok(Outcome::of(explanation.verdict.get("error").is_empty()))
    }
}

#[derive(clap::Args)]
#[command(after_help = "Without --item, it takes the first item that fails.")]
pub struct Record {
    #[command(flatten)]
    item: ItemFlag,

    /// The file to write
    #[arg(long, value_name = "FILE", default_value = "item.recording")]
    out: PathBuf,

    #[command(flatten)]
    trial: TrialFlags,
}

impl Record {
    pub fn execute(self) -> Result<()> {
        let trial = self.trial.open()?.0;
        crate::destination::check_is_free_or(&self.out, "recording")?;
        let isolated = trial.isolate(&self.item.key)?;
        let explanation = isolated.explain()?;
        let (bytes, mut file) = (isolated.record(&explanation)?, OutputFile::create(&self.out)?);
        file.write_all(&bytes)?;
        file.commit()?;
        say_differences(&isolated, &explanation, "in the run");
        let (out, size) = (self.out.display(), wording::grouped(bytes.len().div_ceil(1024) as u64));
        console::say(format_args!(
            "Recorded {} in {out}, {size} KiB; `pricewright replay {out}` runs it again",
            explanation.name
        ));
        Ok(())
    }
}

#[derive(clap::Args)]
#[command(after_help = "The exit status is 1 if the results differ from the recorded ones.")]
pub struct Replay {
    /// A file that `pricewright record` has made
    recording: PathBuf,

    /// Run this folder or file in place of the recorded logic
    #[arg(long)]
    logic: Option<PathBuf>,

    #[command(flatten)]
    shape: Shape,

    #[command(flatten)]
    limits: LimitOptions,
}

impl Replay {
    pub fn execute(self) -> Result<Outcome> {
        ensure!(
            !self.recording.is_dir(),
            "{} is a folder; `pricewright record` makes a recording of a logic's item",
            self.recording.display()
        );
        let isolated = open_recording(&self.recording, self.logic.as_deref(), &self.limits)?;
        let explanation = isolated.explain()?;
        self.shape.print(&explanation)?;
        let is_same = say_differences(&isolated, &explanation, "in the recording");
        is_same.then(|| console::say("The results are the recorded ones"));
        Ok(Outcome::of(is_same))
    }
}
