//! `wit/context.wit`.

use pricewright_sandbox::{Fault, Imports};
use pricewright_values::key_of;

use super::{Host, types};
use crate::Dependency;

pub(super) fn define(imports: &mut Imports<Host>, interface: &str) -> anyhow::Result<()> {
    imports.define(interface, "describe", |call, ()| {
        call.state().depend_on(Dependency::on_context);
        let context = &call.state().calculation()?.plan.context;
        let mut json = serde_json::json!(context.about);
        json["may_write"] = context.bars_effects().is_none().into();
        Ok((json.to_string(),))
    })?;
    imports.define(interface, "now", |call, ()| {
        call.state().depend_on(|| Dependency::VOLATILE);
        Ok((types::date_time(call.state().calculation()?.plan.context.now),))
    })?;
    imports.define(interface, "random", |call, ()| Ok((random(call.state())?,)))
}

pub(super) fn random(host: &mut Host) -> Result<u64, Fault> {
    host.depend_on(|| Dependency::VOLATILE);
    let calculation = host.calculation()?;
    let (context, key) = (&calculation.plan.context, key_of(calculation.plan.items.key(calculation.item)));
    let key = calculation.plan.operation().map_or(key, |operation| operation.describe().into_bytes());
    let extras = calculation.extras.get_or_insert_default();
    extras.draws += 1;
    let mut bytes = [0; 8];
    let mut hasher = blake3::Hasher::new_keyed(&context.seed);
    hasher
        .update(&context.about.pass.to_le_bytes())
        .update(&extras.draws.to_le_bytes())
        .update(&key)
        .finalize_xof()
        .fill(&mut bytes);
    Ok(u64::from_le_bytes(bytes))
}
