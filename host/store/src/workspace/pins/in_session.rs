//! Pins as shared advisory locks on one connection of the process, so that PostgreSQL ends them with it.

use std::collections::HashMap;
use std::sync::Mutex;

use anyhow::{Context, Result};

use crate::lock;
use crate::workspace::database::postgres::Lent;
use crate::workspace::database::{Connection, Database, params};

/// A group's lock of this number is held while its pins are counted, and shared while one is taken.
const GATE: i64 = -1;

#[derive(Default)]
pub(in crate::workspace) struct InSession(Mutex<Held>);

#[derive(Default)]
struct Held {
    session: Option<Lent>,
    counts: HashMap<(i64, i64), usize>,
}

fn locking(&(group, number): &(i64, i64)) -> String {
    format!("SELECT pg_advisory_lock_shared({group}, {number});")
}

impl Held {
    fn session(&mut self, database: &Database) -> Result<&Lent> {
        self.session.take_if(|session| session.is_lost()).into_iter().for_each(Lent::close);
        if self.session.is_none() {
            let session = database.server().context("only PostgreSQL has sessions")?.lend(None)?;
            session.execute_batch(&self.counts.keys().map(locking).collect::<String>())?;
            self.session = Some(session);
        }
        self.session.as_ref().context("there is no session")
    }
}

impl InSession {
    pub fn take(
        &self,
        database: &Database,
        group: i64,
        choose: impl FnOnce(&Connection) -> Result<i64>,
    ) -> Result<i64> {
        // On a connection of its own, so that the wait for one tenant's pruning holds up no other's readers.
        let mut taken = None;
        let take = |db: &Connection| {
            let (key, mut held) = ((group, choose(db)?), lock(&self.0));
            let sql = if held.counts.contains_key(&key) { String::new() } else { locking(&key) };
            held.session(database)?.execute_batch(&sql)?;
            *held.counts.entry(key).or_default() += 1;
            Ok(*taken.insert(key.1))
        };
        self.renew(database)?;
        let begin = format!("BEGIN; SELECT pg_advisory_xact_lock_shared({group}, {GATE})");
        let outcome = database.with(|db| db.transaction(&begin, take));
        taken.filter(|_| outcome.is_err()).into_iter().for_each(|number| drop(self.release(group, number)));
        outcome
    }

    pub fn release(&self, group: i64, number: i64) -> Result<()> {
        let (mut held, key) = (lock(&self.0), (group, number));
        match held.counts.remove(&key) {
            Some(1) => held.session.iter().try_for_each(|session| {
                session.execute_batch(&format!("SELECT pg_advisory_unlock_shared({group}, {number})"))
            })?,
            others => held.counts.extend(others.map(|count| (key, count - 1))),
        }
        Ok(())
    }

    pub fn renew(&self, database: &Database) -> Result<()> {
        lock(&self.0).session(database).map(drop)
    }
}

pub(super) fn all(db: &Connection, group: i64) -> Result<Vec<i64>> {
    let sql = "SELECT objid::int FROM pg_locks WHERE locktype = 'advisory' AND objsubid = 2 AND classid::int = ? AND objid::int >= 0
               AND database = (SELECT oid FROM pg_database WHERE datname = current_database())";
    db.column(sql, params![group])
}

/// No pin is taken in the group until the transaction ends.
pub(super) fn close_gate(db: &Connection, group: i64) -> Result<()> {
    db.execute_batch(&format!("SELECT pg_advisory_xact_lock({group}, {GATE})"))
}
