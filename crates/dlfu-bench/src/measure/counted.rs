//! The counting process: warms a case, and runs its batches in the function that callgrind counts.

use std::hint::black_box;
use std::{env, fs};

use anyhow::{Context, Result};

use crate::case::Case;
use crate::suites::{self, Bench, Purpose};

/// Only what this calls is counted.
#[inline(never)]
fn counted_batch(bench: &mut dyn Bench) {
    bench.run();
    // Callgrind must see this function return, which it would not after a tail call.
    black_box(());
}

/// Runs a turnover, or one batch of a case that has none or is too slow. Returns the operations.
fn pass(case: &Case, bench: &mut dyn Bench, run: fn(&mut dyn Bench)) -> usize {
    let ops = case.batch.unwrap_or(usize::MAX).min(bench.full_batch());
    let least = if case.batch.is_some() { 1 } else { bench.turnover().max(1) };
    let mut done = 0;
    while done < least {
        done += bench.prepare(ops);
        run(bench);
        bench.check();
    }
    done
}

/// Runs the case that the environment names, and writes down how many operations were counted.
#[doc(hidden)]
pub fn run_counted() -> Result<()> {
    let case: Case = serde_json::from_str(&env::var(Case::VARIABLE)?)?;
    let mut bench = suites::build(&case, Purpose::Counting)?;
    pass(&case, &mut *bench, |bench| bench.run());
    let ops = pass(&case, &mut *bench, counted_batch);
    let output = env::var_os(Case::OUTPUT_VARIABLE).context("no output is named")?;
    Ok(fs::write(output, ops.to_string())?)
}
