//! Hints to the compiler.

/// Marks a branch as rare, as `core::hint::cold_path` does from Rust 1.95 on.
#[cold]
#[inline(always)]
pub(crate) fn cold_path() {}
