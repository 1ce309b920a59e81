//! A pool of connections to PostgreSQL. Nothing here tries again: an outage is reported at once, and whole runs are repeated.

mod address;
mod wire;

use std::cell::Cell as Mutable;
use std::pin::pin;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, Weak};
use std::time::Duration;

use anyhow::{Context, Result, anyhow};
use bytes::Bytes;
use deadpool::managed::{self, Metrics, Object, Pool, PoolError, RecycleError, RecycleResult, TimeoutType};
use futures_util::{FutureExt, SinkExt, StreamExt};
use pricewright_values::Cell;
use tokio::task::AbortHandle;
use tokio::time::sleep;
use tokio_postgres::error::SqlState;
use tokio_postgres::{Client, NoTls};

use self::address::{Address, SILENCE};
pub(in crate::workspace) use self::wire::{array, field};
use super::{PATIENCE, Param, Row};
use crate::network::{wait_unless, without_secrets};
use crate::workspace::Refusal;

/// Holds all that is ours.
pub(in crate::workspace) const SCHEMA: &str = "pricewright";
const WAIT_FOR_POOL: Duration = Duration::from_secs(30);
const COPY_BYTES: usize = 256 << 10;

pub(in crate::workspace) struct Server(Pool<Connector>);

struct Connector {
    address: Address,
    /// For messages.
    name: String,
}

struct Link {
    client: Arc<Client>,
    /// Its driver and its pulse.
    tasks: [AbortHandle; 2],
    /// The storages of its temporary tables, each with what keeps it in use.
    copies: Mutex<Vec<(i64, Weak<()>)>>,
}

impl Drop for Link {
    /// Otherwise the rest of an abandoned result would still be read.
    fn drop(&mut self) {
        self.tasks.iter().for_each(AbortHandle::abort);
    }
}

/// Tells the server that this process is alive, however long it calculates between two statements of a transaction.
async fn pulse(client: Arc<Client>) {
    while !client.is_closed() {
        sleep(SILENCE / 5).await;
        // The answer is not waited for, since it may stand behind a result that is read slowly.
        client.check_connection().now_or_never();
    }
}

impl managed::Manager for Connector {
    type Type = Link;
    type Error = tokio_postgres::Error;

    async fn create(&self) -> Result<Link, Self::Error> {
        let config = &self.address.config;
        let (client, driver) = match self.address.tls.clone() {
            Some(tls) => config.connect(tls).await.map(|(client, own)| (client, tokio::spawn(own)))?,
            None => config.connect(NoTls).await.map(|(client, own)| (client, tokio::spawn(own)))?,
        };
        // So the server ends the query of a closed connection, and frees the locks of a machine that has vanished
        // and of a process that stands still.
        let settings = format!(
            "SET search_path = {SCHEMA}; SET jit = off; SET lock_timeout = {}; SET client_min_messages = error;
             SET client_connection_check_interval = 500; SET tcp_keepalives_idle = 15; SET tcp_keepalives_interval = 5; SET tcp_keepalives_count = 3;
             SET idle_in_transaction_session_timeout = {}",
            PATIENCE.as_millis(),
            SILENCE.as_millis()
        );
        let client = Arc::new(client);
        let tasks = [driver.abort_handle(), tokio::spawn(pulse(client.clone())).abort_handle()];
        let link = Link { client, tasks, copies: Mutex::default() };
        link.client.batch_execute(&settings).await.map(|()| link)
    }

    async fn recycle(&self, link: &mut Link, _: &Metrics) -> RecycleResult<Self::Error> {
        if link.client.is_closed() { Err(RecycleError::message("closed")) } else { Ok(()) }
    }
}

impl Connector {
    fn explain(&self, error: tokio_postgres::Error) -> anyhow::Error {
        let (name, said) = (&self.name, error.as_db_error());
        let cause = match said {
            Some(said) => {
                format!("{}{}", said.message(), said.hint().map(|hint| format!(". {hint}")).unwrap_or_default())
            }
            None => {
                std::error::Error::source(&error).map_or_else(|| error.to_string(), |own| format!("{error}: {own}"))
            }
        };
        match said.map(|said| (said.code(), said.code().code().get(..2).unwrap_or_default())) {
            // Trying again would not help.
            Some((&SqlState::QUERY_CANCELED | &SqlState::PROTOCOL_VIOLATION, _)) => {
                Refusal::Unavailable(format!("{name} refuses: {cause}"))
            }
            None if !error.is_closed()
                && !std::error::Error::source(&error).is_some_and(|own| own.is::<std::io::Error>()) =>
            {
                Refusal::Unavailable(format!("{name} cannot be used: {cause}"))
            }
            Some((&SqlState::LOCK_NOT_AVAILABLE, _)) => {
                Refusal::Unavailable(format!("{name} is being changed by another command; try again when that is done"))
            }
            None
            | Some(
                (
                    &SqlState::TOO_MANY_CONNECTIONS
                    | &SqlState::READ_ONLY_SQL_TRANSACTION
                    | &SqlState::IDLE_IN_TRANSACTION_SESSION_TIMEOUT,
                    _,
                )
                | (_, "08" | "40" | "57"),
            ) => Refusal::Outage(format!("{name} is out of reach ({cause}); check it, and try again")),
            // Signing in, a lacking database or right, a full disk, and damage.
            Some((&SqlState::INSUFFICIENT_PRIVILEGE, _) | (_, "28" | "3D" | "53" | "58" | "XX")) => {
                Refusal::Unavailable(format!("{name} refuses: {cause}"))
            }
            Some(_) => return anyhow!(cause),
        }
        .into()
    }
}

