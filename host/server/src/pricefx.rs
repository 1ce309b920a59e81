//! Pricefx's routes, as a thin layer over ours, so that integrations which speak them keep working.

mod fetching;
mod formulas;
mod objects;
mod pipelines;

use std::sync::Arc;

use axum::extract::Request;
use axum::http::{HeaderMap, HeaderValue, Method, header};
use axum::response::Response;
use base64::Engine;
use base64::engine::general_purpose::STANDARD_NO_PAD;
use percent_encoding::percent_decode_str;
use pricewright_values::wording;
use serde_json::{Value, json};

use crate::Server;
use crate::api::{self, Api, Call, Lane, names_in, receive};
use crate::auth::{Role, credentials};
use crate::problem::{Answer, Problem};
use crate::wire::{Body, JSON, Json, Reply};

const COOKIE: &str = "X-PriceFx-jwt";
const HARMLESS_PARAMETERS: [&str; 5] = ["output=rawjson", "output=json", "dataLocale=", "isc_", "timeout="];
const SIGNED_IN: i32 = -8;
const FAILED: i32 = -1;
/// Clients read the release as numbers, and choose their routes by it.
const RELEASE: &str = "15.0.0";

pub fn add(api: &mut Api) {
    for method in [Method::GET, Method::POST] {
        api.add_open(method, "/pricefx/{tenant}/{*path}", async |server, request| {
            Ok(answer(server, request).await.unwrap_or_else(failure))
        });
    }
}

fn failure(problem: Problem) -> Response {
    problem.respond_with(
        JSON,
        json!({ "response": { "node": "pricewright", "status": FAILED, "data": problem.detail } })
            .to_string()
            .into_bytes(),
    )
}

/// `fields` has `data`, and for a fetch its rows' places.
fn envelope(mut fields: Value, status: i32) -> Value {
    (fields["node"], fields["status"]) = ("pricewright".into(), status.into());
    json!({ "response": fields })
}

fn data(rows: impl Into<Value>) -> Value {
    envelope(json!({ "data": rows.into() }), 0)
}

/// A field that nothing reads would give other rows or prices than were asked for.
fn check_has_only(body: &Value, known: &[&str]) -> Answer<()> {
    let fields = body.as_object().ok_or_else(|| Problem::malformed("the body is an object"))?;
    match fields.iter().find(|(name, value)| !value.is_null() && !known.contains(&name.as_str())) {
        Some((name, _)) => {
            Err(Problem::malformed(format_args!("{} is not read here; put it into `data`", wording::quoted(name))))
        }
        None => Ok(()),
    }
}

/// The user and the password of `Basic TENANT/USER:PASSWORD`, in either alphabet of Base64.
fn basic(encoded: &str, tenant: &str) -> Option<(String, String)> {
    let text = String::from_utf8(
        STANDARD_NO_PAD.decode(encoded.replace('-', "+").replace('_', "/").trim_end_matches('=')).ok()?,
    )
    .ok()?;
    let (user, password) = text.strip_prefix(tenant)?.strip_prefix('/')?.split_once(':')?;
    Some((user.to_owned(), password.to_owned()))
}

/// A browser sends a cookie also for another site's request, which then has another origin.
fn token_in(headers: &HeaderMap) -> Option<&str> {
    let cookies =
        headers.get_all(header::COOKIE).iter().filter_map(|line| line.to_str().ok()).flat_map(|line| line.split(';'));
    let mut own = cookies
        .filter_map(|pair| pair.trim().strip_prefix(COOKIE)?.strip_prefix('='))
        .filter(|_| !headers.contains_key(header::ORIGIN));
    credentials(headers, "Bearer").or_else(|| headers.get(COOKIE)?.to_str().ok()).or_else(|| own.next())
}

