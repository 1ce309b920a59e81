//! Why an item has its price: each element with its value, and with all that it read and said.

use std::collections::BTreeMap;
use std::sync::Mutex;

use pricewright_engine::{
    Effect, Event, Exchange, ExchangeKind, Manifest, Message, Notes, Read, ReadFrom, Scene, Witness, lock,
};
use pricewright_formula::Value as Shown;
use pricewright_formula::operation::{Deed, STATES};
use pricewright_values::{Value, wording};
use serde::{Deserialize, Serialize};
use serde_json::{Value as Json, json};

use crate::join_alerts;

#[derive(Clone, Default)]
pub struct Explanation {
    pub logic: String,
    /// As in "sku BR-1020".
    pub name: String,
    pub date: String,
    pub pass: u32,
    pub item: Shown,
    pub inputs: Shown,
    /// Up to the last element that was reached.
    pub steps: Vec<Step>,
    /// What the logic showed of its own values last, as a map.
    pub state: Shown,
    /// Answers from outside, effects and the log, in words. The host does not know their elements.
    pub remarks: Vec<String>,
    pub verdict: Verdict,
    /// All that it read, by the words for each, however much of it the steps show.
    pub(crate) sources: BTreeMap<String, ReadFrom>,
}

#[derive(Clone, Default)]
pub struct Step {
    pub element: String,
    /// None while it runs, if it fails, or if its value stays inside the logic.
    pub value: Option<Shown>,
    pub is_hidden: bool,
    pub is_overridden: bool,
    pub reads: Vec<Read>,
    pub traces: Vec<String>,
    pub alerts: Vec<String>,
    pub error: Option<String>,
}

/// All that an item gives, as names and texts: its elements, `alerts`, `error` and `effects`.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Verdict(pub Vec<(String, String)>);

impl Verdict {
    pub(crate) fn of(manifest: &Manifest, values: &[Value], notes: &Notes) -> Self {
        let mut alerts = String::new();
        join_alerts(notes, &mut alerts);
        let error = notes.failure.as_ref().map(|failure| failure.describe(manifest)).unwrap_or_default();
        let effects =
            notes.effects.iter().map(|effect| describe_effect(effect, manifest)).collect::<Vec<_>>().join("; ");
        let elements =
            manifest.shown_elements().map(|(at, element)| (element.name.clone(), values[at].cell().to_string()));
        Self(
            elements
                .chain(
                    [("alerts", alerts), ("error", error), ("effects", effects)]
                        .map(|(name, text)| (name.to_owned(), text)),
                )
                .collect(),
        )
    }

    pub fn get(&self, name: &str) -> &str {
        self.0.iter().rfind(|(own, _)| own == name).map_or("", |(_, text)| text)
    }

    /// The names whose texts differ, each with this one's and the other's.
    pub fn differences<'a>(&'a self, other: &'a Self) -> Vec<[&'a str; 3]> {
        let only_here = self.0.iter().filter(|(name, _)| other.0.iter().all(|(own, _)| own != name));
        let all = other.0.iter().chain(only_here).map(|(name, _)| [name, self.get(name), other.get(name)]);
        all.filter(|[_, own, others]| own != others).collect()
    }
}

fn describe_effect(effect: &Effect, manifest: &Manifest) -> String {
    match effect {
        Effect::Write { table, kind, row } => {
            let layout = &manifest.writes[*table];
            format!(
                "{} in {}: {}",
                kind.name(),
                layout.table,
                wording::key(&layout.columns, row.iter().map(Value::cell))
            )
        }
        Effect::Send(Message::Mail { to, subject, .. }) => format!("mail to {to}: {subject}"),
        Effect::Send(Message::Event { name, data }) => format!("event {name}: {data}"),
        Effect::Send(Message::Trigger { job, .. }) => format!("trigger {job}"),
        Effect::Mark { key, is_dirty } => {
            let marked = if key.is_empty() {
                "itself".to_owned()
            } else {
                wording::key(&manifest.items.key, key.iter().map(Value::cell))
            };
            format!("mark {marked} as {}", if *is_dirty { "dirty" } else { "clean" })
        }
        Effect::RemoveOverride(element) => format!("remove the override of {}", manifest.elements[*element].name),
        Effect::Stop { next, .. } => format!("stop after {}", manifest.elements[next - 1].name),
        Effect::Costing(Deed::Infeasible(reason)) => format!("infeasible: {reason}"),
        Effect::Costing(Deed::Advise(advice)) => {
            format!("advice: {}", advice.field("messageText").unwrap_or(advice).spelled())
        }
        Effect::Costing(Deed::Keep { state, name, value }) => {
            format!("set {}.{} = {value}", STATES[*state], name.spelled())
        }
        Effect::Output { name, value, .. } => format!("output {name} = {}", value.cell()),
    }
}

