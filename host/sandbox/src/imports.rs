//! The only way to give a guest a function, so that every one of them obeys the deadline.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;

use anyhow::Result;
use wasmtime::StoreContextMut;
use wasmtime::component::{ComponentNamedList, Lift, Linker, Lower};

use crate::clock::{TICK, Ticker};
use crate::instance::Guest;
use crate::{Budget, Compiled, Fault, Printed, Program, Sandbox, World, wasi};

/// The host's functions, with `T` as their state in each instance. A closed WASI is always among them.
pub struct Imports<T: 'static> {
    linker: Linker<Guest<T>>,
    ticker: Ticker,
}

impl<T: Send + 'static> Imports<T> {
    pub fn new(sandbox: &Sandbox) -> Result<Self> {
        let mut linker = Linker::new(&sandbox.engine);
        linker.allow_shadowing(true);
        wasi::add_to_linker(&mut linker)?;
        Ok(Self { linker, ticker: sandbox.ticker.clone() })
    }

    /// Adds a function whose time counts towards the guest's timeout. One that may block must do so
    /// in [`Call::wait_for`].
    pub fn define<Params, Results>(
        &mut self,
        interface: &str,
        name: &str,
        function: impl Fn(&mut Call<'_, T>, Params) -> Result<Results, Fault> + Send + Sync + 'static,
    ) -> Result<()>
    where
        Params: ComponentNamedList + Lift + 'static,
        Results: ComponentNamedList + Lower + 'static,
    {
        Ok(self.linker.instance(interface)?.func_wrap(name, move |store, params| {
            let mut call = Call { store };
            call.count_host_call();
            call.check_deadline()?;
            let results = function(&mut call, params)?;
            call.check_deadline()?;
            Ok(results)
        })?)
    }

    /// Fails, naming the import, if the component needs one that is missing or of another type.
    pub fn link(&self, compiled: &Compiled) -> Result<Program<T>> {
        Ok(Program { linked: self.linker.instantiate_pre(&compiled.component)?, ticker: self.ticker.clone() })
    }
}

/// A host function's view of the instance that called it.
pub struct Call<'a, T: 'static> {
    pub(crate) store: StoreContextMut<'a, Guest<T>>,
}

impl<T> Call<'_, T> {
    #[inline]
    pub fn state(&mut self) -> &mut T {
        &mut self.store.data_mut().state
    }

    /// Replaces what is left of the guest's fuel and time.
    #[inline]
    pub fn arm(&mut self, budget: Budget) {
        self.set_fuel(budget.fuel);
        self.store.data_mut().clock.start(budget.timeout);
    }

    #[inline]
    pub fn set_fuel(&mut self, fuel: u64) {
        self.store.set_fuel(fuel).expect("the engine's settings turn fuel on");
    }

    /// The guest itself only notices an empty tank at its next loop or call.
    #[inline]
    pub fn fuel(&self) -> Result<u64, Fault> {
        self.store.get_fuel().ok().filter(|&fuel| fuel > 0).ok_or(Fault::Fuel)
    }

    #[inline]
    pub fn count_host_call(&mut self) {
        self.store.data_mut().host_calls += 1;
    }

    /// Those since the last time.
    pub fn take_host_calls(&mut self) -> u64 {
        std::mem::take(&mut self.store.data_mut().host_calls)
    }

    /// Cheap enough for every step, since it reads the time only after a tick.
    #[inline]
    pub fn check_deadline(&mut self) -> Result<(), Fault> {
        self.store.data_mut().clock.check_if_ticked()
    }

    /// Fails once the deadline has passed, so long work in the host can ask as it goes.
    pub fn time_left(&mut self) -> Result<std::time::Duration, Fault> {
        self.store.data_mut().clock.time_left()
    }

    /// Takes fuel for work that the host does.
    #[inline]
    pub fn charge(&mut self, fuel: u64) -> Result<(), Fault> {
        let left = self.fuel()?.checked_sub(fuel).ok_or(Fault::Fuel)?;
        self.set_fuel(left);
        Ok(())
    }

    /// Runs work that may block on a thread of its own, and gives up on it at the deadline. The work's
    /// flag is then set, so that it can stop too.
    pub fn wait_for<R: Send + 'static>(
        &mut self,
        work: impl FnOnce(&Arc<AtomicBool>) -> R + Send + 'static,
    ) -> Result<R, Fault> {
        let clock = &mut self.store.data_mut().clock;
        let mut left = clock.time_left()?;
        let (done, wait) = mpsc::sync_channel(1);
        let cancelled = Arc::new(AtomicBool::new(false));
        let flag = cancelled.clone();
        thread::Builder::new()
            .name("host call".into())
            .spawn(move || drop(done.send(work(&flag))))
            .map_err(|_| Fault::Busy)?;
        loop {
            match wait.recv_timeout(left.min(TICK)) {
                Ok(result) => return Ok(result),
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(Fault::Crash("a call failed inside the host".into()));
                }
                Err(RecvTimeoutError::Timeout) => {
                    left = clock.time_left().inspect_err(|_| cancelled.store(true, Relaxed))?
                }
            }
        }
    }

    /// Sets what WASI's clocks and random numbers give from now on.
    #[inline]
    pub fn set_world(&mut self, world: World) {
        self.store.data_mut().wasi.set_world(world);
    }

    /// What the guest wrote to standard output and error since the last time.
    #[inline]
    pub fn take_printed(&mut self) -> Option<Printed> {
        self.store.data_mut().wasi.take_printed()
    }
}
