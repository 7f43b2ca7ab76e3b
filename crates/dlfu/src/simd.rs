//! Works on many numbers at once: with SSE2 on x86-64, and portably elsewhere.

#[cfg(not(all(target_arch = "x86_64", target_feature = "sse2")))]
pub(crate) use portable::*;
#[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
pub(crate) use sse2::*;

/// Iterates over the set bits among the lowest `N` of a mask, from the lowest up.
pub(crate) struct BitMask<const N: usize>(u32);

impl<const N: usize> BitMask<N> {
    pub(crate) fn new(mask: u32) -> Self {
        Self(mask & ((1 << N) - 1))
    }
}

impl<const N: usize> Iterator for BitMask<N> {
    type Item = usize;

    #[inline]
    fn next(&mut self) -> Option<usize> {
        let way = core::num::NonZero::new(self.0)?.trailing_zeros() as usize;
        self.0 &= self.0 - 1;
        // SAFETY: `new` cleared every bit from `N` on.
        unsafe { core::hint::assert_unchecked(way < N) };
        Some(way)
    }
}

#[cfg(any(test, not(all(target_arch = "x86_64", target_feature = "sse2"))))]
mod portable {
    /// A bit for each byte that equals `wanted`.
    #[inline]
    pub(crate) fn equal_bytes(bytes: &[u8; 16], wanted: u8) -> u32 {
        const LOW_BITS: u64 = u64::from_ne_bytes([0x7f; 8]);
        let half = |half: u64| {
            let differences = half ^ u64::from_ne_bytes([wanted; 8]);
            let zeros = !((differences & LOW_BITS).wrapping_add(LOW_BITS) | differences | LOW_BITS);
            // The product gathers the top bit of each byte into the top byte.
            ((zeros >> 7).wrapping_mul(0x0102_0408_1020_4080) >> 56) as u32
        };
        let whole = u128::from_le_bytes(*bytes);
        half(whole as u64) | half((whole >> 64) as u64) << 8
    }

    /// Zeroes the values whose tag is `wanted`, and returns the greatest of them, or 0. No value
    /// is negative.
    #[inline]
    pub(crate) fn take_tagged(tags: &[u16; 8], values: &mut [i16; 8], wanted: u16) -> i16 {
        let taken: [i16; 8] =
            core::array::from_fn(|way| if tags[way] == wanted { values[way] } else { 0 });
        *values = core::array::from_fn(|way| values[way] - taken[way]);
        taken.into_iter().fold(0, i16::max)
    }

    /// The first way whose bits under `mask` are `wanted`.
    #[inline]
    pub(crate) fn find_masked(ways: &[u32; 8], mask: u32, wanted: u32) -> Option<usize> {
        ways.iter().position(|way| way & mask == wanted)
    }

    /// The index of the first of the least values.
    #[inline]
    pub(crate) fn first_least(values: &[i16; 8]) -> usize {
        let keyed = (0..8).map(|way| i32::from(values[way]) << 3 | way as i32);
        keyed.fold(i32::MAX, i32::min) as usize & 7
    }

    #[inline]
    pub(crate) fn least(values: &[i16; 48]) -> i16 {
        values.iter().copied().fold(i16::MAX, i16::min)
    }

    /// The index of the first value that is `wanted`.
    #[inline]
    pub(crate) fn position(values: &[i16; 48], wanted: i16) -> Option<usize> {
        values.iter().position(|&value| value == wanted)
    }

    /// A bit for each value that is at most `highest`.
    #[inline]
    pub(crate) fn at_most(values: &[i16; 16], highest: i16) -> u16 {
        values.iter().rfold(0, |later, &value| later << 1 | u16::from(value <= highest))
    }

    /// Arithmetic on pairs of floats. `max` and `min` give the second if either is not a number.
    pub(crate) mod floats {
        macro_rules! pairwise {
            ($($name:ident: $combine:expr),*) => {$(
                #[inline]
                pub(crate) fn $name(a: [f32; 16], b: [f32; 16]) -> [f32; 16] {
                    core::array::from_fn(|at| $combine(a[at], b[at]))
                }
            )*};
        }

        pairwise!(add: |a, b| a + b, sub: |a, b| a - b, mul: |a, b| a * b, div: |a, b| a / b);
        pairwise!(max: |a, b| if a > b { a } else { b }, min: |a, b| if a < b { a } else { b });
    }
}

