//! What each tenant has used of a server, by the day in UTC.

use anyhow::Result;
use rusqlite::params;

use super::database::all;
use super::{Tenant, Workspace};

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Usage {
    pub requests: i64,
    pub items: i64,
    pub fuel: i64,
}

impl Workspace {
    pub fn add_usage(&self, all: &[(&Tenant, Usage)]) -> Result<()> {
        let sql = "INSERT INTO usage VALUES (?, date(), ?, ?, ?) ON CONFLICT DO UPDATE
                   SET requests = requests + excluded.requests, items = items + excluded.items, fuel = fuel + excluded.fuel";
        self.0.database.write(|db| {
            all.iter().try_for_each(|(tenant, used)| {
                Ok(db
                    .prepare_cached(sql)?
                    .execute(params![tenant.id, used.requests, used.items, used.fuel])
                    .map(drop)?)
            })
        })
    }
}

impl Tenant {
    /// Its latest days with any, newest first.
    pub fn usage(&self, days: u32) -> Result<Vec<(String, Usage)>> {
        let sql = "SELECT day, requests, items, fuel FROM usage WHERE tenant = ? ORDER BY day DESC LIMIT ?";
        let read = |row: &rusqlite::Row<'_>| {
            let (day, requests, items, fuel) = row.try_into()?;
            Ok((day, Usage { requests, items, fuel }))
        };
        self.database().read(|db| all(db, sql, params![self.id, days], read))
    }
}
