//! The functions of `portable` for keys that are numbers, four at a time. Each checks its bounds
//! once, before its loop.

use core::arch::x86_64::{
    __m256i, _mm_add_epi64, _mm_cvtsi128_si64, _mm_unpackhi_epi64, _mm256_castsi256_pd,
    _mm256_castsi256_si128, _mm256_cmpgt_epi64, _mm256_extracti128_si256, _mm256_loadu_si256,
    _mm256_movemask_pd, _mm256_permutevar8x32_epi32, _mm256_set1_epi64x, _mm256_setzero_si256,
    _mm256_storeu_si256, _mm256_sub_epi64,
};
use core::ops::Range;

use crate::block::{Block, Item, LANES, SORT_THRESHOLD};
use crate::pivots::PIVOT_GROUP;

cpufeatures::new!(has_avx2, "avx2", "popcnt");

/// Proof that the processor has AVX2 and POPCNT.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Avx2(());

/// For each set of lanes, the shuffle that brings them to the start, in their order.
static GATHER: Shuffles = {
    let (mut shuffles, mut set) = ([[0; 2 * LANES]; 1 << LANES], 0);
    while set < shuffles.len() {
        let (mut from, mut to) = (0, 0);
        while from < LANES as u32 {
            if set >> from & 1 == 1 {
                (shuffles[set][to], shuffles[set][to + 1]) = (2 * from, 2 * from + 1);
                to += 2;
            }
            from += 1;
        }
        set += 1;
    }
    Shuffles(shuffles)
};

#[repr(align(64))]
struct Shuffles([[u32; 2 * LANES]; 1 << LANES]);

impl Avx2 {
    #[inline]
    pub(crate) fn detect() -> Option<Self> {
        has_avx2::get().then_some(Self(()))
    }

    /// `pivots` is padded with `i64::MIN` to whole groups.
    #[inline(always)]
    pub(crate) fn level(self, pivots: &[i64], key: i64) -> usize {
        // SAFETY: `self` proves the features.
        unsafe { level(pivots, key) }
    }

    /// The low items are those below `pivot`. Up to the next multiple of `LANES` items from the
    /// start of `chunk` may be overwritten, so only the last chunk may be of another length.
    #[inline(always)]
    pub(crate) fn partition(
        self,
        high: &mut Block,
        chunk: Range<usize>,
        kept: usize,
        low: &mut Block,
        pivot: i64,
    ) -> usize {
        // SAFETY: `self` proves the features.
        unsafe { partition(high, chunk, kept, low, pivot) }
    }

    #[inline(always)]
    pub(crate) fn sort(self, leaf: &Block, sorted: &mut [Item]) {
        // SAFETY: `self` proves the features.
        unsafe { sort(leaf, sorted) }
    }
}

/// # Safety
/// The processor has the features.
#[target_feature(enable = "avx2,popcnt")]
unsafe fn level(pivots: &[i64], key: i64) -> usize {
    // SAFETY: each load is of a chunk of four.
    unsafe {
        let key = _mm256_set1_epi64x(key);
        let add = |count: __m256i, group: &[i64; PIVOT_GROUP]| {
            group.chunks_exact(LANES).fold(count, |count, four| {
                let above = _mm256_cmpgt_epi64(_mm256_loadu_si256(four.as_ptr().cast()), key);
                _mm256_sub_epi64(count, above)
            })
        };
        let Some((group, mut rest)) = pivots.split_first_chunk() else { return 0 };
        let mut count = add(_mm256_setzero_si256(), group);
        while let Some((group, more)) = rest.split_first_chunk() {
            (count, rest) = (add(count, group), more);
        }
        let two =
            _mm_add_epi64(_mm256_castsi256_si128(count), _mm256_extracti128_si256::<1>(count));
        _mm_cvtsi128_si64(_mm_add_epi64(two, _mm_unpackhi_epi64(two, two))) as usize
    }
}

/// # Safety
/// The processor has the features.
#[target_feature(enable = "avx2,popcnt")]
unsafe fn partition(
    high: &mut Block,
    chunk: Range<usize>,
    kept: usize,
    low: &mut Block,
    pivot: i64,
) -> usize {
    const ALL: usize = (1 << LANES) - 1;
    let (len, gap) = (chunk.len(), chunk.start.checked_sub(kept).expect("more are kept than read"));
    assert!(len > 0 && chunk.end <= high.capacity());
    let whole = len.next_multiple_of(LANES);
    let keys = high.keys[kept..][..gap + whole].as_mut_ptr();
    let tags = high.tags[kept..][..gap + whole].as_mut_ptr();
    let low_keys = low.keys[low.len..][..whole].as_mut_ptr();
    let low_tags = low.tags[low.len..][..whole].as_mut_ptr();
    let (mut read, mut moved) = (0, 0);
    // SAFETY: in each step `moved <= read` and `read + LANES <= whole`, so every vector lies within
    // the four slices above. A shuffle is eight `u32`s.
    unsafe {
        let pivot = _mm256_set1_epi64x(pivot);
        let load = |from: *const i64| _mm256_loadu_si256(from.cast());
        let store = |to: *mut i64, vector: __m256i, lanes: usize| {
            let shuffle = load(GATHER.0[lanes & ALL].as_ptr().cast());
            _mm256_storeu_si256(to.cast(), _mm256_permutevar8x32_epi32(vector, shuffle));
        };
        let step = |read: usize, moved: usize, wanted: usize| {
            let (key, tag) = (load(keys.add(gap + read)), load(tags.add(gap + read).cast()));
            let below = _mm256_castsi256_pd(_mm256_cmpgt_epi64(pivot, key));
            let lows = _mm256_movemask_pd(below) as usize & wanted;
            store(low_keys.add(moved), key, lows);
            store(low_tags.add(moved).cast(), tag, lows);
            store(keys.add(read - moved), key, !lows);
            store(tags.add(read - moved).cast(), tag, !lows);
            moved + lows.count_ones() as usize
        };
        while read + LANES < len {
            moved = step(read, moved, ALL);
            read += LANES;
        }
        moved = step(read, moved, ALL >> (whole - len));
    }
    low.len += moved;
    kept + len - moved
}

