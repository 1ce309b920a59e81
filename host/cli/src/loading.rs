//! From a logic's folder or file to a logic that is ready to run.

use std::env;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use pricewright_engine::{Engine, Limit, Limits, Logic};
use pricewright_sandbox::{Compiler, Options};
use pricewright_values::wording;

use crate::commands::COMPILE_COMMAND;
use crate::{building, console};

/// The user's folder for what can be made again.
pub fn user_cache() -> Option<PathBuf> {
    let variable = |name| env::var_os(name).map(PathBuf::from).filter(|path| path.is_absolute());
    variable("XDG_CACHE_HOME").or_else(|| Some(variable("HOME")?.join(".cache")))
}

fn is_formulas(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("formulas"))
}

/// The file of formulas that the path is, or that it holds as a folder with no other logic.
pub fn formulas_in(logic: &Path) -> Result<Option<PathBuf>> {
    if !logic.is_dir() || building::is_logic(logic) {
        return Ok((is_formulas(logic) && logic.is_file()).then(|| logic.to_owned()));
    }
    let mut files = pricewright_files::list_folder(logic)?;
    files.retain(|file| is_formulas(file));
    let names = wording::some_of(files.iter().map(|file| file.display()), 5);
    ensure!(files.len() < 2, "there are several logics, {names}; name one of them");
    Ok(files.pop())
}

/// A folder's formulas or its component, built first if it is stale; any other path is taken as it is.
pub fn file_of(logic: &Path) -> Result<PathBuf> {
    if logic.is_dir() {
        return formulas_in(logic)?.map_or_else(|| building::build_if_stale(logic), Ok);
    }
    ensure!(
        logic.exists(),
        "there is no {}; name a logic's folder, its .wasm or .formulas file, or the --workspace that it is deployed in",
        logic.display()
    );
    Ok(logic.to_owned())
}

/// Where a logic has its `data` and `tests`.
pub fn home_of(logic: &Path) -> &Path {
    if is_formulas(logic) && logic.is_file() { logic.parent().unwrap_or(logic) } else { logic }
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

pub fn load(engine: &Engine, path: &Path, limits: &Limits) -> Result<Logic> {
    let wasm = read_component(path, limits)?;
    if is_formulas(path) {
        let name = path.display().to_string();
        let text = pricewright_files::decode_source(wasm).with_context(|| format!("cannot read {name}"))?;
        return engine.define(&name, &text, limits);
    }
    let compiling = console::working("compiling the logic");
    let logic = engine.load(&wasm, limits).with_context(|| format!("cannot use {}", path.display()))?;
    drop(compiling);
    if let Some(problem) = &logic.cache_problem {
        console::say(format_args!("note: {problem}; set PRICEWRIGHT_CACHE to a folder of your own for a faster start"));
    }
    Ok(logic)
}
