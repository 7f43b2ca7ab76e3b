use std::time::Duration;

use dlfu_traces::Batch;
use foldhash::fast::FixedState;

use crate::BackendKind;

/// The cache in which a policy is tried.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Setup {
    /// In entries, or with `by_size` in the unit of the requests' sizes.
    pub capacity: usize,
    /// Whether an entry takes the size with which it came in.
    pub by_size: bool,
    /// The queue, for policies that use one. By default each policy's own.
    pub backend: Option<BackendKind>,
    /// Seeds the hasher, and all else that is random.
    pub seed: u64,
    /// How many requests at the start fill the cache, and are not counted.
    pub warm_up: u64,
    /// The share of the keys that is replayed, in a cache of that share of the capacity: above 0,
    /// and at most 1. Below 1 the outcome is an estimate for the whole.
    pub sample: f64,
    /// With this, entries expire by the trace's times: this long after they came in, unless the
    /// trace gives their own time to live.
    pub time_to_live: Option<Duration>,
    /// Whether the times to live that a trace gives apply even without `time_to_live`. The
    /// policy `opt` ignores them, and so stays an upper bound.
    pub own_times_to_live: bool,
}

impl Setup {
    /// A cache of `capacity` entries, with seed 0.
    pub fn new(capacity: usize) -> Self {
        Self {
            capacity,
            by_size: false,
            backend: None,
            seed: 0,
            warm_up: 0,
            sample: 1.0,
            time_to_live: None,
            own_times_to_live: false,
        }
    }

    pub(crate) fn expires(&self) -> bool {
        self.time_to_live.is_some() || self.own_times_to_live
    }

    /// The hasher for this seed.
    pub fn hasher(&self) -> FixedState {
        // Spread out, since foldhash merely XORs its seed into the key.
        FixedState::with_seed(self.seed.wrapping_mul(0x9e37_79b9_7f4a_7c15))
    }
}

/// The result of a replay.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Outcome {
    /// The number of requests.
    pub requests: u64,
    /// How many found their key cached.
    pub hits: u64,
    /// The sum of the costs of all requests, if they have costs.
    pub cost: f64,
    /// The sum of the costs of the hits.
    pub cost_saved: f64,
    /// The share of the requested bytes that hit, if the requests have sizes.
    pub byte_hit_ratio: Option<f64>,
    /// Of a sample, two standard errors of the hit ratio; otherwise 0.
    pub error: f64,
    /// The most entries that were cached at once. Only dlfu gives it, at a capacity in bytes.
    pub most_entries: Option<u64>,
}

impl Outcome {
    /// Hits as a share of requests, from 0 to 1.
    pub fn hit_ratio(&self) -> f64 {
        self.hits as f64 / self.requests.max(1) as f64
    }

    /// The share of the cost that hits saved, if the requests have costs.
    pub fn cost_saved_ratio(&self) -> Option<f64> {
        (self.cost > 0.0).then(|| self.cost_saved / self.cost)
    }
}

/// A cache under one policy, part of the way through a trace.
pub trait Simulator: Send {
    /// Replays the next requests.
    fn feed(&mut self, batch: &Batch);

    /// The result of all requests so far. A policy that looks ahead does its work here.
    fn finish(&mut self) -> Outcome;
}
