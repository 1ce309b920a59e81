//! Tenants with their tables and logics, in an SQLite database in a folder.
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
mod tenant;
mod terms;
mod timeline;
mod usage;
mod view;

use std::fs;
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result, bail, ensure};
use pricewright_values::{Layout, names, wording};
use rusqlite::OptionalExtension;

pub use self::access::Token;
use self::database::Database;
pub use self::drafts::{Drafts, WriteKind};
pub use self::editions::Edition;
pub use self::edits::RowChange;
pub use self::filling::Filling;
pub use self::import::{Change, ImportOptions, Imported, TableChanges};
pub use self::logics::{Deployment, LogicState};
pub use self::outbox::Letter;
pub use self::queries::{POSITION_COLUMN, Queries, Statement};
pub use self::records::Record;
pub use self::revision::{NewTable, Revision};
pub use self::runs::{RunRecord, RunState};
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
    folder: PathBuf,
    database: Database,
    pins: pins::Pins,
    /// By storage, the version that last changed it, and layout. Each has its size in KiB.
    snapshots: moka::sync::Cache<(i64, i64, Layout), (Arc<Snapshot>, u32)>,
}

impl Workspace {
    pub fn exists(folder: &Path) -> bool {
        folder.join(DATABASE_FILE).is_file()
    }

    pub fn open(folder: &Path) -> Result<Self> {
        ensure!(
            Self::exists(folder),
            "there is no workspace in {}; `pricewright import` or `tenant add` makes one, or name another with --workspace",
            folder.display()
        );
        Self::open_or_create(folder)
    }

    pub fn open_or_create(folder: &Path) -> Result<Self> {
        ensure!(!folder.to_string_lossy().contains("://"), "a workspace is a folder, and {} is none", folder.display());
        let open = || {
            // It holds every tenant's data.
            folder.parent().map_or(Ok(()), fs::create_dir_all)?;
            fs::DirBuilder::new().recursive(true).mode(0o700).create(folder)?;
            let database = Database::new(folder.join(DATABASE_FILE));
            format::upgrade(&database, format::MIGRATIONS)?;
            anyhow::Ok(database)
        };
        let database = open().with_context(|| format!("cannot open the workspace {}", folder.display()))?;
        let snapshots =
            moka::sync::Cache::builder().max_capacity(CACHE_BYTES >> 10).weigher(|_, (_, size)| *size).build();
        Ok(Self(Arc::new(Shared { folder: folder.to_owned(), database, pins: pins::Pins::of(folder), snapshots })))
    }

    pub fn database_file(&self) -> PathBuf {
        self.0.folder.join(DATABASE_FILE)
    }

    /// How many queries for a table's rows were made since it was opened.
    pub fn row_queries(&self) -> u64 {
        self.0.database.row_queries()
    }

    pub fn tenant_names(&self) -> Result<Vec<String>> {
        self.0
            .database
            .read(|db| database::all(db, "SELECT name FROM tenants ORDER BY name", [], |row| Ok(row.get(0)?)))
    }

    /// Every tenant, with its latest version.
    pub fn tenants(&self) -> Result<Vec<(Tenant, i64)>> {
        let sql = "SELECT id, name, (SELECT coalesce(max(version), 0) FROM commits WHERE tenant = id) FROM tenants";
        let read = |row: &rusqlite::Row<'_>| {
            Ok((
                Tenant { workspace: self.clone(), id: row.get(0)?, name: row.get(1)?, terms: Arc::default() },
                row.get(2)?,
            ))
        };
        self.0.database.read(|db| database::all(db, sql, [], read))
    }

    pub fn tenant(&self, name: &str) -> Result<Tenant> {
        let find = |db: &rusqlite::Connection| {
            Ok(db.query_row("SELECT id FROM tenants WHERE name = ?", [name], |row| row.get(0)).optional()?)
        };
        match self.0.database.read(find)? {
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
        let added =
            self.0.database.write(|db| Ok(db.execute("INSERT OR IGNORE INTO tenants (name) VALUES (?)", [name])?))?;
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
