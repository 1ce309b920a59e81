//! What `import` sends to a server.

use std::fs;
use std::io::{Cursor, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use pricewright_files::{OPTIONS_FILE, is_table_file, list_folder, pricefx};
use zip::ZipWriter;
use zip::write::SimpleFileOptions;

const DEPTH_OF_AN_EXPORT: usize = 4;

fn files_in(folder: &Path, depth: usize) -> Result<Vec<PathBuf>> {
    let below = |path: PathBuf| if path.is_dir() && depth > 0 { files_in(&path, depth - 1) } else { Ok(vec![path]) };
    Ok(list_folder(folder)?.into_iter().map(below).collect::<Result<Vec<_>>>()?.concat())
}

/// A ZIP archive of a folder, or of a file with its options. Of all that is not imported, only the name is in it.
pub fn pack(path: &Path) -> Result<Vec<u8>> {
    let folder = if path.is_dir() { path.to_owned() } else { path.with_file_name(".") };
    let own = path.file_name().map(|name| folder.join(name)).filter(|_| !path.is_dir());
    let files = match &own {
        Some(own) if !folder.join(OPTIONS_FILE).exists() => vec![own.clone()],
        _ => files_in(&folder, if own.is_none() && pricefx::is_export(path) { DEPTH_OF_AN_EXPORT } else { 0 })?,
    };
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    for file in files.iter().filter(|file| !file.is_dir()) {
        archive.start_file(file.strip_prefix(&folder)?.to_string_lossy(), SimpleFileOptions::default())?;
        if file.ends_with(OPTIONS_FILE) || own.as_ref().map_or(is_table_file(file), |own| own == file) {
            archive.write_all(&fs::read(file).with_context(|| format!("cannot read {}", file.display()))?)?;
        }
    }
    Ok(archive.finish()?.into_inner())
}
