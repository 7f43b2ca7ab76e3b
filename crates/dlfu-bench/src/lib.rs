//! The harness behind `cargo xtask bench`.
//!
//! `plan` lists cases, `measure` runs each in a process of its own, `results` is the file between,
//! and `report` reads nothing else. [`Queues`] runs the same harness on a queue from another crate.
// Without the caches' suites, the code that only they call is left over, and is not compiled further.
#![cfg_attr(not(feature = "caches"), allow(dead_code, unused_imports))]

mod call_trace;
pub mod case;
mod check;
pub mod cli;
mod inputs;
mod measure;
#[allow(unsafe_code)]
mod memory;
mod ops;
mod outside;
mod plan;
mod progress;
mod recorder;
mod reference_trace;
mod report;
mod results;
mod run;
pub mod suites;
mod u64_file;

use std::path::PathBuf;

pub use measure::run_counted;
pub use outside::Queues;
pub use suites::queues::Heap;

/// The folder of this workspace, or of the outside crate whose queues are measured.
fn workspace() -> PathBuf {
    if outside::is_run() {
        return std::env::current_dir().unwrap_or_default();
    }
    // Read at run time, since copies of the workspace may share one build of this program.
    let folder =
        std::env::var_os("CARGO_MANIFEST_DIR").unwrap_or_else(|| env!("CARGO_MANIFEST_DIR").into());
    PathBuf::from(folder).ancestors().nth(2).expect("this crate lies two folders deep").to_owned()
}
