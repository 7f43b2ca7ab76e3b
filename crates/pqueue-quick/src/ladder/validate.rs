//! The invariants, asserted.

use alloc::vec::Vec;

use super::{FEW_STALE, Ladder};
use crate::bucket::Item;
use crate::ranking::Ranking;

impl Ladder {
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
