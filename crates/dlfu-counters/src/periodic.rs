use std::num::NonZeroU64;

use crate::TimeConstant;

/// A schedule on which plain counts are all decayed together.
///
/// ```
/// use dlfu_counters::{Periodic, TimeConstant};
///
/// let (mut schedule, mut counts) = (Periodic::new(TimeConstant::new(160.0)?), [100.0, 10.0]);
/// for _ in 0..160 {
///     if let Some(factor) = schedule.advance(1) {
///         counts.iter_mut().for_each(|count| *count *= factor);
///     }
/// }
/// assert!((counts[0] - 100.0 / std::f64::consts::E).abs() < 1e-9);
/// # Ok::<(), dlfu_counters::TimeConstantError>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Periodic {
    t: TimeConstant,
    interval: Interval,
}

impl Periodic {
    /// Decays 16 times in a time constant, so that a count is never more than 7 % too high.
    pub fn new(t: TimeConstant) -> Self {
        Self::with_interval(
            t,
            NonZeroU64::new((t.ticks() / 16.0) as u64).unwrap_or(NonZeroU64::MIN),
        )
    }

    /// Decays once in `ticks`.
    pub fn with_interval(t: TimeConstant, ticks: NonZeroU64) -> Self {
        Self { t, interval: Interval::new(ticks) }
    }

    /// Lets `ticks` pass. If a decay is due, returns the factor for all counts, from 0 to 1.
    pub fn advance(&mut self, ticks: u64) -> Option<f64> {
        let periods = self.interval.advance(ticks)?;
        Some(self.t.remainder(periods.saturating_mul(self.interval.ticks.get())))
    }
}

/// Counts off periods of a fixed length.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Interval {
    ticks: NonZeroU64,
    /// Until the present period ends; never 0.
    left: u64,
}

impl Interval {
    pub(crate) fn new(ticks: NonZeroU64) -> Self {
        Self { ticks, left: ticks.get() }
    }

    /// Lets `ticks` pass, and returns the number of periods that ended, if any did.
    pub(crate) fn advance(&mut self, ticks: u64) -> Option<u64> {
        let Some(beyond) = ticks.checked_sub(self.left) else {
            self.left -= ticks;
            return None;
        };
        self.left = self.ticks.get() - beyond % self.ticks;
        Some(1 + beyond / self.ticks)
    }
}
