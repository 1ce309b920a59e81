//! What the operator decides: in a file, then in the environment, then by flags.

use std::collections::HashMap;
use std::net::SocketAddr;
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use pricewright_engine::{Limits, Unit};
use pricewright_values::{names, wording};

const SETTINGS: [&str; 12] = [
    "listen",
    "log",
    "metrics-token",
    "workers",
    "run-workers",
    "run-threads",
    "queue",
    "connections",
    "body-size",
    "upload-size",
    "request-timeout",
    "shutdown-timeout",
];
const COMMANDS_VARIABLES: [&str; 10] =
    ["CACHE", "CLANG", "CONFIG", "LEASE", "NATS", "REDIS", "TENANT", "TOKEN", "USER", "WORKSPACE"];
const QUOTAS: [&str; 7] =
    ["requests-per-second", "concurrency", "queue", "runs", "queued-runs", "fuel-per-minute", "storage"];

pub struct Config {
    pub(crate) listen: SocketAddr,
    pub(crate) log: tracing::Level,
    pub(crate) metrics_token: Option<String>,
    pub(crate) network_threads: usize,
    pub(crate) workers: usize,
    pub(crate) run_workers: usize,
    pub(crate) run_threads: usize,
    pub(crate) queue: usize,
    pub(crate) connections: usize,
    pub(crate) body_size: usize,
    pub(crate) upload_size: usize,
    pub(crate) request_timeout: Duration,
    pub(crate) shutdown_timeout: Duration,
    pub limits: Limits,
    pub(crate) unknown_variables: Vec<String>,
    quotas: Quotas,
    /// The amounts that differ for a tenant.
    tenants: HashMap<String, Vec<(String, String)>>,
}

#[derive(Clone, Copy)]
pub(crate) struct Quotas {
    pub requests_per_second: u64,
    pub concurrency: usize,
    pub queue: usize,
    pub runs: usize,
    pub queued_runs: u64,
    pub fuel_per_minute: u64,
    pub storage: u64,
}

fn known<'a>(what: &str, name: &str, all: &[&'a str]) -> Result<&'a str> {
    let found = names::find(name, all).pop();
    found
        .map(|at| all[at])
        .with_context(|| format!("there is no {what} {}. {}", wording::quoted(name), names::hint(name, all)))
}

fn amount(text: &str, unit: Unit, most: u64) -> Result<u64> {
    let example = match unit {
        Unit::Count => "1000",
        Unit::Bytes => "256MiB",
        Unit::Millis => "30s",
    };
    let amount =
        unit.parse(text).with_context(|| format!("{} is no amount; write it like {example}", wording::quoted(text)))?;
    ensure!(
        (1..=most).contains(&amount),
        "{} is zero or too large; the most is {}",
        wording::quoted(text),
        wording::grouped(most)
    );
    Ok(amount)
}

fn count(text: &str, most: u64) -> Result<usize> {
    amount(text, Unit::Count, most).map(|count| count as usize)
}

impl Quotas {
    pub fn listed(self) -> impl Iterator<Item = (&'static str, u64)> {
        let Self { requests_per_second, concurrency, queue, runs, queued_runs, fuel_per_minute, storage } = self;
        QUOTAS.into_iter().zip([
            requests_per_second,
            concurrency as u64,
            queue as u64,
            runs as u64,
            queued_runs,
            fuel_per_minute,
            storage,
        ])
    }

    fn set(&mut self, name: &str, text: &str) -> Result<()> {
        let mut set = || {
            match known("quota", name, &QUOTAS)? {
                "requests-per-second" => self.requests_per_second = amount(text, Unit::Count, 1 << 40)?,
                "concurrency" => self.concurrency = count(text, 1000)?,
                "queue" => self.queue = count(text, 1_000_000)?,
                "runs" => self.runs = count(text, 1000)?,
                "queued-runs" => self.queued_runs = amount(text, Unit::Count, 1_000_000)?,
                "fuel-per-minute" => self.fuel_per_minute = amount(text, Unit::Count, 1 << 60)?,
                _ => self.storage = amount(text, Unit::Bytes, 1 << 60)?,
            }
            anyhow::Ok(())
        };
        set().with_context(|| format!("the quota `{name}`"))
    }
}

impl Default for Config {
    fn default() -> Self {
        let cores = std::thread::available_parallelism().map_or(1, usize::from).min(64);
        Self {
            listen: ([127, 0, 0, 1], 8080).into(),
            log: tracing::Level::INFO,
            metrics_token: None,
            network_threads: cores.div_ceil(2),
            workers: (4 * cores).max(16),
            run_workers: 4,
            run_threads: cores,
            queue: 10_000,
            connections: 10_000,
            body_size: 4 << 20,
            upload_size: 256 << 20,
            request_timeout: Duration::from_secs(60),
            shutdown_timeout: Duration::from_secs(30),
            limits: Limits::default(),
            quotas: Quotas {
                requests_per_second: 2000,
                concurrency: 4,
                queue: 500,
                runs: 1,
                queued_runs: 100,
                fuel_per_minute: 600_000_000_000,
                storage: 10 << 30,
            },
            tenants: HashMap::new(),
            unknown_variables: Vec::new(),
        }
    }
}

