//! The threads on which guests may run. A guest's stack is part of its thread's, and overflowing that would end the process.

use std::cell::Cell;
use std::thread::{self, Scope, ScopedJoinHandle};

use anyhow::{Context, Result, anyhow};

use crate::STACK_BYTES;

thread_local! {
    static IS_GUEST_THREAD: Cell<bool> = const { Cell::new(false) };
}

pub fn is_guest_thread() -> bool {
    IS_GUEST_THREAD.get()
}

pub fn spawn_guest_thread<'scope, T: Send + 'scope>(
    scope: &'scope Scope<'scope, '_>,
    work: impl FnOnce() -> T + Send + 'scope,
) -> Result<ScopedJoinHandle<'scope, T>> {
    let marked = || {
        IS_GUEST_THREAD.set(true);
        work()
    };
    let builder = thread::Builder::new().name("guest".into()).stack_size(8 * STACK_BYTES);
    builder.spawn_scoped(scope, marked).context("cannot start a thread")
}

/// Does the work on a new guest thread, and waits for it.
pub fn on_guest_thread<T: Send>(work: impl FnOnce() -> T + Send) -> Result<T> {
    thread::scope(|scope| spawn_guest_thread(scope, work)?.join().map_err(|_| anyhow!("the host failed")))
}
