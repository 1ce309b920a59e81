//! The format's version, and the steps that bring an older workspace up to it.

use anyhow::{Context, Result, ensure};
use rusqlite::Connection;

use super::backup;
use super::database::Database;

/// Step n makes format n + 1. A released step never changes; `tests/formats` has a workspace of each format.
pub(super) const MIGRATIONS: &[&str] = &[include_str!("format-1.sql")];
/// "PWRT" in the database's header.
const APPLICATION_ID: i32 = 0x5057_5254;

/// Zero for a database that has nothing in it yet.
pub(super) fn version_of(db: &Connection, newest: usize) -> Result<usize> {
    let number = |sql: &str| db.query_row(sql, [], |row| row.get::<_, i32>(0));
    if number("SELECT count(*) FROM sqlite_schema")? == 0 {
        return Ok(0);
    }
    ensure!(number("PRAGMA application_id")? == APPLICATION_ID, "it is the database of another program");
    let version = usize::try_from(number("PRAGMA user_version")?)?;
    ensure!(
        version <= newest,
        "it has format {version}, and this Pricewright reads up to format {newest}; upgrade Pricewright"
    );
    Ok(version)
}

/// Keeps a copy of the old format, then takes all steps or none.
pub(super) fn upgrade(database: &Database, steps: &[&str]) -> Result<()> {
    let found = database.read(|db| version_of(db, steps.len()))?;
    if found == steps.len() {
        return Ok(());
    }
    if found > 0 {
        backup::copy(database, &database.path().with_file_name(format!("format-{found}.backup")))?;
    }
    use_write_ahead_log(database)?;
    database.write(|db| {
        // Another process may have been first.
        for (done, step) in steps.iter().enumerate().skip(version_of(db, steps.len())?) {
            db.execute_batch(step)
                .with_context(|| format!("the step to format {} failed, and nothing was changed", done + 1))?;
        }
        Ok(db.execute_batch(&format!(
            "PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = {}",
            steps.len()
        ))?)
    })
}

/// So that readers and a writer do not wait for each other. The setting stays in the file.
pub(super) fn use_write_ahead_log(database: &Database) -> Result<()> {
    let switch = || database.with(|db| Ok(db.execute_batch("PRAGMA journal_mode = WAL")?));
    // SQLite does not wait for its lock here, when two processes create a workspace at once.
    for _ in 0..100 {
        if switch().is_ok() {
            return Ok(());
        }
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
    switch()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_upgrade_keeps_a_copy_and_takes_all_steps_or_none() {
        let folder = tempfile::tempdir().unwrap();
        let database = Database::new(folder.path().join("workspace.sqlite"));
        let tenant = |database: &Database| {
            database
                .read(|db| Ok(db.query_row("SELECT name FROM tenants", [], |row| row.get::<_, String>(0))?))
                .unwrap()
        };
        let with = |more: &[&'static str]| [MIGRATIONS, more].concat();
        let (rename, newest) = ("UPDATE tenants SET name = name || '!'", MIGRATIONS.len());
        upgrade(&database, MIGRATIONS).unwrap();

        assert!(upgrade(&database, &with(&[rename, "nonsense"])).is_err());
        assert_eq!((tenant(&database).as_str(), database.read(|db| version_of(db, 99)).unwrap()), ("default", newest));

        (0..2).for_each(|_| upgrade(&database, &with(&[rename])).unwrap());
        assert_eq!(tenant(&database), "default!");
        assert_eq!(tenant(&Database::new(folder.path().join(format!("format-{newest}.backup")))), "default");
        assert!(upgrade(&database, MIGRATIONS).unwrap_err().to_string().ends_with("upgrade Pricewright"));
    }
}
