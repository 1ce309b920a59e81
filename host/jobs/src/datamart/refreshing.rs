//! Makes a datamart's staged rows of its source, a page at a time.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use anyhow::{Context, Result, bail, ensure};
use pricewright_store::workspace::{Queries, Revision, check_name};
use pricewright_store::{Probe, Snapshot, Source};
use pricewright_values::query::Query;
use pricewright_values::{
    Date, Decimal, Field, Kind, Layout, Shape, Table, Value, decimals, functions, key_of, wording,
};

use super::{Currency, Datamart, Join, Measure};
use crate::Session;

const PAGE_ROWS: usize = 10_000;
const PERIODS: [&str; 4] = ["year", "quarter", "month", "week"];
/// Of an amount that was divided by a rate, so that its sums stay exact.
const QUOTIENT_PLACES: u32 = 12;

pub struct Refreshed {
    pub version: i64,
    pub rows: usize,
    pub notes: Vec<String>,
}

/// A table that is read by its stored key, and by the row's day if it is dated.
struct Dimension {
    layout: Layout,
    source: Source,
}

/// All positions are among `fields`.
pub(super) struct Plan<'a> {
    datamart: &'a Datamart,
    pub fields: Vec<Field>,
    /// Each with the columns that hold its key.
    joins: Vec<(Dimension, Vec<usize>)>,
    date: Option<usize>,
    quantity: Option<usize>,
    money: Vec<(usize, Measure)>,
    /// The rates, and the column of the rows' currencies.
    currency: Option<(Dimension, usize)>,
    unit: Option<usize>,
}

pub(super) fn is_number(kind: Kind) -> bool {
    matches!(kind, Kind::Decimal | Kind::Integer)
}

fn text(text: &str) -> Value {
    Value::Text(text.into())
}

fn number(value: &Value) -> Option<Decimal> {
    match value {
        Value::Decimal(number) => Some(*number),
        Value::Integer(number) => Some((*number).into()),
        _ => None,
    }
}

impl Dimension {
    fn open<'n>(
        session: &Session,
        table: &str,
        columns: impl Iterator<Item = &'n String>,
        has_day: bool,
    ) -> Result<Self> {
        let edition = session.view()?.edition_in_force(table)?;
        let (Shape { key, valid_from, valid_to, lower, .. }, all) =
            (edition.shape.clone(), Table::empty(edition.fields(), edition.describe()));
        ensure!(
            !key.is_empty() && lower.is_none(),
            "{table} is joined by its key, so import it with --key and without a range"
        );
        ensure!(
            valid_from.is_none() || has_day,
            "{table} has dated rows, so the datamart needs its `date` before that join"
        );
        let field = |name: &String| Ok(all.fields[all.position_of(name)?].clone());
        let (columns, key) =
            (columns.map(field).collect::<Result<_>>()?, key.iter().map(field).collect::<Result<_>>()?);
        let follows_editions = has_day
            && valid_from.is_none()
            && session.view()?.editions_of(table)?.iter().any(|own| own.first_day.is_some());
        let [valid_from, valid_to] =
            if follows_editions { ["@from", "@to"].map(|own| Some(own.to_owned())) } else { [valid_from, valid_to] };
        let layout = Layout { table: table.to_owned(), columns, key, valid_from, valid_to, ..Layout::default() };
        Ok(Self { source: session.catalog.source(&layout)?, layout })
    }

    /// None if it cannot be one of its keys.
    fn key<'v>(&self, values: impl Iterator<Item = &'v Value>) -> Option<Vec<Value>> {
        let part = |(value, field): (&Value, &Field)| {
            // The text 007 is not the number 7.
            let is_same = |own: &Value| {
                !matches!(value, Value::Text(_)) || own == value || own.cell().to_string() == value.cell().to_string()
            };
            value.converted(field.kind).ok().filter(|own| *own != Value::Missing && is_same(own))
        };
        values.zip(&self.layout.key).map(part).collect()
    }

    fn rows_for(&self, keys: impl Iterator<Item = Vec<Value>>, cancelled: &Arc<AtomicBool>) -> Result<Arc<Snapshot>> {
        match &self.source {
            Source::Whole(snapshot) => Ok(snapshot.clone()),
            Source::Fetched(fetch) => {
                fetch.rows_of(&Vec::from_iter(keys.collect::<std::collections::HashSet<_>>()), cancelled).map(Arc::new)
            }
        }
    }

    /// An import leaves no two rows of one key and day.
    fn find(&self, rows: &Snapshot, key: &[Value], day: Option<Date>) -> Option<usize> {
        let (mut found, is_dated) = (Vec::new(), self.layout.valid_from.is_some());
        let day = if is_dated { Some(day?) } else { None };
        rows.find(Probe { key: &key_of(key.iter().map(Value::cell)), day, amount: None }, &mut found);
        found.pop()
    }
}

