//! Runs one of a type's logics for a header, for lines or for rebate records.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use anyhow::{Context, Result, anyhow, ensure};
use pricewright_engine::{Answers, Effect, Input, Logic, Manifest, Overrides, Purpose};
use pricewright_store::workspace::{Queries, Refusal, Revision};
use pricewright_values::{Field, Layout, Table, Value};

use super::definition::{Titled, item_fields, layouts_on};
use super::rows::{HEADER, LINES, Progress, Row, distinct, table_of};
use super::{Document, Figures, Line, Values, schema};
use crate::catalog::with_tables;
use crate::passes::Calculation;
use crate::sheet::{Previous, Sheet};
use crate::{Header, Observer, Session};

pub(super) struct Stage {
    /// With the document's tables.
    pub session: Session,
    pub title: String,
    pub logic: Arc<Logic>,
    pub purpose: Purpose,
    pub document: String,
    /// Elements, and the names that their results are kept by.
    pub kept: Vec<(usize, String)>,
    /// The document's tables that it reads.
    pub tables: Vec<(String, Arc<Table>)>,
    /// For each line, why it is not whole in `@lines`.
    pub faults: Vec<Option<anyhow::Error>>,
    pub carried: Option<Arc<str>>,
    pub previous: Option<Table>,
    pub is_full: bool,
}

/// A row that is ready to be an item.
pub(super) struct Item {
    pub cells: Vec<Value>,
    pub answers: Arc<Answers>,
    pub overrides: Vec<(usize, Value)>,
}

#[derive(Default)]
pub(super) struct Ran {
    /// For each row.
    pub figures: Vec<Figures>,
    /// What it wrote to `@lines`.
    pub shares: Vec<Values>,
    pub revision: Revision,
}

impl Stage {
    pub fn new(
        session: &Session,
        (title, logic): &Titled,
        purpose: Purpose,
        document: &Document,
        lines: &[Line],
    ) -> Self {
        let progress = match purpose {
            Purpose::BeforeLines => Progress::Nothing,
            Purpose::Line => Progress::Before,
            Purpose::AfterLines => Progress::Lines,
            _ => Progress::All,
        };
        let (manifest, mut tables, mut faults) = (&logic.manifest, Vec::new(), Vec::new());
        for name in [HEADER, LINES] {
            let is_queried = manifest.queried.iter().any(|layout| layout.table == name);
            if is_queried || manifest.tables.iter().any(|layout| layout.table == name) {
                let (rows, all) = match name {
                    HEADER => (vec![document.header_row(progress)], document.header_fields()),
                    _ => (document.line_rows(lines, progress), document.line_fields(lines, true)),
                };
                let declared: Vec<Field> = layouts_on(manifest, name).flat_map(Layout::fields).collect();
                let (table, own) =
                    table_of(name, distinct(declared.iter().chain(all.iter().filter(|_| is_queried))), &rows);
                tables.push((name.to_owned(), Arc::new(table)));
                faults = if name == LINES { own } else { faults };
            }
        }
        Self {
            session: Session { catalog: with_tables(session, tables.clone()), ..session.clone() },
            title: title.clone(),
            logic: logic.clone(),
            purpose,
            document: document.name.clone(),
            kept: schema::shown(manifest),
            tables,
            faults,
            carried: None,
            previous: None,
            is_full: true,
        }
    }

    pub fn manifest(&self) -> &Manifest {
        &self.logic.manifest
    }

    pub fn inputs_of(&self, row: &Row<'_>) -> Vec<(String, String)> {
        let given = |input: &Input| {
            Some((input.name.clone(), row.get(&input.name).filter(|text| !text.is_empty())?.to_owned()))
        };
        self.manifest().inputs.iter().filter(|input| schema::is_answerable(input)).filter_map(given).collect()
    }

    pub fn overridable(&self) -> Vec<(usize, Field)> {
        schema::overridable(self.manifest(), &self.kept)
    }

    pub fn items(&self, rows: &[&Row<'_>]) -> Result<Vec<Result<Item>>> {
        let (manifest, fields, overridable) = (self.manifest(), item_fields(self.manifest()), self.overridable());
        let queries = Queries::new(self.session.catalog.clone(), manifest.queried.clone());
        let answers =
            manifest.answers_of_each(&rows.iter().map(|row| self.inputs_of(row)).collect::<Vec<_>>(), &queries);
        let item = |(row, answers): (&&Row<'_>, Result<Arc<Answers>>)| {
            let cell = |field: &Field| {
                let value = row.value(field)?;
                ensure!(field.optional || value != Value::Missing, "it has no {}; give it one", field.name);
                Ok(value)
            };
            let given = overridable.iter().filter_map(|(at, field)| Some((*at, field, row.own.get(&field.name)?)));
            let read = |(at, field, text): (usize, &Field, &str)| {
                Ok((at, Value::typed(text, field.kind).context(field.name.clone())?))
            };
            Ok(Item {
                cells: fields.iter().map(cell).collect::<Result<_>>()?,
                answers: answers?,
                overrides: given.map(read).collect::<Result<_>>()?,
            })
        };
        let mut items: Vec<Result<Item>> = rows.iter().zip(answers).map(item).collect();
        if ![LINES, HEADER, pricewright_engine::ONCE].contains(&manifest.items.table.as_str()) {
            let keys: Vec<Vec<Value>> = items.iter().flatten().map(|item| item.cells.clone()).collect();
            let found = self.logic.find_items(&*self.session.catalog, &keys, &Arc::default())?;
            for (item, found) in items.iter_mut().filter(|item| item.is_ok()).zip(found) {
                let whole = |item| Ok(Item { cells: found?.row(0).map(|cell| cell.to_value()).collect(), ..item });
                *item = std::mem::replace(item, Err(anyhow!(""))).and_then(whole);
            }
        }
        Ok(items)
    }

    /// The items share their answers that are tables.
    pub fn calculation(&self, items: &[&Item], tape: pricewright_engine::Tape) -> Result<Calculation<'_>> {
        let mut table = Table::empty(self.manifest().items.fields(), self.document.clone());
        items.iter().for_each(|item| table.push_row(item.cells.iter().map(Value::cell)));
        let previous = self.previous.clone().and_then(|table| Previous::new(table, self.manifest()));
        let context = self.session.context(self.purpose, Some(&self.document), &self.purpose)?;
        let context = pricewright_engine::Context { allows_twins: true, tape, ..context };
        let mut calculation =
            Calculation::new(&self.session, &[], context, Sheet::new(self.logic.clone(), table, previous), None)?;
        calculation.answers = Some(items.iter().map(|item| item.answers.clone()).collect());
        let overridden = items.iter().enumerate().filter(|(_, item)| !item.overrides.is_empty());
        calculation.overrides = Overrides(overridden.map(|(at, item)| (at, item.overrides.clone())).collect());
        calculation.carried.clone_from(&self.carried);
        Ok(calculation)
    }

