//! From flags and files to a costing.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use pricewright_jobs::Session;
use pricewright_jobs::costing::{Costing, Order, Template, parts_in};
use serde_json::Value as Json;

use crate::opening::DataFlags;
use crate::{answers, flags, loading};

#[derive(clap::Args)]
#[command(next_help_heading = "Costing")]
pub struct CostingFlags {
    /// In place of the template's
    #[arg(long, value_name = "NAME", requires = "template")]
    plant: Option<String>,
    /// Decide for it: Laser.include=true, false or force; Laser.machine=NAME; Drill@hole-1.tool=NAME; Laser.setup.gas=air; Laser.ELEMENT=12
    #[arg(long = "override", value_name = "NODE.WHAT=VALUE", value_parser = flags::assignment, requires = "template")]
    overrides: Vec<(String, String)>,
}

pub struct Asked<'a> {
    /// A file, or the name of one that is defined.
    pub template: &'a Path,
    pub parts: &'a [PathBuf],
    pub conditions: &'a [String],
    pub set: &'a [(String, String)],
    pub data: &'a DataFlags,
}

pub struct Prepared {
    pub session: Session,
    pub template: Template,
    pub costing: Costing,
    /// What the command reads.
    pub files: Vec<PathBuf>,
}

pub fn is_file(template: &Path) -> bool {
    template.extension().is_some_and(|own| own.eq_ignore_ascii_case("toml"))
}

pub fn read_template(file: &Path) -> Result<Template> {
    let template: Template = answers::definition(file)?;
    Ok(if template.name.is_empty() {
        Template { name: pricewright_files::table_name(file), ..template }
    } else {
        template
    })
}

/// A part, a list of them, or one after another.
fn read_parts(file: &Path) -> Result<Vec<Json>> {
    let (text, mut parts) = (answers::text_of(file)?, Vec::new());
    let complaint = || format!("cannot use {}", file.display());
    pricewright_values::check_keys_differ(&text).with_context(complaint)?;
    for json in serde_json::Deserializer::from_str(&text).into_iter() {
        match json.with_context(complaint)? {
            Json::Array(all) => parts.extend(all),
            one => parts.push(one),
        }
    }
    ensure!(!parts.is_empty(), "{} has no part", file.display());
    Ok(parts)
}

impl CostingFlags {
    pub fn prepare(&self, Asked { template: path, parts, conditions, set, data }: Asked<'_>) -> Result<Prepared> {
        let (home, uses_workspace) = (path.parent().unwrap_or(path), !is_file(path) || data.names_workspace());
        let folders = data.folders_for(home, uses_workspace);
        let session = data.open(&folders, uses_workspace)?;
        let template = if is_file(path) {
            read_template(path)?
        } else {
            Template::named(session.view()?, &path.to_string_lossy())?
        };
        let (mut own, mut files) = (Vec::new(), [parts, &[path.to_owned()]].concat());
        for name in template.logics().into_iter().filter(|_| is_file(path)) {
            let spellings = [name.clone(), name.replace('_', "-")];
            let mut beside = spellings
                .iter()
                .flat_map(|name| [".formulas", ".wasm", ""].map(|end| home.join(format!("{name}{end}"))));
            let Some(file) = beside.find(|own| own.exists()).map(|own| loading::file_of(&own)).transpose()? else {
                continue;
            };
            own.push((name.clone(), Arc::new(loading::load(&session.runner.engine, &file, &session.runner.limits)?)));
            files.push(file);
        }
        for folder in &folders {
            files.extend(pricewright_files::list_folder(folder)?);
        }
        files.extend(data.files_of(&[], &session, [].iter())?);
        ensure!(
            parts.is_empty() || conditions.is_empty(),
            "--where is for the parts of the template's table, and not for files"
        );
        let parts = match parts {
            [] => parts_in(&session, &template, flags::filter(conditions)?)?,
            files => files.iter().map(|file| read_parts(file)).collect::<Result<Vec<_>>>()?.concat(),
        };
        let order = Order { parts, plant: self.plant.clone(), set: set.to_vec(), overrides: self.overrides.clone() };
        let costing =
            Costing::new(&session, &template, &own, order).with_context(|| format!("cannot use {}", path.display()))?;
        Ok(Prepared { session, template, costing, files })
    }
}
