//! What the author's tools work on: a logic with its data, a job, a document, or a recording.

use std::fs::File;
use std::io::BufReader;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result};
use pricewright_jobs::document::{Part, Phase, Work};
use pricewright_jobs::{Direct, Isolated, Trial};

use crate::costing::{Asked, CostingFlags, Prepared};
use crate::flags::{self, LimitOptions, SelectionFlags};
use crate::loading;
use crate::opening::{DataFlags, Opened};

#[derive(clap::Args)]
pub struct TrialFlags {
    /// A logic's folder, its .wasm or .formulas file, or its deployed name [default: .]
    pub logic: Option<PathBuf>,

    /// Instead, this job as it was last calculated, with its overrides
    #[arg(long, value_name = "NAME", conflicts_with_all = ["logic", "set", "data", "date", "at_version", "conditions", "second_key", "write"])]
    job: Option<String>,

    /// Instead, this step of the --model, after those before it
    #[arg(long, value_name = "NAME", requires = "model", conflicts_with_all = ["logic", "job", "set", "data", "conditions", "second_key", "write"])]
    step: Option<String>,

    /// Instead, a line of this document, or this type's sample. LOGIC then stands in for the deployed one
    #[arg(long, value_name = "NAME", conflicts_with_all = ["job", "set", "data", "date", "conditions", "second_key", "write"])]
    document: Option<String>,

    /// The document's line [default: the first that has failed, or the first]
    #[arg(long, value_name = "N", requires = "document")]
    line: Option<u32>,

    /// Its logic: before, line, after, workflow, after_step or record [default: line]
    #[arg(long, value_parser = phase, requires = "document")]
    phase: Option<Phase>,

    /// A rebate record's, as 2026-Q1 [default: the first]
    #[arg(long, requires = "phase")]
    period: Option<String>,

    /// Instead, the operations of a costing by this routing template. LOGIC is then one of its logics, and --item a node or a feature
    #[arg(long, value_name = "FILE|NAME", conflicts_with_all = ["job", "step", "document", "second_key", "write"])]
    template: Option<PathBuf>,

    /// The JSON file of its part [default: the template's table]
    #[arg(long, value_name = "FILE", requires = "template")]
    part: Vec<PathBuf>,

    /// Give an input a value; for rows, tiers, a list or a filter also @FILE
    #[arg(long, value_name = "NAME=VALUE", value_parser = flags::assignment)]
    set: Vec<(String, String)>,

    /// Have the logic behave as in `run --write`. Nothing is stored or sent
    #[arg(long)]
    write: bool,

    #[command(flatten)]
    selection: SelectionFlags,

    #[command(flatten)]
    pub data: DataFlags,

    #[command(flatten)]
    costing: CostingFlags,
}

fn phase(name: &str) -> Result<Phase, String> {
    let found = Phase::ALL.into_iter().find(|phase| pricewright_values::names::same(phase.name(), name));
    found.ok_or_else(|| format!("it is one of {}", Phase::ALL.map(Phase::name).join(", ")))
}

impl TrialFlags {
    /// Also returns the files that it reads.
    pub fn open(&self) -> Result<(Trial, Vec<PathBuf>)> {
        if let Some(job) = &self.job {
            let session = self.data.open(&[], true)?;
            return Ok((Trial::of_job(&session, job)?, self.data.files_of(&[], &session, [].iter())?));
        }
        if let Some((model, step)) = self.data.model.as_ref().zip(self.step.as_ref()) {
            let session = self.data.without_model().open(&[], true)?;
            return Ok((
                pricewright_jobs::model::trial(&session, model, step)?,
                self.data.files_of(&[], &session, [].iter())?,
            ));
        }
        if let Some(template) = &self.template {
            let asked = Asked {
                template,
                parts: &self.part,
                conditions: &self.selection.conditions,
                set: &self.set,
                data: &self.data,
            };
            let (Prepared { costing, files, .. }, name) =
                (self.costing.prepare(asked)?, self.logic.as_deref().and_then(Path::file_stem));
            return Ok((costing.into_trial(name.and_then(|name| name.to_str()))?, files));
        }
        if let Some(document) = &self.document {
            let open = |path: &PathBuf| self.data.open_on(path, self.data.build(path)?, &[], true, &[]);
            let own = self.logic.as_ref().map(open).transpose()?;
            let session = own.as_ref().map_or_else(|| self.data.open(&[], true), |own| Ok(own.session.clone()))?;
            let part = Part { phase: self.phase, line: self.line, period: self.period.clone() };
            let trial = Work::to_try(&session, document)?.trial(&part, own.map(|own| own.logic))?;
            return Ok((trial, self.data.files_of(&[], &session, [].iter())?));
        }
        let path = self.logic.as_deref().unwrap_or(Path::new("."));
        let Opened { session, logic, inputs, files, .. } =
            self.data.open_logic(path, self.data.build(path)?, &self.set, self.write)?;
        Ok((
            Trial::direct(
                session,
                Direct { logic, inputs, selection: self.selection.resolve()?, asks_to_write: self.write },
            ),
            files,
        ))
    }
}

#[derive(clap::Args)]
pub struct ItemFlag {
    /// The item's key; once for each of its columns
    #[arg(long = "item", value_name = "KEY", allow_hyphen_values = true)]
    pub key: Vec<String>,
}

/// With another logic than the recorded one, if one is named.
pub fn open_recording(path: &Path, logic: Option<&Path>, limits: &LimitOptions) -> Result<Isolated> {
    let file = File::open(path).with_context(|| format!("cannot read {}", path.display()))?;
    let (own_limits, engine) = (limits.resolve()?, loading::engine(1, &limits.resolve()?)?);
    let logic = logic.map(|logic| loading::load(&engine, &loading::file_of(logic)?, &own_limits)).transpose()?;
    Isolated::open(BufReader::new(file), &engine, &limits.changes, logic.map(Arc::new))
        .with_context(|| format!("cannot use {}", path.display()))
}
