//! The items: a sorted front, and above it buckets of ever higher priorities.

mod levels;
mod refill;
mod room;
mod validate;

use alloc::vec::Vec;

use crate::bucket::{Bucket, Item, LEAF};
use crate::front::Front;
use crate::pivot::Dice;
use crate::ranking::Ranking;

/// Fewer stale items than this are not worth a sweep.
const FEW_STALE: usize = 64;

/// Invariants:
///
/// - Level 0 is the highest bucket. The items of a bucket are not below its pivot, and those of
///   lower levels, and of the front, are not above it.
/// - Of two equal items, the one that came first is nearer the front, or earlier in its bucket.
/// - The front is low only if there is no bucket, except between a removal and `settle`.
/// - If keys do not last, every pivot is the key of a live item.
#[derive(Clone, Debug, Default)]
pub(crate) struct Ladder {
    front: Front,
    /// One for each level, and then `i64::MIN` up to the end of a group.
    pivots: Vec<i64>,
    /// One for each level, and then empty ones that are kept for their room.
    buckets: Vec<Bucket>,
    depth: usize,
    live: usize,
    stale: usize,
    /// The most items that there have been when a bucket grew.
    most: usize,
    dice: Dice,
    /// How many items merges have copied.
    #[cfg(test)]
    merged: usize,
}

impl Ladder {
    #[inline(always)]
    pub(crate) fn len(&self) -> usize {
        self.live
    }

    #[inline(always)]
    pub(crate) fn front(&self) -> &Front {
        &self.front
    }

    #[inline(always)]
    pub(crate) fn insert(&mut self, item: Item, ranking: impl Ranking) {
        let level = ranking.level(&self.pivots, self.depth, item.key);
        self.live += 1;
        match self.buckets.get_mut(level) {
            Some(bucket) if level < self.depth && bucket.takes(1) => bucket.push(item),
            _ => self.insert_slowly(level, item, ranking),
        }
    }

    #[inline(never)]
    fn insert_slowly(&mut self, level: usize, item: Item, ranking: impl Ranking) {
        if level < self.depth {
            self.grow(level, 1);
            return self.buckets[level].push(item);
        }
        self.front.insert(item, |a, b| ranking.less(a, b));
        if self.front.is_full() {
            let level = self.add_level();
            self.make_room(level, LEAF);
            self.front.give_up_half(|item| self.buckets[level].push(item));
            self.pivots[level] = self.buckets[level].keys[0];
            self.limit_depth();
        }
    }

    /// Takes out the top. `settle` must follow.
    #[inline(always)]
    pub(crate) fn pop(&mut self) -> Option<Item> {
        let top = self.front.pop()?;
        self.live -= 1;
        Some(top)
    }

    /// Takes out a live item, or leaves it to go stale and returns true. Its key must still be fit
    /// to compare. `settle` must follow.
    #[inline(always)]
    pub(crate) fn remove<R: Ranking>(&mut self, item: Item, ranking: R) -> bool {
        let stays = self.is_in_a_bucket(item.key, ranking) || !self.front.remove(item.tag);
        self.live -= 1;
        self.stale += usize::from(stays);
        if !R::KEYS_LAST {
            self.replace_pivot(item.key);
        }
        stays
    }

    /// Whether an item of this key is sure not to be in the front.
    #[inline(always)]
    pub(crate) fn is_in_a_bucket(&self, key: i64, ranking: impl Ranking) -> bool {
        self.pivots.get(self.depth.wrapping_sub(1)).is_some_and(|&pivot| ranking.less(pivot, key))
    }

    /// Adds `item` in the place of one in a bucket, which has gone stale.
    #[inline(always)]
    pub(crate) fn supersede(&mut self, item: Item, ranking: impl Ranking) {
        (self.live, self.stale) = (self.live - 1, self.stale + 1);
        self.insert(item, ranking);
        self.limit_stale(ranking);
    }

    fn replace_pivot(&mut self, key: i64) {
        while let Some(level) = self.pivots[..self.depth].iter().position(|&pivot| pivot == key) {
            if level + 1 < self.depth {
                self.merge_smaller_into_larger(level);
            } else {
                // The last of the front will do. It is not pulled while this level exists.
                self.pivots[level] = self.front.items()[0].key;
                return;
            }
        }
    }

    /// Restores the invariants after an entry has left.
    #[inline(always)]
    pub(crate) fn settle(&mut self, ranking: impl Ranking) {
        if self.front.is_low() && self.depth > 0 {
            self.refill(ranking);
        }
    }

    /// Sweeps if half the items are stale.
    #[inline(always)]
    pub(crate) fn limit_stale(&mut self, ranking: impl Ranking) {
        if self.stale > self.live + FEW_STALE {
            self.sweep(ranking);
        }
    }

    #[cold]
    fn sweep(&mut self, ranking: impl Ranking) {
        (0..self.depth).for_each(|level| self.drop_stale(level, ranking));
    }

    #[inline(always)]
    fn drop_stale(&mut self, level: usize, ranking: impl Ranking) {
        if self.stale > 0 {
            self.stale -= self.buckets[level].retain(|tag| ranking.is_live(tag));
        }
    }
}
