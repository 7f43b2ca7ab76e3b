use crate::Count;

/// The amount that an access adds to a count. It grows, so that nothing has to shrink: a true
/// count is the stored one divided by the increment.
#[derive(Clone, Copy, Debug)]
pub(super) struct Increment {
    // An f64, since the growth of a large cache is closer to 1 than an f32 can tell.
    value: f64,
    growth: f64,
}

impl Increment {
    /// Leaves an f32 room for the greatest count, 2²⁴ increments, times a factor of 2⁶⁴.
    pub(super) const LIMIT: f64 = (1_u64 << 32) as f64;
    /// The power of two to which a rescale brings the increment back.
    const RESCALED_EXPONENT: i32 = -24;

    pub(super) const fn new() -> Self {
        Self { value: 1.0, growth: 1.0 }
    }

    /// Sets the time constant, in accesses. At 0 the increment is 0, so that all counts tie.
    pub(super) fn set_time_constant(&mut self, accesses: f64) {
        *self = match (accesses > 0.0, self.is_lru()) {
            (true, true) => Self { value: 1.0, growth: 1.0 + accesses.recip() },
            (true, false) => Self { value: self.value, growth: 1.0 + accesses.recip() },
            (false, _) => Self { value: 0.0, growth: 1.0 },
        };
    }

    pub(super) fn is_lru(&self) -> bool {
        self.value == 0.0
    }

    pub(super) fn value(&self) -> f64 {
        self.value
    }

    /// What the next access adds.
    #[inline(always)]
    pub(super) fn step(&self) -> Count {
        self.value as Count
    }

    /// What this access adds. Lets it pass.
    #[inline(always)]
    pub(super) fn take_step(&mut self) -> Count {
        let step = self.step();
        self.value *= self.growth;
        step
    }

    /// Lets time pass in one step. Past 2⁵⁰⁰ every count has long underflowed, so that is the most.
    pub(super) fn jump(&mut self, factor: f64) {
        self.value = (self.value * factor.min(1e150)).min(1e150);
    }

    /// Whether it is time to rescale.
    #[inline(always)]
    pub(super) fn is_due(&self) -> bool {
        self.value > Self::LIMIT
    }

    /// Scales the increment back, and returns the factor for the stored counts: a power of two, so
    /// that no count is rounded unless it underflows.
    pub(super) fn rescale(&mut self) -> f64 {
        let exponent = (self.value.to_bits() >> 52) as i32 - 1023;
        let factor = libm::scalbn(1.0, Self::RESCALED_EXPONENT - exponent);
        self.value *= factor;
        factor
    }

    pub(super) fn true_count(&self, stored: f64) -> f64 {
        if self.is_lru() { 0.0 } else { stored / self.value }
    }
}
