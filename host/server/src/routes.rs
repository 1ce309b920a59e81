//! Every route. Those here belong to no tenant.

pub mod access;
mod costings;
mod dashboards;
mod datamarts;
mod documents;
mod jobs;
mod logics;
mod models;
pub mod prices;
mod rows;
mod runs;
pub mod tables;
mod tenant;
mod trials;
mod uploads;

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use axum::Router;
use axum::body::Bytes;
use axum::http::{Method, StatusCode, header};
use axum::response::IntoResponse;
use pricewright_jobs::hash_secret;
use schemars::JsonSchema;
use serde::Serialize;

use crate::api::Api;
use crate::auth::credentials;
use crate::problem::Problem;
use crate::wire::{JSON, Json, Plain, Reply};
use crate::{Server, metrics, pricefx, web};

#[derive(Serialize, JsonSchema)]
struct Health {
    status: &'static str,
}

pub fn router(server: &Arc<Server>) -> Router {
    let mut api = Api { server: server.clone(), router: Router::new(), document: Default::default() };
    for add in [
        access::add,
        tables::add,
        uploads::add,
        logics::add,
        trials::add,
        prices::add,
        jobs::add,
        documents::add,
        datamarts::add,
        models::add,
        dashboards::add,
        costings::add,
        runs::add,
        tenant::add,
        pricefx::add,
        web::add,
    ] {
        add(&mut api);
    }

    api.document.add::<Plain, (), Json<Health>>(&Method::GET, "/health", "Whether the process answers");
    api.add_open(Method::GET, "/health", async |_, _| Ok(Json(Health { status: "alive" }).respond()));
    api.document.add::<Plain, (), Json<Health>>(&Method::GET, "/ready", "Whether it can read its workspace");
    api.add_open(Method::GET, "/ready", async |server: Arc<Server>, _| match server.is_ready.load(Relaxed) {
        true => Ok(Json(Health { status: "ready" }).respond()),
        false => Err(Problem::unavailable("the workspace cannot be read")),
    });
    api.add_open(Method::GET, "/metrics", async |server: Arc<Server>, request: axum::extract::Request| {
        // They name every tenant.
        let tokens = server.config.metrics_token.as_deref().zip(credentials(request.headers(), "Bearer"));
        match tokens.is_some_and(|(own, given)| hash_secret(own) == hash_secret(given)) {
            true => Ok(([(header::CONTENT_TYPE, metrics::MEDIA_TYPE)], server.describe_metrics()).into_response()),
            false => Err(Problem::new(StatusCode::UNAUTHORIZED, "the metrics need the server's `metrics-token`")),
        }
    });
    let document = Bytes::from(format!("{:#}", std::mem::take(&mut api.document).finish()));
    api.add_open(Method::GET, "/openapi.json", move |_, _| {
        std::future::ready(Ok(([(header::CONTENT_TYPE, JSON)], document.clone()).into_response()))
    });

    api.router
        .method_not_allowed_fallback(async || {
            Problem::new(StatusCode::METHOD_NOT_ALLOWED, "this route has other methods; /openapi.json lists them")
        })
        .fallback(async || Problem::missing("there is no such route; /openapi.json lists them"))
}
