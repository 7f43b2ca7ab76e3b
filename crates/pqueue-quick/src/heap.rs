//! The quickheap algorithm: a small sorted buffer of the lowest items, and behind it unsorted
//! buckets of ever higher priorities.
//!
//! Removal is lazy. An entry that is moved or removed leaves a *stale* item in its bucket, which is
//! dropped later.

use alloc::vec::Vec;

use pqueue_core::allocated;

use crate::block::{BLOCK, Block, Item, Pool, SORT_THRESHOLD};
use crate::bucket::Bucket;
use crate::comparator::Comparator;
use crate::pivots::Pivots;
use crate::portable;
use crate::priorities::{NO_TAG, Tag};
use crate::sampling::{self, Rng};
use crate::sorted::SortedBuffer;

/// Fewer stale items than this are not worth a sweep.
const MIN_STALE: usize = 64;
/// Up to this many items may be partitioned or swept within one call.
const AT_ONCE: usize = 8 * BLOCK;
/// A larger bucket is split ahead of time once it has this many items for each below it.
const URGENT_RATIO: usize = 8;
/// One call splits or sweeps this many blocks ahead of time. The splits of a bucket read it twice in
/// all, so this is several times what the ratio and the pulls between two refills call for.
const BLOCKS_PER_CALL: usize = 4;
/// If no bucket is urgent, this many refills pass before the next look.
const IDLE_REFILLS: u8 = 8;

/// The items of a queue, ordered just enough to give out the lowest.
///
/// A *level* is a bucket with its pivot. The invariants are:
///
/// - Level 0 holds the highest priorities. No item of a bucket is below its pivot, and no item of a
///   lower level or of the sorted buffer is above it.
/// - Of two items with one exact key, the older is nearer to the top of the queue, or earlier in
///   their bucket.
/// - The sorted buffer is low only if there is no level, or between a removal and `refill_if_low`.
#[derive(Clone, Debug, Default)]
pub(crate) struct Heap {
    sorted: SortedBuffer,
    pivots: Pivots,
    /// The bucket of each level, followed by empty ones whose allocations will be reused.
    buckets: Vec<Bucket>,
    pool: Pool,
    live: usize,
    stale: usize,
    /// The level that the sweep has reached.
    sweep_level: usize,
    idle_refills: u8,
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
    fn depth(&self) -> usize {
        self.pivots.len()
    }

    #[inline(always)]
    pub(crate) fn sorted(&self) -> &SortedBuffer {
        &self.sorted
    }

    #[inline(always)]
    pub(crate) fn insert(&mut self, item: Item, by: impl Comparator) {
        self.live += 1;
        if self.depth() > 0 {
            let level = self.pivots.level_of(item, by);
            if level < self.depth() {
                let last = &mut self.buckets[level].last;
                return if last.can_fit(1) { last.push(item) } else { self.grow(level, item, by) };
            }
        }
        self.insert_sorted(item, by);
    }

    #[cold]
    fn grow(&mut self, level: usize, item: Item, by: impl Comparator) {
        self.buckets[level].reserve(1, &mut self.pool);
        self.buckets[level].last.push(item);
        self.split_ahead(by);
    }

    #[inline(never)]
    fn insert_sorted(&mut self, item: Item, by: impl Comparator) {
        self.sorted.insert(item, by);
        if self.sorted.is_full() {
            self.spill(by);
        }
    }

    #[inline(never)]
    fn spill(&mut self, by: impl Comparator) {
        let level = self.add_level(Pivots::LOWEST, by);
        let bucket = &mut self.buckets[level];
        bucket.reserve(SORT_THRESHOLD, &mut self.pool);
        self.sorted.spill_upper_half(|item| bucket.last.push(item));
        let Item { key, tag } = bucket.last.get(0);
        let tag = if key == self.sorted.items()[0].key { tag } else { NO_TAG };
        self.pivots.set(level, Item { key, tag }, by);
        self.limit_depth();
    }

    /// Begins to fill an empty heap. `append` gives it the items, and `refill_if_low` must follow.
    pub(crate) fn begin_filling(&mut self, by: impl Comparator) {
        self.sorted.grow_fully();
        self.add_level(Pivots::LOWEST, by);
    }

