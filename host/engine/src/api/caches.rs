//! `wit/caches.wit`.

use pricewright_sandbox::{Fault, Imports};
use serde_json::json;

use super::exchanges::exchange;
use super::wit::types::Error;
use super::{Host, HostCall, error};
use crate::{Carried, Dependency, ExchangeKind, Limit, lock};

pub(super) fn define(imports: &mut Imports<Host>, interface: &str) -> anyhow::Result<()> {
    imports.define(interface, "carried", |call, ()| carried(call).and_then(|state| paid(call, state)))?;
    imports.define(interface, "carry", |call, (state,): (String,)| carry(call.state(), state))?;
    imports.define(interface, "shared", |call, (key,): (String,)| {
        call.state().depend_on(|| Dependency::VOLATILE);
        let entry = exchange(
            call,
            ExchangeKind::Shared,
            || json!({ "key": key }),
            None,
            |call| {
                Ok(call
                    .state()
                    .calculation()?
                    .plan
                    .context
                    .shared_cache
                    .as_ref()
                    .and_then(|cache| cache.0.get(&key))
                    .as_deref()
                    .map(String::from))
            },
        )?;
        paid(call, entry)
    })?;
    imports.define(interface, "share", |call, (key, entry)| Ok((share(call.state(), key, entry)?,)))
}

pub(super) fn carried(call: &mut HostCall<'_>) -> Result<Option<String>, Fault> {
    match call.state().calculation()?.extras.as_ref().and_then(|extras| extras.carried.as_deref().map(String::from)) {
        Some(own) => Ok(Some(own)),
        None => exchange(
            call,
            ExchangeKind::Carried,
            || json!({}),
            None,
            |call| Ok(lock(&call.state().calculation()?.plan.carried).as_deref().map(String::from)),
        ),
    }
}

fn paid(call: &mut HostCall<'_>, text: Option<String>) -> Result<(Option<String>,), Fault> {
    call.charge(text.as_ref().map_or(0, |text| text.len() as u64))?;
    Ok((text,))
}

pub(super) fn carry(host: &mut Host, state: String) -> Result<(), Fault> {
    if state.len() > host.limits.size(Limit::Carried) {
        return Err(host.exceed("the carried state is too large", Limit::Carried));
    }
    let calculation = host.element()?;
    if calculation.plan.logic.manifest.carried != Some(Carried::Changes) {
        return Err(host.breach("it changed the carried state, which its manifest does not declare"));
    }
    calculation.extras.get_or_insert_default().carried = Some(state.into());
    Ok(())
}

fn share(host: &mut Host, key: String, entry: Option<String>) -> Result<Result<(), Error>, Fault> {
    if key.len() + entry.as_ref().map_or(0, String::len) > host.limits.size(Limit::ValueSize) {
        return Ok(Err(error(
            "too-large",
            format!("the cache's entry is too large: {}", host.limits.advice(Limit::ValueSize)),
        )));
    }
    if let Some(cache) = &host.calculation()?.plan.context.shared_cache {
        cache.0.set(key, entry);
    }
    Ok(Ok(()))
}
