//! How much a cache holds, and what one entry takes of that.

use core::ops::{Add, AddAssign, Sub};

/// Work on many entries is done this many at a time, so that other threads get their turn and
/// removed entries do not pile up unreported.
pub(crate) const BATCH: usize = 1_024;

/// A number of entries and a sum of weights, which are the two measures that a cache bounds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Size {
    pub(crate) entries: u64,
    pub(crate) weight: u64,
}

impl Size {
    pub(crate) const ZERO: Self = Self { entries: 0, weight: 0 };

    /// The size of one entry.
    #[inline]
    pub(crate) fn one(weight: u64) -> Self {
        Self { entries: 1, weight }
    }

    /// Whether `other` fits within this in both measures.
    #[inline]
    pub(crate) fn covers(self, other: Self) -> bool {
        self.entries >= other.entries && self.weight >= other.weight
    }

    /// The sum, unless the weight overflows or there would be over `max_len` entries.
    #[inline]
    pub(crate) fn checked_add(self, other: Self, max_len: usize) -> Option<Self> {
        let entries = Some(self.entries + other.entries).filter(|&sum| sum <= max_len as u64)?;
        Some(Self { entries, weight: self.weight.checked_add(other.weight)? })
    }

    #[inline]
    pub(crate) fn min(self, other: Self) -> Self {
        Self { entries: self.entries.min(other.entries), weight: self.weight.min(other.weight) }
    }

    #[inline]
    pub(crate) fn halved(self) -> Self {
        Self { entries: self.entries / 2, weight: self.weight / 2 }
    }

    /// The next limit on the way from this one to `target`, for a cache that holds `held`. Reaching
    /// it takes about one batch of evictions.
    pub(crate) fn step_towards(self, target: Self, held: Self) -> Self {
        let batches = held.entries.div_ceil(BATCH as u64).max(1);
        let batch = Self { entries: BATCH as u64, weight: held.weight.div_ceil(batches) };
        target + (self.min(held) - batch - target)
    }
}

impl Add for Size {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        Self { entries: self.entries + other.entries, weight: self.weight + other.weight }
    }
}

impl AddAssign for Size {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

/// The difference stops at 0 in each measure.
impl Sub for Size {
    type Output = Self;

    #[inline]
    fn sub(self, other: Self) -> Self {
        Self {
            entries: self.entries.saturating_sub(other.entries),
            weight: self.weight.saturating_sub(other.weight),
        }
    }
}

/// The weight and the cost of an entry.
#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(Rust, packed(4))]
pub(crate) struct Charge {
    /// This is 0 in a cache without a weigher, where only the number of entries is limited.
    pub(crate) weight: u64,
    /// A policy multiplies what it expects of the entry by this.
    pub(crate) cost_per_weight: f32,
}

impl Charge {
    /// The charge of an entry with no weight and no cost of its own. It takes no memory.
    pub(crate) const PLAIN: Self = Self { weight: 0, cost_per_weight: 1.0 };

    #[inline]
    pub(crate) fn new(weight: u64, cost: f64) -> Self {
        // The bound keeps a count times the ratio finite: see `Increment::LIMIT`.
        const MAX: f64 = u64::MAX as f64;
        if weight == 0 && cost == 1.0 {
            return Self::PLAIN;
        }
        let ratio = cost / weight.max(1) as f64;
        let ratio = if ratio > 0.0 { ratio.clamp(MAX.recip(), MAX) } else { 0.0 };
        Self { weight, cost_per_weight: ratio as f32 }
    }

    /// The cost that gave this charge. A cost of 1 comes back exactly, despite rounding.
    pub(crate) fn cost(self) -> f64 {
        if self == Self::new(self.weight, 1.0) {
            return 1.0;
        }
        f64::from(self.cost_per_weight) * self.weight.max(1) as f64
    }
}
