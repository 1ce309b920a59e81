//! A run that is no job: its results go to whoever asked.

use std::sync::Arc;

use anyhow::Result;
use pricewright_engine::{Context, FED, Logic, Manifest, Notes, Purpose, Results, Run, RunOptions, TARGET};
use pricewright_store::workspace::Revision;
use pricewright_values::{Layout, Table, Value, names};

use crate::catalog::{BASE, ITEMS, with_tables};
use crate::document::{self, HEADER, LINES};
use crate::passes::Calculation;
use crate::sheet::Sheet;
use crate::{Header, Observer, Outcome, Selection, Session};

pub struct Direct {
    pub logic: Arc<Logic>,
    pub inputs: Vec<(String, String)>,
    pub selection: Selection,
    pub asks_to_write: bool,
}

fn tables_used(manifest: &Manifest) -> impl Iterator<Item = &Layout> {
    manifest.tables.iter().chain(&manifest.queried)
}

impl Direct {
    pub(crate) fn context(&self, session: &Session) -> Result<Context> {
        let context = session.context(Purpose::Direct, None, &(&self.logic.manifest.name, &self.inputs))?;
        Ok(Context { asks_to_write: self.asks_to_write, allows_twins: self.selection.given.is_some(), ..context })
    }

    /// Whether each item's results are final when it ends, so that they need not be held.
    pub fn can_stream(&self) -> bool {
        let manifest = &self.logic.manifest;
        let needs_all = manifest.elements.iter().any(|element| element.summary.is_some())
            || tables_used(manifest).any(|layout| layout.table == ITEMS);
        !(self.asks_to_write || manifest.dirty_passes || needs_all)
    }

    pub fn stream(&self, session: &Session) -> Result<Run> {
        // Otherwise the engine reads the items, side by side with the other tables.
        let items = (self.selection != Selection::default())
            .then(|| self.selection.items(session, &self.logic.manifest))
            .transpose()?;
        Run::prepare(
            self.logic.clone(),
            session.catalog.clone(),
            RunOptions { items, ..session.options(&self.inputs, self.context(session)?) },
        )
    }

    fn calculate<'a>(&'a self, session: &'a Session, observe: Observer<'_>) -> Result<(Calculation<'a>, u32)> {
        if self.asks_to_write {
            session.view()?;
        }
        let sheet = Sheet::new(self.logic.clone(), self.selection.items(session, &self.logic.manifest)?, None);
        let mut calculation = Calculation::new(session, &self.inputs, self.context(session)?, sheet, None)?;
        let passes = calculation.run((0..calculation.sheet.items.len()).collect(), observe)?;
        Ok((calculation, passes))
    }

    /// Hands over each item's values and notes in their order, and stores nothing.
    pub fn price(&self, session: &Session, mut take: impl FnMut(&[Value], &Notes)) -> Result<()> {
        if !self.can_stream() {
            let (calculation, _) = self.calculate(session, &mut |_, _| {})?;
            calculation.sheet.fresh().for_each(|(_, fresh)| take(&fresh.values, fresh.notes()));
            return Ok(());
        }
        let accept = |results: &Results, ()| {
            results.iter().for_each(|result| take(result.values, result.notes));
            Ok(())
        };
        self.stream(session)?.execute(|_| (), accept).map(drop)
    }

    /// Calculates all passes, and commits what the items wrote and sent.
    pub fn run(&self, session: &Session, observe: Observer<'_>) -> Result<Outcome> {
        self.run_and(session, observe, |_, _| {})
    }

    /// `add` can put more into the commit.
    pub fn run_and(
        &self,
        session: &Session,
        observe: Observer<'_>,
        add: impl FnOnce(&Outcome, &mut Revision),
    ) -> Result<Outcome> {
        let (calculation, passes) = self.calculate(session, observe)?;
        let (mut outcome, mut revision) =
            (calculation.sheet.outcome(Header::default(), passes)?, calculation.revision(|_, _| Ok(()))?);
        let summary =
            format!("ran {}{}", self.logic.manifest.name, if revision.is_empty() { "" } else { " with its writes" });
        add(&outcome, &mut revision);
        if !revision.is_empty() {
            outcome.version = Some(session.view()?.commit(summary, &revision)?);
        }
        Ok(outcome)
    }
}

impl Session {
    /// Fails if the tables lack something that the logic reads, leaving aside what only a job, a document or a model supplies.
    /// Returns what the user should know.
    pub fn check(&self, manifest: &Manifest) -> Result<Vec<String>> {
        let (mut notes, mut problems, fields) = (Vec::new(), Vec::new(), manifest.items.fields());
        let is_supplied = |table: &str| {
            [LINES, HEADER, FED, TARGET].contains(&table)
                || document::is_listing(table) && table.contains('/')
                || crate::model::own_table(table).is_some()
        };
        if let Err(error) =
            (!is_supplied(&manifest.items.table)).then(|| manifest.read_items(&*self.catalog)).transpose()
        {
            let second =
                manifest.items.key.iter().skip(1).next_back().map(|field| field.name.as_str()).unwrap_or_default();
            let others: Vec<_> = fields.iter().filter(|field| !names::same(&field.name, second)).cloned().collect();
            problems.extend(self.catalog.read(&manifest.items.table, &others).err().map(|_| format!("{error:#}")));
            notes.push(format!(
                "{} has no column {second}, so the logic runs only with --second-key",
                manifest.items.table
            ));
        }
        let empty = |fields| Table::empty(fields, String::new());
        let stand_in = |name: &String| {
            let own = tables_used(manifest).filter(|layout| layout.table == *name).flat_map(Layout::fields);
            (name.clone(), Arc::new(empty(document::distinct(&own.collect::<Vec<_>>()))))
        };
        let supplied =
            tables_used(manifest).map(|layout| &layout.table).filter(|name| *name == BASE || is_supplied(name));
        let catalog = with_tables(
            self,
            supplied.map(stand_in).chain([(ITEMS.to_owned(), Arc::new(empty(fields.clone())))]).collect(),
        );
        problems.extend(manifest.check_against(catalog, empty(fields)).err().map(|error| format!("{error:#}")));
        anyhow::ensure!(problems.is_empty(), problems.join("\n"));
        Ok([notes, self.catalog.notes()].concat())
    }
}
