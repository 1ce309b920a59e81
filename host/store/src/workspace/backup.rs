//! A workspace as one file, and back.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::Path;

use anyhow::{Context, Result, ensure};

use super::database::{Database, params};
use super::{DATABASE_FILE, Workspace, format, shown, transfer, url_in};

/// One consistent state, also while others write. `target` is replaced only by a complete file.
pub(super) fn copy(database: &Database, target: &Path) -> Result<()> {
    let target = std::path::absolute(target)?;
    let write = || {
        let draft = tempfile::Builder::new().prefix(".backup").tempfile_in(target.parent().unwrap_or(&target))?;
        let name = draft.path().to_str().context("its path is not UTF-8")?;
        match database.path() {
            Some(_) => database.with(|db| db.execute("VACUUM INTO ?", params![name]).map(drop))?,
            None => transfer::copy(database, &Database::in_file(draft.path().to_owned()))?,
        }
        draft.as_file().sync_all()?;
        anyhow::Ok(draft.persist(&target)?)
    };
    write().map(drop).with_context(|| format!("cannot write {}", target.display()))
}

impl Workspace {
    pub fn backup(&self, target: &Path) -> Result<()> {
        let folder_of = |path: &Path| std::path::absolute(path).ok()?.parent()?.canonicalize().ok();
        ensure!(
            self.0.database.path().is_none_or(|own| folder_of(own) != folder_of(target)),
            "a backup belongs outside the workspace's folder"
        );
        ensure!(!target.exists() || target.is_file(), "{} is no file; name the backup's file", target.display());
        copy(&self.0.database, target)
    }

    /// Makes a workspace where there is none. It appears only once the backup has proved whole.
    pub fn restore(backup: &Path, folder: &Path) -> Result<Self> {
        ensure!(
            !Self::exists(folder)?,
            "there is already a workspace in {}; move it away, or name a new place with --workspace",
            shown(folder)
        );
        let restore = || {
            let (mut file, mut start) = (File::open(backup)?, [0; 16]);
            ensure!(
                file.read_exact(&mut start).is_ok() && &start == b"SQLite format 3\0",
                "it is no backup of a workspace"
            );
            let scratch = url_in(folder).map(|_| tempfile::tempdir()).transpose()?;
            let near = scratch.as_ref().map_or(folder, |own| own.path());
            fs::create_dir_all(near)?;
            let mut draft = tempfile::Builder::new().prefix(".restore").tempfile_in(near)?;
            io::copy(&mut start.chain(file), &mut draft)?;
            let database = Database::in_file(draft.path().to_owned());
            check(&database)?;
            format::upgrade(&database, format::MIGRATIONS)?;
            if let Some(url) = url_in(folder) {
                return transfer::copy(&database, &Database::at_url(url)?);
            }
            database.write(format::renew_identity)?;
            drop(database);
            draft.as_file().sync_all()?;
            // A log that an earlier database left here would be applied to this one.
            for leftover in ["-wal", "-shm"] {
                let _ = fs::remove_file(folder.join(format!("{DATABASE_FILE}{leftover}")));
            }
            draft.persist_noclobber(folder.join(DATABASE_FILE))?;
            Ok(())
        };
        restore().with_context(|| format!("cannot restore {}", backup.display()))?;
        Self::open(folder)
    }
}

fn check(database: &Database) -> Result<()> {
    let verdict = database.read(|db| db.get::<String>("PRAGMA integrity_check(1)", &[]));
    ensure!(verdict.is_ok_and(|verdict| verdict == "ok"), "it is damaged; use another backup");
    ensure!(database.read(|db| format::version_of(db, format::MIGRATIONS.len()))? > 0, "it is empty");
    format::use_write_ahead_log(database)
}
