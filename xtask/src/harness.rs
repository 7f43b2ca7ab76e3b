//! Builds `dlfu-bench`, and hands the command to it.

use std::env;
use std::ffi::OsString;
use std::process::{Command, ExitCode};

use crate::{Outcome, workspace};

pub(crate) fn run(args: &[OsString]) -> Outcome {
    let status = Command::new(env::var_os("CARGO").unwrap_or_else(|| "cargo".into()))
        .args(["run", "--release", "--package", "dlfu-bench", "--bin", "dlfu-bench"])
        .arg("--manifest-path")
        .arg(workspace().join("Cargo.toml"))
        .arg("--")
        .args(args)
        .status()?;
    Ok(status.code().map_or(ExitCode::FAILURE, |code| ExitCode::from(code as u8)))
}