/// Counts for each item how many are below it. That takes no branch on the keys.
///
/// # Safety
/// The processor has the features.
#[target_feature(enable = "avx2,popcnt")]
unsafe fn sort(leaf: &Block, sorted: &mut [Item]) {
    let (len, keys, tags) =
        (sorted.len(), &leaf.keys[..SORT_THRESHOLD], &leaf.tags[..SORT_THRESHOLD]);
    let mut ranks = [0_u64; SORT_THRESHOLD];
    // SAFETY: each load and store is of a chunk of four.
    unsafe {
        let mut counts = [_mm256_setzero_si256(); SORT_THRESHOLD / LANES];
        for &key in &keys[..len] {
            let key = _mm256_set1_epi64x(key);
            for (count, four) in counts.iter_mut().zip(keys.chunks_exact(LANES)) {
                let above = _mm256_cmpgt_epi64(_mm256_loadu_si256(four.as_ptr().cast()), key);
                *count = _mm256_sub_epi64(*count, above);
            }
        }
        for (count, four) in counts.into_iter().zip(ranks.chunks_exact_mut(LANES)) {
            _mm256_storeu_si256(four.as_mut_ptr().cast(), count);
        }
    }
    // Equals have one rank, and take the places from there on in the order in which they came.
    let mut taken = [0_u8; SORT_THRESHOLD];
    for index in 0..len {
        let rank = ranks[index] as usize % SORT_THRESHOLD;
        sorted[len - 1 - rank - usize::from(taken[rank])] =
            Item { key: keys[index], tag: tags[index] };
        taken[rank] += 1;
    }
}

#[cfg(test)]
mod tests {
    use alloc::vec;
    use alloc::vec::Vec;

    use super::*;
    use crate::portable;
    use crate::sampling::Rng;

    type Partition<'a> = &'a dyn Fn(&mut Block, Range<usize>, usize, &mut Block) -> usize;

    const KEYS: [i64; 7] = [i64::MIN, i64::MIN + 1, -1, 0, 1 << 32, i64::MAX - 1, i64::MAX];

    /// Makes a bucket with the least capacity that is allowed, and junk past its end.
    fn bucket(len: usize, rng: &mut Rng) -> Block {
        let capacity = len.max(SORT_THRESHOLD) + LANES;
        let keys = (0..capacity).map(|_| KEYS[rng.below(KEYS.len())]).collect();
        Block { keys, tags: (0..capacity as u64).map(|tag| tag << 32 | !tag >> 32).collect(), len }
    }

    #[test]
    fn searches_as_its_twin_does() {
        let (Some(avx2), mut rng) = (Avx2::detect(), Rng::default()) else { return };
        for len in 0..50_usize {
            let mut pivots = bucket(len, &mut rng).keys[..len].to_vec();
            pivots.sort_by(|a, b| b.cmp(a));
            pivots.resize(len.next_multiple_of(PIVOT_GROUP), i64::MIN);
            for key in KEYS {
                let expected = portable::level(&pivots[..len], key);
                assert_eq!(avx2.level(&pivots, key), expected);
            }
        }
    }

    #[test]
    fn partitions_as_its_twin_does() {
        let (Some(avx2), mut rng) = (Avx2::detect(), Rng::default()) else { return };
        for (len, pivot) in (1..70).flat_map(|len| KEYS.map(|pivot| (len, pivot))) {
            let (start, step) = (bucket(len, &mut rng), LANES * (1 + rng.below(20)));
            let outcome = |partition: Partition<'_>| {
                let (mut high, mut low) = (start.clone(), Block { len: 0, ..start.clone() });
                let chunks = (0..len).step_by(step).map(|from| from..len.min(from + step));
                high.len =
                    chunks.fold(0, |kept, chunk| partition(&mut high, chunk, kept, &mut low));
                [high, low].map(|side| side.items().collect::<Vec<_>>())
            };
            assert_eq!(
                outcome(&|high, chunk, kept, low| avx2.partition(high, chunk, kept, low, pivot)),
                outcome(&|high, chunk, kept, low| portable::partition(
                    high,
                    chunk,
                    kept,
                    low,
                    |item| item.key < pivot
                ))
            );
        }
    }

    #[test]
    fn sorts_as_its_twin_does() {
        let (Some(avx2), mut rng) = (Avx2::detect(), Rng::default()) else { return };
        for len in (0..=SORT_THRESHOLD).cycle().take(200) {
            let leaf = bucket(len, &mut rng);
            let (mut ours, mut twins) = (vec![Item::default(); len], vec![Item::default(); len]);
            avx2.sort(&leaf, &mut ours);
            portable::sort(&leaf, &mut twins, |a, b| a.key < b.key);
            assert_eq!(ours, twins);
        }
    }
}
