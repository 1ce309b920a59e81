//! What a run gives: values, alerts, logs and failures, for a stretch of items at a time.

use std::ops::Range;

use pricewright_values::Value;

use crate::{Dependency, Effect, Exchange, Failure, FailureKind};

/// Results are handed on when they reach this size, which bounds what a run holds in memory.
const FULL_BYTES: usize = 2 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum AlertLevel {
    Note,
    Warning,
    Yellow,
    Red,
    Critical,
}

impl AlertLevel {
    pub const ALL: [Self; 5] = [Self::Note, Self::Warning, Self::Yellow, Self::Red, Self::Critical];

    pub fn name(self) -> &'static str {
        ["note", "warning", "yellow", "red", "critical"][self as usize]
    }
}

#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Alert {
    pub level: AlertLevel,
    pub element: usize,
    pub message: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub enum LogLevel {
    Info,
    Warning,
}

#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct LogLine {
    pub level: LogLevel,
    pub message: String,
}

impl LogLine {
    /// What a line counts for beside its message, so that empty lines reach the limit too.
    pub(crate) const OVERHEAD: usize = 32;

    fn bytes(&self) -> usize {
        self.message.len() + Self::OVERHEAD
    }
}

/// All that an item has beside its values.
#[derive(Clone, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Notes {
    pub alerts: Vec<Alert>,
    pub failure: Option<Failure>,
    pub log: Vec<LogLine>,
    pub dropped_log_bytes: u64,
    /// In the order in which they were asked for. A failed item has none.
    pub effects: Vec<Effect>,
    /// Only where the context tracks them.
    pub reads: Vec<Dependency>,
    /// Only where the context has a tape.
    pub exchanges: Vec<Exchange>,
}

pub static NO_NOTES: Notes = Notes {
    alerts: Vec::new(),
    failure: None,
    log: Vec::new(),
    dropped_log_bytes: 0,
    effects: Vec::new(),
    reads: Vec::new(),
    exchanges: Vec::new(),
};

impl Notes {
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.alerts.is_empty()
            && self.failure.is_none()
            && self.log.is_empty()
            && self.dropped_log_bytes == 0
            && self.effects.is_empty()
            && self.reads.is_empty()
            && self.exchanges.is_empty()
    }
}

pub struct ItemResult<'a> {
    /// The item's position in the run.
    pub item: usize,
    /// One for each element; those from a failed element on are missing.
    pub values: &'a [Value],
    pub notes: &'a Notes,
}

/// The results of items that follow each other.
#[derive(Debug, serde::Serialize, serde::Deserialize)]
pub struct Results {
    pub(crate) first: usize,
    elements: usize,
    /// Item by item. The item in progress has only those so far.
    values: Vec<Value>,
    notes: Vec<Option<Box<Notes>>>,
    bytes: usize,
    log_bytes: usize,
    pub(crate) effect_bytes: usize,
    pub(crate) fuel: u64,
}

impl Results {
    pub(crate) fn new(items: Range<usize>, elements: usize) -> Self {
        let values = Vec::with_capacity((items.len() * elements).min(FULL_BYTES / size_of::<Value>()));
        Self {
            first: items.start,
            elements,
            values,
            notes: Vec::with_capacity(items.len()),
            bytes: 0,
            log_bytes: 0,
            effect_bytes: 0,
            fuel: 0,
        }
    }

    #[inline]
    pub fn items(&self) -> Range<usize> {
        self.first..self.first + self.notes.len()
    }

    #[inline]
    pub fn iter(&self) -> impl Iterator<Item = ItemResult<'_>> {
        let rows = self.items().zip(self.values.chunks(self.elements)).zip(&self.notes);
        rows.map(|((item, values), notes)| ItemResult { item, values, notes: notes.as_deref().unwrap_or(&NO_NOTES) })
    }

    #[inline]
    pub(crate) fn is_full(&self) -> bool {
        self.all_bytes() >= FULL_BYTES
    }

    #[inline]
    pub(crate) fn all_bytes(&self) -> usize {
        self.bytes + self.log_bytes + self.effect_bytes
    }

    /// A place and not a parameter, so that the value is written once, where it stays.
    #[inline]
    pub(crate) fn next_value(&mut self) -> &mut Value {
        self.values.push_mut(Value::Missing)
    }

    pub(crate) fn last_value(&self) -> Option<&Value> {
        self.values.last()
    }

    /// Ends the item in progress, whose values have `text_bytes` of text, and takes its notes.
    #[inline]
    pub(crate) fn finish_item(&mut self, text_bytes: usize, notes: &mut Notes) {
        self.values.resize((self.notes.len() + 1) * self.elements, Value::Missing);
        self.bytes += text_bytes + self.elements * size_of::<Value>();
        if notes.is_empty() {
            return self.notes.push(None);
        }
        self.bytes += notes.alerts.iter().map(|alert| alert.message.len() + size_of::<Alert>()).sum::<usize>();
        self.bytes += notes.failure.as_ref().map_or(0, |failure| failure.message.len());
        self.log_bytes += notes.log.iter().map(LogLine::bytes).sum::<usize>();
        self.notes.push(Some(Box::new(std::mem::take(notes))));
    }

    /// Forgets the item in progress.
    pub(crate) fn discard_item(&mut self) {
        self.values.truncate(self.notes.len() * self.elements);
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Summary {
    pub items: usize,
    pub failures: usize,
    pub broken_limits: u64,
    /// By [`AlertLevel`].
    pub alerts: [usize; AlertLevel::ALL.len()],
    pub dropped_log_bytes: u64,
    /// Spent on elements, also those that trapped, and on their batches.
    pub fuel: u64,
    pub(crate) result_bytes: u64,
    pub(crate) effect_bytes: u64,
    pub(crate) log_bytes: u64,
}

impl Summary {
    /// Adds an item's alerts and failure.
    pub fn count(&mut self, notes: &Notes) {
        notes.alerts.iter().for_each(|alert| self.alerts[alert.level as usize] += 1);
        if let Some(failure) = &notes.failure {
            self.failures += 1;
            self.broken_limits += u64::from(failure.kind == FailureKind::Limit);
        }
    }

    /// Counts the next results, and cuts their logs to what is left of `most_log_bytes`.
    pub(crate) fn add(&mut self, results: &mut Results, most_log_bytes: u64) {
        self.items += results.notes.len();
        self.fuel = self.fuel.saturating_add(results.fuel);
        self.result_bytes += results.bytes as u64;
        self.effect_bytes += results.effect_bytes as u64;
        for notes in results.notes.iter_mut().flatten() {
            self.count(notes);
            notes.log.retain(|line| {
                self.log_bytes += line.bytes() as u64;
                let fits = self.log_bytes <= most_log_bytes;
                notes.dropped_log_bytes += if fits { 0 } else { line.message.len().max(1) as u64 };
                fits
            });
            self.dropped_log_bytes += notes.dropped_log_bytes;
        }
    }
}
