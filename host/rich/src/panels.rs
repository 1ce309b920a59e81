//! Gauges, controllers and embedded dashboards.

use anyhow::{Context, Result, ensure};
use pricewright_values::as_typed;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Number, Value as Json, json};

use crate::styled::{check_link, colour, number};
use crate::{NumberFormat, Payload, Request};

/// Deeply nested HTML takes quadratic time.
const MOST_HTML_BYTES: usize = 16 << 10;
const MOST_PARTS: usize = 100;

#[derive(Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Gauge {
    pub(crate) title: Option<String>,
    pub(crate) value: Number,
    pub(crate) min: Number,
    pub(crate) max: Number,
    pub(crate) format: Option<NumberFormat>,
    #[serde(default)]
    pub(crate) sectors: Vec<Sector>,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Sector {
    /// None is up to the gauge's `max`.
    pub to: Option<Number>,
    pub colour: String,
}

impl Gauge {
    pub(crate) fn check(&self) -> Result<()> {
        let exact = |own: &Number| number(&own.clone().into()).context("a number has more than 28 digits");
        let (_, mut from, max) = (exact(&self.value)?, exact(&self.min)?, exact(&self.max)?);
        ensure!(from < max, "its `min` must be below its `max`");
        for sector in &self.sectors {
            let to = sector.to.as_ref().map_or(Ok(max), exact)?;
            ensure!(from < to && to <= max, "its sectors must rise from `min` to `max`");
            from = colour(&sector.colour).map(|_| to)?;
        }
        Ok(())
    }
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Controller {
    title: Option<String>,
    #[serde(default)]
    parts: Vec<Part>,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case", deny_unknown_fields)]
enum Part {
    Html(String),
    Link {
        label: String,
        to: String,
    },
    Button {
        label: String,
        event: String,
        #[serde(default)]
        data: Map<String, Json>,
    },
}

fn typed(values: &Map<String, Json>) -> Payload {
    values.iter().map(|(name, own)| (name.clone(), as_typed(own))).collect()
}

impl Controller {
    pub(crate) fn settle(&mut self) -> Result<()> {
        ensure!(self.parts.len() <= MOST_PARTS, "it has more than {MOST_PARTS} parts");
        let bytes: usize = self.parts.iter().map(|part| if let Part::Html(html) = part { html.len() } else { 0 }).sum();
        ensure!(bytes <= MOST_HTML_BYTES, "it has more than 16 KiB of HTML");
        for part in &mut self.parts {
            match part {
                Part::Html(html) => {
                    let schemes = ["https", "http", "mailto"].into();
                    *html = ammonia::Builder::default().rm_tags(["img"]).url_schemes(schemes).clean(html).to_string();
                }
                Part::Link { to, .. } => check_link(to)?,
                Part::Button { .. } => {}
            }
        }
        Ok(())
    }

    pub(crate) fn payloads(&self, wanted: &str) -> Vec<Payload> {
        let fired = |part: &Part| match part {
            Part::Button { event, data, .. } if event == wanted => Some(typed(data)),
            _ => None,
        };
        self.parts.iter().filter_map(fired).collect()
    }

    pub(crate) fn display(&self) -> Json {
        let part = |part: &Part| match part {
            Part::Html(html) => json!({ "html": html }),
            Part::Link { label, to } => json!({ "label": label, "link": to }),
            Part::Button { label, event, data } => json!({ "label": label, "event": event, "payload": typed(data) }),
        };
        json!({ "kind": "controller", "title": self.title, "parts": self.parts.iter().map(part).collect::<Json>() })
    }
}

#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Place {
    #[default]
    Embedded,
    Tab,
    Window,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Dashboard {
    title: Option<String>,
    logic: String,
    #[serde(default)]
    inputs: Map<String, Json>,
    #[serde(default)]
    show: Place,
    pub(crate) on: Option<String>,
    /// Inputs, and the columns of the event that give them.
    #[serde(default)]
    pub(crate) params: std::collections::BTreeMap<String, String>,
    close_on: Option<String>,
}

impl Dashboard {
    pub(crate) fn check(&self) -> Result<()> {
        ensure!(self.on.is_some() || self.params.is_empty(), "its `params` come from an event; name that in `on`");
        ensure!(
            self.on.is_some() || self.show == Place::Embedded,
            "a tab or a window opens on an event; name that in `on`"
        );
        Ok(())
    }

    /// Whether it is shown before any event.
    pub(crate) fn starts_open(&self) -> bool {
        self.show == Place::Embedded && self.params.keys().all(|name| self.inputs.contains_key(name))
    }

    /// An empty value leaves its input without an answer.
    pub(crate) fn request(&self, payload: &Payload) -> Request {
        let given = |(name, column): (&String, &String)| {
            Some((name.clone(), payload.iter().find(|own| own.0 == *column)?.1.clone()))
        };
        let mut inputs: std::collections::BTreeMap<_, _> =
            typed(&self.inputs).into_iter().chain(self.params.iter().filter_map(given)).collect();
        inputs.retain(|_, text| !text.is_empty());
        Request { logic: self.logic.clone(), inputs: inputs.into_iter().collect() }
    }

    pub(crate) fn display(&self) -> Json {
        json!({
            "kind": "dashboard", "title": self.title, "logic": self.logic, "inputs": typed(&self.inputs), "show": self.show,
            "on": self.on, "params": self.params, "close_on": self.close_on, "starts_open": self.starts_open(),
        })
    }
}
