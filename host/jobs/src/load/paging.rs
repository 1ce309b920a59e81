//! Runs a logic over a query's rows and stores what it gives, so that only a page of either is in memory.

use std::sync::atomic::Ordering::Relaxed;

use anyhow::{Context as _, Result, bail, ensure};
use pricewright_engine::{Effect, ItemResult, ONCE, Part, Purpose, Run, RunOptions};
use pricewright_store::workspace::Filling;
use pricewright_values::query::{Function, Named, Query, Stage};
use pricewright_values::{Table, Value, wording};

use super::{Loading, Plan, objection, take_notes};
use crate::Observer;
use crate::catalog::{numbered, with_row_numbers};
use crate::document::Titled;

const PAGE_ROWS: usize = 20_000;
/// So that a few heavy items are shared among the threads too.
const LEAST_BATCHES_PER_THREAD: usize = 4;
const FAILURES_SAID: usize = 3;

fn add_rows(run: &Run, result: &ItemResult<'_>, rows: &mut Table) {
    let (manifest, effects) = (run.manifest(), &result.notes.effects);
    if !manifest.writes.is_empty() {
        let written =
            effects.iter().filter_map(|effect| if let Effect::Write { row, .. } = effect { Some(row) } else { None });
        written.for_each(|row| rows.push_row(row.iter().map(Value::cell)));
    } else if !effects.iter().any(|effect| matches!(effect, Effect::Stop { .. })) {
        rows.push_row(run.key(result.item).chain(manifest.shown_elements().map(|(at, _)| result.values[at].cell())));
    }
}

impl Loading {
    /// At least one page.
    pub(super) fn each_page(&self, query: &Query, mut take: impl FnMut(Table) -> Result<()>) -> Result<()> {
        let cancelled = self.session.meter.as_ref().map(|meter| meter.cancelled()).unwrap_or_default();
        self.queries().pages(query, PAGE_ROWS, cancelled.clone(), |page| take(page).map(|()| true))?;
        ensure!(!cancelled.load(Relaxed), "it was cancelled");
        Ok(())
    }

    /// With the columns of the items' fields, and the number that each row has in its table.
    pub(crate) fn each_page_of_items(
        &self,
        (_, logic): &Titled,
        items: &Query,
        mut take: impl FnMut(Table) -> Result<()>,
    ) -> Result<()> {
        if items.from == ONCE {
            return take(logic.manifest.read_items(&*self.session.catalog)?);
        }
        let fields = logic.manifest.items.fields();
        self.each_page(&numbered(items, &fields), |page| take(with_row_numbers(page, &items.from).project(&fields)?))
    }

    fn count(&self, items: &Query) -> Result<usize> {
        if items.from == ONCE {
            return Ok(1);
        }
        let columns = Named(vec![("count".to_owned(), Function::Count.of([]))]);
        let counted =
            self.queries().all(&items.clone().then(Stage::Aggregate { by: Vec::new(), columns, roll_up: false }))?;
        Ok(counted.columns[0].get(0).to_string().parse()?)
    }

    /// It ends with the first page on which an item fails.
    pub(super) fn fill(
        &mut self,
        plan: &Plan,
        titled: &Titled,
        purpose: Purpose,
        items: &Query,
        filling: &mut Filling,
        observe: Observer<'_>,
    ) -> Result<()> {
        let ((title, logic), session) = (titled, &self.session);
        let (manifest, total) = (&logic.manifest, self.count(items).context(title.clone())?);
        let (inputs, mut context) = (manifest.own_answers(&self.inputs), self.context(titled, purpose)?);
        context.about.is_full = !items.stages.iter().any(|stage| matches!(stage, Stage::Join(_)));
        context.about.is_distributed = plan.is_distributed;
        let mut rows = Table::empty(filling.edition().fields(), String::new());
        let traced: Result<Vec<usize>> = manifest.items.key.iter().map(|field| rows.position_of(&field.name)).collect();
        let mut traced = traced.ok().filter(|key| !key.is_empty());
        let (mut outcome, mut carried) = (self.outcome.clone(), self.carried.clone());
        outcome.summary.items = 0;
        let calculate = |page: Table| {
            let batch_size = page
                .len()
                .div_ceil(session.runner.threads * LEAST_BATCHES_PER_THREAD)
                .clamp(1, session.runner.batch_size.max(1));
            let part = Some(Part { earlier: outcome.summary.clone(), total });
            let options = RunOptions {
                items: Some(page),
                batch_size,
                part,
                carried: carried.clone(),
                ..session.options(&inputs, context.clone())
            };
            let options = session.distributed(logic, options, &[])?;
            let (run, mut failures) = (Run::prepare(logic.clone(), session.catalog.clone(), options)?, Vec::new());
            outcome.summary = run.execute(
                |_| (),
                |results, ()| {
                    observe(&run, results);
                    for result in results.iter() {
                        let (item, first) = (|| run.describe_item(result.item), rows.len());
                        let objection = objection(manifest, result.notes);
                        failures.extend(
                            objection.map(|text| if items.from == ONCE { text } else { format!("{}: {text}", item()) }),
                        );
                        take_notes(&mut outcome, title, item, result.notes)?;
                        add_rows(&run, &result, &mut rows);
                        let has_its_key = |key: &Vec<usize>, row| {
                            key.iter().map(|&at| rows.columns[at].get(row)).eq(run.key(result.item))
                        };
                        traced.take_if(|key| !(first..rows.len()).all(|row| has_its_key(key, row)));
                    }
                    if rows.len() >= PAGE_ROWS {
                        filling.add(&std::mem::replace(
                            &mut rows,
                            Table::empty(filling.edition().fields(), String::new()),
                        ))?;
                    }
                    Ok(())
                },
            )?;
            carried = run.carried();
            if let Some(first) = failures.first().filter(|_| total == 1) {
                bail!("{first}");
            }
            ensure!(
                failures.is_empty(),
                "{} of its first {} failed\n{}",
                wording::grouped(failures.len() as u64),
                wording::count(outcome.summary.items, "item"),
                failures[..failures.len().min(FAILURES_SAID)].join("\n")
            );
            Ok(())
        };
        self.each_page_of_items(titled, items, calculate).context(title.clone())?;
        (self.outcome, self.carried, self.is_traceable) = (outcome, carried, traced.is_some());
        filling.add(&rows)
    }
}
