//! One run's results as portlets, and the dashboards that they lead to.

use std::collections::HashSet;

use serde_json::{Value as Json, json};

use crate::Rich;
use crate::matrix::as_label;

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Request {
    pub logic: String,
    pub inputs: Vec<(String, String)>,
}

pub struct Portlet {
    pub name: String,
    pub description: Option<String>,
    pub rich: Rich,
}

pub struct Board {
    pub request: Request,
    pub description: Option<String>,
    /// Where its figures come from.
    pub source: String,
    pub portlets: Vec<Portlet>,
    /// Each with its level.
    pub alerts: Vec<(String, String)>,
    pub error: Option<String>,
}

impl Board {
    pub fn failed(request: Request, error: String) -> Self {
        Self {
            request,
            description: None,
            source: String::new(),
            portlets: Vec::new(),
            alerts: Vec::new(),
            error: Some(error),
        }
    }

    /// All that its dashboards can come to show, each once. One that waits in vain gets a warning.
    pub fn follow_events(&mut self) -> Vec<Request> {
        let mut requests = Vec::new();
        for Portlet { name, rich, .. } in &self.portlets {
            let Rich::Dashboard(dashboard) = rich else { continue };
            requests.extend(dashboard.starts_open().then(|| dashboard.request(&Vec::new())));
            let Some(event) = &dashboard.on else { continue };
            let payloads: Vec<_> = self.portlets.iter().flat_map(|other| other.rich.payloads(event)).collect();
            let is_lacking = |column: &&String| payloads.iter().flatten().all(|(own, _)| own != *column);
            let complaint = match dashboard.params.values().find(is_lacking) {
                _ if payloads.is_empty() => {
                    Some(format!("{name} waits for the event {event}, which nothing here fires"))
                }
                lacking => lacking
                    .map(|column| format!("{name} takes {column} from the event {event}, which has no such column")),
            };
            self.alerts.extend(complaint.map(|text| ("warning".to_owned(), text)));
            requests.extend(payloads.iter().map(|payload| dashboard.request(payload)));
        }
        let mut seen = HashSet::new();
        requests.retain(|request| seen.insert(request.clone()));
        requests
    }

    /// What `portlets.js` draws.
    pub fn display(&self) -> Json {
        let portlet = |Portlet { name, description, rich }: &Portlet| {
            let mut json = rich.display();
            json["title"] = json["title"].as_str().map_or_else(|| as_label(name), str::to_owned).into();
            (json["name"], json["description"]) = (json!(name), json!(description));
            json
        };
        json!({
            "logic": self.request.logic, "inputs": self.request.inputs, "title": as_label(&self.request.logic),
            "description": self.description, "source": self.source, "alerts": self.alerts, "error": self.error,
            "portlets": self.portlets.iter().map(portlet).collect::<Json>(),
        })
    }
}
