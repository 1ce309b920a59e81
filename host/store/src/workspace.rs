//! Tenants with their tables and logics, in an SQLite database in a folder, or in PostgreSQL.
//!
//! Nothing is changed in place. Each commit has a version, and every stored thing says which version added it and
//! which removed it. So a reader that holds a version needs no transaction, and sees the same after a restart.

mod access;
mod backup;
mod database;
mod drafts;
mod editions;
mod edits;
mod fetch;
mod filling;
mod format;
mod import;
mod logics;
mod outbox;
mod pins;
mod queries;
mod records;
mod revision;
mod rows;
mod runs;
mod tasks;
mod tenant;
mod terms;
mod timeline;
mod transfer;
mod usage;
mod view;

use std::fs;
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result, bail, ensure};
use pricewright_values::{Layout, names, wording};

pub use self::access::Token;
use self::database::{Database, Row, params};
pub use self::drafts::{Drafts, WriteKind};
pub use self::editions::Edition;
pub use self::edits::RowChange;
pub use self::filling::Filling;
pub use self::import::{Change, ImportOptions, Imported, TableChanges};
pub use self::logics::{Deployment, LogicState};
pub use self::outbox::Letter;
pub use self::pins::Pin;
pub use self::queries::{POSITION_COLUMN, Queries, Statement};
pub use self::records::Record;
pub use self::revision::{NewTable, Revision};
pub use self::runs::{RunRecord, RunState};
pub use self::tasks::Task;
pub use self::tenant::{Commit, Tenant};
pub use self::terms::{Errand, Receipt, Refusal, Subject, Terms};
pub use self::usage::Usage;
pub use self::view::{StoredTable, View, ViewOptions};
use crate::Snapshot;

pub const DEFAULT_TENANT: &str = "default";
const DATABASE_FILE: &str = "workspace.sqlite";
/// For the snapshots of all tenants together.
const CACHE_BYTES: u64 = 2 << 30;

#[derive(Clone)]
pub struct Workspace(Arc<Shared>);

struct Shared {
    /// Before the database, whose pool its connection is of.
    pins: pins::Pins,
    database: Database,
    identity: i64,
    /// By storage, the version that last changed it, and layout. Each has its size in KiB.
    snapshots: moka::sync::Cache<(i64, i64, Layout), (Arc<Snapshot>, u32)>,
}

/// A workspace's place is a folder, or a URL.
fn url_in(place: &Path) -> Option<&str> {
    place.to_str().filter(|text| text.contains("://"))
}

/// A place as it stands in a message.
pub fn shown(place: &Path) -> String {
    url_in(place).map_or_else(|| place.display().to_string(), crate::network::without_secrets)
}

/// A folder is made if it is lacking.
fn database_at(place: &Path) -> Result<Database> {
    if let Some(url) = url_in(place) {
        let is_postgres = ["postgres://", "postgresql://"].iter().any(|scheme| url.starts_with(scheme));
        ensure!(is_postgres, "a workspace is a folder, or a URL that starts with postgres://");
        return Database::at_url(url);
    }
    // It holds every tenant's data.
    place.parent().map_or(Ok(()), fs::create_dir_all)?;
    fs::DirBuilder::new().recursive(true).mode(0o700).create(place)?;
    Ok(Database::in_file(place.join(DATABASE_FILE)))
}

fn random_id() -> Result<i64> {
    Ok((getrandom::u64().ok().context("the system gives no random numbers")? >> 1) as i64)
}

impl Workspace {
    pub fn exists(place: &Path) -> Result<bool> {
        if url_in(place).is_none() {
            return Ok(place.join(DATABASE_FILE).is_file());
        }
        let format = database_at(place).and_then(|own| own.with(|db| format::version_of(db, usize::MAX)));
        Ok(format.with_context(|| format!("cannot open the workspace {}", shown(place)))? > 0)
    }

    pub fn open(place: &Path) -> Result<Self> {
        ensure!(
            Self::exists(place)?,
            "there is no workspace in {}; `pricewright import` or `tenant add` makes one, or name another with --workspace",
            shown(place)
        );
        Self::open_or_create(place)
    }

