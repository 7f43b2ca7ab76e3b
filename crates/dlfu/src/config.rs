//! The options that are plain data, their validation, and the sizes that follow from them.

use core::fmt;
use core::time::Duration;

use pqueue_core::Order;

use crate::expiry::{NEVER, Nanos, Precision};
use crate::size::Size;

/// How fast counts are forgotten. See [`Builder::decay`](crate::Builder::decay).
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Decay(pub(crate) Rate);

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Rate {
    #[default]
    SelfTuning,
    TimeConstant(f64),
    HalfLifeInAccesses(f64),
    HalfLife(Duration),
}

impl Decay {
    /// A time constant below this is taken as 0. Such counts order the entries as LRU does, and
    /// would need rescaling all the time.
    pub const LRU_THRESHOLD: f64 = 0.01;

    /// Lets the cache learn from its hits and its history how long an entry of each count is worth
    /// keeping. This is the default.
    pub const fn self_tuning() -> Self {
        Self(Rate::SelfTuning)
    }

    /// Lets a count fall to 1/e in `t` × capacity accesses. 0 is exactly LRU, and [`f64::INFINITY`]
    /// is LFU. A negative `t` or NaN is an error when the decay is applied.
    #[doc(alias = "lru", alias = "lfu")]
    pub const fn time_constant(t: f64) -> Self {
        Self(Rate::TimeConstant(t))
    }

    /// Lets a count halve in this many accesses, whatever the capacity. It must be above 0.
    ///
    /// A half-life under about 1 % of the number of entries is lengthened to that, for the reason
    /// given at [`LRU_THRESHOLD`](Self::LRU_THRESHOLD).
    pub const fn half_life_in_accesses(accesses: f64) -> Self {
        Self(Rate::HalfLifeInAccesses(accesses))
    }

    /// Lets a count halve in this much time, however many accesses there are. It must be at least a
    /// millisecond. Every access then reads the cache's [`Clock`](crate::Clock).
    pub const fn half_life(time: Duration) -> Self {
        Self(Rate::HalfLife(time))
    }

    pub(crate) fn is_self_tuning(self) -> bool {
        self.0 == Rate::SelfTuning
    }

    /// How well each access must know the time.
    pub(crate) fn precision(self) -> Precision {
        if matches!(self.0, Rate::HalfLife(_)) { Precision::Exact } else { Precision::None }
    }

    pub(crate) fn validated(self) -> Result<Self, ConfigError> {
        match self.0 {
            Rate::SelfTuning => Ok(self),
            Rate::HalfLifeInAccesses(accesses) if accesses > 0.0 => Ok(self),
            Rate::HalfLifeInAccesses(accesses) => Err(ConfigError::HalfLifeInAccesses(accesses)),
            Rate::HalfLife(time) if time >= Duration::from_millis(1) => Ok(self),
            Rate::HalfLife(time) => Err(ConfigError::HalfLife(time)),
            Rate::TimeConstant(t) if t >= Self::LRU_THRESHOLD => Ok(self),
            Rate::TimeConstant(t) if t >= 0.0 => Ok(Self::time_constant(0.0)),
            Rate::TimeConstant(t) => Err(ConfigError::TimeConstant(t)),
        }
    }
}

/// Which count history forgets when it is full.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum HistoryKind {
    /// It forgets the lowest of the 8 counts that the key's hash picks, or in a self-tuning cache
    /// the oldest of them. This takes 4 bytes a key and O(1) time. A count keeps 8 significant
    /// bits, or 4 in a self-tuning cache, and may be forgotten while the cache is still filling.
    #[default]
    Table,
    /// It forgets the lowest of all. History is then a queue of the cache's backend.
    Queue,
    /// It forgets the one that was touched longest ago.
    Fifo,
}

/// When a hit moves its entry in the queue.
///
/// With a fixed decay both ways evict alike, except for the order among equal counts. In a
/// self-tuning cache, eager is slower but a little nearer to LRU where LRU is best.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reorder {
    /// A hit only adds to a count, and the entry moves when it comes up for eviction.
    #[default]
    Lazy,
    /// The entry moves at once.
    Eager,
}

/// An option that a cache cannot take.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum ConfigError {
    /// This time constant is negative or NaN.
    TimeConstant(f64),
    /// This half-life is not above 0.
    HalfLifeInAccesses(f64),
    /// This half-life is under a millisecond.
    HalfLife(Duration),
    /// The capacity or the history is beyond what the backend can hold.
    #[non_exhaustive]
    BackendTooSmall {
        /// The number of entries asked for.
        wanted: usize,
        /// The most that the backend holds.
        limit: usize,
    },
    /// Expiry or a half-life in real time needs a [clock](crate::Builder::clock), and this platform
    /// has no default one.
    NoClock,
}

