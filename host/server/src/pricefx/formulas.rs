//! Executing a logic, and its results in Pricefx's shape.

use pricewright_engine::{Alert, AlertLevel, Element, Format, Notes};
use pricewright_jobs::{Direct, Session};
use pricewright_values::{Value as Cell, names};
use serde_json::{Value, json};

use super::{check_has_only, data};
use crate::api::Call;
use crate::auth::Role;
use crate::problem::{Answer, Problem};
use crate::routes::prices::{prepare_one, pricing};
use crate::running;
use crate::wire::{Day, Object};

fn result(at: usize, element: &Element, value: &Cell, notes: &Notes) -> Value {
    let (alerts, warnings): (Vec<&Alert>, Vec<&Alert>) =
        notes.alerts.iter().filter(|alert| alert.element == at).partition(|alert| alert.level != AlertLevel::Warning);
    let gravest = alerts
        .iter()
        .map(|alert| alert.level)
        .max()
        .map(|level| if level == AlertLevel::Note { "MESSAGE".to_owned() } else { level.name().to_uppercase() });
    json!({
        "resultName": element.name,
        "resultLabel": element.name,
        "resultDescription": element.description,
        "resultType": "SIMPLE",
        "result": value.cell().to_json(),
        "formatType": match element.format {
            Some(Format::Money) => Some("MONEY"),
            Some(Format::Percent) => Some("PERCENT"),
            Some(Format::Rich) | None => None,
        },
        "displayOptions": if element.hidden { 0 } else { 16 },
        "overridable": element.overridable,
        "overridden": false,
        "warnings": (!warnings.is_empty()).then(|| warnings.iter().map(|alert| &alert.message).collect::<Vec<_>>()),
        "alertMessage": gravest.is_some().then(|| alerts.iter().map(|alert| alert.message.as_str()).collect::<Vec<_>>().join("; ")),
        "alertType": gravest,
    })
}

/// The request's `data` has inputs, the item's columns, and perhaps `targetDate`. A logic that fails is an error, and gives no results.
pub fn execute(
    call: &Call,
    name: &str,
    sku: Option<&str>,
    body: &Value,
    [may_write, is_raw]: [bool; 2],
) -> Answer<Value> {
    check_has_only(body, &["data"])?;
    let mut given = match &body["data"] {
        Value::Null => Object::new(),
        other => other.as_object().cloned().ok_or_else(|| Problem::malformed("`data` is an object of inputs"))?,
    };
    let date = given
        .shift_remove("targetDate")
        .map(serde_json::from_value::<Option<Day>>)
        .transpose()
        .map_err(Problem::malformed)?
        .flatten();
    let pricing = pricing(call, name, date)?;
    let manifest = &pricing.logic.manifest;
    let is_column = |name: &String| {
        manifest.items.fields().iter().any(|field| names::same(&field.name, name)) && manifest.input(name).is_none()
    };
    let (mut item, inputs): (Object, Object) = given.into_iter().partition(|(name, _)| is_column(name));
    if let Some(sku) = sku {
        item.insert(
            manifest.items.key.first().ok_or_else(|| Problem::refused("the logic's items have no key"))?.name.clone(),
            sku.into(),
        );
    }
    let (session, direct) = prepare_one(call, &pricing, item, &inputs)?;
    let mut outcome = None;
    if may_write && call.grant.role >= Role::Analyst && !manifest.writes.is_empty() {
        let _turn = pricewright_engine::lock(&call.tenant.editing);
        let session = Session { now: session.now, ..call.session_at(None, Some(Day(session.date)))? };
        let mut keep = |_: &_, results: &pricewright_engine::Results| {
            outcome = results.iter().next().map(|own| (own.values.to_vec(), own.notes.clone()))
        };
        Direct { asks_to_write: true, ..direct }.run(&session, &mut keep)?;
        call.tenant.refresh();
        running::send_letters(&call.server, &call.tenant);
    } else {
        direct.price(&session, |values, notes| outcome = Some((values.to_vec(), notes.clone())))?;
    }
    let (values, notes) = outcome.ok_or_else(|| Problem::refused("the logic gave no result"))?;
    notes.failure.as_ref().map_or(Ok(()), |failure| Err(Problem::refused(failure.describe(manifest))))?;
    if is_raw {
        // This shape has no place for an alert.
        let critical = notes.alerts.iter().find(|alert| alert.level == AlertLevel::Critical);
        critical.map_or(Ok(()), |alert| Err(Problem::refused(format_args!("critical: {}", alert.message))))?;
        return Ok(manifest
            .shown_elements()
            .map(|(at, element)| (element.name.clone(), values[at].cell().to_json()))
            .collect());
    }
    let is_listed =
        |&(at, element): &(usize, &Element)| !element.hidden || notes.alerts.iter().any(|alert| alert.element == at);
    let results = manifest.elements.iter().enumerate().filter(is_listed);
    Ok(data(
        results
            .map(|(at, element)| result(at, element, if element.hidden { &Cell::Missing } else { &values[at] }, &notes))
            .collect::<Value>(),
    ))
}
