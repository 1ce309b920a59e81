//! `pricewright export`.

use anyhow::Result;
use pricewright_store::workspace::ViewOptions;
use pricewright_values::{Date, wording};

use crate::console;
use crate::destination::OutputOptions;
use crate::flags::{self, TenantFlags};

#[derive(clap::Args)]
pub struct Export {
    table: String,
    /// The edition that starts on this day, whatever its status [default: the only one, or the one in force today]
    #[arg(long, value_name = "DATE", value_parser = flags::date)]
    from: Option<Date>,
    /// The edition in force on this day
    #[arg(long, value_parser = flags::date, conflicts_with = "from")]
    date: Option<Date>,
    /// As it was at this version; `pricewright history` lists them
    #[arg(long, value_name = "N")]
    at_version: Option<i64>,
    /// Sort by these columns; a minus before a name sorts downwards
    #[arg(long, value_name = "COLUMNS", value_delimiter = ',', allow_hyphen_values = true)]
    sort: Vec<String>,
    #[command(flatten)]
    output: OutputOptions,
    #[command(flatten)]
    tenant: TenantFlags,
}

impl Export {
    pub fn execute(self) -> Result<()> {
        let today = self.tenant.today(self.at_version)?;
        let view =
            today.with_options(ViewOptions { date: self.date.unwrap_or(today.options().date), ..today.options() });
        let is_only = view.editions_of(&self.table)?.len() == 1;
        let edition = match (self.from, self.date) {
            (None, date) if date.is_some() || !is_only => view.edition_in_force(&self.table)?,
            (from, _) => view.edition_starting(&self.table, from)?,
        };
        let order: Vec<_> =
            self.sort.iter().map(|name| name.strip_prefix('-').map_or((&**name, false), |name| (name, true))).collect();
        let table = view.export(edition, &order)?;
        self.output.write_columns(&[&view.tenant().workspace().database_file()], &table)?;
        console::say(format_args!(
            "{} of {} at version {}",
            wording::count(table.len(), "row"),
            edition.describe(),
            view.version()
        ));
        Ok(())
    }
}