fn describe_exchange(Exchange { kind, request, answer }: &Exchange) -> Option<String> {
    let (text, answer) = (
        |name: &str| request[name].as_str().unwrap_or_default(),
        answer.get("Ok").or(answer.get("Err")).unwrap_or(answer),
    );
    let short = |json: &serde_json::Value| {
        wording::shortened(&json.as_str().map_or_else(|| json.to_string(), String::from)).into_owned()
    };
    Some(match kind {
        ExchangeKind::Http if answer.is_object() => {
            format!("{} {} gave {} {}", text("method"), text("url"), answer["status"], short(&answer["body"]))
        }
        ExchangeKind::Http => format!("{} {} failed: {}", text("method"), text("url"), short(answer)),
        ExchangeKind::Call => format!(
            "the logic {} for {} gave {}",
            text("logic"),
            request["key"],
            answer["results"].get("Ok").unwrap_or(answer)
        ),
        ExchangeKind::Carried if answer.is_null() => "there was no carried state yet".to_owned(),
        ExchangeKind::Shared if answer.is_null() => format!("the shared cache had nothing for {}", text("key")),
        ExchangeKind::Shared => format!("the shared cache had {} for {}", short(answer), text("key")),
        ExchangeKind::Carried => format!("the carried state was {}", short(answer)),
        ExchangeKind::Write | ExchangeKind::Send => return None,
    })
}

/// Gathers the explanation of the item in progress.
#[derive(Default)]
pub struct Explainer(Mutex<Explanation>);

impl Explainer {
    pub fn so_far(&self) -> Explanation {
        lock(&self.0).clone()
    }
}

impl Witness for Explainer {
    fn looks_closely(&self) -> bool {
        true
    }

    fn sees(&self, scene: &Scene<'_>, event: Event<'_>) {
        // A loop in the logic could otherwise fill the host's memory.
        const MOST_NOTES: usize = 10_000;
        let (explanation, element) = (&mut *lock(&self.0), &scene.manifest().elements[scene.element]);
        if let Event::Read(read) = event {
            explanation.sources.entry(read.asked.clone()).or_insert_with(|| read.source.clone());
        }
        match (event, explanation.steps.last_mut()) {
            (Event::Started, _) => {
                let or_message =
                    |value: pricewright_formula::Result<Shown>| value.unwrap_or_else(|error| error.message().into());
                *explanation = Explanation {
                    logic: scene.manifest().name.clone(),
                    name: scene.describe_item(),
                    date: scene.target_date().to_string(),
                    pass: scene.about().pass,
                    item: or_message(scene.item()),
                    inputs: or_message(scene.inputs()),
                    ..Explanation::default()
                };
            }
            (Event::State(json), last) => {
                explanation.state = Shown::parse_json(json).unwrap_or_default();
                if let Some(step) = last.filter(|step| step.value.is_none()) {
                    step.value = explanation
                        .state
                        .parts()
                        .into_iter()
                        .find(|(name, _)| name.spelled() == step.element)
                        .map(|(_, value)| value.clone());
                }
            }
            (Event::Began { is_overridden }, _) => {
                explanation.steps.push(Step {
                    element: element.name.clone(),
                    is_hidden: element.hidden,
                    is_overridden,
                    ..Step::default()
                });
            }
            (Event::Read(read), Some(step))
                if step.reads.len() < MOST_NOTES
                    && step.reads.iter().rev().take(100).all(|earlier| earlier.asked != read.asked) =>
            {
                step.reads.push(read.clone())
            }
            (Event::Trace(message), Some(step))
                if step.traces.len() <= MOST_NOTES
                    && !(scene.is_costing() && step.traces.iter().rev().take(100).any(|own| own == message)) =>
            {
                step.traces.push(if step.traces.len() < MOST_NOTES { message } else { "(the rest is cut)" }.to_owned());
            }
            (Event::Ended { value, .. }, Some(step)) => step.value = element.kind.map(|_| value.cell().into()),
            (Event::Finished(notes), _) => explanation.finish(notes, scene.manifest()),
            _ => {}
        }
    }
}

impl Explanation {
    pub fn to_json(&self) -> Json {
        let value = |value: &Shown| value.to_json().unwrap_or_default();
        let read = |Read { asked, rows, count, .. }: &Read| {
            let row = |at: usize| rows.row_to_json(at);
            json!({ "asked": asked, "count": count, "source": rows.origin.source, "row_numbers": rows.origin.row_numbers, "rows": (0..rows.len()).map(row).collect::<Json>() })
        };
        let step = |step: &Step| {
            let Step { element, is_hidden, is_overridden, traces, alerts, error, .. } = step;
            json!({
                "element": element, "value": step.value.as_ref().map(value), "hidden": is_hidden, "overridden": is_overridden,
                "reads": step.reads.iter().map(read).collect::<Json>(), "traces": traces, "alerts": alerts, "error": error,
            })
        };
        let Explanation { logic, date, pass, item, inputs, steps, remarks, .. } = self;
        json!({ "logic": logic, "date": date, "pass": pass, "item": value(item), "inputs": value(inputs), "elements": steps.iter().map(step).collect::<Json>(), "remarks": remarks })
    }

    fn finish(&mut self, notes: &Notes, manifest: &Manifest) {
        for alert in &notes.alerts {
            self.steps
                .get_mut(alert.element)
                .into_iter()
                .for_each(|step| step.alerts.push(format!("{}: {}", alert.level.name(), alert.message)));
        }
        match notes
            .failure
            .as_ref()
            .map(|failure| (failure, failure.element.and_then(|element| self.steps.get_mut(element))))
        {
            Some((failure, Some(step))) => (step.value, step.error) = (None, Some(failure.message.clone())),
            Some((failure, None)) => self.remarks.push(format!("error: {}", failure.describe(manifest))),
            None => {}
        }
        self.remarks.extend(notes.exchanges.iter().filter_map(describe_exchange));
        self.remarks.dedup();
        self.remarks.extend(notes.effects.iter().map(|effect| describe_effect(effect, manifest)));
        self.remarks.extend(notes.log.iter().map(|line| format!("log: {}", line.message)));
    }
}