    pub(crate) fn append<T>(&mut self, entries: &[T], item: impl Fn(&T) -> Item) {
        self.live += entries.len();
        for chunk in entries.chunks(BLOCK) {
            self.buckets[0].reserve(chunk.len(), &mut self.pool);
            let Block { keys, tags, len } = &mut self.buckets[0].last;
            for (free, entry) in keys[*len..].iter_mut().zip(&mut tags[*len..]).zip(chunk) {
                Item { key: *free.0, tag: *free.1 } = item(entry);
            }
            *len += chunk.len();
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
    /// returns true. Its key is given only if it is exact.
    ///
    /// The caller must then call `limit_stale` or `refill_if_low`.
    #[inline(always)]
    pub(crate) fn remove(&mut self, tag: Tag, key: Option<i64>, by: impl Comparator) -> bool {
        let is_stale = key.is_some_and(|key| self.is_in_a_bucket(key)) || !self.sorted.remove(tag);
        self.live -= 1;
        self.stale += usize::from(is_stale);
        if key.is_none() && self.depth() > 0 {
            self.replace_pivot(tag, by);
        }
        is_stale
    }

    /// Whether an item with this key is certain not to be in the sorted buffer.
    #[inline(always)]
    pub(crate) fn is_in_a_bucket(&self, key: i64) -> bool {
        self.pivots.lowest_key().is_some_and(|pivot| pivot < key)
    }

    /// Adds `item` in the place of one in a bucket, which has an exact key and has gone stale.
    #[inline(always)]
    pub(crate) fn replace_stale(&mut self, item: Item, by: impl Comparator) {
        (self.live, self.stale) = (self.live - 1, self.stale + 1);
        self.insert(item, by);
        self.limit_stale(by);
    }

    fn replace_pivot<C: Comparator>(&mut self, tag: Tag, by: C) {
        for bucket in &mut self.buckets[..self.pivots.len()] {
            bucket.cancel_split_at(tag, &mut self.pool);
        }
        while let Some(level) = self.pivots.level_with(tag) {
            if level + 1 == self.depth() {
                // The highest sorted item can be the pivot, since it is not pulled while this level
                // exists.
                return self.pivots.set(level, self.sorted.items()[0], by);
            }
            // Any pivot can leave at any time, so a large bucket should not be copied for each. Only
            // exact keys need their order of arrival.
            if !C::HAS_EXACT_KEYS && self.buckets[level].len() > self.buckets[level + 1].len() {
                self.buckets.swap(level, level + 1);
            }
            self.merge_with_lower(level);
        }
    }

    /// Keeps the memory.
    #[inline]
    pub(crate) fn clear(&mut self) {
        (0..self.depth()).for_each(|_| self.pivots.pop());
        // After a comparison has panicked, a spare bucket may have items too.
        self.buckets.iter_mut().for_each(|bucket| bucket.clear(&mut self.pool));
        self.sorted.clear();
        (self.live, self.stale) = (0, 0);
    }

    pub(crate) fn reserve(&mut self, entries: usize) {
        self.pool.reserve(entries.saturating_sub(self.live + self.stale));
    }

    pub(crate) fn shrink_to_fit(&mut self, by: impl Comparator) {
        self.sweep_all(by);
        if self.live <= SORT_THRESHOLD {
            let mut old = core::mem::take(self);
            while let Some(item) = old.pop() {
                self.insert(item, by);
                old.refill_if_low(by);
            }
        }
        self.buckets.truncate(self.depth());
        self.buckets.shrink_to_fit();
        self.buckets.iter_mut().for_each(Bucket::shrink_to_fit);
        self.pool = Pool::default();
    }

    pub(crate) fn allocated_bytes(&self) -> usize {
        let buckets: usize = self.buckets.iter().map(Bucket::allocated_bytes).sum();
        buckets
            + allocated(&self.buckets)
            + self.sorted.allocated_bytes()
            + self.pivots.allocated_bytes()
            + self.pool.allocated_bytes()
    }
}

/// Refilling the sorted buffer, by partitioning the lowest bucket.
impl Heap {
    /// Restores the invariants after an entry has left.
    #[inline(always)]
    pub(crate) fn refill_if_low(&mut self, by: impl Comparator) {
        if self.sorted.is_low() && self.depth() > 0 {
            self.refill(by);
        }
    }

    /// Partitions the lowest bucket until it is small enough to sort into the buffer.
    #[inline(never)]
    fn refill<C: Comparator>(&mut self, by: C) {
        self.limit_stale(by);
        while self.sorted.is_low() && self.depth() > 0 {
            while self.buckets[self.depth() - 1].is_long() {
                self.split_block(self.depth() - 1, by);
            }
            // Sorting by priorities takes quadratically many comparisons.
            let has_ties = self.pivots.get::<C>(self.depth() - 1).tag != NO_TAG;
            let most = if has_ties { SORT_THRESHOLD / 2 } else { SORT_THRESHOLD };
            while self.buckets[self.depth() - 1].last.len > most {
                self.partition(by);
            }
            self.pivots.pop();
            // Checking whether an item is stale costs more than several partitions, so it is put
            // off until now.
            self.drop_stale(self.depth(), by);
            let leaf = &mut self.buckets[self.pivots.len()].last;
            if leaf.len > 0 {
                by.sort(leaf, self.sorted.extend_behind(leaf.len));
                leaf.len = 0;
            }
        }
        self.limit_depth();
        match self.idle_refills.checked_sub(1) {
            Some(left) => self.idle_refills = left,
            None => self.split_ahead(by),
        }
    }

    /// Moves the lower part of the lowest bucket, which is short, to a new level.
    #[inline(always)]
    fn partition<C: Comparator>(&mut self, by: C) {
        let level = self.depth() - 1;
        let floor = self.pivots.get::<C>(level);
        self.add_level(floor, by);
        let [high, low] = &mut self.buckets[level..level + 2] else { unreachable!() };
        let (len, keys) = (high.last.len, &high.last.keys);
        low.reserve(len, &mut self.pool);
        let at = sampling::choose(len, &mut self.rng, |at| keys[at], |a, b| a < b);
        let key = keys[at];
        self.pivots.set(level, Item { key, tag: NO_TAG }, by);
        if key != floor.key {
            high.last.len = by.partition(&mut high.last, 0..len, 0, &mut low.last, key);
        }
        if low.last.len == 0 {
            self.partition_ties(at, by);
        }
    }

    /// Handles a partition that moved nothing, because the pivot at index `at` has the lowest key of
    /// its bucket.
    #[inline(never)]
    fn partition_ties(&mut self, at: usize, by: impl Comparator) {
        let level = self.depth() - 2;
        let key = self.buckets[level].last.keys[at];
        if !by.is_exact(key) {
            self.drop_stale(level, by);
        }
        let [high, low] = &mut self.buckets[level..level + 2] else { unreachable!() };
        let (high, low) = (&mut high.last, &mut low.last);
        if by.is_exact(key) {
            let kept = portable::partition(high, 0..at, 0, low, |item| item.key == key);
            high.remove_range(kept, at);
        } else if high.len < 3 {
            self.merge_with_lower(level);
        } else {
            let at =
                sampling::choose(high.len, &mut self.rng, |at| high.get(at), |a, b| by.less(a, b));
            let pivot = high.get(at);
            self.pivots.set(level, pivot, by);
            let is_before = by.is_before(pivot);
            high.len = portable::partition(high, 0..high.len, 0, low, is_before);
            if low.len == 0 || high.len == 0 {
                // Only comparisons that contradict each other lead here, and the loop must still end.
                let (from, to) = if low.len == 0 { (high, low) } else { (low, high) };
                from.len -= 1;
                to.push(from.get(from.len));
            }
        }
    }
}

/// Splitting long buckets ahead of time, so that no call has to split much.
impl Heap {
    #[inline]
    fn split_ahead(&mut self, by: impl Comparator) {
        if self.live + self.stale > AT_ONCE {
            self.split_urgent_blocks(by);
        }
    }

    #[inline(never)]
    fn split_urgent_blocks(&mut self, by: impl Comparator) {
        self.idle_refills = 0;
        for _ in 0..BLOCKS_PER_CALL {
            match self.urgent_level() {
                Some(level) => self.split_block(level, by),
                None => return self.idle_refills = IDLE_REFILLS,
            }
        }
    }

    fn urgent_level(&self) -> Option<usize> {
        let mut below = 0;
        (0..self.depth()).rev().find(|&level| {
            let len = self.buckets[level].len();
            let is_urgent = len > AT_ONCE && len / URGENT_RATIO > below;
            below += len;
            is_urgent
        })
    }

    #[inline(never)]
    fn split_block(&mut self, level: usize, by: impl Comparator) {
        self.buckets[level].begin_split(&mut self.rng, &mut self.pool, by);
        self.advance_split(level, by);
    }

    /// Says whether the split has ended.
    fn advance_split(&mut self, level: usize, by: impl Comparator) -> bool {
        let Self { buckets, pivots, pool, stale, .. } = self;
        let Some(split) = buckets[level].advance_split(stale, pool, by) else { return false };
        buckets[level] = split.high;
        if split.low.len() == 0 {
            pool.give(split.low.last);
            return true;
        }
        if pivots.len() < buckets.len() {
            pool.give(buckets.remove(pivots.len()).last);
        }
        buckets.insert(level + 1, split.low);
        pivots.insert(level, split.pivot, by);
        true
    }
}

/// Dropping stale items.
impl Heap {
    /// Sweeps if half the items are stale.
    #[inline(always)]
    pub(crate) fn limit_stale(&mut self, by: impl Comparator) {
        if self.stale > self.live + MIN_STALE {
            self.sweep(by);
        }
    }

    /// A large heap is swept a few blocks at a time, one level after another.
    #[cold]
    fn sweep(&mut self, by: impl Comparator) {
        if self.live + self.stale <= AT_ONCE {
            return self.sweep_all(by);
        }
        for _ in 0..BLOCKS_PER_CALL {
            let level = self.sweep_level.min(self.depth() - 1);
            if self.sweep_block(level, by) {
                self.sweep_level = level.wrapping_sub(1);
            }
        }
    }

    fn sweep_all(&mut self, by: impl Comparator) {
        for level in 0..self.depth() {
            self.buckets[level].cancel_split(&mut self.pool);
            while !self.sweep_block(level, by) {}
        }
    }

    /// Says whether that was the level's last block.
    fn sweep_block(&mut self, level: usize, by: impl Comparator) -> bool {
        if !self.buckets[level].is_long() {
            self.drop_stale(level, by);
            return true;
        }
        self.buckets[level].begin_sweep(&mut self.pool);
        self.advance_split(level, by)
    }

    /// The bucket is short.
    #[inline(always)]
    fn drop_stale(&mut self, level: usize, by: impl Comparator) {
        if self.stale > 0 {
            self.stale -= self.buckets[level].last.retain(|tag| by.is_live(tag));
        }
    }
}

/// Adding levels, and merging them to keep them few.
impl Heap {
    /// Adds an empty lowest level, and returns its number.
    #[inline(always)]
    fn add_level(&mut self, pivot: Item, by: impl Comparator) -> usize {
        if self.depth() == self.buckets.len() {
            self.buckets.push(Bucket::default());
        }
        self.pivots.push(pivot, by);
        self.depth() - 1
    }

    /// Keeps the levels few. Each push searches them, and falling priorities add one every few
    /// pushes.
    #[inline(always)]
    fn limit_depth(&mut self) {
        if self.depth() > 2 * ((self.live + self.stale) | 1).ilog2() as usize + 4 {
            self.merge_small_buckets();
        }
    }

    /// Merges neighbours that together hold no more than all below them. What is below then doubles
    /// every two levels, and a merged bucket is partitioned only after as many items have left.
    #[cold]
    fn merge_small_buckets(&mut self) {
        let mut below = SORT_THRESHOLD;
        for level in (0..self.depth() - 1).rev() {
            let lower = self.buckets[level + 1].len();
            if self.buckets[level].len() + lower <= below {
                self.merge_with_lower(level);
            } else {
                below += lower;
            }
        }
    }

    fn merge_with_lower(&mut self, level: usize) {
        let [high, low] = &mut self.buckets[level..level + 2] else { unreachable!() };
        #[cfg(test)]
        {
            self.merged += high.last.len;
        }
        low.append(high, &mut self.pool);
        self.buckets[level..self.pivots.len()].rotate_left(1);
        self.pivots.remove(level);
    }
}

impl Heap {
    /// Asserts the invariants, and returns the live items.
    pub(crate) fn validate<C: Comparator>(&self, by: C) -> Vec<Item> {
        let sorted = self.sorted.items();
        assert!(sorted.iter().all(|item| by.is_live(item.tag)), "a sorted item is stale");
        assert!(sorted.is_sorted_by(|&a, &b| !by.less(a, b)), "the buffer is not sorted");
        assert!(self.depth() == 0 || !self.sorted.is_low(), "the sorted buffer was not refilled");
        self.pivots.validate();
        let spares = &self.buckets[self.depth()..];
        assert!(spares.iter().all(|it| it.len() == 0 && !it.is_long()), "a spare has items");
        assert!(self.stale <= self.live + self.live / 8 + 4 * MIN_STALE, "too many are stale");
        let (mut live, mut all, mut below) = (sorted.to_vec(), sorted.len(), 0);
        for level in (0..self.depth()).rev() {
            let (pivot, items) = (self.pivots.get::<C>(level), self.buckets[level].items());
            assert!(pivot.tag == NO_TAG || by.is_live(pivot.tag), "a pivot is stale");
            let is_below = |item: Item| match pivot.tag {
                NO_TAG => item.key < pivot.key,
                _ => by.less(item, pivot),
            };
            let is_at =
                |item: Item| item == pivot || item.key == pivot.key && by.is_exact(item.key);
            assert!(
                live[below..].iter().all(|&it| is_below(it) || is_at(it)),
                "an item is too low"
            );
            assert_eq!(items.len(), self.buckets[level].len(), "a bucket's count is wrong");
            (all, below) = (all + items.len(), live.len());
            live.extend(items.into_iter().filter(|item| by.is_live(item.tag)));
            assert!(!live[below..].iter().any(|&item| is_below(item)), "an item is too high");
        }
        assert_eq!((live.len(), all), (self.live, self.live + self.stale), "a count is wrong");
        live
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::comparator::Of;
    use crate::priorities::Priorities;

    #[test]
    fn falling_priorities_make_few_levels() {
        let (mut heap, priorities) = (Heap::default(), Priorities::<()>::new());
        for key in (0..1 << 15).rev() {
            heap.insert(Item { key, tag: 0 }, Of::<_, true, false>(&priorities, None));
        }
        assert!(heap.buckets.len() <= 48, "{} levels", heap.buckets.len());
        assert!(heap.merged < 15 << 15, "{} items were copied", heap.merged);
    }

    /// The entries keep moving to the top, so one level after another is the largest.
    #[test]
    fn spare_room_stays_bounded() {
        fn by(priorities: &Priorities<i64>) -> impl Comparator {
            Of::<_, true, false>(priorities, None)
        }
        let (mut heap, mut priorities, mut rng) =
            (Heap::default(), Priorities::new(), Rng::default());
        let len = 20_000;
        for step in 0..9 * len {
            if let Some((tag, &key)) = priorities.get(step % len) {
                heap.remove(tag, Some(key), by(&priorities));
                priorities.remove(step % len);
                heap.limit_stale(by(&priorities));
                heap.refill_if_low(by(&priorities));
            }
            let key = rng.below(1 << 30) as i64 >> (3 * step / len);
            let (tag, _) = priorities.insert(step % len, key);
            heap.insert(Item { key, tag }, by(&priorities));
            if step % 4_999 == 0 {
                heap.validate(by(&priorities));
                let room =
                    heap.pool.capacity() + heap.buckets.iter().map(Bucket::capacity).sum::<usize>();
                assert!(room < 3 * len as usize, "room for {room} at step {step}");
            }
        }
    }

    /// A few hot entries keep moving to the top, so they are the pivots below all the others.
    #[test]
    fn removing_pivots_again_and_again_copies_little() {
        fn by(priorities: &Priorities<i64>) -> impl Comparator {
            Of::<_, false, true>(priorities, None)
        }
        for hot in [50, 100, 1_000] {
            let (mut heap, mut priorities) = (Heap::default(), Priorities::new());
            let (len, moves) = (10_000, 5_000);
            for step in 0..len + moves {
                let slot = if step < len { step } else { step % hot };
                if let Some((tag, _)) = priorities.get(slot) {
                    heap.remove(tag, None, by(&priorities));
                    priorities.remove(slot);
                    heap.refill_if_low(by(&priorities));
                }
                let (tag, _) = priorities.insert(slot, -i64::from(step.saturating_sub(len)));
                heap.insert(Item { key: 0, tag }, by(&priorities));
            }
            heap.validate(by(&priorities));
            assert!(heap.merged < 10 * moves as usize, "{hot}: {} were copied", heap.merged);
        }
    }
}
