//! Times a case with criterion, in a process of its own: no case inherits another's heap, and one
//! that hangs or crashes takes nothing with it.

use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::time::{Duration, Instant};
use std::{env, fs};

use anyhow::{Context, Result};
use criterion::{Criterion, SamplingMode};
use serde::{Deserialize, Serialize};
use wait_timeout::ChildExt;

use super::process::{complaint, measuring_process};
use crate::case::Case;
use crate::results::{Row, rounded};
use crate::suites::{self, Bench, CutOff, Purpose};

/// The last resort, for a backend whose set-up alone is too slow. Grows with the size.
const TIMEOUT: Duration = Duration::from_secs(30);

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Status {
    Measured,
    CutOff,
    Failed,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Timing {
    pub(crate) row: Row,
    pub(crate) status: Status,
    /// The operations in a batch, if the cap cut it short.
    pub(crate) batch: Option<usize>,
}

impl Timing {
    pub(crate) fn without_figures(case: &Case, status: Status, note: String) -> Self {
        Self {
            row: Row { id: case.id.clone(), note: Some(note), ..Row::default() },
            status,
            batch: None,
        }
    }
}

pub(crate) fn time(case: &Case, scratch: &Path) -> Result<Timing> {
    let folder = tempfile::tempdir_in(scratch)?;
    let (output, errors) = (folder.path().join("timing.json"), folder.path().join("stderr"));
    let mut command = measuring_process(&env::current_exe()?, case, &output)?;
    command.arg("worker").env("CRITERION_HOME", folder.path());
    let mut worker = command.stdout(Stdio::null()).stderr(fs::File::create(&errors)?).spawn()?;
    let timeout = TIMEOUT.mul_f64(1.0 + case.id.size as f64 / 1e6);
    Ok(match worker.wait_timeout(timeout)? {
        Some(status) if status.success() => serde_json::from_slice(&fs::read(output)?)?,
        Some(status) => {
            let why = complaint(&fs::read_to_string(errors)?);
            Timing::without_figures(case, Status::Failed, format!("failed ({status}): {why}"))
        }
        None => {
            worker.kill()?;
            worker.wait()?;
            let note = CutOff(format!("after {} s", timeout.as_secs())).to_string();
            Timing::without_figures(case, Status::CutOff, note)
        }
    })
}

/// The measuring process.
pub(crate) fn work() -> Result<()> {
    let case: Case = serde_json::from_str(&env::var(Case::VARIABLE)?)?;
    let output = PathBuf::from(env::var_os(Case::OUTPUT_VARIABLE).context("no output is named")?);
    let timing = match suites::build(&case, Purpose::Timing) {
        Ok(bench) => sample(&case, bench, output.parent().context("the output has no folder")?)?,
        Err(error) if error.is::<CutOff>() => {
            Timing::without_figures(&case, Status::CutOff, error.to_string())
        }
        Err(error) => return Err(error),
    };
    Ok(fs::write(output, serde_json::to_string(&timing)?)?)
}

/// Runs one batch. Returns its operations, the time that they took, and the time with the check.
fn batch(bench: &mut dyn Bench, ops: usize) -> (usize, Duration, Duration) {
    let ops = bench.prepare(ops);
    let start = Instant::now();
    bench.run();
    let measured = start.elapsed();
    bench.check();
    (ops, measured, start.elapsed())
}

/// The longest batch that fits under the cap, found by trying ever longer ones.
fn batch_within_cap(bench: &mut dyn Bench) -> usize {
    let full = bench.full_batch();
    let Some(cap) = bench.cap() else { return full };
    let mut ops = full.min(4);
    while ops < full {
        // The better of two tries: the first may pay for an array that grows.
        let mut spent = batch(bench, ops).2;
        if spent > cap / 4 {
            spent = spent.min(batch(bench, ops).2);
        }
        let affordable = (ops as f64 * cap.div_duration_f64(spent)) as usize;
        if affordable < full.min(4 * ops) {
            return affordable.max(ops);
        }
        ops = full.min(4 * ops);
    }
    full
}

fn sample(case: &Case, mut bench: Box<dyn Bench>, home: &Path) -> Result<Timing> {
    let mut row = Row { id: case.id.clone(), ..Row::default() };
    let mut cut = None;
    if bench.full_batch() > 0 {
        cut = run_criterion(case, &mut *bench, &mut row, home)?;
    }
    let facts = bench.finish();
    row.ns_per_op = row.ns_per_op.or(facts.ns_per_op);
    row.ns_p999 = facts.ns_p999;
    row.bytes_per_entry = facts.bytes_per_entry.map(rounded);
    row.cost_saved_ratio = facts.cost_saved_ratio.map(rounded);
    row.hit_ratio = facts.hit_ratio.map(rounded);
    Ok(Timing { row, status: Status::Measured, batch: cut })
}

/// Fills the timed columns of `row`. Returns the length of a batch, if the cap cut it.
fn run_criterion(
    case: &Case,
    bench: &mut dyn Bench,
    row: &mut Row,
    home: &Path,
) -> Result<Option<usize>> {
    let (full, mut ops) = (bench.full_batch(), batch_within_cap(bench));
    let cut = (ops < full).then_some(ops);
    if cut.is_some() {
        row.add_note(&CutOff(format!("at {ops} of {full} operations a sample")).to_string());
    }
    let mut criterion = Criterion::default()
        .without_plots()
        .sample_size(10)
        .nresamples(1_001)
        .warm_up_time(case.sampling / 4)
        .measurement_time(case.sampling);
    let mut group = criterion.benchmark_group("case");
    group.sampling_mode(SamplingMode::Flat).bench_function("batch", |bencher| {
        bencher.iter_custom(|batches| {
            let mut total = Duration::ZERO;
            for _ in 0..batches {
                let (done, measured, _) = batch(bench, ops);
                (ops, total) = (done, total + measured);
            }
            total.max(Duration::from_nanos(1))
        });
    });
    group.finish();

    let estimates = fs::read(home.join("case/batch/new/estimates.json"))?;
    let estimates: serde_json::Value = serde_json::from_slice(&estimates)?;
    let per_op =
        |name: &str| Some(rounded(estimates[name]["point_estimate"].as_f64()? / ops as f64));
    (row.ns_per_op, row.ns_mad) = (per_op("median"), per_op("median_abs_dev"));
    Ok(cut)
}
