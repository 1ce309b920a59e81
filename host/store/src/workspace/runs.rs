//! The runs that a server has accepted, and when its schedules last fired. Both outlive a crash.

use anyhow::{Context, Result, ensure};
use pricewright_values::names;

use super::database::{Connection, Row, params};
use super::pins::{self, Pin};
use super::tasks::ABANDONED_SECONDS;
use super::terms::RECEIPT_SECONDS;
use super::{Refusal, Tenant, Workspace};

/// How long a run is listed after its end.
const KEPT_SECONDS: i64 = 30 * 24 * 3600;
const BRIEF_BYTES: usize = 4 << 10;
const COLUMNS: &str =
    "id, \"user\", order_json, state, attempts, created, started, ended, read_version, version, outcome_json";

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum RunState {
    Queued,
    Running,
    Done,
    Failed,
    Cancelled,
}

impl RunState {
    pub const NAMES: [&str; 5] = ["queued", "running", "done", "failed", "cancelled"];

    pub fn name(self) -> &'static str {
        Self::NAMES[self as usize]
    }
}

pub struct RunRecord {
    /// Each tenant counts its own.
    pub id: i64,
    pub user: Option<String>,
    pub order_json: String,
    pub state: RunState,
    pub attempts: i64,
    pub created: i64,
    pub started: Option<i64>,
    pub ended: Option<i64>,
    pub read_version: Option<i64>,
    pub version: Option<i64>,
    pub outcome_json: Option<String>,
}

fn read(row: &Row<'_>) -> Result<RunRecord> {
    use RunState::*;
    let state: String = row.get(3)?;
    let state = [Queued, Running, Done, Failed, Cancelled]
        .into_iter()
        .find(|own| own.name() == state)
        .context("a run has an unknown state")?;
    Ok(RunRecord {
        id: row.get(0)?,
        user: row.get(1)?,
        order_json: row.get(2)?,
        state,
        attempts: row.get(4)?,
        created: row.get(5)?,
        started: row.get(6)?,
        ended: row.get(7)?,
        read_version: row.get(8)?,
        version: row.get(9)?,
        outcome_json: row.get(10)?,
    })
}

fn shorten(json: &mut String, without: &[&str]) -> Result<()> {
    if json.len() > BRIEF_BYTES {
        let mut fields: serde_json::Map<_, _> = serde_json::from_str(json)?;
        fields.retain(|name, _| !without.contains(&name.as_str()));
        *json = serde_json::to_string(&fields)?;
    }
    Ok(())
}

