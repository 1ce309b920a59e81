//! A JetStream work queue for each workspace. A message's subject names a batch, and it has nothing else.

use std::sync::Mutex;
use std::time::Duration;

use anyhow::{Context as _, Result, anyhow};
use async_nats::jetstream::consumer::{PullConsumer, pull};
use async_nats::jetstream::stream::{Config, DiscardPolicy, RetentionPolicy, Stream};
use async_nats::jetstream::{self, AckKind, Context, Message};
use async_nats::{ConnectOptions, ServerAddr};
use futures_util::{StreamExt, TryFutureExt};
use pricewright_engine::lock;
use pricewright_store::network::{wait, without_secrets};
use pricewright_store::workspace::{Refusal, Workspace};

use super::Warn;

const PATIENCE: Duration = Duration::from_secs(3);
const PULL: Duration = Duration::from_secs(1);
/// For those of a version that has no workers any more. A run that still waits posts its own again.
const MOST_AGE: Duration = Duration::from_secs(24 * 3600);

pub(super) struct Queue {
    servers: Vec<ServerAddr>,
    pub name: String,
    pub warn: Warn,
    /// Once it has connected, the client reconnects by itself.
    context: Mutex<Option<Context>>,
}

/// A batch that this worker has the lease of.
pub(super) struct Claim {
    message: Message,
    pub task: i64,
    pub first: i64,
    /// With this one.
    pub deliveries: i64,
}

/// A run goes only to workers of its own version.
fn version() -> String {
    env!("CARGO_PKG_VERSION").replace('.', "_")
}

fn subjects(workspace: &Workspace) -> String {
    format!("pricewright.{}.{}", workspace.identity(), version())
}

impl Queue {
    /// Several servers of one cluster are separated by commas.
    pub fn at(urls: &str, warn: Warn) -> Result<Self> {
        let servers = urls.split(',').map(|url| url.parse().ok()).collect::<Option<_>>();
        let servers = servers.context("write it like nats://HOST:4222, or tls:// for TLS")?;
        Ok(Self { servers, name: without_secrets(urls), warn, context: Mutex::default() })
    }

    fn wait<T, E: std::fmt::Display>(&self, future: impl Future<Output = Result<T, E>>) -> Result<T> {
        let cause = match wait(async { tokio::time::timeout(PATIENCE, future).await })? {
            Ok(Ok(done)) => return Ok(done),
            Ok(Err(error)) => error.to_string(),
            Err(_) => "it does not answer".to_owned(),
        };
        Err(Refusal::Outage(format!("{} fails ({cause}); check that it runs, with JetStream", self.name)).into())
    }

    pub fn context(&self) -> Result<Context> {
        let mut context = lock(&self.context);
        if let Some(known) = &*context {
            return Ok(known.clone());
        }
        let plain = |text: &str| percent_encoding::percent_decode_str(text).decode_utf8_lossy().into_owned();
        let options = match self.servers.first().and_then(|own| Some((own.username()?, own.password()))) {
            Some((user, Some(password))) => ConnectOptions::with_user_and_password(plain(user), plain(password)),
            Some((token, None)) => ConnectOptions::with_token(plain(token)),
            None => ConnectOptions::new(),
        };
        let connect = options.name("pricewright").connect(self.servers.clone()).map_ok(jetstream::new);
        Ok(context.insert(self.wait(connect)?).clone())
    }

    /// Makes the stream if it is lacking. One that is there keeps what its operator has changed, such as its replicas.
    pub fn stream(&self, workspace: &Workspace) -> Result<Stream> {
        let config = Config {
            name: format!("pricewright_{}", workspace.identity()),
            subjects: vec![format!("pricewright.{}.>", workspace.identity())],
            retention: RetentionPolicy::WorkQueue,
            // So a batch that is posted again while it is still queued is refused, and keeps its count of deliveries.
            max_messages_per_subject: 1,
            discard: DiscardPolicy::New,
            discard_new_per_subject: true,
            max_age: MOST_AGE,
            ..Config::default()
        };
        self.wait(self.context()?.get_or_create_stream(config))
    }

    pub fn post(&self, workspace: &Workspace, task: i64, first: i64) -> Result<()> {
        let (context, subject) = (self.context()?, format!("{}.{task}.{first}", subjects(workspace)));
        self.wait(async {
            match context.publish(subject, Default::default()).await?.await {
                Err(error) if !error.to_string().contains("maximum messages per subject") => Err(error),
                _ => Ok(()),
            }
        })
    }

    /// All workers share it, so the last one's lease holds for all.
    pub fn consumer(&self, workspace: &Workspace, lease: Duration) -> Result<PullConsumer> {
        let config = pull::Config {
            durable_name: Some(format!("workers_{}", version())),
            filter_subject: format!("{}.>", subjects(workspace)),
            ack_wait: lease,
            ..pull::Config::default()
        };
        self.wait(self.stream(workspace)?.create_consumer(config))
    }

    /// None if there is no batch within a second.
    pub fn claim(&self, consumer: &PullConsumer) -> Result<Option<Claim>> {
        let next = async { consumer.batch().max_messages(1).expires(PULL).messages().await?.next().await.transpose() };
        let Some(message) = self.wait(next)? else { return Ok(None) };
        let deliveries = message.info().map_err(|error| anyhow!(error))?.delivered;
        // No task has a negative id, so a stranger's message is dropped like that of a run that has ended.
        let [first, task] =
            [0, 1].map(|nth| message.subject.rsplit('.').nth(nth).and_then(|own| own.parse().ok()).unwrap_or(-1));
        Ok(Some(Claim { message, task, first, deliveries }))
    }

    /// If this is lost, another worker calculates the batch too.
    pub fn prolong(&self, claim: &Claim) {
        let _ = self.wait(claim.message.ack_with(AckKind::Progress));
    }

    /// If this is lost, the next worker finds the batch done.
    pub fn settle(&self, claim: Claim) {
        let _ = self.wait(claim.message.ack());
    }
}
