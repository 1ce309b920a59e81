//! `pricewright build`.

use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::Result;
use pricewright_values::wording;

use crate::flags::LimitOptions;
use crate::{building, console, loading};

#[derive(clap::Args)]
pub struct Build {
    /// The logic's folder
    #[arg(default_value = ".")]
    logic: PathBuf,
    #[command(flatten)]
    limits: LimitOptions,
}

impl Build {
    /// Also loads the component, which checks it and fills the cache for the first run.
    pub fn execute(self) -> Result<()> {
        let limits = self.limits.resolve()?;
        let path = loading::formulas_in(&self.logic)?.map_or_else(|| building::build(&self.logic), Ok)?;
        let logic = loading::load(&loading::engine(1, &limits)?, &path, &limits)?;
        let manifest = logic.manifest;
        let (elements, size) = (wording::count(manifest.elements.len(), "element"), logic.bytes.len().div_ceil(1024));
        console::say(format_args!("Built {}: {elements} over {}, {size} KiB", manifest.name, manifest.items.table));
        Ok(writeln!(io::stdout(), "{}", path.display())?)
    }
}
