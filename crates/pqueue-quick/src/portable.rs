//! Searching, partitioning and sorting, for any processor and any comparison. `avx2` has the same
//! functions for comparing keys alone.

use core::ops::Range;

use pqueue_core::hint::select_unpredictable;

use crate::block::{Block, Item};

/// How many of the falling `pivots` are above `key`.
#[inline(always)]
pub(crate) fn level(pivots: &[i64], key: i64) -> usize {
    pivots.partition_point(|&pivot| key < pivot)
}

/// Partitions `chunk` of `high`. The low items are appended to `low`, which must have the capacity,
/// and the others move down to follow the first `kept`. Both sides keep their order.
///
/// Returns how many items `high` has kept so far.
#[inline(always)]
pub(crate) fn partition(
    high: &mut Block,
    chunk: Range<usize>,
    mut kept: usize,
    low: &mut Block,
    is_low: impl Fn(Item) -> bool,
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
        let is_low = usize::from(is_low(Item { key, tag }));
        moved += is_low;
        kept += 1 - is_low;
    }
    low.len += moved;
    kept
}

/// Fills `sorted` with the items of `leaf`: the highest first, and of equals the youngest.
#[inline(always)]
pub(crate) fn sort(leaf: &Block, sorted: &mut [Item], less: impl Fn(Item, Item) -> bool) {
    for index in 0..sorted.len() {
        insert(&mut sorted[..=index], leaf.get(index), &less);
    }
}

/// Sorts items that are nearly sorted, the highest first, and leaves equals in their order. Unlike
/// the sorts of `core`, this does not panic if the comparisons contradict each other.
#[inline(always)]
pub(crate) fn sort_in_place(items: &mut [Item], less: impl Fn(Item, Item) -> bool) {
    for index in 1..items.len() {
        let item = items[index];
        insert(&mut items[..=index], item, |a, b| !less(b, a));
    }
}

/// Puts `item` in its place among `items`, which are sorted, and of which the last is free.
#[inline(always)]
pub(crate) fn insert(items: &mut [Item], item: Item, less: impl Fn(Item, Item) -> bool) {
    let mut at = items.len() - 1;
    while at > 0 && !less(item, items[at - 1]) {
        items[at] = items[at - 1];
        at -= 1;
    }
    items[at] = item;
}

/// The same for an exact key. It rewrites every item, which for a few is faster than guessing wrongly
/// where to stop.
#[inline(always)]
pub(crate) fn insert_without_branches(items: &mut [Item], item: Item) {
    let Some((free, items)) = items.split_last_mut() else { return };
    let mut carried = item;
    for place in items {
        let (stays, old) = (item.key < place.key, *place);
        place.key = select_unpredictable(stays, old.key, carried.key);
        place.tag = select_unpredictable(stays, old.tag, carried.tag);
        carried.key = select_unpredictable(stays, carried.key, old.key);
        carried.tag = select_unpredictable(stays, carried.tag, old.tag);
    }
    *free = carried;
}
