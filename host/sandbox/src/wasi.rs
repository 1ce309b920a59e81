//! A closed WASI for guests whose runtime imports it: no files, network, environment or real time.

mod printing;
mod world;

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use anyhow::Result;
use wasmtime::StoreContextMut;
use wasmtime::component::{Linker, Resource, ResourceTable};
use wasmtime_wasi::p2::{self, DynPollable};
use wasmtime_wasi::{WasiCtx, WasiCtxView, WasiView};

pub use self::printing::Printed;
use self::printing::Printer;
use self::world::Simulated;
pub use self::world::World;
use crate::InstanceLimits;
use crate::instance::Guest;

/// The host makes random bytes for no fuel.
const MOST_RANDOM_BYTES: u64 = 4096;

/// Built at the first use, which most guests never make.
pub(crate) struct Wasi {
    limits: InstanceLimits,
    world: World,
    opened: Option<Box<Opened>>,
}

struct Opened {
    context: WasiCtx,
    table: ResourceTable,
    simulated: Simulated,
    printer: Printer,
}

impl Wasi {
    pub fn new(limits: InstanceLimits) -> Self {
        Self { limits, world: World::default(), opened: None }
    }

    #[inline]
    pub fn set_world(&mut self, world: World) {
        self.world = world;
        if let Some(opened) = &self.opened {
            opened.simulated.reset(world);
        }
    }

    #[inline]
    pub fn take_printed(&mut self) -> Option<Printed> {
        self.opened.as_ref()?.printer.take()
    }

    fn open(&mut self) -> &mut Opened {
        self.opened.get_or_insert_with(|| {
            let (simulated, printer) = (Simulated::new(self.world), Printer::new(self.limits.printed_bytes));
            let context = WasiCtx::builder()
                .allow_tcp(false)
                .allow_udp(false)
                .allow_ip_name_lookup(false)
                .stdout(printer.clone())
                .stderr(printer.clone())
                .wall_clock(simulated.clone())
                .monotonic_clock(simulated.clone())
                .secure_random(simulated.clone())
                .insecure_random(simulated.clone())
                .insecure_random_seed(0)
                .max_random_size(MOST_RANDOM_BYTES)
                .build();
            let mut table = ResourceTable::new();
            table.set_max_capacity(self.limits.handles);
            Box::new(Opened { context, table, simulated, printer })
        })
    }
}

impl<T: Send> WasiView for Guest<T> {
    fn ctx(&mut self) -> WasiCtxView<'_> {
        let opened = self.wasi.open();
        WasiCtxView { ctx: &mut opened.context, table: &mut opened.table }
    }
}

pub(crate) fn add_to_linker<T: Send>(linker: &mut Linker<Guest<T>>) -> Result<()> {
    p2::add_to_linker_sync(linker)?;
    // WASI's own timers wait in real time, whatever its clock says. The version is wasmtime-wasi's.
    let mut clock = linker.instance("wasi:clocks/monotonic-clock@0.2.12")?;
    clock.func_wrap("subscribe-duration", |store, (nanos,): (u64,)| sleep(store, |now| now.saturating_add(nanos)))?;
    clock.func_wrap("subscribe-instant", |store, (instant,): (u64,)| sleep(store, |_| instant))?;
    Ok(())
}

/// Moves the simulated clock instead of waiting.
fn sleep<T>(
    mut store: StoreContextMut<'_, Guest<T>>,
    until: impl Fn(u64) -> u64,
) -> wasmtime::Result<(Resource<DynPollable>,)> {
    let opened = store.data_mut().wasi.open();
    opened.simulated.sleep(until);
    let timer = opened.table.push(Elapsed)?;
    Ok((p2::subscribe(&mut opened.table, timer)?,))
}

/// A timer that is always ready.
struct Elapsed;

#[wasmtime_wasi::async_trait]
impl p2::Pollable for Elapsed {
    async fn ready(&mut self) {}
}

type Shared<T> = Arc<Mutex<T>>;

fn lock<T>(shared: &Shared<T>) -> MutexGuard<'_, T> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}
