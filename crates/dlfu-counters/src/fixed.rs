use std::num::NonZeroU64;

use crate::periodic::Interval;

/// A count in 32 bits, 8 of them fractional. It stops at just under 2²⁴, and so cannot overflow.
///
/// ```
/// use std::num::NonZeroU64;
/// use dlfu_counters::{FixedCount, Halving};
///
/// let (mut schedule, mut count) = (Halving::new(NonZeroU64::new(60).unwrap()), FixedCount::default());
/// count.touch();
/// if let Some(times) = schedule.advance(130) {
///     count.halve(times);
/// }
/// assert_eq!(count.value(), 0.25);
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct FixedCount(u32);

impl FixedCount {
    const ONE: u32 = 1 << 8;

    /// A count of `bits` / 256.
    pub const fn from_bits(bits: u32) -> Self {
        Self(bits)
    }

    /// The count times 256.
    pub const fn to_bits(self) -> u32 {
        self.0
    }

    /// The count as a number.
    pub fn value(self) -> f64 {
        f64::from(self.0) / f64::from(Self::ONE)
    }

    /// Counts an access.
    pub fn touch(&mut self) {
        self.0 = self.0.saturating_add(Self::ONE);
    }

    /// Halves the count `times` times, rounding down. One access is forgotten after nine.
    pub fn halve(&mut self, times: u32) {
        self.0 = self.0.unbounded_shr(times);
    }
}

/// A schedule on which [`FixedCount`]s are all halved together.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Halving(Interval);

impl Halving {
    /// Halves once in `half_life` ticks.
    pub fn new(half_life: NonZeroU64) -> Self {
        Self(Interval::new(half_life))
    }

    /// Lets `ticks` pass. If halving is due, returns how many times.
    pub fn advance(&mut self, ticks: u64) -> Option<u32> {
        Some(self.0.advance(ticks)?.try_into().unwrap_or(u32::MAX))
    }
}
