//! The examples as plain Rust on rust_decimal and hash maps, with no sandbox and no host: the limit.

use std::hint::black_box;
use std::ops::Range;

use anyhow::Result;
use foldhash::HashMap;
use pricewright_store::Catalog;
use pricewright_values::{Date, Decimal, Field, Kind, Value};
use rust_decimal::RoundingStrategy::MidpointAwayFromZero;

use crate::TARGET_DATE;

pub trait Plain: Sync {
    fn len(&self) -> usize;
    /// Calculates every element of these items, and adds up the one that is checked.
    fn total(&self, items: Range<usize>) -> Decimal;
}

fn round(number: Decimal, places: u32) -> Decimal {
    number.round_dp_with_strategy(places, MidpointAwayFromZero)
}

fn rows<const N: usize>(files: &dyn Catalog, table: &str, columns: [(&str, Kind); N]) -> Result<Vec<[Value; N]>> {
    let table = files.read(table, &columns.map(|(name, kind)| Field::optional(name, kind)))?;
    Ok((0..table.len()).map(|row| std::array::from_fn(|at| table.columns[at].get(row).to_value())).collect())
}

fn text(value: &Value) -> String {
    value.cell().to_string()
}

fn number(value: &Value) -> Decimal {
    if let Value::Decimal(number) = value { *number } else { Decimal::ZERO }
}

fn id(value: &Value) -> i64 {
    if let Value::Integer(id) = value { *id } else { 0 }
}

fn day(value: &Value) -> Date {
    if let Value::Date(day) = value { *day } else { Date::MAX }
}

pub struct ListPrice {
    /// Sku, group, currency and weight.
    products: Vec<(String, String, String, Decimal)>,
    costs: HashMap<String, Vec<(Date, Decimal)>>,
    rates: HashMap<String, Decimal>,
    markups: HashMap<String, Decimal>,
    /// By lower bound.
    bands: Vec<(Decimal, Decimal)>,
    /// By group, then by segment.
    discounts: HashMap<String, HashMap<String, Decimal>>,
}

impl ListPrice {
    pub fn load(files: &dyn Catalog) -> Result<Self> {
        use Kind::{Date, Decimal, Text};
        let map = |table, key, value| {
            anyhow::Ok(
                rows(files, table, [(key, Text), (value, Decimal)])?
                    .iter()
                    .map(|[key, value]| (text(key), number(value)))
                    .collect(),
            )
        };
        let (mut costs, mut discounts) = (HashMap::<_, Vec<_>>::default(), HashMap::<_, HashMap<_, _>>::default());
        for [sku, from, cost] in &rows(files, "ProductCost", [("sku", Text), ("valid_from", Date), ("cost", Decimal)])?
        {
            costs.entry(text(sku)).or_default().push((day(from), number(cost)));
        }
        for [group, segment, discount] in
            &rows(files, "Discount", [("group", Text), ("segment", Text), ("discount", Decimal)])?
        {
            discounts.entry(text(group)).or_default().insert(text(segment), number(discount));
        }
        let products =
            rows(files, "Product", [("sku", Text), ("group", Text), ("currency", Text), ("weight", Decimal)])?;
        let bands = rows(files, "Freight", [("lower", Decimal), ("freight", Decimal)])?;
        Ok(Self {
            products: products
                .iter()
                .map(|[sku, group, currency, weight]| (text(sku), text(group), text(currency), number(weight)))
                .collect(),
            costs,
            rates: map("ExchangeRate", "currency", "rate")?,
            markups: map("Markup", "group", "markup")?,
            bands: bands.iter().map(|[lower, freight]| (number(lower), number(freight))).collect(),
            discounts,
        })
    }

    fn net_price(&self, item: usize) -> Option<Decimal> {
        let (sku, group, currency, weight) = &self.products[item];
        let cost =
            self.costs.get(sku)?.iter().filter(|(from, _)| *from <= TARGET_DATE).max_by_key(|(from, _)| *from)?.1;
        let (fx, markup) = (*self.rates.get(currency)?, *self.markups.get(group)?);
        let cost_eur = round(cost * fx, 4);
        let freight = self.bands[self.bands.partition_point(|(lower, _)| lower <= weight).checked_sub(1)?].1;
        let list_price = round(cost_eur * (Decimal::ONE + markup) + freight, 2);
        let discount = *self.discounts.get(group)?.get(black_box("gold"))?;
        let net_price = round(list_price * (Decimal::ONE - discount), 2);
        let margin = net_price - cost_eur;
        let margin_pct = round(margin / net_price, 4);
        let alert = (margin_pct < Decimal::new(15, 2)).then(|| "low margin".to_owned());
        black_box((
            group.clone(),
            [cost, fx, cost_eur, markup, freight, list_price, discount, net_price, margin, margin_pct],
            alert,
        ));
        Some(net_price)
    }
}

impl Plain for ListPrice {
    fn len(&self) -> usize {
        self.products.len()
    }

    fn total(&self, items: Range<usize>) -> Decimal {
        items.filter_map(|item| self.net_price(item)).sum()
    }
}

pub struct ResellerPrice {
    /// Order, product, offer and quantity.
    lines: Vec<[i64; 4]>,
    order_dates: HashMap<i64, Date>,
    list_prices: HashMap<i64, Vec<(Date, Date, Decimal)>>,
    factors: HashMap<i64, Decimal>,
    discounts: HashMap<i64, Decimal>,
}

impl ResellerPrice {
    pub fn load(files: &dyn Catalog) -> Result<Self> {
        use Kind::{Date, Decimal, Integer};
        let by_offer = |table, value| {
            anyhow::Ok(
                rows(files, table, [("SpecialOfferID", Integer), (value, Decimal)])?
                    .iter()
                    .map(|[offer, value]| (id(offer), number(value)))
                    .collect(),
            )
        };
        let mut list_prices = HashMap::<_, Vec<_>>::default();
        let history = [("ProductID", Integer), ("StartDate", Date), ("EndDate", Date), ("ListPrice", Decimal)];
        for [product, from, to, price] in &rows(files, "ProductListPriceHistory", history)? {
            list_prices.entry(id(product)).or_default().push((day(from), day(to), number(price)));
        }
        let lines = rows(
            files,
            "SalesOrderDetail",
            ["SalesOrderID", "ProductID", "SpecialOfferID", "OrderQty"].map(|name| (name, Integer)),
        )?;
        let orders = rows(files, "SalesOrderHeader", [("SalesOrderID", Integer), ("OrderDate", Date)])?;
        Ok(Self {
            lines: lines.iter().map(|line| line.each_ref().map(id)).collect(),
            order_dates: orders.iter().map(|[order, date]| (id(order), day(date))).collect(),
            list_prices,
            factors: by_offer("OfferFactor", "Factor")?,
            discounts: by_offer("SpecialOffer", "DiscountPct")?,
        })
    }

    fn line_total(&self, item: usize) -> Option<Decimal> {
        let [order, product, offer, quantity] = &self.lines[item];
        let date = self.order_dates.get(order)?;
        let list_price = self.list_prices.get(product)?.iter().find(|(from, to, _)| from <= date && date <= to)?.2;
        let (unit_price, discount) =
            black_box((round(list_price * self.factors.get(offer)?, 4), *self.discounts.get(offer)?));
        Some(round(unit_price * (Decimal::ONE - discount) * Decimal::from(*quantity), 4))
    }
}

impl Plain for ResellerPrice {
    fn len(&self) -> usize {
        self.lines.len()
    }

    fn total(&self, items: Range<usize>) -> Decimal {
        items.filter_map(|item| self.line_total(item)).sum()
    }
}
