//! One tenant's cache of texts, shared by all its runs in this process.

use std::sync::Arc;

use crate::{Limit, Limits};

const BYTES_PER_ENTRY: usize = 100;

#[derive(Clone)]
pub struct SharedCache(moka::sync::Cache<String, Arc<str>>);

impl SharedCache {
    pub fn new(limits: &Limits) -> Self {
        let size = |key: &String, entry: &Arc<str>| {
            u32::try_from(BYTES_PER_ENTRY + key.len() + entry.len()).unwrap_or(u32::MAX)
        };
        let cache = moka::sync::Cache::builder().time_to_idle(limits.duration(Limit::CacheLife));
        Self(cache.max_capacity(limits[Limit::CacheSize]).weigher(size).build())
    }

    pub fn get(&self, key: &str) -> Option<Arc<str>> {
        self.0.get(key)
    }

    pub fn set(&self, key: String, entry: Option<String>) {
        match entry {
            Some(entry) => self.0.insert(key, entry.into()),
            None => self.0.invalidate(&key),
        }
    }
}
