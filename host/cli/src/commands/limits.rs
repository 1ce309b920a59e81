//! `pricewright limits`, and the flag `--limit`.

use anyhow::Result;
use pricewright_engine::{Limit, Limits};
use pricewright_values::Cell;

use crate::destination::OutputOptions;

#[derive(clap::Args)]
pub struct LimitOptions {
    /// Change a limit, such as memory=256MiB; `pricewright limits` lists them
    #[arg(long = "limit", value_name = "NAME=AMOUNT", value_parser = crate::flags::assignment)]
    changes: Vec<(String, String)>,
}

impl LimitOptions {
    pub fn resolve(&self) -> Result<Limits> {
        let mut limits = Limits::default();
        self.changes.iter().try_for_each(|(name, amount)| limits.set(name, amount))?;
        Ok(limits)
    }
}

#[derive(clap::Args)]
pub struct List {
    #[command(flatten)]
    limits: LimitOptions,
    #[command(flatten)]
    output: OutputOptions,
}

impl List {
    pub fn execute(self) -> Result<()> {
        let limits = self.limits.resolve()?;
        let rows: Vec<_> = Limit::ALL.iter().map(|&limit| (limit, limits.show(limit))).collect();
        let cells = rows.iter().map(|(limit, amount)| [limit.name(), amount, limit.meaning()].map(Cell::Text));
        self.output.write_table(&[], ["limit", "amount", "meaning"], cells)
    }
}
