//! Finds a Rust compiler that has the standard library for WebAssembly.

use std::env;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};

use crate::loading;

pub const TARGET: &str = "wasm32-unknown-unknown";
/// `tools/install-wasm-target` builds the library for this compiler where rustup cannot fetch it.
const SYSTEM_RUSTC: &str = "/usr/bin/rustc";

/// Cargo, to be run in `folder`, whose own toolchain settings count.
pub fn cargo(folder: &Path) -> Result<Command> {
    let sysroot = answer_of(&tool("rustc"), &["--print", "sysroot"], folder)
        .context("building a logic needs Rust, which is not installed; get it from https://rustup.rs")?;
    let mut cargo = Command::new(tool("cargo"));
    cargo.current_dir(folder);
    if !has_target(Path::new(&sysroot)) {
        use_private_sysroot(&mut cargo, Path::new(&sysroot), folder).with_context(|| {
            format!(
                "Rust lacks the target {TARGET}; run `rustup target add {TARGET}`, \
                 or `make wasm-target` in Pricewright's source where rustup cannot fetch it"
            )
        })?;
    }
    Ok(cargo)
}

fn use_private_sysroot(cargo: &mut Command, usual_sysroot: &Path, folder: &Path) -> Option<()> {
    let version = answer_of(Path::new(SYSTEM_RUSTC), &["--version"], folder)?;
    let sysroot = loading::user_cache()?.join("wasm-sysroot").join(version.split(' ').nth(1)?);
    // The system's compiler comes without a linker for WebAssembly.
    let hosts = fs::read_dir(usual_sysroot.join("lib/rustlib")).ok()?.flatten();
    let linker = hosts.map(|host| host.path().join("bin/rust-lld")).find(|linker| linker.is_file())?;
    cargo.env("RUSTC", SYSTEM_RUSTC).env("CARGO_TARGET_WASM32_UNKNOWN_UNKNOWN_LINKER", linker);
    cargo.env("CARGO_ENCODED_RUSTFLAGS", format!("--sysroot={}", sysroot.to_str()?));
    has_target(&sysroot).then_some(())
}

fn has_target(sysroot: &Path) -> bool {
    let libraries = fs::read_dir(sysroot.join("lib/rustlib").join(TARGET).join("lib"));
    libraries.is_ok_and(|files| files.flatten().any(|file| file.file_name().as_encoded_bytes().starts_with(b"libstd-")))
}

/// Prefers rustup's own, which a plain shell may not have on its path.
fn tool(name: &str) -> PathBuf {
    let home = env::var_os("CARGO_HOME").map(PathBuf::from).or_else(|| Some(env::home_dir()?.join(".cargo")));
    home.map(|home| home.join("bin").join(name)).filter(|path| path.is_file()).unwrap_or_else(|| name.into())
}

fn answer_of(program: &Path, arguments: &[&str], folder: &Path) -> Option<String> {
    let output = Command::new(program).args(arguments).current_dir(folder).output().ok()?;
    output.status.success().then(|| String::from_utf8_lossy(&output.stdout).trim().to_owned())
}