impl Server {
    pub fn at(url: &str) -> Result<Self> {
        let connector = Connector { address: Address::of(url)?, name: without_secrets(url) };
        let size = connector.address.pool_size;
        let pool = Pool::builder(connector).max_size(size).queue_mode(managed::QueueMode::Lifo);
        let pool = pool.wait_timeout(Some(WAIT_FOR_POOL)).create_timeout(Some(SILENCE));
        Ok(Self(pool.runtime(deadpool::Runtime::Tokio1).build()?))
    }

    /// A reader whose time runs out before it has a connection has met an outage, and not a slow query.
    pub fn lend(&self, cancelled: Option<Arc<AtomicBool>>) -> Result<Lent> {
        let connector = self.0.manager();
        let link = wait_unless(|| cancelled.as_ref().is_some_and(|flag| flag.load(Relaxed)), self.0.get());
        let link = link.unwrap_or(Err(PoolError::Closed)).map_err(|error| match error {
            PoolError::Backend(error) => connector.explain(error),
            PoolError::Timeout(TimeoutType::Wait) => Refusal::Outage(format!(
                "all {} connections to {} are in use; raise `pool_size` in its URL",
                connector.address.pool_size, connector.name
            ))
            .into(),
            _ => Refusal::Outage(format!("{} does not answer; check it, and try again", connector.name)).into(),
        })?;
        let (has_failed, is_spoilt, grown) = Default::default();
        Ok(Lent { link: Some(link), pool: self.0.clone(), cancelled, has_failed, is_spoilt, grown })
    }
}

pub(in crate::workspace) struct Lent {
    link: Option<Object<Connector>>,
    pool: Pool<Connector>,
    pub(super) cancelled: Option<Arc<AtomicBool>>,
    /// Since the last rollback.
    pub(super) has_failed: Mutable<bool>,
    /// It was left in the middle of a statement, so it is closed and not used again.
    is_spoilt: Mutable<bool>,
    pub(super) grown: Mutable<i64>,
}

impl Drop for Lent {
    fn drop(&mut self) {
        drop(self.link.take().filter(|_| self.is_spoilt.get()).map(Object::take));
    }
}

impl Lent {
    fn link(&self) -> Result<&Link> {
        self.link.as_deref().filter(|_| !self.is_spoilt.get()).context("interrupted")
    }

    fn wait<T>(&self, future: impl Future<Output = Result<T, tokio_postgres::Error>>) -> Result<T> {
        let is_cancelled = || self.cancelled.as_ref().is_some_and(|flag| flag.load(Relaxed));
        let outcome = wait_unless(is_cancelled, future).inspect_err(|_| self.is_spoilt.set(true))?;
        outcome.map_err(|error| self.failed(error))
    }

    fn failed(&self, error: tokio_postgres::Error) -> anyhow::Error {
        let error = self.pool.manager().explain(error);
        self.has_failed.set(true);
        self.is_spoilt.set(self.is_spoilt.get() || Refusal::is_outage(&error));
        error
    }

    pub fn is_lost(&self) -> bool {
        self.link().ok().is_none_or(|link| link.client.is_closed())
    }

    /// For one that holds locks, which must end with it.
    pub fn close(self) {
        self.is_spoilt.set(true);
    }

    pub fn execute_batch(&self, sql: &str) -> Result<()> {
        self.wait(self.link()?.client.batch_execute(sql))
    }

    pub(super) fn roll_back(&self) {
        self.is_spoilt.set(self.execute_batch("ROLLBACK").is_err());
        self.has_failed.set(false);
    }

    /// Returns how many rows it gave or changed.
    pub(super) fn each_row(
        &self,
        sql: &str,
        parameters: &[Param<'_>],
        take: &mut dyn FnMut(&Row<'_>) -> Result<bool>,
    ) -> Result<usize> {
        let (sql, parameters) = (wire::numbered(sql), parameters.iter().map(|&own| wire::Sent(own).typed()));
        let mut rows = pin!(self.wait(self.link()?.client.query_typed_raw(&sql, parameters))?);
        loop {
            let next = match rows.next().now_or_never() {
                Some(ready) => ready.transpose().map_err(|error| self.failed(error))?,
                None => self.wait(rows.next().map(Option::transpose))?,
            };
            let Some(row) = next else { return Ok(rows.rows_affected().unwrap_or(0) as usize) };
            let goes_on = take(&wire::row(&row));
            if !matches!(goes_on, Ok(true)) {
                self.is_spoilt.set(!matches!(rows.next().now_or_never(), Some(None)));
                return goes_on.map(|_| 0);
            }
        }
    }

    pub fn copy<'a>(&self, table: &str, rows: impl Iterator<Item = impl Iterator<Item = Cell<'a>>>) -> Result<()> {
        let mut sink = pin!(self.wait(self.link()?.client.copy_in(&format!("COPY {table} FROM STDIN")))?);
        let mut bytes = Vec::new();
        for row in rows {
            wire::write_row(row, &mut bytes);
            if bytes.len() >= COPY_BYTES {
                self.wait(sink.send(Bytes::from(std::mem::take(&mut bytes))))?;
            }
        }
        self.wait(sink.send(Bytes::from(bytes)))?;
        self.wait(sink.as_mut().finish()).map(drop)
    }

    /// `make` is called unless the connection has that temporary table. Those that nothing uses any more are dropped.
    pub fn keep_copy(&self, storage: i64, user: &Arc<()>, make: impl FnOnce() -> Result<()>) -> Result<()> {
        let mut copies = crate::lock(&self.link()?.copies);
        for (old, _) in copies.extract_if(.., |own| own.1.strong_count() == 0) {
            self.execute_batch(&format!("DROP TABLE pg_temp.rows_{old}"))?;
        }
        if copies.iter().all(|own| own.0 != storage) {
            make()?;
            copies.push((storage, Arc::downgrade(user)));
        }
        Ok(())
    }
}
