//! Lets a tool watch a run: to explain a price, to stop at an element, or to profile it.

use std::sync::Arc;

use pricewright_formula::{self as formula, Alone, ErrorKind, Expect, Level, Machine, TakeRows};
use pricewright_values::{Cell, Date, Field, Table, Value};

use crate::api::{read_aside, scoped};
use crate::run::Plan;
use crate::{About, Limit, Manifest, Notes};

/// Between elements, no deadline runs while it looks. An item that is tried again starts again.
pub trait Witness: Send + Sync {
    /// Whether it gets [`Event::State`], [`Event::Read`] and [`Event::Trace`]. The logic then forgets its answers before
    /// each element, so that none of its reads is hidden. Otherwise it gets [`Event::Sample`].
    fn looks_closely(&self) -> bool;

    fn sees(&self, scene: &Scene<'_>, event: Event<'_>);
}

#[derive(Clone, Copy)]
pub enum Event<'a> {
    /// Before the item's first element.
    Started,
    /// The logic's own values before the element, as JSON from the guest, unchecked.
    State(&'a str),
    Began {
        is_overridden: bool,
    },
    Read(&'a Read),
    Trace(&'a str),
    /// The functions that are running, the outermost first.
    Sample(&'a [String]),
    /// It does not come for an element that traps. The value of one that fails is missing.
    Ended {
        value: &'a Value,
        fuel: u64,
        host_calls: u64,
    },
    Finished(&'a Notes),
}

#[derive(Clone, Debug)]
pub struct Read {
    /// As in `Cost for sku = "A" valid on 2026-01-01`.
    pub asked: String,
    pub source: ReadFrom,
    /// The first of the rows.
    pub rows: Table,
    pub count: usize,
}

#[derive(Clone, Debug)]
pub enum ReadFrom {
    /// A table of the manifest, and the key.
    Key(usize, Vec<Value>),
    Query(Vec<String>),
}

impl Read {
    pub(crate) fn new(
        asked: String,
        source: ReadFrom,
        table: &Table,
        rows: impl ExactSizeIterator<Item = usize>,
    ) -> Self {
        const MOST_ROWS: usize = 20;
        Self { asked, source, count: rows.len(), rows: table.gather(&rows.take(MOST_ROWS).collect::<Vec<_>>()) }
    }
}

/// Where a run is.
pub struct Scene<'a> {
    pub(crate) plan: &'a Plan,
    /// The item's position in the run.
    pub item: usize,
    pub element: usize,
}

impl Scene<'_> {
    pub fn manifest(&self) -> &Manifest {
        &self.plan.logic.manifest
    }

    pub fn is_formulas(&self) -> bool {
        matches!(self.plan.logic.code, crate::logic::Code::Formulas { .. })
    }

    pub fn is_costing(&self) -> bool {
        self.plan.operation().is_some()
    }

    pub fn about(&self) -> &About {
        &self.plan.context.about
    }

    pub fn target_date(&self) -> Date {
        self.plan.target_date
    }

    /// The element's fuel and timeout.
    pub fn budget(&self) -> pricewright_sandbox::Budget {
        self.plan.budgets[self.element]
    }

    pub fn describe_item(&self) -> String {
        self.plan.describe_item(self.item)
    }

    /// The item's key and its other columns, as a map.
    pub fn item(&self) -> formula::Result<formula::Value> {
        if self.plan.operation().is_some() {
            return formula::Value::map([]);
        }
        let (manifest, items) = (self.manifest(), &self.plan.items);
        let key = manifest.key_names().into_iter().zip(items.key(self.item));
        let is_other = |(field, _): &(&Field, Cell<'_>)| !manifest.key_names().contains(&field.name.as_str());
        let columns = manifest
            .items
            .columns
            .iter()
            .zip(items.columns().iter().map(|column| column.get(self.item)))
            .filter(is_other);
        let all = key.chain(columns.map(|(field, cell)| (field.name.as_str(), cell)));
        formula::Value::map(all.map(|(name, cell)| (name.into(), cell.into())))
    }

    /// In a costing, the names that the operation has a value for.
    pub fn scope(&self) -> Vec<(String, formula::Value)> {
        let values = formula::operation::SCOPE
            .into_iter()
            .filter_map(|name| Some((name.to_owned(), scoped(self.plan, name).ok()?)));
        values.filter(|(_, value)| *value != formula::Value::Null).collect()
    }

    /// As a map. An answer that is a table is a list of maps.
    pub fn inputs(&self) -> formula::Result<formula::Value> {
        let answers = self.manifest().inputs.iter().zip(self.plan.inputs.values.iter().zip(&self.plan.inputs.tables));
        let pairs = answers.map(|(input, (cell, rows))| {
            let value =
                rows.as_ref().map_or(Ok(cell.get(0).into()), |rows| formula::Value::of_rows(rows, 0..rows.len()))?;
            Ok((input.name.as_str().into(), value))
        });
        formula::Value::map(pairs.collect::<formula::Result<Vec<_>>>()?)
    }

    /// Evaluates a formula beside the run, on a budget of its own and with the logic's tables. Also gives its alerts.
    pub fn evaluate(
        &self,
        text: &str,
        given: Vec<(Arc<str>, formula::Value)>,
    ) -> (formula::Result<formula::Value>, Vec<(Level, String)>) {
        let limits = &self.plan.limits;
        let mut host = Aside {
            plan: self.plan,
            alone: Alone::new(self.plan.target_date, limits[Limit::Fuel], limits.size(Limit::Memory)),
        };
        (Machine::default().evaluate(text, given, &self.plan.logic.named_tables, &mut host), host.alone.alerts)
    }
}

struct Aside<'a> {
    plan: &'a Plan,
    alone: Alone,
}

impl formula::Host for Aside<'_> {
    fn spend(&mut self, steps: u64, bytes: usize) -> formula::Result<()> {
        self.alone.spend(steps, bytes)
    }

    fn alert(&mut self, level: Level, message: &str) -> formula::Result<()> {
        self.alone.alert(level, message)
    }

    fn warn(&mut self, warning: formula::Error) -> formula::Result<()> {
        self.alone.warn(warning)
    }

    fn target_date(&mut self) -> formula::Result<Date> {
        Ok(self.plan.target_date)
    }

    fn has_operation(&mut self) -> bool {
        self.plan.operation().is_some()
    }

    fn scoped(&mut self, name: &str) -> formula::Result<formula::Value> {
        scoped(self.plan, name)
    }

    fn customs(&mut self) -> formula::Result<[String; 2]> {
        Ok([self.plan.context.about.locale.clone(), self.plan.context.about.weeks.clone()])
    }

    fn read(
        &mut self,
        table: usize,
        probe: &[Value],
        expect: Expect,
        take: TakeRows<'_>,
    ) -> formula::Result<formula::Value> {
        read_aside(self.plan, table, probe, expect, take)
            .map_err(|error| ErrorKind::Limit.error(format_args!("{error:#}")))?
    }
}
