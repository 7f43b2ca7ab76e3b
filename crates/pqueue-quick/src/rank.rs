use core::cmp::Reverse;
use core::time::Duration;

use crate::key::Key;

/// A priority that can be summed up in a number, which makes it fast in a
/// [`RankedHeap`](crate::RankedHeap).
///
/// If `a <= b`, then `a.rank() <= b.rank()` must hold. Priorities of equal rank are compared as
/// usual, so a rank need not tell all apart, though the queue is faster the more it does.
///
/// A rank that breaks the rule makes entries leave in a wrong order. It is never unsafe, and no entry
/// is lost.
///
/// ```
/// use pqueue_quick::{PQueue, Rank, RankedHeap};
///
/// #[derive(Debug, PartialEq, PartialOrd)]
/// struct Due {
///     seconds: f64,
///     customer: String,
/// }
///
/// impl Rank for Due {
///     fn rank(&self) -> u64 {
///         self.seconds.rank()
///     }
/// }
///
/// let mut orders = RankedHeap::new();
/// orders.push(1, Due { seconds: 0.5, customer: "Bob".into() });
/// orders.push(2, Due { seconds: 0.5, customer: "Ada".into() });
/// assert_eq!(orders.pop().unwrap().0, 2);
/// ```
pub trait Rank: PartialOrd {
    /// Returns a number that is never lower for a higher priority. The ranks of std's types may
    /// differ between runs of a program, so do not store them.
    fn rank(&self) -> u64;
}

macro_rules! by_key {
    ($($type:ty),+) => {$(
        impl Rank for $type {
            #[inline]
            fn rank(&self) -> u64 {
                (self.key() ^ i64::MIN) as u64
            }
        }
    )+};
}

by_key!(u8, u16, u32, u64, usize, u128, i8, i16, i32, i64, isize, i128, f32, f64, Duration);
#[cfg(feature = "std")]
by_key!(std::time::Instant);
#[cfg(feature = "ordered-float")]
by_key!(ordered_float::OrderedFloat<f32>, ordered_float::OrderedFloat<f64>);
#[cfg(feature = "ordered-float")]
by_key!(ordered_float::NotNan<f32>, ordered_float::NotNan<f64>);

impl<T: Rank> Rank for Reverse<T> {
    #[inline]
    fn rank(&self) -> u64 {
        !self.0.rank()
    }
}

/// The rank of the first field.
impl<A: Rank, B: PartialOrd> Rank for (A, B) {
    #[inline]
    fn rank(&self) -> u64 {
        self.0.rank()
    }
}

/// The rank of the first field.
impl<A: Rank, B: PartialOrd, C: PartialOrd> Rank for (A, B, C) {
    #[inline]
    fn rank(&self) -> u64 {
        self.0.rank()
    }
}
