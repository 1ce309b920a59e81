//! Values that outlive an element. Declare each as a `static`, with a name of its own.

use std::any::Any;
use std::cell::RefCell;
use std::collections::HashMap;
use std::fmt::Debug;
use std::hash::Hash;
use std::marker::PhantomData;

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::host::caches;
use crate::{Error, Result, json};

trait Entries: Any + Debug {}

impl<T: Any + Debug> Entries for T {}

type Maps = RefCell<Vec<(&'static str, Box<dyn Entries>)>>;

thread_local! {
    static FOR_ITEM: Maps = const { RefCell::new(Vec::new()) };
    static FOR_INSTANCE: Maps = const { RefCell::new(Vec::new()) };
}

#[inline]
pub(crate) fn start_item() {
    FOR_ITEM.with_borrow_mut(Vec::clear);
}

/// The item's local values and those hidden ones as JSON, for a debugger.
pub(crate) fn local_state(hidden: &[(&str, String)]) -> String {
    FOR_ITEM.with_borrow(|maps| {
        let all = maps.iter().map(|(name, entries)| (*name, format!("{entries:?}"))).chain(hidden.iter().cloned());
        all.collect::<serde_json::Value>().to_string()
    })
}

/// A [`Local`] or a [`Memo`].
pub struct Cache<K, V, const IS_LOCAL: bool> {
    name: &'static str,
    types: PhantomData<fn(K) -> V>,
}

/// Lasts for one item, and is empty at the start of the next.
pub type Local<K, V> = Cache<K, V, true>;

/// Lasts from item to item, but may be empty at the start of any. So keep only what its key alone decides.
pub type Memo<K, V> = Cache<K, V, false>;

impl<K: Eq + Hash + Debug + 'static, V: Clone + Debug + 'static, const IS_LOCAL: bool> Cache<K, V, IS_LOCAL> {
    pub const fn new(name: &'static str) -> Self {
        Self { name, types: PhantomData }
    }

    fn with<T>(&self, work: impl FnOnce(&mut HashMap<K, V>) -> T) -> T {
        let scope = if IS_LOCAL { &FOR_ITEM } else { &FOR_INSTANCE };
        scope.with_borrow_mut(|maps| {
            let at = maps.iter().position(|(name, _)| *name == self.name).unwrap_or_else(|| {
                maps.push((self.name, Box::new(HashMap::<K, V>::new())));
                maps.len() - 1
            });
            let entries: &mut dyn Any = &mut *maps[at].1;
            work(
                entries
                    .downcast_mut()
                    .unwrap_or_else(|| panic!("two caches of different types are named {:?}", self.name)),
            )
        })
    }

    pub fn get(&self, key: &K) -> Option<V> {
        self.with(|entries| entries.get(key).cloned())
    }

    pub fn set(&self, key: K, value: V) {
        self.with(|entries| entries.insert(key, value));
    }

    pub fn remove(&self, key: &K) {
        self.with(|entries| entries.remove(key));
    }

    /// Computes the value unless it is there. An error is not kept; a `None` is.
    pub fn get_or(&self, key: K, compute: impl FnOnce() -> Result<V>) -> Result<V> {
        self.get(&key).map_or_else(|| compute().inspect(|value| self.set(key, value.clone())), Ok)
    }
}

/// Shared by all logics and runs of the tenant, as JSON. An entry lasts 15 minutes from its last use, and may vanish sooner.
pub struct Shared<K: ?Sized, V> {
    name: &'static str,
    types: PhantomData<fn(&K) -> V>,
}

impl<K: Serialize + ?Sized, V: Serialize + DeserializeOwned> Shared<K, V> {
    pub const fn new(name: &'static str) -> Self {
        Self { name, types: PhantomData }
    }

    pub fn get(&self, key: &K) -> Result<Option<V>> {
        caches::shared(&json::encode(&(self.name, key))?).map(|entry| json::decode(&entry)).transpose()
    }

    pub fn set(&self, key: &K, value: &V) -> Result<()> {
        caches::share(&json::encode(&(self.name, key))?, Some(&json::encode(value)?)).map_err(Error::from_host)
    }

    pub fn remove(&self, key: &K) -> Result<()> {
        caches::share(&json::encode(&(self.name, key))?, None).map_err(Error::from_host)
    }

    pub fn get_or(&self, key: &K, compute: impl FnOnce() -> Result<V>) -> Result<V> {
        self.get(key)?.map_or_else(|| compute().and_then(|value| self.set(key, &value).map(|()| value)), Ok)
    }
}

pub fn carried<T: DeserializeOwned + Default>() -> Result<T> {
    caches::carried().map_or_else(|| Ok(T::default()), |state| json::decode(&state))
}

pub fn carry<T: Serialize>(state: &T) -> Result<()> {
    json::encode(state).map(|state| caches::carry(&state))
}
