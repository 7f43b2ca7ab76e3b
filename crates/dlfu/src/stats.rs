/// What a cache has done since it was built.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stats {
    /// Look-ups that count as accesses: `get`, `get_mut` and the get-or-insert calls.
    pub gets: u64,
    /// Gets that found their key cached.
    pub hits: u64,
    /// Gets that missed, but found a count for their key in history.
    pub history_hits: u64,
    /// Inserts, of new keys and of cached ones.
    pub inserts: u64,
    /// Entries taken out by `remove` or `retain`.
    pub removes: u64,
    /// Entries that left to make room.
    pub evictions: u64,
}

impl Stats {
    /// Gets that did not hit.
    pub fn misses(&self) -> u64 {
        self.gets - self.hits
    }

    /// Hits as a share of gets, from 0 to 1. It is 0 before the first get.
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

    /// Takes one more count in, by Welford's method.
    pub(crate) fn add(&mut self, count: f64) {
        self.min = if self.len == 0 { count } else { self.min.min(count) };
        self.len += 1;
        let (len, deviation) = (self.len as f64, count - self.mean);
        self.mean += deviation / len;
        self.variance += (deviation * (count - self.mean) - self.variance) / len;
    }
}
