//! A whole list in memory: for each item, its new results or the row that it keeps from last time.

use std::sync::Arc;

use anyhow::Result;
use pricewright_engine::{Alert, AlertLevel, Effect, Format, ItemResult, Logic, Manifest, NO_NOTES, Notes, Summary};
use pricewright_values::{Cell, Field, Kind, Table, Value};

use crate::Header;
use crate::selection::RowIndex;

/// Names the elements whose value is a user's.
pub const OVERRIDDEN_COLUMN: &str = "overridden";
/// "failed", or else the level of the item's gravest alert.
pub const LEVEL_COLUMN: &str = "alert_level";

/// A finished calculation.
#[derive(Clone)]
pub struct Outcome {
    /// The key, the shown elements, [`OVERRIDDEN_COLUMN`], [`LEVEL_COLUMN`], `alerts` and `error`.
    pub results: Table,
    pub formats: Vec<(String, Format)>,
    /// Of the items that were calculated, as their last pass left them.
    pub summary: Summary,
    pub header: Header,
    pub passes: u32,
    pub notes: Vec<String>,
    /// None if there was nothing to commit.
    pub version: Option<i64>,
}

pub(crate) struct Fresh {
    pub values: Vec<Value>,
    pub notes: Option<Box<Notes>>,
    pub overridden: Vec<usize>,
    pub pass: u32,
}

impl Fresh {
    pub fn notes(&self) -> &Notes {
        self.notes.as_deref().unwrap_or(&NO_NOTES)
    }

    pub fn alert(&mut self, level: AlertLevel, message: String) {
        self.notes.get_or_insert_default().alerts.push(Alert { level, element: 0, message });
    }

    fn has_effects(&self) -> bool {
        self.notes().effects.iter().any(|effect| matches!(effect, Effect::Write { .. } | Effect::Send(_)))
    }
}

/// Results from before, found by the items' keys.
pub(crate) struct Previous {
    pub table: Arc<Table>,
    index: RowIndex,
}

impl Previous {
    /// None if the table's key is not the logic's.
    pub fn new(table: Table, manifest: &Manifest) -> Option<Self> {
        let key = table.project(&key_fields(manifest)).ok()?;
        Some(Self { index: RowIndex::new(&key, 0..key.fields.len()), table: Arc::new(table) })
    }

    pub fn row_of<'a>(&self, key: impl IntoIterator<Item = Cell<'a>>) -> Option<usize> {
        self.index.rows(key).next()
    }
}

pub(crate) fn key_fields(manifest: &Manifest) -> Vec<Field> {
    let kinds = manifest.items.key.iter().map(|field| field.kind).chain([Kind::Integer]);
    manifest.key_names().into_iter().zip(kinds).map(|(name, kind)| Field::optional(name, kind)).collect()
}

pub(crate) struct Sheet {
    pub logic: Arc<Logic>,
    pub items: Arc<Table>,
    pub previous: Option<Previous>,
    /// An item without one keeps its previous row.
    pub rows: Vec<Option<Fresh>>,
    /// Whether every stopped item keeps its previous results.
    pub always_keeps: bool,
}

impl Sheet {
    pub fn new(logic: Arc<Logic>, items: Table, previous: Option<Previous>) -> Self {
        Self {
            logic,
            rows: (0..items.len()).map(|_| None).collect(),
            items: Arc::new(items),
            previous,
            always_keeps: false,
        }
    }

    pub fn manifest(&self) -> &Manifest {
        &self.logic.manifest
    }

