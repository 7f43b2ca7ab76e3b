//! The items: a sorted front, and above it buckets of ever higher priorities.

use alloc::vec::Vec;

use crate::bucket::{Bucket, Item, LANES, LEAF};
use crate::front::Front;
use crate::pivot::{self, Dice};
use crate::places::restamped;
use crate::portable;
use crate::ranking::{PIVOT_GROUP, Ranking};

/// A long bucket is split in parts, so that the low side gets only the room that it needs.
const PART: usize = 256 * LANES;
/// Fewer stale items than this are not worth a sweep.
const FEW_STALE: usize = 64;
/// The buckets' room is at most this many times the most items that there have been...
const ROOM_AN_ITEM: usize = 3;
/// ...and this much more.
const FREE_ROOM: usize = 8_192;

/// Invariants:
///
/// - Level 0 is the highest bucket. The items of a bucket are not below its pivot, and those of
///   lower levels, and of the front, are not above it.
/// - Of two equal items in different places, the one nearer the front came first.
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
                self.merge_with_lower(level);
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

    pub(crate) fn restamp(&mut self, ranking: impl Ranking) {
        self.sweep(ranking);
        let in_buckets = self.buckets.iter_mut().flat_map(|bucket| &mut bucket.tags);
        self.front.tags_mut().chain(in_buckets).for_each(|tag| *tag = restamped(*tag));
    }

    #[inline(always)]
    fn drop_stale(&mut self, level: usize, ranking: impl Ranking) {
        if self.stale > 0 {
            self.stale -= self.buckets[level].retain(|tag| ranking.is_live(tag));
        }
    }

    /// Splits the lowest bucket until it is a leaf, and sorts that into the front.
    #[inline(never)]
    fn refill<R: Ranking>(&mut self, ranking: R) {
        self.limit_stale(ranking);
        while self.front.is_low() && self.depth > 0 {
            // Telling whether an item is stale costs more than several splits. So it is put off
            // for as long as the item can be compared.
            if !R::KEYS_LAST {
                self.drop_stale(self.depth - 1, ranking);
            }
            while self.buckets[self.depth - 1].len > R::LEAF {
                self.split(ranking);
            }
            self.depth -= 1;
            self.pivots[self.depth] = i64::MIN;
            if R::KEYS_LAST {
                self.drop_stale(self.depth, ranking);
            }
            let leaf = &mut self.buckets[self.depth];
            if leaf.len > 0 {
                ranking.sort(leaf, self.front.extend_behind(leaf.len));
                leaf.len = 0;
            }
        }
        self.limit_depth();
    }

    /// Moves the lower part of the lowest bucket to a new level.
    #[inline(always)]
    fn split(&mut self, ranking: impl Ranking) {
        let low = self.add_level();
        let Bucket { ref keys, len, .. } = self.buckets[low - 1];
        let at = pivot::choose(&keys[..len], &mut self.dice, &|a, b| ranking.less(a, b));
        let pivot = keys[at];
        self.pivots[low] = core::mem::replace(&mut self.pivots[low - 1], pivot);
        let (mut read, mut kept) = (0, 0);
        while read < len {
            let part = read..len.min(read + PART);
            read = part.end;
            self.make_room(low, part.len());
            let (high, low) = self.pair(low - 1);
            kept = ranking.split(high, part, kept, low, pivot);
        }
        self.buckets[low - 1].len = kept;
        if kept == len {
            self.split_equals(at, ranking);
        }
    }

    /// The pivot, at `at`, proved to be among the lowest of its bucket. So those of its equals that
    /// came before it go to the new level.
    #[inline(never)]
    fn split_equals(&mut self, at: usize, ranking: impl Ranking) {
        self.make_room(self.depth - 1, at + 1);
        let (high, low) = self.pair(self.depth - 2);
        let pivot = high.keys[at];
        let kept = portable::split(high, 0..at, 0, low, |key| !ranking.less(pivot, key));
        high.cut(kept, at);
        if low.len == 0 {
            // Only comparisons that contradict each other lead here. The split must still end.
            low.push(high.get(0));
            high.cut(0, 1);
        }
    }

    /// The bucket of `level`, and the one below it.
    #[inline(always)]
    fn pair(&mut self, level: usize) -> (&mut Bucket, &mut Bucket) {
        let [high, low] = &mut self.buckets[level..level + 2] else { unreachable!() };
        (high, low)
    }

    /// Adds an empty lowest level, and returns its number. The caller sets its pivot.
    #[inline(always)]
    fn add_level(&mut self) -> usize {
        if self.depth == self.buckets.len() {
            self.buckets.push(Bucket::default());
            self.pivots.resize(self.buckets.len().next_multiple_of(PIVOT_GROUP), i64::MIN);
        }
        self.depth += 1;
        self.depth - 1
    }

    /// Falling priorities add a level every few pushes, and each push searches the levels.
    #[inline(always)]
    fn limit_depth(&mut self) {
        if self.depth > self.max_depth() {
            self.merge_small_buckets();
        }
    }

    #[inline(always)]
    fn max_depth(&self) -> usize {
        2 * ((self.live + self.stale) | 1).ilog2() as usize + 4
    }

    /// Merges neighbours that together hold no more than all below them. What is below then doubles
    /// every two levels, and a merged bucket is not split again before as many items have left.
    #[cold]
    fn merge_small_buckets(&mut self) {
        let mut below = LEAF;
        for level in (0..self.depth - 1).rev() {
            let lower = self.buckets[level + 1].len;
            if self.buckets[level].len + lower <= below {
                self.merge_with_lower(level);
            } else {
                below += lower;
            }
        }
    }

    fn merge_with_lower(&mut self, level: usize) {
        self.make_room(level + 1, self.buckets[level].len);
        let (high, low) = self.pair(level);
        low.append(high);
        self.buckets[level..self.depth].rotate_left(1);
        self.pivots.copy_within(level + 1..self.depth, level);
        self.depth -= 1;
        self.pivots[self.depth] = i64::MIN;
    }

    #[inline(always)]
    fn make_room(&mut self, level: usize, more: usize) {
        if !self.buckets[level].takes(more) {
            self.grow(level, more);
        }
    }

    /// Buckets keep their room when they empty, since their level fills again. But each level may
    /// have been large once, so the sum is watched.
    #[cold]
    fn grow(&mut self, level: usize, more: usize) {
        self.most = self.most.max(self.live + self.stale);
        let room = Bucket::ample_room(self.buckets[level].len + more);
        if self.room() - self.buckets[level].room() + room > self.max_room() {
            self.buckets.iter_mut().for_each(|bucket| bucket.trim(false));
        }
        self.buckets[level].set_room(room);
    }

    fn room(&self) -> usize {
        self.buckets.iter().map(Bucket::room).sum()
    }

    fn max_room(&self) -> usize {
        self.most.saturating_mul(ROOM_AN_ITEM).saturating_add(FREE_ROOM)
    }

    pub(crate) fn shrink_to_fit(&mut self, ranking: impl Ranking) {
        self.sweep(ranking);
        if self.live == 0 {
            *self = Self::default();
        }
        self.most = self.live;
        self.buckets.truncate(self.depth);
        self.buckets.shrink_to_fit();
        self.buckets.iter_mut().for_each(|bucket| bucket.trim(true));
        self.pivots.truncate(self.depth.next_multiple_of(PIVOT_GROUP));
        self.pivots.shrink_to_fit();
    }

    /// Returns the live items.
    pub(crate) fn validate<R: Ranking>(&self, ranking: R) -> Vec<Item> {
        let front = self.front.items();
        assert!(front.iter().all(|item| ranking.is_live(item.tag)), "the front has a stale item");
        assert!(front.is_sorted_by(|a, b| !ranking.less(a.key, b.key)), "the front is not sorted");
        assert!(self.depth == 0 || !self.front.is_low(), "the front was not refilled");
        assert!(
            self.pivots[self.depth..].iter().all(|&pivot| pivot == i64::MIN),
            "a pivot is left"
        );
        assert!(self.buckets[self.depth..].iter().all(|spare| spare.len == 0), "a spare has items");
        assert!(self.stale <= self.live + 2 * FEW_STALE, "too many items are stale");
        assert!(self.room() <= self.max_room(), "the buckets have too much room");
        let (mut live, mut all, mut below) = (front.to_vec(), front.len(), 0);
        for level in (0..self.depth).rev() {
            let (pivot, bucket) = (self.pivots[level], &self.buckets[level]);
            assert!(
                live[below..].iter().all(|item| !ranking.less(pivot, item.key)),
                "an item is too low"
            );
            assert!(level == 0 || !ranking.less(self.pivots[level - 1], pivot), "the pivots rise");
            (all, below) = (all + bucket.len, live.len());
            live.extend(bucket.items().filter(|item| ranking.is_live(item.tag)));
            assert!(
                live[below..].iter().all(|item| !ranking.less(item.key, pivot)),
                "an item is too high"
            );
        }
        assert_eq!((live.len(), all), (self.live, self.live + self.stale), "a count is wrong");
        live
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::places::Places;
    use crate::ranking::ByNumber;

    #[test]
    fn falling_priorities_make_few_levels() {
        let (mut ladder, places) = (Ladder::default(), Places::<()>::new());
        for key in (0..1 << 15).rev() {
            ladder.insert(Item { key, tag: 0 }, ByNumber(&places, None));
        }
        assert!(ladder.pivots.len() <= 48, "{} pivots", ladder.pivots.len());
    }
}
