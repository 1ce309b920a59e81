//! Deadlines that cost almost nothing to set.
//!
//! A running guest does not notice a shortened epoch deadline, so wasmtime calls back on every tick
//! and the real deadline is kept here. Most budgets end before the next tick and never read the time.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::thread;
use std::time::{Duration, Instant};

use crate::Fault;

/// A timeout fires up to two ticks late, and never early.
pub(crate) const TICK: Duration = Duration::from_millis(5);

#[derive(Clone)]
pub(crate) struct Ticker(Arc<AtomicU64>);

impl Ticker {
    /// The thread ends with the engine.
    pub fn start(engine: &wasmtime::Engine) -> std::io::Result<Self> {
        let (engine, ticks) = (engine.weak(), Arc::new(AtomicU64::new(0)));
        let ticker = Self(ticks.clone());
        thread::Builder::new().name("ticker".into()).spawn(move || {
            loop {
                thread::sleep(TICK);
                let Some(engine) = engine.upgrade() else { return };
                ticks.fetch_add(1, Relaxed);
                engine.increment_epoch();
            }
        })?;
        Ok(ticker)
    }

    #[inline]
    fn now(&self) -> u64 {
        self.0.load(Relaxed)
    }
}

pub(crate) struct Clock {
    ticker: Ticker,
    cancelled: Arc<AtomicBool>,
    timeout: Duration,
    /// The tick at the last start or check.
    seen: u64,
    /// Known from the first check on.
    started: Option<Instant>,
}

impl Clock {
    pub fn new(ticker: Ticker, cancelled: Arc<AtomicBool>) -> Self {
        Self { seen: ticker.now(), ticker, cancelled, timeout: Duration::ZERO, started: None }
    }

    #[inline]
    pub fn start(&mut self, timeout: Duration) {
        (self.timeout, self.seen, self.started) = (timeout, self.ticker.now(), None);
    }

    #[inline]
    pub fn check_if_ticked(&mut self) -> Result<(), Fault> {
        if self.ticker.now() == self.seen { Ok(()) } else { self.time_left().map(drop) }
    }

    #[cold]
    pub fn time_left(&mut self) -> Result<Duration, Fault> {
        if self.cancelled.load(Relaxed) {
            return Err(Fault::Cancelled);
        }
        let tick = self.ticker.now();
        let whole_ticks = u32::try_from((tick - self.seen).saturating_sub(1)).unwrap_or(u32::MAX);
        let now = Instant::now();
        let started = *self.started.get_or_insert_with(|| now.checked_sub(TICK * whole_ticks).unwrap_or(now));
        self.seen = tick;
        self.timeout.checked_sub(now - started).ok_or(Fault::Timeout)
    }
}
