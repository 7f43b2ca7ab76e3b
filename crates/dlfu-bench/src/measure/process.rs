//! The process in which one case is measured.

use std::path::Path;
use std::process::Command;

use anyhow::Result;

use crate::case::Case;

/// A command that runs `program` on `case`.
pub(super) fn measuring_process(program: &Path, case: &Case, output: &Path) -> Result<Command> {
    let mut command = Command::new(program);
    command.env(Case::VARIABLE, serde_json::to_string(case)?).env(Case::OUTPUT_VARIABLE, output);
    command.env("RUST_BACKTRACE", "0");
    Ok(command)
}

/// Condenses the standard error of a failed process to one line.
pub(super) fn error_summary(stderr: &str) -> String {
    let is_noise = |line: &str| {
        line.is_empty()
            || line.starts_with("note: run")
            || line.starts_with("Benchmarking")
            || line.contains("panicked at")
    };
    stderr
        .lines()
        .map(str::trim)
        .filter(|line| !is_noise(line))
        .take(4)
        .collect::<Vec<_>>()
        .join(" ")
}
