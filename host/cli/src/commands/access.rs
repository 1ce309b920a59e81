//! `pricewright tenant` and `pricewright user`.

use anyhow::{Result, ensure};
use pricewright_engine::User;
use pricewright_jobs::{Account, ROLES, Settings};
use pricewright_store::workspace::{Revision, View, Workspace, check_name};
use pricewright_values::Cell;

use super::listings::{Listing, text};
use crate::console;
use crate::destination::OutputOptions;
use crate::flags::{self, TenantFlags, WorkspaceFlag};

#[derive(clap::Subcommand)]
pub enum TenantCommand {
    /// Add a tenant, with tables and logics of its own
    Add {
        name: String,
        #[command(flatten)]
        workspace: WorkspaceFlag,
    },
    /// List the tenants
    List {
        #[command(flatten)]
        output: OutputOptions,
        #[command(flatten)]
        workspace: WorkspaceFlag,
    },
    /// Change a tenant's settings
    Set {
        /// Nothing after = brings back the default
        #[arg(value_name = "NAME=VALUE", required = true, value_parser = flags::assignment)]
        settings: Vec<(String, String)>,
        #[command(flatten)]
        tenant: TenantFlags,
    },
    /// List a tenant's settings
    Show(Listing),
}

fn commit(view: &View, summary: String, change: impl FnOnce(&mut Revision) -> Result<()>) -> Result<()> {
    let mut revision = Revision::default();
    change(&mut revision)?;
    console::say(format_args!("Committed as version {}: {summary}", view.commit(summary.clone(), &revision)?));
    Ok(())
}

impl TenantCommand {
    pub fn execute(self) -> Result<()> {
        match self {
            Self::Add { name, workspace } => {
                Workspace::open_or_create(&workspace.folder())?.add_tenant(&name)?;
                console::say(format_args!("Added the tenant {name} to {}", workspace.folder().display()));
                Ok(())
            }
            Self::List { output, workspace } => {
                let workspace = workspace.open()?;
                output.write_table(
                    &[&workspace.database_file()],
                    ["tenant"],
                    workspace.tenant_names()?.iter().map(|name| [Cell::Text(name)]),
                )
            }
            Self::Set { settings: changes, tenant } => {
                let view = tenant.today(None)?;
                let mut settings = Settings::of(&view)?;
                changes.iter().try_for_each(|(name, value)| settings.set(name, value))?;
                let names: Vec<&str> = changes.iter().map(|(name, _)| name.as_str()).collect();
                commit(&view, format!("set {}", names.join(", ")), |revision| revision.put(&settings))
            }
            Self::Show(listing) => listing.write(["setting", "value", "meaning"], |view| {
                Ok(Settings::of(view)?.listed().into_iter().map(|row| row.map(|cell| text(&cell))).collect())
            }),
        }
    }
}

#[derive(clap::Subcommand)]
pub enum UserCommand {
    /// Add a user, whom logics can ask about
    Add {
        name: String,
        #[arg(long, default_value = "viewer", value_parser = ROLES)]
        role: String,
        #[arg(long, value_name = "ADDRESS")]
        email: Option<String>,
        /// Once for each group
        #[arg(long = "group", value_name = "NAME")]
        groups: Vec<String>,
        #[command(flatten)]
        tenant: TenantFlags,
    },
    /// List the users
    List(Listing),
    /// Remove a user
    Remove {
        name: String,
        #[command(flatten)]
        tenant: TenantFlags,
    },
}

impl UserCommand {
    pub fn execute(self) -> Result<()> {
        match self {
            Self::Add { name, role, email, mut groups, tenant } => {
                let view = tenant.today(None)?;
                check_name(&name)?;
                ensure!(
                    view.record::<Account>(&name)?.is_none(),
                    "there is already a user {name}; remove that one first"
                );
                groups.sort();
                groups.dedup();
                commit(&view, format!("added the user {name}"), |revision| {
                    revision.put(&Account(User { name, email, role, groups }))
                })
            }
            Self::Remove { name, tenant } => {
                let view = tenant.today(None)?;
                commit(&view, format!("removed the user {name}"), |revision| {
                    Account::named(&view, &name).map(|account| revision.remove(&account))
                })
            }
            Self::List(listing) => listing.write(["user", "role", "email", "groups"], |view| {
                let describe = |Account(user)| {
                    [user.name, user.role, user.email.unwrap_or_default(), user.groups.join(", ")]
                        .map(|cell| text(&cell))
                };
                Ok(view.records()?.into_iter().map(describe).collect())
            }),
        }
    }
}
