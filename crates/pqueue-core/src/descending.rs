use alloc::vec::Vec;
use core::cmp::{Ordering, Reverse};

use crate::reverse::reverse_ref;
use crate::{Backend, DefaultHashBuilder, Keyed, Order, Queue, Scale, Slot};

/// A queue of keys `K` on the backend `B`, whose top is the highest priority `P`.
///
/// Its methods are those of [`PQueue`](crate::PQueue), at the backend's costs. Priorities go in and
/// come out plain, and equal ones still leave first in, first out. `B` is the bare name of any
/// backend that takes a [`Reverse<P>`].
///
/// ```
/// use pqueue_binheap::BinHeap;
/// use pqueue_core::{HighestFirst, PQueue};
///
/// let mut bids = HighestFirst::<_, _, BinHeap>::new();
/// bids.push("low", 1.0);
/// bids.push("early", 8.0);
/// bids.push("late", 8.0);
/// bids.scale(0.5);
/// assert_eq!(bids.pull(), Some(("early", 4.0)));
/// ```
pub type HighestFirst<K, P, B> = Queue<K, Descending<<B as Backend<Reverse<P>>>::Order>>;

/// A [`HighestFirst`] by key. Its methods are those of [`DictPQueue`](crate::DictPQueue).
pub type HighestFirstDict<K, P, B, S = DefaultHashBuilder> = Keyed<HighestFirst<K, P, B>, S>;

/// The structure of a [`HighestFirst`]: an order of `Reverse<P>`, seen as an order of `P`.
#[derive(Clone, Debug, Default)]
pub struct Descending<O>(O);

impl<P: PartialOrd, O: Order<Priority = Reverse<P>>> Order for Descending<O> {
    type Priority = P;

    const MAX_LEN: usize = O::MAX_LEN;

    #[inline]
    fn len(&self) -> usize {
        self.0.len()
    }

    #[inline]
    fn first(&self) -> Option<Slot> {
        self.0.first()
    }

    #[inline]
    fn priority(&self, slot: Slot) -> Option<&P> {
        Some(&self.0.priority(slot)?.0)
    }

    #[inline]
    fn insert(&mut self, slot: Slot, priority: P) {
        self.0.insert(slot, Reverse(priority));
    }

    #[inline]
    fn remove(&mut self, slot: Slot) -> Option<P> {
        Some(self.0.remove(slot)?.0)
    }

    #[inline]
    fn compare(a: &P, b: &P) -> Ordering {
        O::compare(reverse_ref(a), reverse_ref(b))
    }

    #[inline]
    fn pop_first(&mut self) -> Option<(Slot, P)> {
        self.0.pop_first().map(|(slot, Reverse(priority))| (slot, priority))
    }

    #[inline]
    fn look_ahead(&self) -> Option<Slot> {
        self.0.look_ahead()
    }

    #[inline]
    fn update(&mut self, slot: Slot, priority: P) -> Option<P> {
        Some(self.0.update(slot, Reverse(priority))?.0)
    }

    fn take_sorted(&mut self) -> Vec<(Slot, P)> {
        self.0.take_sorted().into_iter().map(|(slot, Reverse(priority))| (slot, priority)).collect()
    }

    fn take_all(&mut self) -> Vec<(Slot, P)> {
        self.0.take_all().into_iter().map(|(slot, Reverse(priority))| (slot, priority)).collect()
    }

    fn into_sorted(self) -> impl Iterator<Item = (Slot, P)> {
        self.0.into_sorted().map(|(slot, Reverse(priority))| (slot, priority))
    }

    fn insert_all(&mut self, entries: Vec<(Slot, P)>) {
        self.0.insert_all(entries.into_iter().map(|(slot, p)| (slot, Reverse(p))).collect());
    }

    fn update_all(&mut self, mut new: impl FnMut(Slot, P) -> P) {
        self.0.update_all(|slot, Reverse(old)| Reverse(new(slot, old)));
    }

    fn scale(&mut self, factor: f64)
    where
        P: Scale,
    {
        self.0.scale(factor);
    }

    fn clear(&mut self) {
        self.0.clear();
    }

    fn reserve(&mut self, slots: usize) {
        self.0.reserve(slots);
    }

    fn allocated_bytes(&self) -> usize {
        self.0.allocated_bytes()
    }

    fn shrink_to_fit(&mut self) {
        self.0.shrink_to_fit();
    }

    fn validate(&self) {
        self.0.validate();
    }
}