    fn try_run(&mut self, rows: &[&Row<'_>], totals: &mut Header, observe: Observer<'_>) -> Result<Ran> {
        let (items, mut ran) = (self.items(rows)?, Ran::default());
        let (ready, mut figures): (Vec<&Item>, _) = (items.iter().flatten().collect(), Vec::new());
        for alike in ready.chunk_by(|one, other| one.answers.has_tables_of(&other.answers)) {
            let mut calculation = self.calculation(alike, pricewright_engine::Tape::Off)?;
            calculation.run_of((0..alike.len()).collect(), self.is_full, observe)?;
            for (_, fresh) in calculation.sheet.fresh() {
                let (notes, manifest) = (fresh.notes(), self.manifest());
                let kept = || self.kept.iter().filter(|_| notes.failure.is_none());
                figures.push(Figures {
                    results: Values(
                        kept().map(|(at, name)| (name.clone(), fresh.values[*at].cell().to_string())).collect(),
                    ),
                    overridden: kept()
                        .filter(|(at, _)| fresh.overridden.contains(at))
                        .map(|own| own.1.clone())
                        .collect(),
                    alerts: notes.alerts.iter().map(|alert| (alert.level, alert.message.clone())).collect(),
                    error: notes.failure.as_ref().map(|failure| failure.describe(manifest)),
                });
                totals.add(notes)?;
                for effect in notes.effects.iter().filter(|_| self.purpose == Purpose::AfterLines) {
                    let Effect::Write { table, row, .. } = effect else { continue };
                    let names = manifest.writes[*table].columns.iter().map(|field| field.name.as_str());
                    ran.shares.push(Values::of_cells(names.zip(row.iter().map(Value::cell))));
                }
            }
            if self.purpose == Purpose::AfterStep {
                ran.revision = calculation.revision(|_, _| Ok(()))?;
            }
            let carried = calculation.carried.take();
            drop(calculation);
            self.carried = carried;
        }
        let mut figures = figures.into_iter();
        let of_item =
            |item: &Result<Item>| item.as_ref().map_or_else(Figures::failed, |_| figures.next().unwrap_or_default());
        Ok(Ran { figures: items.iter().map(of_item).collect(), ..ran })
    }

    /// What keeps the logic from running is every row's error, unless it is no fault of the document's or the logic's.
    pub fn run(&mut self, rows: &[&Row<'_>], totals: &mut Header, observe: Observer<'_>) -> Result<Ran> {
        self.try_run(rows, totals, observe).or_else(|error| {
            let is_cancelled = self.session.meter.as_ref().is_some_and(|meter| meter.cancelled().load(Relaxed));
            if is_cancelled || error.is::<Refusal>() {
                return Err(error);
            }
            let message = format!("{} cannot run: {error:#}", self.title);
            Ok(Ran { figures: vec![Figures::failed(message); rows.len()], ..Ran::default() })
        })
    }

    /// Its only figures come first.
    pub fn run_for_header(
        &mut self,
        document: &Document,
        totals: &mut Header,
        observe: Observer<'_>,
    ) -> Result<(Figures, Ran)> {
        let mut faults = self.faults.iter().zip(1..).filter_map(|(fault, nth)| Some((fault.as_ref()?, nth)));
        // A claim's lines can be malformed, and are rejected for that.
        if let Some((fault, nth)) = faults.next().filter(|_| document.kind != super::DocumentKind::Claim) {
            return Ok((Figures::failed(format_args!("row {nth} of {LINES}: {fault:#}")), Ran::default()));
        }
        let mut ran = self.run(&[&document.header_row(self.header_progress())], totals, observe)?;
        Ok((ran.figures.pop().unwrap_or_default(), ran))
    }

    pub fn header_progress(&self) -> Progress {
        match self.purpose {
            Purpose::BeforeLines => Progress::Nothing,
            Purpose::AfterLines => Progress::Before,
            _ => Progress::All,
        }
    }
}
