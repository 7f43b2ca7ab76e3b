//! Counts the requests, keys and bytes of a trace, which depend on no cache.

use std::collections::HashMap;

use dlfu_sim::lot;
use dlfu_traces::Batch;
use foldhash::fast::RandomState;

/// What a trace holds. If `share` is below 1, the figures on keys are estimates from a sample.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct TraceStats {
    pub(crate) requests: u64,
    /// Writes and deletes.
    pub(crate) changes: u64,
    /// The number of distinct keys that were requested, and of those requested only once.
    pub(crate) keys: u64,
    pub(crate) seen_once: u64,
    /// The number of keys in rows of any kind, and the sum of the greatest size of each.
    pub(crate) all_keys: u64,
    pub(crate) bytes: u64,
    /// The share of the keys that was counted.
    pub(crate) share: f64,
    /// Whether there are only reads, without sizes.
    pub(crate) is_bare: bool,
    /// Whether rows can give times to live.
    pub(crate) has_times_to_live: bool,
}

impl TraceStats {
    pub(crate) fn rows(&self) -> u64 {
        self.requests + self.changes
    }

    /// The capacity that holds everything.
    pub(crate) fn footprint(&self, by_size: bool) -> u64 {
        if by_size { self.bytes } else { self.all_keys }.max(1)
    }
}

/// Counts every key until there are too many to keep. Each time that happens, it halves its sample
/// of the keys.
pub(crate) struct StatsCounter {
    /// For each key, the low two bits count its requests up to 2, and the rest hold its greatest
    /// size.
    keys: HashMap<u64, u64, RandomState>,
    max_keys: usize,
    halvings: u32,
    stats: TraceStats,
}

impl StatsCounter {
    pub(crate) fn new(max_keys: usize) -> Self {
        let stats = TraceStats { is_bare: true, ..TraceStats::default() };
        Self { keys: HashMap::default(), max_keys, halvings: 0, stats }
    }

    pub(crate) fn feed(&mut self, batch: &Batch) {
        self.stats.is_bare &= batch.operations.is_empty() && batch.sizes.is_empty();
        self.stats.has_times_to_live |= !batch.times_to_live.is_empty();
        let changes = batch.operations.iter().filter(|operation| !operation.is_request()).count();
        self.stats.changes += changes as u64;
        self.stats.requests += (batch.keys.len() - changes) as u64;
        while self.keys.len() > self.max_keys
            || self.keys.try_reserve(batch.keys.len()).is_err() && !self.keys.is_empty()
        {
            self.halvings += 1;
            self.keys.retain(|&key, _| lot(key).leading_zeros() >= self.halvings);
        }
        for (index, &key) in batch.keys.iter().enumerate() {
            if lot(key).leading_zeros() >= self.halvings {
                let is_request = batch.operations.get(index).is_none_or(|it| it.is_request());
                let size = batch.sizes.get(index).map_or(0, |&size| size.min(u64::MAX >> 2));
                let known = self.keys.entry(key).or_default();
                *known = size.max(*known >> 2) << 2 | ((*known & 3) + u64::from(is_request)).min(2);
            }
        }
    }

    pub(crate) fn finish(self) -> TraceStats {
        let scaled = |count: u64| count.saturating_mul(1 << self.halvings.min(63));
        let count = |requests: u64| {
            scaled(self.keys.values().filter(|&known| known & 3 == requests).count() as u64)
        };
        let keys = (count(1) + count(2)).min(self.stats.requests);
        TraceStats {
            keys,
            seen_once: count(1).min(keys),
            all_keys: keys + count(0),
            bytes: scaled(
                self.keys.values().fold(0, |sum: u64, known| sum.saturating_add(known >> 2)),
            ),
            share: 0.5_f64.powi(self.halvings as i32),
            ..self.stats
        }
    }
}
