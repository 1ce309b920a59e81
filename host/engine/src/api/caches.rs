//! `wit/caches.wit`.

use std::sync::Arc;

use pricewright_sandbox::{Fault, Imports};

use super::wit::types::Error;
use super::{Host, HostCall, error};
use crate::{Carried, Dependency, Limit, lock};

pub(super) fn define(imports: &mut Imports<Host>, interface: &str) -> anyhow::Result<()> {
    imports.define(interface, "carried", |call, ()| {
        let calculation = call.state().calculation()?;
        let own = calculation.extras.as_ref().and_then(|extras| extras.carried.clone());
        let state = own.or_else(|| lock(&calculation.plan.carried).clone());
        paid(call, state)
    })?;
    imports.define(interface, "carry", |call, (state,): (String,)| carry(call.state(), state))?;
    imports.define(interface, "shared", |call, (key,): (String,)| {
        call.state().depend_on(|| Dependency::VOLATILE);
        let entry = call.state().calculation()?.plan.context.shared_cache.as_ref().and_then(|cache| cache.get(&key));
        paid(call, entry)
    })?;
    imports.define(interface, "share", |call, (key, entry)| Ok((share(call.state(), key, entry)?,)))
}

fn paid(call: &mut HostCall<'_>, text: Option<Arc<str>>) -> Result<(Option<String>,), Fault> {
    call.charge(text.as_ref().map_or(0, |text| text.len() as u64))?;
    Ok((text.as_deref().map(str::to_owned),))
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
        cache.set(key, entry);
    }
    Ok(Ok(()))
}
