//! `pricewright limits`.

use anyhow::Result;
use pricewright_engine::Limit;
use pricewright_values::Cell;

use crate::destination::OutputOptions;
use crate::flags::LimitOptions;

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
