//! Marks that last as long as their process: on a version that someone reads, and on a run that a server carries out.
//! They take no part in the workspace's writes, so that a run can start during an import.

mod in_folder;
mod in_session;

use std::path::Path;

use anyhow::Result;

use self::in_folder::InFolder;
use self::in_session::InSession;
use super::database::Connection;
use super::{Tenant, Workspace};

pub(super) enum Pins {
    Folder(Box<InFolder>),
    Session(Box<InSession>),
}

/// A group is a tenant's id for its versions, or what [`runs_of`] gives.
pub struct Pin {
    workspace: Workspace,
    group: i64,
    pub(super) number: i64,
}

pub(super) fn runs_of(tenant: i64) -> i64 {
    -tenant
}

impl Pins {
    pub fn of(folder: Option<&Path>) -> Self {
        folder.map_or_else(|| Self::Session(Box::default()), |folder| Self::Folder(InFolder::of(folder).into()))
    }
}

impl Pin {
    /// `choose` gives the number. No pruning is decided between that and the pin.
    pub(super) fn take(
        workspace: &Workspace,
        group: i64,
        choose: impl FnOnce(&Connection) -> Result<i64>,
    ) -> Result<Self> {
        let number = match &workspace.0.pins {
            Pins::Folder(pins) => pins.take(group, || workspace.0.database.read(choose)),
            Pins::Session(pins) => pins.take(&workspace.0.database, group, choose),
        }?;
        Ok(Self { workspace: workspace.clone(), group, number })
    }
}

impl Drop for Pin {
    fn drop(&mut self) {
        // If this fails, the pin ends with the process or its connection.
        let _ = match &self.workspace.0.pins {
            Pins::Folder(pins) => pins.release(self.group, self.number),
            Pins::Session(pins) => pins.release(self.group, self.number),
        };
    }
}

impl Workspace {
    /// Takes this process's pins again, if a restart of the database has ended them.
    pub fn renew_pins(&self) -> Result<()> {
        if let Pins::Session(pins) = &self.0.pins { pins.renew(&self.0.database) } else { Ok(()) }
    }
}

/// Whether some server is carrying it out.
pub(super) fn has_run(workspace: &Workspace, tenant: i64, run: i64) -> Result<bool> {
    let held = match &workspace.0.pins {
        Pins::Folder(pins) => pins.with_all(runs_of(tenant), Ok),
        Pins::Session(_) => workspace.0.database.with(|db| in_session::all(db, runs_of(tenant))),
    };
    Ok(held?.contains(&run))
}

/// A write that is given the tenant's pinned versions. None is pinned until it has ended.
pub(super) fn write_with_all<T>(tenant: &Tenant, work: impl FnOnce(&Connection, Vec<i64>) -> Result<T>) -> Result<T> {
    match &tenant.workspace.0.pins {
        Pins::Folder(pins) => {
            // No reader can start meanwhile, so an import is waited for before that.
            tenant.write(|_| Ok(()))?;
            pins.with_all(tenant.id, |pinned| tenant.write(|db| work(db, pinned)))
        }
        // In one transaction, so that a process which loses the gate also loses its write.
        Pins::Session(_) => tenant.write(|db| {
            in_session::close_gate(db, tenant.id)?;
            work(db, in_session::all(db, tenant.id)?)
        }),
    }
}
