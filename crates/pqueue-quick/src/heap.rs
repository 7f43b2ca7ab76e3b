//! The quickheap algorithm: a small sorted buffer of the lowest items, and behind it unsorted
//! buckets of ever higher priorities.
//!
//! Removal is lazy. An entry that is moved or removed leaves a *stale* item in its bucket, which is
//! dropped later.

use alloc::vec::Vec;

use crate::bucket::{Bucket, Item, LANES, SORT_THRESHOLD};
use crate::comparator::{Comparator, PIVOT_GROUP};
use crate::pivot::{self, Rng};
use crate::portable;
use crate::sorted::SortedBuffer;

/// Fewer stale items than this are not worth a sweep.
const MIN_STALE: usize = 64;
/// A long bucket is partitioned in chunks, so that the low side grows only as far as it must.
const CHUNK: usize = 256 * LANES;
/// Together the buckets have at most this capacity for each item at the peak, plus `SPARE_CAPACITY`.
const CAPACITY_PER_ITEM: usize = 3;
const SPARE_CAPACITY: usize = 8_192;

/// The items of a queue, ordered just enough to give out the lowest.
///
/// A *level* is a bucket with its pivot. The invariants are:
///
/// - Level 0 holds the highest priorities. No item of a bucket is below its pivot, and no item of a
///   lower level or of the sorted buffer is above it.
/// - Of two equal items, the older is nearer to the top of the queue, or earlier in their bucket.
/// - The sorted buffer is low only if there is no level, or between a removal and `refill_if_low`.
/// - Unless keys outlive their entries, every pivot is the key of a live item.
#[derive(Clone, Debug, Default)]
pub(crate) struct Heap {
    sorted: SortedBuffer,
    /// The pivot of each level, padded with `i64::MIN` to a multiple of `PIVOT_GROUP`.
    pivots: Vec<i64>,
    /// The bucket of each level, followed by empty ones whose allocations will be reused.
    buckets: Vec<Bucket>,
    depth: usize,
    live: usize,
    stale: usize,
    /// The most items that there have been when a bucket grew.
    peak_items: usize,
    rng: Rng,
    /// How many items merges have copied.
    #[cfg(test)]
    merged: usize,
}

impl Heap {
    #[inline(always)]
    pub(crate) fn len(&self) -> usize {
        self.live
    }

    #[inline(always)]
    pub(crate) fn sorted(&self) -> &SortedBuffer {
        &self.sorted
    }

    #[inline(always)]
    pub(crate) fn insert(&mut self, item: Item, comparator: impl Comparator) {
        let level = comparator.level(&self.pivots, self.depth, item.key);
        self.live += 1;
        match self.buckets.get_mut(level) {
            Some(bucket) if level < self.depth && bucket.can_fit(1) => bucket.push(item),
            _ => self.insert_slowly(level, item, comparator),
        }
    }

    #[inline(never)]
    fn insert_slowly(&mut self, level: usize, item: Item, comparator: impl Comparator) {
        if level < self.depth {
            self.grow(level, 1);
            return self.buckets[level].push(item);
        }
        self.sorted.insert(item, |a, b| comparator.less(a, b));
        if self.sorted.is_full() {
            let level = self.add_level();
            self.reserve(level, SORT_THRESHOLD);
            self.sorted.spill_upper_half(|item| self.buckets[level].push(item));
            self.pivots[level] = self.buckets[level].keys[0];
            self.limit_depth();
        }
    }

    /// Removes the lowest item. The caller must then call `refill_if_low`.
    #[inline(always)]
    pub(crate) fn pop(&mut self) -> Option<Item> {
        let top = self.sorted.pop()?;
        self.live -= 1;
        Some(top)
    }

