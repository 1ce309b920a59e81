//! Rust, with cargo.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Stdio;

use anyhow::{Context, Result, bail, ensure};
use serde::Deserialize;

use super::{Built, carried, component_of, rust_toolchain as toolchain};

/// In the logic's folder or any above it, these steer cargo. One that appears is a change too.
const SETTINGS: [&str; 5] = ["Cargo.toml", "Cargo.lock", "build.rs", ".cargo/config.toml", "rust-toolchain.toml"];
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

pub(super) fn build(folder: &Path, manifest: &str) -> Result<Built> {
    if fs::read_to_string(folder.join(manifest))?.contains("build/sdk/") {
        carried::unpack_sdk(folder, "rust")?;
    }
    let artifacts = run_cargo(folder)?;
    let is_wasm = |file: &&PathBuf| file.extension().is_some_and(|extension| extension == "wasm");
    let Some(module) = artifacts.iter().rev().flat_map(|artifact| &artifact.filenames).find(is_wasm) else {
        bail!(
            "{} builds no .wasm file; add `crate-type = [\"cdylib\"]` under `[lib]` in its Cargo.toml",
            folder.display()
        );
    };
    let compiled = sources_in(&fs::read_to_string(module.with_extension("d")).unwrap_or_default());
    let is_sure = !compiled.is_empty() && compiled.iter().all(|source| source.is_absolute() && source.is_file());
    let manifests = artifacts
        .iter()
        .filter(|artifact| artifact.package_id.starts_with("path+"))
        .map(|artifact| artifact.manifest_path.clone());
    let settings = folder.ancestors().flat_map(|above| SETTINGS.map(|name| above.join(name)));
    Ok(Built {
        name: module.file_stem().unwrap_or_default().to_string_lossy().into_owned(),
        component: component_of(module)?,
        sources: is_sure.then(|| compiled.into_iter().chain(manifests).chain(settings).collect()),
    })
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

/// Cargo's dep-info is a Makefile rule: `target: source source`, with a backslash before a blank in a path.
fn sources_in(dep_info: &str) -> Vec<PathBuf> {
    let sources = dep_info.split_once(": ").map_or("", |(_, sources)| sources).replace("\\ ", "\0");
    sources.split_whitespace().map(|path| path.replace('\0', " ").into()).collect()
}
