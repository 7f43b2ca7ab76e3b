use core::time::Duration;

use crate::error::ConfigError;
use crate::expiry::Precision;

/// How fast counts are forgotten.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Decay(pub(crate) Rate);

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Rate {
    SelfTuning,
    TimeConstant(f64),
    HalfLifeInAccesses(f64),
    HalfLife(Duration),
}

impl Decay {
    /// A time constant below this is taken as 0. Such counts order the entries as LRU does, and
    /// would need rescaling all the time.
    pub const LRU_THRESHOLD: f64 = 0.01;

    /// The cache learns from its hits and its history how long an entry of each count is worth
    /// keeping: see [`Tuning`](crate::Tuning). This is the default.
    pub const fn self_tuning() -> Self {
        Self(Rate::SelfTuning)
    }

    /// A count falls to 1/e in `t` × capacity accesses. 0 is exactly LRU, and [`f64::INFINITY`]
    /// is LFU. A negative `t` or NaN is an error when the decay is applied.
    pub const fn time_constant(t: f64) -> Self {
        Self(Rate::TimeConstant(t))
    }

    /// A count halves in this many accesses, whatever the capacity. It must be above 0.
    ///
    /// A half-life under about 1 % of the number of entries is lengthened to that, for the reason
    /// given at [`LRU_THRESHOLD`](Self::LRU_THRESHOLD).
    pub const fn half_life_in_accesses(accesses: f64) -> Self {
        Self(Rate::HalfLifeInAccesses(accesses))
    }

    /// A count halves in this much time, however many accesses there are. It must be at least a
    /// millisecond. Every access then reads the cache's [`Clock`](crate::Clock).
    pub const fn half_life(time: Duration) -> Self {
        Self(Rate::HalfLife(time))
    }

    /// How well each access must know the time.
    pub(crate) fn precision(self) -> Precision {
        if matches!(self.0, Rate::HalfLife(_)) { Precision::Exact } else { Precision::None }
    }

    pub(crate) fn checked(self) -> Result<Self, ConfigError> {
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

impl Default for Decay {
    fn default() -> Self {
        Self::self_tuning()
    }
}
