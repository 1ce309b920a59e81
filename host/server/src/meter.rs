//! Charges a request's or a run's fuel to its tenant, and can stop it.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use pricewright_engine::{Meter, lock};

use crate::pool::Pool;
use crate::tenants::Hosted;

pub struct Gauge {
    tenant: Arc<Hosted>,
    /// A run's. It waits while the tenant's fuel is used up, unless another needs its thread.
    pool: Option<Pool>,
    is_cancelled: AtomicBool,
    flags: Mutex<Vec<Arc<AtomicBool>>>,
    /// How far the present pass is, and how many items it has.
    pub progress: [AtomicUsize; 2],
}

impl Gauge {
    pub fn new(tenant: &Arc<Hosted>, pool: Option<Pool>) -> Arc<Self> {
        let (is_cancelled, flags, progress) = Default::default();
        Arc::new(Self { tenant: tenant.clone(), pool, is_cancelled, flags, progress })
    }

    pub fn cancel(&self) {
        let flags = lock(&self.flags);
        flags.iter().map(|flag| &**flag).chain([&self.is_cancelled]).for_each(|flag| flag.store(true, Relaxed));
    }

    pub fn is_cancelled(&self) -> bool {
        self.is_cancelled.load(Relaxed)
    }
}

impl Meter for Gauge {
    fn count(&self, items: usize, fuel: u64) {
        self.tenant.charge(0, items as u64, fuel);
        while self.pool.as_ref().is_some_and(|pool| !pool.is_wanted())
            && !self.is_cancelled()
            && self.tenant.fuel.wait().is_some()
        {
            std::thread::sleep(Duration::from_millis(20));
        }
    }

    fn cancelled(&self) -> Arc<AtomicBool> {
        let mut flags = lock(&self.flags);
        flags.push_mut(Arc::new(self.is_cancelled().into())).clone()
    }
}

/// Stops the work of a request whose client has left, or that has run out of time.
pub struct CancelOnDrop(pub Arc<Gauge>);

impl Drop for CancelOnDrop {
    fn drop(&mut self) {
        self.0.cancel();
    }
}
