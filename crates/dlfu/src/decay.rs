use std::time::Duration;

use crate::{ConfigError, Count};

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

    /// The cache finds the time constant itself, and with it how hard it is for a new entry to
    /// stay: see [`Tuning`](crate::Tuning). This is the default.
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

/// The amount that an access adds to a count. It grows, so that nothing has to shrink: a true
/// count is the stored one divided by the increment.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Increment {
    // An f64, since the growth of a large cache is closer to 1 than an f32 can tell.
    value: f64,
    growth: f64,
}

impl Increment {
    /// Leaves an f32 room for the greatest count, 2²⁴ increments, times a factor of 2⁶⁴.
    const LIMIT: f64 = (1_u64 << 32) as f64;
    /// The power of two to which a rescale brings the increment back.
    const RESCALED_EXPONENT: i32 = -24;

    pub(crate) const fn new() -> Self {
        Self { value: 1.0, growth: 1.0 }
    }

    /// Sets the time constant, in accesses. At 0 the increment is 0, so that all counts tie.
    pub(crate) fn set_time_constant(&mut self, accesses: f64) {
        *self = match (accesses > 0.0, self.is_lru()) {
            (true, true) => Self { value: 1.0, growth: 1.0 + accesses.recip() },
            (true, false) => Self { value: self.value, growth: 1.0 + accesses.recip() },
            (false, _) => Self { value: 0.0, growth: 1.0 },
        };
    }

    pub(crate) fn is_lru(&self) -> bool {
        self.value == 0.0
    }

    pub(crate) fn value(&self) -> f64 {
        self.value
    }

    /// What the next access adds.
    #[inline(always)]
    pub(crate) fn step(&self) -> Count {
        self.value as Count
    }

    /// What this access adds. Lets it pass.
    #[inline(always)]
    pub(crate) fn take_step(&mut self) -> Count {
        let step = self.step();
        self.value *= self.growth;
        step
    }

    /// Lets time pass in one step. Past 2⁵⁰⁰ every count has long underflowed, so that is the most.
    pub(crate) fn jump(&mut self, factor: f64) {
        self.value = (self.value * factor.min(1e150)).min(1e150);
    }

    /// Whether it is time to rescale.
    #[inline(always)]
    pub(crate) fn is_due(&self) -> bool {
        self.value > Self::LIMIT
    }

    /// Scales the increment back, and returns the factor for the stored counts: a power of two, so
    /// that no count is rounded unless it underflows.
    pub(crate) fn rescale(&mut self) -> f64 {
        let exponent = (self.value.to_bits() >> 52) as i32 - 1023;
        let factor = 2_f64.powi(Self::RESCALED_EXPONENT - exponent);
        self.value *= factor;
        factor
    }

    pub(crate) fn true_count(&self, stored: f64) -> f64 {
        if self.is_lru() { 0.0 } else { stored / self.value }
    }
}
