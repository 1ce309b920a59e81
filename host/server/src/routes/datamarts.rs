//! Datamarts: defining, refreshing and publishing them. Their rows are read like any table's.

use axum::http::Method;
use pricewright_jobs::Session;
use pricewright_jobs::datamart::{self, Datamart};
use pricewright_store::workspace::{Record, Subject};
use pricewright_values::wording;
use schemars::JsonSchema;
use serde::Serialize;
use serde_json::{Value, json};

use crate::api::{Api, Call, Route};
use crate::auth::Role::{Analyst, Viewer};
use crate::problem::{Answer, Problem};
use crate::wire::{Done, Json, Object, Page, Paging, Plain, definition};

pub fn add(api: &mut Api) {
    let change = |method, path, summary| {
        Route::new(method, path, Analyst, summary).changing(|name| Subject::Record(Datamart::KIND, name))
    };
    api.add(Route::new(Method::GET, "/datamarts", Viewer, "List the datamarts"), list);
    api.add(
        change(Method::PUT, "/datamarts/{name}", "Define one, with the fields of its TOML file, or change it"),
        define,
    );
    api.add(change(Method::POST, "/datamarts/{name}/refresh", "Make its staged rows anew from its tables"), refresh);
    api.add(
        change(Method::POST, "/datamarts/{name}/publication", "Make its staged rows the ones that queries see"),
        |call, Plain {}, ()| {
            let session = call.session_without_quota()?;
            let (version, rows) = datamart::publish(session.view()?, &named(call, &session)?)?;
            Ok(Done::from((version, format!("published {}", wording::count(rows as usize, "row")))))
        },
    );
    api.add(change(Method::DELETE, "/datamarts/{name}", "Remove it with its rows"), |call, Plain {}, ()| {
        let session = call.session_without_quota()?;
        Ok(Done::from((datamart::remove(session.view()?, &named(call, &session)?)?, format!("removed {}", call.name))))
    });
}

fn named(call: &Call, session: &Session) -> Answer<String> {
    Ok(Datamart::named(session.view()?, &call.name).map_err(Problem::or_missing)?.name)
}

#[derive(Serialize, JsonSchema)]
#[schemars(rename = "Datamart")]
struct DatamartView {
    definition: Value,
    published_rows: Option<u32>,
    /// Staged, and not yet published.
    waiting_rows: Option<u32>,
}

fn list(call: &Call, paging: Paging, (): ()) -> Answer<Json<Page<DatamartView>>> {
    let place = paging.place()?;
    let session = call.session_at(place.version, None)?;
    let view = session.view()?;
    let describe = |own: Datamart| DatamartView {
        definition: json!(own),
        published_rows: own.published(view).map(|edition| edition.row_count),
        waiting_rows: own.staged(view).filter(|_| own.has_news(view)).map(|edition| edition.row_count),
    };
    Ok(place.page_of_all(view.version(), view.records()?.into_iter().map(describe)))
}

fn define(call: &Call, _: Plain, Json(fields): Json<Object>) -> Answer<Done> {
    let (version, is_behind) =
        datamart::define(&call.session()?, &Datamart { name: call.name.clone(), ..definition(fields)? })?;
    let notes =
        is_behind.then(|| "refreshing and publishing it brings that into force".to_owned()).into_iter().collect();
    Ok(Done { notes, ..(version, format!("defined {}", call.name)).into() })
}

fn refresh(call: &Call, _: Plain, (): ()) -> Answer<Done> {
    let session = call.session()?;
    let refreshed = call.timed(|| Ok(datamart::refresh(&session, &named(call, &session)?)?))?;
    Ok(Done {
        notes: refreshed.notes,
        ..(refreshed.version, format!("staged {}", wording::count(refreshed.rows, "row"))).into()
    })
}
