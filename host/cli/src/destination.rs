//! Where a command's table goes: a file, a pipe or the terminal.

use std::env;
use std::io::{self, IsTerminal, Stdout, Write};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use pricewright_files::{Format, OutputFile};
use pricewright_values::{Cell, Table};

#[derive(Default, clap::Args)]
pub struct OutputOptions {
    /// Write to this file, which is replaced only by a complete one [default: standard output]
    #[arg(long, value_name = "FILE")]
    pub out: Option<PathBuf>,
    /// csv, tsv, json, jsonl, xlsx or table [default: by the file's extension, else table on a terminal and csv elsewhere]
    #[arg(long, value_parser = Format::named)]
    format: Option<Format>,
}

pub enum Destination {
    Stdout(Stdout),
    File(OutputFile),
}

pub fn check_is_not_read(path: &Path, sources: &[&Path]) -> Result<()> {
    let identity = |path: &Path| path.metadata().ok().map(|about| (about.dev(), about.ino()));
    if identity(path).is_some_and(|out| sources.iter().any(|source| identity(source) == Some(out))) {
        bail!("{} is read by this command, and would be lost; give the output another name", path.display());
    }
    Ok(())
}

/// For an output that is no table, and could take the place of any file by a slip.
pub fn check_is_free_or(path: &Path, extension: &str) -> Result<()> {
    if path.exists() && path.extension().is_none_or(|own| own != extension) {
        bail!("{} is there already, and would be lost; name a new file, or a .{extension} file", path.display());
    }
    Ok(())
}

impl OutputOptions {
    /// The file, if it is to be a web page.
    pub fn page(&self) -> Option<&Path> {
        let is_html = |own: &std::ffi::OsStr| own.eq_ignore_ascii_case("html") || own.eq_ignore_ascii_case("htm");
        self.out.as_deref().filter(|path| self.format.is_none() && path.extension().is_some_and(is_html))
    }

    /// Refuses to replace any of the `sources` that the command reads.
    pub fn open(&self, sources: &[&Path]) -> Result<(Destination, Format)> {
        let Some(path) = &self.out else {
            let colour = env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
            let format = match (self.format, io::stdout().is_terminal()) {
                (Some(Format::Xlsx), true) => bail!("a workbook cannot be shown on a terminal; name a file with --out"),
                (None | Some(Format::Screen { .. }), true) => Format::Screen { colour },
                (format, _) => format.unwrap_or(Format::Csv),
            };
            return Ok((Destination::Stdout(io::stdout()), format));
        };
        check_is_not_read(path, sources)?;
        let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        let format = match self.format.or(Format::named(&extension).ok()) {
            None if self.page().is_some() => {
                bail!("only `job show` and a `run` on this machine write a page; name a .xlsx, .csv or .json file")
            }
            None if ["xls", "xlsm", "ods", "parquet", "pdf"].contains(&extension.as_str()) => {
                bail!("a .{extension} file cannot be written; name a .xlsx, .csv or .json file")
            }
            format => format.unwrap_or(Format::Csv),
        };
        Ok((Destination::File(OutputFile::create(path)?), format))
    }

    pub fn write_columns(&self, sources: &[&Path], table: &Table) -> Result<()> {
        let rows = (0..table.len()).map(|row| table.row(row));
        self.write_table(sources, table.fields.iter().map(|field| &field.name), rows)
    }

    /// Writes a table whose columns need no special look.
    pub fn write_table<'a>(
        &self,
        sources: &[&Path],
        names: impl IntoIterator<Item = impl Into<String>>,
        rows: impl Iterator<Item = impl IntoIterator<Item = Cell<'a>>>,
    ) -> Result<()> {
        let (destination, format) = self.open(sources)?;
        pricewright_files::write_table(destination, format, names, rows)?.commit()
    }
}

impl Destination {
    pub fn commit(self) -> Result<()> {
        match self {
            Destination::Stdout(_) => Ok(()),
            Destination::File(file) => file.commit(),
        }
    }
}

impl Write for Destination {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match self {
            Destination::Stdout(out) => out.write(bytes),
            Destination::File(file) => file.write(bytes),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        match self {
            Destination::Stdout(out) => out.flush(),
            Destination::File(file) => file.flush(),
        }
    }
}
