//! Runs untrusted WebAssembly components within limits. It knows nothing of prices.
//!
//! A [`Sandbox`] compiles components, [`Imports`] links them into a [`Program`], and each
//! [`Instance`] of that is dropped after its first [`Fault`].

mod cache;
mod clock;
mod compiler;
mod fault;
mod imports;
mod instance;
mod memory;
mod settings;
mod threads;
mod wasi;

use std::path::PathBuf;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use wasmtime::Engine;
use wasmtime::component::Component;

use crate::cache::Cache;
use crate::clock::Ticker;
pub use crate::compiler::{CompileLimits, Compiler, compile_for_parent};
pub use crate::fault::Fault;
pub use crate::imports::{Call, Imports};
pub use crate::instance::{Budget, Export, Instance, InstanceLimits, Native, Program};
pub use crate::settings::STACK_BYTES;
pub use crate::threads::{is_guest_thread, on_guest_thread, spawn_guest_thread};
pub use crate::wasi::{Printed, World};

pub struct Options {
    /// How many instances may live at once.
    pub instances: u32,
    pub compiler: Compiler,
    /// Where compiled components are kept between processes.
    pub cache: Option<PathBuf>,
}

pub struct Sandbox {
    engine: Engine,
    ticker: Ticker,
    compiler: Compiler,
    cache: Option<Cache>,
}

pub struct Compiled {
    component: Component,
    pub from_cache: bool,
    /// Why the result could not be kept for next time.
    pub cache_problem: Option<String>,
}

impl Compiled {
    pub fn import_names(&self) -> Vec<String> {
        self.component.component_type().imports(self.component.engine()).map(|(name, _)| name.to_owned()).collect()
    }

    pub fn export_names(&self) -> Vec<String> {
        self.component.component_type().exports(self.component.engine()).map(|(name, _)| name.to_owned()).collect()
    }
}

impl Sandbox {
    pub fn new(options: Options) -> Result<Self> {
        let engine = Engine::new(&settings::for_running(options.instances))
            .map_err(anyhow::Error::from)
            .context("cannot reserve address space for the sandbox; lift `ulimit -v`, or use fewer threads")?;
        let cache = options.cache.map(|folder| Cache::new(folder, &engine));
        Ok(Self { ticker: Ticker::start(&engine)?, engine, compiler: options.compiler, cache })
    }

    /// Has instances take a sample at this interval while the work lasts. Deadlines keep to their own ticks.
    pub fn hurry<T>(&self, interval: Duration, work: impl FnOnce() -> T) -> T {
        let (is_working, has_ended) = mpsc::channel::<()>();
        thread::scope(|scope| {
            scope.spawn(move || {
                while has_ended.recv_timeout(interval) == Err(RecvTimeoutError::Timeout) {
                    self.engine.increment_epoch();
                }
            });
            let _is_working = is_working;
            work()
        })
    }

    pub fn native(&self) -> Native {
        Native { engine: self.engine.clone(), ticker: self.ticker.clone() }
    }

    /// Compiles a component in a child process, unless the cache has it.
    pub fn compile(&self, wasm: &[u8], limits: &CompileLimits) -> Result<Compiled> {
        compiler::check_header(wasm)?;
        ensure!(wasm.len() as u64 <= limits.input_bytes, "it is larger than {} bytes", limits.input_bytes);
        let entry = self.cache.as_ref().map(|cache| cache.entry(wasm));
        if let Some(component) = entry.as_ref().and_then(|entry| self.load(&entry.read()?).ok()) {
            return Ok(Compiled { component, from_cache: true, cache_problem: None });
        }
        let artefact = self.compiler.run(wasm, limits)?;
        let component = self.load(&artefact)?;
        let cache_problem = entry.and_then(|entry| entry.write(&artefact).err()).map(|error| format!("{error:#}"));
        Ok(Compiled { component, from_cache: false, cache_problem })
    }

    #[expect(unsafe_code, reason = "an artefact is native code")]
    fn load(&self, artefact: &[u8]) -> Result<Component> {
        // SAFETY: the bytes come from our own compiler, directly or through a cache entry whose seal held.
        Ok(unsafe { Component::deserialize(&self.engine, artefact) }?)
    }
}
