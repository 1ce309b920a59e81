//! `pricewright serve`.

use std::path::PathBuf;

use anyhow::{Context, Result};
use pricewright_server::Config;

use crate::flags::{ClusterFlags, LimitOptions, WorkspaceFlag};
use crate::{answers, console, loading};

#[derive(clap::Args)]
pub struct Serve {
    /// The address and port; port 0 takes a free one [default: 127.0.0.1:8080]
    #[arg(long, value_name = "ADDR")]
    listen: Option<String>,
    /// A TOML file of settings, quotas and limits; docs/server.md lists them
    #[arg(long, value_name = "FILE", env = "PRICEWRIGHT_CONFIG")]
    config: Option<PathBuf>,
    #[command(flatten)]
    limits: LimitOptions,
    #[command(flatten)]
    workspace: WorkspaceFlag,
    #[command(flatten)]
    cluster: ClusterFlags,
}

impl Serve {
    pub fn execute(self) -> Result<()> {
        let mut config = Config::default();
        if let Some(path) = &self.config {
            config.read(&answers::text_of(path)?).with_context(|| path.display().to_string())?;
        }
        config.read_environment()?;
        self.listen.iter().try_for_each(|address| config.set("listen", address))?;
        self.limits.changes.iter().try_for_each(|(name, amount)| config.limits.set(name, amount))?;
        let (workspace, engine) = (self.workspace.open()?, loading::engine(config.guest_threads(), &config.limits)?);
        pricewright_server::serve(
            config,
            workspace,
            engine,
            self.cluster.resolve(pricewright_server::warn)?,
            |address| drop(console::print([format!("Listening on http://{address}")])),
        )
    }
}
