//! Prices for items that a request names or brings, and why an item has its price.

use std::sync::Arc;

use axum::http::Method;
use jiff::Timestamp;
use pricewright_engine::{Format, Manifest, Notes};
use pricewright_jobs::{Direct, Given, Isolated, Lack, Selection, Session, Trial, given_items};
use pricewright_values::{Value as Cell, json_object};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use serde_json::value::RawValue;

use crate::api::{Api, Call, Lane, Route};
use crate::auth::Role::{Developer, Viewer};
use crate::problem::{Answer, Problem};
use crate::tenants::Pricing;
use crate::wire::{Day, File, Json, Object, Plain, answers};

const MOST_ITEMS: usize = 10_000;
/// Of all results and messages of one request.
const MOST_REPLY_BYTES: usize = 64 << 20;

pub fn add(api: &mut Api) {
    let post = |path, role, summary| Route::new(Method::POST, path, role, summary);
    api.add(
        post("/logics/{name}/price", Viewer, "Price one item. One that fails is refused with its error")
            .on(Lane::Prices),
        price_one,
    );
    api.add(post("/logics/{name}/prices", Viewer, "Price up to 10,000 items. Each has its own error"), price_many);
    api.add(
        post("/logics/{name}/explanation", Viewer, "Show why an item has its price"),
        |call, Plain {}, Json(asked)| explanation(&isolate(call, asked)?),
    );
    api.add(
        post("/logics/{name}/recording", Developer, "Download an item as a file that `pricewright replay` runs"),
        |call, Plain {}, Json(asked)| recording(&isolate(call, asked)?),
    );
}

pub fn pricing(call: &Call, logic: &str, date: Option<Day>) -> Answer<Arc<Pricing>> {
    let today = || call.current.session.settings.today(Timestamp::now());
    call.current.pricing(logic, date.map_or_else(today, |day| Ok(day.0))?)
}

/// The logic over these items, for this caller and now. Also says for each object why it is no item.
fn prepare(
    call: &Call,
    pricing: &Pricing,
    items: &[Object],
    inputs: &Object,
) -> Answer<(Session, Direct, Vec<Option<Lack>>)> {
    call.tenant.check_has_fuel()?;
    let (user, logic) = (Some(call.grant.user.clone()), pricing.logic.clone());
    let session = Session { now: Timestamp::now(), user, meter: Some(call.gauge.clone()), ..pricing.session.clone() };
    let Given { items, lacks } = given_items(&session, &logic, items)?;
    let selection = Selection { given: Some(items), ..Selection::default() };
    let inputs = session.with_parameters(&logic.manifest, &answers(inputs));
    Ok((session, Direct { logic, inputs, selection, asks_to_write: false }, lacks))
}

