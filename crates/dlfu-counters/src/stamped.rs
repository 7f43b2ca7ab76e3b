use std::cmp::Ordering;

use crate::TimeConstantError;

/// The number of ticks in which a count falls to 1/e. It may be infinite.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct TimeConstant(f64);

impl TimeConstant {
    /// Fails unless `ticks` is above 0.
    pub fn new(ticks: f64) -> Result<Self, TimeConstantError> {
        if ticks > 0.0 { Ok(Self(ticks)) } else { Err(TimeConstantError(ticks)) }
    }

    /// The time constant as a number.
    pub fn ticks(self) -> f64 {
        self.0
    }

    /// What is left of a count of 1 after `ticks`.
    pub fn remainder(self, ticks: u64) -> f64 {
        (-(ticks as f64) / self.0).exp()
    }

    /// Becomes `new` at time `now`. All `counts` are first decayed under the old time constant, or
    /// the new one would apply to their past too.
    pub fn change<'a>(
        &mut self,
        new: Self,
        now: u64,
        counts: impl IntoIterator<Item = &'a mut Stamped>,
    ) {
        counts.into_iter().for_each(|count| count.add(0.0, now, *self));
        *self = new;
    }
}

/// A count and the time of its last touch. It is decayed only when it is touched or compared, so
/// no count depends on another. One that underflows just starts again from 0.
///
/// With the feature `serde` it is stored as the fields `count` and `stamp`.
///
/// ```
/// use dlfu_counters::{Stamped, TimeConstant};
///
/// let day = TimeConstant::new(86_400.0)?;
/// let (mut old, mut new) = (Stamped::default(), Stamped::default());
/// (0..5).for_each(|second| old.touch(second, day));
/// new.touch(200_000, day);
/// assert!(old.compare(&new, day).is_lt());
/// # Ok::<(), dlfu_counters::TimeConstantError>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Stamped {
    count: f64,
    stamp: u64,
}

impl Stamped {
    /// A count as [`parts`](Self::parts) gave it. One that is negative or not finite reads as 0.
    pub fn from_parts(count: f64, stamp: u64) -> Self {
        Self { count, stamp }
    }

    /// The count as it was at the last touch, and the time of that: two columns to store.
    pub fn parts(&self) -> (f64, u64) {
        (if self.count.is_finite() { self.count.max(0.0) } else { 0.0 }, self.stamp)
    }

    /// The count at `now`. A time before the last touch is taken as that time.
    pub fn value(&self, now: u64, t: TimeConstant) -> f64 {
        self.parts().0 * t.remainder(now.saturating_sub(self.stamp))
    }

    /// Counts an access at `now`.
    pub fn touch(&mut self, now: u64, t: TimeConstant) {
        self.add(1.0, now, t);
    }

    fn add(&mut self, amount: f64, now: u64, t: TimeConstant) {
        *self = Self { count: self.value(now, t) + amount, stamp: now.max(self.stamp) };
    }

    /// How this count compares with `other`, at any time from their last touches on.
    pub fn compare(&self, other: &Self, t: TimeConstant) -> Ordering {
        let now = self.stamp.max(other.stamp);
        self.value(now, t).total_cmp(&other.value(now, t))
    }

    /// A number that orders counts as [`compare`](Self::compare) does, and changes only with a
    /// touch: a key for an index or a priority queue. It is the logarithm of the count at time 0.
    pub fn sort_key(&self, t: TimeConstant) -> f64 {
        self.parts().0.ln() + (self.stamp as f64 / t.0).min(f64::MAX)
    }
}
