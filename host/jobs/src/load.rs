//! Fills a table with what a logic makes of its items, a page at a time. A data load and a model's step both are that.
//!
//! Its phases follow each other: init, feeder, row and summary. Each sees the tables of those before it, which are in no
//! version until the caller commits them.

mod changes;
mod paging;
mod plan;
mod trial;

use std::sync::Arc;

use anyhow::{Context as _, Result, bail};
use pricewright_engine::{AlertLevel, Context, FED, Manifest, Notes, Purpose, Summary, TARGET};
use pricewright_store::workspace::{Edition, Filling, Queries, Revision};
use pricewright_values::query::{Expression, Function, Named, Query, Stage};
use pricewright_values::{Cell, Field, Kind, Shape, Table, Value, wording};

pub(crate) use self::changes::Earlier;
pub(crate) use self::plan::{Phases, Plan, check_inputs_are_known, runs_once};
pub use self::trial::Rehearsal;
use crate::document::Titled;
use crate::passes::Calculation;
use crate::sheet::{Sheet, join_alerts, level_of};
use crate::{Header, Observer, Outcome, Session};

/// Of the items that have alerts. All are counted.
const MOST_LISTED: usize = 10_000;

/// Names and values, as a user would type them.
pub(crate) type Typed = Vec<(String, String)>;

pub(crate) struct Loading {
    /// With the tables so far.
    pub session: Session,
    /// The job's or the model's.
    name: String,
    owner: String,
    /// Each logic takes those that it declares.
    pub inputs: Typed,
    pub carried: Option<Arc<str>>,
    /// Its results are the items that have alerts.
    pub outcome: Outcome,
    /// Whether each row has its item's key, in the columns of those names.
    pub is_traceable: bool,
    fillings: Vec<Filling>,
}

/// A critical alert says that a figure must not be used, and a table's row could not say so.
fn objection(manifest: &Manifest, notes: &Notes) -> Option<String> {
    let critical = notes.alerts.iter().find(|alert| alert.level == AlertLevel::Critical);
    notes
        .failure
        .as_ref()
        .map(|own| own.describe(manifest))
        .or(critical.map(|alert| format!("critical: {}", alert.message)))
}

impl Loading {
    pub fn new(session: &Session, name: &str, owner: &str, inputs: Typed) -> Self {
        let results =
            Table::with_columns("the alerts", &["logic", "item", "level", "alerts"].map(|name| (name, Kind::Text)));
        Self {
            session: session.clone(),
            name: name.to_owned(),
            owner: owner.to_owned(),
            inputs,
            carried: None,
            outcome: Outcome {
                results,
                formats: Vec::new(),
                summary: Summary::default(),
                header: Header::default(),
                passes: 1,
                notes: Vec::new(),
                version: None,
            },
            is_traceable: false,
            fillings: Vec::new(),
        }
    }

    pub fn context(&self, (title, _): &Titled, purpose: Purpose) -> Result<Context> {
        Ok(Context { allows_twins: true, ..self.session.context(purpose, Some(&self.name), &(title, purpose))? })
    }

    /// From now on, logics see it under that name.
    pub fn show(&mut self, edition: &Edition, name: &str) -> Result<()> {
        self.session = self.session.with_editions(vec![edition.named(name)])?;
        Ok(())
    }

    pub fn filling(&self, name: &str, fields: Vec<Field>, key: &[String]) -> Result<Filling> {
        self.session.view()?.filling(&self.owner, name, fields, Shape { key: key.to_vec(), ..Shape::default() })
    }

    /// It lasts as long as this does, and is shown under its own name.
    pub fn keep(&mut self, filling: Filling) -> Result<Edition> {
        let edition = filling.edition().clone();
        self.fillings.push(filling);
        self.show(&edition, &edition.name).map(|()| edition)
    }

    fn queries(&self) -> Queries {
        Queries::new(self.session.catalog.clone(), Vec::new())
    }

    /// Up to three keys that several rows have, as they stand in a message.
    fn repeated_keys(&self, table: &str, key: &[String]) -> Result<Vec<String>> {
        let (count, one) = (Expression::Column("@rows".to_owned()), Expression::Constant(Value::Integer(1)));
        let columns = Named(vec![("@rows".to_owned(), Function::Count.of([]))]);
        let query = Query::of(table)
            .then(Stage::Aggregate { by: key.to_vec(), columns, roll_up: false })
            .then(Stage::Filter(Function::Greater.of([count, one])))
            .then(Stage::Take(3));
        let found = self.queries().all(&query)?;
        Ok((0..found.len()).map(|row| wording::key(&found.fields[..key.len()], found.row(row))).collect())
    }

