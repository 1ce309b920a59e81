//! Puts a logic's version into force, once it is sure to fit the tables.

use std::sync::Arc;

use anyhow::{Context, Result};
use pricewright_engine::Logic;
use pricewright_store::workspace::Deployment;
use pricewright_values::Date;

use crate::Session;

pub struct Deployed {
    /// The logic's standing versions, the new one last; or only the staged one.
    pub standing: Vec<Deployment>,
    pub version: i64,
    pub notes: Vec<String>,
}

impl Session {
    fn check_from(&self, logic: &Logic, first_day: Option<Date>) -> Result<Vec<String>> {
        let date = first_day.map_or(self.date, |day| day.max(self.date));
        let notes = self.on(date, false)?.check(&logic.manifest);
        notes
            .with_context(|| format!("{} does not fit the tables of {date}, and was not deployed", logic.manifest.name))
    }

    /// By default under its own name. One that is staged runs only by its number, until it is activated.
    pub fn deploy(
        &self,
        logic: Arc<Logic>,
        name: Option<&str>,
        first_day: Option<Date>,
        is_staged: bool,
    ) -> Result<Deployed> {
        let (notes, tenant, name) =
            (self.check_from(&logic, first_day)?, self.view()?.tenant(), name.unwrap_or(&logic.manifest.name));
        let (standing, version) =
            if is_staged { tenant.stage(name, &logic.bytes) } else { tenant.deploy(name, first_day, &logic.bytes) }?;
        standing.last().map(|new| self.runner.loaded(tenant, new, || Ok(logic))).transpose()?;
        Ok(Deployed { standing, version, notes })
    }

    pub fn activate(&self, name: &str, number: i64, first_day: Option<Date>) -> Result<Deployed> {
        let notes = self.check_from(&self.deployed(&format!("{name}@{number}"))?.1, first_day)?;
        let (standing, version) = self.view()?.tenant().activate(name, number, first_day)?;
        Ok(Deployed { standing, version, notes })
    }
}

/// Which of these activations run for which dates, as in "v2 runs from 2026-01-01".
pub fn describe_schedule(standing: &[Deployment]) -> Vec<String> {
    let mut standing: Vec<&Deployment> = standing.iter().rev().collect();
    standing.sort_by_key(|logic| logic.first_day);
    standing.dedup_by_key(|logic| logic.first_day);
    let describe = |(at, logic): (usize, &&Deployment)| {
        let dates = match (logic.first_day, standing.get(at + 1).and_then(|next| next.first_day?.yesterday().ok())) {
            _ if logic.state == pricewright_store::workspace::LogicState::Staged => {
                format!("only as {}@{}, until it is activated", logic.name, logic.number)
            }
            (None, None) => "for every date".to_owned(),
            (None, Some(last)) => format!("until {last}"),
            (Some(first), None) => format!("from {first}"),
            (Some(first), Some(last)) => format!("from {first} to {last}"),
        };
        format!("v{} runs {dates}", logic.number)
    };
    standing.iter().enumerate().map(describe).collect()
}
