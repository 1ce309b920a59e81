//! A logic's test cases: TOML files that give tables, inputs and a date, and say what must come of them.

mod grid;
mod judge;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result, bail, ensure};
use pricewright_engine::{Exchange, ExchangeKind, Frozen, Logic, Manifest, ONCE};
use pricewright_jobs::job::Override;
use pricewright_jobs::{Direct, Runner, Selection, Session, Sources, Trial};
use pricewright_store::Folders;
use pricewright_values::{dates, names};
use serde::Deserialize;
use serde_json::{Value as Json, json};
use toml::de::{DeTable, DeValue};
use toml::{Spanned, Value as Toml};

use self::grid::Grid;
use crate::answers;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    date: Option<Toml>,
    data: Option<PathBuf>,
    #[serde(default)]
    tables: BTreeMap<String, String>,
    #[serde(default)]
    case: Vec<Spanned<Written>>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Written {
    name: String,
    date: Option<Toml>,
    now: Option<Toml>,
    data: Option<PathBuf>,
    tables: BTreeMap<String, String>,
    inputs: BTreeMap<String, Toml>,
    settings: BTreeMap<String, String>,
    overrides: Option<String>,
    carried: Option<Toml>,
    /// What an operation of a costing sees.
    operation: Option<BTreeMap<String, Toml>>,
    may_write: Option<bool>,
    http: Vec<Http>,
    calls: Vec<Call>,
    expect: Option<String>,
    /// The items and their expected results, side by side.
    examples: Option<String>,
    writes: Option<BTreeMap<String, String>>,
    messages: Option<Vec<Toml>>,
    header: BTreeMap<String, Toml>,
    infeasible: Option<String>,
    advice: Option<Vec<Toml>>,
    refused: Option<String>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Http {
    method: Option<String>,
    url: String,
    status: Option<u16>,
    #[serde(default)]
    body: String,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Call {
    logic: String,
    key: Option<Toml>,
    results: Toml,
}

pub struct Case {
    pub name: String,
    /// Its file and line.
    pub place: String,
    /// Where its tables are, beside those that it has itself.
    data: Option<PathBuf>,
    /// Without those of its file.
    own_tables: Vec<String>,
    written: Written,
}

pub fn read(path: &Path) -> Result<Vec<Case>> {
    let text = answers::text_of(path)?;
    let file: File = toml::from_str(&text).with_context(|| format!("{} is not valid", path.display()))?;
    let place_of = |at: usize| format!("{}:{}", path.display(), 1 + text[..at].matches('\n').count());
    if let Some(at) = DeTable::parse(&text)?.get_ref().values().find_map(inexact_number) {
        bail!("{}: TOML would round this number; put quotes round it", place_of(at));
    }
    let folder = path.parent().unwrap_or(Path::new(""));
    let complete = |spanned: Spanned<Written>| {
        let place = place_of(spanned.span().start);
        let mut written = spanned.into_inner();
        let expects = written.expect.is_some()
            || written.examples.is_some()
            || written.writes.is_some()
            || written.messages.is_some()
            || written.refused.is_some()
            || written.infeasible.is_some()
            || written.advice.is_some()
            || !written.header.is_empty();
        ensure!(
            expects && !written.name.is_empty(),
            "{place}: a case has a `name`, and at least one of `expect`, `examples`, `writes`, `messages`, `header`, `infeasible`, `advice` and `refused`"
        );
        ensure!(
            written.expect.is_none() || written.examples.is_none(),
            "{place}: give `expect` or `examples`, not both"
        );
        let stands_alone = written.refused.as_ref().is_none_or(|text| {
            !text.is_empty()
                && written.expect.is_none()
                && written.writes.is_none()
                && written.messages.is_none()
                && written.header.is_empty()
        });
        ensure!(stands_alone, "{place}: `refused` has a part of the message, and nothing else can be expected with it");
        let own_tables = written.tables.keys().cloned().collect();
        written.date = written.date.or(file.date.clone());
        let shared = file.tables.iter().filter(|(name, _)| written.tables.keys().all(|own| !names::same(own, name)));
        written.tables.extend(shared.map(|(name, rows)| (name.clone(), rows.clone())).collect::<Vec<_>>());
        let beside = Some(folder.join("../data")).filter(|data| data.is_dir());
        let data = written.data.as_ref().or(file.data.as_ref()).map(|data| folder.join(data)).or(beside);
        Ok(Case { name: written.name.clone(), place, data, own_tables, written })
    };
    file.case.into_iter().map(complete).collect()
}

/// Where one starts that has more digits than a float holds.
fn inexact_number(value: &Spanned<DeValue<'_>>) -> Option<usize> {
    match value.get_ref() {
        DeValue::Float(number) => {
            let digits: String =
                number.as_str().chars().take_while(|sign| !"eE".contains(*sign)).filter(char::is_ascii_digit).collect();
            (digits.trim_matches('0').len() > f64::DIGITS as usize).then_some(value.span().start)
        }
        DeValue::Array(entries) => entries.iter().find_map(inexact_number),
        DeValue::Table(entries) => entries.values().find_map(inexact_number),
        _ => None,
    }
}

fn as_json(value: &Toml) -> Json {
    match value {
        Toml::Datetime(moment) => moment.to_string().into(),
        Toml::Array(entries) => entries.iter().map(as_json).collect(),
        Toml::Table(entries) => entries.iter().map(|(name, entry)| (name.clone(), as_json(entry))).collect(),
        single => json!(single),
    }
}

/// As a user would type it.
fn as_text(value: &Toml) -> String {
    let json = as_json(value);
    json.as_str().map_or_else(|| json.to_string(), String::from)
}

impl Case {
    /// Returns what is not as expected, in lines.
    pub fn run(&self, runner: &Arc<Runner>, logic: &Arc<Logic>) -> Result<Vec<String>> {
        let own_tables = tempfile::tempdir()?;
        let mut tables = BTreeMap::new();
        for (name, rows) in &self.written.tables {
            let rows = Grid::parse(rows).with_context(|| format!("tables.{name}"))?;
            ensure!(tables.insert(names::fold(name), (name, rows)).is_none(), "it has two tables named {name}");
        }
        self.check_tables_are_used(&logic.manifest)?;
        let mut expected = self.written.expect.as_deref().map(Grid::parse).transpose().context("expect")?;
        if let Some(examples) = &self.written.examples {
            let (examples, manifest) = (Grid::parse(examples).context("examples")?, &logic.manifest);
            let (table, fields) = (&manifest.items.table, manifest.items.fields());
            ensure!(table != ONCE, "the logic has no items, so it has no `examples`; use `expect`");
            let is_given = |name: &str| fields.iter().any(|field| names::same(&field.name, name));
            let is_result = |name: &str| {
                let elements = manifest.elements.iter().map(|element| element.name.as_str());
                !is_given(name) || elements.chain(manifest.key_names()).any(|own| names::same(own, name))
            };
            tables.insert(names::fold(table), (table, examples.with_columns(is_given)));
            expected = Some(examples.with_columns(is_result));
        }
        for (name, rows) in tables.values() {
            ensure!(!name.contains(['/', '\0']) && !name.starts_with('.'), "{name:?} is no name of a table");
            rows.save(&own_tables.path().join(format!("{name}.csv")))?;
        }
        let outcome =
            self.trial(runner, logic, own_tables.path())?.calculate(None).map_err(|error| format!("{error:#}"));
        let faults = match (outcome, &self.written.refused) {
            (Ok(tried), None) => judge::faults(&self.written, expected.as_ref(), &tried)?,
            (Ok(_), Some(expected)) => vec![format!("it ran, and was to be refused with: {expected}")],
            (Err(refusal), Some(expected)) if refusal.contains(expected) => Vec::new(),
            (Err(refusal), _) => format!("it was refused: {refusal}").lines().map(String::from).collect(),
        };
        Ok(faults
            .iter()
            .map(|line| line.replace(&format!("{}/", own_tables.path().display()), "the case's "))
            .collect())
    }

    /// A misspelt table would leave the case on the folder's.
    fn check_tables_are_used(&self, manifest: &Manifest) -> Result<()> {
        let layouts = manifest.tables.iter().chain(&manifest.queried).chain(&manifest.writes).chain([&manifest.items]);
        let known: Vec<&String> =
            layouts.map(|own| &own.table).chain(manifest.inputs.iter().flat_map(|own| &own.table)).collect();
        for name in &self.own_tables {
            let is_replaced = self.written.examples.is_some() && names::same(name, &manifest.items.table);
            ensure!(!is_replaced, "its `examples` are the table {name}, so leave tables.{name} out");
            ensure!(
                !names::find(name, &known).is_empty(),
                "the logic declares no table {name}; one that it names only while it runs goes at the top of the file. {}",
                names::hint(name, &known)
            );
        }
        Ok(())
    }

    fn trial(&self, runner: &Arc<Runner>, logic: &Arc<Logic>, own_tables: &Path) -> Result<Trial> {
        let written = &self.written;
        let date = written
            .date
            .as_ref()
            .and_then(|date| dates::parse(&as_text(date)))
            .context("give the case or its file a `date`, like 2026-01-31")?
            .date();
        let now = written
            .now
            .as_ref()
            .map_or_else(|| format!("{date}T12:00:00Z"), as_text)
            .parse()
            .ok()
            .context("write `now` like 2026-01-31T16:30:00Z")?;
        let folders: Vec<PathBuf> = self.data.iter().cloned().chain([own_tables.to_owned()]).collect();
        // A case gives the same on every machine, whatever its time zone.
        let settings =
            [("time-zone".to_owned(), "UTC".to_owned())].into_iter().chain(written.settings.clone()).collect();
        let sources = Sources {
            files: Some(Folders::open(&folders, Default::default())?),
            date: Some(date),
            now: Some(now),
            settings,
            ..Sources::default()
        };
        let inputs = written.inputs.iter().map(|(name, value)| (name.clone(), as_text(value))).collect();
        let direct = Direct {
            logic: logic.clone(),
            inputs,
            selection: Selection::default(),
            asks_to_write: written.may_write.unwrap_or(true),
        };
        let mut trial = Trial::direct(Session::open(&runner.with_empty_caches(), sources)?, direct);
        trial.overrides = written
            .overrides
            .as_deref()
            .map(|text| overrides(text, &logic.manifest.key_names()))
            .transpose()
            .context("overrides")?
            .unwrap_or_default();
        trial.carried = written.carried.as_ref().map(|state| as_json(state).to_string().into());
        let frozen = |scope: &BTreeMap<String, Toml>| Frozen {
            title: "the operation".to_owned(),
            scope: scope.iter().map(|(name, own)| (name.clone(), as_json(own))).collect(),
        };
        trial.operation = written.operation.as_ref().map(|scope| frozen(scope).thaw()).transpose()?;
        trial.answers =
            Some(written.http.iter().map(Http::exchange).chain(written.calls.iter().map(Call::exchange)).collect());
        Ok(trial)
    }
}

fn overrides(text: &str, key_names: &[&str]) -> Result<Vec<Override>> {
    let grid = Grid::parse(text)?;
    let (key, mut overrides) = (grid.positions_of(key_names)?, Vec::new());
    for row in &grid.rows {
        let values =
            grid.names.iter().zip(row).enumerate().filter(|(at, (_, value))| !key.contains(at) && !value.is_empty());
        overrides.extend(values.map(|(_, (element, value))| Override {
            key: key.iter().map(|&at| row[at].clone()).collect(),
            element: element.clone(),
            value: value.clone(),
            user: None,
        }));
    }
    Ok(overrides)
}

impl Http {
    fn exchange(&self) -> Exchange {
        let request = json!({ "method": self.method.as_deref().unwrap_or("GET"), "url": self.url });
        Exchange {
            kind: ExchangeKind::Http,
            request,
            answer: json!({ "Ok": { "status": self.status.unwrap_or(200), "headers": [], "body": self.body } }),
        }
    }
}

impl Call {
    fn exchange(&self) -> Exchange {
        let mut request = json!({ "logic": self.logic });
        if let Some(key) = self.key.as_ref().map(as_json) {
            request["key"] = if key.is_array() { key } else { json!([key]) };
        }
        Exchange {
            kind: ExchangeKind::Call,
            request,
            answer: json!({ "Ok": { "results": { "Ok": as_json(&self.results) } } }),
        }
    }
}
