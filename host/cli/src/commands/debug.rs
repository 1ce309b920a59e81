//! `pricewright debug`.

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::Result;

use super::Outcome;
use crate::debugger::{Debugger, HELP};
use crate::trials::{ItemFlag, TrialFlags, open_recording};

#[derive(clap::Args)]
#[command(after_help = HELP)]
pub struct Debug {
    /// Take this command, and then the next, in place of standard input
    #[arg(short, long = "command", value_name = "COMMAND")]
    commands: Vec<String>,

    /// Debug this recorded item. A LOGIC that is named replaces the recorded one
    #[arg(long, value_name = "FILE", conflicts_with_all = ["key", "job", "set", "data", "date"])]
    recording: Option<PathBuf>,

    #[command(flatten)]
    item: ItemFlag,

    #[command(flatten)]
    trial: TrialFlags,
}

impl Debug {
    pub fn execute(self) -> Result<Outcome> {
        let start =
            |logic: &pricewright_engine::Logic| Debugger::start(&logic.manifest, self.commands.clone()).map(Arc::new);
        let isolated = match &self.recording {
            Some(path) => open_recording(path, self.trial.logic.as_deref(), &self.trial.data.runner.limits)?,
            None => match (self.trial.open()?.0, &self.item.key[..]) {
                (trial, []) => {
                    let debugger = start(&*trial.logic()?)?;
                    let [_, failures] = trial.watch(debugger.clone())?;
                    return debugger.finish().map(|outcome| if failures > 0 { Outcome::SomeFailed } else { outcome });
                }
                (trial, key) => trial.isolate(key)?,
            },
        };
        super::explain::say_differences(&isolated, &isolated.explain()?, "at first");
        let debugger = start(&isolated.logic)?;
        isolated.run(debugger.clone())?;
        debugger.finish()
    }
}