impl<'a> Plan<'a> {
    pub fn of(session: &Session, datamart: &'a Datamart) -> Result<Self> {
        let mut all = Table::empty(
            session.view()?.edition_in_force(&datamart.source)?.fields(),
            format!("the datamart {}", datamart.name),
        );
        let add = |all: &mut Table, name: &str, kind| {
            check_name(name)?;
            ensure!(all.position_of(name).is_err(), "it would have two columns named {name}; rename one");
            all.add_empty_column(&Field::optional(name, kind));
            Ok(())
        };
        ensure!(datamart.joins.len() <= 50, "a datamart has 50 joins at most");
        let mut joins = Vec::new();
        for Join { table, by, columns } in &datamart.joins {
            let has_day = datamart.date.as_ref().is_some_and(|name| all.position_of(name).is_ok());
            let dimension = Dimension::open(session, table, columns.values(), has_day)?;
            let key: Vec<&String> = dimension.layout.key.iter().map(|field| &field.name).collect();
            ensure!(
                by.is_empty() || by.len() == key.len(),
                "`by` needs a column for each of {table}'s key, {}",
                wording::some_of(key.iter(), 6)
            );
            let by =
                if by.is_empty() { key } else { by.iter().collect() }.into_iter().map(|name| all.position_of(name));
            let by = by.collect::<Result<Vec<_>>>().with_context(|| format!("the join of {table}"))?;
            columns
                .keys()
                .zip(&dimension.layout.columns)
                .try_for_each(|(name, field)| add(&mut all, name, field.kind))?;
            joins.push((dimension, by));
        }
        let find = |all: &Table, name: &Option<String>| name.as_ref().map(|name| all.position_of(name)).transpose();
        let (date, quantity) = (find(&all, &datamart.date)?, find(&all, &datamart.quantity)?);
        if let Some(Field { name, kind, .. }) = date.map(|at| all.fields[at].clone()) {
            ensure!(matches!(kind, Kind::Date | Kind::DateTime), "its `date` {name} is {}", kind.described());
            PERIODS.iter().try_for_each(|name| add(&mut all, name, Kind::Text))?;
        }
        let mut money = Vec::new();
        for (name, &measure) in datamart.measures.iter().filter(|(_, own)| **own != Measure::Percent) {
            ensure!(
                measure != Measure::PerUnit || quantity.is_some(),
                "{name} is per unit, so the datamart needs its `quantity`"
            );
            match datamart.calculated.contains_key(name) {
                true => ensure!(
                    measure == Measure::Extended,
                    "{name} is calculated from extended amounts, so it cannot be per unit"
                ),
                false => money.push((all.position_of(name)?, measure)),
            }
        }
        for (nth, (at, _)) in money.iter().enumerate() {
            let name = &all.fields[*at].name;
            ensure!(money[..nth].iter().all(|own| own.0 != *at), "{name} is among the measures twice");
            ensure!(quantity != Some(*at), "{name} is the `quantity`, so it is no amount of money");
        }
        let rates = |Currency { table, column, rate, .. }: &Currency| {
            let rates = Dimension::open(session, table, [rate].into_iter(), date.is_some())?;
            let fits = rates.layout.key.len() == 2 && is_number(rates.layout.columns[0].kind);
            ensure!(fits, "{table} must be keyed by the currencies from and to, and its {rate} be a number");
            ensure!(!money.is_empty(), "no measure is `extended` or `per-unit`, so nothing would be converted");
            Ok((rates, all.position_of(column)?))
        };
        let currency = datamart.currency.as_ref().map(rates).transpose()?;
        let unit = datamart.unit.as_ref().map(|own| all.position_of(&own.column)).transpose()?;
        ensure!(unit.is_none() || quantity.is_some(), "a `unit` is that of the `quantity`; name that too");
        for at in money.iter().map(|own| own.0).chain(quantity.filter(|_| unit.is_some())) {
            let Field { name, kind, .. } = &mut all.fields[at];
            ensure!(is_number(*kind), "{name} is {}, and a measure is a number", kind.described());
            *kind = Kind::Decimal;
        }
        Ok(Self { datamart, fields: all.fields, joins, date, quantity, money, currency, unit })
    }

