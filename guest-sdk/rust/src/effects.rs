//! Changes, which take effect with the run's commit if the item succeeds. Each call gives `false`, and the item a
//! warning, where the context does not allow it.

use std::marker::PhantomData;

use serde::Serialize;
use serde_json::{Value, json};

use crate::host::effects::{self, WriteKind};
use crate::host::types;
use crate::{Api, Error, Expr, Result, Row};

/// Writes the fields of `R`. The stored table's key says which row is meant, and its other columns stay as they are.
pub struct Writer<R>(PhantomData<R>);

fn has_effect(outcome: Result<(), types::Error>) -> Result<bool> {
    match outcome {
        Err(error) if error.code == "not-allowed" => Ok(false),
        other => other.map(|()| true).map_err(Error::from_host),
    }
}

impl<R: Row> Writer<R> {
    fn write(&self, kind: WriteKind, row: &R) -> Result<bool> {
        let cells: Vec<_> = row.cells().into_iter().map(|cell| cell.to_wire()).collect();
        has_effect(effects::write(R::table().write_handle()?, kind, &cells))
    }

    /// An error if the table has a row of that key.
    pub fn add(&self, row: &R) -> Result<bool> {
        self.write(WriteKind::Add, row)
    }

    pub fn add_or_update(&self, row: &R) -> Result<bool> {
        self.write(WriteKind::AddOrUpdate, row)
    }

    /// An error if the table has no row of that key.
    pub fn update(&self, row: &R) -> Result<bool> {
        self.write(WriteKind::Update, row)
    }

    /// An error if the table has no row of that key.
    pub fn delete(&self, row: &R) -> Result<bool> {
        self.write(WriteKind::Delete, row)
    }
}

/// Plain text, to one recipient. An address is `ann@example.com` or `Ann <ann@example.com>`.
#[derive(Clone, Debug, Serialize)]
pub struct Mail {
    to: String,
    subject: String,
    body: String,
    reply_to: Option<String>,
}

impl Mail {
    pub fn new(to: impl Into<String>, subject: impl Into<String>, body: impl Into<String>) -> Self {
        Self { to: to.into(), subject: subject.into(), body: body.into(), reply_to: None }
    }

    #[must_use]
    pub fn reply_to(self, address: impl Into<String>) -> Self {
        Self { reply_to: Some(address.into()), ..self }
    }
}

fn send(message: &Value) -> Result<bool> {
    has_effect(effects::send(&message.to_string()))
}

impl Api {
    /// As in `api.writer::<Cost>().update(&row)?`.
    pub fn writer<R: Row>(&self) -> Writer<R> {
        Writer(PhantomData)
    }

    pub fn mail(&self, mail: Mail) -> Result<bool> {
        send(&json!({ "mail": mail }))
    }

    /// Goes to the tenant's `event-url`.
    pub fn event(&self, name: &str, data: &impl Serialize) -> Result<bool> {
        send(&json!({ "event": { "name": name, "data": serde_json::to_value(data)? } }))
    }

    /// Has that job calculated after this run's commit.
    pub fn trigger(&self, job: &str) -> Result<bool> {
        send(&json!({ "trigger": { "job": job } }))
    }

    /// Like [`Api::trigger`], for only the items that the filter picks.
    pub fn trigger_for(&self, job: &str, filter: Expr) -> Result<bool> {
        send(&json!({ "trigger": { "job": job, "filter": filter } }))
    }
}
