//! Serves a workspace's tenants over HTTP.
//!
//! tokio only moves bytes. [`api`] admits a request, and its handler runs on a thread of a [`pool`], as plain blocking code.

mod api;
mod auth;
mod bucket;
mod config;
mod listener;
mod meter;
mod metrics;
mod openapi;
mod pool;
mod pricefx;
mod problem;
mod routes;
mod running;
mod tenants;
mod upkeep;
mod web;
mod wire;

use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Instant;

use anyhow::{Context, Result};
use pricewright_engine::{DEFAULT_BATCH_SIZE, Engine};
use pricewright_jobs::Runner;
use pricewright_jobs::cluster::Cluster;
use pricewright_store::workspace::Workspace;
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use tokio::sync::Semaphore;

pub use crate::config::Config;
use crate::pool::{Pool, Priority};

/// Each can take gigabytes.
const COMPILERS: usize = 2;
/// Each takes 19 MiB and a core.
const PASSWORD_CHECKERS: usize = 2;

struct Server {
    config: Config,
    workspace: Workspace,
    /// On one thread, and on all.
    quick_runner: Arc<Runner>,
    batch_runner: Arc<Runner>,
    tenants: tenants::Registry,
    prices: Pool,
    requests: Pool,
    compilers: Pool,
    sign_ins: Pool,
    runs: Pool,
    throttle: auth::Throttle,
    looked_for_token: Arc<tokio::sync::Mutex<Instant>>,
    /// In KiB, for the large bodies of all tenants.
    body_room: Arc<Semaphore>,
    metrics: metrics::Metrics,
    storing_usage: std::sync::Mutex<()>,
    is_ready: AtomicBool,
    is_stopping: AtomicBool,
}

impl Config {
    /// How many threads can have an instance at once.
    pub fn guest_threads(&self) -> usize {
        2 * self.workers + COMPILERS + self.run_workers * (1 + self.run_threads)
    }
}

impl Server {
    fn new(config: Config, workspace: Workspace, engine: Engine, cluster: Cluster) -> Result<Self> {
        let batch_runner =
            Runner::new(engine, config.limits.clone(), config.run_threads, DEFAULT_BATCH_SIZE).in_cluster(cluster);
        Ok(Self {
            quick_runner: batch_runner.on_one_thread(),
            batch_runner,
            tenants: tenants::Registry::default(),
            prices: Pool::start(config.workers, config.queue, Priority::WhileQuick)?,
            requests: Pool::start(config.workers, config.queue, Priority::WhileQuick)?,
            compilers: Pool::start(COMPILERS, config.queue, Priority::Low)?,
            sign_ins: Pool::start(PASSWORD_CHECKERS, 100, Priority::Low)?,
            runs: Pool::start(config.run_workers, usize::MAX, Priority::Low)?,
            throttle: auth::Throttle::default(),
            looked_for_token: Arc::new(Instant::now().into()),
            body_room: Arc::new(Semaphore::new(4 * config.upload_kib())),
            metrics: metrics::Metrics::new(),
            storing_usage: Default::default(),
            is_ready: AtomicBool::new(true),
            is_stopping: AtomicBool::new(false),
            config,
            workspace,
        })
    }
}

/// For a [`Cluster`] to write to the server's log.
pub fn warn(message: &str) {
    tracing::warn!("{message}");
}

/// Returns after SIGTERM or Ctrl-C, when the open requests have been answered. `announce` gets the address once it listens.
pub fn serve(
    config: Config,
    workspace: Workspace,
    engine: Engine,
    cluster: Cluster,
    announce: impl FnOnce(SocketAddr),
) -> Result<()> {
    let _only = workspace.lock_for_server()?;
    // Every connection and every loaded logic holds a file.
    let files = getrlimit(Resource::Nofile);
    let _ = setrlimit(Resource::Nofile, Rlimit { current: files.maximum, ..files });
    tracing_subscriber::fmt()
        .json()
        .flatten_event(true)
        .with_target(false)
        .with_max_level(config.log)
        .with_writer(std::io::stderr)
        .init();

    let runtime =
        tokio::runtime::Builder::new_multi_thread().worker_threads(config.network_threads).enable_all().build()?;
    let socket = runtime
        .block_on(tokio::net::TcpListener::bind(config.listen))
        .with_context(|| format!("cannot listen on {}; name another address with --listen", config.listen))?;
    let server = Arc::new(Server::new(config, workspace, engine, cluster)?);
    upkeep::start(&server)?;
    let deadline = runtime.block_on(listener::serve(&server, socket, announce))?;

    server.is_stopping.store(true, Relaxed);
    server.tenants.all().iter().for_each(|tenant| tenant.cancel_runs());
    let patience = deadline.max(Instant::now() + std::time::Duration::from_secs(2));
    let have_ended = [&server.runs, &server.requests, &server.compilers].map(|pool| pool.wait_until_idle(patience));
    upkeep::store_usage(&server)?;
    tracing::info!(was_cut_short = have_ended.contains(&false), "stopped");
    runtime.shutdown_background();
    Ok(())
}
