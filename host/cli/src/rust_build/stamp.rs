//! Remembers what a component was built from, so that a run need not ask cargo, which takes longer than most runs.

use std::collections::BTreeSet;
use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use anyhow::Result;
use serde::{Deserialize, Serialize};

const FILE: &str = "build/sources.json";
/// In the logic's folder or any above it, these steer cargo. One that appears is a change too.
const SETTINGS: [&str; 5] = ["Cargo.toml", "Cargo.lock", "build.rs", ".cargo/config.toml", "rust-toolchain.toml"];
/// A file's time can lag this far behind the clock.
const CLOCK_GRAIN: Duration = Duration::from_millis(20);

#[derive(Serialize, Deserialize)]
pub struct Stamp {
    version: String,
    /// A copied folder has the stamp of the original, whose sources have not changed.
    folder: PathBuf,
    component: PathBuf,
    files: Vec<(PathBuf, Option<State>)>,
}

#[derive(PartialEq, Serialize, Deserialize)]
struct State {
    bytes: u64,
    modified: SystemTime,
    inode: u64,
}

fn state_of(path: &Path) -> Option<State> {
    let about = path.metadata().ok()?;
    Some(State { bytes: about.len(), modified: about.modified().ok()?, inode: about.ino() })
}

impl Stamp {
    /// The folder's component, unless anything has changed since it was built.
    pub fn current_component(folder: &Path) -> Option<PathBuf> {
        let stamp: Self = serde_json::from_slice(&fs::read(folder.join(FILE)).ok()?).ok()?;
        let is_current = stamp.version == env!("CARGO_PKG_VERSION")
            && stamp.folder == folder.canonicalize().ok()?
            && stamp.files.iter().all(|(path, state)| state_of(path) == *state);
        Some(folder.join(stamp.component)).filter(|component| is_current && component.is_file())
    }

    /// Leaves no stamp where it cannot be sure, as when a source changed during the build. Cargo decides next time.
    pub fn record(
        folder: &Path,
        component: &Path,
        dep_info: &Path,
        manifests: impl Iterator<Item = PathBuf>,
        build_started: SystemTime,
    ) -> Result<()> {
        let _ = fs::remove_file(folder.join(FILE));
        let real_folder = folder.canonicalize()?;
        let sources = sources_in(&fs::read_to_string(dep_info).unwrap_or_default());
        if sources.is_empty() || !sources.iter().all(|source| source.is_absolute() && source.is_file()) {
            return Ok(());
        }
        let settings = real_folder.ancestors().flat_map(|above| SETTINGS.map(|name| above.join(name)));
        let paths: BTreeSet<PathBuf> = sources.into_iter().chain(manifests).chain(settings).collect();
        let files: Vec<_> =
            paths.into_iter().map(|path| (state_of(&path), path)).map(|(state, path)| (path, state)).collect();
        // Cargo itself writes the lock file, before it compiles.
        let mut edited =
            files.iter().filter(|(path, _)| !path.ends_with("Cargo.lock")).filter_map(|(_, state)| state.as_ref());
        if edited.any(|state| state.modified + CLOCK_GRAIN >= build_started) {
            return Ok(());
        }
        let (version, component) = (env!("CARGO_PKG_VERSION").to_owned(), component.strip_prefix(folder)?.to_owned());
        match serde_json::to_vec(&Self { version, folder: real_folder, component, files }) {
            Ok(json) => super::write_whole(&folder.join(FILE), &json),
            // A path that is not UTF-8.
            Err(_) => Ok(()),
        }
    }
}

/// Cargo's dep-info is a Makefile rule: `target: source source`, with a backslash before a blank in a path.
fn sources_in(dep_info: &str) -> Vec<PathBuf> {
    let sources = dep_info.split_once(": ").map_or("", |(_, sources)| sources).replace("\\ ", "\0");
    sources.split_whitespace().map(|path| path.replace('\0', " ").into()).collect()
}
