//! Compares items: by their keys, and where those are equal and inexact, by their priorities.

use core::ops::Range;

use pqueue_core::hint::select_unpredictable;

use crate::avx2::Avx2;
use crate::block::{Block, Item};
use crate::portable;
use crate::priorities::{Priorities, Tag, slot_of};

/// A key is *exact* if all items that have it are of equal priority. Other items can be compared only
/// while they are live.
pub(crate) trait Comparator: Copy {
    /// Which keys there can be. If there are both kinds, the even ones are exact.
    const HAS_EXACT_KEYS: bool;
    const HAS_INEXACT_KEYS: bool;

    fn avx2(self) -> Option<Avx2>;

    fn is_live(self, tag: Tag) -> bool;

    /// Returns a test of whether an entry leaves before that of `tag`, by priority and then by age.
    fn precedes(self, tag: Tag) -> impl Fn(Tag) -> bool;

    #[inline(always)]
    fn is_exact(self, key: i64) -> bool {
        Self::HAS_EXACT_KEYS && (!Self::HAS_INEXACT_KEYS || key & 1 == 0)
    }

    /// Whether `a` leaves before `b`. Of two items with one exact key, neither is less.
    #[inline(always)]
    fn less(self, a: Item, b: Item) -> bool {
        match !self.is_exact(a.key) && a.key == b.key {
            true => self.precedes(b.tag)(a.tag),
            false => a.key < b.key,
        }
    }

    /// Partitions as `portable` does, by whether a key is below `pivot`.
    #[inline(always)]
    fn partition(
        self,
        high: &mut Block,
        chunk: Range<usize>,
        kept: usize,
        low: &mut Block,
        pivot: i64,
    ) -> usize {
        match self.avx2() {
            Some(avx2) => avx2.partition(high, chunk, kept, low, pivot),
            None => portable::partition(high, chunk, kept, low, |item| item.key < pivot),
        }
    }

    /// Returns a test of whether an item leaves before `pivot`, which if need be goes by their ages.
    #[inline(always)]
    fn is_before(self, pivot: Item) -> impl Fn(Item) -> bool {
        let precedes = (!self.is_exact(pivot.key)).then(|| self.precedes(pivot.tag));
        move |item| match &precedes {
            Some(precedes) if item.key == pivot.key => precedes(item.tag),
            _ => (item.key, item.tag) < (pivot.key, pivot.tag),
        }
    }

    /// Sorts as `portable` does. No item is stale.
    #[inline(always)]
    fn sort(self, leaf: &Block, sorted: &mut [Item]) {
        match self.avx2() {
            Some(avx2) if Self::HAS_EXACT_KEYS || leaf.keys[0] != leaf.keys[leaf.len - 1] => {
                avx2.sort(leaf, sorted);
                if Self::HAS_INEXACT_KEYS
                    && sorted.windows(2).any(|pair| pair[0].key == pair[1].key)
                {
                    portable::sort_in_place(sorted, |a, b| self.less(a, b));
                }
            }
            _ => portable::sort(leaf, sorted, |a, b| self.less(a, b)),
        }
    }
}

/// The comparator for priorities `P`, whose keys can be `EXACT`, `INEXACT` or both.
pub(crate) struct Of<'a, P, const EXACT: bool, const INEXACT: bool>(
    pub(crate) &'a Priorities<P>,
    pub(crate) Option<Avx2>,
);

impl<P: PartialOrd, const EXACT: bool, const INEXACT: bool> Comparator
    for Of<'_, P, EXACT, INEXACT>
{
    const HAS_EXACT_KEYS: bool = EXACT;
    const HAS_INEXACT_KEYS: bool = INEXACT;

    #[inline(always)]
    fn avx2(self) -> Option<Avx2> {
        self.1
    }

    #[inline(always)]
    fn is_live(self, tag: Tag) -> bool {
        self.0.is_live(tag)
    }

    #[inline(always)]
    fn precedes(self, tag: Tag) -> impl Fn(Tag) -> bool {
        let priority = move |tag| self.0.get(slot_of(tag)).expect("a compared entry is present").1;
        let later = priority(tag);
        move |other| {
            // The older of two equals goes first, so one comparison is enough if it is the right way round.
            let (is_older, other) = (other < tag, priority(other));
            let (a, b) = select_unpredictable(is_older, (later, other), (other, later));
            (a < b) != is_older
        }
    }
}

// Deriving these would ask for `P: Copy`.
impl<P, const EXACT: bool, const INEXACT: bool> Copy for Of<'_, P, EXACT, INEXACT> {}

impl<P, const EXACT: bool, const INEXACT: bool> Clone for Of<'_, P, EXACT, INEXACT> {
    fn clone(&self) -> Self {
        *self
    }
}
