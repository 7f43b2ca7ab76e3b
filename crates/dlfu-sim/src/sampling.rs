//! Chooses the rows of a trace to replay, counts their hits, and estimates the figures of the whole
//! trace.
//!
//! A sample holds every request for some of the keys, as in SHARDS (Waldspurger and others, FAST
//! 2015). Whether a hot key is in the sample changes its hits greatly but its misses hardly at all,
//! so the misses are what is scaled up.

use crate::{Outcome, Setup};

/// The keys are split into this many groups, and the variance between them estimates the sampling
/// error.
const GROUPS: usize = 64;

/// Hashes a key for sampling. A sample takes the keys whose hash is below its share of 2⁶⁴.
#[inline]
pub fn lot(key: u64) -> u64 {
    // The finaliser of SplitMix64.
    let key = key.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let key = (key ^ key >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let key = (key ^ key >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    key ^ key >> 31
}

/// The group in which a replayed row is counted, or `GROUPS` if it is not counted.
#[derive(Clone, Copy)]
pub(crate) struct Group(u8);

/// The totals of sizes or of costs: over all requests, over the sampled ones, and over their hits.
#[derive(Clone, Default)]
struct Sums {
    all: f64,
    sampled: f64,
    hit: f64,
}

impl Sums {
    #[inline]
    fn record(&mut self, amount: f64, is_hit: bool) {
        self.sampled += amount;
        self.hit += if is_hit { amount } else { 0.0 };
    }

    fn estimate(&self, share: f64) -> f64 {
        if share == 1.0 {
            self.hit
        } else {
            (self.all - (self.sampled - self.hit) / share).max(0.0)
        }
    }
}

#[derive(Clone)]
pub(crate) struct HitCounter {
    /// Of the sampled keys.
    pub(crate) most_entries: Option<usize>,
    share: f64,
    threshold: u64,
    warm_up: u64,
    requests: u64,
    misses: [u64; GROUPS],
    bytes: Sums,
    costs: Sums,
}

impl HitCounter {
    pub(crate) fn new(setup: &Setup) -> Self {
        Self {
            most_entries: None,
            share: setup.sample,
            threshold: (setup.sample * u64::MAX as f64) as u64,
            warm_up: setup.warm_up,
            requests: 0,
            misses: [0; GROUPS],
            bytes: Sums::default(),
            costs: Sums::default(),
        }
    }

    /// Whether every request from now on is replayed and counted.
    pub(crate) fn counts_everything(&self) -> bool {
        self.share == 1.0 && self.warm_up == 0
    }

    /// Counts many requests at once, in place of `sample` and `record`. That is right only if they
    /// have no sizes or costs, and `counts_everything` holds.
    pub(crate) fn add(&mut self, requests: usize, hits: usize) {
        self.requests += requests as u64;
        self.misses[0] += (requests - hits) as u64;
    }

    /// Must be called first for each row. Returns `None` if the row is not in the sample.
    #[inline]
    pub(crate) fn sample(
        &mut self,
        key: u64,
        is_request: bool,
        size: u64,
        cost: f64,
    ) -> Option<Group> {
        let counts = is_request && self.warm_up == 0;
        if counts {
            self.requests += 1;
            self.bytes.all += size as f64;
            self.costs.all += cost;
        } else {
            self.warm_up -= u64::from(is_request);
        }
        let lot = lot(key);
        let group = if counts { lot as usize % GROUPS } else { GROUPS };
        (lot <= self.threshold).then_some(Group(group as u8))
    }

    #[inline]
    pub(crate) fn record(&mut self, group: Group, size: u64, cost: f64, is_hit: bool) {
        if let Some(misses) = self.misses.get_mut(usize::from(group.0)) {
            *misses += u64::from(!is_hit);
            self.bytes.record(size as f64, is_hit);
            self.costs.record(cost, is_hit);
        }
    }

    pub(crate) fn outcome(&self) -> Outcome {
        let misses = self.misses.iter().sum::<u64>() as f64;
        let mean = misses / GROUPS as f64;
        let scatter: f64 = self.misses.iter().map(|&own| (own as f64 - mean).powi(2)).sum();
        // With few misses or none, their scatter says too little.
        let variance = scatter.max(misses + 1.0) * (1.0 - self.share);
        Outcome {
            requests: self.requests,
            hits: self.requests.saturating_sub((misses / self.share).round() as u64),
            cost: self.costs.all,
            cost_saved: self.costs.estimate(self.share),
            byte_hit_ratio: (self.bytes.all > 0.0)
                .then(|| self.bytes.estimate(self.share) / self.bytes.all),
            error: (2.0 * variance.sqrt() / self.share / self.requests.max(1) as f64).min(1.0),
            most_entries: self.most_entries.map(|most| (most as f64 / self.share) as u64),
        }
    }
}
