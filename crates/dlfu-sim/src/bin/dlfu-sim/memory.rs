//! Ends the command with a message when memory runs out, where Rust would abort it.
//!
//! Stable Rust has no hook for a failed allocation but the allocator itself.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::io::{self, Write};

#[global_allocator]
static ALLOCATOR: Reporting = Reporting;

thread_local! {
    static MAY_FAIL: Cell<bool> = const { Cell::new(false) };
}

/// Calls `reserve`, in which a `try_reserve` returns its error and does not end the command.
pub(crate) fn attempt<T>(reserve: impl FnOnce() -> T) -> T {
    MAY_FAIL.set(true);
    let result = reserve();
    MAY_FAIL.set(false);
    result
}

pub(crate) fn is_available(bytes: usize) -> bool {
    let mut room = Vec::<u8>::new();
    // The compiler may drop an allocation that nothing looks at.
    attempt(|| std::hint::black_box(&mut room).try_reserve(bytes).is_ok())
}

/// Allocates nothing. A second thread that comes here waits for the lock until the end.
#[cold]
fn give_up() {
    if !MAY_FAIL.replace(true) {
        // This lock is re-entrant, and no other is taken, so the thread may hold any.
        let mut stderr = io::stderr().lock();
        let _ = stderr.write_all(
            b"error: out of memory; --sample 1%, or fewer policies and capacities, take less\n",
        );
        // `process::exit` would run the thread's destructors in the midst of an allocation.
        #[cfg(unix)]
        signal_hook::low_level::exit(1);
        #[cfg(not(unix))]
        std::process::exit(1);
    }
}

#[inline]
fn checked(block: *mut u8) -> *mut u8 {
    if block.is_null() {
        give_up();
    }
    block
}

struct Reporting;

// SAFETY: Each method returns what `System` returns for the same arguments, and none unwinds.
unsafe impl GlobalAlloc for Reporting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: The caller keeps the same contract.
        checked(unsafe { System.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: The caller keeps the same contract.
        checked(unsafe { System.alloc_zeroed(layout) })
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: The caller keeps the same contract, and `block` came from `System`.
        checked(unsafe { System.realloc(block, layout, size) })
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: The caller keeps the same contract, and `block` came from `System`.
        unsafe { System.dealloc(block, layout) }
    }
}
