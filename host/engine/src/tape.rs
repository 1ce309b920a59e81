//! Answers that cannot be read again from the tables: HTTP, other logics, the caches, and whether an effect was accepted.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use serde_json::Value as Json;

#[derive(Clone, Default)]
pub enum Tape {
    #[default]
    Off,
    /// Each item's exchanges are among its notes.
    Keep,
    /// The same, but the answers come from these. Nothing leaves the run, and an effect that has none is accepted.
    Play(Arc<[Exchange]>),
}

/// It is stored in recordings, so what a kind's JSON means never changes.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Exchange {
    pub kind: ExchangeKind,
    /// An object. On a tape that is played, it stands for every request that has at least its fields.
    pub request: Json,
    pub answer: Json,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum ExchangeKind {
    Http,
    Call,
    Shared,
    Carried,
    Write,
    Send,
}

impl Exchange {
    pub(crate) fn answers(&self, kind: ExchangeKind, request: &Json) -> bool {
        self.kind == kind
            && self.request.as_object().is_some_and(|fields| fields.iter().all(|(name, value)| request[name] == *value))
    }
}
