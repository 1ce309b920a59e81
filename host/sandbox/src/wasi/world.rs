//! Clocks and random numbers that repeat from run to run.

use std::convert::Infallible;
use std::time::Duration;

use rand_core::TryRng;
use wasmtime_wasi::{HostMonotonicClock, HostWallClock};

use super::{Shared, lock};

/// Each look at a clock moves it this far, so that a loop which waits for it comes to an end.
const NANOS_PER_READ: u64 = 1000;

/// Where time and chance start from.
#[derive(Clone, Copy, Default)]
pub struct World {
    pub seed: u64,
    pub wall_seconds: u64,
    pub monotonic_nanos: u64,
}

#[derive(Clone)]
pub(super) struct Simulated(Shared<State>);

struct State {
    start: World,
    now: u64,
    draws: u64,
}

impl State {
    fn new(start: World) -> Self {
        Self { start, now: start.monotonic_nanos, draws: 0 }
    }

    fn read_clock(&mut self) -> u64 {
        self.now = self.now.saturating_add(NANOS_PER_READ);
        self.now
    }
}

impl Simulated {
    pub fn new(world: World) -> Self {
        Self(Shared::new(State::new(world).into()))
    }

    pub fn reset(&self, world: World) {
        *lock(&self.0) = State::new(world);
    }

    pub fn sleep(&self, until: impl Fn(u64) -> u64) {
        let mut state = lock(&self.0);
        state.now = state.now.max(until(state.now));
    }
}

impl HostMonotonicClock for Simulated {
    fn resolution(&self) -> u64 {
        NANOS_PER_READ
    }

    fn now(&self) -> u64 {
        lock(&self.0).read_clock()
    }
}

impl HostWallClock for Simulated {
    fn resolution(&self) -> Duration {
        Duration::from_nanos(NANOS_PER_READ)
    }

    fn now(&self) -> Duration {
        let mut state = lock(&self.0);
        let elapsed = Duration::from_nanos(state.read_clock() - state.start.monotonic_nanos);
        Duration::from_secs(state.start.wall_seconds).saturating_add(elapsed)
    }
}

impl TryRng for Simulated {
    type Error = Infallible;

    fn try_next_u32(&mut self) -> Result<u32, Infallible> {
        self.try_next_u64().map(|number| number as u32)
    }

    fn try_next_u64(&mut self) -> Result<u64, Infallible> {
        let mut bytes = [0; 8];
        self.try_fill_bytes(&mut bytes).map(|()| u64::from_le_bytes(bytes))
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Infallible> {
        let mut state = lock(&self.0);
        state.draws += 1;
        let mut hasher = blake3::Hasher::new();
        hasher.update(&state.start.seed.to_le_bytes()).update(&state.draws.to_le_bytes()).finalize_xof().fill(bytes);
        Ok(())
    }
}
