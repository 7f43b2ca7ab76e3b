use dlfu_traces::Batch;
use foldhash::fast::FixedState;

use crate::BackendKind;

/// The cache in which a policy is tried.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Setup {
    /// In entries.
    pub capacity: usize,
    /// The queue, for policies that use one. By default each policy's own.
    pub backend: Option<BackendKind>,
    /// Seeds the hasher, and all else that is random.
    pub seed: u64,
}

impl Setup {
    /// A cache of `capacity` entries, with seed 0.
    pub fn new(capacity: usize) -> Self {
        Self { capacity, backend: None, seed: 0 }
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
}

impl Outcome {
    /// Hits as a share of requests, from 0 to 1.
    pub fn hit_ratio(&self) -> f64 {
        self.hits as f64 / self.requests.max(1) as f64
    }

    /// Counts the requests of `batch`, of which `request` says whether they hit.
    #[inline]
    pub(crate) fn count(&mut self, batch: &Batch, mut request: impl FnMut(u64) -> bool) {
        self.requests += batch.keys.len() as u64;
        self.hits += batch.keys.iter().filter(|&&key| request(key)).count() as u64;
    }
}

/// A cache under one policy, part of the way through a trace.
pub trait Simulator: Send {
    /// Replays the next requests.
    fn feed(&mut self, batch: &Batch);

    /// The result of all requests so far. A policy that looks ahead does its work here.
    fn finish(&mut self) -> Outcome;
}

/// A policy that decides each request as it comes.
pub(crate) trait Online: Send + Sized + 'static {
    /// A get, and an insert on a miss. Says whether it hit.
    fn request(&mut self, key: u64) -> bool;

    fn boxed(self) -> Box<dyn Simulator> {
        Box::new(Counted { cache: self, outcome: Outcome::default() })
    }
}

struct Counted<C> {
    cache: C,
    outcome: Outcome,
}

impl<C: Online> Simulator for Counted<C> {
    fn feed(&mut self, batch: &Batch) {
        self.outcome.count(batch, |key| self.cache.request(key));
    }

    fn finish(&mut self) -> Outcome {
        self.outcome
    }
}
