//! A linked component, and its instances.

use std::marker::PhantomData;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use anyhow::{Context, Result};
use wasmtime::component::{ComponentExportIndex, ComponentNamedList, InstancePre, Lift, Lower};
use wasmtime::{AsContextMut, Engine, FrameInfo, Store, UpdateDeadline, WasmBacktrace};

use crate::clock::{Clock, Ticker};
use crate::memory::MemoryCap;
use crate::wasi::Wasi;
use crate::{Call, Fault};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Budget {
    pub fuel: u64,
    pub timeout: Duration,
}

#[derive(Clone, Copy)]
pub struct InstanceLimits {
    /// All memories and tables together.
    pub memory_bytes: usize,
    pub handles: usize,
    /// What one call or one result may carry to the host.
    pub call_bytes: usize,
    /// How much printed output is kept between two calls of [`Call::take_printed`].
    pub printed_bytes: usize,
}

/// Gets the names of the functions that are running, the outermost first.
pub type Sampler<T> = fn(&T, &[String]);

/// All that a store holds.
pub(crate) struct Guest<T> {
    pub state: T,
    pub clock: Clock,
    pub wasi: Wasi,
    pub host_calls: u64,
    sampler: Option<Sampler<T>>,
    memory: MemoryCap,
}

pub struct Program<T: 'static> {
    pub(crate) linked: InstancePre<Guest<T>>,
    pub(crate) ticker: Ticker,
}

/// Gives budgets and deadlines to the host's own code, as if it were a guest.
#[derive(Clone)]
pub struct Native {
    pub(crate) engine: Engine,
    pub(crate) ticker: Ticker,
}

impl Native {
    /// It has no component, and runs code through [`Instance::run`].
    pub fn instance<T: Send>(&self, state: T, limits: InstanceLimits, cancelled: Arc<AtomicBool>) -> Instance<T> {
        Instance::new(&self.engine, &self.ticker, state, limits, cancelled)
    }
}

/// An exported function, found once for all instances.
pub struct Export<Params, Results> {
    index: ComponentExportIndex,
    signature: PhantomData<fn(Params) -> Results>,
}

impl<T: Send> Program<T> {
    pub fn export<Params, Results>(&self, interface: &str, name: &str) -> Result<Export<Params, Results>> {
        let component = self.linked.component();
        let index = component
            .get_export_index(None, interface)
            .and_then(|within| component.get_export_index(Some(&within), name));
        Ok(Export {
            index: index.with_context(|| format!("it does not export `{name}` in `{interface}`"))?,
            signature: PhantomData,
        })
    }

    /// Runs no guest code yet. Setting `cancelled` stops the instance within a tick.
    pub fn instance(&self, state: T, limits: InstanceLimits, cancelled: Arc<AtomicBool>) -> Instance<T> {
        Instance::new(self.linked.engine(), &self.ticker, state, limits, cancelled)
    }
}

/// Use it on a [guest thread](crate::spawn_guest_thread). After a fault it cannot be called, but its state stays readable.
pub struct Instance<T: 'static> {
    store: Store<Guest<T>>,
    started: Option<wasmtime::component::Instance>,
}

impl<T: Send> Instance<T> {
    fn new(engine: &Engine, ticker: &Ticker, state: T, limits: InstanceLimits, cancelled: Arc<AtomicBool>) -> Self {
        let guest = Guest {
            state,
            clock: Clock::new(ticker.clone(), cancelled),
            wasi: Wasi::new(limits),
            host_calls: 0,
            sampler: None,
            memory: MemoryCap { most: limits.memory_bytes, used: 0 },
        };
        let mut store = Store::new(engine, guest);
        store.limiter(|guest| &mut guest.memory);
        store.set_hostcall_fuel(limits.call_bytes);
        store.set_max_component_handles(limits.handles);
        store.set_epoch_deadline(1);
        store.epoch_deadline_callback(|mut store| {
            store.data_mut().clock.time_left()?;
            if let Some(sampler) = store.data().sampler {
                let stack = WasmBacktrace::force_capture(&store);
                sampler(&store.data().state, &stack.frames().iter().rev().map(name_of).collect::<Vec<_>>());
            }
            Ok(UpdateDeadline::Continue(1))
        });
        Instance { store, started: None }
    }

    /// Allocates the memories and runs the start functions.
    pub fn start(&mut self, program: &Program<T>, budget: Budget) -> Result<(), Fault> {
        self.host().arm(budget);
        self.started = Some(program.linked.instantiate(&mut self.store).map_err(Fault::of)?);
        Ok(())
    }

    pub fn call<Params, Results>(
        &mut self,
        export: &Export<Params, Results>,
        params: Params,
        budget: Budget,
    ) -> Result<Results, Fault>
    where
        Params: ComponentNamedList + Lower,
        Results: ComponentNamedList + Lift,
    {
        let instance = self.started.ok_or(Fault::Ended)?;
        let function = instance.get_typed_func(&mut self.store, export.index).map_err(Fault::of)?;
        self.host().arm(budget);
        function.call(&mut self.store, params).map_err(Fault::of)
    }

    /// The work must charge its fuel and check its deadline itself.
    pub fn run(
        &mut self,
        budget: Budget,
        work: impl FnOnce(&mut Call<'_, T>) -> Result<(), Fault>,
    ) -> Result<(), Fault> {
        self.host().arm(budget);
        work(&mut self.host())
    }

    /// Fails if the export has another signature than it was looked up with.
    pub fn check<Params, Results>(&mut self, export: &Export<Params, Results>) -> Result<()>
    where
        Params: ComponentNamedList + Lower,
        Results: ComponentNamedList + Lift,
    {
        self.started
            .context("the instance has not started")?
            .get_typed_func::<Params, Results>(&mut self.store, export.index)?;
        Ok(())
    }

    /// It is called on every tick, and more often while the sandbox [hurries](crate::Sandbox::hurry).
    pub fn sample_with(&mut self, sampler: Sampler<T>) {
        self.store.data_mut().sampler = Some(sampler);
    }

    /// The view that host functions have.
    pub fn host(&mut self) -> Call<'_, T> {
        Call { store: self.store.as_context_mut() }
    }
}

fn name_of(frame: &FrameInfo) -> String {
    frame.func_name().map_or_else(
        || format!("function {}", frame.func_index()),
        |name| format!("{:#}", rustc_demangle::demangle(name)),
    )
}
