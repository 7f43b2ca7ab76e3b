use alloc::vec::Vec;
use core::cmp::Ordering;

use crate::{MAX_LEN, Scale, Slot};

/// The data structure of a priority queue: it keeps slots in the order of their priorities.
///
/// This is all that a backend implements. The caller owns the keys and hands out the slots,
/// densely from 0, so an order may index arrays by slot. [`Queue`](crate::Queue) is one such
/// caller; a cache is another.
///
/// The caller never passes NaN, a slot of [`MAX_LEN`](Self::MAX_LEN) or more, or to `insert` a
/// slot that is present. If it does, or if a comparison panics, an order may panic or give wrong
/// answers, but stays memory-safe.
pub trait Order: Default {
    /// What the slots are ordered by.
    type Priority: PartialOrd;

    /// The most slots that this order can name.
    const MAX_LEN: usize = MAX_LEN;

    /// The number of slots present.
    fn len(&self) -> usize;

    /// The slot of the lowest priority; among equals, the one inserted or updated longest ago.
    fn first(&self) -> Option<Slot>;

    /// The priority of `slot`, if it is present.
    fn priority(&self, slot: Slot) -> Option<&Self::Priority>;

    /// Adds `slot` behind any equals.
    fn insert(&mut self, slot: Slot, priority: Self::Priority);

    /// Takes `slot` out, if it is present.
    fn remove(&mut self, slot: Slot) -> Option<Self::Priority>;

    /// How this order ranks two priorities. An order that tells fewer priorities apart than `<`
    /// does declares so here; it must never invert `<`. Only [`Descending`](crate::Descending)
    /// does, and there "lowest" means lowest by this rank.
    #[inline]
    fn compare(a: &Self::Priority, b: &Self::Priority) -> Ordering {
        a.partial_cmp(b).unwrap_or(Ordering::Equal)
    }

    /// Whether no slot is present.
    #[inline]
    fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Takes out the [`first`](Self::first) slot.
    #[inline]
    fn pop_first(&mut self) -> Option<(Slot, Self::Priority)> {
        let slot = self.first()?;
        Some((slot, self.remove(slot)?))
    }

    /// A guess at a slot that comes soon after the first, so that a caller can [`prefetch`] what it
    /// keeps there. The order may prefetch its own data too. A wrong guess costs only time.
    ///
    /// [`prefetch`]: crate::prefetch()
    #[inline]
    fn look_ahead(&self) -> Option<Slot> {
        None
    }

    /// Moves `slot` to its place for `priority`, behind any equals, and returns the old priority.
    /// Does nothing if the slot is absent.
    #[inline]
    fn update(&mut self, slot: Slot, priority: Self::Priority) -> Option<Self::Priority> {
        let old = self.remove(slot)?;
        self.insert(slot, priority);
        Some(old)
    }

    /// Takes out every slot, first to last.
    fn take_sorted(&mut self) -> Vec<(Slot, Self::Priority)> {
        let mut entries = Vec::with_capacity(self.len());
        entries.extend(core::iter::from_fn(|| self.pop_first()));
        entries
    }

    /// Takes out every slot, in any order.
    fn take_all(&mut self) -> Vec<(Slot, Self::Priority)> {
        self.take_sorted()
    }

    /// Yields every slot, first to last. An order that sorts lazily does only the work for those that
    /// are read.
    fn into_sorted(mut self) -> impl Iterator<Item = (Slot, Self::Priority)> {
        self.take_sorted().into_iter()
    }

    /// Has the effect of inserting `entries` one by one.
    fn insert_all(&mut self, mut entries: Vec<(Slot, Self::Priority)>) {
        // Sorted input is the best case of every structure that searches.
        entries.sort_by(|a, b| Self::compare(&a.1, &b.1));
        for (slot, priority) in entries {
            self.insert(slot, priority);
        }
    }

    /// Has the effect of taking out all slots, and inserting them in that order with the
    /// priorities that `new` gives.
    fn update_all(&mut self, mut new: impl FnMut(Slot, Self::Priority) -> Self::Priority) {
        let old = self.take_sorted();
        self.insert_all(old.into_iter().map(|(slot, old)| (slot, new(slot, old))).collect());
    }

    /// Has the effect of an [`update_all`](Self::update_all) that multiplies by `factor`, which
    /// is positive and finite.
    fn scale(&mut self, factor: f64)
    where
        Self::Priority: Scale,
    {
        self.update_all(|_, priority| priority.scaled(factor));
    }

    /// Takes out every slot. It may keep their memory.
    fn clear(&mut self) {
        *self = Self::default();
    }

    /// A hint that the slots below `slots` are about to be used, and no others: arrays can grow to
    /// exactly that length.
    fn reserve(&mut self, slots: usize) {
        let _ = slots;
    }

    /// Gives back the memory that the slots present do not need, and leaves their order as it is.
    /// Arrays by slot can end at the highest of them: see [`shrink_slots`](crate::shrink_slots).
    fn shrink_to_fit(&mut self) {}

    /// The bytes that it holds on the heap, spare capacity included, but not what the priorities
    /// themselves point to. A cache's `memory_used` counts them. See [`allocated`](crate::allocated).
    fn allocated_bytes(&self) -> usize {
        0
    }

    /// Panics if an invariant of the structure is broken. The conformance kit calls it after every
    /// step.
    fn validate(&self) {}
}

/// Names a kind of queue, so that a cache can be generic over it.
///
/// A backend crate implements this for its order with `()` as the priority. The bare name of its
/// queue, such as `BinHeap`, is then a backend too.
pub trait Backend<P> {
    /// This kind's structure for priorities of type `P`.
    type Order: Order<Priority = P>;
}
