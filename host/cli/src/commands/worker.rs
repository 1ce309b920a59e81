//! `pricewright worker`.

use std::time::Duration;

use anyhow::Result;
use pricewright_engine::Unit;
use pricewright_jobs::cluster;
use pricewright_values::wording;

use crate::flags::{ClusterFlags, WorkspaceFlag};
use crate::opening::{MOST_THREADS, cores};
use crate::{console, loading};

#[derive(clap::Args)]
pub struct Worker {
    /// How many threads calculate a batch [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=i64::from(MOST_THREADS)))]
    threads: Option<u16>,
    /// How long a worker may be silent before its batch goes to another
    #[arg(long, value_name = "TIME", env = "PRICEWRIGHT_LEASE", default_value = "30s", value_parser = lease)]
    lease: Duration,
    #[command(flatten)]
    workspace: WorkspaceFlag,
    #[command(flatten)]
    cluster: ClusterFlags,
}

fn lease(text: &str) -> Result<Duration, &'static str> {
    let millis = Unit::Millis.parse(text).filter(|millis| (1000..=3_600_000).contains(millis));
    millis.map(Duration::from_millis).ok_or("it is from 1s to 3600s")
}

impl Worker {
    pub fn execute(self) -> Result<()> {
        let (threads, lease) = (self.threads.map_or_else(cores, usize::from), self.lease);
        let (cluster, workspace) = (self.cluster.resolve(console::warn)?, self.workspace.open()?);
        let announce = |queue: &str| {
            let (place, threads) = (self.workspace.shown(), wording::count(threads, "thread"));
            drop(console::print([format!("Working for {place} from {queue}, on {threads}")]));
        };
        let finished =
            cluster::Worker { workspace, cluster, threads, lease, engine: loading::engine }.work(announce)?;
        console::say(format_args!("Stopped; batches finished: {}", wording::grouped(finished as u64)));
        Ok(())
    }
}
