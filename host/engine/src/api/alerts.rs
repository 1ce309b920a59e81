//! `wit/alerts.wit`. An alert is never dropped: too many of them fail the item.

use pricewright_sandbox::{Fault, Imports};

use super::Host;
use super::wit::alerts::Level;
use crate::{Alert, AlertLevel, Limit};

pub(super) fn define(imports: &mut Imports<Host>, interface: &str) -> anyhow::Result<()> {
    imports.define(interface, "raise", |call, (level, message)| raise(call.state(), level, message))
}

fn raise(host: &mut Host, level: Level, message: String) -> Result<(), Fault> {
    let level = match level {
        Level::Note => AlertLevel::Note,
        Level::Warning => AlertLevel::Warning,
        Level::Yellow => AlertLevel::Yellow,
        Level::Red => AlertLevel::Red,
        Level::Critical => AlertLevel::Critical,
    };
    host.alert(level, message)
}

impl Host {
    pub(super) fn alert(&mut self, level: AlertLevel, message: String) -> Result<(), Fault> {
        // An empty alerts column would read as no alert.
        let message = if message.trim().is_empty() { "(no message)".to_owned() } else { message };
        let element = self.element()?.element;
        if self.notes.alerts.len() >= self.limits.size(Limit::Alerts) {
            return Err(self.exceed("too many alerts", Limit::Alerts));
        }
        self.notes.alerts.push(Alert { level, element, message: self.message(message) });
        Ok(())
    }

    /// For the host's own alerts, which a loop in the logic would repeat.
    pub(super) fn alert_once(&mut self, level: AlertLevel, message: String) -> Result<(), Fault> {
        let is_new = !self.notes.alerts.iter().any(|alert| alert.level == level && alert.message == message);
        if is_new { self.alert(level, message) } else { Ok(()) }
    }
}
