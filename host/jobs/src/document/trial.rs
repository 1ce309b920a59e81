//! A header or a line on its own: its calculation for the author's tools.

use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use pricewright_engine::{Carried, Logic, Purpose, Tape};
use pricewright_values::{Value, wording};

use super::calculation::Extent;
use super::definition::DocumentType;
use super::publishing::period_rows;
use super::rows::{Progress, Row};
use super::stage::{Item, Stage};
use super::{Document, Values, Work};
use crate::passes::Calculation;
use crate::{Header, Session, Subject, Trial};

#[derive(Clone, Copy, PartialEq, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Phase {
    Before,
    Line,
    After,
    Workflow,
    AfterStep,
    Record,
}

impl Phase {
    pub const ALL: [Self; 6] = [Self::Before, Self::Line, Self::After, Self::Workflow, Self::AfterStep, Self::Record];

    pub fn name(self) -> &'static str {
        ["before", "line", "after", "workflow", "after_step", "record"][self as usize]
    }
}

/// Which logic, and for which row.
#[derive(Default)]
pub struct Part {
    /// By default the lines'.
    pub phase: Option<Phase>,
    /// By default the first that has failed, or else the first.
    pub line: Option<u32>,
    /// Of a rebate record; by default the line's first.
    pub period: Option<String>,
}

/// One row, ready for its logic.
pub struct Probe {
    stage: Stage,
    item: Item,
    inputs: Vec<(String, String)>,
    stored: Values,
}

impl Probe {
    pub fn logic(&self) -> &Arc<Logic> {
        &self.stage.logic
    }

    pub(crate) fn calculation(&self, tape: Tape) -> Result<Calculation<'_>> {
        let mut calculation = self.stage.calculation(&[&self.item], tape)?;
        (calculation.inputs, calculation.answers) = (&self.inputs, None);
        Ok(calculation)
    }

    /// The data may have changed since the document was calculated.
    pub(crate) fn differences(&self, values: &[Value]) -> Vec<String> {
        let differ = self.stage.kept.iter().filter_map(|(at, name)| {
            let stored = self.stored.get(name).filter(|stored| *stored != values[*at].cell().to_string())?;
            Some(format!("the document has stored another {name}: {}", wording::quoted(stored)))
        });
        differ.collect()
    }
}

impl<'a> Work<'a> {
    /// A document or else, for the name of a type, a draft whose one line is the type's sample.
    pub fn to_try(session: &'a Session, name: &str) -> Result<Self> {
        let view = session.view()?;
        let (None, Some(definition)) = (view.record::<Document>(name)?, view.record::<DocumentType>(name)?) else {
            return Self::open(session, name);
        };
        ensure!(!definition.sample.is_empty(), "the type {name} has no [sample]; add one, or name a document");
        let mut work = Self::create(session, name, None)?;
        work.take_sample()?;
        work.calculate(Extent::All, &mut |_, _| {}).map(|()| work)
    }

    /// `logic` takes the place of the deployed one.
    fn with_part<T>(
        &self,
        part: &Part,
        logic: Option<Arc<Logic>>,
        take: impl FnOnce(Stage, &Row<'_>, &Values) -> Result<T>,
    ) -> Result<T> {
        let ((session, mut logics), document, phase) =
            (self.open_logics()?, &self.document, part.phase.unwrap_or(Phase::Line));
        let (own, purpose) = match phase {
            Phase::Before => (logics.before.as_mut(), Purpose::BeforeLines),
            Phase::Line => (Some(&mut logics.line), Purpose::Line),
            Phase::After => (logics.after.as_mut(), Purpose::AfterLines),
            Phase::Workflow => (logics.workflow.as_mut(), Purpose::Workflow),
            Phase::AfterStep => (logics.after_step.as_mut(), Purpose::AfterStep),
            Phase::Record => (logics.record.as_mut(), Purpose::RebateRecord),
        };
        let own = own.with_context(|| format!("the type {} has no logic `{}`", document.type_name, phase.name()))?;
        own.1 = logic.unwrap_or_else(|| own.1.clone());
        let day = if matches!(phase, Phase::Workflow | Phase::AfterStep) { self.session } else { &session };
        let (stage, none) = (Stage::new(day, own, purpose, document, &self.lines), Values::default());
        if !matches!(phase, Phase::Line | Phase::Record) {
            let stored = [(Phase::Before, &document.before), (Phase::After, &document.after)]
                .into_iter()
                .find(|own| own.0 == phase);
            let row = document.header_row(stage.header_progress());
            return take(stage, &row, stored.map_or(&none, |own| &own.1.results));
        }
        let at = match part.line {
            Some(number) => self
                .lines
                .iter()
                .position(|line| line.number == number)
                .with_context(|| format!("it has no line {number}"))?,
            None => self.lines.iter().position(|line| line.figures.error.is_some()).unwrap_or(0),
        };
        let line = self.lines.get(at).context("it has no lines")?;
        if let Some(unit) =
            self.definition.records.as_ref().and_then(|own| own.period.as_ref()).filter(|_| phase == Phase::Record)
        {
            let rows = period_rows(&session, unit, document, std::slice::from_ref(line))?;
            let is_meant = |row: &&Row<'_>| part.period.as_deref().is_none_or(|name| row.get("period") == Some(name));
            return take(stage, rows.iter().find(is_meant).context("the line has no such period")?, &none);
        }
        let (mut totals, quiet) = (Header::default(), &mut |_: &_, _: &_| {});
        let mut stage =
            self.line_stage(&session, &logics, self.run_before(&session, &logics, &mut totals, quiet)?.1)?;
        if stage.manifest().carried == Some(Carried::Changes) {
            stage.run(
                &document.line_rows(&self.lines[..at], Progress::Before).iter().collect::<Vec<_>>(),
                &mut totals,
                quiet,
            )?;
        }
        take(stage, &document.line_row(line, Progress::Before), &line.figures.results)
    }

    pub fn trial(&self, part: &Part, logic: Option<Arc<Logic>>) -> Result<Trial> {
        self.with_part(part, logic, |stage, row, stored| {
            let item =
                stage.items(&[row])?.pop().context("it has no row")?.context("it fails before its first element")?;
            let (session, inputs) = (stage.session.clone(), stage.inputs_of(row));
            Ok(Trial::of(session, Subject::Document(Box::new(Probe { stage, item, inputs, stored: stored.clone() }))))
        })
    }
}
