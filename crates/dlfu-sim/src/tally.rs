//! Which rows of a trace are replayed and counted, and what a sample of them says of the whole.
//!
//! A sample is all requests of some keys, as in SHARDS (Waldspurger and others, FAST 2015). Whether a
//! hot key is in it sways its hits but hardly its misses, so the misses are what is scaled up.

use crate::{Outcome, Setup};

/// Keys fall in this many groups, whose differences give the error.
const GROUPS: usize = 64;

/// A key's lot: a sample takes those that draw below its share of 2⁶⁴.
#[inline]
pub fn lot(key: u64) -> u64 {
    // The finaliser of SplitMix64.
    let key = key.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let key = (key ^ key >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let key = (key ^ key >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    key ^ key >> 31
}

/// What a row that is replayed counts for: its key's group, or `GROUPS` if nothing.
#[derive(Clone, Copy)]
pub(crate) struct Mark(u8);

/// Sizes or costs.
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
pub(crate) struct Tally {
    share: f64,
    highest_lot: u64,
    warm_up: u64,
    requests: u64,
    misses: [u64; GROUPS],
    bytes: Sums,
    costs: Sums,
}

impl Tally {
    pub(crate) fn new(setup: &Setup) -> Self {
        Self {
            share: setup.sample,
            highest_lot: (setup.sample * u64::MAX as f64) as u64,
            warm_up: setup.warm_up,
            requests: 0,
            misses: [0; GROUPS],
            bytes: Sums::default(),
            costs: Sums::default(),
        }
    }

    /// Whether every request from now on is replayed and counted.
    pub(crate) fn takes_all(&self) -> bool {
        self.share == 1.0 && self.warm_up == 0
    }

    /// Stands for `meet` and `record`, for requests without sizes or costs, if it `takes_all`.
    pub(crate) fn add(&mut self, requests: usize, hits: usize) {
        self.requests += requests as u64;
        self.misses[0] += (requests - hits) as u64;
    }

    /// Comes first for each row. `None` if the row is not to be replayed.
    #[inline]
    pub(crate) fn meet(
        &mut self,
        key: u64,
        is_request: bool,
        size: u64,
        cost: f64,
    ) -> Option<Mark> {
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
        (lot <= self.highest_lot).then_some(Mark(group as u8))
    }

    #[inline]
    pub(crate) fn record(&mut self, mark: Mark, size: u64, cost: f64, is_hit: bool) {
        if let Some(misses) = self.misses.get_mut(usize::from(mark.0)) {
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
        }
    }
}
