//! Runs the Rust examples of the manual as doctests: `cargo test -p xtask --doc`.
//!
//! This is a library because Cargo runs no doctests for a program. It is empty in any other build.
#![cfg(doctest)]

#[doc = include_str!("../../README.md")]
mod readme {}

#[doc = include_str!("../../crates/dlfu/README.md")]
mod crate_readme {}

#[doc = include_str!("../../docs/backends.md")]
mod backends {}

#[doc = include_str!("../../docs/family.md")]
mod family {}

#[doc = include_str!("../../docs/guide.md")]
mod guide {}

#[doc = include_str!("../../docs/loading.md")]
mod loading {}

#[doc = include_str!("../../docs/policy.md")]
mod policy {}

#[doc = include_str!("../../docs/recipes.md")]
mod recipes {}

#[doc = include_str!("../../docs/sizing.md")]
mod sizing {}

#[doc = include_str!("../../docs/snapshots.md")]
mod snapshots {}

#[doc = include_str!("../../docs/switching.md")]
mod switching {}

#[doc = include_str!("../../docs/switching-queues.md")]
mod switching_queues {}

#[doc = include_str!("../../docs/threads.md")]
mod threads {}

#[doc = include_str!("../../docs/upgrading.md")]
mod upgrading {}
