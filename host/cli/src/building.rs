//! Builds a logic's folder into a component, which it keeps in the folder's `build/`.

mod c;
pub mod carried;
mod javascript;
mod python;
mod rust;
mod rust_toolchain;
mod stamp;

use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use anyhow::{Context, Result, ensure};
use pricewright_files::{OutputFile, list_folder};
use wit_component::ComponentEncoder;

use self::stamp::Stamp;
use crate::console;

type Builder = fn(folder: &Path, entry: &str) -> Result<Built>;

/// The file that marks a folder as a logic, and what builds it.
const ENTRIES: [(&str, Builder); 5] = [
    ("Cargo.toml", rust::build),
    ("logic.py", python::build),
    ("logic.ts", javascript::build),
    ("logic.js", javascript::build),
    ("logic.c", c::build),
];

struct Built {
    /// Without an extension.
    name: String,
    component: Vec<u8>,
    /// None if it is not sure what the component was made of.
    sources: Option<Vec<PathBuf>>,
}

fn entry_of(folder: &Path) -> Option<(&'static str, Builder)> {
    ENTRIES.into_iter().find(|(entry, _)| folder.join(entry).is_file())
}

pub fn is_logic(folder: &Path) -> bool {
    entry_of(folder).is_some()
}

/// Starts no tool if no source has changed since the last build.
pub fn build_if_stale(folder: &Path) -> Result<PathBuf> {
    if let Some(component) = Stamp::current_component(folder) {
        return Ok(component);
    }
    is_logic(folder).then(|| console::say(format_args!("Building {}", folder.display())));
    build(folder)
}

/// Returns the component's path.
pub fn build(folder: &Path) -> Result<PathBuf> {
    ensure!(folder.is_dir(), "there is no folder {}; `pricewright new` makes a logic", folder.display());
    let (entry, builder) = entry_of(folder).with_context(|| {
        format!(
            "{} is no logic: it has no Cargo.toml, logic.py, logic.ts, logic.js, logic.c or .formulas file",
            folder.display()
        )
    })?;
    let output = folder.join("build");
    if !output.join(".gitignore").exists() {
        carried::write_file(&output.join(".gitignore"), "*\n")?;
    }
    let one_at_a_time = File::open(&output)?;
    one_at_a_time.lock()?;
    let started = SystemTime::now();
    let Built { name, component, sources } = builder(&folder.canonicalize()?, entry)?;
    let path = output.join(format!("{name}.wasm"));
    write_whole(&path, &component)?;
    Stamp::record(folder, &path, sources, started)?;
    Ok(path)
}

fn component_of(module: &Path) -> Result<Vec<u8>> {
    let encoder = ComponentEncoder::default().validate(true).module(&fs::read(module)?);
    encoder
        .and_then(|mut encoder| encoder.encode())
        .with_context(|| format!("cannot make a component of {}", module.display()))
}

/// The files with these extensions in a logic's folder and below, without what tools have put there.
pub fn sources_in(folder: &Path, extensions: &[&str]) -> Result<Vec<PathBuf>> {
    let mut sources = Vec::new();
    for path in list_folder(folder)? {
        let is_made = ["build", "target", "node_modules"].iter().any(|name| path.ends_with(name))
            || path.join("pyvenv.cfg").exists();
        if path.is_dir() && !path.is_symlink() && !is_made {
            sources.extend(sources_in(&path, extensions)?);
        } else if path.is_file()
            && path.extension().is_some_and(|own| extensions.iter().any(|wanted| own.eq_ignore_ascii_case(wanted)))
        {
            sources.push(path);
        }
    }
    Ok(sources)
}

fn write_whole(path: &Path, bytes: &[u8]) -> Result<()> {
    let mut file = OutputFile::create(path)?;
    file.write_all(bytes)?;
    file.commit()
}
