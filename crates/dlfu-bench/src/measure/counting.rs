//! Counts a case's instructions and simulated cache misses with callgrind.
//!
//! Gungraun drives callgrind, except in an outside crate: it would double the crates to build there.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use anyhow::{Context, Result, ensure};
use serde_json::Value;

use super::building::{build, cargo};
use super::process::{error_summary, measuring_process};
use crate::case::Case;
use crate::outside;
use crate::results::{Row, SIMULATED_CACHES, rounded};

/// Builds the benchmark that counts and its runner, and returns the benchmark's path. `None` if
/// there is no valgrind to run it.
pub(crate) fn counting_program() -> Result<Option<PathBuf>> {
    if !Command::new("valgrind").arg("--version").output().is_ok_and(|out| out.status.success()) {
        return Ok(None);
    }
    if outside::is_run() {
        return Ok(Some(env::current_exe()?));
    }
    // Cargo builds this program too, and must not replace it with one that has fewer peers.
    let features = cfg!(feature = "heavy-peers").then_some("--features=heavy-peers");
    build("counts", cargo().args(["--bench", "counts"]).args(features)).map(Some)
}

/// The total of each of callgrind's events, by its name.
type Events = Box<dyn Fn(&str) -> Option<f64>>;

fn standard_output(command: &mut Command) -> Result<Vec<u8>> {
    let output = command.current_dir(crate::workspace()).output()?;
    ensure!(output.status.success(), error_summary(&String::from_utf8_lossy(&output.stderr)));
    Ok(output.stdout)
}

fn with_gungraun(mut program: Command, folder: &Path) -> Result<Events> {
    program.env("GUNGRAUN_HOME", folder).arg("--output-format=json");
    program.arg(format!("--callgrind-args=--cache-sim=yes {SIMULATED_CACHES}"));
    let summary: Value = serde_json::from_slice(&standard_output(&mut program)?)?;
    let events = summary["profiles"][0]["summaries"]["total"]["summary"]["Callgrind"].clone();
    Ok(Box::new(move |name| events[name]["metrics"]["Left"]["Int"].as_f64()))
}

fn with_callgrind(mut valgrind: Command, program: &Path, folder: &Path) -> Result<Events> {
    let profile = folder.join("profile");
    valgrind
        .args(["--quiet", "--tool=callgrind", "--cache-sim=yes"])
        .args(SIMULATED_CACHES.split(' '));
    valgrind.arg("--toggle-collect=*counted_batch");
    valgrind.arg(format!("--callgrind-out-file={}", profile.display()));
    standard_output(valgrind.arg(program).arg("counter"))?;
    let profile = fs::read_to_string(profile)?;
    Ok(Box::new(move |name| {
        let line = |title| profile.lines().find_map(|line| line.strip_prefix(title));
        let place = line("events:")?.split_whitespace().position(|event| event == name)?;
        // Zeros at the end of the line are left out.
        line("totals:")?.split_whitespace().nth(place).unwrap_or("0").parse().ok()
    }))
}

/// Fills the counted columns of `row`.
pub(crate) fn count(program: &Path, case: &Case, row: &mut Row, scratch: &Path) -> Result<()> {
    let folder = tempfile::tempdir_in(scratch)?;
    let ops_file = folder.path().join("operations");
    let process = |program: &Path| measuring_process(program, case, &ops_file);
    let events = match outside::is_run() {
        true => with_callgrind(process("valgrind".as_ref())?, program, folder.path())?,
        false => with_gungraun(process(program)?, folder.path())?,
    };
    let ops: f64 = fs::read_to_string(&ops_file)?.parse()?;
    let per_op = |names: &[&str]| -> Result<Option<f64>> {
        let total: Option<f64> = names.iter().map(|name| events(name)).sum();
        Ok(Some(rounded(total.context("callgrind counted nothing")? / ops)))
    };
    // Without symbols, callgrind cannot find the function to count.
    ensure!(events("Ir") != Some(0.0), "callgrind counted nothing; is the program stripped?");
    row.instructions_per_op = per_op(&["Ir"])?;
    row.l1_misses_per_op = per_op(&["D1mr", "D1mw"])?;
    row.ll_misses_per_op = per_op(&["DLmr", "DLmw"])?;
    Ok(())
}
