//! What each tenant has used of a server, by the day in UTC.

use anyhow::Result;

use super::database::{Row, params};
use super::{Tenant, Workspace};

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Usage {
    pub requests: i64,
    pub items: i64,
    pub fuel: i64,
}

impl Workspace {
    pub fn add_usage(&self, all: &[(&Tenant, Usage)]) -> Result<()> {
        let today = self.0.database.dialect().pick("date()", "to_char(now() AT TIME ZONE 'UTC', 'YYYY-MM-DD')");
        let sql = format!(
            "INSERT INTO usage VALUES (?, {today}, ?, ?, ?) ON CONFLICT (tenant, day) DO UPDATE SET
             requests = usage.requests + excluded.requests, items = usage.items + excluded.items, fuel = usage.fuel + excluded.fuel"
        );
        self.0.database.write(|db| {
            all.iter().try_for_each(|(tenant, used)| {
                db.execute(&sql, params![tenant.id, used.requests, used.items, used.fuel]).map(drop)
            })
        })
    }
}

impl Tenant {
    /// Its latest days with any, newest first.
    pub fn usage(&self, days: u32) -> Result<Vec<(String, Usage)>> {
        let sql = "SELECT day, requests, items, fuel FROM usage WHERE tenant = ? ORDER BY day DESC LIMIT ?";
        let read = |row: &Row<'_>| {
            let (day, requests, items, fuel) = (row.get(0)?, row.get(1)?, row.get(2)?, row.get(3)?);
            Ok((day, Usage { requests, items, fuel }))
        };
        self.database().read(|db| db.all(sql, params![self.id, days], read))
    }
}
