//! Policies of `dlfu-sim`. They cache no values, so their time is not that of a usable cache.

use std::time::Duration;

use anyhow::{Context, Result};
use dlfu_sim::{Policy, Setup, Simulator};
use dlfu_traces::{Batch, Trace, Workload};

use super::bench::{Bench, Measurements, Purpose};
use super::cache_subject::Replayer;
use super::replay::Replay;
use crate::case::Case;

/// The subject of the rows of these policies.
pub(crate) const SUBJECT: &str = "dlfu-sim";

struct Simulated {
    simulator: Box<dyn Simulator>,
    batch: Batch,
    hits: u64,
}

impl Replayer<u64> for Simulated {
    fn replay(&mut self, keys: &[u64]) -> u64 {
        for chunk in keys.chunks(256) {
            self.batch.keys.clear();
            self.batch.keys.extend(chunk);
            self.simulator.feed(&self.batch);
        }
        let hits = self.simulator.finish().hits;
        hits - std::mem::replace(&mut self.hits, hits)
    }

    fn checked_len(&self) -> Option<usize> {
        None
    }
}

/// A workload with costs or sizes, replayed whole from a cold start.
struct Charged {
    policy: Policy,
    setup: Setup,
    requests: Batch,
    simulator: Box<dyn Simulator>,
}

impl Bench for Charged {
    fn full_batch(&self) -> usize {
        self.requests.keys.len()
    }

    fn cap(&self) -> Option<Duration> {
        None
    }

    fn prepare(&mut self, _: usize) -> usize {
        self.simulator = self.policy.simulator(&self.setup).expect("it was built before");
        self.full_batch()
    }

    fn run(&mut self) {
        self.simulator.feed(&self.requests);
    }

    fn check(&mut self) {
        assert!(self.simulator.finish().requests == self.full_batch() as u64, "wrong answer");
    }

    fn finish(mut self: Box<Self>) -> Measurements {
        let outcome = self.simulator.finish();
        Measurements {
            hit_ratio: Some(outcome.hit_ratio()),
            cost_saved_ratio: outcome.cost_saved_ratio(),
            ..Measurements::default()
        }
    }
}

pub(super) fn build(case: &Case, purpose: Purpose) -> Result<Box<dyn Bench>> {
    let policy: Policy = case.id.policy.as_deref().context("the case names no policy")?.parse()?;
    let mut setup = Setup::new(case.id.size);
    if let Ok(workload @ (Workload::Costs | Workload::Sizes)) = case.id.workload.parse() {
        let size = case.id.size as u64;
        let requests = Trace::synthetic(workload, size, (8 * size).max(1 << 17), 1).read_all()?;
        if workload == Workload::Sizes {
            // A budget that `size` requests of the mean size fill.
            let mean = requests.sizes.iter().sum::<u64>() / requests.sizes.len() as u64;
            (setup.capacity, setup.by_size) = ((size * mean) as usize, true);
        }
        return Ok(Box::new(Charged {
            simulator: policy.simulator(&setup)?,
            policy,
            setup,
            requests,
        }));
    }
    let make = move || -> Box<dyn Replayer<u64>> {
        let simulator = policy.simulator(&setup).expect("the plan names valid policies");
        Box::new(Simulated { simulator, batch: Batch::default(), hits: 0 })
    };
    Replay::boxed(case, purpose, Box::new(make), None)
}
