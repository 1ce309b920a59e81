//! Why a logic runs, which decides what it may do, and what surrounds it.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use anyhow::Result;
use pricewright_store::Catalog;
use pricewright_store::workspace::Drafts;
use pricewright_values::{Date, DateTime};
use serde::{Deserialize, Serialize};

use crate::{Logic, Message, Operation, SharedCache, Tape};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Purpose {
    #[default]
    Direct,
    PriceList,
    Grid,
    Simulation,
    FieldSet,
    Flow,
    /// Another logic asked for it.
    Call,
    /// The phases of a document.
    BeforeLines,
    Line,
    AfterLines,
    Workflow,
    AfterStep,
    RebateRecord,
    /// The phases of a data load, or of a model's step.
    Init,
    Feeder,
    Row,
    Summary,
    /// Before a model's steps.
    Definition,
    Costing,
}

/// What a feeder adds to, and then the items of the row logic.
pub const FED: &str = "@fed";
/// What a row logic adds to, and a summary reads.
pub const TARGET: &str = "@target";

/// A document's lines.
pub const LINES: &str = "@lines";

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct User {
    pub name: String,
    pub email: Option<String>,
    pub role: String,
    pub groups: Vec<String>,
}

/// What a logic is told.
#[derive(Clone, Serialize, Deserialize)]
pub struct About {
    pub purpose: Purpose,
    /// The job's, the document's or the model's.
    pub name: Option<String>,
    pub tenant: Option<String>,
    /// From 0.
    pub pass: u32,
    pub is_distributed: bool,
    /// False if only some of the list's items are calculated.
    pub is_full: bool,
    pub time_zone: String,
    pub locale: String,
    pub weeks: String,
    pub base_url: Option<String>,
    pub user: Option<User>,
}

#[derive(Clone)]
pub struct Context {
    pub about: About,
    pub asks_to_write: bool,
    pub now: DateTime,
    pub seed: [u8; 32],
    pub shared_cache: Option<SharedCache>,
    /// Where writes are checked and collected, if the context allows them.
    pub drafts: Option<Arc<Mutex<Drafts>>>,
    pub outside: Option<Arc<dyn Outside>>,
    /// Gives each item an instance of its own, so that no cache hides what it reads.
    pub tracks_reads: bool,
    /// Whether two items may have one key, as two lines of an order may.
    pub allows_twins: bool,
    pub tape: Tape,
    /// How many logics are waiting for this one.
    pub depth: u64,
    /// For a costing's operation that runs on its own.
    pub operation: Option<Arc<dyn Operation>>,
}

impl Default for Context {
    fn default() -> Self {
        let about = About {
            purpose: Purpose::Direct,
            name: None,
            tenant: None,
            pass: 0,
            is_distributed: false,
            is_full: true,
            time_zone: "UTC".into(),
            locale: "en".into(),
            weeks: "sunday".into(),
            base_url: None,
            user: None,
        };
        Self {
            about,
            asks_to_write: false,
            now: Date::constant(1970, 1, 1).into(),
            seed: [0; 32],
            shared_cache: None,
            drafts: None,
            outside: None,
            tracks_reads: false,
            allows_twins: false,
            tape: Tape::Off,
            depth: 0,
            operation: None,
        }
    }
}

impl Context {
    /// Where the logic runs, if that is a place in which it may not write, send or trigger.
    pub fn bars_effects(&self) -> Option<&'static str> {
        match self.about.purpose {
            _ if self.about.is_distributed => Some("a distributed calculation"),
            Purpose::FieldSet | Purpose::Flow | Purpose::AfterStep => None,
            Purpose::BeforeLines | Purpose::Line | Purpose::AfterLines => Some("a document's calculation"),
            Purpose::Workflow => Some("a workflow logic"),
            Purpose::RebateRecord => Some("a rebate record"),
            Purpose::Direct => (!self.asks_to_write).then_some("a run without --write"),
            Purpose::PriceList => Some("a price list"),
            Purpose::Grid => Some("a price grid"),
            Purpose::Simulation => Some("a simulation"),
            Purpose::Init | Purpose::Feeder | Purpose::Row => Some("a load before its summary"),
            Purpose::Summary | Purpose::Definition => (!self.asks_to_write).then_some("a model"),
            Purpose::Costing => Some("a costing"),
            Purpose::Call => Some("a logic that another one calls"),
        }
    }
}

pub struct HttpRequest {
    pub method: String,
    pub url: String,
    pub headers: Vec<(String, String)>,
    pub body: Vec<u8>,
    pub timeout: Duration,
    pub most_response_bytes: u64,
}

#[derive(Serialize, Deserialize)]
pub struct HttpResponse {
    pub status: u16,
    pub headers: Vec<(String, String)>,
    #[serde(serialize_with = "as_text_if_possible", deserialize_with = "from_text_or_bytes")]
    pub body: Vec<u8>,
}

fn as_text_if_possible<S: serde::Serializer>(bytes: &[u8], serializer: S) -> Result<S::Ok, S::Error> {
    match str::from_utf8(bytes) {
        Ok(text) => serializer.serialize_str(text),
        Err(_) => bytes.serialize(serializer),
    }
}

fn from_text_or_bytes<'de, D: serde::Deserializer<'de>>(deserializer: D) -> Result<Vec<u8>, D::Error> {
    match serde_json::Value::deserialize(deserializer)? {
        serde_json::Value::String(text) => Ok(text.into_bytes()),
        bytes => serde_json::from_value(bytes).map_err(serde::de::Error::custom),
    }
}

/// A deployed logic with its own tenant's data.
#[derive(Clone)]
pub struct Callee {
    pub logic: Arc<Logic>,
    pub catalog: Arc<dyn Catalog>,
    pub context: Context,
    /// For the inputs that the caller leaves out.
    pub parameters: Vec<(String, String)>,
}

/// All that is beyond the run's tables. It knows whose run this is; a logic never says so.
pub trait Outside: Send + Sync {
    fn http(&self, request: HttpRequest) -> Result<HttpResponse>;

    /// `tenant` names another than the run's own.
    fn callee(&self, tenant: Option<&str>, logic: &str) -> Result<Callee>;

    /// Fails if the message could never be delivered.
    fn check(&self, message: &Message) -> Result<()>;
}
