//! Tables as files: reading them as people save them, and writing them so that no file is ever half there.

mod options;
mod output_file;
mod panics;
pub mod pricefx;
mod read;
mod write;

use std::path::{Path, PathBuf};
use std::{fs, io};

use anyhow::{Context, Result};
pub use options::{OPTIONS_FILE, ReadOptions};
pub use output_file::OutputFile;
pub use read::{MOST_COLUMNS, Reading, Wanted, read_bytes, read_file};
pub use write::{Encoder, Format, Heading, ROWS_PER_WRITE, Rows, Style, TableWriter, Tone, write_table};

/// A folder's entries by name, without hidden files and the lock files of open spreadsheets.
pub fn list_folder(folder: &Path) -> Result<Vec<PathBuf>> {
    let entries: io::Result<Vec<PathBuf>> =
        fs::read_dir(folder).and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut paths = entries.with_context(|| format!("cannot read the folder {}", folder.display()))?;
    paths.retain(|path| {
        !matches!(path.file_name().unwrap_or_default().as_encoded_bytes(), [b'.', ..] | [b'~', b'$', ..])
    });
    paths.sort();
    Ok(paths)
}

/// Whether the file's extension is that of a table.
pub fn is_table_file(path: &Path) -> bool {
    path.extension().is_some_and(|own| read::EXTENSIONS.iter().any(|known| own.eq_ignore_ascii_case(known)))
        && !path.is_dir()
}

/// The name of the table in a file.
pub fn table_name(path: &Path) -> String {
    path.file_stem().unwrap_or_default().to_string_lossy().into_owned()
}

/// The text of a program, which is never guessed at: UTF-8, or UTF-16 as Windows saves it.
pub fn decode_source(bytes: Vec<u8>) -> Result<String> {
    let (encoding, mark) = encoding_rs::Encoding::for_bom(&bytes).unwrap_or((encoding_rs::UTF_8, 0));
    let (text, is_malformed) = encoding.decode_without_bom_handling(&bytes[mark..]);
    match text
        .lines()
        .position(|line| line.contains('\0') || is_malformed && line.contains(char::REPLACEMENT_CHARACTER))
    {
        Some(line) => anyhow::bail!("line {} is not {}; save the file as UTF-8", line + 1, encoding.name()),
        None => Ok(text.into_owned()),
    }
}
