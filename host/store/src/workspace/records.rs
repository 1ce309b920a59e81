//! JSON that is versioned like tables: settings, users, jobs and documents.

use anyhow::{Context, Result};
use pricewright_values::names;
use serde::de::DeserializeOwned;

use super::View;
use super::database::{AT_VERSION, Connection, FromField, params};

/// A kind of record.
pub trait Record: serde::Serialize + DeserializeOwned {
    const KIND: &'static str;
    fn name(&self) -> &str;
}

fn find<T: FromField>(
    db: &Connection,
    column: &str,
    [version, tenant]: [i64; 2],
    kind: &str,
    name: &str,
) -> Result<Option<T>> {
    let sql =
        format!("SELECT {column} FROM records WHERE {AT_VERSION} AND tenant = ?2 AND kind = ?3 AND folded_name = ?4");
    db.find(&sql, params![version, tenant, kind, names::fold(name)])
}

/// The version that added it.
pub(super) fn added(db: &Connection, tenant: i64, version: i64, kind: &str, name: &str) -> Result<Option<i64>> {
    find(db, "added", [version, tenant], kind, name)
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
        db.note_growth(json.len() as i64);
        db.execute("INSERT INTO records VALUES (?, ?, ?, ?, NULL, ?)", params![tenant, kind, name, version, json])?;
    }
    Ok(())
}

fn parse<R: Record>(json: &str) -> Result<R> {
    serde_json::from_str(json).with_context(|| format!("the workspace holds a damaged {}; restore a backup", R::KIND))
}

impl View {
    pub fn record<R: Record>(&self, name: &str) -> Result<Option<R>> {
        let found = self.read_records(|db| find(db, "json", [self.version(), self.tenant().id], R::KIND, name))?;
        found.map(|json: String| parse(&json)).transpose()
    }

    /// By name.
    pub fn records<R: Record>(&self) -> Result<Vec<R>> {
        let sql =
            format!("SELECT json FROM records WHERE {AT_VERSION} AND tenant = ?2 AND kind = ?3 ORDER BY folded_name");
        let read = |db: &Connection| {
            db.all(&sql, params![self.version(), self.tenant().id, R::KIND], |row| parse(&row.get::<String>(0)?))
        };
        self.read_records(read)
    }
}