    fn day_of(&self, row: &[Value]) -> Option<Date> {
        match row.get(self.date?)? {
            Value::Date(day) => Some(*day),
            Value::DateTime(moment) => Some(moment.date()),
            _ => None,
        }
    }

    /// `unmatched` counts, for each join, the rows that have no partner.
    fn join(
        &self,
        rows: &mut [Vec<Value>],
        unmatched: &mut [(usize, String)],
        cancelled: &Arc<AtomicBool>,
    ) -> Result<()> {
        for ((dimension, by), (count, first)) in self.joins.iter().zip(unmatched) {
            let keys: Vec<Option<Vec<Value>>> =
                rows.iter().map(|row| dimension.key(by.iter().map(|&at| &row[at]))).collect();
            let partners = dimension.rows_for(keys.iter().flatten().cloned(), cancelled)?;
            for (row, key) in rows.iter_mut().zip(keys) {
                let found = key.and_then(|key| dimension.find(&partners, &key, self.day_of(row)));
                if found.is_none() {
                    *count += 1;
                    if first.is_empty() {
                        *first = wording::key(&dimension.layout.key, by.iter().map(|&at| row[at].cell()));
                    }
                }
                let columns = &partners.rows().columns[..dimension.layout.columns.len()];
                row.extend(columns.iter().map(|column| found.map(|at| column.get(at).to_value()).unwrap_or_default()));
            }
        }
        Ok(())
    }

    fn in_base_currency(&self, amount: Decimal, row: &[Value], rates: Option<&Snapshot>) -> Result<Option<Decimal>> {
        let Some((((dimension, column), currency), rates)) =
            self.currency.as_ref().zip(self.datamart.currency.as_ref()).zip(rates)
        else {
            return Ok(Some(amount));
        };
        let (own, base, day) = (&row[*column], &text(&currency.base), self.day_of(row));
        ensure!(*own != Value::Missing, "it has no {}", currency.column);
        let rate = |pair: [&Value; 2]| {
            number(
                &rates.rows().columns[0].get(dimension.find(rates, &dimension.key(pair.into_iter())?, day)?).to_value(),
            )
        };
        if own == base {
            return Ok(Some(amount));
        }
        ensure!(
            day.is_some() || dimension.layout.valid_from.is_none(),
            "it has no {}, which its rate depends on",
            self.datamart.date.as_deref().unwrap_or_default()
        );
        match (rate([own, base]), rate([base, own])) {
            (Some(rate), _) if rate > Decimal::ZERO => Ok(amount.checked_mul(rate)),
            (None, Some(rate)) if rate > Decimal::ZERO => {
                Ok(amount.checked_div(rate).map(|own| decimals::round(own, QUOTIENT_PLACES).normalize()))
            }
            _ => {
                let day = day.map(|day| format!(" on {day}")).unwrap_or_default();
                bail!("{} has no rate above zero between {} and {}{day}", currency.table, own.cell(), currency.base)
            }
        }
    }

    fn convert(&self, row: &mut [Value], rates: Option<&Snapshot>) -> Result<()> {
        let quantity = self.quantity.and_then(|at| number(&row[at]));
        for &(at, measure) in &self.money {
            let (name, Some(amount)) = (&self.fields[at].name, number(&row[at])) else { continue };
            let factor = if measure == Measure::PerUnit { quantity } else { Some(Decimal::ONE) };
            let extended =
                amount.checked_mul(factor.with_context(|| format!("it has {name} per unit, and no quantity"))?);
            let converted = extended.map(|own| self.in_base_currency(own, row, rates)).transpose()?.flatten();
            row[at] = Value::Decimal(converted.with_context(|| format!("its {name} overflows"))?);
        }
        if let Some((((at, quantity), column), unit)) =
            self.quantity.zip(quantity).zip(self.unit).zip(self.datamart.unit.as_ref())
        {
            ensure!(row[column] != Value::Missing, "it has no {}", unit.column);
            // The base can be a unit that only this company knows.
            row[at] = match row[column] == text(&unit.base) {
                true => Value::Decimal(quantity),
                false => functions::apply(
                    "convert-unit",
                    &[Value::Decimal(quantity), row[column].clone(), text(&unit.base)],
                )?
                .remove(0),
            };
        }
        Ok(())
    }
}

