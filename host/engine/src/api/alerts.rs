//! `wit/alerts.wit`. An alert is never dropped: too many of them fail the item.

use pricewright_sandbox::{Fault, Imports};

use super::Host;
use super::wit::alerts::Level;
use crate::{Alert, AlertLevel, Limit};

pub(super) fn define(imports: &mut Imports<Host>, interface: &str) -> anyhow::Result<()> {
    imports.define(interface, "raise", |call, (level, message)| raise(call.state(), level, message))
}

fn raise(host: &mut Host, level: Level, message: String) -> Result<(), Fault> {
    let calculation = host.calculation()?;
    let element = calculation.element;
    if !calculation.in_element() {
        return Err(host.breach("it raised an alert outside an element"));
    }
    if host.notes.alerts.len() >= host.limits.size(Limit::Alerts) {
        return Err(host.exceed("too many alerts", Limit::Alerts));
    }
    let level = match level {
        Level::Note => AlertLevel::Note,
        Level::Warning => AlertLevel::Warning,
        Level::Yellow => AlertLevel::Yellow,
        Level::Red => AlertLevel::Red,
        Level::Critical => AlertLevel::Critical,
    };
    // An empty alerts column would read as no alert.
    let message = if message.trim().is_empty() { "(no message)".to_owned() } else { host.message(message) };
    host.notes.alerts.push(Alert { level, element, message });
    Ok(())
}
