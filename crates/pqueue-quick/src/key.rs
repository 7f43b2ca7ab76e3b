//! Maps the usual types of priority to keys: numbers of 64 bits that keep their order.

use core::cmp::Reverse;
use core::time::Duration;

pub(crate) trait Key: 'static {
    /// Whether all priorities with the same key are equal. If not, that still holds for even keys.
    const IS_EXACT: bool;

    /// Unless the type `IS_EXACT`, this is never `i64::MIN`.
    fn key(&self) -> i64;
}

/// A type that can be half of a pair.
pub(crate) trait Scalar: Copy + 'static {
    const BITS: u32;
    const LOWEST: i128;

    /// A number that compares as `self` does. It lies in the 2^`BITS` from `LOWEST` on.
    fn value(self) -> i128;
}

macro_rules! integers {
    ($($integer:ty),+) => {$(
        impl Scalar for $integer {
            const BITS: u32 = <$integer>::BITS;
            const LOWEST: i128 = <$integer>::MIN as i128;

            #[inline(always)]
            fn value(self) -> i128 {
                self as i128
            }
        }
    )+};
}

integers!(u8, u16, u32, u64, usize, i8, i16, i32, i64, isize, i128);

macro_rules! floats {
    ($($float:ty => $integer:ty),+) => {$(
        impl Scalar for $float {
            const BITS: u32 = <$integer>::BITS;
            const LOWEST: i128 = <$integer>::MIN as i128;

            #[inline(always)]
            fn value(self) -> i128 {
                // Adding 0.0 turns -0.0 into 0.0, its equal.
                let bits = (self + 0.0).to_bits() as $integer;
                (bits ^ ((bits >> (<$integer>::BITS - 1)) & <$integer>::MAX)).into()
            }
        }

        #[cfg(feature = "ordered-float")]
        impl Scalar for ordered_float::OrderedFloat<$float> {
            const BITS: u32 = <$integer>::BITS;
            const LOWEST: i128 = <$integer>::MIN as i128;

            #[inline(always)]
            fn value(self) -> i128 {
                if self.0.is_nan() { <$integer>::MAX.into() } else { self.0.value() }
            }
        }

        #[cfg(feature = "ordered-float")]
        impl Scalar for ordered_float::NotNan<$float> {
            const BITS: u32 = <$integer>::BITS;
            const LOWEST: i128 = <$integer>::MIN as i128;

            #[inline(always)]
            fn value(self) -> i128 {
                self.into_inner().value()
            }
        }
    )+};
}

floats!(f32 => i32, f64 => i64);

impl Scalar for u128 {
    const BITS: u32 = 128;
    const LOWEST: i128 = 0;

    /// Every key of so large a number is inexact, so the highest half may share one value.
    #[inline(always)]
    fn value(self) -> i128 {
        self.try_into().unwrap_or(i128::MAX)
    }
}

impl Scalar for Duration {
    const BITS: u32 = 128;
    const LOWEST: i128 = 0;

    #[inline(always)]
    fn value(self) -> i128 {
        self.as_nanos() as i128
    }
}

#[cfg(feature = "std")]
impl Scalar for std::time::Instant {
    const BITS: u32 = 128;
    const LOWEST: i128 = i128::MIN;

    #[inline(always)]
    fn value(self) -> i128 {
        static ORIGIN: std::sync::LazyLock<std::time::Instant> =
            std::sync::LazyLock::new(std::time::Instant::now);
        let origin = *ORIGIN;
        if self >= origin { (self - origin).value() } else { -(origin - self).value() }
    }
}

/// Takes a number below 2^64.
#[inline(always)]
fn of_unsigned(number: i128) -> i64 {
    number as i64 ^ i64::MIN
}

/// An even key for a `value` that lies within `limit` of 0, and an odd one for those beyond.
#[inline(always)]
fn clamped(value: i128, limit: i64) -> i64 {
    match i64::try_from(value) {
        Ok(value) if -limit < value && value < limit => 2 * value,
        _ => (2 * (limit - 1) + 1) * value.signum() as i64,
    }
}

/// Nanoseconds are exact for 146 years.
impl<T: Scalar> Key for T {
    const IS_EXACT: bool = T::BITS <= 64;

    #[inline(always)]
    fn key(&self) -> i64 {
        match Self::IS_EXACT {
            true if T::LOWEST == 0 => of_unsigned(self.value()),
            true => self.value() as i64,
            false => clamped(self.value(), 1 << 62),
        }
    }
}

/// Halves that have more than 64 bits together are exact while both are below 2^30. Beyond that, the
/// key has all but the last 3 bits of the first half.
impl<A: Scalar, B: Scalar> Key for (A, B) {
    const IS_EXACT: bool = A::BITS + B::BITS <= 64;

