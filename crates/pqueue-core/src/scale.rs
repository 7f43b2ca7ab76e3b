use core::cmp::Reverse;

/// A priority that [`PQueue::scale`](crate::PQueue::scale) can multiply.
pub trait Scale: PartialOrd + Sized {
    /// Multiplies by a positive, finite `factor`. The result is never NaN, and `a <= b` implies
    /// `a.scaled(m) <= b.scaled(m)`.
    fn scaled(&self, factor: f64) -> Self;
}

macro_rules! scale_through_f64 {
    ($($number:ty),*) => {$(
        impl Scale for $number {
            #[inline]
            fn scaled(&self, factor: f64) -> Self {
                (f64::from(*self) * factor) as Self
            }
        }
    )*};
}

// Integers round toward zero and saturate. Wider ones are left out: an f64 cannot hold them.
scale_through_f64!(f32, f64, u8, u16, u32, i8, i16, i32);

impl<P: Scale> Scale for Reverse<P> {
    #[inline]
    fn scaled(&self, factor: f64) -> Self {
        Self(self.0.scaled(factor))
    }
}
