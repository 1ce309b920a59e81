//! Calculates a sheet's items, then those that were marked dirty, and gathers what they want to change.

use std::collections::{BTreeSet, HashMap};
use std::sync::{Arc, Mutex};

use anyhow::{Context as _, Result};
use pricewright_engine::{
    About, AlertLevel, Answers, Context, Effect, ItemResult, Limit, Notes, Overrides, Results, Run, RunOptions,
    Supervisor, Tape, Witness, lock,
};
use pricewright_store::Catalog;
use pricewright_store::workspace::{Drafts, Revision};
use pricewright_values::{Layout, Table, Value, wording};

use crate::catalog::{BASE, ITEMS, PREVIOUS, with_declared, with_tables};
use crate::selection::RowIndex;
use crate::sheet::Sheet;
use crate::{Session, delivery};

/// Is shown each stretch of results as it comes, for logs and progress.
pub type Observer<'a> = &'a mut dyn FnMut(&Run, &Results);

type ItemTest = Box<dyn Fn(usize, &Notes) -> bool>;

pub(crate) struct Calculation<'a> {
    session: &'a Session,
    pub inputs: &'a [(String, String)],
    /// In place of `inputs`, one for each item.
    pub answers: Option<Vec<Arc<Answers>>>,
    /// As the last item left it.
    pub carried: Option<Arc<str>>,
    pub context: Context,
    pub sheet: Sheet,
    pub base: Option<Arc<Table>>,
    pub overrides: Overrides,
    /// Items and elements whose overrides the logic has removed.
    pub removed_overrides: Vec<(usize, usize)>,
    pub witness: Option<Arc<dyn Witness>>,
    /// Which items keep their exchanges, where the context has a tape.
    pub keeps_exchanges: ItemTest,
    /// The `@previous` of each pass, where the context has a tape.
    pub previous_by_pass: Vec<Option<Arc<Table>>>,
}

impl<'a> Calculation<'a> {
    /// `own_writes` is one more way of writing, for the job itself. It may add columns.
    pub fn new(
        session: &'a Session,
        inputs: &'a [(String, String)],
        mut context: Context,
        sheet: Sheet,
        own_writes: Option<Layout>,
    ) -> Result<Self> {
        let allowed = if context.bars_effects().is_none() { &sheet.manifest().writes[..] } else { &[] };
        let layouts = [allowed, own_writes.as_slice()].concat();
        if !layouts.is_empty() && !matches!(context.tape, Tape::Play(_)) {
            context.drafts = Some(Arc::new(Mutex::new(Drafts::open(session.view()?, &layouts, own_writes.is_some())?)));
        }
        Ok(Self {
            session,
            inputs,
            answers: None,
            carried: None,
            context,
            sheet,
            base: None,
            overrides: Overrides::default(),
            removed_overrides: Vec::new(),
            witness: None,
            keeps_exchanges: Box::new(|_, _| false),
            previous_by_pass: Vec::new(),
        })
    }

    fn own_tables(&self, previous: Option<Arc<Table>>) -> Vec<(String, Arc<Table>)> {
        let given = [(PREVIOUS, previous), (BASE, self.base.clone()), (ITEMS, Some(self.sheet.items.clone()))];
        let is_needed = |name: &str| !self.context.about.is_distributed || self.sheet.manifest().reads(name);
        given
            .into_iter()
            .filter(|own| is_needed(own.0))
            .filter_map(|(name, table)| Some((name.to_owned(), table?)))
            .collect()
    }

    /// The tables and the context of a pass.
    pub fn surroundings(&self, pass: u32, previous: Option<Arc<Table>>) -> (Arc<dyn Catalog>, Context) {
        let catalog = match self.context.about.is_distributed {
            true => with_declared(self.session, self.own_tables(previous), self.sheet.manifest()),
            false => with_tables(self.session, self.own_tables(previous)),
        };
        let about = About { pass, is_full: self.context.about.is_full && pass == 0, ..self.context.about.clone() };
        (catalog, Context { about, ..self.context.clone() })
    }

    /// Holds the logic against its tables and inputs.
    pub fn prepare(
        &self,
        due: &[usize],
        pass: u32,
        previous: Option<Arc<Table>>,
        carried: Option<Arc<str>>,
    ) -> Result<Run> {
        let (catalog, context) = self.surroundings(pass, previous.clone());
        let overrides = Overrides(
            due.iter().enumerate().filter_map(|(at, item)| Some((at, self.overrides.0.get(item)?.clone()))).collect(),
        );
        let options = RunOptions {
            items: Some(self.sheet.items.gather(due)),
            supervisor: (!overrides.0.is_empty()).then(|| Arc::new(overrides) as Arc<dyn Supervisor>),
            carried,
            answers: self.answers.as_ref().map(|each| due.iter().map(|&item| each[item].clone()).collect()),
            witness: self.witness.clone(),
            ..self.session.options(self.inputs, context)
        };
        let options = self.session.distributed(&self.sheet.logic, options, &self.own_tables(previous))?;
        Run::prepare(self.sheet.logic.clone(), catalog, options)
    }

    /// `due` is in order. Returns the number of passes.
    pub fn run(&mut self, due: Vec<usize>, observe: Observer<'_>) -> Result<u32> {
        let is_full = due.len() == self.sheet.items.len();
        self.run_of(due, is_full, observe)
    }