async fn answer(server: Arc<Server>, request: Request) -> Answer<Response> {
    let (mut parts, body) = request.into_parts();
    let [tenant, path] = names_in(&mut parts).await?;
    let issued = match credentials(&parts.headers, "Basic")
        .map(|encoded| basic(encoded, &tenant).ok_or_else(Problem::unauthorized))
        .transpose()?
    {
        Some((user, password)) => Some(server.sign_in(tenant.clone(), user, password).await?.1),
        None => None,
    };
    let caller = server.authenticate(&tenant, issued.as_deref().or_else(|| token_in(&parts.headers))).await?;
    let command = path.split('/').next().unwrap_or_default();
    let is_write = ["add", "update", "integrate", "loaddata", "delete"]
        .contains(&command.trim_start_matches("lookuptablemanager."));
    if is_write {
        caller.grant.require(Role::Analyst)?;
    }
    if parts.method == Method::GET && (is_write || command.starts_with("formulamanager.")) {
        return Err(Problem::malformed("this route takes POST"));
    }
    let (body, room) = receive(&server, &caller, body, false).await?;
    let parameters = || parts.uri.query().unwrap_or_default().split('&').filter(|pair| !pair.is_empty());
    let is_harmless = |pair: &&str| HARMLESS_PARAMETERS.iter().any(|start| pair.starts_with(start));
    if let Some(pair) = parameters().find(|pair| !is_harmless(pair)) {
        return Err(Problem::malformed(format_args!(
            "the parameter {} is not read; put it into the body",
            wording::quoted(pair)
        )));
    }
    let is_raw = parameters().any(|pair| pair == "output=rawjson");
    // A key can have an encoded slash.
    let decoded = |part| percent_decode_str(part).decode_utf8_lossy().into_owned();
    let path: Vec<String> = parts.uri.path().trim_end_matches('/').split('/').skip(3).map(decoded).collect();
    let reply = api::run(Call::new(server, caller, String::new()), Lane::Requests, is_write, move |call| {
        let (Json(body), _room) = (Json::<Value>::parse(body)?, room);
        let reply = route(call, &path.iter().map(String::as_str).collect::<Vec<_>>(), &body, is_raw)?;
        if is_write {
            tracing::info!(
                tenant = call.tenant.tenant.name(),
                user = call.grant.user.name,
                path = parts.uri.path(),
                "wrote"
            );
        }
        Ok(Json(reply).respond())
    });
    let mut response = reply.await?;
    let cookie = issued.map(|secret| format!("{COOKIE}={secret}; Path=/pricefx/{tenant}; HttpOnly; SameSite=Strict"));
    response.headers_mut().extend(
        cookie.and_then(|cookie| HeaderValue::try_from(cookie).ok()).map(|cookie| (header::SET_COOKIE, cookie)),
    );
    Ok(response)
}

fn route(call: &Call, path: &[&str], body: &Value, is_raw: bool) -> Answer<Value> {
    let user = &call.grant.user;
    match *path {
        ["login"] | ["login", "extended"] => {
            let about = json!({ "loginName": user.name, "email": user.email, "extendedData": { "Release": RELEASE } });
            Ok(envelope(json!({ "data": [about] }), SIGNED_IN))
        }
        ["logout"] => call
            .store()
            .end_sign_in(&call.grant.token.id)
            .map(|_| call.tenant.refresh())
            .map(|()| data(json!([])))
            .map_err(Problem::from),
        ["queryapi.meta"] => pipelines::meta(call, body),
        ["queryapi.execute"] => pipelines::execute(call, body),
        ["formulamanager.executeformula" | "formulamanager.executeformulaservice", name] => {
            formulas::execute(call, name, None, body, [true, is_raw])
        }
        ["formulamanager.executeformula" | "formulamanager.executeformulaservice", name, "readonly"] => {
            formulas::execute(call, name, None, body, [false, is_raw])
        }
        ["formulamanager.execute", sku, name] => formulas::execute(call, name, Some(sku), body, [false, is_raw]),
        _ => objects::route(call, path, body),
    }
}