#[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
mod sse2 {
    use core::arch::x86_64::*;
    use core::mem::transmute;

    #[inline]
    pub(crate) fn equal_bytes(bytes: &[u8; 16], wanted: u8) -> u32 {
        // SAFETY: SSE2 is enabled, and any 16 bytes are a vector.
        unsafe {
            let bytes = transmute::<[u8; 16], __m128i>(*bytes);
            // Without SSSE3, a product spreads a byte in fewer steps than shuffles do.
            let wanted = _mm_set1_epi32((u32::from(wanted) * 0x0101_0101) as i32);
            _mm_movemask_epi8(_mm_cmpeq_epi8(bytes, wanted)) as u32
        }
    }

    #[inline]
    pub(crate) fn take_tagged(tags: &[u16; 8], values: &mut [i16; 8], wanted: u16) -> i16 {
        // SAFETY: SSE2 is enabled, and any 16 bytes are a vector and the reverse.
        unsafe {
            let old = transmute::<[i16; 8], __m128i>(*values);
            let found = _mm_cmpeq_epi16(
                transmute::<[u16; 8], __m128i>(*tags),
                _mm_set1_epi16(wanted as i16),
            );
            *values = transmute::<__m128i, [i16; 8]>(_mm_andnot_si128(found, old));
            let mut best = _mm_and_si128(found, old);
            best = _mm_max_epi16(best, _mm_shuffle_epi32::<0b01_00_11_10>(best));
            best = _mm_max_epi16(best, _mm_shuffle_epi32::<0b10_11_00_01>(best));
            _mm_cvtsi128_si32(_mm_max_epi16(best, _mm_srli_epi32::<16>(best))) as i16
        }
    }

    #[inline]
    pub(crate) fn find_masked(ways: &[u32; 8], mask: u32, wanted: u32) -> Option<usize> {
        // SAFETY: SSE2 is enabled, and any 16 bytes are a vector.
        let found = unsafe {
            let [low, high] = transmute::<[u32; 8], [__m128i; 2]>(*ways);
            let [mask, wanted] = [_mm_set1_epi32(mask as i32), _mm_set1_epi32(wanted as i32)];
            let low = _mm_cmpeq_epi32(_mm_and_si128(low, mask), wanted);
            let high = _mm_cmpeq_epi32(_mm_and_si128(high, mask), wanted);
            _mm_movemask_epi8(_mm_packs_epi32(low, high))
        };
        (found != 0).then(|| (found.trailing_zeros() as usize / 2) & 7)
    }

    /// Puts the least of eight `i16` in all their places.
    #[inline]
    fn spread_least(values: __m128i) -> __m128i {
        // SAFETY: SSE2 is enabled.
        unsafe {
            let low = _mm_min_epi16(values, _mm_shuffle_epi32::<0b01_00_11_10>(values));
            let low = _mm_min_epi16(low, _mm_shuffle_epi32::<0b10_11_00_01>(low));
            _mm_min_epi16(low, _mm_or_si128(_mm_srli_epi32::<16>(low), _mm_slli_epi32::<16>(low)))
        }
    }

    #[inline]
    pub(crate) fn first_least(values: &[i16; 8]) -> usize {
        // SAFETY: SSE2 is enabled, and any 16 bytes are a vector.
        let mask = unsafe {
            let values = transmute::<[i16; 8], __m128i>(*values);
            _mm_movemask_epi8(_mm_cmpeq_epi16(values, spread_least(values)))
        };
        (mask.trailing_zeros() as usize / 2) & 7
    }

    #[inline]
    pub(crate) fn least(values: &[i16; 48]) -> i16 {
        // SAFETY: SSE2 is enabled, and any 16 bytes are a vector.
        unsafe {
            let [first, rest @ ..] = transmute::<[i16; 48], [__m128i; 6]>(*values);
            let low = rest.into_iter().fold(first, |a, b| _mm_min_epi16(a, b));
            _mm_cvtsi128_si32(spread_least(low)) as i16
        }
    }

    #[inline]
    pub(crate) fn position(values: &[i16; 48], wanted: i16) -> Option<usize> {
        // SAFETY: SSE2 is enabled, and any 16 bytes are a vector.
        let found = unsafe {
            let pairs = transmute::<[i16; 48], [[__m128i; 2]; 3]>(*values);
            let equal = |values: __m128i| _mm_cmpeq_epi16(values, _mm_set1_epi16(wanted));
            pairs.iter().rfold(0, |later, &[low, high]| {
                later << 16 | _mm_movemask_epi8(_mm_packs_epi16(equal(low), equal(high))) as u64
            })
        };
        (found != 0).then(|| found.trailing_zeros() as usize)
    }

