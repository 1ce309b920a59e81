//! Why a call into a guest did not return.

use std::collections::HashSet;
use std::fmt;

use wasmtime::component::ResourceTableError;
use wasmtime::{PoolConcurrencyLimitError, Trap, WasmBacktrace};
use wasmtime_wasi::I32Exit;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Fault {
    Fuel,
    Timeout,
    Memory,
    Stack,
    Handles,
    /// One call carried more bytes to the host than it may.
    CallSize,
    /// The guest trapped, exited or passed something malformed.
    Crash(String),
    /// A host function ended the guest, and keeps the reason in its own state.
    Ended,
    /// The embedder asked for the stop.
    Cancelled,
    /// Every instance slot is taken. The guest did nothing wrong.
    Busy,
}

impl Fault {
    pub(crate) fn of(error: wasmtime::Error) -> Self {
        if let Some(fault) = error.downcast_ref::<Fault>() {
            return fault.clone();
        }
        if let Some(I32Exit(status)) = error.downcast_ref() {
            return Fault::Crash(format!("it exited with status {status}"));
        }
        if error.is::<PoolConcurrencyLimitError>() {
            return Fault::Busy;
        }
        let cause = error.root_cause().to_string();
        match error.downcast_ref::<Trap>() {
            Some(Trap::OutOfFuel) => Fault::Fuel,
            Some(Trap::StackOverflow) => Fault::Stack,
            Some(Trap::MemoryOutOfBounds) if ran_below_address_zero(&error) || was_recursing(&error) => Fault::Stack,
            // wasmtime keeps the types of these errors private.
            None if cause.contains("fuel allocated for hostcalls") => Fault::CallSize,
            None if cause.contains("store handle limit exceeded") => Fault::Handles,
            None if matches!(error.downcast_ref(), Some(ResourceTableError::Full)) => Fault::Handles,
            _ => Fault::Crash(cause.chars().take(500).collect()),
        }
    }
}

/// Rust and C keep large locals on a second stack at the bottom of linear memory. When that
/// overflows, its pointer wraps round to just below 4 GiB.
fn ran_below_address_zero(error: &wasmtime::Error) -> bool {
    let text = format!("{error:#}");
    let address = text.rsplit_once("memory fault at wasm address 0x").and_then(|(_, rest)| rest.split(' ').next());
    address.and_then(|hex| u64::from_str_radix(hex, 16).ok()).is_some_and(|address| address >= 0xF000_0000)
}

/// A bulk copy onto that stack faults without an address. Then the innermost frames are the evidence.
fn was_recursing(error: &wasmtime::Error) -> bool {
    let frames = error.downcast_ref::<WasmBacktrace>().map_or(&[][..], WasmBacktrace::frames);
    let frames = &frames[..frames.len().min(20)];
    let functions: HashSet<u32> = frames.iter().map(|frame| frame.func_index()).collect();
    frames.len() >= 16 && functions.len() * 2 <= frames.len()
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Fault::Fuel => "out of fuel",
            Fault::Timeout => "timeout",
            Fault::Memory => "out of memory",
            Fault::Stack => "stack overflow",
            Fault::Handles => "too many handles",
            Fault::CallSize => "too much data in one call",
            Fault::Crash(cause) => cause,
            Fault::Ended => "ended by the host",
            Fault::Cancelled => "cancelled",
            Fault::Busy => "the host is busy: all its instances are in use; try again",
        })
    }
}

impl std::error::Error for Fault {}
