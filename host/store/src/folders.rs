//! Folders in which each file is a table, named by its stem.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use pricewright_values::{Field, Table, names, wording};

use crate::Catalog;

pub struct Folders {
    folders: Vec<Folder>,
}

struct Folder {
    path: PathBuf,
    stems: Vec<String>,
    files: Vec<PathBuf>,
}

impl Folders {
    /// A table in a later folder hides one of the same name in an earlier folder.
    pub fn open(paths: &[PathBuf]) -> Result<Self> {
        Ok(Self { folders: paths.iter().map(|path| Folder::open(path)).collect::<Result<_>>()? })
    }

    /// The files that could be the table; the last one is.
    pub fn files_of(&self, table: &str) -> Result<Vec<&Path>> {
        let mut files = Vec::new();
        for folder in &self.folders {
            match names::find(table, &folder.stems)[..] {
                [] => {}
                [only] => files.push(folder.files[only].as_path()),
                [first, second, ..] => {
                    let (first, second) = (folder.files[first].display(), folder.files[second].display());
                    bail!("both {first} and {second} could be the table {table}; move one of them away")
                }
            }
        }
        Ok(files)
    }

    fn file_of(&self, table: &str) -> Result<&Path> {
        self.files_of(table)?.pop().with_context(|| {
            let places = wording::some_of(self.folders.iter().map(|folder| folder.path.display()), 5);
            let stems: Vec<&String> = self.folders.iter().flat_map(|folder| &folder.stems).collect();
            format!(
                "there is no table {table} in {places}; add a file named {table}.csv. {}",
                names::hint(table, &stems)
            )
        })
    }
}

impl Folder {
    fn open(path: &Path) -> Result<Self> {
        if path.is_file() {
            bail!("{} is a file; name the folder that holds the tables", path.display());
        }
        let entries = fs::read_dir(path).and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
        let mut files: Vec<PathBuf> =
            entries.with_context(|| format!("cannot read the data folder {}", path.display()))?;
        files.retain(|file| file.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("csv")));
        files.sort();
        let stems =
            files.iter().map(|file| file.file_stem().unwrap_or_default().to_string_lossy().into_owned()).collect();
        Ok(Self { path: path.to_owned(), stems, files })
    }
}

impl Catalog for Folders {
    fn read(&self, table: &str, fields: &[Field]) -> Result<Table> {
        pricewright_files::read_table(self.file_of(table)?, fields)
    }
}
