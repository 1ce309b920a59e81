//! Results that are more than a value. A logic gives them as JSON, which `docs/dashboards.md` describes.
//!
//! [`Rich::parse`] checks one and brings it into its one spelling. A [`Board`] holds those of a run, and says how they look.

mod board;
mod chart;
mod figure;
mod matrix;
mod panels;
mod styled;

use anyhow::{Context, Result, anyhow, ensure};
use pricewright_values::Value;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value as Json;

pub use self::board::{Board, Portlet, Request};
use self::chart::Chart;
pub use self::matrix::{Column, Matrix};
use self::panels::{Controller, Dashboard, Gauge};
pub use self::styled::{NumberFormat, Styled};

/// What an event carries: columns, and their values as a user would type them.
type Payload = Vec<(String, String)>;

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Rich {
    Value(Styled),
    Matrix(Matrix),
    Chart(Chart),
    Gauge(Gauge),
    Controller(Controller),
    Dashboard(Dashboard),
}

fn read<T: DeserializeOwned>(json: Json) -> Result<T> {
    serde_path_to_error::deserialize(json).map_err(|error| anyhow!("{error}"))
}

/// Leaves out the settings that have their default.
fn trimmed(mut json: Json) -> Json {
    let is_default =
        |own: &Json| matches!(own, Json::Null | Json::Bool(false)) || own.as_array().is_some_and(Vec::is_empty);
    json.as_object_mut()
        .into_iter()
        .for_each(|settings| settings.retain(|name, own| name == "value" || !is_default(own)));
    json
}

impl Rich {
    pub fn parse(text: &str) -> Result<Self> {
        let json: Json = serde_json::from_str(text).context("it is not JSON")?;
        ensure!(
            json.as_object().is_some_and(|kinds| kinds.len() == 1),
            "it must be an object with one key: value, matrix, chart, gauge, controller or dashboard"
        );
        let mut rich = read(json)?;
        match &mut rich {
            Self::Value(styled) => styled.check(),
            Self::Matrix(matrix) => matrix.settle(),
            Self::Chart(chart) => chart.settle(),
            Self::Gauge(gauge) => gauge.check(),
            Self::Controller(controller) => controller.settle(),
            Self::Dashboard(dashboard) => dashboard.check(),
        }?;
        Ok(rich)
    }

    pub fn to_json(&self) -> Json {
        let mut json = serde_json::json!(self);
        json.as_object_mut().into_iter().flatten().for_each(|(_, settings)| *settings = trimmed(settings.take()));
        json
    }

    /// For a file that has only values: a styled value without its style, and all else as JSON.
    pub fn plain(text: &str) -> Value {
        match text.starts_with(r#"{"value":"#).then(|| Self::parse(text)) {
            Some(Ok(Self::Value(styled))) => Value::from_json(&styled.value).unwrap_or_default(),
            _ => Value::Text(text.into()),
        }
    }

    /// What it can fire as that event.
    fn payloads(&self, event: &str) -> Vec<Payload> {
        match self {
            Self::Matrix(matrix) => matrix.payloads(event),
            Self::Chart(chart) => chart.table().payloads(event),
            Self::Controller(controller) => controller.payloads(event),
            _ => Vec::new(),
        }
    }

    fn display(&self) -> Json {
        match self {
            Self::Value(styled) => serde_json::json!({ "kind": "value", "cell": styled.display() }),
            Self::Matrix(matrix) => matrix.display(),
            Self::Chart(chart) => figure::of_chart(chart),
            Self::Gauge(gauge) => figure::of_gauge(gauge),
            Self::Controller(controller) => controller.display(),
            Self::Dashboard(dashboard) => dashboard.display(),
        }
    }
}