/// The table's entries that are no tables, as text.
fn plain_entries(table: &toml::Table) -> Vec<(String, String)> {
    let text = |value: &toml::Value| value.as_str().map_or_else(|| serde_json::json!(value).to_string(), String::from);
    table.iter().filter(|(_, value)| !value.is_table()).map(|(name, value)| (name.clone(), text(value))).collect()
}

fn sections(table: &toml::Table) -> impl Iterator<Item = (&String, &toml::Table)> {
    table.iter().filter_map(|(name, value)| Some((name, value.as_table()?)))
}

impl Config {
    pub fn set(&mut self, name: &str, text: &str) -> Result<()> {
        let (name, time) =
            (known("setting", name, &SETTINGS)?, || amount(text, Unit::Millis, 86_400_000).map(Duration::from_millis));
        let mut set = || {
            match name {
                "listen" => self.listen = text.parse().ok().context("write it like 127.0.0.1:8080")?,
                "log" => self.log = text.parse().ok().context("it is error, warn, info or debug")?,
                "metrics-token" if text.len() < 16 => bail!("it has at least 16 signs"),
                "metrics-token" => self.metrics_token = Some(text.to_owned()),
                "workers" => self.workers = count(text, 256)?,
                "run-workers" => self.run_workers = count(text, 64)?,
                "run-threads" => self.run_threads = count(text, 256)?,
                "queue" => self.queue = count(text, 10_000_000)?,
                "connections" => self.connections = count(text, 10_000_000)?,
                "body-size" => self.body_size = amount(text, Unit::Bytes, 1 << 30)? as usize,
                "upload-size" => self.upload_size = amount(text, Unit::Bytes, 1 << 30)? as usize,
                "request-timeout" => self.request_timeout = time()?,
                _ => self.shutdown_timeout = time()?,
            }
            anyhow::Ok(())
        };
        set().with_context(|| format!("the setting `{name}`"))
    }

    pub fn read(&mut self, toml: &str) -> Result<()> {
        let file: toml::Table = toml.parse().map_err(|error: toml::de::Error| {
            // The line itself can hold a secret.
            let before = &toml.as_bytes()[..error.span().map_or(0, |span| span.start).min(toml.len())];
            anyhow::anyhow!("line {}: {}", before.split(|&byte| byte == b'\n').count(), error.message())
        })?;
        plain_entries(&file).iter().try_for_each(|(name, text)| self.set(name, text))?;
        for (section, entries) in sections(&file) {
            let (section, plain) =
                (known("section", section, &["quotas", "limits", "tenants"])?, plain_entries(entries));
            let tenants = || sections(entries);
            let is_flat = if section == "tenants" {
                plain.is_empty() && tenants().all(|(_, own)| sections(own).count() == 0)
            } else {
                tenants().count() == 0
            };
            ensure!(is_flat, "the sections are [quotas], [limits] and [tenants.NAME], and each holds amounts");
            for (name, text) in &plain {
                if section == "quotas" { self.quotas.set(name, text) } else { self.limits.set(name, text) }?;
            }
            for (tenant, own) in tenants() {
                let mut trial = self.quotas;
                plain_entries(own)
                    .iter()
                    .try_for_each(|(name, text)| trial.set(name, text))
                    .with_context(|| format!("[tenants.{tenant}]"))?;
                self.tenants.insert(tenant.clone(), plain_entries(own));
            }
        }
        Ok(())
    }

    /// As in `PRICEWRIGHT_LISTEN`, `PRICEWRIGHT_QUOTA_STORAGE` and `PRICEWRIGHT_LIMIT_MEMORY`.
    pub fn read_environment(&mut self) -> Result<()> {
        for (variable, text) in std::env::vars_os() {
            let (variable, text) = (variable.to_string_lossy(), text.to_string_lossy());
            let Some(name) = variable.strip_prefix("PRICEWRIGHT_") else { continue };
            match name.split_once('_') {
                Some(("QUOTA" | "QUOTAS", name)) => self.quotas.set(name, &text),
                Some(("LIMIT" | "LIMITS", name)) => self.limits.set(name, &text),
                _ if COMMANDS_VARIABLES.contains(&name) => continue,
                _ if names::find(name, &SETTINGS).is_empty() => {
                    // Kubernetes sets some for a service of our name.
                    self.unknown_variables.push(variable.to_string());
                    continue;
                }
                _ => self.set(name, &text),
            }
            .with_context(|| variable.to_string())?;
        }
        Ok(())
    }

    pub(crate) fn quotas_of(&self, tenant: &str) -> Quotas {
        let mut quotas = self.quotas;
        // They were checked when they were read.
        self.tenants.get(tenant).into_iter().flatten().for_each(|(name, text)| drop(quotas.set(name, text)));
        quotas
    }

    pub(crate) fn tenant_names(&self) -> impl Iterator<Item = &String> {
        self.tenants.keys()
    }

    /// What one tenant's large bodies may take together.
    pub(crate) fn upload_kib(&self) -> usize {
        self.upload_size.max(self.body_size).div_ceil(1024)
    }
}
