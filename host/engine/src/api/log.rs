//! `wit/log.wit`. A log never fails an item: what does not fit is dropped and counted.

use pricewright_sandbox::{Imports, Printed};

use super::Host;
use super::wit::log::Level;
use crate::{Limit, LogLevel, LogLine};

pub(super) fn define(imports: &mut Imports<Host>, interface: &str) -> anyhow::Result<()> {
    imports.define(interface, "write", |call, (level, message): (Level, String)| {
        match level {
            Level::Trace => call.state().trace(|| message),
            Level::Info => add(call.state(), LogLevel::Info, &message),
            Level::Warning => add(call.state(), LogLevel::Warning, &message),
        }
        Ok(())
    })
}

/// Adds what the guest wrote to WASI's standard output and error.
#[cold]
pub(super) fn add_printed(host: &mut Host, printed: &Printed) {
    String::from_utf8_lossy(&printed.bytes).lines().for_each(|line| add(host, LogLevel::Info, line));
    host.notes.dropped_log_bytes += printed.dropped_bytes;
}

pub(super) fn add(host: &mut Host, level: LogLevel, message: &str) {
    let Some(room) = host.limits.size(Limit::ItemLog).checked_sub(host.log_bytes + LogLine::OVERHEAD) else {
        host.notes.dropped_log_bytes += message.len().max(1) as u64;
        return;
    };
    let (kept, dropped) = message.split_at(message.floor_char_boundary(room));
    host.log_bytes += kept.len() + LogLine::OVERHEAD;
    host.notes.dropped_log_bytes += dropped.len() as u64;
    host.notes.log.push(LogLine { level, message: kept.to_owned() });
}
