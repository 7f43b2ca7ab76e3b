//! Builds `dlfu-bench`, and hands the command to it.

use std::ffi::OsString;
use std::process::ExitCode;

use crate::{Outcome, cargo, workspace};

pub(crate) fn run(args: &[OsString]) -> Outcome {
    let is_full = args.iter().any(|arg| arg == "--full");
    let status = cargo()
        .args(["run", "--release", "--package", "dlfu-bench", "--bin", "dlfu-bench"])
        .args(is_full.then_some("--features=heavy-peers"))
        .arg("--manifest-path")
        .arg(workspace().join("Cargo.toml"))
        .arg("--")
        .args(args)
        .status()?;
    Ok(status.code().map_or(ExitCode::FAILURE, |code| ExitCode::from(code as u8)))
}
