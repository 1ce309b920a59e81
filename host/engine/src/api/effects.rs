//! `wit/effects.wit`. Nothing here changes anything: effects are checked, and noted with the item.

use anyhow::Context;
use pricewright_sandbox::{Fault, Imports};
use pricewright_store::workspace::WriteKind;
use serde_json::json;

use super::exchanges::exchange;
use super::wit::effects as wit;
use super::wit::types::{Error, Value};
use super::{Host, HostCall, error, types};
use crate::{AlertLevel, Effect, ExchangeKind, FED, LINES, Limit, Message, Purpose, TARGET, Tape, lock};

/// What an effect counts for beside its values.
const EFFECT_BYTES: usize = 100;

pub(super) fn define(imports: &mut Imports<Host>, interface: &str) -> anyhow::Result<()> {
    imports.define(interface, "write", |call, (table, kind, row): (u32, _, _)| {
        Ok((write(call, table as usize, kind, row)?,))
    })?;
    imports.define(interface, "send", |call, (message,): (String,)| Ok((send(call, &message)?,)))
}

impl Host {
    pub(super) fn add_effect(&mut self, effect: Effect, bytes: usize) -> Result<(), Fault> {
        let extras = self.element()?.extras.get_or_insert_default();
        extras.effect_bytes += EFFECT_BYTES + bytes;
        if extras.effect_bytes > self.limits.size(Limit::ItemWrites) {
            return Err(self.exceed("the item writes and sends too much", Limit::ItemWrites));
        }
        self.notes.effects.push(effect);
        Ok(())
    }

    /// Tells both the logic and the reader of its results.
    pub(super) fn refuse(&mut self, what: &str, place: &str) -> Result<Error, Fault> {
        let message = format!("{what}: {place} does not allow that");
        self.alert_once(AlertLevel::Warning, message.clone())?;
        Ok(error("not-allowed", message))
    }
}

fn write(
    call: &mut HostCall<'_>,
    table: usize,
    kind: wit::WriteKind,
    row: Vec<Value>,
) -> Result<Result<(), Error>, Fault> {
    let host = call.state();
    let row = types::accept_all(host, row)?;
    let plan = host.element()?.plan.clone();
    let Some(layout) = plan.logic.manifest.writes.get(table) else {
        return Err(
            host.breach(&format!("it wrote to the table with handle {table}, which its manifest does not have"))
        );
    };
    let mut cells = row.iter().zip(&layout.columns);
    if row.len() != layout.columns.len()
        || !cells.all(|(value, field)| value.cell().kind().map_or(field.optional, |kind| kind == field.kind))
    {
        return Err(host.breach(&format!("its row for {} does not fit the manifest", layout.table)));
    }
    let barred = match (plan.context.about.purpose, kind) {
        (Purpose::AfterLines, wit::WriteKind::Update) if layout.table == LINES => None,
        (Purpose::Feeder, wit::WriteKind::Add) if layout.table == FED => None,
        (Purpose::Row, wit::WriteKind::Add) if layout.table == TARGET => None,
        // With a warning alone, the table would be stored without the row.
        (Purpose::Feeder | Purpose::Row, _) => {
            return Ok(Err(error("conflict", format!("in a load, a row can only be added to {}", layout.table))));
        }
        (Purpose::AfterStep, wit::WriteKind::Delete) => Some("an after-step logic, which only adds and updates,"),
        _ => plan.context.bars_effects().or_else(|| lacking(&plan.context, plan.context.drafts.is_some())),
    };
    if let Some(place) = barred {
        return host.refuse(&format!("nothing was written to {}", layout.table), place).map(Err);
    }
    let kind = match kind {
        wit::WriteKind::Add => WriteKind::Add,
        wit::WriteKind::AddOrUpdate => WriteKind::AddOrUpdate,
        wit::WriteKind::Update => WriteKind::Update,
        wit::WriteKind::Delete => WriteKind::Delete,
    };
    let request = || json!({ "table": layout.table, "kind": kind.name(), "row": row.iter().map(|value| value.cell().to_json()).collect::<Vec<_>>() });
    let try_out = || plan.context.drafts.iter().try_for_each(|drafts| lock(drafts).write(table, kind, &row));
    if let Err(cause) = verdict(call, ExchangeKind::Write, request, try_out)? {
        return Ok(Err(error("conflict", cause)));
    }
    let bytes = types::bytes_of(&row);
    call.state().add_effect(Effect::Write { table, kind, row }, bytes).map(Ok)
}

fn send(call: &mut HostCall<'_>, json: &str) -> Result<Result<(), Error>, Fault> {
    let context = call.state().element()?.plan.context.clone();
    let message: Message = match serde_json::from_str(json).context("the message is not valid") {
        Ok(message) => message,
        Err(cause) => return Ok(Err(error("bad-message", cause))),
    };
    if let Some(place) = context.bars_effects().or_else(|| lacking(&context, context.outside.is_some())) {
        let what = match message {
            Message::Mail { .. } => "no mail was sent",
            Message::Event { .. } => "no event was sent",
            Message::Trigger { .. } => "no job was triggered",
        };
        return call.state().refuse(what, place).map(Err);
    }
    match verdict(
        call,
        ExchangeKind::Send,
        || json!(message),
        || context.outside.iter().try_for_each(|outside| outside.check(&message)),
    )? {
        Ok(()) => call.state().add_effect(Effect::Send(message), json.len()).map(Ok),
        Err(cause) => Ok(Err(error("bad-message", cause))),
    }
}

/// The place, if nothing there could say whether an effect is sound.
fn lacking(context: &crate::Context, can_check: bool) -> Option<&'static str> {
    (!can_check && !matches!(context.tape, Tape::Play(_))).then_some("a run without a workspace")
}

fn verdict(
    call: &mut HostCall<'_>,
    kind: ExchangeKind,
    request: impl FnOnce() -> serde_json::Value,
    check: impl FnOnce() -> anyhow::Result<()>,
) -> Result<Result<(), String>, Fault> {
    exchange(call, kind, request, Some(&|| Ok(())), |_| Ok(check().map_err(|cause| format!("{cause:#}"))))
}
