//! Room, in both of the measures that a cache bounds.

use core::ops::{Add, AddAssign, Sub, SubAssign};

/// A number of entries and a sum of weights: what may be held, what is held, or the difference.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Limits {
    pub(crate) entries: u64,
    pub(crate) weight: u64,
}

impl Limits {
    pub(crate) const ZERO: Self = Self { entries: 0, weight: 0 };

    /// Those of a whole cache, on a backend that names at most `max_len` slots. The capacity
    /// bounds the entries even where it is a weight, since they may weigh 0.
    pub(crate) fn of(capacity: usize, max_len: usize) -> Self {
        Self { entries: capacity.min(max_len) as u64, weight: capacity as u64 }
    }

    /// What one entry takes.
    #[inline]
    pub(crate) fn one(weight: u64) -> Self {
        Self { entries: 1, weight }
    }

    #[inline]
    pub(crate) fn covers(self, other: Self) -> bool {
        self.entries >= other.entries && self.weight >= other.weight
    }

    /// The sum, if a backend that names `max_len` slots can hold it.
    pub(crate) fn checked_add(self, other: Self, max_len: usize) -> Option<Self> {
        let entries = Some(self.entries + other.entries).filter(|&sum| sum <= max_len as u64)?;
        Some(Self { entries, weight: self.weight.checked_add(other.weight)? })
    }

    pub(crate) fn max(self, other: Self) -> Self {
        self + (other - self)
    }

    #[inline]
    pub(crate) fn min(self, other: Self) -> Self {
        Self { entries: self.entries.min(other.entries), weight: self.weight.min(other.weight) }
    }
}

impl Add for Limits {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        Self { entries: self.entries + other.entries, weight: self.weight + other.weight }
    }
}

/// Stops at 0 in each measure.
impl Sub for Limits {
    type Output = Self;

    #[inline]
    fn sub(self, other: Self) -> Self {
        Self {
            entries: self.entries.saturating_sub(other.entries),
            weight: self.weight.saturating_sub(other.weight),
        }
    }
}

impl AddAssign for Limits {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl SubAssign for Limits {
    #[inline]
    fn sub_assign(&mut self, other: Self) {
        *self = *self - other;
    }
}