    #[inline]
    pub(crate) fn at_most(values: &[i16; 16], highest: i16) -> u16 {
        // SAFETY: SSE2 is enabled, and any 16 bytes are a vector.
        unsafe {
            let [low, high] = transmute::<[i16; 16], [__m128i; 2]>(*values);
            let above = |values: __m128i| _mm_cmpgt_epi16(values, _mm_set1_epi16(highest));
            !_mm_movemask_epi8(_mm_packs_epi16(above(low), above(high))) as u16
        }
    }

    pub(crate) mod floats {
        use super::*;

        macro_rules! pairwise {
            ($($name:ident: $combine:ident),*) => {$(
                #[inline]
                pub(crate) fn $name(a: [f32; 16], b: [f32; 16]) -> [f32; 16] {
                    // SAFETY: SSE2 is enabled, and any four floats are a vector and the reverse.
                    unsafe {
                        let [a, b] = transmute::<[[f32; 16]; 2], [[__m128; 4]; 2]>([a, b]);
                        let pair = |at: usize| $combine(a[at], b[at]);
                        transmute::<[__m128; 4], [f32; 16]>([pair(0), pair(1), pair(2), pair(3)])
                    }
                }
            )*};
        }

        pairwise!(add: _mm_add_ps, sub: _mm_sub_ps, mul: _mm_mul_ps, div: _mm_div_ps);
        pairwise!(max: _mm_max_ps, min: _mm_min_ps);
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::{Config, RngSeed};

    use super::*;

    fn byte() -> impl Strategy<Value = u8> {
        prop_oneof![0..3_u8, 0x7f..0x82_u8, any::<u8>()].boxed()
    }

    proptest! {
        #![proptest_config(Config { cases: 500, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

        #[test]
        fn the_portable_path_gives_the_same_answers(
            bytes in prop::array::uniform16(byte()),
            tags in prop::array::uniform8(prop_oneof![0..3_u16, any::<u16>()]),
            values in prop::array::uniform8(prop_oneof![0..3_i16, 0..=i16::MAX]),
            // A strategy for an array of this length overflows the stack of an unoptimised build.
            scores in prop::collection::vec(prop_oneof![0..9_i16, any::<i16>()], 48),
            wanted in byte(),
        ) {
            let scores: [i16; 48] = scores.try_into().unwrap();
            let equal = (0..16).map(|way| u32::from(bytes[way] == wanted) << way).sum();
            assert_eq!([equal_bytes(&bytes, wanted), portable::equal_bytes(&bytes, wanted)], [equal; 2]);

            let first = (0..8).min_by_key(|&way| values[way]).unwrap();
            assert_eq!([first_least(&values), portable::first_least(&values)], [first; 2]);
            assert_eq!(least(&scores), portable::least(&scores));
            for wanted in [least(&scores), wanted.into()] {
                assert_eq!(position(&scores, wanted), portable::position(&scores, wanted));
                let first = scores.first_chunk().unwrap();
                assert_eq!(at_most(first, wanted), portable::at_most(first, wanted));
            }

            let ways = tags.map(|tag| u32::from(tag).wrapping_mul(0x1_0001));
            for tag in [tags[5], u16::from(wanted)] {
                let masked = u32::from(tag & 0xfff);
                assert_eq!(find_masked(&ways, 0xfff, masked), portable::find_masked(&ways, 0xfff, masked));
                let (mut ours, mut theirs) = (values, values);
                assert_eq!(take_tagged(&tags, &mut ours, tag), portable::take_tagged(&tags, &mut theirs, tag));
                assert_eq!(ours, theirs);
            }
        }

        #[test]
        fn the_portable_path_gives_the_same_floats(a: [u32; 16], b: [u32; 16]) {
            let [a, b] = [a, b].map(|bits| bits.map(f32::from_bits));
            macro_rules! all {
                ($($name:ident),*) => { [$((floats::$name(a, b), portable::floats::$name(a, b))),*] };
            }
            for (ours, theirs) in all!(add, sub, mul, div, max, min) {
                assert_eq!(format!("{ours:?}"), format!("{theirs:?}"));
            }
        }
    }
}
