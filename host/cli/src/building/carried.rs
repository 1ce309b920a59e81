//! The files that this binary carries, so that a logic builds anywhere with nothing published.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

include!(concat!(env!("OUT_DIR"), "/carried.rs"));

/// Each with its path below that folder of the repository.
pub fn below(folder: &str) -> impl Iterator<Item = (&'static str, &'static str)> {
    FILES.iter().filter_map(move |(path, text)| Some((path.strip_prefix(folder)?.strip_prefix('/')?, *text)))
}

pub fn write_file(path: &Path, content: impl AsRef<[u8]>) -> Result<()> {
    let written = path.parent().map_or(Ok(()), fs::create_dir_all).and_then(|()| fs::write(path, content));
    written.with_context(|| format!("cannot write {}", path.display()))
}

/// Puts the contract and an SDK into the logic's `build/sdk`, unless they are this binary's already.
pub fn unpack_sdk(logic: &Path, sdk: &str) -> Result<PathBuf> {
    let (folder, mark) = (logic.join("build/sdk"), format!("{sdk} {FINGERPRINT}"));
    if fs::read_to_string(folder.join("fingerprint")).is_ok_and(|own| own == mark) {
        return Ok(folder);
    }
    let _ = fs::remove_dir_all(&folder);
    for part in ["wit".to_owned(), format!("guest-sdk/{sdk}")] {
        below(&part).try_for_each(|(path, text)| write_file(&folder.join(&part).join(path), text))?;
    }
    write_file(&logic.join("build/.gitignore"), "*\n")?;
    write_file(&folder.join("fingerprint"), mark).map(|()| folder)
}
