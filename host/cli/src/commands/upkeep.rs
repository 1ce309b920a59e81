//! Small commands that look after a workspace.

use std::path::PathBuf;

use anyhow::Result;
use pricewright_store::workspace::{Workspace, shown};
use pricewright_values::{Date, Status, wording};

use crate::console;
use crate::flags::{self, TenantFlags, WorkspaceFlag};

#[derive(clap::Args)]
pub struct EditionChoice {
    table: String,
    /// The edition that starts on this day, if the table has several
    #[arg(long, value_name = "DATE", value_parser = flags::date)]
    from: Option<Date>,
    #[command(flatten)]
    tenant: TenantFlags,
}

impl EditionChoice {
    pub fn drop_table(self) -> Result<()> {
        self.tenant.open()?.drop_table(&self.table, self.from).map(say_committed)
    }
}

#[derive(clap::Args)]
pub struct SetStatus {
    #[command(flatten)]
    edition: EditionChoice,
    /// active, inactive or simulation
    #[arg(value_parser = flags::status, help_heading = None)]
    status: Status,
}

impl SetStatus {
    pub fn execute(self) -> Result<()> {
        let EditionChoice { table, from, tenant } = self.edition;
        tenant.open()?.set_status(&table, from, self.status).map(say_committed)
    }
}

pub(super) fn say_committed((version, summary): (i64, String)) {
    console::say(format_args!("Committed as version {version}: {summary}"));
}

#[derive(clap::Args)]
pub struct Backup {
    /// The backup's file
    file: PathBuf,
    #[command(flatten)]
    workspace: WorkspaceFlag,
}

impl Backup {
    pub fn make(self) -> Result<()> {
        self.workspace.open()?.backup(&self.file)?;
        console::say(format_args!("Copied {} to {}", self.workspace.shown(), self.file.display()));
        Ok(())
    }

    pub fn restore(self) -> Result<()> {
        let tenants = Workspace::restore(&self.file, &self.workspace.place())?.tenant_names()?.len();
        console::say(format_args!("Restored {} into {}", wording::count(tenants, "tenant"), self.workspace.shown()));
        Ok(())
    }
}

#[derive(clap::Args)]
pub struct Transfer {
    /// A postgres:// URL or a folder, which has no workspace yet
    target: PathBuf,
    #[command(flatten)]
    workspace: WorkspaceFlag,
}

impl Transfer {
    pub fn execute(self) -> Result<()> {
        let copying = console::working("copying");
        let tenants = wording::count(self.workspace.open()?.transfer(&self.target)?.tenant_names()?.len(), "tenant");
        drop(copying);
        let (old, new) = (self.workspace.shown(), shown(&self.target));
        console::say(format_args!(
            "Copied {tenants} with all versions to {new}; name it with --workspace from now on. {old} is unchanged"
        ));
        Ok(())
    }
}

#[derive(clap::Args)]
pub struct Prune {
    /// The oldest version to keep
    #[arg(long, value_name = "VERSION")]
    keep_from: i64,
    #[command(flatten)]
    tenant: TenantFlags,
}

impl Prune {
    pub fn execute(self) -> Result<()> {
        let oldest = self.tenant.open()?.prune(self.keep_from)?;
        let why = if oldest < self.keep_from { ", which is the latest or is pinned by a run" } else { "" };
        console::say(format_args!("The oldest version is now {oldest}{why}"));
        Ok(())
    }
}
