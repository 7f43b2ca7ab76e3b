/// A summary of what a self-tuning cache has learned.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Tuning {
    /// T, with which its counts decay, as a multiple of the capacity.
    pub time_constant: f64,
    /// For how long a new entry keeps half of its first value without a hit, as a share of the
    /// time in which the cache misses as often as it has entries. Above 0, and at most 1.
    pub window: f64,
    /// Whether most keys come back too late for LRU, as in a long loop. Then the cache holds on to
    /// old entries, and new ones mostly displace each other.
    pub guarded: bool,
}
