//! `wit/listing.wit`.

use pricewright_sandbox::{Fault, Imports};
use pricewright_values::{Kind, Value};

use super::wit::types::{self as wit, Error};
use super::{Host, error, types};
use crate::Effect;

pub(super) fn define(imports: &mut Imports<Host>, interface: &str) -> anyhow::Result<()> {
    imports.define(interface, "mark", |call, (key, is_dirty)| Ok((mark(call.state(), key, is_dirty)?,)))?;
    imports.define(interface, "stop", |call, (keeps_previous,): (bool,)| {
        let calculation = call.state().element()?;
        calculation.extras.get_or_insert_default().stops = true;
        let next = calculation.element + 1;
        call.state().add_effect(Effect::Stop { next, keeps_previous }, 0)
    })?;
    imports.define(interface, "override-of", |call, (element,): (u32,)| {
        Ok((override_of(call.state(), element as usize)?.map(|value| types::value(value.cell())),))
    })?;
    imports.define(interface, "remove-override", |call, (element,): (u32,)| {
        remove_override(call.state(), element as usize)
    })?;
    imports.define(interface, "output", |call, (name, value, message): (String, wit::Value, String)| {
        let host = call.state();
        let (name, value, message) = (host.message(name), types::accept(host, value)?, host.message(message));
        let bytes = name.len() + types::bytes_of(std::slice::from_ref(&value)) + message.len();
        host.add_effect(Effect::Output { name, value, message }, bytes)
    })
}

fn mark(host: &mut Host, key: Vec<wit::Value>, is_dirty: bool) -> Result<Result<(), Error>, Fault> {
    let key = types::accept_all(host, key)?;
    let plan = &host.element()?.plan;
    let manifest = &plan.logic.manifest;
    if !manifest.dirty_passes {
        return Ok(Err(error("not-declared", "the logic does not declare `dirty_passes`")));
    }
    if !key.is_empty() && plan.context.about.is_distributed {
        return host.refuse("no other item was marked", "a distributed calculation").map(Err);
    }
    let kinds: Vec<Kind> = manifest.items.key.iter().map(|field| field.kind).collect();
    if key.len() > kinds.len() || key.iter().zip(&kinds).any(|(part, &kind)| part.cell().kind() != Some(kind)) {
        let names: Vec<&str> = kinds.iter().map(|kind| kind.name()).collect();
        return Ok(Err(error(
            "bad-key",
            format!("an item is marked by the start of its key, which is ({})", names.join(", ")),
        )));
    }
    let bytes = types::bytes_of(&key);
    host.add_effect(Effect::Mark { key, is_dirty }, bytes).map(Ok)
}

fn override_of(host: &mut Host, element: usize) -> Result<Option<Value>, Fault> {
    let calculation = host.element()?;
    if element >= calculation.plan.budgets.len() {
        return Err(
            host.breach(&format!("it named the element with handle {element}, which its manifest does not have"))
        );
    }
    let value =
        calculation.plan.supervisor.as_ref().and_then(|supervisor| supervisor.override_of(calculation.item, element));
    Ok(value.filter(|_| !host.notes.effects.contains(&Effect::RemoveOverride(element))))
}

fn remove_override(host: &mut Host, element: usize) -> Result<(), Fault> {
    let has_override = override_of(host, element)?.is_some();
    if element <= host.element()?.element {
        let message = "an override can only be removed by an element before its own".to_owned();
        return Err(host.end(crate::Failure::new(crate::FailureKind::Error, message)));
    }
    if has_override { host.add_effect(Effect::RemoveOverride(element), 0) } else { Ok(()) }
}
