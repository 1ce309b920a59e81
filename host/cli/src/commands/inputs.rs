//! `pricewright inputs`.

use anyhow::Result;
use pricewright_engine::Question;
use pricewright_store::workspace::Queries;
use pricewright_values::{Cell, wording};

use super::Outcome;
use crate::destination::OutputOptions;
use crate::opening::{LogicFlags, Opened, as_paths};

#[derive(clap::Args)]
pub struct Inputs {
    #[command(flatten)]
    output: OutputOptions,
    #[command(flatten)]
    logic: LogicFlags,
}

impl Inputs {
    pub fn execute(self) -> Result<Outcome> {
        let Opened { session, logic, inputs, files, .. } = self.logic.open(self.logic.build()?, false)?;
        let queries = Queries::new(session.catalog.clone(), logic.manifest.queried.clone());
        let questions = logic.manifest.questions(&inputs, &queries)?;
        write_form(&self.output, &as_paths(&files), questions.iter().map(describe).collect())
    }
}

pub fn describe(Question { input, answer, options, problem, .. }: &Question<'_>) -> [String; 6] {
    let labelled = |(at, option): (usize, &String)| {
        input.labels.get(at).map_or(option.clone(), |label| format!("{option} ({label})"))
    };
    [
        input.name.clone(),
        input.label.clone().or(input.description.clone()).unwrap_or_default(),
        input.described().to_owned(),
        wording::shortened(answer.unwrap_or_default()).into_owned(),
        options.iter().enumerate().map(labelled).collect::<Vec<_>>().join(", "),
        problem.clone().unwrap_or_default(),
    ]
}

pub fn write_form(output: &OutputOptions, sources: &[&std::path::Path], rows: Vec<[String; 6]>) -> Result<Outcome> {
    let cells = rows.iter().map(|row| row.iter().map(|text| Cell::Text(text)));
    output.write_table(sources, ["input", "label", "takes", "answer", "options", "problem"], cells)?;
    Ok(Outcome::of(rows.iter().all(|[.., problem]| problem.is_empty())))
}