    /// Removes a live item from the sorted buffer, or else leaves it stale in its bucket and
    /// returns true.
    ///
    /// Its key must still be comparable. The caller must then call `limit_stale` or
    /// `refill_if_low`.
    #[inline(always)]
    pub(crate) fn remove<C: Comparator>(&mut self, item: Item, comparator: C) -> bool {
        let is_stale = self.is_in_a_bucket(item.key, comparator) || !self.sorted.remove(item.tag);
        self.live -= 1;
        self.stale += usize::from(is_stale);
        if !C::KEYS_OUTLIVE_ENTRIES {
            self.replace_pivot(item.key);
        }
        is_stale
    }

    /// Whether an item with this key is certain not to be in the sorted buffer.
    #[inline(always)]
    pub(crate) fn is_in_a_bucket(&self, key: i64, comparator: impl Comparator) -> bool {
        self.pivots
            .get(self.depth.wrapping_sub(1))
            .is_some_and(|&pivot| comparator.less(pivot, key))
    }

    /// Adds `item` in the place of one in a bucket, which has gone stale.
    #[inline(always)]
    pub(crate) fn replace_stale(&mut self, item: Item, comparator: impl Comparator) {
        (self.live, self.stale) = (self.live - 1, self.stale + 1);
        self.insert(item, comparator);
        self.limit_stale(comparator);
    }

    fn replace_pivot(&mut self, key: i64) {
        while let Some(level) = self.pivots[..self.depth].iter().position(|&pivot| pivot == key) {
            if level + 1 < self.depth {
                self.merge_smaller_into_larger(level);
            } else {
                // The highest sorted item can be the pivot, since it is not pulled while this level
                // exists.
                self.pivots[level] = self.sorted.items()[0].key;
                return;
            }
        }
    }

    /// Restores the invariants after an entry has left.
    #[inline(always)]
    pub(crate) fn refill_if_low(&mut self, comparator: impl Comparator) {
        if self.sorted.is_low() && self.depth > 0 {
            self.refill(comparator);
        }
    }

    /// Sweeps if half the items are stale.
    #[inline(always)]
    pub(crate) fn limit_stale(&mut self, comparator: impl Comparator) {
        if self.stale > self.live + MIN_STALE {
            self.sweep(comparator);
        }
    }

    #[cold]
    fn sweep(&mut self, comparator: impl Comparator) {
        (0..self.depth).for_each(|level| self.drop_stale(level, comparator));
    }

    #[inline(always)]
    fn drop_stale(&mut self, level: usize, comparator: impl Comparator) {
        if self.stale > 0 {
            self.stale -= self.buckets[level].retain(|tag| comparator.is_live(tag));
        }
    }
}

/// Refilling the sorted buffer, by partitioning the lowest bucket.
impl Heap {
    /// Partitions the lowest bucket until it is small enough to sort into the buffer.
    #[inline(never)]
    fn refill<C: Comparator>(&mut self, comparator: C) {
        self.limit_stale(comparator);
        while self.sorted.is_low() && self.depth > 0 {
            // Checking whether an item is stale costs more than several partitions, so it is put
            // off for as long as the item can be compared.
            if !C::KEYS_OUTLIVE_ENTRIES {
                self.drop_stale(self.depth - 1, comparator);
            }
            while self.buckets[self.depth - 1].len > C::SORT_THRESHOLD {
                self.partition(comparator);
            }
            self.depth -= 1;
            self.pivots[self.depth] = i64::MIN;
            if C::KEYS_OUTLIVE_ENTRIES {
                self.drop_stale(self.depth, comparator);
            }
            let leaf = &mut self.buckets[self.depth];
            if leaf.len > 0 {
                comparator.sort(leaf, self.sorted.extend_behind(leaf.len));
                leaf.len = 0;
            }
        }
        self.limit_depth();
    }

