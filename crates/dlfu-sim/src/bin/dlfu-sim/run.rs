//! One policy at one capacity, and the replay of many at once.

use dlfu_sim::{Outcome, Policy, Setup, Simulator};
use dlfu_traces::Batch;
use rayon::prelude::*;

use crate::Failure;
use crate::trace_stats::TraceStats;

#[derive(Clone)]
pub(crate) struct Run {
    pub(crate) policy: Policy,
    pub(crate) setup: Setup,
    /// The outcome, or the reason why there is none.
    pub(crate) outcome: Result<Outcome, String>,
    /// The range of the hit ratio over seeds, and that of the byte hit ratio.
    pub(crate) spread: f64,
    pub(crate) byte_spread: f64,
    /// Nanoseconds per request: the median of the passes, and half their range.
    pub(crate) timing: Option<(f64, f64)>,
}

impl Run {
    pub(crate) fn new(policy: Policy, setup: Setup) -> Self {
        Self {
            policy,
            setup,
            outcome: Ok(Outcome::default()),
            spread: 0.0,
            byte_spread: 0.0,
            timing: None,
        }
    }

    pub(crate) fn is(&self, policy: &str) -> bool {
        self.policy.to_string().trim().eq_ignore_ascii_case(policy)
    }

    pub(crate) fn hit_ratio(&self) -> f64 {
        self.outcome.as_ref().map_or(0.0, Outcome::hit_ratio)
    }

    pub(crate) fn byte_hit_ratio(&self) -> f64 {
        self.outcome.as_ref().ok().and_then(|outcome| outcome.byte_hit_ratio).unwrap_or(0.0)
    }

    pub(crate) fn error(&self) -> f64 {
        self.outcome.as_ref().map_or(0.0, |outcome| outcome.error)
    }

    /// By how much another seed or sample might change the hit ratio.
    pub(crate) fn uncertainty(&self) -> f64 {
        self.spread.max(self.error())
    }

    /// The same for the byte hit ratio, though a sample's error in that may be greater.
    pub(crate) fn byte_uncertainty(&self) -> f64 {
        self.byte_spread.max(self.uncertainty())
    }

    /// Whether it hits more than `other`, by more than seeds, a sample or a short log account for.
    pub(crate) fn leads_in_hits(&self, other: &Self) -> bool {
        let requests = self.outcome.as_ref().map_or(0, |outcome| outcome.requests) as f64;
        let noise = self.uncertainty().max(other.uncertainty());
        leads(self.hit_ratio(), other.hit_ratio(), noise, requests)
    }

    /// The same for bytes. A few large values sway a sample too much for it to show a lead.
    pub(crate) fn leads_in_bytes(&self, other: &Self, stats: &TraceStats) -> bool {
        let noise = self.byte_uncertainty().max(other.byte_uncertainty());
        self.setup.sample == 1.0
            && leads(
                self.byte_hit_ratio(),
                other.byte_hit_ratio(),
                noise,
                stats.requests_by_bytes(),
            )
    }
}

/// Whether one ratio is above another by more than `noise`, and by more than its standard error.
fn leads(own: f64, other: f64, noise: f64, requests: f64) -> bool {
    let mean = own.midpoint(other);
    own - other > noise.max((mean * (1.0 - mean) / requests).sqrt())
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
