//! The choice of a pivot.

use core::ops::Range;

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

/// From this many keys on, each of the three samples is itself a median.
const MEDIAN_OF_MEDIANS_THRESHOLD: usize = 256;

/// The index of the median of three samples, one from each third of `keys`, which are at least
/// three. Of equal keys the earlier counts as the lower, so some key always precedes the pivot.
#[inline(always)]
pub(crate) fn choose(keys: &[i64], rng: &mut Rng, less: &impl Fn(i64, i64) -> bool) -> usize {
    if keys.len() >= MEDIAN_OF_MEDIANS_THRESHOLD {
        return median_of_medians(
            keys,
            0..keys.len(),
            keys.len() / MEDIAN_OF_MEDIANS_THRESHOLD,
            rng,
            less,
        );
    }
    let third = keys.len() / 3;
    median(keys, [0, third, 2 * third].map(|start| start + rng.below(third)), less)
}

/// Takes three times as many samples for each factor of 16 in `effort`, because even partitions
/// need less memory.
fn median_of_medians(
    keys: &[i64],
    range: Range<usize>,
    effort: usize,
    rng: &mut Rng,
    less: &impl Fn(i64, i64) -> bool,
) -> usize {
    let third = range.len() / 3;
    let samples = [0, third, 2 * third].map(|offset| match (range.start + offset, effort) {
        (start, 0) => start + rng.below(third),
        (start, _) => median_of_medians(keys, start..start + third, effort / 16, rng, less),
    });
    median(keys, samples, less)
}

#[inline(always)]
fn median(keys: &[i64], ascending: [usize; 3], less: impl Fn(i64, i64) -> bool) -> usize {
    let [a, b, c] = ascending.map(|index| keys[index]);
    let (ab, bc, ac) = (less(b, a), less(c, b), less(c, a));
    ascending[usize::from(ab == bc) + 2 * usize::from((ab != bc) & (ab == ac))]
}