impl Tenant {
    /// The latest before an id, newest first. Long orders and outcomes lack what makes them long.
    pub fn runs(&self, before: i64, most: u32) -> Result<Vec<RunRecord>> {
        let brief = |row: &Row<'_>| {
            let mut run = read(row)?;
            shorten(&mut run.order_json, &["inputs", "where"])?;
            run.outcome_json.iter_mut().try_for_each(|json| shorten(json, &["log", "header", "notes", "formats"]))?;
            Ok(run)
        };
        let sql = format!("SELECT {COLUMNS} FROM runs WHERE tenant = ? AND id < ? ORDER BY id DESC LIMIT ?");
        self.database().read(|db| db.all(&sql, params![self.id, before, most], brief))
    }

    pub fn run(&self, id: i64) -> Result<Option<RunRecord>> {
        let sql = format!("SELECT {COLUMNS} FROM runs WHERE tenant = ? AND id = ?");
        Ok(self.database().read(|db| db.all(&sql, params![self.id, id], read))?.pop())
    }

    /// A run's outcome follows its commit. In between it still counts as running, unless its server has ended.
    pub fn awaiting_outcome(&self, run: RunRecord) -> Result<RunRecord> {
        if run.state != RunState::Done || run.outcome_json.is_some() {
            Ok(run)
        } else if pins::has_run(&self.workspace, self.id, run.id)? {
            Ok(RunRecord { state: RunState::Running, ..run })
        } else {
            // It may have come since the run was read.
            Ok(RunRecord { outcome_json: self.run(run.id)?.and_then(|own| own.outcome_json), ..run })
        }
    }

    fn insert_run(&self, db: &Connection, order_json: &str) -> Result<i64> {
        self.charge(db, order_json.len() as i64)?;
        let sql = "INSERT INTO runs (tenant, id, \"user\", order_json, state, created)
                   SELECT ?1, coalesce(max(id), 0) + 1, ?2, ?3, 'queued', unixepoch() FROM runs WHERE tenant = ?1 RETURNING id";
        db.get(sql, params![self.id, self.terms.user, order_json])
    }

    /// Returns its id.
    pub fn queue_run(&self, order_json: &str, most_open: u64) -> Result<i64> {
        self.write(|db| {
            let sql = "SELECT count(*) FROM runs WHERE tenant = ? AND ended IS NULL";
            let open: i64 = db.get(sql, params![self.id])?;
            let complaint = || {
                format!("the tenant has {open} runs that have not ended, its quota `queued-runs`; wait, or cancel one")
            };
            ensure!(open.unsigned_abs() < most_open, Refusal::Busy(complaint()));
            let id = self.insert_run(db, order_json)?;
            self.finish_errand(db, self.latest_version(db)?, Some(id)).map(|()| id)
        })
    }

    /// None if it is no longer queued, or if the servers together have `most_running` of the tenant's.
    /// Another attempt keeps the first one's version and time. Once the pin is gone, a run that has not ended is queued again.
    pub fn start_run(&self, id: i64, most_running: u32) -> Result<Option<(RunRecord, Pin)>> {
        let sql = format!(
            "UPDATE runs SET state = 'running', attempts = attempts + 1, started = coalesce(started, unixepoch()),
             read_version = coalesce(read_version, ?1) WHERE tenant = ?2 AND id = ?3 AND state = 'queued'
             AND (SELECT count(*) FROM runs WHERE tenant = ?2 AND ended IS NULL AND state = 'running') < ?4 RETURNING {COLUMNS}"
        );
        let pin = Pin::take(&self.workspace, pins::runs_of(self.id), |_| Ok(id))?;
        let start = |db: &Connection| db.all(&sql, params![self.latest_version(db)?, self.id, id, most_running], read);
        Ok(self.write(start)?.pop().map(|run| (run, pin)))
    }

    /// Unless another attempt has taken its place.
    pub fn fail_run(&self, run: &RunRecord, outcome_json: &str) -> Result<()> {
        let sql = "UPDATE runs SET state = 'failed', ended = unixepoch(), outcome_json = ?
                   WHERE tenant = ? AND id = ? AND state = 'running' AND attempts = ?";
        self.write(|db| db.execute(sql, params![outcome_json, self.id, run.id, run.attempts]).map(drop))
    }

    /// A run that has committed stays done, and only gets its outcome. False if it had ended otherwise.
    pub fn end_run(&self, id: i64, state: RunState, outcome_json: Option<&str>) -> Result<bool> {
        let sql = "UPDATE runs SET state = ?1, ended = coalesce(ended, unixepoch()), outcome_json = ?2
                   WHERE tenant = ?3 AND id = ?4 AND (ended IS NULL OR state = 'done' AND ?1 = 'done')";
        self.write(|db| Ok(db.execute(sql, params![state.name(), outcome_json, self.id, id])? == 1))
    }

    /// For one that a shutdown or an outage has stopped, which is not its own fault.
    pub fn put_run_back(&self, run: &RunRecord) -> Result<()> {
        let sql = "UPDATE runs SET state = 'queued', attempts = attempts - 1
                   WHERE tenant = ? AND id = ? AND state = 'running' AND attempts = ?";
        self.write(|db| db.execute(sql, params![self.id, run.id, run.attempts]).map(drop))
    }

    /// Up to when each of these jobs' schedules has fired. One that is new or changed starts now, and all others are forgotten.
    pub fn fired_until(&self, schedules: &[(String, String)]) -> Result<Vec<i64>> {
        let (columns, sql) = ("folded_job, cron, fired_until", "FROM schedules WHERE tenant = ?");
        let read = |row: &Row<'_>| Ok((row.get(0)?, row.get(1)?, row.get(2)?));
        let known: Vec<(String, String, i64)> =
            self.database().read(|db| db.all(&format!("SELECT {columns} {sql}"), params![self.id], read))?;
        let find = |known: &[(String, String, i64)], (job, cron): &(String, String)| {
            known.iter().find(|own| own.0 == names::fold(job) && own.1 == *cron).map(|own| own.2)
        };
        if let Some(times) = schedules
            .iter()
            .map(|own| find(&known, own))
            .collect::<Option<Vec<_>>>()
            .filter(|times| times.len() == known.len())
        {
            return Ok(times);
        }
        self.write(|db| {
            // Another server may have fired one meanwhile.
            let known = db.all(&format!("DELETE {sql} RETURNING {columns}"), params![self.id], read)?;
            let sql = "INSERT INTO schedules VALUES (?, ?, ?, coalesce(?, unixepoch())) RETURNING fired_until";
            let keep =
                |own: &(String, String)| db.get(sql, params![self.id, names::fold(&own.0), own.1, find(&known, own)]);
            schedules.iter().map(keep).collect()
        })
    }

    /// Queues a run and moves the schedule on, both or neither. It queues none if the same one is still waiting.
    pub fn fire(&self, job: &str, [from, until]: [i64; 2], order_json: &str) -> Result<Option<i64>> {
        self.write(|db| {
            let sql =
                "UPDATE schedules SET fired_until = ?1 WHERE tenant = ?2 AND folded_job = ?3 AND fired_until = ?4";
            let is_due = db.execute(sql, params![until, self.id, names::fold(job), from])? == 1;
            let sql = "SELECT id FROM runs WHERE tenant = ? AND ended IS NULL AND state = 'queued' AND order_json = ?";
            let waiting: Option<i64> = db.find(sql, params![self.id, order_json])?;
            (is_due && waiting.is_none()).then(|| self.insert_run(db, order_json)).transpose()
        })
    }
}