    /// `is_full` is what the logic is told.
    pub fn run_of(&mut self, mut due: Vec<usize>, is_full: bool, observe: Observer<'_>) -> Result<u32> {
        self.context.about.is_full = is_full;
        let (mut previous, mut pass) = (self.sheet.previous.as_ref().map(|previous| previous.table.clone()), 0);
        loop {
            self.replay_writes(|item| due.binary_search(&item).is_err())?;
            if !matches!(self.context.tape, Tape::Off) {
                self.previous_by_pass.push(previous.clone());
            }
            let run = self.prepare(&due, pass, previous, self.carried.clone())?;
            run.execute(
                |_| (),
                |results, ()| {
                    observe(&run, results);
                    for result in results.iter() {
                        self.take(due[result.item], pass, &result);
                    }
                    Ok(())
                },
            )?;
            (due, pass, self.carried) = (self.dirty(&due), pass + 1, run.carried());
            let limits = &self.session.runner.limits;
            if u64::from(pass) > limits[Limit::DirtyPasses] {
                let message = format!("it is still dirty after {pass} passes: {}", limits.advice(Limit::DirtyPasses));
                due.drain(..).for_each(|item| self.alert(item, AlertLevel::Critical, &message));
            }
            if due.is_empty() {
                return Ok(pass);
            }
            previous = Some(Arc::new(self.sheet.results()));
        }
    }

    fn take(&mut self, item: usize, pass: u32, result: &ItemResult<'_>) {
        for effect in &result.notes.effects {
            let &Effect::RemoveOverride(element) = effect else { continue };
            self.overrides.0.entry(item).or_default().retain(|&(own, _)| own != element);
            self.removed_overrides.push((item, element));
        }
        self.sheet.put(item, pass, result, self.overrides.0.get(&item).map_or(&[], Vec::as_slice));
        if !result.notes.exchanges.is_empty() && !(self.keeps_exchanges)(item, result.notes) {
            self.sheet.rows[item]
                .iter_mut()
                .flat_map(|fresh| &mut fresh.notes)
                .for_each(|notes| notes.exchanges = Vec::new());
        }
    }

    fn alert(&mut self, item: usize, level: AlertLevel, message: &str) {
        self.sheet.rows[item].iter_mut().for_each(|fresh| fresh.alert(level, message.to_owned()));
    }

    /// In the order in which they were asked for, and checked.
    fn effects(&self, stays: impl Fn(usize) -> bool) -> impl Iterator<Item = &Effect> {
        let mut rows: Vec<_> = self
            .sheet
            .fresh()
            .filter(|&(item, fresh)| stays(item) && fresh.notes.is_some())
            .map(|(_, fresh)| fresh)
            .collect();
        rows.sort_by_key(|fresh| fresh.pass);
        rows.into_iter().flat_map(|fresh| &fresh.notes().effects)
    }

    /// The marks of the items that just ran, in their order.
    fn dirty(&mut self, ran: &[usize]) -> Vec<usize> {
        let (sheet, key) = (&self.sheet, self.sheet.manifest().items.key_positions());
        let (mut dirty, mut indexes, mut strays) = (BTreeSet::new(), HashMap::new(), Vec::new());
        for (item, effect) in ran.iter().flat_map(|&item| {
            sheet.rows[item].iter().flat_map(|fresh| &fresh.notes().effects).map(move |effect| (item, effect))
        }) {
            let Effect::Mark { key: start, is_dirty } = effect else { continue };
            let marked: Vec<usize> = if start.is_empty() {
                vec![item]
            } else {
                let index = indexes
                    .entry(start.len())
                    .or_insert_with(|| RowIndex::new(&sheet.items, key.start..key.start + start.len()));
                index.rows(start.iter().map(Value::cell)).collect()
            };
            if marked.is_empty() {
                strays.push((item, wording::key(&sheet.manifest().items.key, start.iter().map(Value::cell))));
            }
            for other in marked {
                if *is_dirty {
                    dirty.insert(other)
                } else {
                    dirty.remove(&other)
                };
            }
        }
        strays.into_iter().for_each(|(item, key)| {
            self.alert(item, AlertLevel::Warning, &format!("it marked {key}, which is not in the list"))
        });
        dirty.into_iter().collect()
    }

    /// An item that is calculated again replaces all that it wrote before.
    fn replay_writes(&self, stays: impl Fn(usize) -> bool) -> Result<()> {
        let Some(drafts) = &self.context.drafts else { return Ok(()) };
        let mut drafts = lock(drafts);
        drafts.clear();
        for effect in self.effects(stays) {
            let Effect::Write { table, kind, row } = effect else { continue };
            drafts
                .write(*table, *kind, row)
                .context("the writes of two passes do not fit together, and nothing was stored")?;
            drafts.keep();
        }
        Ok(())
    }

    /// The items' writes and messages. `finish` makes the job's own writes, as the way of writing that it is given.
    pub fn revision(&self, finish: impl FnOnce(&mut Drafts, usize) -> Result<()>) -> Result<Revision> {
        let mut revision = Revision::default();
        self.replay_writes(|_| true)?;
        if let Some(drafts) = &self.context.drafts {
            let mut drafts = lock(drafts);
            finish(
                &mut drafts,
                if self.context.bars_effects().is_none() { self.sheet.manifest().writes.len() } else { 0 },
            )?;
            revision.tables = drafts.finished();
        }
        let messages = self
            .effects(|_| true)
            .filter_map(|effect| if let Effect::Send(message) = effect { Some(message) } else { None });
        revision.letters = delivery::letters(messages)?;
        Ok(revision)
    }
}
