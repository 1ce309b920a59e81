//! A write with an `Idempotency-Key` takes effect once. Its receipt is part of its commit, so that holds across a crash.

use axum::http::request::Parts;
use axum::http::{HeaderName, header};
use axum::response::{IntoResponse, Response};
use pricewright_engine::lock;
use pricewright_jobs::{hash_secret, hash_slowly};
use pricewright_store::workspace::{Errand, Receipt};
use pricewright_values::names;

use super::Call;
use crate::problem::{Answer, Problem};
use crate::tenants::Hosted;
use crate::wire::{Done, JSON, Reply};

const MOST_KEY_BYTES: usize = 200;

/// A key whose request is being carried out.
struct Claim<'a>(&'a Hosted, &'a str);

impl Drop for Claim<'_> {
    fn drop(&mut self) {
        lock(&self.0.keys).remove(self.1);
    }
}

/// A fast hash of a password must not be stored.
fn fingerprint(parts: &Parts, body: &[u8], key: &str) -> Answer<[u8; 32]> {
    let line = format!("{} {}\n", parts.method, parts.uri);
    let digest = *blake3::Hasher::new().update(line.as_bytes()).update(body).finalize().as_bytes();
    let has_password = matches!(parts.uri.path().split('/').nth(4), Some("users" | "me"));
    Ok(if has_password { hash_slowly(&digest, &hash_secret(key))? } else { digest })
}

fn repeat(call: &Call, Receipt { version, run, reply, .. }: Receipt) -> Response {
    let summary = "it was carried out before the server restarted".to_owned();
    let bare = || {
        Done { version: run.is_none().then_some(version), summary, run, ..Done::default() }
            .to_keep()
            .unwrap_or_default()
    };
    tracing::info!(tenant = call.tenant.tenant.name(), user = call.grant.user.name, version, "repeated an answer");
    let headers = [(header::CONTENT_TYPE, JSON), (HeaderName::from_static("idempotent-replayed"), "true")];
    (headers, reply.unwrap_or_else(bare)).into_response()
}

pub fn once<R: Reply>(
    call: &mut Call,
    parts: &Parts,
    body: &[u8],
    carry_out: impl FnOnce(&Call) -> Answer<R>,
) -> Answer<Response> {
    let logged = |call: &Call| {
        let reply = carry_out(call)?;
        let (tenant, user) = (call.tenant.tenant.name(), &call.grant.user.name);
        tracing::info!(tenant, user, method = parts.method.as_str(), path = parts.uri.path(), "wrote");
        Ok::<R, Problem>(reply)
    };
    let Some(key) = parts.headers.get("idempotency-key") else { return logged(call).map(Reply::respond) };
    let key = key.to_str().ok().filter(|key| (1..=MOST_KEY_BYTES).contains(&key.len()));
    let key = key.ok_or_else(|| {
        Problem::malformed(format_args!("an Idempotency-Key has 1 to {MOST_KEY_BYTES} signs of ASCII"))
    })?;
    // Each user has keys of their own, and so never sees another's reply.
    let (key, tenant) = (format!("{}\n{key}", names::fold(&call.grant.user.name)), call.tenant.clone());
    if !lock(&tenant.keys).insert(key.clone()) {
        return Err(Problem::conflict(
            "a request with this Idempotency-Key is still being carried out; try again shortly",
        ));
    }
    let _claim = Claim(&tenant, &key);
    let fingerprint = fingerprint(parts, body, &key)?;
    match tenant.tenant.receipt(&key)? {
        Some(receipt) if receipt.fingerprint == fingerprint => return Ok(repeat(call, receipt)),
        Some(_) => return Err(Problem::refused("this Idempotency-Key was used for another request; use a new one")),
        None => call.terms.errand = Some(Errand::Request { key: key.clone(), fingerprint }),
    }
    let reply = logged(call)?;
    if let Err(error) = tenant.tenant.keep_reply(&key, &reply.to_keep().unwrap_or_default()) {
        tracing::warn!(error = format!("{error:#}"), "a reply could not be kept");
    }
    Ok(reply.respond())
}