    /// Runs a logic that has no items. Returns its shown elements, which join the header, and what it wrote and sent.
    pub fn once(
        &mut self,
        titled: &Titled,
        purpose: Purpose,
        may_write: bool,
        observe: Observer<'_>,
    ) -> Result<(Typed, Revision)> {
        let (title, logic) = titled;
        let (session, manifest, inputs) =
            (self.session.clone(), &logic.manifest, logic.manifest.own_answers(&self.inputs));
        let sheet = Sheet::new(logic.clone(), manifest.read_items(&*session.catalog)?, None);
        let context = Context { asks_to_write: may_write, ..self.context(titled, purpose)? };
        let mut calculation = Calculation::new(&session, &inputs, context, sheet, None).context(title.clone())?;
        calculation.carried.clone_from(&self.carried);
        calculation.run(vec![0], observe).context(title.clone())?;
        let (_, fresh) = calculation.sheet.fresh().next().context("the logic gave no result")?;
        if let Some(objection) = objection(manifest, fresh.notes()) {
            bail!("{title}: {objection}");
        }
        self.outcome.summary.count(fresh.notes());
        take_notes(&mut self.outcome, title, String::new, fresh.notes())?;
        let shown = || manifest.shown_elements().map(|(at, element)| (&element.name, fresh.values[at].cell()));
        shown().for_each(|(name, cell)| self.outcome.header.set(name, cell, ""));
        self.carried.clone_from(&calculation.carried);
        let typed = shown().filter(|(_, cell)| !cell.is_missing()).map(|(name, cell)| (name.clone(), cell.to_string()));
        Ok((typed.collect(), calculation.revision(|_, _| Ok(()))?))
    }

    /// The phases before the rows. Returns the feeder's table.
    pub fn begin(&mut self, plan: &Plan, observe: Observer<'_>) -> Result<Option<Edition>> {
        self.carried = None;
        if let Some(init) = &plan.init {
            self.once(init, Purpose::Init, false, observe)?;
        }
        let Some((feeder, fields)) = &plan.feeder else { return Ok(None) };
        let (mut fed, items) = (self.filling(FED, fields.clone(), &[])?, Query::of(&feeder.1.manifest.items.table));
        self.fill(plan, feeder, Purpose::Feeder, &items, &mut fed, observe)?;
        self.keep(fed).map(Some)
    }

    /// With what an earlier load left, only the rows of new and changed items are calculated. The table is `@target`.
    pub fn load_rows(&mut self, plan: &Plan, earlier: Option<&Earlier>, observe: Observer<'_>) -> Result<Edition> {
        let mut target = self.filling(TARGET, plan.fields.clone(), &plan.key)?;
        let items = match earlier {
            Some(earlier) => self.keep_unchanged(plan, earlier, &mut target)?,
            None => plan.items(),
        };
        self.fill(plan, &plan.row, Purpose::Row, &items, &mut target, observe)?;
        let edition = self.keep(target)?;
        let repeated = if plan.key.is_empty() { Vec::new() } else { self.repeated_keys(TARGET, &plan.key)? };
        if !repeated.is_empty() {
            bail!("{} gives several rows for one key: {}", plan.row.0, repeated.join("; "));
        }
        Ok(edition)
    }

    pub fn finish(&mut self) -> Outcome {
        let mut outcome = std::mem::replace(&mut self.outcome, Self::new(&self.session, "", "", Vec::new()).outcome);
        let alerts = &outcome.results;
        if !alerts.is_empty() {
            let [logic, item, _, text] = std::array::from_fn(|at| alerts.columns[at].get(0));
            let place = if item.is_missing() { logic.to_string() } else { format!("{logic}, {item}") };
            outcome.notes.push(format!("the first alert is of {place}: {text}"));
        }
        if alerts.len() >= MOST_LISTED {
            outcome.notes.push("only the first 10,000 items that have alerts are listed".to_owned());
        }
        outcome.notes.extend(self.session.catalog.notes());
        outcome
    }
}

fn take_notes(outcome: &mut Outcome, title: &str, item: impl FnOnce() -> String, notes: &Notes) -> Result<()> {
    if !notes.alerts.is_empty() && outcome.results.len() < MOST_LISTED {
        let mut alerts = String::new();
        join_alerts(notes, &mut alerts);
        outcome.results.push_row(
            [title, &item(), level_of(notes), &alerts]
                .map(|text| if text.is_empty() { Cell::Missing } else { Cell::Text(text) }),
        );
    }
    outcome.header.add(notes)
}