    /// Moves the lower part of the lowest bucket to a new level.
    #[inline(always)]
    fn partition(&mut self, comparator: impl Comparator) {
        let low = self.add_level();
        let Bucket { ref keys, len, .. } = self.buckets[low - 1];
        let at = pivot::choose(&keys[..len], &mut self.rng, &|a, b| comparator.less(a, b));
        let pivot = keys[at];
        self.pivots[low] = core::mem::replace(&mut self.pivots[low - 1], pivot);
        let (mut read, mut kept) = (0, 0);
        while read < len {
            let chunk = read..len.min(read + CHUNK);
            read = chunk.end;
            self.reserve(low, chunk.len());
            let (high, low) = self.bucket_pair(low - 1);
            kept = comparator.partition(high, chunk, kept, low, pivot);
        }
        self.buckets[low - 1].len = kept;
        if kept == len {
            self.partition_equals(at, comparator);
        }
    }

    /// Handles a partition that moved nothing, because the pivot at index `at` is among the lowest
    /// of its bucket. The equal items that came before it go to the new level.
    #[inline(never)]
    fn partition_equals(&mut self, at: usize, comparator: impl Comparator) {
        self.reserve(self.depth - 1, at + 1);
        let (high, low) = self.bucket_pair(self.depth - 2);
        let pivot = high.keys[at];
        let kept = portable::partition(high, 0..at, 0, low, |key| !comparator.less(pivot, key));
        high.remove_range(kept, at);
        if low.len == 0 {
            // Only comparisons that contradict each other lead here, and the loop must still end.
            low.push(high.get(0));
            high.remove_range(0, 1);
        }
    }
}

/// Adding levels, and merging them to keep them few.
impl Heap {
    /// The bucket of `level`, and the one below it.
    #[inline(always)]
    fn bucket_pair(&mut self, level: usize) -> (&mut Bucket, &mut Bucket) {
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

    /// Keeps the levels few. Each push searches them, and falling priorities add one every few
    /// pushes.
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
    /// every two levels, and a merged bucket is partitioned only after as many items have left.
    #[cold]
    fn merge_small_buckets(&mut self) {
        let mut below = SORT_THRESHOLD;
        for level in (0..self.depth - 1).rev() {
            let lower = self.buckets[level + 1].len;
            if self.buckets[level].len + lower <= below {
                self.merge_with_lower(level);
            } else {
                below += lower;
            }
        }
    }

    /// Merges two levels by copying the smaller bucket, since any pivot can be removed at any time
    /// and a large bucket must not be copied for each.
    ///
    /// This loses the order of arrival within the bucket, so no two items may compare as equal.
    fn merge_smaller_into_larger(&mut self, level: usize) {
        if self.buckets[level].len > self.buckets[level + 1].len {
            self.buckets.swap(level, level + 1);
        }
        self.merge_with_lower(level);
    }

    fn merge_with_lower(&mut self, level: usize) {
        #[cfg(test)]
        {
            self.merged += self.buckets[level].len;
        }
        self.reserve(level + 1, self.buckets[level].len);
        let (high, low) = self.bucket_pair(level);
        low.append(high);
        self.buckets[level..self.depth].rotate_left(1);
        self.pivots.copy_within(level + 1..self.depth, level);
        self.depth -= 1;
        self.pivots[self.depth] = i64::MIN;
    }
}

/// Bounding the memory of the buckets.
impl Heap {
    #[inline(always)]
    fn reserve(&mut self, level: usize, more: usize) {
        if !self.buckets[level].can_fit(more) {
            self.grow(level, more);
        }
    }

    /// Buckets keep their capacity when they empty, since their level will fill again. But every
    /// level may have been large once, so all are trimmed if their total passes a limit.
    #[cold]
    fn grow(&mut self, level: usize, more: usize) {
        self.peak_items = self.peak_items.max(self.live + self.stale);
        let capacity = Bucket::grown_capacity(self.buckets[level].len + more);
        if self.capacity() - self.buckets[level].capacity() + capacity > self.max_capacity() {
            self.buckets.iter_mut().for_each(|bucket| bucket.trim(false));
        }
        self.buckets[level].set_capacity(capacity);
    }

    fn capacity(&self) -> usize {
        self.buckets.iter().map(Bucket::capacity).sum()
    }

