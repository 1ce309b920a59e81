//! What a user can give to a header or a line.

use anyhow::{Context, Result};
use pricewright_engine::{Purpose, Question};
use pricewright_store::workspace::Queries;
use pricewright_values::{Field, Kind, names};

use super::Work;
use super::definition::{Logics, Titled};
use super::rows::{Progress, Row};
use super::schema::Schema;
use super::stage::Stage;

/// A value that is for no input: a column that a logic reads, or a result that can be overridden.
pub struct Slot {
    pub name: String,
    pub kind: Kind,
    pub answer: Option<String>,
    pub is_override: bool,
}

impl Work<'_> {
    /// The line or else the header, with the logics that ask about it.
    fn asked<'a>(&'a self, logics: &'a Logics, line: Option<u32>) -> Result<(Row<'a>, Vec<&'a Titled>)> {
        let Some(number) = line else {
            let all = [&logics.before, &logics.after, &logics.workflow, &logics.after_step];
            return Ok((self.document.header_row(Progress::Nothing), all.into_iter().flatten().collect()));
        };
        let line = self.lines.iter().find(|line| line.number == number);
        let row = self.document.line_row(line.with_context(|| format!("it has no line {number}"))?, Progress::Before);
        Ok((row, [&logics.line].into_iter().chain(&logics.record).collect()))
    }

    /// Shows the inputs of a line's logics or, without a line, of the header's. Returns all else that it takes.
    pub fn form(&self, line: Option<u32>, mut show: impl FnMut(Question<'_>)) -> Result<Vec<Slot>> {
        let ((session, logics), mut seen) = (self.open_logics()?, Vec::new());
        let (row, all) = self.asked(&logics, line)?;
        for &logic in &all {
            let stage = Stage::new(&session, logic, Purpose::Line, &self.document, &self.lines);
            let (inputs, queries) =
                (stage.inputs_of(&row), Queries::new(stage.session.catalog.clone(), stage.manifest().queried.clone()));
            for question in stage.manifest().questions(&inputs, &queries)? {
                if !seen.contains(&question.input.name) {
                    seen.push(question.input.name.clone());
                    show(question);
                }
            }
        }
        Ok(slots(&Schema::of(&self.definition, &logics)?, &row, &all, line))
    }
}

/// Of what lines can inherit, the header lists only what it has.
fn slots(schema: &Schema, row: &Row<'_>, all: &[&Titled], line: Option<u32>) -> Vec<Slot> {
    let is_input = |name: &str| all.iter().any(|own| own.1.manifest.input(name).is_some());
    let is_its_own = |name: &String| line.is_some() || !schema.settable.line.contains(name) || row.get(name).is_some();
    let slot = |name: &String| {
        let mut fields = [&schema.line_results, &schema.header_results, &schema.values].into_iter().flatten();
        let (field, is_override) = (fields.find(|own: &&Field| names::same(&own.name, name)), schema.is_result(name));
        let answer = if is_override { row.own.get(name) } else { row.get(name) }.map(String::from);
        Slot { name: name.clone(), kind: field.map_or(Kind::Text, |own| own.kind), answer, is_override }
    };
    let settable = if line.is_some() { &schema.settable.line } else { &schema.settable.header };
    settable.iter().filter(|name| !is_input(name) && is_its_own(name)).map(slot).collect()
}
