//! A file that replaces an existing one only once it is complete.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use atomic_write_file::AtomicWriteFile;

/// Dropped or killed before [`OutputFile::commit`], it leaves the old file as it was.
pub struct OutputFile {
    path: PathBuf,
    target: Target,
}

enum Target {
    Regular(AtomicWriteFile),
    /// A pipe or a device, which must be written and not replaced.
    Stream(File),
}

impl OutputFile {
    pub fn create(path: &Path) -> Result<Self> {
        let failed = || format!("cannot write {}", path.display());
        let target = match fs::metadata(path) {
            Ok(found) if found.is_dir() => bail!("{}: it is a folder; name a file in it", failed()),
            Ok(found) if !found.is_file() => {
                Target::Stream(File::options().write(true).open(path).with_context(failed)?)
            }
            // Through a link, so that the link stays one.
            Ok(_) => Target::Regular(fs::canonicalize(path).and_then(AtomicWriteFile::open).with_context(failed)?),
            Err(_) => match path.parent().filter(|folder| !folder.as_os_str().is_empty() && !folder.is_dir()) {
                Some(folder) => bail!("{}: there is no folder {}; create it first", failed(), folder.display()),
                None => Target::Regular(AtomicWriteFile::open(path).with_context(failed)?),
            },
        };
        Ok(Self { path: path.to_owned(), target })
    }

    pub fn commit(self) -> Result<()> {
        match self.target {
            Target::Regular(file) => file.commit().with_context(|| format!("cannot write {}", self.path.display())),
            Target::Stream(_) => Ok(()),
        }
    }
}

impl Write for OutputFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = match &mut self.target {
            Target::Regular(file) => file.write(bytes),
            Target::Stream(file) => file.write(bytes),
        };
        written.map_err(|error| io::Error::new(error.kind(), format!("cannot write {}: {error}", self.path.display())))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
