//! `pricewright import`.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use pricewright_store::workspace::{Change, ImportOptions, TableChanges, Workspace};
use pricewright_values::{Cell, Date, Status};

use crate::console;
use crate::destination::OutputOptions;
use crate::flags::{self, FileFlags, TenantFlags};
use crate::remote::{self, Remote, ServerFlag};

const CHANGE_COLUMNS: [&str; 6] = ["table", "change", "row", "column", "old", "new"];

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
    #[command(flatten)]
    server: ServerFlag,
}

impl Import {
    fn given(&self) -> flags::Given<'_> {
        let bounds = [
            ("valid-from", &self.valid_from),
            ("valid-to", &self.valid_to),
            ("lower", &self.lower),
            ("upper", &self.upper),
        ];
        [self.flags.given(), bounds.map(|(name, value)| (name, value.as_slice())).into(), vec![("key", &self.key[..])]]
            .concat()
    }

    fn send_to(&self, server: &Remote) -> Result<()> {
        let names: Vec<(String, String)> = self
            .given()
            .into_iter()
            .filter(|(_, values)| !values.is_empty())
            .map(|(name, values)| (name.replace('-', "_"), values.join(if name == "key" { "," } else { "\n" })))
            .collect();
        let others = [
            (
                "file",
                self.path.file_name().filter(|_| !self.path.is_dir()).map(|name| name.to_string_lossy().into_owned()),
            ),
            ("table", self.name.clone()),
            ("merge", Some(self.merge.to_string())),
            ("dry_run", Some(self.dry_run.to_string())),
            ("from", self.from.map(|day| day.to_string())),
            ("status", self.status.map(|status| status.name().to_owned())),
        ];
        let others = others.into_iter().filter_map(|(name, value)| Some((name, value?)));
        let query: Vec<_> = names.iter().map(|(name, value)| (name.as_str(), value.clone())).chain(others).collect();
        let done = server.json("POST", &["imports"], &query, &remote::pack(&self.path)?)?;
        if let Some(rows) = done["rows"].as_array() {
            let cells =
                rows.iter().map(|row| CHANGE_COLUMNS.map(|name| Cell::Text(row[name].as_str().unwrap_or_default())));
            self.output.write_table(&[&self.path], CHANGE_COLUMNS, cells)?;
        }
        remote::say_done(&done);
        Ok(())
    }

    pub fn execute(self) -> Result<()> {
        let read = flags::read_options(&self.given())?;
        ensure!(self.path.exists(), "there is no {}; name a file or a folder", self.path.display());
        ensure!(self.dry_run || self.output.out.is_none(), "--out takes the changes of a --dry-run");
        if let Some(server) = self.server.open(&self.tenant)? {
            return self.send_to(&server);
        }
        let Self { name, from: first_day, status, merge, dry_run, .. } = self;

        // A dry run leaves no new workspace behind.
        let (folder, stand_in) = (self.tenant.workspace.place(), dry_run.then(tempfile::tempdir).transpose()?);
        let is_new = !Workspace::exists(&folder)?;
        let workspace =
            Workspace::open_or_create(stand_in.as_ref().filter(|_| is_new).map_or(&folder, |empty| empty.path()))?;
        if is_new && !dry_run {
            console::say(format_args!("Made the workspace {}", self.tenant.workspace.shown()));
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
            self.output.write_table(&[&self.path, &workspace.database_file()], CHANGE_COLUMNS, rows)?;
        }
        console::notes(imported.notes);
        imported.tables.iter().map(TableChanges::describe).for_each(console::say);
        match imported.version {
            Some(version) => console::say(format_args!("Committed as version {version}")),
            None if dry_run => console::say("This was a dry run; nothing was changed"),
            None => console::say("Nothing was changed"),
        }
        Ok(())
    }
}
