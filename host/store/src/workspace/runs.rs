//! The runs that a server has accepted, and when its schedules last fired. Both outlive a crash.

use anyhow::{Context, Result, ensure};
use pricewright_values::names;
use rusqlite::{Connection, OptionalExtension, params};

use super::database::all;
use super::terms::RECEIPT_SECONDS;
use super::{Refusal, Tenant, Workspace};

/// How long a run is listed after its end.
const KEPT_SECONDS: i64 = 30 * 24 * 3600;
const BRIEF_BYTES: usize = 4 << 10;
const COLUMNS: &str =
    "id, user, order_json, state, attempts, created, started, ended, read_version, version, outcome_json";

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

fn read(row: &rusqlite::Row<'_>) -> Result<RunRecord> {
    use RunState::*;
    let (id, user, order_json, state, attempts, created, started, ended, read_version, version, outcome_json): (
        _,
        _,
        _,
        String,
        _,
        _,
        _,
        _,
        _,
        _,
        _,
    ) = row.try_into()?;
    let state = [Queued, Running, Done, Failed, Cancelled]
        .into_iter()
        .find(|own| own.name() == state)
        .context("a run has an unknown state")?;
    Ok(RunRecord {
        id,
        user,
        order_json,
        state,
        attempts,
        created,
        started,
        ended,
        read_version,
        version,
        outcome_json,
    })
}

impl Tenant {
    /// The latest before an id, newest first. Long orders and outcomes lack what makes them long.
    pub fn runs(&self, before: i64, most: u32) -> Result<Vec<RunRecord>> {
        let brief = |column: &str, paths: &str| {
            format!("iif(octet_length({column}) > {BRIEF_BYTES}, json_remove({column}, {paths}), {column})")
        };
        let columns = COLUMNS
            .replace("order_json", &brief("order_json", "'$.inputs', '$.where'"))
            .replace("outcome_json", &brief("outcome_json", "'$.log', '$.header', '$.notes', '$.formats'"));
        let sql = format!("SELECT {columns} FROM runs WHERE tenant = ? AND id < ? ORDER BY id DESC LIMIT ?");
        self.database().read(|db| all(db, &sql, [self.id, before, most.into()], read))
    }

    pub fn run(&self, id: i64) -> Result<Option<RunRecord>> {
        let sql = format!("SELECT {COLUMNS} FROM runs WHERE tenant = ? AND id = ?");
        Ok(self.database().read(|db| all(db, &sql, [self.id, id], read))?.pop())
    }

    fn insert_run(&self, db: &Connection, order_json: &str) -> Result<i64> {
        self.charge(db, order_json.len() as i64)?;
        let sql = "INSERT INTO runs (tenant, id, user, order_json, state, created)
                   SELECT ?1, coalesce(max(id), 0) + 1, ?2, ?3, 'queued', unixepoch() FROM runs WHERE tenant = ?1 RETURNING id";
        Ok(db.query_row(sql, params![self.id, self.terms.user, order_json], |row| row.get(0))?)
    }

    /// Returns its id.
    pub fn queue_run(&self, order_json: &str, most_open: u64) -> Result<i64> {
        self.database().write(|db| {
            let sql = "SELECT count(*) FROM runs WHERE tenant = ? AND ended IS NULL";
            let open: i64 = db.query_row(sql, [self.id], |row| row.get(0))?;
            let complaint = || {
                format!("the tenant has {open} runs that have not ended, its quota `queued-runs`; wait, or cancel one")
            };
            ensure!(open.unsigned_abs() < most_open, Refusal::Busy(complaint()));
            let id = self.insert_run(db, order_json)?;
            self.finish_errand(db, self.latest_version(db)?, Some(id)).map(|()| id)
        })
    }

    /// None if it is no longer queued. Another attempt keeps the first one's version and time.
    pub fn start_run(&self, id: i64) -> Result<Option<RunRecord>> {
        let sql = format!(
            "UPDATE runs SET state = 'running', attempts = attempts + 1, started = coalesce(started, unixepoch()),
             read_version = coalesce(read_version, ?) WHERE tenant = ? AND id = ? AND state = 'queued' RETURNING {COLUMNS}"
        );
        self.database().write(|db| Ok(all(db, &sql, [self.latest_version(db)?, self.id, id], read)?.pop()))
    }

    /// A run that has committed stays done, and only gets its outcome. False if it had ended otherwise.
    pub fn end_run(&self, id: i64, state: RunState, outcome_json: Option<&str>) -> Result<bool> {
        let sql = "UPDATE runs SET state = ?1, ended = coalesce(ended, unixepoch()), outcome_json = ?2
                   WHERE tenant = ?3 AND id = ?4 AND (ended IS NULL OR state = 'done' AND ?1 = 'done')";
        self.database().write(|db| Ok(db.execute(sql, params![state.name(), outcome_json, self.id, id])? == 1))
    }

