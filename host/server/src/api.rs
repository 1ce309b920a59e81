//! The one way into a tenant's routes: its token, role, quotas and the body's size are checked before a handler runs.

mod bodies;
mod call;
mod idempotency;

use std::sync::Arc;
use std::time::Instant;

use axum::Router;
use axum::body::Bytes;
use axum::extract::{FromRequestParts, RawPathParams, Request};
use axum::http::request::Parts;
use axum::http::{HeaderMap, HeaderValue, Method, header};
use axum::response::{IntoResponse, Response};
use axum::routing::{MethodFilter, on};
use pricewright_store::workspace::Subject;
use schemars::JsonSchema;
use serde::de::DeserializeOwned;

pub use self::bodies::{read_body, receive};
pub use self::call::Call;
use crate::Server;
use crate::auth::{Role, credentials};
use crate::meter::CancelOnDrop;
use crate::openapi::Document;
use crate::problem::{Answer, Problem};
use crate::wire::{Body, Reply};

pub const TENANT: &str = "/v1/tenants/{tenant}";

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Lane {
    Prices,
    Requests,
    Compilers,
}

#[derive(Clone)]
pub struct Route {
    pub method: Method,
    /// Below [`TENANT`]. It can have one more parameter, `{name}` or `{id}`.
    pub path: &'static str,
    pub role: Role,
    pub summary: &'static str,
    pub lane: Lane,
    /// What `If-Match` is about, given the path's name.
    pub subject: Option<fn(String) -> Subject>,
}

impl Route {
    pub fn new(method: Method, path: &'static str, role: Role, summary: &'static str) -> Self {
        Self { method, path, role, summary, lane: Lane::Requests, subject: None }
    }

    pub fn on(self, lane: Lane) -> Self {
        Self { lane, ..self }
    }

    pub fn changing(self, subject: fn(String) -> Subject) -> Self {
        Self { subject: Some(subject), ..self }
    }
}

pub struct Api {
    pub server: Arc<Server>,
    pub router: Router,
    pub document: Document,
}

