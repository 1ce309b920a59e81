//! `pricewright datamart`.

use std::path::PathBuf;

use anyhow::{Context, Result};
use pricewright_jobs::datamart::{self, Datamart};
use pricewright_store::workspace::Edition;
use pricewright_values::{Value, wording};

use super::listings::{Listing, text};
use crate::answers;
use crate::console::{self, committed};
use crate::flags::TenantFlags;
use crate::opening::Place;

#[derive(clap::Subcommand)]
pub enum DatamartCommand {
    /// Define one from a TOML file, or change it
    Define {
        file: PathBuf,
        #[command(flatten)]
        place: Place,
    },
    /// Make its staged rows anew from its tables
    Refresh {
        name: String,
        /// And publish them
        #[arg(long)]
        publish: bool,
        #[command(flatten)]
        place: Place,
    },
    /// Make its staged rows the ones that queries see
    Publish {
        name: String,
        #[command(flatten)]
        tenant: TenantFlags,
    },
    /// List the datamarts
    List(Listing),
    /// Remove it with its rows; earlier versions keep them
    Remove {
        name: String,
        #[command(flatten)]
        tenant: TenantFlags,
    },
}

fn publish(tenant: &TenantFlags, name: &str) -> Result<()> {
    let (version, rows) = datamart::publish(&tenant.today(None)?, name)?;
    committed(version, format!("published {} as the table {name}", wording::count(rows as usize, "row")));
    Ok(())
}

impl DatamartCommand {
    pub fn execute(self) -> Result<()> {
        match self {
            Self::Define { file, place } => {
                let definition: Datamart = answers::definition(&file)?;
                let name = Some(definition.name.clone())
                    .filter(|name| !name.is_empty())
                    .unwrap_or_else(|| pricewright_files::table_name(&file));
                let defined = datamart::define(&place.open()?, &Datamart { name: name.clone(), ..definition });
                let (version, is_behind) = defined.with_context(|| format!("cannot use {}", file.display()))?;
                let advice = if is_behind {
                    format!("; `pricewright datamart refresh {name} --publish` brings it into force")
                } else {
                    String::new()
                };
                committed(version, format!("defined {name}{advice}"));
            }
            Self::Refresh { name, publish: publishes, place } => {
                let spinner = console::working("Refreshing");
                let refreshed = datamart::refresh(&place.open()?, &name)?;
                drop(spinner);
                console::notes(&refreshed.notes);
                committed(
                    refreshed.version,
                    format!("staged {} as @staged/{name}", wording::count(refreshed.rows, "row")),
                );
                publishes.then(|| publish(&place.tenant, &name)).transpose()?;
            }
            Self::Publish { name, tenant } => publish(&tenant, &name)?,
            Self::Remove { name, tenant } => {
                committed(datamart::remove(&tenant.today(None)?, &name)?, format!("removed {name}"))
            }
            Self::List(listing) => {
                listing.write(["datamart", "source", "published rows", "rows that wait"], |view| {
                    let rows = |edition: Option<&Edition>| {
                        edition.map_or(Value::Missing, |own| Value::Integer(own.row_count.into()))
                    };
                    let describe = |own: Datamart| {
                        [
                            text(&own.name),
                            text(&own.source),
                            rows(own.published(view)),
                            rows(own.staged(view).filter(|_| own.has_news(view))),
                        ]
                    };
                    Ok(view.records()?.into_iter().map(describe).collect())
                })?
            }
        }
        Ok(())
    }
}
