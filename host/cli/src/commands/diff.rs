//! `pricewright diff`.

use std::path::PathBuf;

use anyhow::{Result, bail, ensure};
use pricewright_jobs::{Comparison, Direct, Trial, compare};
use pricewright_values::{Date, wording};

use super::Outcome;
use crate::destination::OutputOptions;
use crate::flags::{self, SelectionFlags};
use crate::opening::{DataFlags, as_paths};
use crate::{answers, console};

#[derive(clap::Args)]
pub struct Diff {
    /// A logic's folder or file, its deployed name, or a deployed version as NAME@2
    before: PathBuf,

    /// Another [default: the same]
    after: Option<PathBuf>,

    /// The day to price the second for [default: that of the first]
    #[arg(long, value_name = "DATE", value_parser = flags::date)]
    after_date: Option<Date>,

    /// List only these elements
    #[arg(long = "element", value_name = "NAMES", value_delimiter = ',')]
    elements: Vec<String>,

    /// Give an input a value, in each logic that has it
    #[arg(long, value_name = "NAME=VALUE", value_parser = flags::assignment)]
    set: Vec<(String, String)>,

    #[command(flatten)]
    selection: SelectionFlags,

    #[command(flatten)]
    output: OutputOptions,

    #[command(flatten)]
    data: DataFlags,
}

impl Diff {
    pub fn execute(self) -> Result<Outcome> {
        ensure!(
            self.after.is_some() || self.after_date.is_some(),
            "name a second logic, or a second day with --after-date"
        );
        let logics = [&self.before, self.after.as_ref().unwrap_or(&self.before)];
        let files = [self.data.build(logics[0])?, self.data.build(logics[1])?];
        let uses_workspace = files.contains(&None) || self.data.names_workspace();
        // Both get the same tables: the second's own, unless only the first has some.
        let own = logics
            .iter()
            .rev()
            .map(|logic| self.data.folders_for(logic, uses_workspace))
            .find(|folders| !folders.is_empty());
        let (folders, mut read, mut trials) = (own.unwrap_or_default(), Vec::new(), Vec::new());
        let unused = self.data.folders_for(logics[0], uses_workspace).into_iter().filter(|own| !folders.contains(own));
        for folder in unused {
            console::notes([format!("both get the second's tables, and not those in {}", folder.display())]);
            read.extend(pricewright_files::list_folder(&folder)?);
        }
        for ((logic, file), date) in logics.into_iter().zip(files).zip([None, self.after_date]) {
            let opened = self.data.on(date).open_on(logic, file, &folders, uses_workspace, &[])?;
            let inputs = answers::with_files(
                &opened.logic.manifest,
                &opened.logic.manifest.own_answers(&self.set),
                &self.data.spelling.resolve()?,
            )?;
            read.extend(opened.files);
            trials.push((
                inputs.clone(),
                Trial::direct(
                    opened.session,
                    Direct { logic: opened.logic, inputs, selection: self.selection.resolve()?, asks_to_write: false },
                ),
            ));
        }
        if let Some((name, _)) =
            self.set.iter().find(|(name, _)| trials.iter().flat_map(|(inputs, _)| inputs).all(|(own, _)| own != name))
        {
            bail!("neither logic has an input {}", wording::quoted(name));
        }
        let Comparison { changes, items, changed_items, failures: [failed_before, failed_after], summary } =
            compare(&trials[0].1, &trials[1].1, &self.elements)?;
        self.output.write_columns(&as_paths(&read), &changes)?;
        console::notes(trials[1].1.session.catalog.notes());
        summary.iter().for_each(console::say);
        let failures = if failed_before + failed_after > 0 {
            format!("; {failed_before} failed before and {failed_after} after")
        } else {
            String::new()
        };
        console::say(format_args!(
            "{} of {} change{failures}",
            wording::grouped(changed_items as u64),
            wording::count(items, "item")
        ));
        Ok(Outcome::of(failures.is_empty()))
    }
}
