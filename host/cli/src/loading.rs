//! From a logic's folder or `.wasm` file to a logic that is ready to run.

use std::env;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use pricewright_engine::{Engine, Limit, Limits, Logic};
use pricewright_sandbox::{Compiler, Options};

use crate::commands::COMPILE_COMMAND;
use crate::{console, rust_build};

/// The user's folder for what can be made again.
pub fn user_cache() -> Option<PathBuf> {
    let variable = |name| env::var_os(name).map(PathBuf::from).filter(|path| path.is_absolute());
    variable("XDG_CACHE_HOME").or_else(|| Some(variable("HOME")?.join(".cache")))
}

/// The component of a folder, built first if it is stale; any other path is taken as a component.
pub fn component_path(logic: &Path) -> Result<PathBuf> {
    if logic.is_dir() {
        return rust_build::build_if_stale(logic);
    }
    ensure!(
        logic.exists(),
        "there is no {}; name a logic's folder or its .wasm file, or the --workspace that it is deployed in",
        logic.display()
    );
    Ok(logic.to_owned())
}

fn read_component(path: &Path, limits: &Limits) -> Result<Vec<u8>> {
    // One byte more than allowed is enough for the engine to refuse it.
    let read = |file: File| {
        let mut wasm = Vec::new();
        file.take(limits[Limit::ComponentSize] + 1).read_to_end(&mut wasm).map(|_| wasm)
    };
    File::open(path).and_then(read).with_context(|| format!("cannot read {}", path.display()))
}

pub fn engine(threads: usize, limits: &Limits) -> Result<Engine> {
    let program = env::current_exe().context("cannot find this program's own file")?;
    let cache = env::var_os("PRICEWRIGHT_CACHE").filter(|path| !path.is_empty()).map(PathBuf::from);
    Engine::new(Options {
        // Each thread's own, and twice those that it can call, since a cancelled call takes a moment to end.
        instances: (threads as u64 * (1 + 2 * limits[Limit::CallDepth])) as u32,
        compiler: Compiler { program, arguments: vec![COMPILE_COMMAND.into()] },
        cache: cache.or_else(|| Some(user_cache()?.join("pricewright"))),
    })
}

/// Also returns the component's bytes.
pub fn load(engine: &Engine, path: &Path, limits: &Limits) -> Result<(Vec<u8>, Logic)> {
    let wasm = read_component(path, limits)?;
    let compiling = console::working("compiling the logic");
    let logic = engine.load(&wasm, limits).with_context(|| format!("cannot use {}", path.display()))?;
    drop(compiling);
    if let Some(problem) = &logic.cache_problem {
        console::say(format_args!("note: {problem}; set PRICEWRIGHT_CACHE to a folder of your own for a faster start"));
    }
    Ok((wasm, logic))
}
