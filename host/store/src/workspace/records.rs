//! Small documents that are versioned like tables: settings, users and jobs.

use anyhow::{Context, Result};
use pricewright_values::names;
use rusqlite::{Connection, OptionalExtension, params};
use serde::de::DeserializeOwned;

use super::View;
use super::database::{AT_VERSION, all};

/// A kind of document.
pub trait Record: serde::Serialize + DeserializeOwned {
    const KIND: &'static str;
    fn name(&self) -> &str;
}

/// The version that added it, and its JSON.
pub(super) fn find(
    db: &Connection,
    tenant: i64,
    version: i64,
    kind: &str,
    name: &str,
) -> Result<Option<(i64, String)>> {
    let sql = format!(
        "SELECT added, json FROM records WHERE {AT_VERSION} AND tenant = ?2 AND kind = ?3 AND folded_name = ?4"
    );
    Ok(db
        .query_row(&sql, params![version, tenant, kind, names::fold(name)], |row| Ok((row.get(0)?, row.get(1)?)))
        .optional()?)
}

/// Without JSON it is removed.
pub(super) fn put(
    db: &Connection,
    tenant: i64,
    version: i64,
    kind: &str,
    name: &str,
    json: Option<&str>,
) -> Result<()> {
    let name = names::fold(name);
    let sql = "UPDATE records SET removed = ? WHERE tenant = ? AND kind = ? AND folded_name = ? AND removed IS NULL";
    db.execute(sql, params![version, tenant, kind, name])?;
    if let Some(json) = json {
        db.execute("INSERT INTO records VALUES (?, ?, ?, ?, NULL, ?)", params![tenant, kind, name, version, json])?;
    }
    Ok(())
}

fn parse<R: Record>(json: &str) -> Result<R> {
    serde_json::from_str(json).with_context(|| format!("the workspace holds a damaged {}; restore a backup", R::KIND))
}

impl View {
    pub fn record<R: Record>(&self, name: &str) -> Result<Option<R>> {
        let found = self.tenant().database().read(|db| find(db, self.tenant().id, self.version(), R::KIND, name))?;
        found.map(|(_, json)| parse(&json)).transpose()
    }

    /// By name.
    pub fn records<R: Record>(&self) -> Result<Vec<R>> {
        let sql =
            format!("SELECT json FROM records WHERE {AT_VERSION} AND tenant = ?2 AND kind = ?3 ORDER BY folded_name");
        let read = |db: &_| {
            all(db, &sql, params![self.version(), self.tenant().id, R::KIND], |row| parse(&row.get::<_, String>(0)?))
        };
        self.tenant().database().read(read)
    }
}
