//! The hints of `core::hint` that Rust 1.85 lacks. They serve the crates of this workspace, and are
//! not part of the API.

/// Marks a branch as rare.
#[cold]
#[inline(always)]
pub fn cold_path() {}

/// Chooses without a branch, where the compiler would turn a plain `if` into one.
#[cfg(has_select_unpredictable)]
#[clippy::msrv = "1.88"]
#[inline(always)]
pub fn select_unpredictable<T: Copy>(condition: bool, if_true: T, if_false: T) -> T {
    core::hint::select_unpredictable(condition, if_true, if_false)
}

/// Chooses without a branch. A trip through memory costs a heap's sift less than a mispredicted
/// branch does.
#[cfg(not(has_select_unpredictable))]
#[inline(always)]
pub fn select_unpredictable<T: Copy>(condition: bool, if_true: T, if_false: T) -> T {
    [if_false, if_true][usize::from(condition)]
}
