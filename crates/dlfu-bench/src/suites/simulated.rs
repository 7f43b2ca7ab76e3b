//! Policies of `dlfu-sim`. They cache no values, so their time is not that of a usable cache.

use anyhow::{Context, Result};
use dlfu_sim::{Policy, Setup, Simulator};
use dlfu_traces::Batch;

use super::replay::{Replay, Replayer};
use super::{Bench, Purpose};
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

pub(super) fn build(case: &Case, purpose: Purpose) -> Result<Box<dyn Bench>> {
    let policy: Policy = case.id.policy.as_deref().context("the case names no policy")?.parse()?;
    let setup = Setup::new(case.id.size);
    let make = move || -> Box<dyn Replayer<u64>> {
        let simulator = policy.simulator(&setup).expect("the plan names valid policies");
        Box::new(Simulated { simulator, batch: Batch::default(), hits: 0 })
    };
    Replay::boxed(case, purpose, Box::new(make), None)
}