    pub fn open_or_create(place: &Path) -> Result<Self> {
        let open = || {
            let database = database_at(place)?;
            format::upgrade(&database, format::MIGRATIONS)?;
            anyhow::Ok((database.with(|db| db.get("SELECT id FROM identity", &[]))?, database))
        };
        let (identity, database) = open().with_context(|| format!("cannot open the workspace {}", shown(place)))?;
        let snapshots =
            moka::sync::Cache::builder().max_capacity(CACHE_BYTES >> 10).weigher(|_, (_, size)| *size).build();
        let pins = pins::Pins::of(database.path().map(|_| place));
        Ok(Self(Arc::new(Shared { database, identity, pins, snapshots })))
    }

    /// What no output may overwrite. It is empty for PostgreSQL.
    pub fn database_file(&self) -> PathBuf {
        self.0.database.path().map(Path::to_owned).unwrap_or_default()
    }

    /// Whether several servers can have it at once.
    pub fn is_shared(&self) -> bool {
        self.0.database.server().is_some()
    }

    /// Keeps other servers out of a folder until it is dropped.
    pub fn lock_for_server(&self) -> Result<Option<fs::File>> {
        let Some(path) = self.0.database.path() else { return Ok(None) };
        let lock =
            fs::File::create(path.with_file_name("server.lock")).context("cannot write to the workspace's folder")?;
        ensure!(lock.try_lock().is_ok(), "another server is using this workspace; stop that one first");
        Ok(Some(lock))
    }

    /// No other workspace has it, not even a restored backup of this one.
    pub fn identity(&self) -> String {
        format!("{:016x}", self.0.identity)
    }

    /// How many queries for a table's rows were made since it was opened.
    pub fn row_queries(&self) -> u64 {
        self.0.database.row_queries()
    }

    pub fn tenant_names(&self) -> Result<Vec<String>> {
        self.0.database.with(|db| db.column("SELECT name FROM tenants ORDER BY name", &[]))
    }

    /// Every tenant, with its latest version, and a number that rises with each sign-in and sign-out.
    pub fn tenants(&self) -> Result<Vec<(Tenant, [i64; 2])>> {
        let sql = "SELECT id, name, (SELECT coalesce(max(version), 0) FROM commits WHERE tenant = id), token_changes FROM tenants";
        let read = |row: &Row<'_>| {
            let tenant = Tenant { workspace: self.clone(), id: row.get(0)?, name: row.get(1)?, terms: Arc::default() };
            Ok((tenant, [row.get(2)?, row.get(3)?]))
        };
        self.0.database.with(|db| db.all(sql, &[], read))
    }

    pub fn tenant(&self, name: &str) -> Result<Tenant> {
        match self.0.database.with(|db| db.find("SELECT id FROM tenants WHERE name = ?", params![name]))? {
            Some(id) => Ok(Tenant { workspace: self.clone(), id, name: name.to_owned(), terms: Arc::default() }),
            None => bail!(
                "there is no tenant {}; `pricewright tenant add` makes one. {}",
                wording::quoted(name),
                names::hint(name, &self.tenant_names()?)
            ),
        }
    }

    pub fn add_tenant(&self, name: &str) -> Result<()> {
        let is_plain = name.bytes().all(|byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'-' | b'_'));
        ensure!(
            is_plain && (1..=63).contains(&name.len()),
            "a tenant's name has 1 to 63 of the signs a-z, 0-9, - and _"
        );
        let added = self
            .0
            .database
            .write(|db| db.execute("INSERT INTO tenants (name) VALUES (?) ON CONFLICT DO NOTHING", params![name]))?;
        ensure!(added == 1, "there is already a tenant {name}");
        Ok(())
    }
}

/// For tables, logics and jobs. A name that starts with @ is the host's own.
pub fn check_name(name: &str) -> Result<()> {
    let is_fine = !names::fold(name).is_empty() && name.len() <= 200 && !name.contains(char::is_control);
    ensure!(
        is_fine && !names::fold(name).starts_with('@'),
        "{} is no name: one has 1 to 200 bytes, no control characters and no @ at its start; give one with --name",
        wording::quoted(name)
    );
    Ok(())
}
