//! A logic's results as portlets, and as a page.

use axum::http::Method;
use pricewright_jobs::model::Model;
use pricewright_jobs::{Board, Request, Session, dashboard};
use schemars::JsonSchema;
use serde::Deserialize;

use crate::api::{Api, Call, Route};
use crate::auth::Role::Viewer;
use crate::problem::{Answer, Problem};
use crate::wire::{Day, File, Json, Object, Plain, answers};

pub fn add(api: &mut Api) {
    api.add(
        Route::new(
            Method::POST,
            "/logics/{name}/board",
            Viewer,
            "Run it, and give its results as portlets that are ready to draw",
        ),
        |call, Plain {}, Json(asked)| Ok(Json(calculate(call, asked)?.1.display())),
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
