//! All that a job or a command changes, as one commit.

use anyhow::{Result, ensure};
use pricewright_values::{Date, Shape, Status, Table, names};

use super::database::{Connection, params};
use super::editions::{self, StoredColumn};
use super::import::shape;
use super::rows::Selection;
use super::{Edition, Record, Refusal, View, access, records};

/// An edition's new state.
pub struct NewTable {
    pub name: String,
    pub first_day: Option<Date>,
    pub expiry: Option<Date>,
    pub job: Option<String>,
    pub shape: Shape,
    pub rows: Table,
}

impl NewTable {
    /// For every day, with no key.
    pub fn of_job(job: &str, name: String, rows: Table) -> Self {
        Self { name, first_day: None, expiry: None, job: Some(job.to_owned()), shape: Shape::default(), rows }
    }

    /// It has no storage yet.
    pub(super) fn edition(&self, version: i64, shape: Shape) -> Result<Edition> {
        Ok(Edition {
            name: self.name.clone(),
            first_day: self.first_day,
            expiry: self.expiry,
            job: self.job.clone(),
            status: Status::Active,
            shape,
            row_count: self.rows.len().try_into()?,
            version,
            columns: StoredColumn::of(&self.rows),
            storage: 0,
        })
    }
}

#[derive(Default)]
pub struct Revision {
    pub tables: Vec<NewTable>,
    pub dropped: Vec<Edition>,
    /// Editions under another name or shape, or those of fillings. They share their rows, which must never be changed in place.
    pub renamed: Vec<Edition>,
    /// JSON for the outbox.
    pub letters: Vec<String>,
    /// A user with a password's hash, which ends that user's sign-ins. Without one, the user loses all tokens too.
    pub password: Option<(String, Option<String>)>,
    records: Vec<(&'static str, String, Option<String>)>,
}

impl Revision {
    pub fn put<R: Record>(&mut self, record: &R) -> Result<()> {
        self.records.push((R::KIND, record.name().to_owned(), Some(serde_json::to_string(record)?)));
        Ok(())
    }

    /// For a record that does not hold its own name. Without JSON it is removed.
    pub fn put_json<R: Record>(&mut self, name: String, json: Option<String>) {
        self.records.push((R::KIND, name, json));
    }

    pub fn remove<R: Record>(&mut self, record: &R) {
        self.records.push((R::KIND, record.name().to_owned(), None));
    }

    pub fn is_empty(&self) -> bool {
        self.tables.is_empty()
            && self.dropped.is_empty()
            && self.renamed.is_empty()
            && self.letters.is_empty()
            && self.records.is_empty()
    }
}

fn edition<'a>(all: &'a [Edition], name: &str, first_day: Option<Date>) -> Option<&'a Edition> {
    all.iter().find(|edition| names::same(&edition.name, name) && edition.first_day == first_day)
}

impl View {
    /// Refuses if anything that it changes has changed since this view, for that change would be lost. Returns the version.
    pub fn commit(&self, summary: String, revision: &Revision) -> Result<i64> {
        let tenant = self.tenant().id;
        self.tenant().commit(|db, version| {
            let current = editions::at_version(db, tenant, version)?;
            let unchanged = |name: &str, first_day| {
                let (seen, now) = (edition(self.editions(), name, first_day), edition(&current, name, first_day));
                let is_same = seen.map(|edition| edition.version) == now.map(|edition| edition.version);
                ensure!(is_same, Refusal::changed_meanwhile(format_args!("the table {name}")));
                Ok(now)
            };
            // A thing's own record comes after its parts', and is the one to name in a conflict.
            for (kind, name, _) in revision.records.iter().rev() {
                let added = |at: i64| records::added(db, tenant, at, kind, name);
                ensure!(
                    added(self.version())? == added(version)?,
                    Refusal::changed_meanwhile(format_args!("the {kind} {name}"))
                );
            }
            for (kind, name, json) in &revision.records {
                records::put(db, tenant, version, kind, name, json.as_deref())?;
            }
            revision
                .password
                .iter()
                .try_for_each(|(user, hash)| access::set_password(db, tenant, user, hash.as_deref()))?;
            for dropped in &revision.dropped {
                unchanged(&dropped.name, dropped.first_day)?;
                dropped.remove(db, tenant, version)?;
            }
            for table in &revision.tables {
                put(db, tenant, version, unchanged(&table.name, table.first_day)?, table)?;
            }
            for renamed in &revision.renamed {
                unchanged(&renamed.name, renamed.first_day)?;
                Edition { version, ..renamed.clone() }.store(db, tenant)?;
            }
            for letter in &revision.letters {
                let sql = "UPDATE tenants SET last_letter = last_letter + 1 WHERE id = ? RETURNING last_letter";
                let id: i64 = db.get(sql, params![tenant])?;
                db.execute(
                    "INSERT INTO outbox (tenant, id, version, json) VALUES (?, ?, ?, ?)",
                    params![tenant, id, version, letter],
                )?;
            }
            Ok((Some(summary), version))
        })
    }
}

fn put(db: &Connection, tenant: i64, version: i64, existing: Option<&Edition>, new: &NewTable) -> Result<()> {
    let old = existing.map(|edition| Selection::new(edition, &edition.fields())?.read_all(db, &[])).transpose()?;
    let mut edition =
        new.edition(version, shape::check(&new.rows, &new.shape)?)?.following(existing.filter(|old| old.job.is_none()));
    existing.inspect(|old| (edition.status, edition.storage) = (old.status, old.storage));
    edition.store_with_rows(db, tenant, old.as_ref(), &new.rows)
}