pub fn prepare_one(call: &Call, pricing: &Pricing, item: Object, inputs: &Object) -> Answer<(Session, Direct)> {
    let (session, direct, mut lacks) = prepare(call, pricing, &[item], inputs)?;
    match lacks.pop().flatten() {
        None => Ok((session, direct)),
        Some(lack) if lack.is_malformed => Err(Problem::refused(lack.message)),
        Some(lack) => Err(Problem::missing(lack.message)),
    }
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct OneItem {
    /// Its key. The columns that it leaves out come from the items' table.
    #[serde(default)]
    item: Object,
    #[serde(default)]
    inputs: Object,
    /// The target date; by default the tenant's today.
    pub date: Option<Day>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct ManyItems {
    #[schemars(length(max = MOST_ITEMS))]
    items: Vec<Object>,
    #[serde(default)]
    inputs: Object,
    date: Option<Day>,
}

#[derive(Serialize, JsonSchema)]
struct Alert {
    /// `note`, `warning`, `yellow`, `red` or `critical`. A price with a critical alert must not be used as it is.
    level: &'static str,
    element: String,
    message: String,
}

#[derive(Serialize, JsonSchema)]
pub struct Price {
    /// As in "list_price v2".
    logic: String,
    /// Of the tenant's data.
    version: i64,
    date: Day,
    /// The shown elements.
    #[schemars(with = "Object")]
    results: Box<RawValue>,
    alerts: Vec<Alert>,
}

#[derive(Serialize, JsonSchema)]
struct PricedItem {
    /// The shown elements. An item with an error has none.
    #[schemars(with = "Object")]
    results: Box<RawValue>,
    alerts: Vec<Alert>,
    error: Option<String>,
}

#[derive(Serialize, JsonSchema)]
struct Prices {
    logic: String,
    version: i64,
    date: Day,
    failures: usize,
    /// In the request's order.
    items: Vec<PricedItem>,
}

impl PricedItem {
    fn of(manifest: &Manifest, values: &[Cell], notes: &Notes) -> anyhow::Result<Self> {
        let alert = |own: &pricewright_engine::Alert| Alert {
            level: own.level.name(),
            element: manifest.elements[own.element].name.clone(),
            message: own.message.clone(),
        };
        let shown = manifest.shown_elements().filter(|_| notes.failure.is_none());
        Ok(Self {
            results: json_object(
                shown.map(|(at, own)| (own.name.as_str(), values[at].cell(), own.format == Some(Format::Rich))),
            )?,
            alerts: notes.alerts.iter().map(alert).collect(),
            error: notes.failure.as_ref().map(|own| own.describe(manifest)),
        })
    }

    fn lacking(lack: Lack) -> anyhow::Result<Self> {
        Ok(Self { results: json_object([])?, alerts: Vec::new(), error: Some(lack.message) })
    }

    fn bytes(&self) -> usize {
        self.results.get().len() + self.alerts.iter().map(|alert| 100 + alert.message.len()).sum::<usize>()
    }
}

fn priced(call: &Call, session: &Session, direct: &Direct) -> Answer<Vec<PricedItem>> {
    let (mut all, mut bytes) = (Vec::new(), 0);
    let outcome = direct.price(session, |values, notes| {
        let item = PricedItem::of(&direct.logic.manifest, values, notes);
        bytes += item.as_ref().map_or(0, PricedItem::bytes);
        if bytes > MOST_REPLY_BYTES { call.gauge.cancel() } else { all.push(item) }
    });
    if bytes > MOST_REPLY_BYTES {
        return Err(Problem::refused("the results are larger than 64 MiB; ask for fewer items, or start a run"));
    }
    Ok(outcome.and_then(|()| all.into_iter().collect())?)
}

fn price_one(call: &Call, _: Plain, Json(asked): Json<OneItem>) -> Answer<Json<Price>> {
    price_on(call, &*pricing(call, &call.name, asked.date)?, asked)
}

pub fn price_on(call: &Call, pricing: &Pricing, OneItem { item, inputs, .. }: OneItem) -> Answer<Json<Price>> {
    let (session, direct) = prepare_one(call, pricing, item, &inputs)?;
    let PricedItem { results, alerts, error } =
        priced(call, &session, &direct)?.pop().ok_or_else(|| Problem::refused("the logic gave no result"))?;
    error.map_or(Ok(()), |error| Err(Problem::refused(error)))?;
    Ok(Json(Price {
        logic: pricing.title.clone(),
        version: session.view()?.version(),
        date: Day(session.date),
        results,
        alerts,
    }))
}

fn price_many(call: &Call, _: Plain, Json(ManyItems { items, inputs, date }): Json<ManyItems>) -> Answer<Json<Prices>> {
    if items.len() > MOST_ITEMS {
        return Err(Problem::refused("a request has 10,000 items at most; for more, start a run"));
    }
    let pricing = pricing(call, &call.name, date)?;
    let (session, direct, lacks) = prepare(call, &pricing, &items, &inputs)?;
    let mut found = priced(call, &session, &direct)?.into_iter();
    let item = |lack: Option<Lack>| lack.map(PricedItem::lacking).or_else(|| found.next().map(Ok));
    let items = lacks.into_iter().filter_map(item).collect::<anyhow::Result<Vec<_>>>()?;
    let (failures, version) = (items.iter().filter(|item| item.error.is_some()).count(), session.view()?.version());
    Ok(Json(Prices { logic: pricing.title.clone(), version, date: Day(session.date), failures, items }))
}

fn isolate(call: &Call, OneItem { item, inputs, date }: OneItem) -> Answer<Isolated> {
    let pricing = pricing(call, &call.name, date)?;
    let (session, direct) = prepare_one(call, &pricing, item, &inputs)?;
    Ok(Trial::direct(session, direct).isolate(&[])?)
}

/// As `pricewright explain --json` prints it, with `notes`.
pub fn explanation(isolated: &Isolated) -> Answer<Json<Value>> {
    let explanation = isolated.explain()?;
    let mut json = explanation.to_json();
    json["notes"] = isolated.notes_on(&explanation).into();
    Ok(Json(json))
}

pub fn recording(isolated: &Isolated) -> Answer<File> {
    Ok(File {
        name: isolated.logic.manifest.name.clone(),
        extension: "recording",
        bytes: isolated.record(&isolated.explain()?)?,
    })
}
