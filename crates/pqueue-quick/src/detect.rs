//! Recognises the types of priority that have a [`Key`].
//!
//! Stable Rust has no specialisation, so types are told by their ids. An optimised build keeps none
//! of the tests.

use core::any::TypeId;
use core::cmp::Reverse;
use core::marker::PhantomData;
use core::time::Duration;

use crate::key::Key;

/// How to make the key of a `P`.
pub(crate) struct KeyOf<P> {
    pub(crate) is_exact: bool,
    read: unsafe fn(*const ()) -> i64,
    priority: PhantomData<fn(&P)>,
}

/// # Safety
/// `address` points to a `T`.
#[inline]
unsafe fn read<T: Key>(address: *const ()) -> i64 {
    // SAFETY: the caller says so.
    unsafe { &*address.cast::<T>() }.key()
}

impl<P> KeyOf<P> {
    #[inline(always)]
    pub(crate) fn key(self, priority: &P) -> i64 {
        // SAFETY: `detect` chose `read` for the type with the id of `P`. A type without lifetimes
        // shares its id with no other, so that is `P`.
        unsafe { (self.read)(core::ptr::from_ref(priority).cast()) }
    }

    #[inline]
    pub(crate) fn detect() -> Option<Self> {
        let id = typeid::of::<P>();
        macro_rules! try_types {
            (@ $type:ty) => {
                if id == TypeId::of::<$type>() {
                    let (is_exact, read) = (<$type>::IS_EXACT, read::<$type>);
                    return Some(Self { is_exact, read, priority: PhantomData });
                }
            };
            ($($type:ty),+) => {$(
                // The types of other sizes are not even compiled.
                if const { size_of::<P>() == size_of::<$type>() } {
                    try_types!(@ $type);
                    try_types!(@ Reverse<$type>);
                }
            )+};
        }
        macro_rules! try_pairs {
            ($($first:ty),+) => {$(
                try_types!(($first, u32), ($first, u64), ($first, usize), ($first, u16), ($first, u8));
                try_types!(($first, i32), ($first, i64), ($first, isize), ($first, i16), ($first, i8));
                try_types!(($first, f64), ($first, f32));
            )+};
        }
        try_types!(
            f64, f32, u64, u32, usize, u16, u8, u128, i64, i32, isize, i16, i8, i128, Duration
        );
        #[cfg(feature = "std")]
        {
            try_types!(std::time::Instant);
            try_pairs!(std::time::Instant);
        }
        #[cfg(feature = "ordered-float")]
        {
            use ordered_float::{NotNan, OrderedFloat};
            try_types!(OrderedFloat<f64>, OrderedFloat<f32>, NotNan<f64>, NotNan<f32>);
        }
        try_pairs!(u32, u64, usize, u16, u8, i32, i64, isize, i16, i8, f64, f32, Duration);
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn key_of<P>(priority: P) -> Option<i64> {
        Some(KeyOf::detect()?.key(&priority))
    }

    #[test]
    fn the_usual_types_get_their_own_keys() {
        macro_rules! check {
            ($($value:expr),+) => {$(
                assert_eq!(key_of($value), Some($value.key()));
                assert_eq!(key_of(Reverse($value)), Some(Reverse($value).key()));
            )+};
        }
        check!(7_u8, -7_i64, 0.5_f32, 7_u128, Duration::from_secs(7), (7_u32, -1_i32));
        check!((7_usize, 9_usize), (0.5_f64, 9_u32), (Duration::MAX, 9_u64));
    }

    #[test]
    fn other_types_get_none() {
        struct Newtype(#[allow(dead_code)] u64);
        let local = 7_u64;
        assert_eq!([key_of(&local), key_of(Newtype(7)), key_of((7_u64,))], [None; 3]);
        assert_eq!([key_of((7_u64, &local)), key_of(Reverse(Reverse(7_u64)))], [None; 2]);
    }
}
