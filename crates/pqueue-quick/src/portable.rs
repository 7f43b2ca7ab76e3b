//! Searching, partitioning and sorting, for any processor and any comparison. `avx2` has the same
//! functions for numbers.

use core::ops::Range;

use crate::bucket::{Bucket, Item};

/// How many of the falling `pivots` are above `key`.
#[inline(always)]
pub(crate) fn level(pivots: &[i64], key: i64, less: impl Fn(i64, i64) -> bool) -> usize {
    pivots.partition_point(|&pivot| less(key, pivot))
}

/// Partitions `chunk` of `high`. The low items are appended to `low`, which must have the capacity,
/// and the others move down to follow the first `kept`. Both sides keep their order.
///
/// Returns how many items `high` has kept so far.
#[inline(always)]
pub(crate) fn partition(
    high: &mut Bucket,
    chunk: Range<usize>,
    mut kept: usize,
    low: &mut Bucket,
    is_low: impl Fn(i64) -> bool,
) -> usize {
    let (keys, tags) = (&mut high.keys[..chunk.end], &mut high.tags[..chunk.end]);
    let spare = low.len..low.len + chunk.len();
    let (low_keys, low_tags) = (&mut low.keys[spare.clone()], &mut low.tags[spare]);
    let mut moved = 0;
    for index in chunk {
        // Writing to both sides is cheaper than guessing the side.
        let (key, tag) = (keys[index], tags[index]);
        (keys[kept], tags[kept]) = (key, tag);
        (low_keys[moved], low_tags[moved]) = (key, tag);
        let is_low = usize::from(is_low(key));
        moved += is_low;
        kept += 1 - is_low;
    }
    low.len += moved;
    kept
}

/// Fills `sorted` with the items of `leaf`: the highest first, and of equals the youngest.
#[inline(always)]
pub(crate) fn sort(leaf: &Bucket, sorted: &mut [Item], less: impl Fn(i64, i64) -> bool) {
    for index in 0..sorted.len() {
        let (item, mut at) = (leaf.get(index), index);
        while at > 0 && !less(item.key, sorted[at - 1].key) {
            sorted[at] = sorted[at - 1];
            at -= 1;
        }
        sorted[at] = item;
    }
}
