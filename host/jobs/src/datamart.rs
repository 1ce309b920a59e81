//! Datamarts: a table of facts, joined to its dimensions and brought to one currency and unit.
//!
//! Refreshing fills the table `@staged/NAME`. Publishing gives those very rows the datamart's own name, so it copies nothing.

mod calculated;
mod refreshing;

use std::collections::BTreeMap;
use std::sync::Arc;

use anyhow::{Context, Result, bail, ensure};
use pricewright_store::workspace::{Edition, Queries, Record, Revision, View, check_name};
use pricewright_store::{Catalog, Whole};
use pricewright_values::query::{Mart, Query};
use pricewright_values::{Field, Table, names, wording};
use serde::{Deserialize, Serialize};

use self::refreshing::Plan;
pub use self::refreshing::{Refreshed, refresh};
use crate::Session;

#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Datamart {
    #[serde(default)]
    pub name: String,
    pub source: String,
    #[serde(default)]
    pub joins: Vec<Join>,
    /// The column that gives the periods, and picks dated rows and rates.
    pub date: Option<String>,
    pub quantity: Option<String>,
    pub percent_basis: Option<String>,
    #[serde(default)]
    pub measures: BTreeMap<String, Measure>,
    /// Formulas, by the columns that they make.
    #[serde(default)]
    pub calculated: BTreeMap<String, String>,
    pub currency: Option<Currency>,
    pub unit: Option<Unit>,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Join {
    pub table: String,
    /// The columns that hold its key. By default those that are named like it.
    #[serde(default)]
    pub by: Vec<String>,
    /// The new columns' names, and theirs in that table.
    pub columns: BTreeMap<String, String>,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Measure {
    /// Money for the whole row.
    Extended,
    /// Money for one of the quantity. It is extended when the row is loaded.
    PerUnit,
    Percent,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Currency {
    pub base: String,
    /// Has each row's.
    pub column: String,
    /// Keyed by the currencies from and to.
    pub table: String,
    pub rate: String,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Unit {
    pub base: String,
    /// Has that of each row's quantity.
    pub column: String,
}

impl Record for Datamart {
    const KIND: &'static str = "datamart";

    fn name(&self) -> &str {
        &self.name
    }
}

/// A datamart's columns without its rows, to try its fields on.
struct Empty(Table, Arc<Mart>);

impl Catalog for Empty {
    fn read(&self, _: &str, fields: &[Field]) -> Result<Table> {
        self.0.project(fields)
    }

    fn whole(&self, _: &str, _: &[Field]) -> Result<Whole> {
        Ok(Whole::Rows(self.0.clone()))
    }

    fn mart(&self, _: &str) -> Option<Arc<Mart>> {
        Some(self.1.clone())
    }
}

impl Datamart {
    pub fn named(view: &View, name: &str) -> Result<Self> {
        let Some(own) = view.record(name)? else {
            let known: Vec<String> = view.records::<Self>()?.into_iter().map(|own| own.name).collect();
            bail!(
                "there is no datamart {}; `pricewright datamart define` makes one. {}",
                wording::quoted(name),
                names::hint(name, &known)
            );
        };
        Ok(own)
    }

    fn owner(&self) -> String {
        format!("@datamart/{}", self.name)
    }

    fn staged_name(&self) -> String {
        format!("@staged/{}", self.name)
    }

    pub fn staged<'a>(&self, view: &'a View) -> Option<&'a Edition> {
        view.edition_starting(&self.staged_name(), None).ok()
    }

    pub fn published<'a>(&self, view: &'a View) -> Option<&'a Edition> {
        let is_own = |edition: &&Edition| edition.job.as_ref().is_some_and(|owner| names::same(owner, &self.owner()));
        view.edition_starting(&self.name, None).ok().filter(is_own)
    }

    /// Whether the staged rows are others than the published ones.
    pub fn has_news(&self, view: &View) -> bool {
        self.staged(view).is_some_and(|staged| self.published(view).is_none_or(|own| !own.has_rows_of(staged)))
    }

    fn check_name_is_free(&self, view: &View) -> Result<()> {
        let is_free = view.editions_of(&self.name).is_err() || self.published(view).is_some();
        ensure!(is_free, "there is a table {} already; give the datamart another name", self.name);
        Ok(())
    }

    /// What its queries need, held against these stored columns.
    fn mart(&self, fields: Vec<Field>) -> Result<Mart> {
        let percents = self.measures.iter().filter(|(_, own)| **own == Measure::Percent).map(|(name, _)| name.clone());
        let (quantity, percent_basis) = (self.quantity.clone(), self.percent_basis.clone());
        let mart = Mart {
            calculated: calculated::in_order(&self.calculated, &fields)?,
            quantity,
            percent_basis,
            percents: percents.collect(),
        };
        ensure!(
            mart.percents.is_empty() || mart.percent_basis.is_some(),
            "a percent measure is weighed by the `percent_basis`; name one"
        );
        // A query takes a column that has no value for one of any type.
        let mut sample = Table::empty(fields.clone(), self.name.clone());
        sample.push_row(
            fields
                .iter()
                .map(|field| field.kind.parse(field.kind.example()).unwrap_or(pricewright_values::Cell::Missing)),
        );
        let take_none = Query::of(&self.name).then(pricewright_values::query::Stage::Take(0));
        let all = Queries::new(Arc::new(Empty(sample, Arc::new(mart.clone()))), Vec::new()).all(&take_none)?;
        for name in self.measures.keys().chain(&self.quantity).chain(&self.percent_basis) {
            let kind = all.fields[all.position_of(name)?].kind;
            ensure!(refreshing::is_number(kind), "{name} is {}, and a measure is a number", kind.described());
        }
        Ok(mart)
    }

    /// The same, apart from what only queries use.
    fn loads_like(&self, other: &Self) -> bool {
        let stored = |own: &Self| {
            let is_stored = |(name, measure): &(String, Measure)| {
                *measure != Measure::Percent && !own.calculated.contains_key(name)
            };
            let measures = own.measures.clone().into_iter().filter(is_stored).collect();
            Self { name: String::new(), percent_basis: None, measures, calculated: BTreeMap::new(), ..own.clone() }
        };
        stored(self) == stored(other)
    }
}

