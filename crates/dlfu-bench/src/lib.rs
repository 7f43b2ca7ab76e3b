//! The harness behind `cargo xtask bench`.
//!
//! `plan` lists cases, `measure` runs each in a process of its own, `results` is the file between,
//! and `report` reads nothing else.

mod call_trace;
pub mod case;
mod check;
pub mod cli;
mod inputs;
mod measure;
#[allow(unsafe_code)]
mod memory;
mod ops;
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

/// Read at run time, since copies of the workspace may share one build of this program.
fn workspace() -> PathBuf {
    let folder =
        std::env::var_os("CARGO_MANIFEST_DIR").unwrap_or_else(|| env!("CARGO_MANIFEST_DIR").into());
    PathBuf::from(folder).ancestors().nth(2).expect("this crate lies two folders deep").to_owned()
}
