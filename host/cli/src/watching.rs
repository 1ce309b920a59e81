//! Notices when a logic or its data changes.

use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use crate::building::sources_in;

const SOURCES: [&str; 9] = ["rs", "toml", "py", "ts", "js", "mjs", "c", "h", "formulas"];
const PAUSE: Duration = Duration::from_millis(150);

#[derive(PartialEq)]
pub struct Sight {
    files: Vec<(PathBuf, u64, SystemTime)>,
    version: Option<i64>,
}

impl Sight {
    /// `version` is the workspace's, and `out` is left out.
    pub fn of(logic: &Path, folders: &[PathBuf], others: &[PathBuf], out: Option<&Path>, version: Option<i64>) -> Self {
        let sources = sources_in(logic, &SOURCES).unwrap_or_else(|_| vec![logic.to_owned()]);
        let tables = folders.iter().flat_map(|folder| pricewright_files::list_folder(folder).unwrap_or_default());
        let out = out.and_then(|out| out.canonicalize().ok());
        let paths = sources
            .into_iter()
            .chain(tables)
            .chain(others.iter().cloned())
            .filter(|path| out.is_none() || path.canonicalize().ok() != out);
        let state = |path: PathBuf| {
            path.metadata()
                .ok()
                .filter(|about| about.is_file())
                .and_then(|about| Some((path, about.len(), about.modified().ok()?)))
        };
        Self { files: paths.filter_map(state).collect(), version }
    }

    /// Also waits until the changes have stopped, so that no half-saved file is read.
    pub fn wait_for_change(&self, look: impl Fn() -> Self) -> Self {
        let mut last = look();
        loop {
            std::thread::sleep(PAUSE);
            let now = look();
            if now == last && now != *self {
                return now;
            }
            last = now;
        }
    }
}
