//! Talks to a server, for the commands that take `--server`.

mod archive;

use std::time::Duration;

use anyhow::{Context, Result, bail};
use serde_json::Value;
use ureq::http::Request;
use url::Url;

pub use self::archive::pack;
use crate::console;
use crate::flags::TenantFlags;

const TOKEN: &str = "PRICEWRIGHT_TOKEN";
const ATTEMPTS: u32 = 4;

#[derive(Clone, clap::Args)]
#[command(next_help_heading = "Workspace")]
pub struct ServerFlag {
    /// Use this server instead of a workspace, with the token in PRICEWRIGHT_TOKEN
    #[arg(long, value_name = "URL", conflicts_with = "workspace")]
    pub server: Option<Url>,
}

pub struct Remote {
    agent: ureq::Agent,
    /// Of the tenant.
    base: Url,
    token: Option<String>,
}

impl ServerFlag {
    pub fn open(&self, tenant: &TenantFlags) -> Result<Option<Remote>> {
        let token = || {
            std::env::var(TOKEN)
                .ok()
                .with_context(|| format!("put a token into {TOKEN}; `pricewright sign-in` prints one"))
        };
        self.server.as_ref().map(|url| Remote::new(url, tenant.name(), Some(token()?))).transpose()
    }
}

fn below(url: &Url, parts: &[&str]) -> Result<Url> {
    let mut url = url.clone();
    url.path_segments_mut()
        .ok()
        .context("write the server like https://prices.example.com")?
        .pop_if_empty()
        .extend(parts);
    Ok(url)
}

impl Remote {
    pub fn new(server: &Url, tenant: &str, token: Option<String>) -> Result<Self> {
        let config = ureq::Agent::config_builder()
            .http_status_as_error(false)
            .max_redirects(0)
            .tls_config(pricewright_jobs::tls());
        let agent = config.timeout_connect(Some(Duration::from_secs(10))).user_agent("Pricewright").build().into();
        Ok(Self { agent, base: below(server, &["v1", "tenants", tenant])?, token })
    }

    /// It is tried again if the connection breaks or the server is busy. Its idempotency key makes that safe.
    pub fn call(&self, method: &str, path: &[&str], query: &[(&str, String)], body: &[u8]) -> Result<Vec<u8>> {
        let (mut url, origin) = (below(&self.base, path)?, self.base.origin().ascii_serialization());
        query.iter().for_each(|(name, value)| _ = url.query_pairs_mut().append_pair(name, value));
        let key = pricewright_jobs::new_token("", None, None, None)?.1;
        for attempt in 1.. {
            let head = Request::builder().method(method).uri(url.as_str()).header("idempotency-key", &key);
            let head = self
                .token
                .iter()
                .fold(head, |head, token| head.header("authorization", format!("Bearer {}", token.trim())));
            // So that a refusal comes before a large body is sent.
            let head = if body.len() > 1 << 20 { head.header("expect", "100-continue") } else { head };
            let sent = if method == "GET" { self.agent.run(head.body(())?) } else { self.agent.run(head.body(body)?) };
            let answer = sent.and_then(|mut own| {
                Ok((own.status().as_u16(), own.body_mut().with_config().limit(u64::MAX).read_to_vec()?))
            });
            match answer {
                Ok((200, bytes)) => return Ok(bytes),
                Ok((429 | 502 | 503, _)) | Err(ureq::Error::Io(_)) if attempt < ATTEMPTS && self.token.is_some() => {
                    std::thread::sleep(Duration::from_millis(250 << attempt))
                }
                Ok((status, bytes)) => {
                    match serde_json::from_slice::<Value>(&bytes).unwrap_or_default()["detail"].as_str() {
                        Some(detail) => bail!("{detail}"),
                        None => bail!("{origin} answered with the status {status}; is it a Pricewright server?"),
                    }
                }
                Err(error) => bail!("cannot reach {origin}: {error}"),
            }
        }
        Ok(Vec::new())
    }

    pub fn json(&self, method: &str, path: &[&str], query: &[(&str, String)], body: &[u8]) -> Result<Value> {
        serde_json::from_slice(&self.call(method, path, query, body)?)
            .context("the answer is no JSON; is it a Pricewright server?")
    }
}

pub fn texts(list: &Value) -> impl Iterator<Item = &str> {
    list.as_array().into_iter().flatten().filter_map(Value::as_str)
}

/// Says what a write has done.
pub fn say_done(done: &Value) {
    console::notes(texts(&done["notes"]));
    console::say(done["summary"].as_str().unwrap_or_default());
    console::say(
        done["version"]
            .as_i64()
            .map_or("Nothing was changed".to_owned(), |version| format!("Committed as version {version}")),
    );
}