impl Workspace {
    /// For the only server there can be, when it starts: frees the letters that the last one had claimed.
    pub fn free_letters(&self) -> Result<()> {
        self.0.database.write(|db| db.execute_batch("UPDATE outbox SET claimed_until = 0"))
    }

    /// The runs that have not ended, oldest first: their tenants' names, their ids, and whether they are queued.
    /// Those whose server is gone are queued again.
    pub fn open_runs(&self) -> Result<Vec<(String, i64, bool)>> {
        let sql =
            "SELECT name, runs.id, state = 'queued', tenant, attempts FROM runs JOIN tenants ON tenants.id = tenant
                   WHERE ended IS NULL ORDER BY runs.id";
        let read = |row: &Row<'_>| Ok((row.get(0)?, row.get(1)?, row.get(2)?, row.get(3)?, row.get(4)?));
        let look = |(name, id, mut is_queued, tenant, attempts): (String, i64, bool, i64, i64)| {
            if !is_queued && !pins::has_run(self, tenant, id)? {
                let sql = "UPDATE runs SET state = 'queued' WHERE tenant = ? AND id = ? AND state = 'running' AND attempts = ?";
                is_queued = self.0.database.write(|db| db.execute(sql, params![tenant, id, attempts]))? == 1;
            }
            Ok((name, id, is_queued))
        };
        self.0.database.read(|db| db.all(sql, &[], read))?.into_iter().map(look).collect()
    }

    /// The tenants that have letters in their outbox, and those that have or had a schedule.
    pub fn tenants_with_duties(&self) -> Result<[Vec<String>; 2]> {
        let names = |ids: &str| {
            let sql = format!("SELECT name FROM tenants WHERE id IN ({ids})");
            self.0.database.read(|db| db.column(&sql, &[]))
        };
        let scheduled = "SELECT tenant FROM schedules UNION SELECT tenant FROM records
                         WHERE kind = 'job' AND removed IS NULL AND json LIKE '%\"schedule\":\"%'";
        Ok([names("SELECT tenant FROM outbox")?, names(scheduled)?])
    }

    /// Forgets old runs and receipts, expired tokens and abandoned tasks. A tenant's last run stays, so that no id is used twice.
    pub fn forget_expired(&self) -> Result<()> {
        let old_runs = format!(
            "runs WHERE ended < unixepoch() - {KEPT_SECONDS} AND id < (SELECT max(id) FROM runs AS own WHERE own.tenant = runs.tenant)"
        );
        let sql = format!(
            "DELETE FROM receipts WHERE created < unixepoch() - {RECEIPT_SECONDS}; DELETE FROM tokens WHERE expires < unixepoch();
             UPDATE tenants SET stored_bytes = CASE WHEN stored_bytes > freed THEN stored_bytes - freed ELSE 0 END
             FROM (SELECT tenant, sum(octet_length(order_json)) AS freed FROM {old_runs} GROUP BY tenant) AS old WHERE id = tenant;
             DELETE FROM {old_runs}; DELETE FROM tasks WHERE touched < unixepoch() - {ABANDONED_SECONDS}"
        );
        self.0.database.write(|db| db.execute_batch(&sql))
    }
}
