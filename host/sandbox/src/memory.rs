//! One cap for all the memories and tables of an instance.

use wasmtime::{ResourceLimiter, Result};

use crate::Fault;

pub(crate) struct MemoryCap {
    pub most: usize,
    pub used: usize,
}

impl MemoryCap {
    /// A refusal would reach the guest as -1 and come back as an obscure abort, so this traps.
    fn grow(&mut self, bytes: usize) -> Result<bool> {
        self.used = self.used.checked_add(bytes).filter(|&used| used <= self.most).ok_or(Fault::Memory)?;
        Ok(true)
    }
}

impl ResourceLimiter for MemoryCap {
    fn memory_growing(&mut self, current: usize, desired: usize, _maximum: Option<usize>) -> Result<bool> {
        self.grow(desired.saturating_sub(current))
    }

    fn table_growing(&mut self, current: usize, desired: usize, _maximum: Option<usize>) -> Result<bool> {
        self.grow(desired.saturating_sub(current).saturating_mul(size_of::<usize>()))
    }

    fn memory_grow_failed(&mut self, _error: wasmtime::Error) -> Result<()> {
        Err(Fault::Memory.into())
    }

    fn table_grow_failed(&mut self, _error: wasmtime::Error) -> Result<()> {
        Err(Fault::Memory.into())
    }
}
