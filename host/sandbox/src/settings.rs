//! wasmtime's settings, each with its reason.

use wasmtime::{Config, Enabled, PoolingAllocationConfig, WasmFeatures};

/// The native stack of one call into a guest.
pub const STACK_BYTES: usize = 512 << 10;

// What one component may consist of. An interpreter with its libraries has a few dozen core instances.
const CORE_INSTANCES: u32 = 100;
const MEMORIES: u32 = 4;
const TABLES: u32 = 16;
const TABLE_ELEMENTS: usize = 100_000;

const KEPT_BYTES: usize = 256 << 10;
const KEPT_TABLE_BYTES: usize = 4 << 10;

/// All that decides which code is generated.
pub(crate) fn for_compiling() -> Config {
    // A list of what is on, so that a newer wasmtime cannot add a proposal unasked.
    let proposals = WasmFeatures::WASM2.difference(WasmFeatures::GC_TYPES)
        | WasmFeatures::COMPONENT_MODEL
        | WasmFeatures::EXTENDED_CONST
        | WasmFeatures::MULTI_MEMORY
        | WasmFeatures::TAIL_CALL
        | WasmFeatures::WIDE_ARITHMETIC;
    let mut config = Config::new();
    config.wasm_features(WasmFeatures::all(), false).wasm_features(proposals, true);
    config.consume_fuel(true).epoch_interruption(true).max_wasm_stack(STACK_BYTES);
    // The bookkeeping for async components would more than double the cost of every call.
    config.concurrency_support(false);
    // Otherwise the bits of a NaN depend on the processor.
    config.cranelift_nan_canonicalization(true);
    config
}

pub(crate) fn for_running(instances: u32) -> Config {
    // Each memory reserves 4 GiB of address space, and only touched pages cost real memory.
    let mut pool = PoolingAllocationConfig::new();
    pool.total_component_instances(instances);
    pool.max_core_instances_per_component(CORE_INSTANCES).total_core_instances(instances * CORE_INSTANCES);
    pool.max_memories_per_component(MEMORIES).max_memories_per_module(MEMORIES).total_memories(instances * MEMORIES);
    pool.max_tables_per_component(TABLES).max_tables_per_module(TABLES).total_tables(instances * TABLES);
    pool.table_elements(TABLE_ELEMENTS).total_stacks(0);
    // Clearing the few pages that a short run has touched is cheaper than faulting them in again.
    // Without the kernel's list of those pages, all that is kept would have to be cleared.
    if PoolingAllocationConfig::is_pagemap_scan_available() {
        pool.pagemap_scan(Enabled::Auto).linear_memory_keep_resident(KEPT_BYTES);
    }
    pool.table_keep_resident(KEPT_TABLE_BYTES);

    let mut config = for_compiling();
    config.allocation_strategy(pool);
    // A profile needs whole stacks.
    config.wasm_backtrace_max_frames(std::num::NonZeroUsize::new(200));
    config
}
