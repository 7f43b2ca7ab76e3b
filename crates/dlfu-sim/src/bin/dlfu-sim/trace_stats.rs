//! Counts the requests, keys and bytes of a trace, which depend on no cache.

use std::collections::HashMap;

use dlfu_sim::lot;
use dlfu_traces::{Batch, Operation};
use foldhash::fast::RandomState;

use crate::memory;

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
    /// In seconds, and 0 if no row gives one.
    pub(crate) longest_time_to_live: f64,
    /// The earliest time and the latest.
    times: Option<(f64, f64)>,
    /// The number of reads with a size of 0.
    pub(crate) weightless: u64,
    /// By how many bytes later requests exceed the sizes with which their keys were first requested.
    pub(crate) growth: f64,
    /// The sum of the requests' sizes, and that of their squares.
    requested: (f64, f64),
    /// The number of keys and their bytes, by the logarithm of the size.
    by_size: [(u64, u64); 32],
}

impl TraceStats {
    pub(crate) fn rows(&self) -> u64 {
        self.requests + self.changes
    }

    /// The capacity that holds everything.
    pub(crate) fn footprint(&self, by_size: bool) -> u64 {
        if by_size { self.bytes } else { self.all_keys }.max(1)
    }

    /// Whether the log gives enough sizes to advise in bytes.
    pub(crate) fn has_sizes(&self) -> bool {
        self.bytes > 0 && self.weightless <= self.requests / 2
    }

    /// Of the keys that have a size.
    pub(crate) fn mean_size(&self) -> f64 {
        self.bytes as f64
            / self.by_size[1..].iter().map(|class| class.0 as f64).sum::<f64>().max(1.0)
    }

    /// How many entries fit in `capacity` bytes if they are the smallest, which a cache may prefer.
    pub(crate) fn most_entries(&self, mut capacity: u64) -> u64 {
        let fitting = self.by_size.iter().map(|&(keys, bytes)| {
            let taken = bytes.min(capacity);
            capacity -= taken;
            if taken == bytes { keys } else { (keys as f64 * taken as f64 / bytes as f64) as u64 }
        });
        fitting.fold(0, u64::saturating_add)
    }

    /// How many requests of one size would give as steady a byte hit ratio as these.
    pub(crate) fn requests_by_bytes(&self) -> f64 {
        self.requested.0.powi(2) / self.requested.1.max(1.0)
    }

    /// The seconds from the earliest row to the latest, if the trace has times.
    pub(crate) fn span(&self) -> Option<f64> {
        self.times.map(|(earliest, latest)| latest - earliest)
    }

    fn feed(&mut self, batch: &Batch) {
        self.is_bare &= batch.operations.is_empty() && batch.sizes.is_empty();
        let changes = batch.operations.iter().filter(|operation| !operation.is_request()).count();
        self.changes += changes as u64;
        self.requests += (batch.keys.len() - changes) as u64;
        self.has_times_to_live |= !batch.times_to_live.is_empty();
        let lifetimes = batch.times_to_live.iter().copied().filter(|time| time.is_finite());
        self.longest_time_to_live = lifetimes.fold(self.longest_time_to_live, f64::max);
        for &time in &batch.times {
            let (earliest, latest) = self.times.unwrap_or((time, time));
            self.times = Some((earliest.min(time), latest.max(time)));
        }
        for (index, &size) in batch.sizes.iter().enumerate() {
            let operation = batch.operations.get(index).copied().unwrap_or_default();
            self.weightless += u64::from(size == 0 && operation == Operation::Read);
            if operation.is_request() {
                self.requested.0 += size as f64;
                self.requested.1 += (size as f64).powi(2);
            }
        }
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
        self.stats.feed(batch);
        while self.keys.len() > self.max_keys
            || memory::attempt(|| self.keys.try_reserve(batch.keys.len())).is_err()
                && !self.keys.is_empty()
        {
            self.halvings += 1;
            self.keys.retain(|&key, _| lot(key).leading_zeros() >= self.halvings);
        }
        for (index, &key) in batch.keys.iter().enumerate() {
            if lot(key).leading_zeros() >= self.halvings {
                let is_request = batch.operations.get(index).is_none_or(|it| it.is_request());
                let size = batch.sizes.get(index).map_or(0, |&size| size.min(u64::MAX >> 2));
                let known = self.keys.entry(key).or_default();
                if is_request && *known & 3 > 0 && size > *known >> 2 {
                    self.stats.growth +=
                        (size - (*known >> 2)) as f64 * 2_f64.powi(self.halvings as i32);
                }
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
        let mut by_size = self.stats.by_size;
        for size in self.keys.values().map(|known| known >> 2) {
            let class = &mut by_size[(u64::BITS - size.leading_zeros()).min(31) as usize];
            *class = (class.0.saturating_add(scaled(1)), class.1.saturating_add(scaled(size)));
        }
        // A key that has no size and is never read was never stored.
        by_size[0].0 = by_size[0].0.min(self.stats.weightless);
        TraceStats {
            by_size,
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
