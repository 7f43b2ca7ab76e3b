//! The harness behind `cargo xtask bench`.
//!
//! `plan` lists cases, `measure` runs each in a process of its own, `results` is the file between,
//! and `report` reads nothing else.

pub mod case;
mod check;
pub mod cli;
mod inputs;
mod measure;
mod plan;
mod report;
mod results;
mod run;
pub mod suites;

use std::path::Path;

fn workspace() -> &'static Path {
    let mut folders = Path::new(env!("CARGO_MANIFEST_DIR")).ancestors();
    folders.nth(2).expect("this crate lies two folders deep")
}