    /// For one that a shutdown has stopped, which is not its own fault.
    pub fn put_run_back(&self, id: i64) -> Result<()> {
        let sql = "UPDATE runs SET state = 'queued', attempts = attempts - 1 WHERE tenant = ? AND id = ? AND state = 'running'";
        self.database().write(|db| Ok(db.execute(sql, [self.id, id]).map(drop)?))
    }

    /// Up to when each of these jobs' schedules has fired. One that is new or changed starts now, and all others are forgotten.
    pub fn fired_until(&self, schedules: &[(String, String)]) -> Result<Vec<i64>> {
        let sql = "SELECT folded_job, cron, fired_until FROM schedules WHERE tenant = ?";
        let known: Vec<(String, String, i64)> =
            self.database().read(|db| all(db, sql, [self.id], |row| Ok(row.try_into()?)))?;
        let find = |(job, cron): &(String, String)| {
            known.iter().find(|own| own.0 == names::fold(job) && own.1 == *cron).map(|own| own.2)
        };
        if let Some(times) =
            schedules.iter().map(find).collect::<Option<Vec<_>>>().filter(|times| times.len() == known.len())
        {
            return Ok(times);
        }
        self.database().write(|db| {
            db.execute("DELETE FROM schedules WHERE tenant = ?", [self.id])?;
            let sql = "INSERT INTO schedules VALUES (?, ?, ?, coalesce(?, unixepoch())) RETURNING fired_until";
            let keep = |own: &(String, String)| {
                Ok(db.query_row(sql, params![self.id, names::fold(&own.0), own.1, find(own)], |row| row.get(0))?)
            };
            schedules.iter().map(keep).collect()
        })
    }

    /// Queues a run and moves the schedule on, both or neither. It queues none if the same one is still waiting.
    pub fn fire(&self, job: &str, until: i64, order_json: &str) -> Result<Option<i64>> {
        self.database().write(|db| {
            let sql =
                "UPDATE schedules SET fired_until = ?1 WHERE tenant = ?2 AND folded_job = ?3 AND fired_until < ?1";
            let is_due = db.execute(sql, params![until, self.id, names::fold(job)])? == 1;
            let sql = "SELECT id FROM runs WHERE tenant = ? AND ended IS NULL AND state = 'queued' AND order_json = ?";
            let waiting: Option<i64> = db.query_row(sql, params![self.id, order_json], |row| row.get(0)).optional()?;
            (is_due && waiting.is_none()).then(|| self.insert_run(db, order_json)).transpose()
        })
    }
}

impl Workspace {
    /// For a server that starts: queues what the last one left running, and frees the letters that it had claimed.
    /// Returns the queued runs by their tenants' names, oldest first.
    pub fn take_over(&self) -> Result<Vec<(String, i64)>> {
        self.0.database.write(|db| {
            db.execute_batch("UPDATE runs SET state = 'queued' WHERE ended IS NULL; UPDATE outbox SET claimed_until = 0")?;
            let sql = "SELECT name, runs.id FROM runs JOIN tenants ON tenants.id = tenant WHERE ended IS NULL ORDER BY runs.id";
            all(db, sql, [], |row| Ok(row.try_into()?))
        })
    }

    /// The tenants that have letters in their outbox, and those that have or had a schedule.
    pub fn tenants_with_duties(&self) -> Result<[Vec<String>; 2]> {
        let names = |ids: &str| {
            let sql = format!("SELECT name FROM tenants WHERE id IN ({ids})");
            self.0.database.read(|db| all(db, &sql, [], |row| Ok(row.get(0)?)))
        };
        let scheduled = "SELECT tenant FROM schedules UNION SELECT tenant FROM records
                         WHERE kind = 'job' AND removed IS NULL AND json ->> '$.definition.schedule' IS NOT NULL";
        Ok([names("SELECT tenant FROM outbox")?, names(scheduled)?])
    }

    /// Forgets old runs and receipts, and expired tokens. A tenant's last run stays, so that no id is used twice.
    pub fn forget_expired(&self) -> Result<()> {
        let old_runs = format!(
            "runs WHERE ended < unixepoch() - {KEPT_SECONDS} AND id < (SELECT max(id) FROM runs AS own WHERE own.tenant = runs.tenant)"
        );
        let sql = format!(
            "DELETE FROM receipts WHERE created < unixepoch() - {RECEIPT_SECONDS}; DELETE FROM tokens WHERE expires < unixepoch();
             UPDATE tenants SET stored_bytes = max(stored_bytes - freed, 0)
             FROM (SELECT tenant, sum(octet_length(order_json)) AS freed FROM {old_runs} GROUP BY tenant) WHERE id = tenant;
             DELETE FROM {old_runs}"
        );
        self.0.database.write(|db| Ok(db.execute_batch(&sql)?))
    }
}
