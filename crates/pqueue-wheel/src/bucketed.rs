use core::cmp::Reverse;

/// A priority that a [`Wheel`](crate::Wheel) takes: a float, an unsigned integer, or the [`Reverse`]
/// of one. Sealed.
pub trait Bucketed: sealed::Bits {}

pub(crate) mod sealed {
    pub trait Bits: Copy + Default + PartialOrd {
        /// Sign, exponent and the top five bits of the fraction, as a number in the order of `<`.
        fn bucket(self) -> u32;
        /// Bounds on the priorities in a bucket.
        fn bounds(bucket: u32) -> [Self; 2];
    }
}

macro_rules! float {
    ($float:ty, $bits:ty) => {
        impl Bucketed for $float {}

        impl sealed::Bits for $float {
            #[inline]
            fn bucket(self) -> u32 {
                const SIGN: $bits = 1 << (<$bits>::BITS - 1);
                // Negative floats ascend as their bits descend, and -0.0 goes with 0.0.
                let bits = self.to_bits();
                let ascending = if bits <= SIGN {
                    bits | SIGN
                } else {
                    pqueue_core::hint::cold_path();
                    !bits
                };
                (ascending >> (Self::MANTISSA_DIGITS - 6)) as u32
            }

            fn bounds(bucket: u32) -> [Self; 2] {
                const SIGN: $bits = 1 << (<$bits>::BITS - 1);
                let width: $bits = 1 << (Self::MANTISSA_DIGITS - 6);
                let low = <$bits>::from(bucket) * width;
                [low, low + (width - 1)]
                    .map(|n| Self::from_bits(if n & SIGN == 0 { !n } else { n ^ SIGN }))
            }
        }
    };
}

float!(f32, u32);
float!(f64, u64);

macro_rules! unsigned {
    ($($integer:ty),*) => {$(
        impl Bucketed for $integer {}

        impl sealed::Bits for $integer {
            #[inline]
            fn bucket(self) -> u32 {
                // 0 counts as a half, so that it lies next to 1 and not a thousand octaves away.
                (self as f64).max(0.5).bucket()
            }

            fn bounds(bucket: u32) -> [Self; 2] {
                f64::bounds(bucket).map(|bound| bound as Self)
            }
        }
    )*};
}

unsigned!(u8, u16, u32, u64, u128, usize);

/// No bucket is higher: that of an `f64` has a sign, 11 bits of exponent and 5 of fraction.
const LAST_BUCKET: u32 = (1 << 17) - 1;

impl<P: Bucketed> Bucketed for Reverse<P> {}

impl<P: Bucketed> sealed::Bits for Reverse<P> {
    #[inline]
    fn bucket(self) -> u32 {
        LAST_BUCKET - self.0.bucket()
    }

    fn bounds(bucket: u32) -> [Self; 2] {
        let [low, high] = P::bounds(LAST_BUCKET - bucket);
        [Self(high), Self(low)]
    }
}
