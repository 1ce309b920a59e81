//! One tenant's cache of texts, shared by all its runs: in this process, or in all that have the same server for it.

use std::sync::Arc;

use crate::{Limit, Limits};

const BYTES_PER_ENTRY: usize = 100;

/// An entry can vanish at any time, so nothing here fails.
pub trait Entries: Send + Sync {
    /// It lives on from now.
    fn get(&self, key: &str) -> Option<Arc<str>>;

    fn set(&self, key: String, entry: Option<String>);
}

#[derive(Clone)]
pub struct SharedCache(pub Arc<dyn Entries>);

struct InMemory(moka::sync::Cache<String, Arc<str>>);

impl SharedCache {
    pub fn new(limits: &Limits) -> Self {
        let size = |key: &String, entry: &Arc<str>| {
            u32::try_from(BYTES_PER_ENTRY + key.len() + entry.len()).unwrap_or(u32::MAX)
        };
        let cache = moka::sync::Cache::builder().time_to_idle(limits.duration(Limit::CacheLife));
        Self(Arc::new(InMemory(cache.max_capacity(limits[Limit::CacheSize]).weigher(size).build())))
    }
}

impl Entries for InMemory {
    fn get(&self, key: &str) -> Option<Arc<str>> {
        self.0.get(key)
    }

    fn set(&self, key: String, entry: Option<String>) {
        match entry {
            Some(entry) => self.0.insert(key, entry.into()),
            None => self.0.invalidate(&key),
        }
    }
}