impl fmt::Display for ConfigError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::TimeConstant(t) => write!(f, "the time constant must be 0 or more, not {t}"),
            Self::HalfLifeInAccesses(n) => {
                write!(f, "the half-life must be above 0 accesses, not {n}")
            }
            Self::HalfLife(time) => write!(f, "the half-life must be at least 1 ms, not {time:?}"),
            Self::BackendTooSmall { wanted, limit } => {
                write!(f, "this backend holds at most {limit} entries, not {wanted}")
            }
            Self::NoClock => {
                f.write_str("the time is needed, and this platform has none: give Builder::clock")
            }
        }
    }
}

impl core::error::Error for ConfigError {}

/// What a shard has to do with a forecast.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Role {
    #[default]
    Ordinary,
    /// The shard of a shared cache that holds all sampled keys. It takes every get slowly.
    Sampled,
    /// One of a forecaster's miniature caches. It grows in small steps.
    Miniature,
}

/// The options of a whole cache. Each shard has a copy.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Config {
    pub(crate) capacity: usize,
    /// Whether the capacity is a budget of weight.
    pub(crate) is_weighted: bool,
    pub(crate) decay: Decay,
    pub(crate) history: Option<usize>,
    pub(crate) history_kind: HistoryKind,
    pub(crate) reorder: Reorder,
    /// Whether the self-tuning policy turns its hit densities upside down, as only tests want.
    pub(crate) inverts_model: bool,
    /// These are `NEVER` if the cache has none.
    pub(crate) time_to_live: Nanos,
    pub(crate) time_to_idle: Nanos,
    pub(crate) times_loads: bool,
    pub(crate) role: Role,
    /// Whether threads share the cache.
    pub(crate) is_shared: bool,
    /// Whether several threads may read a shard at once. Only keys and values that are `Sync` may set
    /// this: safety depends on it.
    pub(crate) shares_reads: bool,
    /// The number of shards in use.
    pub(crate) shards: usize,
    pub(crate) max_shards: Option<u16>,
    /// A shard with fewer entries than this would choose worse victims than one cache does.
    pub(crate) entries_per_shard: u32,
}

impl Config {
    pub(crate) fn new(capacity: usize) -> Self {
        let (time_to_live, time_to_idle) = (NEVER, NEVER);
        Self {
            capacity,
            time_to_live,
            time_to_idle,
            shards: 1,
            entries_per_shard: 512,
            ..Self::default()
        }
    }

    pub(crate) fn validated<O: Order>(self) -> Result<Self, ConfigError> {
        let queued = self.history.filter(|_| self.history_kind == HistoryKind::Queue);
        let entries = if self.is_weighted { 0 } else { self.capacity };
        let (wanted, limit) = (entries.max(queued.unwrap_or(0)), O::MAX_LEN);
        // Past the limit that all backends share, a capacity just means "as many as possible".
        if wanted > limit && limit < pqueue_core::MAX_LEN {
            return Err(ConfigError::BackendTooSmall { wanted, limit });
        }
        Ok(Self { decay: self.decay.validated()?, ..self })
    }

    /// How well each get must know the time.
    pub(crate) fn precision(&self) -> Precision {
        Precision::for_expiry(self.time_to_live, self.time_to_idle).max(self.decay.precision())
    }

    /// The most that the whole cache may hold. The capacity bounds the number of entries even where
    /// it is a weight, since entries may weigh 0.
    pub(crate) fn limit<O: Order>(&self) -> Size {
        Size { entries: self.capacity.min(O::MAX_LEN) as u64, weight: self.capacity as u64 }
    }

    /// The capacity of an average shard.
    pub(crate) fn shard_capacity(&self) -> usize {
        self.capacity.div_ceil(self.shards)
    }

    /// The size of history in a shard that holds `entries` when it is full.
    pub(crate) fn history_limit(&self, entries: usize) -> usize {
        let multiple = if self.decay.is_self_tuning() { 3 } else { 1 };
        self.history.map_or(entries.saturating_mul(multiple), |keys| keys.div_ceil(self.shards))
    }

    /// Whether to prefetch victims in a shard of `slots`. A small cache fits in the processor's
    /// own, where prefetching only costs instructions.
    pub(crate) fn prefetches(&self, slots: usize) -> bool {
        slots.saturating_mul(self.shards) >= 8_192
    }
}
