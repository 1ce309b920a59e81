//! The services that several machines share beside their workspace: a cache, and a queue of batches for workers.

mod cache;
mod dispatch;
mod order;
mod queue;
mod worker;

use std::sync::Arc;

use anyhow::{Context, Result};
use pricewright_engine::{Limit, Limits, SharedCache};
use pricewright_store::workspace::Tenant;

pub use self::worker::Worker;

/// Tells the operator of an outage, and of its end.
pub type Warn = fn(&str);

/// By default there is neither. Nothing is connected to before it is needed.
#[derive(Clone, Default)]
pub struct Cluster {
    cache: Option<Arc<cache::Redis>>,
    queue: Option<Arc<queue::Queue>>,
}

impl Cluster {
    pub fn new(redis: Option<&str>, nats: Option<&str>, warn: Warn) -> Result<Self> {
        let cache = redis.map(|url| cache::Redis::at(url, warn).context("--redis")).transpose()?;
        let queue = nats.map(|url| queue::Queue::at(url, warn).context("--nats")).transpose()?;
        Ok(Self { cache: cache.map(Arc::new), queue: queue.map(Arc::new) })
    }

    pub(crate) fn cache_of(&self, tenant: &Tenant, limits: &Limits) -> Option<SharedCache> {
        let prefix = format!("pricewright:{}:{}:", tenant.workspace().identity(), tenant.name());
        let redis = self.cache.clone()?;
        Some(SharedCache(Arc::new(cache::Section { redis, prefix, life_millis: limits[Limit::CacheLife] })))
    }
}
