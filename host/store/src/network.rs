//! Lets blocking code use the clients of services, which are asynchronous.

use std::pin::pin;
use std::sync::{Arc, OnceLock};
use std::task::{Context, Poll, Wake, Waker};
use std::thread::{self, Thread};
use std::time::Duration;

use anyhow::{Result, anyhow};
use tokio::runtime::{Builder, Handle, Runtime};

/// Its one thread only moves bytes.
pub fn runtime() -> Result<&'static Handle> {
    static RUNTIME: OnceLock<std::io::Result<Runtime>> = OnceLock::new();
    let start = || Builder::new_multi_thread().worker_threads(1).thread_name("services").enable_all().build();
    RUNTIME.get_or_init(start).as_ref().map(Runtime::handle).map_err(|error| anyhow!("cannot start a thread: {error}"))
}

struct Unpark(Thread);

impl Wake for Unpark {
    fn wake(self: Arc<Self>) {
        self.0.unpark();
    }
}

/// Fails soon after `gives_up`. Unlike tokio's own `block_on`, it does not panic on a server's network threads,
/// where the last reader of a version may be dropped.
pub fn wait_unless<T>(gives_up: impl Fn() -> bool, future: impl Future<Output = T>) -> Result<T> {
    let (_entered, waker) = (runtime()?.enter(), Waker::from(Arc::new(Unpark(thread::current()))));
    let mut future = pin!(tokio::task::unconstrained(future));
    loop {
        match future.as_mut().poll(&mut Context::from_waker(&waker)) {
            Poll::Ready(outcome) => return Ok(outcome),
            Poll::Pending if gives_up() => return Err(anyhow!("interrupted")),
            Poll::Pending => thread::park_timeout(Duration::from_millis(10)),
        }
    }
}

pub fn wait<T>(future: impl Future<Output = T>) -> Result<T> {
    wait_unless(|| false, future)
}

/// For messages: without the password, the token or the options that it may hold.
pub fn without_secrets(url: &str) -> String {
    let (scheme, rest) = url.split_once("://").unwrap_or(("", url));
    let (place, options) = rest.split_once(['?', '#']).unwrap_or((rest, ""));
    // It is then not clear where a password ends.
    format!("{scheme}://{}", if options.contains('@') { "…" } else { place.rsplit('@').next().unwrap_or_default() })
}

#[cfg(test)]
mod tests {
    #[test]
    fn no_part_of_a_password_is_shown() {
        let urls = ["x://u:p@ss@h/db?password=s", "x://h/db?user=me@corp&password=s", "x://u:s?s@h"];
        assert_eq!(urls.map(super::without_secrets), ["x://h/db", "x://…", "x://…"]);
    }
}