    pub fn key(&self, item: usize) -> impl Iterator<Item = Cell<'_>> {
        let columns = &self.items.columns[self.manifest().items.key_positions()];
        let row_number = columns.is_empty().then(|| Cell::Integer(self.items.origin.row_numbers[item].into()));
        columns.iter().map(move |column| column.get(item)).chain(row_number)
    }

    pub fn previous_row(&self, item: usize) -> Option<(&Table, usize)> {
        let previous = self.previous.as_ref()?;
        Some((&previous.table, previous.row_of(self.key(item))?))
    }

    pub fn fresh(&self) -> impl Iterator<Item = (usize, &Fresh)> {
        self.rows.iter().enumerate().filter_map(|(item, row)| Some((item, row.as_ref()?)))
    }

    /// `overrides` are those that the item still has.
    pub fn put(&mut self, item: usize, pass: u32, result: &ItemResult<'_>, overrides: &[(usize, Value)]) {
        let notes = (!result.notes.is_empty()).then(|| Box::new(Notes { log: Vec::new(), ..result.notes.clone() }));
        let mut fresh = Fresh {
            values: result.values.to_vec(),
            notes,
            overridden: overrides.iter().map(|&(element, _)| element).collect(),
            pass,
        };
        fresh.overridden.sort_unstable();
        if let Some(&Effect::Stop { next, keeps_previous }) =
            result.notes.effects.iter().rfind(|effect| matches!(effect, Effect::Stop { .. }))
        {
            if keeps_previous || self.always_keeps {
                self.keep_previous(item, next, &mut fresh);
            }
            for (element, value) in overrides.iter().filter(|&&(element, _)| element >= next) {
                if std::mem::replace(&mut fresh.values[*element], value.clone()) != *value {
                    let name = &self.manifest().elements[*element].name;
                    fresh.alert(
                        AlertLevel::Warning,
                        format!("it stopped before {name}, so nothing was calculated from that override"),
                    );
                }
            }
        }
        if self.rows[item].as_ref().is_some_and(Fresh::has_effects)
            && !fresh.has_effects()
            && result.notes.failure.is_none()
        {
            fresh.alert(
                AlertLevel::Warning,
                "what it wrote or sent in an earlier pass is dropped; only its last pass counts".to_owned(),
            );
        }
        self.rows[item] = Some(fresh);
    }

    /// Results that were unfit, or came from other overrides, must not pass for sound ones.
    fn keep_previous(&self, item: usize, first: usize, fresh: &mut Fresh) {
        let (earlier, stored) = (self.rows[item].as_ref(), self.previous_row(item));
        let cell = |name: &str| {
            stored
                .and_then(|(table, row)| Some(table.columns[table.position_of(name).ok()?].get(row)))
                .unwrap_or(Cell::Missing)
        };
        let (level, overridden) = match (earlier, stored) {
            (Some(earlier), _) => (level_of(earlier.notes()).to_owned(), self.overridden_names(earlier)),
            (None, Some(_)) => (cell(LEVEL_COLUMN).to_string(), cell(OVERRIDDEN_COLUMN).to_string()),
            (None, None) => return fresh.alert(AlertLevel::Warning, "it has no previous results to keep".to_owned()),
        };
        if ["failed", "critical"].contains(&level.as_str()) || overridden != self.overridden_names(fresh) {
            let message = "it cannot keep its previous results, which failed, were critical or had other overrides";
            return fresh.alert(AlertLevel::Critical, message.to_owned());
        }
        for (at, element) in self.manifest().shown_elements().filter(|&(at, _)| at >= first) {
            let stored = || cell(&element.name).to_value().converted(element.kind?).ok();
            fresh.values[at] = earlier.map(|earlier| earlier.values[at].clone()).or_else(stored).unwrap_or_default();
        }
    }

    fn overridden_names(&self, fresh: &Fresh) -> String {
        fresh.overridden.iter().map(|&at| self.manifest().elements[at].name.as_str()).collect::<Vec<_>>().join(", ")
    }

    pub fn results(&self) -> Table {
        let manifest = self.manifest();
        let elements = manifest
            .shown_elements()
            .map(|(_, element)| Field::optional(&element.name, element.kind.unwrap_or(Kind::Text)));
        let verdicts =
            [OVERRIDDEN_COLUMN, LEVEL_COLUMN, "alerts", "error"].map(|name| Field::optional(name, Kind::Text));
        let mut table = Table::empty(
            key_fields(manifest).into_iter().chain(elements).chain(verdicts).collect(),
            "the results".to_owned(),
        );
        let mut alerts = String::new();
        for (item, row) in self.rows.iter().enumerate() {
            let Some(fresh) = row else {
                self.previous_row(item).into_iter().for_each(|(previous, row)| table.push_row(previous.row(row)));
                continue;
            };
            let notes = fresh.notes();
            join_alerts(notes, &mut alerts);
            let overridden = self.overridden_names(fresh);
            let error = notes.failure.as_ref().map(|failure| failure.describe(manifest)).unwrap_or_default();
            let verdicts = [&*overridden, level_of(notes), &alerts, &error]
                .map(|text| if text.is_empty() { Cell::Missing } else { Cell::Text(text) });
            table.push_row(
                self.key(item).chain(manifest.shown_elements().map(|(at, _)| fresh.values[at].cell())).chain(verdicts),
            );
        }
        table
    }

    /// `header` has the outputs that stay unless an item replaces them.
    pub fn outcome(&self, mut header: Header, passes: u32) -> Result<Outcome> {
        let (results, mut summary) = (self.results(), Summary::default());
        for (_, fresh) in self.fresh() {
            summary.items += 1;
            summary.dropped_log_bytes += fresh.notes().dropped_log_bytes;
            summary.count(fresh.notes());
            header.add(fresh.notes())?;
        }
        header.summarise(self.manifest(), &results)?;
        let formats = self
            .manifest()
            .shown_elements()
            .filter_map(|(_, element)| Some((element.name.clone(), element.format?)))
            .collect();
        Ok(Outcome { results, formats, summary, header, passes, notes: Vec::new(), version: None })
    }
}

/// Empty for an item with neither a failure nor an alert.
pub fn level_of(notes: &Notes) -> &'static str {
    let gravest = || notes.alerts.iter().map(|alert| alert.level).max().map_or("", AlertLevel::name);
    if notes.failure.is_some() { "failed" } else { gravest() }
}

pub fn join_alerts(notes: &Notes, text: &mut String) {
    join_messages(notes.alerts.iter().map(|alert| (alert.level, alert.message.as_str())), text);
}

/// Yellow is the usual level, and the only one that is not named.
pub(crate) fn join_messages<'a>(alerts: impl Iterator<Item = (AlertLevel, &'a str)>, text: &mut String) {
    text.clear();
    for (level, message) in alerts {
        if !text.is_empty() {
            text.push_str("; ");
        }
        if level != AlertLevel::Yellow {
            text.extend([level.name(), ": "]);
        }
        text.push_str(message);
    }
}