    fn max_capacity(&self) -> usize {
        self.peak_items.saturating_mul(CAPACITY_PER_ITEM).saturating_add(SPARE_CAPACITY)
    }

    pub(crate) fn shrink_to_fit(&mut self, comparator: impl Comparator) {
        self.sweep(comparator);
        if self.live == 0 {
            *self = Self::default();
        }
        self.peak_items = self.live;
        self.buckets.truncate(self.depth);
        self.buckets.shrink_to_fit();
        self.buckets.iter_mut().for_each(|bucket| bucket.trim(true));
        self.pivots.truncate(self.depth.next_multiple_of(PIVOT_GROUP));
        self.pivots.shrink_to_fit();
    }
}

impl Heap {
    /// Asserts the invariants, and returns the live items.
    pub(crate) fn validate<C: Comparator>(&self, comparator: C) -> Vec<Item> {
        let sorted = self.sorted.items();
        assert!(
            sorted.iter().all(|item| comparator.is_live(item.tag)),
            "the sorted buffer has a stale item"
        );
        assert!(
            sorted.is_sorted_by(|a, b| !comparator.less(a.key, b.key)),
            "the buffer is not sorted"
        );
        assert!(self.depth == 0 || !self.sorted.is_low(), "the sorted buffer was not refilled");
        assert!(
            self.pivots[self.depth..].iter().all(|&pivot| pivot == i64::MIN),
            "a pivot is left"
        );
        assert!(self.buckets[self.depth..].iter().all(|spare| spare.len == 0), "a spare has items");
        assert!(self.stale <= self.live + 2 * MIN_STALE, "too many items are stale");
        assert!(self.capacity() <= self.max_capacity(), "the buckets have too much capacity");
        let (mut live, mut all, mut below) = (sorted.to_vec(), sorted.len(), 0);
        for level in (0..self.depth).rev() {
            let (pivot, bucket) = (self.pivots[level], &self.buckets[level]);
            assert!(
                live[below..].iter().all(|item| !comparator.less(pivot, item.key)),
                "an item is too low"
            );
            assert!(
                level == 0 || !comparator.less(self.pivots[level - 1], pivot),
                "the pivots rise"
            );
            (all, below) = (all + bucket.len, live.len());
            live.extend(bucket.items().filter(|item| comparator.is_live(item.tag)));
            assert!(
                live[below..].iter().all(|item| !comparator.less(item.key, pivot)),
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
    use crate::comparator::{ByNumber, BySlot};
    use crate::priorities::Priorities;

    #[test]
    fn falling_priorities_make_few_levels() {
        let (mut heap, priorities) = (Heap::default(), Priorities::<()>::new());
        for key in (0..1 << 15).rev() {
            heap.insert(Item { key, tag: 0 }, ByNumber(&priorities, None));
        }
        assert!(heap.pivots.len() <= 48, "{} pivots", heap.pivots.len());
        assert!(heap.merged < 15 << 15, "{} items were copied", heap.merged);
    }

    /// A few hot entries keep moving to the top, so they are the pivots below all the others.
    #[test]
    fn removing_pivots_again_and_again_copies_little() {
        for hot in [50, 100, 1_000] {
            let (mut heap, mut priorities) = (Heap::default(), Priorities::new());
            let (len, moves) = (10_000, 5_000);
            for step in 0..len + moves {
                let slot = if step < len { step } else { step % hot };
                if let Some((tag, _)) = priorities.get(slot) {
                    heap.remove(Item { key: slot.into(), tag }, BySlot(&priorities));
                    priorities.remove(slot);
                    heap.refill_if_low(BySlot(&priorities));
                }
                let (tag, _) = priorities.insert(slot, -i64::from(step.saturating_sub(len)));
                heap.insert(Item { key: slot.into(), tag }, BySlot(&priorities));
            }
            heap.validate(BySlot(&priorities));
            assert!(heap.merged < 10 * moves as usize, "{hot}: {} were copied", heap.merged);
        }
    }
}
