//! Adding levels, and merging them to keep them few.

use super::Ladder;
use crate::bucket::{Bucket, LEAF};
use crate::ranking::PIVOT_GROUP;

impl Ladder {
    /// The bucket of `level`, and the one below it.
    #[inline(always)]
    pub(super) fn pair(&mut self, level: usize) -> (&mut Bucket, &mut Bucket) {
        let [high, low] = &mut self.buckets[level..level + 2] else { unreachable!() };
        (high, low)
    }

    /// Adds an empty lowest level, and returns its number. The caller sets its pivot.
    #[inline(always)]
    pub(super) fn add_level(&mut self) -> usize {
        if self.depth == self.buckets.len() {
            self.buckets.push(Bucket::default());
            self.pivots.resize(self.buckets.len().next_multiple_of(PIVOT_GROUP), i64::MIN);
        }
        self.depth += 1;
        self.depth - 1
    }

    /// Falling priorities add a level every few pushes, and each push searches the levels.
    #[inline(always)]
    pub(super) fn limit_depth(&mut self) {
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

    /// Mixes up the order within the bucket, so no two items may rank as equal. Any pivot can die
    /// at any time, and a large bucket must not be copied for each.
    pub(super) fn merge_smaller_into_larger(&mut self, level: usize) {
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
        self.make_room(level + 1, self.buckets[level].len);
        let (high, low) = self.pair(level);
        low.append(high);
        self.buckets[level..self.depth].rotate_left(1);
        self.pivots.copy_within(level + 1..self.depth, level);
        self.depth -= 1;
        self.pivots[self.depth] = i64::MIN;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::bucket::Item;
    use crate::places::Places;
    use crate::ranking::{ByNumber, BySlot};

    #[test]
    fn falling_priorities_make_few_levels() {
        let (mut ladder, places) = (Ladder::default(), Places::<()>::new());
        for key in (0..1 << 15).rev() {
            ladder.insert(Item { key, tag: 0 }, ByNumber(&places, None));
        }
        assert!(ladder.pivots.len() <= 48, "{} pivots", ladder.pivots.len());
        assert!(ladder.merged < 15 << 15, "{} items were copied", ladder.merged);
    }

    /// A few hot entries keep moving to the top, so they are the pivots below all the others.
    #[test]
    fn pivots_that_keep_dying_copy_little() {
        for hot in [50, 100, 1_000] {
            let (mut ladder, mut places) = (Ladder::default(), Places::new());
            let (len, moves) = (10_000, 5_000);
            for turn in 0..len + moves {
                let slot = if turn < len { turn } else { turn % hot };
                if let Some((tag, _)) = places.get(slot) {
                    ladder.remove(Item { key: slot.into(), tag }, BySlot(&places));
                    places.vacate(slot);
                    ladder.settle(BySlot(&places));
                }
                let (tag, _) = places.hold(slot, -i64::from(turn.saturating_sub(len)));
                ladder.insert(Item { key: slot.into(), tag }, BySlot(&places));
            }
            ladder.validate(BySlot(&places));
            assert!(ladder.merged < 10 * moves as usize, "{hot}: {} were copied", ladder.merged);
        }
    }
}
