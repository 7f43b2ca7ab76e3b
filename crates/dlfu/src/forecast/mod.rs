//! What a cache's hit ratio would be at other capacities.
//!
//! The method is that of Waldspurger and others, "Cache Modeling and Optimization using Miniature
//! Simulations" (USENIX ATC 2017). A cache that sees a sample of the keys, and is as much smaller,
//! hits about as often as the whole. The [`Forecaster`] takes the sample and feeds it to five
//! [`miniature`] caches, and a [`Forecast`] is what users see of that.

mod forecaster;
mod miniature;

use core::fmt;

use crate::math;
pub(crate) use forecaster::Forecaster;
pub(crate) use miniature::{Call, NewMiniature, new_miniature};

/// The capacities of the miniatures, as multiples of the cache's.
const MULTIPLES: [f64; 5] = [0.25, 0.5, 1.0, 2.0, 4.0];
const MIDDLE: usize = 2;

/// The hit ratios that a cache would have had at a quarter to four times its capacity. See
/// [`Builder::forecast`](crate::Builder::forecast).
///
/// It displays as a small table. Its capacities are in the cache's own unit: entries, or weight.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Forecast {
    capacity: usize,
    /// One for each of `MULTIPLES`. They never fall.
    hit_ratios: [f64; 5],
}

impl Forecast {
    /// Takes ratios that may be out of order or range by chance. The middle one is exact.
    fn new(capacity: usize, mut hit_ratios: [f64; 5]) -> Self {
        for at in MIDDLE + 1..MULTIPLES.len() {
            hit_ratios[at] = hit_ratios[at].clamp(hit_ratios[at - 1], 1.0);
        }
        for at in (0..MIDDLE).rev() {
            hit_ratios[at] = hit_ratios[at].clamp(0.0, hit_ratios[at + 1]);
        }
        Self { capacity, hit_ratios }
    }

    /// Returns the hit ratio at `capacity`, from 0 to 1, or `None` if that is under a quarter of the
    /// cache's capacity or over four times it.
    ///
    /// At the cache's own capacity this is what was measured. At a quarter, a half, twice and four
    /// times that it is simulated, and between those it lies on a smooth curve.
    pub fn hit_ratio_at(&self, capacity: usize) -> Option<f64> {
        (self.smallest()..=self.largest()).contains(&capacity).then(|| self.interpolate(capacity))
    }

    /// Returns the smallest capacity that reaches `hit_ratio`, of those that the forecast covers. It
    /// is `None` if even four times the cache's capacity falls short.
    pub fn capacity_for(&self, hit_ratio: f64) -> Option<usize> {
        let (mut low, mut high) = (self.smallest(), self.largest());
        while low < high {
            let middle = low + (high - low) / 2;
            if self.interpolate(middle) >= hit_ratio { high = middle } else { low = middle + 1 }
        }
        (self.interpolate(low) >= hit_ratio).then_some(low)
    }

    fn smallest(&self) -> usize {
        self.capacity / 4
    }

    fn largest(&self) -> usize {
        self.capacity.saturating_mul(4)
    }

    /// A cubic over the logarithm of the capacity. Each slope is the harmonic mean of the rises on
    /// either side, which keeps the curve from falling.
    fn interpolate(&self, capacity: usize) -> f64 {
        if capacity == self.capacity {
            return self.hit_ratios[MIDDLE];
        } else if capacity == 0 {
            return 0.0;
        }
        let doublings = math::ln(capacity as f64 / self.capacity as f64) / core::f64::consts::LN_2;
        let place = (doublings + MIDDLE as f64).clamp(0.0, 4.0);
        let at = (place as usize).min(3);
        let rise = |at: usize| self.hit_ratios[at + 1] - self.hit_ratios[at];
        let slope = |at: usize| {
            let (before, after) = (rise(at.saturating_sub(1)), rise(at.min(3)));
            if before * after > 0.0 { 2.0 * before * after / (before + after) } else { 0.0 }
        };
        let (t, rest) = (place - at as f64, at as f64 + 1.0 - place);
        let bend = t * rest * (slope(at) * rest - slope(at + 1) * t);
        let ratio = self.hit_ratios[at] + rise(at) * t * t * (3.0 - 2.0 * t) + bend;
        ratio.clamp(self.hit_ratios[at], self.hit_ratios[at + 1])
    }
}

impl fmt::Display for Forecast {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let own = self.capacity;
        let width = (self.largest().max(1).ilog10() as usize + 1).max("capacity".len());
        write!(f, "{:>width$}  hit ratio", "capacity")?;
        let mut previous = None;
        for capacity in [self.smallest(), own / 2, own, own.saturating_mul(2), self.largest()] {
            if previous.replace(capacity) != Some(capacity) {
                let percent = 100.0 * self.interpolate(capacity);
                let remark = if capacity == own { "  (now)" } else { "" };
                write!(f, "\n{capacity:>width$}  {percent:>7.1} %{remark}")?;
            }
        }
        Ok(())
    }
}
