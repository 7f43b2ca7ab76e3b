//! `--check`: instructions per operation of a few seeded cases, against a committed baseline.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};

use crate::results::{Machine, Row, write_whole};
use crate::{measure, plan, run};

/// How far a count may rise above the baseline.
const TOLERANCE: f64 = 1.05;

#[derive(Serialize, Deserialize)]
struct Baseline {
    /// The compiler and the architecture. Counts from any other are not comparable.
    toolchain: String,
    instructions_per_op: BTreeMap<String, f64>,
}

fn count(toolchain: String, scratch: &Path) -> Result<Baseline> {
    let program =
        measure::counting_program()?.context("--check needs valgrind, which is missing")?;
    let mut instructions_per_op = BTreeMap::new();
    for mut case in plan::checked_cases() {
        let mut row = Row::default();
        run::supply_requests(&mut case, scratch)?;
        measure::count(&program, &case, &mut row, scratch).with_context(|| case.id.to_string())?;
        instructions_per_op
            .extend(row.instructions_per_op.map(|count| (case.id.to_string(), count)));
    }
    Ok(Baseline { toolchain, instructions_per_op })
}

/// A line for each case, and whether all are within the tolerance.
fn compare(now: &Baseline, baseline: &Baseline) -> (String, bool) {
    let (mut lines, mut holds) = (String::new(), true);
    for (case, count) in &now.instructions_per_op {
        let base = baseline.instructions_per_op.get(case).copied().unwrap_or(f64::NAN);
        let within = *count <= base * TOLERANCE;
        let (verdict, change) =
            (if within { "ok  " } else { "FAIL" }, 100.0 * (count / base - 1.0));
        lines += &format!("{verdict} {count:7.1} against {base:7.1} ({change:+5.1} %)  {case}\n");
        holds &= within;
    }
    (lines, holds)
}

fn baseline_file() -> PathBuf {
    crate::workspace().join("crates/dlfu-bench/baseline.json")
}

fn toolchain() -> String {
    format!("{} on {}", Machine::detect().rustc, std::env::consts::ARCH)
}

/// Says that nothing was checked. That is an error only if `strict`: a new compiler must not by
/// itself break a script that runs the check.
fn cannot_compare(baseline: &str, toolchain: &str, strict: bool) -> Result<()> {
    println!("Not compared: the baseline is for {baseline}, and this is {toolchain}.");
    let complaint = format!(
        "NOTHING WAS CHECKED. This is not a pass: counts from two toolchains cannot be compared.\n  \
         the baseline: {baseline}\n  \
         this run:     {toolchain}\n\
         Use the baseline's toolchain, or run `cargo xtask bench --check --update-baseline` on a \
         commit that is known to be good."
    );
    ensure!(!strict, complaint);
    let rule = "!".repeat(80);
    eprintln!("{rule}\nwarning: {complaint}\nWith --strict this is an error.\n{rule}");
    Ok(())
}

/// Writes the baseline.
pub(crate) fn update(scratch: &Path) -> Result<()> {
    let baseline = count(toolchain(), scratch)?;
    write_whole(&baseline_file(), &(serde_json::to_string_pretty(&baseline)? + "\n"))
}

pub(crate) fn run(strict: bool, scratch: &Path) -> Result<()> {
    let file = baseline_file();
    let toolchain = toolchain();
    let text = fs::read(&file).with_context(|| format!("cannot read {}", file.display()))?;
    let baseline: Baseline = serde_json::from_slice(&text)?;
    if baseline.toolchain != toolchain {
        return cannot_compare(&baseline.toolchain, &toolchain, strict);
    }
    let (lines, holds) = compare(&count(toolchain, scratch)?, &baseline);
    print!("{lines}");
    ensure!(
        holds,
        "instructions rose more than 5 % above the baseline. If that is meant, run \
         `cargo xtask bench --check --update-baseline`, and say why in the commit"
    );
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rise_over_5_percent_fails_and_so_does_a_case_without_a_baseline() {
        let of = |case: &str, count| Baseline {
            toolchain: String::new(),
            instructions_per_op: [(case.into(), count)].into(),
        };
        let holds = |now| compare(&now, &of("a", 100.0)).1;
        assert!(holds(of("a", 50.0)) && holds(of("a", 104.9)));
        assert!(!holds(of("a", 105.1)) && !holds(of("b", 1.0)));
    }
}
