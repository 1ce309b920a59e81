//! Folders in which each file is a table, named by its stem.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result, anyhow, bail};
use pricewright_files::{OPTIONS_FILE, ReadOptions, Wanted, is_table_file, list_folder, read_file, table_name};
use pricewright_values::{Field, Layout, Table, names, wording};

use crate::{Catalog, Notes, Source, Whole};

pub struct Folders {
    folders: Vec<Folder>,
    options: ReadOptions,
    notes: Notes,
}

struct Folder {
    path: PathBuf,
    stems: Vec<String>,
    files: Vec<PathBuf>,
}

impl Folders {
    /// A table in a later folder hides one of the same name in an earlier folder.
    pub fn open(paths: &[PathBuf], options: ReadOptions) -> Result<Self> {
        let folders = paths.iter().map(|path| Folder::open(path)).collect::<Result<_>>()?;
        Ok(Self { folders, options, notes: Notes::default() })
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
        let mut files = list_folder(path)?;
        files.retain(|file| is_table_file(file));
        Ok(Self { path: path.to_owned(), stems: files.iter().map(|file| table_name(file)).collect(), files })
    }
}

impl Folders {
    fn read_wanted(&self, table: &str, wanted: Wanted<'_>) -> Result<Table> {
        let path = self.file_of(table)?;
        let reading = read_file(path, &self.options, wanted).map_err(|error| {
            let message = format!("{error:#}");
            let needs_own_option = ["--sheet", "-row"].iter().any(|flag| message.contains(flag));
            let (beside, section) = (path.with_file_name(OPTIONS_FILE), table_name(path));
            let hint = format!("Options for one file of a run go into {}, under [{section:?}].", beside.display());
            if needs_own_option { anyhow!("{message}\n{hint}") } else { error }
        })?;
        reading.doubts.refuse()?;
        reading.notes.into_iter().for_each(|note| self.notes.add(note));
        Ok(reading.table)
    }
}

impl Catalog for Folders {
    fn read(&self, table: &str, fields: &[Field]) -> Result<Table> {
        self.read_wanted(table, Wanted::Fields(fields))
    }

    fn whole(&self, table: &str, known: &[Field]) -> Result<Whole> {
        self.read_wanted(table, Wanted::All { known }).map(Whole::Rows)
    }

    fn notes(&self) -> Vec<String> {
        self.notes.all()
    }
}

/// Files that stand in for some tables of another catalog, as for a trial.
pub struct Overlay {
    pub files: Folders,
    pub beneath: Arc<dyn Catalog>,
}

impl Overlay {
    fn holder_of(&self, table: &str) -> Result<&dyn Catalog> {
        let Some(file) = self.files.files_of(table)?.pop() else { return Ok(&*self.beneath) };
        self.files.notes.add(format!("the table {table} comes from {}, not from the workspace", file.display()));
        Ok(&self.files)
    }
}

impl Catalog for Overlay {
    fn read(&self, table: &str, fields: &[Field]) -> Result<Table> {
        self.holder_of(table)?.read(table, fields)
    }

    fn source(&self, layout: &Layout) -> Result<Source> {
        self.holder_of(&layout.table)?.source(layout)
    }

    fn whole(&self, table: &str, known: &[Field]) -> Result<Whole> {
        self.holder_of(table)?.whole(table, known)
    }

    fn mart(&self, table: &str) -> Option<Arc<pricewright_values::query::Mart>> {
        self.holder_of(table).ok()?.mart(table)
    }

    fn outages(&self) -> u64 {
        self.beneath.outages()
    }

    fn notes(&self) -> Vec<String> {
        [self.files.notes(), self.beneath.notes()].concat()
    }
}
