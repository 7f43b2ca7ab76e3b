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
}

impl Setup {
    /// A cache of `capacity` entries, with seed 0.
    pub fn new(capacity: usize) -> Self {
        Self { capacity, by_size: false, backend: None, seed: 0 }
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

/// A policy that decides each request as it comes.
pub(crate) trait Online: Send + Sized + 'static {
    /// A get, and an insert on a miss. Says whether it hit.
    fn request(&mut self, key: u64) -> bool;

    /// The same, for a request with a size and a cost. A policy may be blind to either.
    fn request_charged(&mut self, key: u64, _size: u64, _cost: f64) -> bool {
        self.request(key)
    }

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
        let Self { cache, outcome } = self;
        outcome.requests += batch.keys.len() as u64;
        if batch.sizes.is_empty() && batch.costs.is_empty() {
            outcome.hits += batch.keys.iter().filter(|&&key| cache.request(key)).count() as u64;
            return;
        }
        for (index, &key) in batch.keys.iter().enumerate() {
            let cost = batch.costs.get(index).copied();
            let hit = cache.request_charged(
                key,
                batch.sizes.get(index).map_or(1, |&size| size),
                cost.unwrap_or(1.0),
            );
            outcome.hits += u64::from(hit);
            outcome.cost += cost.unwrap_or(0.0);
            outcome.cost_saved += cost.filter(|_| hit).unwrap_or(0.0);
        }
    }

    fn finish(&mut self) -> Outcome {
        self.outcome
    }
}
