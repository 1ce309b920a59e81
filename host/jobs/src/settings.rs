//! A tenant's settings.

use anyhow::{Context, Result, bail, ensure};
use jiff::Timestamp;
use jiff::tz::TimeZone;
use pricewright_store::workspace::{Record, Tenant, View, ViewOptions};
use pricewright_values::{Date, functions, names, wording};
use serde::{Deserialize, Serialize};

use crate::outside::{self, AllowList};

const SETTINGS: [(&str, &str); 9] = [
    ("time-zone", "Decides today, and when schedules fire. Default: the machine's"),
    ("locale", "For numbers as text. Default: en"),
    ("weeks", "sunday or iso. Default: sunday"),
    ("http-allow", "The hosts that logics may call, separated by commas. Default: none"),
    ("smtp", "The mail server, as smtps://user:password@host"),
    ("mail-from", "The sender of mail"),
    ("event-url", "Where events are posted; its host must be in http-allow"),
    ("base-url", "Where people reach this tenant, for links"),
    ("grants", "Who may call which logic, as TENANT/LOGIC, separated by commas"),
];

/// They reach into the host's network, so no tenant's own admin sets them.
pub const OPERATORS_SETTINGS: [&str; 3] = ["http-allow", "smtp", "mail-from"];

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Settings(std::collections::BTreeMap<String, String>);

impl Record for Settings {
    const KIND: &'static str = "settings";

    fn name(&self) -> &str {
        "of the tenant"
    }
}

impl Settings {
    pub fn of(view: &View) -> Result<Self> {
        Ok(view.record(Self::default().name())?.unwrap_or_default())
    }

    pub fn get(&self, name: &str) -> Option<&str> {
        self.0.get(name).map(String::as_str)
    }

    /// An empty value brings back the default.
    pub fn set(&mut self, name: &str, value: &str) -> Result<()> {
        let known = SETTINGS.map(|(name, _)| name);
        let [at] = names::find(name, &known)[..] else {
            bail!("there is no setting {}. {}", wording::quoted(name), names::hint(name, &known));
        };
        let (name, value) = (known[at], value.trim());
        if value.is_empty() {
            self.0.remove(name);
            return Ok(());
        }
        check(name, value).with_context(|| format!("the setting `{name}`"))?;
        self.0.insert(name.to_owned(), value.to_owned());
        Ok(())
    }

    /// Each one's name, value and meaning, with no password.
    pub fn listed(&self) -> Vec<[String; 3]> {
        let masked = |value: &str| match url::Url::parse(value) {
            Ok(mut url) if url.password().is_some() => {
                url.set_password(Some("***")).map_or_else(|()| "***".to_owned(), |()| url.into())
            }
            _ => value.to_owned(),
        };
        SETTINGS
            .iter()
            .map(|&(name, meaning)| {
                [name.to_owned(), self.get(name).map(masked).unwrap_or_default(), meaning.to_owned()]
            })
            .collect()
    }

    pub fn time_zone(&self) -> Result<TimeZone> {
        self.get("time-zone").map_or_else(|| Ok(TimeZone::system()), functions::time_zone)
    }

    pub fn today(&self, now: Timestamp) -> Result<Date> {
        Ok(self.time_zone()?.to_datetime(now).date())
    }

    pub(crate) fn allow_list(&self) -> Result<AllowList> {
        self.get("http-allow").unwrap_or_default().parse()
    }

    /// Pairs of a tenant and a logic.
    pub(crate) fn grants(&self) -> impl Iterator<Item = (&str, &str)> {
        self.get("grants").unwrap_or_default().split(',').filter_map(|grant| grant.trim().split_once('/'))
    }
}

fn check(name: &str, value: &str) -> Result<()> {
    match name {
        "time-zone" => drop(functions::time_zone(value)?),
        "locale" => functions::check_locale(value)?,
        "weeks" => ensure!(["sunday", "iso"].contains(&value), "it is sunday or iso"),
        "http-allow" => drop(value.parse::<AllowList>()?),
        "smtp" => drop(outside::mail::server(value)?),
        "mail-from" => drop(outside::mail::address(value)?),
        "grants" => ensure!(value.split(',').all(|grant| grant.contains('/')), "write each as TENANT/LOGIC"),
        _ => drop(outside::http::parse_url(value)?),
    }
    Ok(())
}

/// A version, by default the latest, on the tenant's own today.
pub fn view_today(tenant: &Tenant, version: Option<i64>, now: Timestamp) -> Result<View> {
    let view = tenant.view(ViewOptions { version, ..ViewOptions::on(Date::MAX) })?;
    Ok(view.with_options(ViewOptions { date: Settings::of(&view)?.today(now)?, ..view.options() }))
}
