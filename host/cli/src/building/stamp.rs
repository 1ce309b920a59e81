//! Remembers what a component was built from, so that a run need not ask its compiler, which takes longer than most runs.

use std::collections::BTreeSet;
use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use anyhow::Result;
use serde::{Deserialize, Serialize};

use super::carried::FINGERPRINT;

const FILE: &str = "build/sources.json";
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
        let is_current = stamp.version == FINGERPRINT
            && stamp.folder == folder.canonicalize().ok()?
            && stamp.files.iter().all(|(path, state)| state_of(path) == *state);
        Some(folder.join(stamp.component)).filter(|component| is_current && component.is_file())
    }

    /// Leaves no stamp where it cannot be sure, as when a source changed during the build. It is built again next time.
    pub fn record(
        folder: &Path,
        component: &Path,
        sources: Option<Vec<PathBuf>>,
        build_started: SystemTime,
    ) -> Result<()> {
        let _ = fs::remove_file(folder.join(FILE));
        let (real_folder, Some(sources)) = (folder.canonicalize()?, sources) else { return Ok(()) };
        // The fingerprint stands for the SDK.
        let paths: BTreeSet<PathBuf> =
            sources.into_iter().filter(|path| !path.starts_with(real_folder.join("build"))).collect();
        let files: Vec<_> =
            paths.into_iter().map(|path| (state_of(&path), path)).map(|(state, path)| (path, state)).collect();
        // Cargo itself writes the lock file, before it compiles.
        let mut edited =
            files.iter().filter(|(path, _)| !path.ends_with("Cargo.lock")).filter_map(|(_, state)| state.as_ref());
        if edited.any(|state| state.modified + CLOCK_GRAIN >= build_started) {
            return Ok(());
        }
        let (version, component) = (FINGERPRINT.to_owned(), component.strip_prefix(folder)?.to_owned());
        match serde_json::to_vec(&Self { version, folder: real_folder, component, files }) {
            Ok(json) => super::write_whole(&folder.join(FILE), &json),
            // A path that is not UTF-8.
            Err(_) => Ok(()),
        }
    }
}
