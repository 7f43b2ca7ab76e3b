//! Splitting the lowest bucket, to fill the front.

use super::Ladder;
use crate::bucket::{Bucket, LANES};
use crate::ranking::Ranking;
use crate::{pivot, portable};

/// A long bucket is split in parts, so that the low side gets only the room that it needs.
const PART: usize = 256 * LANES;

impl Ladder {
    /// Splits the lowest bucket until it is a leaf, and sorts that into the front.
    #[inline(never)]
    pub(super) fn refill<R: Ranking>(&mut self, ranking: R) {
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
}
