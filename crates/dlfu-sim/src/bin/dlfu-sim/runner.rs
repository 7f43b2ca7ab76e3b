//! Makes the passes over a trace that has been counted and spooled to a temporary file.

use dlfu_sim::table::grouped;

use crate::Failure;
use crate::input::Input;
use crate::memory;
use crate::plan::{Plan, SHORT, rounded_share};
use crate::run::{Run, Simulators};
use crate::trace_stats::TraceStats;

/// A sample that was not asked for is enlarged if its error is above this.
const MAX_ERROR: f64 = 0.004;
/// This many more seeds are tried, to learn which differences between policies are only noise.
const SEEDS: u64 = 2;
/// The spread that is taken for a run which is too slow to repeat.
const ASSUMED_SPREAD: f64 = 0.001;
/// Runs share a pass for as long as they take about this much memory together.
const PASS_BYTES: f64 = 150e6;

#[derive(Clone, Copy)]
pub(crate) struct Runner<'a> {
    pub(crate) input: &'a Input<'a>,
    pub(crate) plan: Plan<'a>,
    pub(crate) stats: &'a TraceStats,
}

impl Runner<'_> {
    /// Estimates the memory that a run takes, in bytes.
    fn memory(self, run: &Run) -> f64 {
        let keys = self.stats.all_keys as f64;
        let held =
            (run.setup.capacity as f64 / self.stats.footprint(run.setup.by_size) as f64).min(1.0);
        let bytes = if run.is("opt") {
            12.0 * self.stats.rows() as f64 + 40.0 * keys
        } else {
            100.0 * held * keys
        };
        bytes * run.setup.sample
    }

    pub(crate) fn replay(self, mut runs: &mut [Run]) -> Result<(), Failure> {
        while !runs.is_empty() {
            let mut bytes = self.memory(&runs[0]);
            if !memory::is_available((2.0 * bytes) as usize) {
                return Err(self.input.wrong_call(format!(
                    "out of memory: {} would take some {} MB; try --sample 1%",
                    runs[0].policy,
                    grouped((2.0 * bytes / 1e6).ceil() as u64)
                )));
            }
            let fits = |run: &&Run| {
                bytes += self.memory(run);
                bytes <= PASS_BYTES
            };
            let together;
            (together, runs) = runs.split_at_mut(1 + runs[1..].iter().take_while(fits).count());
            let mut simulators = Simulators::new(together)?;
            self.input.pass(|batch| {
                simulators.feed(batch);
                true
            })?;
            simulators.finish(together);
        }
        Ok(())
    }

    /// Replays one run, with its spread if that will be told.
    pub(crate) fn measure(self, run: Run) -> Result<Run, Failure> {
        let mut runs = [run];
        self.replay(&mut runs)?;
        if self.plan.args.is_for_people() {
            self.vary_seeds(&mut runs)?;
        }
        let [run] = runs;
        Ok(run)
    }

    /// Replays the runs, and repeats with a larger sample those whose error proves too large.
    pub(crate) fn replay_precisely(self, runs: &mut [Run]) -> Result<(), Failure> {
        self.replay(runs)?;
        for runs in runs.chunk_by_mut(|a, b| a.setup.capacity == b.setup.capacity) {
            let error = runs.iter().map(Run::error).fold(0.0, f64::max);
            if self.plan.chooses_samples() && error > MAX_ERROR {
                // The error's square is in proportion to (1 − share) / share.
                let odds = (runs[0].setup.sample.recip() - 1.0) * (0.8 * MAX_ERROR / error).powi(2);
                runs.iter_mut()
                    .for_each(|run| run.setup.sample = rounded_share((1.0 + odds).recip()));
                self.replay(runs)?;
            }
        }
        Ok(())
    }

    /// Repeats the runs with other seeds, and records how far their hit ratios spread.
    pub(crate) fn vary_seeds(self, runs: &mut [Run]) -> Result<(), Failure> {
        let mut repeated = Vec::new();
        let mut repeats = Vec::new();
        for run in runs.iter_mut().filter(|run| run.policy.is_seeded() && run.outcome.is_ok()) {
            let rows = self.stats.rows() * if run.is("moka") { 10 } else { 1 };
            if rows > SHORT {
                run.spread = ASSUMED_SPREAD;
                continue;
            }
            repeats.extend((1..=SEEDS).map(|step| {
                let mut repeat = run.clone();
                repeat.setup.seed = run.setup.seed.wrapping_add(step);
                repeat
            }));
            repeated.push(run);
        }
        self.replay(&mut repeats)?;
        for (run, repeats) in repeated.into_iter().zip(repeats.chunks(SEEDS as usize)) {
            [run.spread, run.byte_spread] = [Run::hit_ratio, Run::byte_hit_ratio].map(|ratio| {
                let ratios = || repeats.iter().chain([&*run]).map(ratio);
                ratios().fold(0.0, f64::max) - ratios().fold(1.0, f64::min)
            });
        }
        Ok(())
    }
}
