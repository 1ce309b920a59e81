//! Quotes, contracts, rebate agreements and claims: a header and lines, calculated by the logics of their type.
//!
//! A document is a record, and so is each thousand of its lines. Every change rewrites the header's, so two that
//! start from the same version conflict.

mod approval;
mod attachments;
mod calculation;
mod claims;
mod definition;
mod editing;
mod form;
mod lines;
mod listings;
mod loading;
mod publishing;
mod rows;
mod schema;
mod stage;
mod trial;
mod work;

use anyhow::{Result, bail, ensure};
use jiff::Timestamp;
use pricewright_engine::{AlertLevel, Format};
use pricewright_store::workspace::{Record, Refusal, View};
use pricewright_values::{Date, wording};
use serde::{Deserialize, Serialize};

pub use self::approval::Step;
pub(crate) use self::approval::admits;
pub use self::attachments::Attachment;
pub use self::claims::Validation;
pub(crate) use self::definition::Titled;
pub use self::definition::{DocumentKind, DocumentType, define, undefine};
pub use self::editing::{Change, Heading};
pub use self::form::Slot;
pub use self::lines::Line;
pub(crate) use self::listings::{changing_tables, is_listing, listing};
pub use self::rows::Values;
pub(crate) use self::rows::{HEADER, LINES, distinct};
use self::schema::Schema;
pub use self::trial::{Part, Phase, Probe};
pub use self::work::{Stored, Work};
use crate::Header;

#[derive(Clone, Serialize, Deserialize)]
pub struct Document {
    pub name: String,
    pub type_name: String,
    pub kind: DocumentKind,
    pub state: State,
    pub label: Option<String>,
    /// The target date, and the first day of its records.
    pub date: Date,
    /// Their last day.
    pub valid_to: Option<Date>,
    /// From 1.
    pub revision: u32,
    pub previous: Option<String>,
    pub next: Option<String>,
    /// The day from which a later revision's records hold instead.
    pub superseded_from: Option<Date>,
    pub created_by: Option<String>,
    pub changed_by: Option<String>,
    pub values: Values,
    pub folders: Vec<Folder>,
    pub attachments: Vec<Attachment>,
    /// What the header's logics gave.
    pub before: Figures,
    pub after: Figures,
    /// Why its results are not complete.
    pub error: Option<String>,
    /// The lines' summaries and outputs.
    pub totals: Header,
    pub steps: Vec<Step>,
    pub history: Vec<Event>,
    pub line_count: usize,
    /// As of its last calculation, so that it reads the same after its type has changed.
    schema: Schema,
    /// No number is used twice.
    last_line: u32,
    /// The thousands that have lines, each with a hash of them.
    chunks: Vec<(u32, u64)>,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum State {
    Draft,
    Submitted,
    Approved,
    Denied,
    Withdrawn,
    Superseded,
}

impl State {
    pub const NAMES: [&str; 6] = ["draft", "submitted", "approved", "denied", "withdrawn", "superseded"];

    pub fn name(self) -> &'static str {
        Self::NAMES[self as usize]
    }
}

/// Its lines inherit its values, and it those of the folder whose name is its own up to the last slash.
#[derive(Clone, Serialize, Deserialize)]
pub struct Folder {
    pub name: String,
    pub values: Values,
}

/// What a logic gave for a header or a line. One that failed has no results.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Figures {
    pub results: Values,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub overridden: Vec<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub alerts: Vec<(AlertLevel, String)>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error: Option<String>,
}

impl Figures {
    fn failed(error: impl std::fmt::Display) -> Self {
        Self { error: Some(format!("{error:#}")), ..Self::default() }
    }

    /// Its error, or else its first critical alert.
    pub fn objection(&self) -> Option<&str> {
        let critical = || self.alerts.iter().find(|(level, _)| *level == AlertLevel::Critical).map(|(_, text)| &**text);
        self.error.as_deref().or_else(critical)
    }
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Event {
    /// As in "submitted".
    pub action: String,
    pub step: Option<String>,
    pub user: Option<String>,
    pub time: Timestamp,
    pub comment: Option<String>,
}

impl Record for Document {
    const KIND: &'static str = "document";

    fn name(&self) -> &str {
        &self.name
    }
}

impl Document {
    pub fn named(view: &View, name: &str) -> Result<Self> {
        match view.record(name)? {
            Some(document) => Ok(document),
            None => bail!("there is no document {}; `pricewright document list` lists them", wording::quoted(name)),
        }
    }

    pub fn formats(&self) -> &[(String, Format)] {
        &self.schema.formats
    }

    /// The names of the header's results.
    pub fn results(&self) -> impl Iterator<Item = &String> {
        self.schema.header_results.iter().map(|field| &field.name)
    }

    /// `action` is as in "be edited".
    fn check_is(&self, allowed: &[State], action: &str) -> Result<()> {
        let advice = match (self.state, &self.next) {
            (State::Draft, _) => "submit it first".to_owned(),
            (State::Submitted, _) => "it waits for a decision, or to be withdrawn".to_owned(),
            (_, Some(next)) => format!("its next revision is {next}"),
            _ => "it is frozen, and `revise` makes a new draft of it".to_owned(),
        };
        let state = if self.state == State::Draft { "a draft" } else { self.state.name() };
        ensure!(
            allowed.contains(&self.state),
            Refusal::Conflict(format!("{} is {state}, so it cannot {action}; {advice}", self.name))
        );
        Ok(())
    }
}
