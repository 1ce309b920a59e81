//! A logic's results as portlets, and as a page.

use axum::http::Method;
use pricewright_engine::{Format, Manifest, ONCE};
use pricewright_jobs::model::{Model, own_table};
use pricewright_jobs::{Board, Request, Session, dashboard};
use pricewright_values::names;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::api::{Api, Call, Route};
use crate::auth::Role::Viewer;
use crate::problem::{Answer, Problem};
use crate::wire::{Day, File, Json, Object, Page, Paging, Plain, answers};

pub fn add(api: &mut Api) {
    api.add(
        Route::new(Method::GET, "/dashboards", Viewer, "List the logics that run once and give a rich result"),
        list,
    );
    api.add(
        Route::new(
            Method::POST,
            "/logics/{name}/board",
            Viewer,
            "Run it, and give its results as portlets that are ready to draw",
        ),
        |call, Plain {}, Json(asked)| {
            let (_, mut board) = calculate(call, asked)?;
            // For its warnings.
            board.follow_events();
            Ok(Json(board.display()))
        },
    );
    api.add(
        Route::new(
            Method::POST,
            "/logics/{name}/page",
            Viewer,
            "Download its results as one page, with its embedded dashboards",
        ),
        |call, Plain {}, Json(asked)| {
            let (session, board) = calculate(call, asked)?;
            let bytes = dashboard::page(Some(&session), board, &[], &mut |_, _| {}).html.into_bytes();
            Ok(File { name: call.name.clone(), extension: "html", bytes })
        },
    );
}

#[derive(Serialize, JsonSchema)]
struct Dashboard {
    name: String,
    description: Option<String>,
    /// Why it cannot be loaded, and so may be none.
    error: Option<String>,
}

/// One that reads a model's own tables is that model's analysis.
fn stands_alone(manifest: &Manifest) -> bool {
    manifest.items.table == ONCE
        && manifest.shown_elements().any(|(_, element)| element.format == Some(Format::Rich))
        && !manifest.tables.iter().chain(&manifest.queried).any(|layout| own_table(&layout.table).is_some())
}

fn list(call: &Call, paging: Paging, (): ()) -> Answer<Json<Page<Dashboard>>> {
    let place = paging.place()?;
    let (session, mut all) = (call.session_at(place.version, None)?, Vec::new());
    let (view, mut logics) = (session.view()?, session.view()?.logics()?);
    logics.dedup_by(|one, other| names::same(&one.name, &other.name));
    for name in logics.into_iter().map(|own| own.name).filter(|name| view.logic(name).is_ok()) {
        all.extend(match session.deployed(&name) {
            Ok((_, own)) => stands_alone(&own.manifest).then(|| Dashboard {
                name,
                description: own.manifest.description.clone(),
                error: None,
            }),
            Err(error) => Some(Dashboard { name, description: None, error: Some(Problem::from(error).detail) }),
        });
    }
    Ok(place.page_of_all(view.version(), all))
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct BoardRequest {
    inputs: Object,
    date: Option<Day>,
    /// Whose tables and parameters it gets.
    model: Option<String>,
}

fn calculate(call: &Call, BoardRequest { inputs, date, model }: BoardRequest) -> Answer<(Session, Board)> {
    call.tenant.check_has_fuel()?;
    let mut session = call.session_at(None, date)?;
    session.view()?.logic(&call.name).map_err(Problem::or_missing)?;
    if let Some(name) = model {
        session = session.in_model(&Model::named(session.view()?, &name)?)?;
    }
    let request = Request { logic: call.name.clone(), inputs: answers(&inputs) };
    let board = dashboard::calculate(&session, &request, &[], &mut |_, _| {})?;
    Ok((session, board))
}
