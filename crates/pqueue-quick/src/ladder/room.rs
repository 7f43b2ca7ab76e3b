//! The buckets' memory.

use super::Ladder;
use crate::bucket::Bucket;
use crate::ranking::{PIVOT_GROUP, Ranking};

/// The buckets' room is at most this many times the most items that there have been...
const ROOM_AN_ITEM: usize = 3;
/// ...and this much more.
const FREE_ROOM: usize = 8_192;

impl Ladder {
    #[inline(always)]
    pub(super) fn make_room(&mut self, level: usize, more: usize) {
        if !self.buckets[level].takes(more) {
            self.grow(level, more);
        }
    }

    /// Buckets keep their room when they empty, since their level fills again. But each level may
    /// have been large once, so the sum is watched.
    #[cold]
    pub(super) fn grow(&mut self, level: usize, more: usize) {
        self.most = self.most.max(self.live + self.stale);
        let room = Bucket::ample_room(self.buckets[level].len + more);
        if self.room() - self.buckets[level].room() + room > self.max_room() {
            self.buckets.iter_mut().for_each(|bucket| bucket.trim(false));
        }
        self.buckets[level].set_room(room);
    }

    pub(super) fn room(&self) -> usize {
        self.buckets.iter().map(Bucket::room).sum()
    }

    pub(super) fn max_room(&self) -> usize {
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
}
