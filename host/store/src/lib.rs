//! Where a run's tables come from, and how their rows are found by key, date and amount.

mod bounds;
mod catalog;
mod folders;
mod key_index;
pub mod network;
mod snapshot;
pub mod workspace;

use catalog::Notes;
pub use catalog::{Catalog, Fetch, Source, Whole};
pub use folders::{Folders, Overlay};
pub use key_index::KeyIndex;
pub use snapshot::{Probe, Snapshot};

/// What these mutexes guard is whole at every point where a thread can fail.
pub fn lock<T>(mutex: &std::sync::Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
}
