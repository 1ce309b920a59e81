//! `pricewright tenant`, `user`, `token` and `sign-in`.

use std::io::IsTerminal;

use anyhow::{Context, Result, ensure};
use pricewright_engine::User;
use pricewright_jobs::{Account, ROLES, Settings, new_token};
use pricewright_store::workspace::{Revision, Token, Workspace};
use pricewright_values::Cell;

use super::listings::{Listing, text};
use super::upkeep::say_committed;
use crate::console;
use crate::destination::OutputOptions;
use crate::flags::{self, TenantFlags, WorkspaceFlag};
use crate::remote::Remote;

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

/// One line. On a terminal it would be seen.
fn read_password() -> Result<String> {
    ensure!(
        !std::io::stdin().is_terminal(),
        "pipe the password in, as in: read -s PASSWORD; echo \"$PASSWORD\" | pricewright ..."
    );
    std::io::stdin().lines().next().transpose()?.context("standard input has no password")
}

impl TenantCommand {
    pub fn execute(self) -> Result<()> {
        match self {
            Self::Add { name, workspace } => {
                Workspace::open_or_create(&workspace.place())?.add_tenant(&name)?;
                console::say(format_args!("Added the tenant {name} to {}", workspace.shown()));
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
                let (mut revision, summary) = (Revision::default(), format!("set {}", names.join(", ")));
                revision.put(&settings)?;
                view.commit(summary.clone(), &revision).map(|version| say_committed((version, summary)))
            }
            Self::Show(listing) => listing.write(["setting", "value", "meaning"], |view| {
                Ok(Settings::of(view)?.listed().into_iter().map(|row| row.map(|cell| text(&cell))).collect())
            }),
        }
    }
}

#[derive(clap::Subcommand)]
pub enum UserCommand {
    /// Add a user, who can sign in to a server and whom logics can ask about
    Add {
        name: String,
        #[arg(long, default_value = "viewer", value_parser = ROLES)]
        role: String,
        #[arg(long, value_name = "ADDRESS")]
        email: Option<String>,
        /// Once for each group
        #[arg(long = "group", value_name = "NAME")]
        groups: Vec<String>,
        /// Read a password of at least 12 signs from standard input. Without one, the user can only have tokens
        #[arg(long)]
        password_stdin: bool,
        /// Change the user of that name, who keeps the password unless one is given
        #[arg(long)]
        replace: bool,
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
            Self::Add { name, role, email, groups, password_stdin, replace, tenant } => {
                let view = tenant.today(None)?;
                ensure!(
                    replace || view.record::<Account>(&name)?.is_none(),
                    "there is already a user {name}; change that one with --replace"
                );
                let password = password_stdin.then(read_password).transpose()?;
                Account::put(&view, User { name, email, role, groups }, password.as_deref()).map(say_committed)
            }
            Self::Remove { name, tenant } => {
                let view = tenant.today(None)?;
                Account::named(&view, &name)?.remove(&view).map(say_committed)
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

#[derive(clap::Subcommand)]
pub enum TokenCommand {
    /// Make a token for a user, and print its secret, once
    Add {
        user: String,
        /// What it is for
        #[arg(long, default_value = "from the command line")]
        label: String,
        /// It may do no more than this role [default: the user's]
        #[arg(long, value_parser = ROLES)]
        role: Option<String>,
        /// How long it lasts [default: until it is revoked]
        #[arg(long, value_parser = clap::value_parser!(u16).range(1..))]
        days: Option<u16>,
        #[command(flatten)]
        tenant: TenantFlags,
    },
    /// List the tokens and sign-ins
    List(Listing),
    /// Revoke one; a running server refuses it within a second
    Revoke {
        id: String,
        #[command(flatten)]
        tenant: TenantFlags,
    },
}

impl TokenCommand {
    pub fn execute(self) -> Result<()> {
        match self {
            Self::Add { user, label, role, days, tenant } => {
                let view = tenant.today(None)?;
                let (token, secret) = new_token(&Account::named(&view, &user)?.0.name, Some(label), role, days)?;
                say_committed((view.tenant().add_token(&token)?, format!("made the token {}", token.id)));
                console::print([secret])
            }
            Self::Revoke { id, tenant } => tenant
                .open()?
                .revoke_token(&id)
                .map(|version| say_committed((version, format!("revoked the token {id}")))),
            Self::List(listing) => listing.write(["token", "user", "label", "role", "expires"], |view| {
                let describe = |Token { id, user, label, role, expires, .. }| {
                    let expires =
                        expires.and_then(|end| jiff::Timestamp::from_second(end).ok()).map(|end| end.to_string());
                    [Some(id), Some(user), label.or(Some("(a sign-in)".to_owned())), role, expires]
                        .map(|cell| text(&cell.unwrap_or_default()))
                };
                Ok(view.tenant().tokens()?.into_iter().map(describe).collect())
            }),
        }
    }
}

#[derive(clap::Args)]
#[command(after_help = "It reads the password from standard input.")]
pub struct SignIn {
    user: String,
    #[arg(long, value_name = "URL")]
    server: url::Url,
    #[arg(long, value_name = "NAME", env = "PRICEWRIGHT_TENANT", default_value = "default")]
    tenant: String,
}

impl SignIn {
    pub fn execute(self) -> Result<()> {
        let body = serde_json::json!({ "user": self.user, "password": read_password()? }).to_string();
        let answer = Remote::new(&self.server, &self.tenant, None)?.json("POST", &["sign-in"], &[], body.as_bytes())?;
        console::print(answer["secret"].as_str().map(String::from))
    }
}
