//! Counts a case's instructions and simulated cache misses with callgrind, through Gungraun.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use serde_json::Value;

use super::building::{build, cargo};
use super::process::{error_summary, measuring_process};
use crate::case::Case;
use crate::results::{Row, SIMULATED_CACHES, rounded};

/// Builds the benchmark that counts and its runner, and returns the benchmark's path. `None` if
/// there is no valgrind to run it.
pub(crate) fn counting_program() -> Result<Option<PathBuf>> {
    if !Command::new("valgrind").arg("--version").output().is_ok_and(|out| out.status.success()) {
        return Ok(None);
    }
    // Cargo builds this program too, and must not replace it with one that has fewer peers.
    let features = cfg!(feature = "heavy-peers").then_some("--features=heavy-peers");
    build("counts", cargo().args(["--bench", "counts"]).args(features)).map(Some)
}

/// Fills the counted columns of `row`.
pub(crate) fn count(program: &Path, case: &Case, row: &mut Row, scratch: &Path) -> Result<()> {
    let folder = tempfile::tempdir_in(scratch)?;
    let ops_file = folder.path().join("operations");
    let output = measuring_process(program, case, &ops_file)?
        .env("GUNGRAUN_HOME", folder.path())
        .arg("--output-format=json")
        .arg(format!("--callgrind-args=--cache-sim=yes {SIMULATED_CACHES}"))
        .current_dir(crate::workspace())
        .output()?;
    ensure!(output.status.success(), error_summary(&String::from_utf8_lossy(&output.stderr)));
    let ops: f64 = fs::read_to_string(ops_file)?.parse()?;
    let summary: Value = serde_json::from_slice(&output.stdout)?;
    let events = &summary["profiles"][0]["summaries"]["total"]["summary"]["Callgrind"];
    let per_op = |names: &[&str]| -> Result<Option<f64>> {
        let counts = names.iter().map(|name| events[name]["metrics"]["Left"]["Int"].as_f64());
        Ok(Some(rounded(counts.sum::<Option<f64>>().context("callgrind counted nothing")? / ops)))
    };
    row.instructions_per_op = per_op(&["Ir"])?;
    row.l1_misses_per_op = per_op(&["D1mr", "D1mw"])?;
    row.ll_misses_per_op = per_op(&["DLmr", "DLmw"])?;
    Ok(())
}
