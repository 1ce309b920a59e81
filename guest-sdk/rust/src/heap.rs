//! Serves the first allocations from the initial memory. Growing it costs the host two system calls, a tenth of a single price.

#![expect(unsafe_code, reason = "an allocator")]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::{Cell, UnsafeCell};

const FIRST_BYTES: usize = 32 << 10;

struct Heap {
    /// Handed out once, and never reused.
    first: UnsafeCell<[u8; FIRST_BYTES]>,
    used: Cell<usize>,
}

// SAFETY: a component has one thread.
unsafe impl Sync for Heap {}

#[global_allocator]
static HEAP: Heap = Heap { first: UnsafeCell::new([0; FIRST_BYTES]), used: Cell::new(0) };

impl Heap {
    #[inline]
    fn is_first(&self, block: *mut u8) -> bool {
        block.addr().wrapping_sub(self.first.get().addr()) < FIRST_BYTES
    }

    #[inline]
    fn take_first(&self, layout: Layout) -> Option<*mut u8> {
        let next = self.first.get().cast::<u8>().wrapping_add(self.used.get());
        let padding = next.addr().wrapping_neg() & (layout.align() - 1);
        let end = (self.used.get() + padding).checked_add(layout.size()).filter(|&end| end <= FIRST_BYTES)?;
        self.used.set(end);
        Some(next.wrapping_add(padding))
    }
}

// SAFETY: blocks of `first` are aligned and never overlap, and every other block is the system's.
unsafe impl GlobalAlloc for Heap {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        self.take_first(layout).unwrap_or_else(|| unsafe { System.alloc(layout) })
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        self.take_first(layout).unwrap_or_else(|| unsafe { System.alloc_zeroed(layout) })
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        if !self.is_first(block) {
            unsafe { System.dealloc(block, layout) }
        }
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        if !self.is_first(block) {
            return unsafe { System.realloc(block, layout, size) };
        }
        let moved = unsafe { self.alloc(Layout::from_size_align_unchecked(size, layout.align())) };
        if !moved.is_null() {
            unsafe { moved.copy_from_nonoverlapping(block, layout.size().min(size)) }
        }
        moved
    }
}
