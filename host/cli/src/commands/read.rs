//! `pricewright read`.

use std::path::PathBuf;

use anyhow::Result;
use pricewright_files::{Reading, Wanted, read_file};
use pricewright_values::wording;

use crate::console;
use crate::destination::OutputOptions;
use crate::flags::FileFlags;

#[derive(clap::Args)]
pub struct Read {
    /// CSV, TSV, XLSX, XLS, JSON or JSON Lines
    file: PathBuf,
    #[command(flatten)]
    output: OutputOptions,
    #[command(flatten)]
    flags: FileFlags,
}

impl Read {
    pub fn execute(self) -> Result<()> {
        let Reading { table, notes, doubts, .. } =
            read_file(&self.file, &self.flags.resolve()?, Wanted::All { known: &[] })?;
        self.output.write_columns(&[&self.file], &table)?;
        console::notes(notes);
        console::notes(doubts.to_string().lines());
        let columns = table.fields.iter().map(|field| format!("{} ({})", wording::shortened(&field.name), field.kind));
        console::say(format_args!("{}: {}", wording::count(table.len(), "row"), wording::some_of(columns, 20)));
        Ok(())
    }
}