/// New calculated fields hold at once, also for the published rows. Returns the version, and whether it needs a refresh.
pub fn define(session: &Session, datamart: &Datamart) -> Result<(i64, bool)> {
    let (view, mut revision) = (session.view()?, Revision::default());
    check_name(&datamart.name)?;
    datamart.check_name_is_free(view)?;
    datamart.mart(Plan::of(session, datamart)?.fields)?;
    let loads_alike = view.record::<Datamart>(&datamart.name)?.is_some_and(|old| old.loads_like(datamart));
    let staged = datamart.staged(view);
    match loads_alike {
        // They must not be published under the new definition.
        false => revision.dropped.extend(staged.cloned()),
        true => {
            // Published rows that are older than the staged ones may have been loaded in another way.
            for edition in staged
                .into_iter()
                .chain(datamart.published(view).filter(|_| staged.is_some() && !datamart.has_news(view)))
            {
                let mut edition = edition.clone();
                edition.shape.mart = Some(Box::new(datamart.mart(edition.fields())?));
                revision.renamed.push(edition);
            }
        }
    }
    revision.put(datamart)?;
    let is_current = loads_alike && staged.is_some() && !datamart.has_news(view);
    Ok((view.commit(format!("defined the datamart {}", datamart.name), &revision)?, !is_current))
}

/// Returns the version, and the number of rows.
pub fn publish(view: &View, name: &str) -> Result<(i64, u32)> {
    let (datamart, mut revision) = (Datamart::named(view, name)?, Revision::default());
    let mut edition =
        datamart.staged(view).with_context(|| format!("{name} has no staged rows; refresh it first"))?.clone();
    datamart.check_name_is_free(view)?;
    let count = edition.row_count;
    edition.name.clone_from(&datamart.name);
    revision.renamed.push(edition);
    // So that a definition that came between is a conflict.
    revision.put(&datamart)?;
    let summary = format!("published {} of the datamart {}", wording::count(count as usize, "row"), datamart.name);
    Ok((view.commit(summary, &revision)?, count))
}

/// With its rows; earlier versions keep them.
pub fn remove(view: &View, name: &str) -> Result<i64> {
    let (datamart, mut revision) = (Datamart::named(view, name)?, Revision::default());
    revision.dropped.extend(datamart.staged(view).into_iter().chain(datamart.published(view)).cloned());
    revision.remove(&datamart);
    view.commit(format!("removed the datamart {}", datamart.name), &revision)
}
