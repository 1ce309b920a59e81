//! The shared cache in Redis. While that is down, every read is a miss, and none waits for it.

use std::collections::HashSet;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use anyhow::{Context, Result};
use pricewright_engine::{Entries, lock};
use pricewright_store::network::without_secrets;
use redis::{Client, Cmd, Connection, FromRedisValue, RedisResult, cmd};

use super::Warn;

/// Well within an element's timeout.
const PATIENCE: Duration = Duration::from_millis(400);
const BETWEEN_ATTEMPTS: Duration = Duration::from_millis(500);

pub(super) struct Redis {
    client: Client,
    name: String,
    warn: Warn,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    idle: Vec<Connection>,
    is_down: bool,
    /// The prefixes under which a write was lost. Their old entries must not be read again.
    stale: HashSet<String>,
}

/// One tenant's entries.
pub(super) struct Section {
    pub redis: Arc<Redis>,
    pub prefix: String,
    pub life_millis: u64,
}

impl Redis {
    pub fn at(url: &str, warn: Warn) -> Result<Self> {
        let client = Client::open(url).ok().context("write it like redis://HOST:6379, or rediss:// for TLS")?;
        Ok(Self { client, name: without_secrets(url), warn, state: Mutex::default() })
    }

    fn connect(&self) -> RedisResult<Connection> {
        let connection = self.client.get_connection_with_timeout(PATIENCE)?;
        connection.set_read_timeout(Some(PATIENCE))?;
        connection.set_write_timeout(Some(PATIENCE)).map(|()| connection)
    }

    /// `changes` is the prefix that the command writes under.
    fn ask<T: FromRedisValue>(self: &Arc<Self>, command: &Cmd, changes: Option<&String>) -> Option<T> {
        let mut state = lock(&self.state);
        if !state.is_down {
            let spare = state.idle.pop();
            drop(state);
            let on =
                |mut connection: Connection| command.query::<T>(&mut connection).map(|answer| (connection, answer));
            let outcome = match spare.map(on) {
                // Redis may have closed it while it lay idle.
                Some(outcome) if outcome.as_ref().err().is_none_or(redis::RedisError::is_timeout) => outcome,
                _ => self.connect().and_then(on),
            };
            state = lock(&self.state);
            match outcome {
                Ok((connection, answer)) => {
                    state.idle.push(connection);
                    return Some(answer);
                }
                Err(error) if !std::mem::replace(&mut state.is_down, true) => {
                    (self.warn)(&format!(
                        "{} fails ({error}), so the shared cache is empty until it is back",
                        self.name
                    ));
                    let own = self.clone();
                    state.is_down = std::thread::Builder::new().spawn(move || own.wait_until_back()).is_ok();
                }
                Err(_) => {}
            }
        }
        state.stale.extend(changes.cloned());
        None
    }

    fn wait_until_back(&self) {
        std::thread::sleep(BETWEEN_ATTEMPTS);
        while self.clear_stale().is_err() {
            std::thread::sleep(BETWEEN_ATTEMPTS);
        }
        (self.warn)(&format!("{} is back", self.name));
    }

    fn clear_stale(&self) -> RedisResult<()> {
        let (mut connection, mut cleared) = (self.connect()?, HashSet::new());
        // One that is loading its data, or wants a password, accepts connections too.
        cmd("EXISTS").arg("pricewright").exec(&mut connection)?;
        loop {
            let mut state = lock(&self.state);
            let Some(prefix) = state.stale.difference(&cleared).next().cloned() else {
                *state = State { idle: vec![connection], ..State::default() };
                return Ok(());
            };
            drop(state);
            let mut cursor = Some(0u64);
            while let Some(from) = cursor {
                let (next, keys): (u64, Vec<Vec<u8>>) = cmd("SCAN")
                    .arg(from)
                    .arg("MATCH")
                    .arg(format!("{prefix}*"))
                    .arg("COUNT")
                    .arg(1000)
                    .query(&mut connection)?;
                if !keys.is_empty() {
                    cmd("UNLINK").arg(keys).exec(&mut connection)?;
                }
                cursor = Some(next).filter(|&next| next != 0);
            }
            cleared.insert(prefix);
        }
    }
}

impl Entries for Section {
    fn get(&self, key: &str) -> Option<Arc<str>> {
        let key = format!("{}{key}", self.prefix);
        self.redis.ask::<Option<String>>(cmd("GETEX").arg(key).arg("PX").arg(self.life_millis), None)?.map(Into::into)
    }

    fn set(&self, key: String, entry: Option<String>) {
        let mut command = cmd(if entry.is_some() { "SET" } else { "UNLINK" });
        command.arg(format!("{}{key}", self.prefix));
        if let Some(entry) = entry {
            command.arg(entry).arg("PX").arg(self.life_millis);
        }
        self.redis.ask::<redis::Value>(&command, Some(&self.prefix));
    }
}
