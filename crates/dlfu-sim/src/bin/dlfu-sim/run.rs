//! One policy at one capacity, and the replay of many at once.

use dlfu_sim::{Outcome, Policy, Setup, Simulator};
use dlfu_traces::Batch;
use rayon::prelude::*;

use crate::Failure;

#[derive(Clone)]
pub(crate) struct Run {
    pub(crate) policy: Policy,
    pub(crate) setup: Setup,
    /// The outcome, or the reason why there is none.
    pub(crate) outcome: Result<Outcome, String>,
    /// The range of the hit ratio over seeds.
    pub(crate) spread: f64,
    /// Nanoseconds per request: the median of the passes, and half their range.
    pub(crate) timing: Option<(f64, f64)>,
}

impl Run {
    pub(crate) fn new(policy: Policy, setup: Setup) -> Self {
        Self { policy, setup, outcome: Ok(Outcome::default()), spread: 0.0, timing: None }
    }

    pub(crate) fn is(&self, policy: &str) -> bool {
        self.policy.to_string().trim().eq_ignore_ascii_case(policy)
    }

    pub(crate) fn hit_ratio(&self) -> f64 {
        self.outcome.as_ref().map_or(0.0, Outcome::hit_ratio)
    }

    pub(crate) fn error(&self) -> f64 {
        self.outcome.as_ref().map_or(0.0, |outcome| outcome.error)
    }

    /// By how much another seed or sample might change the hit ratio.
    pub(crate) fn uncertainty(&self) -> f64 {
        self.spread.max(self.error())
    }

    /// Whether two figures, one of each run, differ by no more than that.
    pub(crate) fn ties(&self, other: &Self, difference: f64) -> bool {
        difference.abs() <= self.uncertainty().max(other.uncertainty())
    }
}

/// The simulators of some runs.
pub(crate) struct Simulators(Vec<Box<dyn Simulator>>);

impl Simulators {
    pub(crate) fn new(runs: &[Run]) -> Result<Self, Failure> {
        let simulators =
            runs.iter().map(|run| run.policy.simulator(&run.setup).map_err(Failure::call));
        simulators.collect::<Result<_, _>>().map(Self)
    }

    pub(crate) fn feed(&mut self, batch: &Batch) {
        self.0.par_iter_mut().for_each(|simulator| simulator.feed(batch));
    }

    pub(crate) fn finish(self, runs: &mut [Run]) {
        runs.par_iter_mut()
            .zip(self.0)
            .for_each(|(run, mut simulator)| run.outcome = Ok(simulator.finish()));
    }
}
