//! Ends an item from a place that cannot return an error.

use std::panic::{Location, PanicHookInfo};

use crate::host::flow::{self, AbortReason};

/// Fails the item with an ordinary error at the author's line.
#[cold]
#[track_caller]
pub(crate) fn with_error(message: &str) -> ! {
    if cfg!(target_family = "wasm") {
        flow::abort(AbortReason::Error, &located(message, Some(Location::caller())));
    }
    panic!("{message}")
}

/// Without this, a panic reaches the host as a bare `unreachable`.
pub(crate) fn report_panics() {
    static ONCE: std::sync::Once = std::sync::Once::new();
    ONCE.call_once(|| std::panic::set_hook(Box::new(report)));
}

fn report(panic: &PanicHookInfo<'_>) {
    let message = panic.payload_as_str().unwrap_or("no message");
    let is_arithmetic =
        message.starts_with("attempt to ") && (message.ends_with("overflow") || message.ends_with("zero"));
    flow::abort(
        if is_arithmetic { AbortReason::Error } else { AbortReason::Panic },
        &located(message, panic.location()),
    );
}

fn located(message: &str, place: Option<&Location<'_>>) -> String {
    // Short enough for the place to survive the host's limit on messages.
    let kept = &message[..message.floor_char_boundary(2000)];
    let mark = if kept.len() < message.len() { "…" } else { "" };
    place
        .map_or_else(|| format!("{kept}{mark}"), |place| format!("{kept}{mark} (at {}:{})", place.file(), place.line()))
}
