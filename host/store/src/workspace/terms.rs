//! What holds for every commit that is made through one handle of a tenant. All of it is part of that commit's transaction.

use std::fmt;
use std::sync::Arc;

use anyhow::{Result, bail, ensure};
use pricewright_values::{names, wording};

use super::Tenant;
use super::database::{Connection, Row, params};

/// How long a request's key is remembered.
pub(super) const RECEIPT_SECONDS: i64 = 24 * 3600;

#[derive(Clone, Default)]
pub struct Terms {
    /// For the audit log.
    pub user: Option<String>,
    /// The commit is refused if this was changed after that version.
    pub unchanged_since: Option<(Subject, i64)>,
    /// For all that the tenant stores.
    pub most_bytes: Option<u64>,
    pub errand: Option<Errand>,
}

#[derive(Clone)]
pub enum Subject {
    Table(String),
    Logic(String),
    /// Of a kind.
    Record(&'static str, String),
}

/// What a commit carries out. It is marked as done in the same transaction, so that no crash has it done twice.
#[derive(Clone)]
pub enum Errand {
    Request { key: String, fingerprint: [u8; 32] },
    Run(i64),
    Letter(i64),
}

pub struct Receipt {
    pub fingerprint: [u8; 32],
    pub version: i64,
    pub run: Option<i64>,
    /// None if the server ended before it could answer.
    pub reply: Option<String>,
}

/// The errors that are not about what was asked.
#[derive(Debug)]
pub enum Refusal {
    /// Another change came between reading and writing.
    Conflict(String),
    /// See [`Terms::unchanged_since`].
    Stale(String),
    /// It is for another user to do.
    Forbidden(String),
    Quota(String),
    /// It may work later.
    Busy(String),
    /// Its message has a path, and is for the operator.
    Unavailable(String),
    /// A service is out of reach, and the same work may succeed later. Its message is for the operator too.
    Outage(String),
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (Self::Conflict(text)
        | Self::Stale(text)
        | Self::Forbidden(text)
        | Self::Quota(text)
        | Self::Busy(text)
        | Self::Unavailable(text)
        | Self::Outage(text)) = self;
        f.write_str(text)
    }
}

impl std::error::Error for Refusal {}

impl Refusal {
    /// An error of its own for each who has waited for the same work.
    pub fn shared(error: &anyhow::Error) -> anyhow::Error {
        let message = format!("{error:#}");
        if Self::is_outage(error) { Self::Outage(message).into() } else { anyhow::anyhow!(message) }
    }

    pub fn is_outage(error: &anyhow::Error) -> bool {
        matches!(error.downcast_ref(), Some(Self::Outage(_)))
    }

    pub(super) fn changed_meanwhile(what: fmt::Arguments<'_>) -> Self {
        Self::Conflict(format!("{what} was changed meanwhile, so nothing was stored; try again"))
    }
}

impl Tenant {
    pub fn terms(&self) -> &Terms {
        &self.terms
    }

    #[must_use]
    pub fn on_terms(&self, terms: Terms) -> Self {
        Self { terms: Arc::new(terms), ..self.clone() }
    }

    pub(super) fn check_is_unchanged(&self, db: &Connection) -> Result<()> {
        let Some((subject, seen)) = &self.terms.unchanged_since else { return Ok(()) };
        ensure!(
            *seen <= self.latest_version(db)?,
            Refusal::Stale(format!("there is no version {seen}; read it again"))
        );
        let (rows, kind, name) = match subject {
            Subject::Table(name) => ("(SELECT *, 'table' AS kind FROM editions) AS own", "table", name),
            Subject::Logic(name) => ("(SELECT *, 'logic' AS kind FROM activations) AS own", "logic", name),
            Subject::Record(kind, name) => ("records", *kind, name),
        };
        let sql = format!(
            "SELECT coalesce(max(coalesce(removed, added)), 0) FROM {rows} WHERE tenant = ? AND kind = ? AND folded_name = ?"
        );
        let changed: i64 = db.get(&sql, params![self.id, kind, names::fold(name)])?;
        let complaint = || format!("the {kind} {name} was changed in version {changed}, after {seen}; read it again");
        ensure!(changed <= *seen, Refusal::Stale(complaint()));
        Ok(())
    }

    /// Charges the tenant for the pages that the work takes.
    pub(super) fn counting_bytes<T>(&self, db: &Connection, work: impl FnOnce() -> Result<T>) -> Result<T> {
        let (before, outcome) = (db.used_bytes()?, work()?);
        self.charge(db, db.used_bytes()? - before).map(|()| outcome)
    }

    pub(super) fn charge(&self, db: &Connection, bytes: i64) -> Result<()> {
        let greater = db.dialect().pick("max", "greatest");
        let sql = format!(
            "UPDATE tenants SET stored_bytes = {greater}(stored_bytes + ?, 0) WHERE id = ? RETURNING stored_bytes"
        );
        let stored: i64 = db.get(&sql, params![bytes, self.id])?;
        if let Some(most) = self.terms.most_bytes.filter(|&most| stored.unsigned_abs() > most) {
            let [stored, most] = [stored.unsigned_abs(), most].map(|bytes| wording::grouped(bytes >> 10));
            bail!(Refusal::Quota(format!(
                "the tenant would hold {stored} KiB, and its quota `storage` is {most} KiB, so nothing was stored; drop tables and prune old versions"
            )));
        }
        Ok(())
    }

    pub fn stored_bytes(&self) -> Result<u64> {
        let sql = "SELECT stored_bytes FROM tenants WHERE id = ?";
        self.database().read(|db| Ok(db.get::<i64>(sql, params![self.id])?.unsigned_abs()))
    }

    /// `run` is the one that a request has started.
    pub(super) fn finish_errand(&self, db: &Connection, version: i64, run: Option<i64>) -> Result<()> {
        let changed = match &self.terms.errand {
            None => return Ok(()),
            Some(Errand::Request { key, fingerprint }) => db.execute(
                "INSERT INTO receipts VALUES (?, ?, ?, unixepoch(), ?, ?, NULL) ON CONFLICT DO NOTHING",
                params![self.id, key, fingerprint, version, run],
            )?,
            Some(Errand::Run(id)) => db.execute(
                "UPDATE runs SET state = 'done', ended = unixepoch(), version = ? WHERE tenant = ? AND id = ? AND ended IS NULL",
                params![version, self.id, *id],
            )?,
            Some(Errand::Letter(id)) => db.execute("DELETE FROM outbox WHERE tenant = ? AND id = ?", params![self.id, *id])?,
        };
        ensure!(
            changed == 1,
            Refusal::Conflict("it was done or cancelled meanwhile, so nothing was stored".to_owned())
        );
        Ok(())
    }

    pub fn receipt(&self, key: &str) -> Result<Option<Receipt>> {
        let sql = "SELECT fingerprint, version, run, reply FROM receipts WHERE tenant = ? AND key = ?";
        let read = |row: &Row<'_>| {
            Ok(Receipt { fingerprint: row.get(0)?, version: row.get(1)?, run: row.get(2)?, reply: row.get(3)? })
        };
        Ok(self.database().read(|db| db.all(sql, params![self.id, key], read))?.pop())
    }

    pub fn keep_reply(&self, key: &str, reply: &str) -> Result<()> {
        let sql = "UPDATE receipts SET reply = ? WHERE tenant = ? AND key = ?";
        self.write(|db| db.execute(sql, params![reply, self.id, key]).map(drop))
    }
}
