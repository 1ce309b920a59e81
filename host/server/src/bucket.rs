//! An allowance that refills steadily. Unlike the libraries' rate limiters it can go into debt, since fuel is only known afterwards.

use std::sync::Mutex;
use std::time::{Duration, Instant};

use pricewright_engine::lock;

pub struct Bucket {
    most: f64,
    per_second: f64,
    left: Mutex<(f64, Instant)>,
}

impl Bucket {
    pub fn new(amount: u64, period: Duration) -> Self {
        let most = amount as f64;
        Self { most, per_second: most / period.as_secs_f64(), left: Mutex::new((most, Instant::now())) }
    }

    /// `taken` gets what is left, and gives what to take. Returns how long it is until one is left, if none was.
    fn change(&self, taken: impl FnOnce(f64) -> f64) -> Option<Duration> {
        let (left, since) = &mut *lock(&self.left);
        let now = Instant::now();
        let had = (*left + (now - *since).as_secs_f64() * self.per_second).min(self.most);
        (*left, *since) = (had - taken(had), now);
        (had < 1.0).then(|| Duration::try_from_secs_f64((1.0 - had) / self.per_second).unwrap_or(Duration::MAX))
    }

    /// Takes one, or says how long to wait.
    pub fn take_one(&self) -> Option<Duration> {
        self.change(|left| if left < 1.0 { 0.0 } else { 1.0 })
    }

    pub fn spend(&self, amount: u64) {
        self.change(|_| amount as f64);
    }

    /// How long it is until it is out of debt.
    pub fn wait(&self) -> Option<Duration> {
        self.change(|_| 0.0)
    }
}
