//! The format's version, and the steps that bring an older workspace up to it.

use anyhow::{Context, Result, ensure};

use super::backup;
use super::database::postgres::SCHEMA;
use super::database::{Connection, Database, Dialect, params};

/// Step n makes format n + 1. A released step never changes; `tests/formats` has a workspace of each format.
pub(super) const MIGRATIONS: &[&str] = &[include_str!("format-1.sql")];
/// "PWRT" in the database's header.
const APPLICATION_ID: i64 = 0x5057_5254;

/// Zero for a database that has nothing in it yet.
pub(super) fn version_of(db: &Connection, newest: usize) -> Result<usize> {
    let number = |sql: &str| db.get::<i64>(sql, &[]);
    let [anything, application, format] = match db.dialect() {
        Dialect::Sqlite => {
            ["SELECT count(*) FROM sqlite_schema", "PRAGMA application_id", "PRAGMA user_version"].map(String::from)
        }
        Dialect::Postgres => [
            format!("SELECT count(*) FROM pg_tables WHERE schemaname = '{SCHEMA}'"),
            format!("SELECT count(to_regclass('pricewright_format')) * {APPLICATION_ID}"),
            "SELECT version FROM pricewright_format".to_owned(),
        ],
    };
    if number(&anything)? == 0 {
        return Ok(0);
    }
    ensure!(number(&application)? == APPLICATION_ID, "it is the database of another program");
    let version = usize::try_from(number(&format)?)?;
    ensure!(
        version <= newest,
        "it has format {version}, and this Pricewright reads up to format {newest}; upgrade Pricewright"
    );
    Ok(version)
}

/// Takes all steps or none. In a folder, it first keeps a copy of the old format.
pub(super) fn upgrade(database: &Database, steps: &[&str]) -> Result<()> {
    let found = database.read(|db| version_of(db, steps.len()))?;
    if found == steps.len() {
        return Ok(());
    }
    if let Some(path) = database.path() {
        if found > 0 {
            backup::copy(database, &path.with_file_name(format!("format-{found}.backup")))?;
        }
        use_write_ahead_log(database)?;
    }
    database.write(|db| take_steps(db, steps))
}

pub(super) fn take_steps(db: &Connection, steps: &[&str]) -> Result<()> {
    // Another process may have been first.
    let (found, newest) = (version_of(db, steps.len())?, steps.len());
    if found == 0 && db.dialect() == Dialect::Postgres {
        let encoding: String = db.get("SELECT current_setting('server_encoding')", &[])?;
        ensure!(encoding == "UTF8", "its encoding is {encoding}; create the database with ENCODING 'UTF8'");
        if db.get(&format!("SELECT to_regnamespace('{SCHEMA}') IS NULL"), &[])? {
            db.execute_batch(&format!("CREATE SCHEMA {SCHEMA}"))?;
        }
        db.execute_batch(include_str!("functions.sql")).context("it must be PostgreSQL 14 or later, with ICU")?;
        db.execute_batch("CREATE TABLE pricewright_format AS SELECT 0 AS version")?;
    }
    for (done, step) in steps.iter().enumerate().skip(found) {
        db.execute_batch(&db.dialect().definitions(step))
            .with_context(|| format!("the step to format {} failed, and nothing was changed", done + 1))?;
    }
    if found == 0 {
        renew_identity(db)?;
    }
    db.execute_batch(&db.dialect().pick(
        format!("PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = {newest}"),
        format!("UPDATE pricewright_format SET version = {newest}"),
    ))
}

pub(super) fn renew_identity(db: &Connection) -> Result<()> {
    db.execute("UPDATE identity SET id = ?", params![super::random_id()?]).map(drop)
}

/// So that readers and a writer do not wait for each other. The setting stays in the file.
pub(super) fn use_write_ahead_log(database: &Database) -> Result<()> {
    let switch = || database.with(|db| db.execute_batch("PRAGMA journal_mode = WAL"));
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
        let database = Database::in_file(folder.path().join("workspace.sqlite"));
        let tenant =
            |database: &Database| database.read(|db| db.get::<String>("SELECT name FROM tenants", &[])).unwrap();
        let with = |more: &[&'static str]| [MIGRATIONS, more].concat();
        let (rename, newest) = ("UPDATE tenants SET name = name || '!'", MIGRATIONS.len());
        upgrade(&database, MIGRATIONS).unwrap();

        assert!(upgrade(&database, &with(&[rename, "nonsense"])).is_err());
        assert_eq!((tenant(&database).as_str(), database.read(|db| version_of(db, 99)).unwrap()), ("default", newest));

        (0..2).for_each(|_| upgrade(&database, &with(&[rename])).unwrap());
        assert_eq!(tenant(&database), "default!");
        assert_eq!(tenant(&Database::in_file(folder.path().join(format!("format-{newest}.backup")))), "default");
        assert!(upgrade(&database, MIGRATIONS).unwrap_err().to_string().ends_with("upgrade Pricewright"));
    }
}