    #[inline(always)]
    fn key(&self) -> i64 {
        const SMALL: i64 = 1 << 30;
        let (first, second) = (self.0.value(), self.1.value());
        if Self::IS_EXACT {
            return of_unsigned((first - A::LOWEST) << B::BITS | (second - B::LOWEST));
        }
        if first.unsigned_abs() < SMALL as u128 {
            return ((first as i64) << 32) + clamped(second, SMALL);
        }
        let distance = u64::try_from(first.unsigned_abs()).unwrap_or(u64::MAX);
        let key = (1 << 62 | distance >> 2 | 1) as i64;
        if first < 0 { -key } else { key }
    }
}

impl<T: Key> Key for Reverse<T> {
    const IS_EXACT: bool = T::IS_EXACT;

    #[inline(always)]
    fn key(&self) -> i64 {
        if T::IS_EXACT { !self.0.key() } else { -self.0.key() }
    }
}

#[cfg(test)]
mod tests {
    use alloc::vec::Vec;
    use core::fmt::Debug;

    use super::*;

    fn keeps_the_order<P: Key + PartialOrd + Copy + Debug>(values: &[P]) {
        fn check<P: Key + PartialOrd + Debug>(a: P, b: P) {
            let is_exact = P::IS_EXACT || a.key() % 2 == 0;
            if a.key() != b.key() || is_exact {
                assert_eq!(a.partial_cmp(&b), Some(a.key().cmp(&b.key())), "{a:?} and {b:?}");
            }
        }
        for (a, b) in pairs(values, values) {
            check(a, b);
            check(Reverse(a), Reverse(b));
        }
    }

    fn pairs<A: Copy, B: Copy>(firsts: &[A], seconds: &[B]) -> Vec<(A, B)> {
        firsts.iter().flat_map(|&a| seconds.iter().map(move |&b| (a, b))).collect()
    }

    /// The numbers about each limit of a type or of a key.
    fn integers<T: TryFrom<i128>>() -> Vec<T> {
        let powers = [0, 7, 8, 30, 31, 32, 62, 63, 64, 126].map(|bits| 1_i128 << bits);
        let near = powers.into_iter().flat_map(|power| [power - 1, power, power + 1]);
        near.flat_map(|it| [it, -it]).filter_map(|it| it.try_into().ok()).collect()
    }

    fn floats() -> Vec<f64> {
        let positive = [0.0, f64::from_bits(1), f64::MIN_POSITIVE, 1.0, f64::MAX, f64::INFINITY];
        positive.into_iter().flat_map(|it| [it, -it]).collect()
    }

    fn durations() -> Vec<Duration> {
        let long = [Duration::MAX, Duration::MAX - Duration::from_nanos(1)];
        integers().into_iter().map(Duration::from_nanos).chain(long).collect()
    }

    #[test]
    fn keys_compare_as_their_numbers_do() {
        macro_rules! check {
            ($($integer:ty),+) => {$(keeps_the_order::<$integer>(&integers());)+};
        }
        check!(u8, u16, u32, u64, usize, u128, i8, i16, i32, i64, isize, i128);
        keeps_the_order(&[0, u128::MAX - 1, u128::MAX]);
        keeps_the_order(&floats());
        keeps_the_order(&floats().into_iter().map(|it| it as f32).collect::<Vec<_>>());
        keeps_the_order(&durations());
    }

    #[test]
    fn keys_compare_as_their_pairs_do() {
        keeps_the_order(&pairs::<u32, i32>(&integers(), &integers()));
        keeps_the_order(&pairs::<i8, u32>(&integers(), &integers()));
        keeps_the_order(&pairs::<u64, u64>(&integers(), &integers()));
        keeps_the_order(&pairs::<i64, i64>(&integers(), &integers()));
        keeps_the_order(&pairs::<_, u32>(&floats(), &integers()));
        keeps_the_order(&pairs::<u32, _>(&integers(), &floats()));
        keeps_the_order(&pairs::<_, u64>(&durations(), &integers()));
    }

    #[cfg(feature = "std")]
    #[test]
    fn instants_on_both_sides_of_the_origin_keep_their_order() {
        let now = std::time::Instant::now();
        let around = |span| [now.checked_add(span), now.checked_sub(span)];
        keeps_the_order(&durations().into_iter().flat_map(around).flatten().collect::<Vec<_>>());
    }

    #[cfg(feature = "ordered-float")]
    #[test]
    fn every_ordered_nan_is_the_highest() {
        let all = floats().into_iter().chain([f64::NAN, -f64::NAN]);
        keeps_the_order(&all.map(ordered_float::OrderedFloat).collect::<Vec<_>>());
    }
}
