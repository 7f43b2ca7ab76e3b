use alloc::vec::Vec;
use core::num::NonZeroU32;

use pqueue_core::{Order, Slot};

use crate::avx2::Avx2;
use crate::bucket::Item;
use crate::comparator::{ByNumber, BySlot};
use crate::heap::Heap;
use crate::number::{is_number, key_of};
use crate::priorities::{Priorities, slot_of};
use crate::sorted::LOOK_AHEAD;

/// The structure of a [`QuickHeap`](crate::QuickHeap): priorities by slot, and their order in buckets.
#[derive(Clone, Debug)]
pub struct QuickOrder<P> {
    priorities: Priorities<P>,
    heap: Heap,
    avx2: Option<Avx2>,
}

/// Calls a method of the heap, with the comparator for `P` as its last argument.
macro_rules! with_comparator {
    ($order:ident.$method:ident($($argument:expr)?)) => {
        if is_number::<P>() {
            $order.heap.$method($($argument,)? ByNumber(&$order.priorities, $order.avx2))
        } else {
            $order.heap.$method($($argument,)? BySlot(&$order.priorities))
        }
    };
}

#[inline(always)]
fn key<P>(slot: Slot, priority: &P) -> i64 {
    key_of(priority).unwrap_or(i64::from(slot))
}

impl<P> Default for QuickOrder<P> {
    fn default() -> Self {
        Self { priorities: Priorities::new(), heap: Heap::default(), avx2: Avx2::detect() }
    }
}

impl<P: PartialOrd> QuickOrder<P> {
    /// Numbers the entries afresh when the stamps run out, in the order in which they will leave.
    #[cold]
    fn renumber_stamps(&mut self) {
        let sorted = self.take_sorted();
        self.priorities.stamp = NonZeroU32::MIN;
        self.insert_all(sorted);
    }

    #[inline(never)]
    fn remove_and_insert(&mut self, slot: Slot, priority: P) -> Option<P> {
        let old = self.remove(slot)?;
        self.insert(slot, priority);
        Some(old)
    }
}

impl<P: PartialOrd> Order for QuickOrder<P> {
    type Priority = P;

    #[inline]
    fn len(&self) -> usize {
        self.heap.len()
    }

    #[inline]
    fn first(&self) -> Option<Slot> {
        Some(slot_of(self.heap.sorted().peek_nth(0)?.tag))
    }

    #[inline]
    fn priority(&self, slot: Slot) -> Option<&P> {
        Some(self.priorities.get(slot)?.1)
    }

    #[inline]
    fn insert(&mut self, slot: Slot, priority: P) {
        if self.priorities.is_out_of_stamps() {
            self.renumber_stamps();
        }
        let item =
            Item { key: key(slot, &priority), tag: self.priorities.insert(slot, priority).0 };
        with_comparator!(self.insert(item));
    }

    #[inline]
    fn remove(&mut self, slot: Slot) -> Option<P> {
        let (tag, priority) = self.priorities.get(slot)?;
        let item = Item { key: key(slot, priority), tag };
        let is_stale = with_comparator!(self.remove(item));
        let priority = self.priorities.remove(slot);
        if is_stale {
            with_comparator!(self.limit_stale());
        } else {
            with_comparator!(self.refill_if_low());
        }
        priority
    }

    #[inline]
    fn pop_first(&mut self) -> Option<(Slot, P)> {
        let slot = slot_of(self.heap.pop()?.tag);
        let priority = self.priorities.remove(slot)?;
        with_comparator!(self.refill_if_low());
        Some((slot, priority))
    }

    /// Returns the slot that leaves a few pulls later, so that it can be prefetched in time.
    #[inline]
    fn look_ahead(&self) -> Option<Slot> {
        let slot = slot_of(self.heap.sorted().peek_nth(LOOK_AHEAD - 1)?.tag);
        self.priorities.prefetch(slot);
        Some(slot)
    }

    #[inline(always)]
    fn update(&mut self, slot: Slot, priority: P) -> Option<P> {
        let (_, old) = self.priorities.get(slot)?;
        // Few instructions here let the processor overlap the cache misses of several updates.
        match key_of(old).zip(key_of(&priority)) {
            Some((old, key))
                if with_comparator!(self.is_in_a_bucket(old))
                    && !self.priorities.is_out_of_stamps() =>
            {
                let (tag, old) = self.priorities.insert(slot, priority);
                with_comparator!(self.replace_stale(Item { key, tag }));
                old
            }
            _ => self.remove_and_insert(slot, priority),
        }
    }

    fn insert_all(&mut self, entries: Vec<(Slot, P)>) {
        entries.into_iter().for_each(|(slot, priority)| self.insert(slot, priority));
    }

    fn reserve(&mut self, slots: usize) {
        self.priorities.reserve(slots);
    }

    fn shrink_to_fit(&mut self) {
        with_comparator!(self.shrink_to_fit());
        self.priorities.shrink_to_fit();
    }

    fn validate(&self) {
        let live = with_comparator!(self.validate());
        assert_eq!(live.len(), self.priorities.count(), "an entry has no item, or two");
        for item in live {
            let slot = slot_of(item.tag);
            assert_eq!(self.priority(slot).map(|p| key(slot, p)), Some(item.key), "a key is wrong");
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::pivot::Rng;

    #[test]
    fn the_portable_code_gives_the_same_answers() {
        let (mut fast, mut rng) = (QuickOrder::default(), Rng::default());
        let mut portable = QuickOrder { avx2: None, ..QuickOrder::default() };
        for slot in 0..6_000 {
            let (priority, other) = (rng.below(500) as f32, rng.below(slot + 1) as Slot);
            let [a, b] = [&mut fast, &mut portable].map(|order| {
                order.insert(slot as Slot, priority);
                let pulled = if slot % 3 == 0 { order.pop_first() } else { None };
                (pulled, order.update(other, priority - 100.0))
            });
            assert_eq!(a, b);
        }
        portable.validate();
        assert_eq!(fast.take_sorted(), portable.take_sorted());
    }

    #[test]
    fn the_order_holds_when_the_stamps_run_out() {
        outlives_the_stamps(|number| number);
        outlives_the_stamps(|number| (number,));
    }

    fn outlives_the_stamps<P: PartialOrd>(wrap: fn(u32) -> P) {
        for margin in [0, 1, 2, 50, 150] {
            let mut order = QuickOrder::default();
            (0..200).for_each(|slot| order.insert(slot, wrap(slot)));
            order.priorities.stamp = (u32::MAX - margin).try_into().unwrap();
            for slot in (0..100).rev().chain(0..100) {
                assert!(order.update(slot, wrap(300)).is_some());
                order.validate();
            }
            assert!(
                order.take_sorted().into_iter().map(|entry| entry.0).eq((100..200).chain(0..100))
            );
        }
    }
}
