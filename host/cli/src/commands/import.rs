//! `pricewright import`.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use pricewright_store::workspace::{Change, ImportOptions, TableChanges, Workspace};
use pricewright_values::{Cell, Date, Status, wording};

use crate::console;
use crate::destination::OutputOptions;
use crate::flags::{self, FileFlags, TenantFlags};

#[derive(clap::Args)]
pub struct Import {
    /// A file, a folder in which each file is a table, or a Pricefx export
    path: PathBuf,
    /// The table's name [default: the file's stem]
    #[arg(long, alias = "table")]
    name: Option<String>,
    /// Update and add rows by key, instead of replacing the table
    #[arg(long)]
    merge: bool,
    /// List what would change, and change nothing
    #[arg(long)]
    dry_run: bool,
    /// Keep it as an edition that starts on this day
    #[arg(long, value_name = "DATE", value_parser = flags::date)]
    from: Option<Date>,
    /// A new edition's status: active, inactive or simulation [default: active]
    #[arg(long, value_parser = flags::status)]
    status: Option<Status>,
    /// The columns that identify a row
    #[arg(long, value_name = "COLUMNS", value_delimiter = ',')]
    key: Vec<String>,
    /// The column with a row's first day
    #[arg(long, value_name = "COLUMN")]
    valid_from: Option<String>,
    /// The column with a row's last day
    #[arg(long, value_name = "COLUMN")]
    valid_to: Option<String>,
    /// The column with the least amount that a row is for
    #[arg(long, value_name = "COLUMN")]
    lower: Option<String>,
    /// The column with the least amount that a row is no longer for
    #[arg(long, value_name = "COLUMN")]
    upper: Option<String>,
    #[command(flatten)]
    output: OutputOptions,
    #[command(flatten)]
    flags: FileFlags,
    #[command(flatten)]
    tenant: TenantFlags,
}

impl Import {
    pub fn execute(self) -> Result<()> {
        let mut read = self.flags.resolve()?;
        let bounds = [
            ("valid-from", &self.valid_from),
            ("valid-to", &self.valid_to),
            ("lower", &self.lower),
            ("upper", &self.upper),
        ];
        flags::set_all(&mut read, bounds, ("key", &self.key))?;
        ensure!(self.path.exists(), "there is no {}; name a file or a folder", self.path.display());
        ensure!(self.dry_run || self.output.out.is_none(), "--out takes the changes of a --dry-run");
        let Self { name, from: first_day, status, merge, dry_run, .. } = self;

        // A dry run leaves no new workspace behind.
        let (folder, stand_in) = (self.tenant.workspace.folder(), dry_run.then(tempfile::tempdir).transpose()?);
        let is_new = !Workspace::exists(&folder);
        let workspace =
            Workspace::open_or_create(stand_in.as_ref().filter(|_| is_new).map_or(&folder, |empty| empty.path()))?;
        if is_new && !dry_run {
            console::say(format_args!("Made the workspace {}", folder.display()));
        }
        let importing = console::working("importing");
        let imported = self
            .tenant
            .of(&workspace)?
            .import(&self.path, &ImportOptions { read, name, first_day, status, merge, dry_run })?;
        drop(importing);

        if dry_run {
            let rows = imported.tables.iter().flat_map(|table| {
                table.details.iter().map(|Change { what, row, column, old, new }| {
                    [&*table.title, what, row, column, old, new].map(Cell::Text)
                })
            });
            self.output.write_table(
                &[&self.path, &workspace.database_file()],
                ["table", "change", "row", "column", "old", "new"],
                rows,
            )?;
        }
        console::notes(imported.notes);
        imported.tables.iter().map(describe).for_each(console::say);
        match imported.version {
            Some(version) => console::say(format_args!("Committed as version {version}")),
            None if dry_run => console::say("This was a dry run; nothing was changed"),
            None => console::say("Nothing was changed"),
        }
        Ok(())
    }
}

fn describe(table: &TableChanges) -> String {
    let counts = [(table.added, "added"), (table.changed, "changed"), (table.removed, "removed")];
    let counted = counts
        .into_iter()
        .filter(|&(count, _)| count > 0)
        .map(|(count, what)| format!("{} {what}", wording::grouped(count as u64)));
    let changes = match table {
        TableChanges { is_new: true, .. } => "new".to_owned(),
        _ if !table.is_change() => "unchanged".to_owned(),
        _ => counted.chain(table.remarks.iter().cloned()).collect::<Vec<_>>().join(", "),
    };
    format!("{}: {}, {changes}", table.title, wording::count(table.rows, "row"))
}
