//! What an entry takes of a cache's room, and what it is worth.

/// An entry's weight, and by what its count is multiplied to give its rank.
#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(Rust, packed(4))]
pub(crate) struct Charge {
    /// 0 in a cache without a weigher, where only the number of entries is limited.
    pub(crate) weight: u64,
    pub(crate) worth: f32,
}

impl Charge {
    pub(crate) const PLAIN: Self = Self { weight: 0, worth: 1.0 };
    /// Keeps a rank finite: see `Increment::LIMIT`.
    const MAX_WORTH: f64 = u64::MAX as f64;

    #[inline]
    pub(crate) fn new(weight: u64, cost: f64) -> Self {
        let worth = cost / weight.max(1) as f64;
        let worth =
            if worth > 0.0 { worth.clamp(Self::MAX_WORTH.recip(), Self::MAX_WORTH) } else { 0.0 };
        Self { weight, worth: worth as f32 }
    }

    /// For a cache without a weigher.
    #[inline]
    pub(crate) fn unweighed(cost: f64) -> Self {
        if cost == 1.0 { Self::PLAIN } else { Self::new(0, cost) }
    }

    /// The cost that gave this charge. One of 1 comes back exactly, despite rounding.
    pub(crate) fn cost(self) -> f64 {
        if self == Self::new(self.weight, 1.0) {
            return 1.0;
        }
        f64::from(self.worth) * self.weight.max(1) as f64
    }
}
