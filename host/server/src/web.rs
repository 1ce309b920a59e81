//! The web app: its one page, its files, and the cookie that keeps it signed in. All else it does through the REST api.

use axum::extract::Request;
use axum::http::{HeaderMap, Method, header};
use axum::response::{IntoResponse, Redirect, Response};
use pricewright_pages::app;

use crate::api::{Api, TENANT};
use crate::problem::{Answer, Problem};
use crate::routes::access::sign_in;
use crate::wire::{Json, Reply, moment};

const COOKIE: &str = "pricewright=";
/// Another site cannot send it, since no route answers a browser's request for leave to.
const APP_HEADER: &str = "x-pricewright-app";

fn is_from_app(headers: &HeaderMap) -> bool {
    headers.contains_key(APP_HEADER) && headers.get("sec-fetch-site").is_none_or(|site| site == "same-origin")
}

/// The sign-in's secret, unless the request could be forged.
pub fn cookie(headers: &HeaderMap) -> Option<&str> {
    let lines = headers.get_all(header::COOKIE).iter().filter_map(|line| line.to_str().ok());
    let secret = lines.flat_map(|line| line.split(';')).find_map(|pair| pair.trim().strip_prefix(COOKIE));
    secret.filter(|_| is_from_app(headers))
}

pub fn add(api: &mut Api) {
    for path in ["/", "/app"] {
        api.add_open(Method::GET, path, async |_, _| Ok(Redirect::temporary("/app/").into_response()));
    }
    for path in ["/app/", "/app/{*page}"] {
        api.add_open(Method::GET, path, async |_, _| Ok(page()));
    }
    api.add_open(Method::GET, "/assets/{*file}", async |_, request: Request| file(request.uri().path()));
    api.add_open(Method::POST, &format!("{TENANT}/session"), async |server, request: Request| {
        if !is_from_app(request.headers()) {
            return Err(Problem::forbidden("this is for the web app; a program takes a token from `sign-in`"));
        }
        // TLS ends at a proxy, so only the browser knows of it.
        let is_secure = request.headers().get(header::ORIGIN).is_some_and(|own| own.as_bytes().starts_with(b"https:"));
        let (token, secret) = sign_in(server, request).await?;
        let (end, secure) = (token.expires.unwrap_or_default(), if is_secure { "; Secure" } else { "" });
        // With no path, it goes only to this tenant's routes.
        let cookie = format!("{COOKIE}{secret}; Max-Age={}; HttpOnly; SameSite=Strict{secure}", end - token.created);
        Ok(([(header::SET_COOKIE, cookie)], Json(serde_json::json!({ "expires": moment(end) })).respond())
            .into_response())
    });
}

fn page() -> Response {
    let headers = [
        (header::CONTENT_TYPE, "text/html; charset=utf-8"),
        (header::CONTENT_SECURITY_POLICY, app::POLICY),
        (header::REFERRER_POLICY, "same-origin"),
    ];
    (headers, app::PAGE.as_str()).into_response()
}

fn file(path: &str) -> Answer<Response> {
    let (media_type, text) =
        app::file(path).ok_or_else(|| Problem::missing("there is no such file; reload the page"))?;
    Ok(([(header::CONTENT_TYPE, media_type), (header::CACHE_CONTROL, "max-age=31536000, immutable")], text)
        .into_response())
}
