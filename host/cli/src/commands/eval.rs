//! `pricewright eval`.

use std::io::{self, Write};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use pricewright_engine::{AlertLevel, Limit};
use pricewright_formula::{Alone, Formula, Given};
use pricewright_values::Date;

use super::Outcome;
use crate::flags::{self, LimitOptions};
use crate::{answers, console};

#[derive(clap::Args)]
pub struct Eval {
    /// A formula such as 'round($(cost) * 1.19, 2)', or @FILE
    #[arg(allow_hyphen_values = true)]
    formula: String,

    /// Its attributes, as a JSON object or @FILE. A text that starts with = is a formula too
    #[arg(long, value_name = "JSON")]
    given: Option<String>,

    /// What targetDate() gives [default: today]
    #[arg(long, value_parser = flags::date)]
    date: Option<Date>,

    #[command(flatten)]
    limits: LimitOptions,
}

impl Eval {
    fn given(&self) -> Result<Given> {
        let Some(text) = &self.given else { return Ok(Given::default()) };
        let object =
            serde_json::from_str(&answers::text_or_file(text)?).context("write a JSON object like {\"cost\": 12.5}")?;
        Ok(Given::from_json(&object)?)
    }

    pub fn execute(self) -> Result<Outcome> {
        let (limits, given) = (self.limits.resolve()?, self.given().context("--given")?);
        let formula = Formula::define(&answers::text_or_file(&self.formula)?, &given)?;
        let date = self.date.map_or_else(|| pricewright_jobs::Settings::default().today(jiff::Timestamp::now()), Ok)?;
        let mut host = Alone::new(date, limits[Limit::Fuel], limits[Limit::Memory].try_into()?);
        host.deadline = Some(Instant::now() + Duration::from_millis(limits[Limit::Timeout]));
        let outcome = formula.evaluate(&given, &mut host);
        for (level, message) in host.alerts {
            console::say(format_args!("{}: {message}", AlertLevel::ALL[level as usize].name()));
        }
        match &outcome {
            Ok(value) => writeln!(io::stdout(), "{value}")?,
            Err(error) => console::say(format_args!("error: {error}")),
        }
        Ok(Outcome::of(outcome.is_ok()))
    }
}
