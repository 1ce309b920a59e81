//! What an item asks for beside its results, and what it depended on. Whoever starts the run carries them out.

use pricewright_formula::operation::Deed;
use pricewright_store::workspace::WriteKind;
use pricewright_values::{Value, names};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub enum Effect {
    /// `table` is a position in the manifest's `writes`.
    Write {
        table: usize,
        kind: WriteKind,
        row: Vec<Value>,
    },
    Send(Message),
    /// For the items whose key starts so, or without one for the item itself.
    Mark {
        key: Vec<Value>,
        is_dirty: bool,
    },
    RemoveOverride(usize),
    /// The elements from `next` on did not run.
    Stop {
        next: usize,
        keeps_previous: bool,
    },
    Output {
        name: String,
        value: Value,
        message: String,
    },
    /// A costing is never distributed.
    #[serde(skip)]
    Costing(Deed),
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case", deny_unknown_fields)]
pub enum Message {
    Mail {
        to: String,
        subject: String,
        body: String,
        reply_to: Option<String>,
    },
    Event {
        name: String,
        data: serde_json::Value,
    },
    /// With a filter, only its items are calculated.
    Trigger {
        job: String,
        filter: Option<serde_json::Value>,
    },
}

/// A fingerprint of something that an item read. It is stored, so how it is made never changes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, serde::Serialize, serde::Deserialize)]
pub struct Dependency(pub u64);

impl Dependency {
    /// Something that can change without a commit, such as the answer to an HTTP call.
    pub const VOLATILE: Self = Self(0);

    /// On who runs the logic.
    pub fn on_context() -> Self {
        Self::on_table("@context")
    }

    pub fn on_table(table: &str) -> Self {
        Self::of(&[names::fold(table).as_bytes()])
    }

    /// `key` is what [`pricewright_values::key_of`] gives.
    pub fn on_key(table: &str, key: &[u8]) -> Self {
        Self::of(&[names::fold(table).as_bytes(), b"\xFF", key])
    }

    fn of(parts: &[&[u8]]) -> Self {
        let mut bytes = [0; 8];
        blake3::Hasher::new().update(&parts.concat()).finalize_xof().fill(&mut bytes);
        Self(u64::from_le_bytes(bytes))
    }
}