impl Api {
    /// For a route that checks its caller itself. It is counted and logged like any other.
    pub fn add_open<F>(
        &mut self,
        method: Method,
        path: &str,
        handler: impl Fn(Arc<Server>, Request) -> F + Clone + Send + Sync + 'static,
    ) where
        F: Future<Output = Answer<Response>> + Send + 'static,
    {
        let (server, label): (_, Arc<str>) = (self.server.clone(), format!("{method} {path}").into());
        let (metrics, filter) =
            (server.metrics.of_route(&label), MethodFilter::try_from(method).unwrap_or(MethodFilter::GET));
        let watched = move |request: Request| async move {
            let (started, uri) = (Instant::now(), request.uri().clone());
            let has_body = !axum::body::HttpBody::is_end_stream(request.body());
            let mut response = handler(server, request).await.unwrap_or_else(IntoResponse::into_response);
            let (status, seconds, path) = (response.status().as_u16(), started.elapsed().as_secs_f64(), uri.path());
            metrics.count(status, seconds);
            match status {
                429 | ..400 => tracing::debug!(route = &*label, path, status, seconds, "answered"),
                ..500 => tracing::info!(route = &*label, path, status, seconds, "refused"),
                _ => tracing::warn!(route = &*label, path, status, seconds, "failed"),
            }
            // These can come before the body is read. The connection then ends, and the client must not use it again.
            if has_body && matches!(status, 401 | 403 | 413 | 429 | 503) {
                response.headers_mut().insert(header::CONNECTION, HeaderValue::from_static("close"));
            }
            response.headers_mut().entry(header::CACHE_CONTROL).or_insert(HeaderValue::from_static("no-store"));
            response.headers_mut().insert(header::X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
            response
        };
        self.router = std::mem::take(&mut self.router).route(path, on(filter, watched));
    }

    pub fn add<Q, B, R>(&mut self, route: Route, handler: fn(&Call, Q, B) -> Answer<R>)
    where
        Q: DeserializeOwned + JsonSchema + 'static,
        B: Body + 'static,
        R: Reply + 'static,
    {
        self.document.add_for_tenant::<Q, B, R>(&route);
        let (method, path, route) = (route.method.clone(), format!("{TENANT}{}", route.path), Arc::new(route));
        let perform: Perform = Arc::new(move |call, parts, body| {
            let carry_out = |call: &Call| handler(call, parameters(parts)?, B::parse(body.clone())?);
            if R::IS_WRITE {
                idempotency::once(call, parts, &body, carry_out)
            } else {
                carry_out(call).map(|reply| call.tagged(reply.respond()))
            }
        });
        self.add_open(method, &path, move |server, request| {
            admit(server, route.clone(), [B::IS_UPLOAD, R::IS_WRITE], perform.clone(), request)
        });
    }
}

type Perform = Arc<dyn Fn(&mut Call, &Parts, Bytes) -> Answer<Response> + Send + Sync>;

fn parameters<Q: DeserializeOwned>(parts: &Parts) -> Answer<Q> {
    let query = serde_urlencoded::Deserializer::new(url::form_urlencoded::parse(
        parts.uri.query().unwrap_or_default().as_bytes(),
    ));
    serde_path_to_error::deserialize(query)
        .map_err(|error| Problem::malformed(format_args!("a parameter is not valid: {error}")))
}

/// The tenant's name, and the path's other parameter if it has one.
pub async fn names_in(parts: &mut Parts) -> Answer<[String; 2]> {
    let all =
        RawPathParams::from_request_parts(parts, &()).await.map_err(|_| Problem::malformed("the path is not UTF-8"))?;
    let mut values = all.iter().map(|(_, value)| value.to_owned());
    Ok([values.next(), values.next()].map(Option::unwrap_or_default))
}

fn seen_version(headers: &HeaderMap) -> Answer<Option<i64>> {
    let read = |tag: &HeaderValue| tag.to_str().ok()?.trim_start_matches("W/").trim_matches('"').parse().ok();
    let complaint = || Problem::malformed("If-Match is the ETag of what was read, like \"7\"");
    headers.get(header::IF_MATCH).map(|tag| read(tag).ok_or_else(complaint)).transpose()
}

async fn admit(
    server: Arc<Server>,
    route: Arc<Route>,
    [is_upload, is_write]: [bool; 2],
    perform: Perform,
    request: Request,
) -> Answer<Response> {
    let (mut parts, body) = request.into_parts();
    let [tenant, name] = names_in(&mut parts).await?;
    let secret = credentials(&parts.headers, "Bearer").or_else(|| crate::web::cookie(&parts.headers));
    let caller = server.authenticate(&tenant, secret).await?;
    caller.grant.require(route.role)?;
    let unchanged_since = match (seen_version(&parts.headers)?, route.subject) {
        (Some(_), None) => return Err(Problem::malformed("this route takes no If-Match")),
        (seen, subject) => subject.zip(seen).map(|(subject, seen)| (subject(name.clone()), seen)),
    };
    let (body, room) = receive(&server, &caller, body, is_upload).await?;
    let mut call = Call::new(server, caller, name);
    call.terms.unchanged_since = unchanged_since;
    run(call, route.lane, is_write, move |call| {
        let _room = room;
        perform(call, &parts, body)
    })
    .await
}

/// A write has no deadline, since it could then commit after it was answered as failed.
pub async fn run<T: Send + 'static>(
    mut call: Call,
    lane: Lane,
    is_write: bool,
    work: impl FnOnce(&mut Call) -> Answer<T> + Send + 'static,
) -> Answer<T> {
    let (server, tenant, _guard) = (call.server.clone(), call.tenant.clone(), CancelOnDrop(call.gauge.clone()));
    let answer = match lane {
        Lane::Prices => &server.prices,
        Lane::Requests => &server.requests,
        Lane::Compilers => &server.compilers,
    }
    .run(if lane == Lane::Compilers { &tenant.single_share } else { &tenant.share }, move || {
        let answer = work(&mut call);
        is_write.then(|| call.tenant.refresh());
        answer
    });
    if is_write {
        return answer.await;
    }
    let timeout = server.config.request_timeout;
    let late = |_| Problem::unavailable(format_args!("it took longer than {timeout:?}; ask for less, or start a run"));
    tokio::time::timeout(timeout, answer).await.map_err(late)?
}
