//! The hints of `core::hint` that Rust 1.85 lacks.

/// Marks a branch as rare.
#[cold]
#[inline(always)]
pub(crate) fn cold_path() {}

/// Chooses without a branch. The compiler turns a plain `if` into one.
#[rustversion::since(1.88)]
#[clippy::msrv = "1.88"]
#[inline(always)]
pub(crate) fn select_unpredictable<T: Copy>(condition: bool, if_true: T, if_false: T) -> T {
    core::hint::select_unpredictable(condition, if_true, if_false)
}

/// Indexing a pair would avoid the branch, but is no faster here.
#[rustversion::before(1.88)]
#[inline(always)]
pub(crate) fn select_unpredictable<T: Copy>(condition: bool, if_true: T, if_false: T) -> T {
    if condition { if_true } else { if_false }
}
