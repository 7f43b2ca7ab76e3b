//! Compares the keys of items. A key is either a priority as a number, or the slot that holds it.

use core::cmp::Ordering;
use core::ops::Range;

use pqueue_core::Slot;

use crate::avx2::Avx2;
use crate::bucket::{Bucket, Item, SORT_THRESHOLD};
use crate::portable;
use crate::priorities::{Priorities, Tag};

/// Pivots are padded to a multiple of this.
pub(crate) const PIVOT_GROUP: usize = 16;

/// How the heap compares keys. The provided methods use the code in `portable`.
pub(crate) trait Comparator: Copy {
    /// Whether a key can still be compared after its entry has left.
    const KEYS_OUTLIVE_ENTRIES: bool;
    /// A bucket of at most this many items is sorted instead of partitioned.
    const SORT_THRESHOLD: usize;

    fn less(self, a: i64, b: i64) -> bool;

    fn is_live(self, tag: Tag) -> bool;

    /// Finds the level for `key`. Only the first `depth` pivots count, and the others are
    /// `i64::MIN`.
    #[inline(always)]
    fn level(self, pivots: &[i64], depth: usize, key: i64) -> usize {
        portable::level(&pivots[..depth], key, |a, b| self.less(a, b))
    }

    #[inline(always)]
    fn partition(
        self,
        high: &mut Bucket,
        chunk: Range<usize>,
        kept: usize,
        low: &mut Bucket,
        pivot: i64,
    ) -> usize {
        portable::partition(high, chunk, kept, low, |key| self.less(key, pivot))
    }

    #[inline(always)]
    fn sort(self, leaf: &Bucket, sorted: &mut [Item]) {
        portable::sort(leaf, sorted, |a, b| self.less(a, b));
    }
}

/// A key is its priority, as `number` maps it.
pub(crate) struct ByNumber<'a, P>(pub(crate) &'a Priorities<P>, pub(crate) Option<Avx2>);

/// A key is a slot. Of equal priorities the older is lower, so no two items are equal.
pub(crate) struct BySlot<'a, P>(pub(crate) &'a Priorities<P>);

impl<P> Comparator for ByNumber<'_, P> {
    const KEYS_OUTLIVE_ENTRIES: bool = true;
    const SORT_THRESHOLD: usize = SORT_THRESHOLD;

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
    fn partition(
        self,
        high: &mut Bucket,
        chunk: Range<usize>,
        kept: usize,
        low: &mut Bucket,
        pivot: i64,
    ) -> usize {
        match self.1 {
            Some(avx2) => avx2.partition(high, chunk, kept, low, pivot),
            None => portable::partition(high, chunk, kept, low, |key| key < pivot),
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

impl<P: PartialOrd> Comparator for BySlot<'_, P> {
    const KEYS_OUTLIVE_ENTRIES: bool = false;
    const SORT_THRESHOLD: usize = SORT_THRESHOLD / 2;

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
