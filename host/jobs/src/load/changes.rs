//! An incremental load: the rows of unchanged items are copied, and only the other items are calculated.

use anyhow::{Context, Result, ensure};
use pricewright_engine::{Carried, FED};
use pricewright_store::workspace::{Edition, Filling, View};
use pricewright_values::query::{Expression, Function, Join, Query, Stage};
use pricewright_values::{Kind, Value, names};

use super::{Loading, Plan};

const NOW: &str = "@now";
const THEN: &str = "@then";
const KEPT: &str = "@kept";
/// The most that one `and` takes.
const MOST_CONDITIONS: usize = 500;

pub(crate) struct Earlier {
    /// What the last load read.
    view: View,
    items: Edition,
    target: Edition,
}

fn column(name: impl Into<String>) -> Expression {
    Expression::Column(name.into())
}

fn joined(table: &str, left: bool, conditions: Vec<Expression>) -> Stage {
    let on = Function::And.of(conditions.chunks(MOST_CONDITIONS).map(|some| Function::And.of(some.to_vec())));
    Stage::Join(Join { table: table.to_owned(), alias: None, left, using: Vec::new(), on: Some(on) })
}

impl Earlier {
    /// An error says why a full load could give other rows than the kept ones. `fed` is what the last load was fed.
    pub fn new(loading: &Loading, plan: &Plan, view: View, target: &Edition, fed: Option<&Edition>) -> Result<Self> {
        let (manifest, now) = (&plan.row.1.manifest, loading.session.view()?);
        ensure!(manifest.carried != Some(Carried::Changes), "the logic changes its carried state");
        for layout in manifest.tables.iter().chain(&manifest.queried) {
            let table = &layout.table;
            let state = |view: &View| view.edition_in_force(table).map(|own| (own.first_day, own.version)).ok();
            ensure!(state(now).is_some() && state(now) == state(&view), "the logic reads {table}, which has changed");
            let is_same_day = now.options().date == view.options().date;
            ensure!(
                layout.valid_from.is_none() || is_same_day,
                "the logic reads the dated {table}, and the day is another"
            );
        }
        let (source, key) =
            (&manifest.items.table, Vec::from_iter(manifest.items.key.iter().map(|own| own.name.clone())));
        let (present, items) =
            (now.edition_in_force(source)?, fed.map_or_else(|| view.edition_in_force(source), Ok)?.clone());
        ensure!(
            present.fields() == items.fields() && present.shape == items.shape,
            "{source} has other columns or another key"
        );
        let is_keyed = match source.as_str() {
            FED => loading.repeated_keys(FED, &key)?.is_empty() && loading.repeats_none(&items, &key)?,
            _ => {
                items.shape.identity().next().is_some()
                    && items.shape.identity().all(|own| key.iter().any(|name| names::same(name, own)))
            }
        };
        ensure!(is_keyed, "the key of the logic's items does not identify the rows of {source}");
        Ok(Self { view, items, target: target.clone() })
    }
}

impl Loading {
    fn repeats_none(&self, edition: &Edition, key: &[String]) -> Result<bool> {
        let mut other = Self::new(&self.session, "", "", Vec::new());
        other.show(edition, THEN)?;
        Ok(other.repeated_keys(THEN, key)?.is_empty())
    }

    /// Returns the query for the items that are left to calculate.
    pub(super) fn keep_unchanged(&mut self, plan: &Plan, earlier: &Earlier, target: &mut Filling) -> Result<Query> {
        let (items, fields) = (&plan.row.1.manifest.items, earlier.items.fields());
        let present = self.session.view()?.edition_in_force(&items.table)?.clone();
        self.show(&present.with_numbered_columns(NOW), NOW)?;
        self.show(&earlier.items.with_numbered_columns(THEN), THEN)?;
        self.show(&earlier.target, KEPT)?;
        let position = |name: &str| {
            fields.iter().position(|own| names::same(&own.name, name)).context("the items' key is calculated")
        };
        let key = items.key.iter().map(|own| position(&own.name)).collect::<Result<Vec<_>>>()?;
        let (own, now, then) = (
            |at: usize| column(&fields[at].name),
            |at| column(format!("{NOW}{at}")),
            |at| column(format!("{THEN}{at}")),
        );
        let is_unchanged = |present: &dyn Fn(usize) -> Expression| {
            let is_same = |at: usize| {
                let both_lack = Function::And.of([present(at), then(at)].map(|own| Function::IsMissing.of([own])));
                let is_equal = Function::Equal.of([present(at), then(at)]);
                // A logic can tell 2.0 from 2.00.
                let has_same_digits =
                    || Function::Equal.of([present(at), then(at)].map(|own| Function::Concat.of([own])));
                let is_equal = if fields[at].kind == Kind::Decimal {
                    Function::And.of([is_equal, has_same_digits()])
                } else {
                    is_equal
                };
                if key.contains(&at) { is_equal } else { Function::Or.of([is_equal, both_lack]) }
            };
            (0..fields.len()).map(is_same).collect()
        };
        let kept = Query { read: Some(plan.fields.clone()), ..Query::of(KEPT) }
            .then(joined(NOW, false, key.iter().map(|&at| Function::Equal.of([own(at), now(at)])).collect()))
            .then(joined(THEN, false, is_unchanged(&now)));
        self.each_page(&kept, |page| target.add(&page))?;
        let (count, version) = (Value::Integer(target.edition().row_count.into()), earlier.view.version());
        self.outcome.header.set("rows kept", count.cell(), &format!("unchanged since version {version}"));
        Ok(plan
            .items()
            .then(joined(THEN, true, is_unchanged(&own)))
            .then(Stage::Filter(Function::IsMissing.of([then(key[0])]))))
    }
}
