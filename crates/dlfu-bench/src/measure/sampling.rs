//! The measuring process: warms a case, sizes its samples, and has criterion take them.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};
use std::{env, fs};

use anyhow::{Context, Result};
use criterion::{Criterion, SamplingMode};

use super::timing::{Message, Status, Timing};
use crate::case::Case;
use crate::results::{Row, rounded};
use crate::suites::{self, Bench, CutOff, Purpose};

const SAMPLES: usize = 10;
/// How long criterion samples, unless the samples must be longer.
const SAMPLING: Duration = Duration::from_millis(40);
/// What any trial or turnover may take on top of its time for each operation.
const GRACE: Duration = Duration::from_millis(80);
/// A subject that is slower than this an operation, with the check, is not turned over.
const SLOWEST_TURNOVER: Duration = Duration::from_micros(4);
/// A turnover that takes longer is spread over the samples, instead of being in each.
const LONGEST_SAMPLE: Duration = Duration::from_millis(15);

pub(crate) fn work() -> Result<()> {
    let case: Case = serde_json::from_str(&env::var(Case::VARIABLE)?)?;
    let output = PathBuf::from(env::var_os(Case::OUTPUT_VARIABLE).context("no output is named")?);
    let timing = match suites::build(&case, Purpose::Timing) {
        Ok(bench) => measure(&case, bench, output.parent().context("the output has no folder")?)?,
        Err(error) => Timing::cut_off(&case, &error.downcast::<CutOff>()?),
    };
    Ok(fs::write(output, serde_json::to_string(&timing)?)?)
}

fn send(message: &Message) {
    println!("{}", serde_json::to_string(message).expect("a message is plain data"));
}

fn send_time(spent: Duration, ops: usize) {
    send(&Message::Time { ns: spent.as_nanos() as f64 / ops as f64 });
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

/// Runs a batch that cannot be cut short, while the harness watches the clock.
fn trial(bench: &mut dyn Bench, time_limit: Duration) {
    let ops = bench.prepare(bench.full_batch());
    send(&Message::Trial { ops, time_limit: GRACE + time_limit.mul_f64(ops as f64) });
    let start = Instant::now();
    bench.run();
    send_time(start.elapsed(), ops);
    bench.check();
}

/// Warms up with one turnover, and returns its time. `None` if the subject is too slow for that.
fn warm_up(bench: &mut dyn Bench) -> Option<Duration> {
    let (turnover, full) = (bench.turnover(), bench.full_batch());
    // A queue that has just been built may have all its sorting before it.
    let grace = GRACE + Duration::from_nanos(100).mul_f64(turnover as f64);
    let (mut done, mut spent) = (0, Duration::ZERO);
    while done < turnover {
        let (ops, _, with_check) = batch(bench, full.min(4 + done / 2));
        (done, spent) = (done + ops, spent + with_check);
        if spent > grace + SLOWEST_TURNOVER.mul_f64(done as f64) {
            return None;
        }
    }
    Some(spent)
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

/// How a case is sampled.
#[derive(Debug, PartialEq)]
struct Samples {
    /// The operations in a batch.
    ops: usize,
    /// The fewest operations in a sample.
    least: usize,
    /// Whether a turnover is spread over the samples. Their median would then miss the rare long
    /// calls of a structure that puts work off, so the figure is their mean.
    is_spread: bool,
    /// Whether the subject is too slow to be measured in full.
    is_shortened: bool,
}

impl Samples {
    /// Sizes the samples of a case whose turnover took `spent`.
    fn over(turnover: usize, ops: usize, spent: Duration) -> Self {
        let is_spread = spent > LONGEST_SAMPLE && turnover > ops;
        let least = if is_spread { turnover.div_ceil(SAMPLES) } else { turnover };
        Self { ops, least, is_spread, is_shortened: false }
    }

    fn after_warming(bench: &mut dyn Bench) -> Self {
        let (turnover, full) = (bench.turnover(), bench.full_batch());
        if let Some(time_limit) = bench.time_limit() {
            trial(bench, time_limit);
        }
        if turnover > 0
            && let Some(spent) = warm_up(bench)
        {
            return Self::over(turnover, full, spent);
        }
        let ops = batch_within_cap(bench);
        Self { ops, least: 0, is_spread: false, is_shortened: ops < full || turnover > 0 }
    }
}

fn measure(case: &Case, mut bench: Box<dyn Bench>, home: &Path) -> Result<Timing> {
    let mut row = Row { id: case.id.clone(), ..Row::default() };
    let (mut shortened, full) = (None, bench.full_batch());
    if full > 0 {
        let samples = Samples::after_warming(&mut *bench);
        if samples.is_shortened {
            let (ops, whole) = (samples.ops, full.max(bench.turnover()));
            row.add_note(&format!(
                "cut off by the time cap at {ops} of {whole} operations a sample"
            ));
            shortened = Some(ops);
        } else if samples.is_spread {
            row.add_note("the mean over a turnover");
        }
        (row.ns_per_op, row.ns_mad) = run_criterion(&mut *bench, &samples, home)?;
    }
    let measurements = bench.finish();
    row.ns_per_op = row.ns_per_op.or(measurements.ns_per_op);
    row.ns_p999 = measurements.ns_p999;
    row.bytes_per_entry = measurements.bytes_per_entry.map(rounded);
    row.cost_saved_ratio = measurements.cost_saved_ratio.map(rounded);
    row.hit_ratio = measurements.hit_ratio.map(rounded);
    measurements.note.into_iter().for_each(|note| row.add_note(note));
    Ok(Timing { row, status: Status::Measured, batch: shortened })
}

/// The time of an operation, and its spread.
fn run_criterion(
    bench: &mut dyn Bench,
    samples: &Samples,
    home: &Path,
) -> Result<(Option<f64>, Option<f64>)> {
    let mut criterion = Criterion::default()
        .without_plots()
        .sample_size(SAMPLES)
        .nresamples(1_001)
        .warm_up_time(SAMPLING / 4)
        .measurement_time(SAMPLING);
    let mut group = criterion.benchmark_group("case");
    group.sampling_mode(SamplingMode::Flat).bench_function("batch", |bencher| {
        bencher.iter_custom(|batches| {
            let asked = batches as usize * samples.ops;
            let (mut done, mut total) = (0, Duration::ZERO);
            while done < asked.max(samples.least) {
                let (ops, measured, _) = batch(bench, samples.ops);
                (done, total) = (done + ops, total + measured);
            }
            send_time(total, done);
            total.mul_f64(asked as f64 / done as f64).max(Duration::from_nanos(1))
        });
    });
    group.finish();

    let estimates = fs::read(home.join("case/batch/new/estimates.json"))?;
    let estimates: serde_json::Value = serde_json::from_slice(&estimates)?;
    let per_op = |name: &str| {
        Some(rounded(estimates[name]["point_estimate"].as_f64()? / samples.ops as f64))
    };
    Ok((per_op(if samples.is_spread { "mean" } else { "median" }), per_op("median_abs_dev")))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_median_is_of_whole_turnovers_and_a_mean_covers_one() {
        let short = Samples::over(30_000, 4_096, LONGEST_SAMPLE / 2);
        assert!(!short.is_spread && short.least >= 30_000);
        let long = Samples::over(1_000_001, 4_096, 2 * LONGEST_SAMPLE);
        assert!(long.is_spread && long.least * SAMPLES >= 1_000_001);
    }
}