/// All its rows anew, from the tables as they are. Queries go on seeing the published ones.
pub fn refresh(session: &Session, name: &str) -> Result<Refreshed> {
    let view = session.view()?;
    let datamart = Datamart::named(view, name)?;
    let (plan, weeks) = (Plan::of(session, &datamart)?, text(session.settings.get("weeks").unwrap_or("sunday")));
    let cancelled = session.meter.as_ref().map(|meter| meter.cancelled()).unwrap_or_default();
    let (mut count, mut unmatched, mut periods) = (0, vec![(0, String::new()); plan.joins.len()], HashMap::new());
    let mut load = |page: Table| {
        ensure!(!cancelled.load(Relaxed), "it was cancelled");
        let mut rows: Vec<Vec<Value>> =
            (0..page.len()).map(|row| page.row(row).map(|cell| cell.to_value()).collect()).collect();
        plan.join(&mut rows, &mut unmatched, &cancelled)?;
        let rates = plan.currency.as_ref().zip(datamart.currency.as_ref()).map(|((rates, column), currency)| {
            let (base, all) = (text(&currency.base), rows.iter().map(|row| &row[*column]));
            rates.rows_for(
                all.flat_map(|own| [[own, &base], [&base, own]]).filter_map(|pair| rates.key(pair.into_iter())),
                &cancelled,
            )
        });
        let (rates, mut table) = (rates.transpose()?, Table::empty(plan.fields.clone(), String::new()));
        for mut row in rows {
            count += 1;
            plan.convert(&mut row, rates.as_deref())
                .with_context(|| format!("nothing was stored, because of {}, row {}", datamart.source, count + 1))?;
            if let Some(day) = plan.day_of(&row) {
                if let Entry::Vacant(place) = periods.entry(day) {
                    let name_of = |unit| {
                        Ok(functions::apply("period-of", &[weeks.clone(), Value::Date(day), text(unit)])?
                            .swap_remove(0))
                    };
                    place.insert(PERIODS.into_iter().map(name_of).collect::<Result<Vec<_>>>()?);
                }
                row.extend(periods.get(&day).into_iter().flatten().cloned());
            }
            row.resize(plan.fields.len(), Value::Missing);
            table.push_row(row.iter().map(Value::cell));
        }
        Ok(table)
    };
    let source = view.edition_in_force(&datamart.source)?;
    let shape = Shape {
        key: source.shape.identity().cloned().collect(),
        mart: Some(Box::new(datamart.mart(plan.fields.clone())?)),
        ..Shape::default()
    };
    let mut staged = view.filling(&datamart.owner(), &datamart.staged_name(), plan.fields.clone(), shape)?;
    let (queries, query) = (
        Queries::new(session.catalog.clone(), Vec::new()),
        Query { read: Some(source.fields()), ..Query::of(&datamart.source) },
    );
    let mut revision = Revision::default();
    revision.put(&datamart)?;
    let summary =
        format!("staged {} of the datamart {}", wording::count(source.row_count as usize, "row"), datamart.name);
    queries.pages(&query, PAGE_ROWS, cancelled.clone(), |page| staged.add(&load(page)?).map(|()| true))?;
    ensure!(!cancelled.load(Relaxed), "it was cancelled");
    revision.renamed.push(staged.edition().clone());
    let version = view.commit(summary, &revision)?;
    let note = |(join, (count, first)): (&Join, (usize, String))| {
        (count > 0).then(|| {
            format!(
                "{} found nothing in {}, such as {first}; their columns from it are empty",
                wording::count(count, "row"),
                join.table
            )
        })
    };
    Ok(Refreshed { version, rows: count, notes: datamart.joins.iter().zip(unmatched).filter_map(note).collect() })
}
