//! The tenant itself: its settings, audit log, usage and outbox.

use axum::http::Method;
use pricewright_engine::Limit;
use pricewright_jobs::{OPERATORS_SETTINGS, Settings};
use pricewright_store::workspace::{Commit, Letter, Record, Revision, Subject, Usage};
use pricewright_values::names;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::api::{Api, Call, Route};
use crate::auth::Role::Admin;
use crate::problem::{Answer, Problem};
use crate::wire::{Done, Json, Object, Page, Paging, Plain, answers, moment};
use crate::{running, upkeep};

const DAYS_OF_USAGE: u32 = 400;

pub fn add(api: &mut Api) {
    let route = |method, path, summary| Route::new(method, path, Admin, summary);
    let settings = |_| Subject::Record(Settings::KIND, Settings::default().name().to_owned());
    api.add(route(Method::GET, "/settings", "Read the settings"), read_settings);
    api.add(
        route(Method::PATCH, "/settings", "Change settings; null brings back the default").changing(settings),
        change_settings,
    );
    api.add(route(Method::GET, "/audit", "List who changed what, newest first"), audit);
    api.add(route(Method::GET, "/usage", "Show what the tenant has used, and its quotas"), usage);
    api.add(route(Method::POST, "/prune", "Forget the rows that only old versions need"), prune);
    api.add(route(Method::GET, "/outbox", "List the mail, events and triggers that have not been delivered"), outbox);
    api.add(route(Method::POST, "/outbox/send", "Try them all again now"), |call, Plain {}, ()| {
        running::send_letters(&call.server, &call.tenant);
        Ok(Done { summary: "the outbox is being sent".to_owned(), ..Done::default() })
    });
    api.add(route(Method::DELETE, "/outbox/{id}", "Give up on a letter"), |call, Plain {}, ()| {
        match call.name.parse().ok().map(|id| call.store().settle_letter(id, None)).transpose()? {
            Some(true) => logged(call, format!("discarded letter {}", call.name)),
            _ => Err(Problem::missing("there is no such letter")),
        }
    });
}

fn logged(call: &Call, summary: String) -> Answer<Done> {
    Ok((call.store_without_quota().log(&summary)?, summary).into())
}

fn read_settings(call: &Call, _: Plain, (): ()) -> Answer<Json<Object>> {
    let shown = |[name, value, _]: [String; 3]| (name, if value.is_empty() { Value::Null } else { value.into() });
    Ok(Json(call.session()?.settings.listed().into_iter().map(shown).collect()))
}

fn change_settings(call: &Call, _: Plain, Json(changes): Json<Object>) -> Answer<Done> {
    if changes.is_empty() {
        return Err(Problem::refused("the body is empty; name a setting"));
    }
    let mut session = call.session()?;
    for (name, value) in answers(&changes) {
        if !names::find(&name, &OPERATORS_SETTINGS).is_empty() {
            return Err(Problem::forbidden(format_args!(
                "only the server's operator sets `{name}`, with `pricewright tenant set`"
            )));
        }
        session.settings.set(&name, &value)?;
    }
    // An address can hold a secret.
    let shown =
        |(name, value): &(String, String)| if value.contains("://") { name.clone() } else { format!("{name}={value}") };
    let (mut revision, summary) =
        (Revision::default(), format!("set {}", answers(&changes).iter().map(shown).collect::<Vec<_>>().join(", ")));
    revision.put(&session.settings)?;
    Ok((session.view()?.commit(summary.clone(), &revision)?, summary).into())
}

#[derive(Serialize, JsonSchema)]
struct AuditEntry {
    version: i64,
    time: String,
    /// None for a schedule, or for the operator's command line.
    user: Option<String>,
    change: String,
}

fn audit(call: &Call, paging: Paging, (): ()) -> Answer<Json<Page<AuditEntry>>> {
    let entry = |Commit { version, unix_seconds, summary, user, .. }| {
        (version, AuditEntry { version, time: moment(unix_seconds), user, change: summary })
    };
    let place = paging.place()?;
    Ok(place.page_below(call.tenant.tenant.history(place.before(), place.limit as u32 + 1)?.into_iter().map(entry)))
}

#[derive(Serialize, JsonSchema)]
struct UsageReport {
    stored_bytes: u64,
    quotas: Object,
    /// What each logic is held to.
    limits: Vec<LimitView>,
    /// In UTC, newest first.
    days: Vec<UsageDay>,
}

#[derive(Serialize, JsonSchema)]
#[schemars(rename = "Limit")]
struct LimitView {
    name: &'static str,
    amount: String,
    meaning: &'static str,
}

#[derive(Serialize, JsonSchema)]
struct UsageDay {
    day: String,
    requests: i64,
    items: i64,
    fuel: i64,
}

fn usage(call: &Call, _: Plain, (): ()) -> Answer<Json<UsageReport>> {
    upkeep::store_usage(&call.server)?;
    let (tenant, day) =
        (&call.tenant.tenant, |(day, Usage { requests, items, fuel })| UsageDay { day, requests, items, fuel });
    let days = tenant.usage(DAYS_OF_USAGE)?.into_iter().map(day).collect();
    let limit = |&limit: &Limit| LimitView {
        name: limit.name(),
        amount: call.server.config.limits.show(limit),
        meaning: limit.meaning(),
    };
    Ok(Json(UsageReport {
        limits: Limit::ALL.iter().map(limit).collect(),
        stored_bytes: tenant.stored_bytes()?,
        quotas: call.tenant.quotas.listed().map(|(name, amount)| (name.to_owned(), amount.into())).collect(),
        days,
    }))
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Pruning {
    /// The oldest version to keep.
    keep_from: u32,
}

fn prune(call: &Call, _: Plain, Json(Pruning { keep_from }): Json<Pruning>) -> Answer<Done> {
    let oldest = call.store_without_quota().prune(keep_from.into())?;
    let why = if oldest < keep_from.into() { ", which is the latest or is pinned by a run" } else { "" };
    logged(call, format!("pruned; the oldest version is now {oldest}{why}"))
}

#[derive(Serialize, JsonSchema)]
#[schemars(rename = "Letter")]
struct LetterView {
    id: i64,
    /// The commit that it came with.
    version: i64,
    message: Value,
    /// Why the last attempt failed.
    problem: Option<String>,
}

fn outbox(call: &Call, paging: Paging, (): ()) -> Answer<Json<Page<LetterView>>> {
    let describe = |Letter { id, version, json, problem }| LetterView {
        id,
        version,
        message: json.parse().unwrap_or_default(),
        problem,
    };
    Ok(paging.place()?.page_of_all(0, call.tenant.tenant.outbox()?.into_iter().map(describe)))
}
