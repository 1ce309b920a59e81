//! Messages that were committed with a run's results, and wait to leave.

use anyhow::Result;

use super::Tenant;
use super::database::params;

/// After this, the process that claimed a message counts as killed.
const CLAIM_SECONDS: i64 = 3600;

pub struct Letter {
    pub id: i64,
    /// The commit that it came with.
    pub version: i64,
    pub json: String,
    /// Why the last attempt failed.
    pub problem: Option<String>,
}

impl Tenant {
    /// In the order in which they were written.
    pub fn outbox(&self) -> Result<Vec<Letter>> {
        let sql = "SELECT id, version, json, problem FROM outbox WHERE tenant = ? ORDER BY id";
        self.database().read(|db| {
            db.all(sql, params![self.id], |row| {
                Ok(Letter { id: row.get(0)?, version: row.get(1)?, json: row.get(2)?, problem: row.get(3)? })
            })
        })
    }

    /// False if another process is sending it, or has.
    pub fn claim_letter(&self, id: i64) -> Result<bool> {
        let sql = "UPDATE outbox SET claimed_until = unixepoch() + ? WHERE tenant = ? AND id = ? AND claimed_until <= unixepoch()";
        self.write(|db| Ok(db.execute(sql, params![CLAIM_SECONDS, self.id, id])? == 1))
    }

    /// Removes it or, given a problem, keeps it for another attempt. False if there is no such letter.
    pub fn settle_letter(&self, id: i64, problem: Option<&str>) -> Result<bool> {
        self.write(|db| {
            Ok(1 == match problem {
                None => db.execute("DELETE FROM outbox WHERE tenant = ? AND id = ?", params![self.id, id])?,
                Some(problem) => db.execute(
                    "UPDATE outbox SET problem = ?, claimed_until = 0 WHERE tenant = ? AND id = ?",
                    params![problem, self.id, id],
                )?,
            })
        })
    }
}
