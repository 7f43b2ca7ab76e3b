//! Searching, splitting and sorting, for any processor and any comparison. `avx2` has their twins.

use core::ops::Range;

use crate::bucket::{Bucket, Item};

/// How many of the falling `pivots` are above `key`.
#[inline(always)]
pub(crate) fn level(pivots: &[i64], key: i64, less: impl Fn(i64, i64) -> bool) -> usize {
    pivots.partition_point(|&pivot| less(key, pivot))
}

/// Goes through `part` of `high`. Appends the low items to `low`, which must have room, and moves
/// the others down to follow the first `kept`. Returns how many are then kept. Both sides keep their
/// order.
#[inline(always)]
pub(crate) fn split(
    high: &mut Bucket,
    part: Range<usize>,
    mut kept: usize,
    low: &mut Bucket,
    is_low: impl Fn(i64) -> bool,
) -> usize {
    let (keys, tags) = (&mut high.keys[..part.end], &mut high.tags[..part.end]);
    let room = low.len..low.len + part.len();
    let (low_keys, low_tags) = (&mut low.keys[room.clone()], &mut low.tags[room]);
    let mut moved = 0;
    for index in part {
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
