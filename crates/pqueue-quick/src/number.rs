//! Recognises the priorities that are plain numbers, and maps them to `i64` in the same order.
//!
//! Stable Rust has no specialisation, so types are told by their ids. An optimised build keeps none
//! of the tests.

use core::any::TypeId;
use core::cmp::Reverse;

#[inline(always)]
fn of_float(float: f64) -> i64 {
    // Adding 0.0 turns -0.0 into 0.0, its equal.
    let bits = (float + 0.0).to_bits() as i64;
    bits ^ ((bits >> 63) & i64::MAX)
}

#[inline(always)]
fn of_unsigned(number: u64) -> i64 {
    number as i64 ^ i64::MIN
}

macro_rules! numbers {
    ($($($number:ty),+ => $convert:expr;)+) => {
        /// Whether [`key_of`] takes a `P`.
        #[inline(always)]
        pub(crate) fn is_number<P>() -> bool {
            let id = typeid::of::<P>();
            $($(id == TypeId::of::<$number>() || id == TypeId::of::<Reverse<$number>>())||+)||+
        }

        /// A key that compares as `priority` does, if that is a number.
        #[inline(always)]
        pub(crate) fn key_of<P>(priority: &P) -> Option<i64> {
            let (id, address) = (typeid::of::<P>(), core::ptr::from_ref(priority));
            $($(
                if id == TypeId::of::<$number>() {
                    // SAFETY: a type without lifetimes shares its id with no other, so it is `P`.
                    let number = unsafe { *address.cast::<$number>() };
                    return Some($convert(number as _));
                }
                if id == TypeId::of::<Reverse<$number>>() {
                    // SAFETY: as above.
                    let Reverse(number) = unsafe { *address.cast::<Reverse<$number>>() };
                    return Some(!$convert(number as _));
                }
            )+)+
            None
        }
    };
}

numbers! {
    f64, f32 => of_float;
    u64, u32, usize, u16, u8 => of_unsigned;
    i64, i32, isize, i16, i8 => core::convert::identity::<i64>;
}

#[cfg(test)]
mod tests {
    use super::*;

    fn keeps_the_order<P: PartialOrd + Copy>(values: &[P]) {
        assert!(is_number::<P>() && is_number::<Reverse<P>>());
        for (a, b) in values.iter().flat_map(|&a| values.iter().map(move |&b| (a, b))) {
            assert_eq!(a.partial_cmp(&b), Some(key_of(&a).unwrap().cmp(&key_of(&b).unwrap())));
            let (a, b) = (Reverse(a), Reverse(b));
            assert_eq!(a.partial_cmp(&b), Some(key_of(&a).unwrap().cmp(&key_of(&b).unwrap())));
        }
    }

    #[test]
    fn keys_compare_as_their_numbers_do() {
        macro_rules! integers {
            ($($t:ty),*) => {$(
                keeps_the_order(&[<$t>::MIN, <$t>::MIN + 1, 0, 1, <$t>::MAX / 2, <$t>::MAX / 2 + 1, <$t>::MAX]);
            )*};
        }
        macro_rules! floats {
            ($($t:ty),*) => {$(
                let positive = [0.0, <$t>::from_bits(1), <$t>::MIN_POSITIVE, 1.0, <$t>::MAX, <$t>::INFINITY];
                keeps_the_order([positive, positive.map(|x| -x)].as_flattened());
            )*};
        }
        integers!(u8, u16, u32, u64, usize, i8, i16, i32, i64, isize);
        floats!(f32, f64);
    }

    #[test]
    fn other_types_are_not_numbers() {
        struct Newtype(#[allow(dead_code)] u64);
        let local = 7_u64;
        assert_eq!([key_of(&&local), key_of(&Newtype(7)), key_of(&(7_u64,))], [None; 3]);
        assert_eq!([key_of(&7_u128), key_of(&Reverse(Reverse(7_u64)))], [None; 2]);
        assert!(!is_number::<&u64>() && !is_number::<Newtype>() && !is_number::<u128>());
    }
}
