//! What a cache reports about itself.

use core::time::Duration;

use crate::load::LoadReport;

/// What a cache has done since it was built.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stats {
    /// The look-ups that count as accesses: `get`, `get_mut`, `take` and the calls that load.
    pub gets: u64,
    /// The gets that found their key cached. A caller that waits for another's load is a miss.
    pub hits: u64,
    /// The gets that missed, but found a count for their key in history. A caller that waits for
    /// another's load may be one of them.
    pub history_hits: u64,
    /// The inserts, both of new keys and of cached ones.
    pub inserts: u64,
    /// The entries taken out by a call such as `remove`, `retain` or `compute`, but not by `clear`.
    pub removes: u64,
    /// The entries that were evicted to keep within the capacity. A value that is too heavy is not one.
    pub evictions: u64,
    /// The entries that left because their time ran out.
    pub expirations: u64,
    /// The sum of the evicted entries' weights, or without a weigher their number.
    pub evicted_weight: u64,
    /// The loaders that have returned, with a value or an error, and the reservations that were
    /// filled. A load counts once, however many callers wait for it and however many keys it has.
    /// One that panics or is cancelled does not count.
    pub loads: u64,
    /// The loads that returned an error.
    pub load_errors: u64,
    /// The time that the loaders took together. It is 0 unless the cache
    /// [times its loads](crate::Builder::time_loads).
    pub load_time: Duration,
}

impl Stats {
    pub(crate) fn plus(self, other: Self) -> Self {
        Self {
            gets: self.gets + other.gets,
            hits: self.hits + other.hits,
            history_hits: self.history_hits + other.history_hits,
            inserts: self.inserts + other.inserts,
            removes: self.removes + other.removes,
            evictions: self.evictions + other.evictions,
            expirations: self.expirations + other.expirations,
            evicted_weight: self.evicted_weight.saturating_add(other.evicted_weight),
            loads: self.loads + other.loads,
            load_errors: self.load_errors + other.load_errors,
            load_time: self.load_time.saturating_add(other.load_time),
        }
    }

    #[inline]
    pub(crate) fn count_load(&mut self, report: LoadReport) {
        self.loads += u64::from(report.is_counted);
        self.load_errors += u64::from(report.has_failed);
        if let Some(time) = report.time() {
            self.load_time = self.load_time.saturating_add(time);
        }
    }

    /// Lists the figures with their names, for a log or a metrics system. Each only ever rises.
    ///
    /// The names are those of the fields, except that the time of the loads is `load_seconds`.
    /// `misses` is listed too, and later versions may list more.
    ///
    /// ```
    /// let mut cache = dlfu::Cache::new(100);
    /// cache.get_or_insert_with("key", || "value");
    /// assert!(cache.stats().by_name().any(|figure| figure == ("loads", 1.0)));
    /// ```
    pub fn by_name(&self) -> impl Iterator<Item = (&'static str, f64)> + use<> {
        let counts = [
            ("gets", self.gets),
            ("hits", self.hits),
            ("misses", self.misses()),
            ("history_hits", self.history_hits),
            ("inserts", self.inserts),
            ("removes", self.removes),
            ("evictions", self.evictions),
            ("expirations", self.expirations),
            ("evicted_weight", self.evicted_weight),
            ("loads", self.loads),
            ("load_errors", self.load_errors),
        ];
        let counts = counts.into_iter().map(|(name, count)| (name, count as f64));
        counts.chain([("load_seconds", self.load_time.as_secs_f64())])
    }

    /// Returns the number of gets that did not hit.
    pub fn misses(&self) -> u64 {
        self.gets - self.hits
    }

    /// Returns the hits as a share of gets, from 0 to 1. It is 0 before the first get.
    pub fn hit_ratio(&self) -> f64 {
        self.hits as f64 / self.gets.max(1) as f64
    }
}

/// How a set of decayed counts is distributed. Every field is 0 for an empty set.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct CountSummary {
    /// The number of counts.
    pub len: usize,
    /// The lowest count.
    pub min: f64,
    /// The mean count.
    pub mean: f64,
    /// The population variance of the counts.
    pub variance: f64,
}

impl CountSummary {
    pub(crate) fn divided(self, by: f64) -> Self {
        Self { min: self.min / by, mean: self.mean / by, variance: self.variance / by / by, ..self }
    }

    pub(crate) fn of(counts: impl Iterator<Item = f64>) -> Self {
        let single = |count| Self { len: 1, min: count, mean: count, variance: 0.0 };
        counts.map(single).fold(Self::default(), Self::plus)
    }

    /// The summary of both sets together.
    pub(crate) fn plus(self, other: Self) -> Self {
        if self.len == 0 || other.len == 0 {
            return if self.len == 0 { other } else { self };
        }
        let (len, gap) = (self.len + other.len, other.mean - self.mean);
        let share = other.len as f64 / len as f64;
        let variance = (1.0 - share) * (self.variance + share * gap * gap) + share * other.variance;
        Self { len, min: self.min.min(other.min), mean: self.mean + share * gap, variance }
    }
}

/// A summary of what a self-tuning cache has learned. Its times are in *turnovers*. A turnover is
/// roughly the time in which the cache misses as many times as it has entries.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Tuning {
    /// The turnovers in which a count falls to 1/e. This is not learned, and is always 32.
    pub time_constant: f64,
    /// The turnovers after which a new entry without a hit is worth half as much to the cache. It
    /// is above 0 and capped at 1. A small window means that new keys soon lose their chance.
    pub window: f64,
    /// Whether most keys come back too late for LRU, as in a long loop. The cache then holds on to
    /// old entries, and new ones mostly displace each other. This says nothing of the guard that
    /// compares the cache with LRU.
    pub guarded: bool,
}
