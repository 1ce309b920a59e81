//! The values that can be seen at a stop.

use std::collections::HashMap;

use anyhow::Result;
use pricewright_engine::{AlertLevel, Scene};
use pricewright_formula::{self as formula, Level, Value};
use pricewright_jobs::Explanation;

use crate::explaining::{self, short};

const GROUPS: [&str; 3] = ["item", "inputs", "context"];

pub(super) struct Scope<'a> {
    pub scene: &'a Scene<'a>,
    pub explanation: Explanation,
}

fn named(map: &Value) -> impl Iterator<Item = (String, Value)> {
    map.parts().into_iter().map(|(name, value)| (name.spelled(), value.clone()))
}

impl Scope<'_> {
    fn groups(&self) -> impl Iterator<Item = (String, Value)> {
        let context = Value::from_json(&serde_json::json!(self.scene.about())).unwrap_or_default();
        GROUPS.map(String::from).into_iter().zip([
            self.explanation.item.clone(),
            self.explanation.inputs.clone(),
            context,
        ])
    }

    /// The elements that have a value, and then what else the logic has shown.
    fn results(&self) -> impl Iterator<Item = (String, Value)> {
        let steps = &self.explanation.steps;
        let own = named(&self.explanation.state).filter(|(name, _)| steps.iter().all(|step| step.element != *name));
        steps.iter().filter_map(|step| Some((step.element.clone(), step.value.clone()?))).chain(own)
    }

    /// Each value at its top, under the name by which a formula knows it.
    pub fn tree(&self) -> Vec<(String, Value)> {
        self.groups().chain(self.scene.scope()).chain(self.results()).collect()
    }

    /// As in a logic of formulas, a result hides an input, and that a column.
    pub fn evaluate(&self, text: &str) -> (formula::Result<Value>, Vec<(Level, String)>) {
        let all: HashMap<String, Value> = self
            .groups()
            .chain(named(&self.explanation.item))
            .chain(named(&self.explanation.inputs))
            .chain(self.results())
            .collect();
        self.scene.evaluate(text, all.into_iter().map(|(name, value)| (name.into(), value)).collect())
    }

    pub fn print(&self, text: &str) -> Result<Vec<String>> {
        let (value, alerts) = self.evaluate(text);
        let alerts =
            alerts.iter().map(|(level, message)| format!("{}: {message}", AlertLevel::ALL[*level as usize].name()));
        Ok(alerts
            .collect::<Vec<_>>()
            .iter()
            .flat_map(|alert| alert.lines())
            .map(String::from)
            .chain([value?.to_string()])
            .collect())
    }

    pub fn values(&self) -> Vec<String> {
        self.results().map(|(name, value)| format!("{name} = {}", short(&value))).collect()
    }

    pub fn inputs(&self) -> Vec<String> {
        self.groups()
            .flat_map(|(group, map)| {
                named(&map).map(|(name, value)| format!("{group}.{name} = {}", short(&value))).collect::<Vec<_>>()
            })
            .chain(self.scene.scope().iter().map(|(name, value)| format!("{name} = {}", short(value))))
            .collect()
    }

    pub fn place(&self) -> Vec<String> {
        let (steps, about, all) = (&self.explanation.steps, self.scene.about(), self.scene.manifest().elements.len());
        let job = about.name.as_ref().map_or_else(String::new, |name| format!(", in the job {name}"));
        let element = steps.last().map(|step| format!("after {}, element {} of {all}", step.element, steps.len()));
        [format!("{}{job}", explaining::heading(&self.explanation))].into_iter().chain(element).collect()
    }
}
