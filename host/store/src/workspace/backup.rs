//! A workspace as one file, and back.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::Path;

use anyhow::{Context, Result, ensure};

use super::database::Database;
use super::{DATABASE_FILE, Workspace, format};

/// One consistent state, also while others write. `target` is replaced only by a complete file.
pub(super) fn copy(database: &Database, target: &Path) -> Result<()> {
    let target = std::path::absolute(target)?;
    let write = || {
        let draft = tempfile::Builder::new().prefix(".backup").tempfile_in(target.parent().unwrap_or(&target))?;
        let name = draft.path().to_str().context("its path is not UTF-8")?;
        database.with(|db| Ok(db.execute("VACUUM INTO ?", [name])?))?;
        draft.as_file().sync_all()?;
        anyhow::Ok(draft.persist(&target)?)
    };
    write().map(drop).with_context(|| format!("cannot write {}", target.display()))
}

impl Workspace {
    pub fn backup(&self, target: &Path) -> Result<()> {
        let folder_of = |path: &Path| std::path::absolute(path).ok()?.parent()?.canonicalize().ok();
        ensure!(
            folder_of(target) != folder_of(&self.database_file()),
            "a backup belongs outside the workspace's folder"
        );
        ensure!(!target.exists() || target.is_file(), "{} is no file; name the backup's file", target.display());
        copy(&self.0.database, target)
    }

    /// Makes a workspace where there is none. It appears only once the backup has proved whole.
    pub fn restore(backup: &Path, folder: &Path) -> Result<Self> {
        ensure!(
            !Self::exists(folder),
            "there is already a workspace in {}; move it away, or name a new folder with --workspace",
            folder.display()
        );
        let restore = || {
            let (mut file, mut start) = (File::open(backup)?, [0; 16]);
            ensure!(
                file.read_exact(&mut start).is_ok() && &start == b"SQLite format 3\0",
                "it is no backup of a workspace"
            );
            fs::create_dir_all(folder)?;
            let mut draft = tempfile::Builder::new().prefix(".restore").tempfile_in(folder)?;
            io::copy(&mut start.chain(file), &mut draft)?;
            check(&Database::new(draft.path().to_owned()))?;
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
    let verdict = database.read(|db| Ok(db.query_row("PRAGMA integrity_check(1)", [], |row| row.get::<_, String>(0))?));
    ensure!(verdict.is_ok_and(|verdict| verdict == "ok"), "it is damaged; use another backup");
    ensure!(database.read(|db| format::version_of(db, format::MIGRATIONS.len()))? > 0, "it is empty");
    format::use_write_ahead_log(database)
}
