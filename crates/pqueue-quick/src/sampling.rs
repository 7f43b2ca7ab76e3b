//! The choice of a pivot within one block.

/// A linear congruential generator, with Knuth's constants.
#[derive(Clone, Debug, Default)]
pub(crate) struct Rng(u64);

impl Rng {
    #[inline(always)]
    pub(crate) fn below(&mut self, bound: usize) -> usize {
        self.0 =
            self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (((self.0 >> 32) * bound as u64) >> 32) as usize
    }
}

/// From this many items on, each of the three samples is itself a median.
const MEDIAN_OF_MEDIANS_THRESHOLD: usize = 256;

/// The median of three samples, one from each third of the indices below `len`, which is at least 3.
/// Of equal items the earlier counts as the lower, so some item always precedes the pivot.
#[inline(always)]
pub(crate) fn choose<T: Copy>(
    len: usize,
    rng: &mut Rng,
    get: impl Fn(usize) -> T,
    less: impl Fn(T, T) -> bool,
) -> usize {
    let median = |ascending: [usize; 3]| {
        let [a, b, c] = ascending.map(&get);
        let (ab, bc, ac) = (less(b, a), less(c, b), less(c, a));
        ascending[usize::from(ab == bc) + 2 * usize::from((ab != bc) & (ab == ac))]
    };
    let mut thirds = |start: usize, third: usize| {
        [0, third, 2 * third].map(|offset| start + offset + rng.below(third))
    };
    let third = len / 3;
    median(match len >= MEDIAN_OF_MEDIANS_THRESHOLD {
        true => [0, third, 2 * third].map(|start| median(thirds(start, third / 3))),
        false => thirds(0, third),
    })
}
