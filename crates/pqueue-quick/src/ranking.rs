//! What the key of an item means: a number, or the slot where its priority is to be found.

use core::cmp::Ordering;
use core::ops::Range;

use pqueue_core::Slot;

use crate::avx2::Avx2;
use crate::bucket::{Bucket, Item, LEAF};
use crate::places::{Places, Tag};
use crate::portable;

/// Pivots are padded to a multiple of this.
pub(crate) const PIVOT_GROUP: usize = 16;

/// The provided methods are those of `portable`.
pub(crate) trait Ranking: Copy {
    /// Whether a key can still be compared after its entry has left.
    const KEYS_LAST: bool;
    /// The most items that are sorted rather than split.
    const LEAF: usize;

    fn less(self, a: i64, b: i64) -> bool;

    fn is_live(self, tag: Tag) -> bool;

    /// Only the first `depth` pivots count. The others are `i64::MIN`.
    #[inline(always)]
    fn level(self, pivots: &[i64], depth: usize, key: i64) -> usize {
        portable::level(&pivots[..depth], key, |a, b| self.less(a, b))
    }

    #[inline(always)]
    fn split(
        self,
        high: &mut Bucket,
        part: Range<usize>,
        kept: usize,
        low: &mut Bucket,
        pivot: i64,
    ) -> usize {
        portable::split(high, part, kept, low, |key| self.less(key, pivot))
    }

    #[inline(always)]
    fn sort(self, leaf: &Bucket, sorted: &mut [Item]) {
        portable::sort(leaf, sorted, |a, b| self.less(a, b));
    }
}

/// A key is its priority, as `number` maps it.
pub(crate) struct ByNumber<'a, P>(pub(crate) &'a Places<P>, pub(crate) Option<Avx2>);

/// A key is a slot. Of equal priorities the older ranks lower, so no two items are equal.
pub(crate) struct BySlot<'a, P>(pub(crate) &'a Places<P>);

impl<P> Ranking for ByNumber<'_, P> {
    const KEYS_LAST: bool = true;
    const LEAF: usize = LEAF;

    #[inline(always)]
    fn less(self, a: i64, b: i64) -> bool {
        a < b
    }

    #[inline(always)]
    fn is_live(self, tag: Tag) -> bool {
        self.0.is_live(tag)
    }

    #[inline(always)]
    fn level(self, pivots: &[i64], depth: usize, key: i64) -> usize {
        match self.1 {
            Some(avx2) => avx2.level(pivots, key),
            None => portable::level(&pivots[..depth], key, |a, b| a < b),
        }
    }

    #[inline(always)]
    fn split(
        self,
        high: &mut Bucket,
        part: Range<usize>,
        kept: usize,
        low: &mut Bucket,
        pivot: i64,
    ) -> usize {
        match self.1 {
            Some(avx2) => avx2.split(high, part, kept, low, pivot),
            None => portable::split(high, part, kept, low, |key| key < pivot),
        }
    }

    #[inline(always)]
    fn sort(self, leaf: &Bucket, sorted: &mut [Item]) {
        match self.1 {
            Some(avx2) => avx2.sort(leaf, sorted),
            None => portable::sort(leaf, sorted, |a, b| a < b),
        }
    }
}

impl<P: PartialOrd> Ranking for BySlot<'_, P> {
    const KEYS_LAST: bool = false;
    const LEAF: usize = LEAF / 2;

    #[inline(always)]
    fn less(self, a: i64, b: i64) -> bool {
        let [(a_tag, a), (b_tag, b)] =
            [a, b].map(|key| self.0.get(key as Slot).expect("a compared entry is present"));
        a.partial_cmp(b).unwrap_or(Ordering::Equal).then(a_tag.cmp(&b_tag)).is_lt()
    }

    #[inline(always)]
    fn is_live(self, tag: Tag) -> bool {
        self.0.is_live(tag)
    }
}

// Deriving these would ask for `P: Copy`.
impl<P> Copy for ByNumber<'_, P> {}
impl<P> Copy for BySlot<'_, P> {}

impl<P> Clone for ByNumber<'_, P> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<P> Clone for BySlot<'_, P> {
    fn clone(&self) -> Self {
        *self
    }
}
