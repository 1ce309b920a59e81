//! Builds a folder of Rust into a component, which it keeps in the folder's `build/`.

mod stamp;
mod toolchain;

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::time::SystemTime;

use anyhow::{Context, Result, bail, ensure};
use pricewright_files::OutputFile;
use serde::Deserialize;
use wit_component::ComponentEncoder;

use self::stamp::Stamp;
use crate::console;

/// Our own profile, so that a logic needs no settings and an integer overflow can never wrap round.
const PROFILE: &str = "logic";
const PROFILE_SETTINGS: [&str; 7] = [
    "inherits=\"release\"",
    "opt-level=3",
    "overflow-checks=true",
    "panic=\"abort\"",
    "lto=true",
    "codegen-units=1",
    "strip=\"debuginfo\"",
];

/// A line of cargo's output about something that it built or found fresh.
#[derive(Deserialize)]
struct Artifact {
    package_id: String,
    manifest_path: PathBuf,
    filenames: Vec<PathBuf>,
}

/// Does not start cargo if no source has changed since the last build.
pub fn build_if_stale(folder: &Path) -> Result<PathBuf> {
    if let Some(component) = Stamp::current_component(folder) {
        return Ok(component);
    }
    console::say(format_args!("Building {}", folder.display()));
    build(folder)
}

/// Returns the component's path.
pub fn build(folder: &Path) -> Result<PathBuf> {
    ensure!(folder.is_dir(), "there is no folder {}; name the one that holds the logic's Cargo.toml", folder.display());
    ensure!(
        folder.join("Cargo.toml").is_file(),
        "{} is no logic: it has no Cargo.toml and no .formulas file",
        folder.display()
    );
    let started = SystemTime::now();
    let artifacts = run_cargo(folder)?;
    let is_wasm = |file: &&PathBuf| file.extension().is_some_and(|extension| extension == "wasm");
    let Some(module) = artifacts.iter().rev().flat_map(|artifact| &artifact.filenames).find(is_wasm) else {
        bail!(
            "{} builds no .wasm file; add `crate-type = [\"cdylib\"]` under `[lib]` in its Cargo.toml",
            folder.display()
        );
    };
    let component = ComponentEncoder::default()
        .validate(true)
        .module(&fs::read(module)?)
        .and_then(|mut encoder| encoder.encode())
        .with_context(|| format!("cannot make a component of {}", module.display()))?;

    let output = folder.join("build");
    fs::create_dir_all(&output).with_context(|| format!("cannot create {}", output.display()))?;
    let path = output.join(module.file_name().unwrap_or_default());
    write_whole(&path, &component)?;
    if !output.join(".gitignore").exists() {
        write_whole(&output.join(".gitignore"), b"*\n")?;
    }
    let local = artifacts.iter().filter(|artifact| artifact.package_id.starts_with("path+"));
    let manifests = local.map(|artifact| artifact.manifest_path.clone());
    Stamp::record(folder, &path, &module.with_extension("d"), manifests, started)?;
    Ok(path)
}

/// The compiler's messages go straight to the user.
fn run_cargo(folder: &Path) -> Result<Vec<Artifact>> {
    let mut cargo = toolchain::cargo(folder)?;
    cargo.args(["build", "--lib", "--target", toolchain::TARGET, "--profile", PROFILE]);
    cargo.arg("--message-format=json-render-diagnostics");
    cargo.args(PROFILE_SETTINGS.map(|setting| format!("--config=profile.{PROFILE}.{setting}")));
    let output = cargo.stdin(Stdio::null()).stderr(Stdio::inherit()).output().context("cannot start cargo")?;
    ensure!(output.status.success(), "{} does not compile; see cargo's messages above", folder.display());
    Ok(output.stdout.split(|&byte| byte == b'\n').filter_map(|line| serde_json::from_slice(line).ok()).collect())
}

fn write_whole(path: &Path, bytes: &[u8]) -> Result<()> {
    let mut file = OutputFile::create(path)?;
    file.write_all(bytes)?;
    file.commit()
}
