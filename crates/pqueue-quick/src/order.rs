//! Joins the heap to the priorities, for both ways of getting a priority's key.

use alloc::vec::Vec;
use core::num::NonZeroU32;

use pqueue_core::{Order, Slot};

use crate::avx2::Avx2;
use crate::block::Item;
use crate::comparator::Of;
use crate::detect::KeyOf;
use crate::heap::Heap;
use crate::priorities::{Priorities, slot_of};
use crate::rank::Rank;
use crate::sorted::LOOK_AHEAD;

/// The structure of a [`QuickHeap`](crate::QuickHeap): priorities by slot, and their order in buckets.
#[derive(Clone, Debug)]
pub struct QuickOrder<P> {
    priorities: Priorities<P>,
    heap: Heap,
    avx2: Option<Avx2>,
}

/// The structure of a [`RankedHeap`](crate::RankedHeap).
#[derive(Clone, Debug)]
pub struct RankedOrder<P> {
    priorities: Priorities<P>,
    heap: Heap,
    avx2: Option<Avx2>,
}

/// Which keys of an order are exact.
enum Exact {
    All,
    Even,
    None,
}

/// All priorities of a type that is not known have one key.
impl<P> QuickOrder<P> {
    #[inline(always)]
    fn key(priority: &P) -> i64 {
        KeyOf::detect().map_or(0, |known| known.key(priority))
    }

    #[inline(always)]
    fn exact() -> Exact {
        KeyOf::<P>::detect()
            .map_or(Exact::None, |it| if it.is_exact { Exact::All } else { Exact::Even })
    }
}

impl<P: Rank> RankedOrder<P> {
    #[inline(always)]
    fn key(priority: &P) -> i64 {
        priority.rank() as i64 ^ i64::MIN
    }

    #[inline(always)]
    fn exact() -> Exact {
        Exact::None
    }
}

/// Calls a method of the heap, with the order's comparator as its last argument.
macro_rules! with_comparator {
    ($order:ident.$method:ident($($argument:expr),*)) => {{
        let (heap, priorities, avx2) = (&mut $order.heap, &$order.priorities, $order.avx2);
        with_comparator!(@ heap.$method($($argument),*), priorities, avx2)
    }};
    (@ $heap:ident.$method:ident($($argument:expr),*), $priorities:ident, $avx2:ident) => {
        match Self::exact() {
            Exact::All => $heap.$method($($argument,)* Of::<P, true, false>($priorities, $avx2)),
            Exact::Even => $heap.$method($($argument,)* Of::<P, true, true>($priorities, $avx2)),
            Exact::None => $heap.$method($($argument,)* Of::<P, false, true>($priorities, $avx2)),
        }
    };
}

macro_rules! order {
    ($order:ident, $bound:ident) => {
        impl<P> Default for $order<P> {
            #[inline]
            fn default() -> Self {
                Self { priorities: Priorities::new(), heap: Heap::default(), avx2: Avx2::detect() }
            }
        }

        impl<P: $bound> $order<P> {
            /// An inexact key may come from the user, and so may not be the same twice.
            #[inline(always)]
            fn exact_key(priority: &P) -> Option<i64> {
                match Self::exact() {
                    Exact::All => Some(Self::key(priority)),
                    Exact::Even => Some(Self::key(priority)).filter(|key| key & 1 == 0),
                    Exact::None => None,
                }
            }

            /// Numbers the entries afresh when the stamps run out, in the order in which they will
            /// leave.
            #[cold]
            fn renumber_stamps(&mut self) {
                let sorted = self.take_sorted();
                self.priorities.stamp = NonZeroU32::MIN;
                self.insert_all(sorted);
            }

            #[inline(never)]
            fn remove_and_insert(&mut self, slot: Slot, priority: P) -> Option<P> {
                let is_first = self.first() == Some(slot);
                let old = if is_first { self.pop_first()?.1 } else { self.remove(slot)? };
                self.insert(slot, priority);
                Some(old)
            }
        }

        impl<P: $bound> Order for $order<P> {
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

            #[inline(always)]
            fn insert(&mut self, slot: Slot, priority: P) {
                if self.priorities.is_out_of_stamps() {
                    self.renumber_stamps();
                }
                let key = Self::key(&priority);
                let item = Item { key, tag: self.priorities.insert(slot, priority).0 };
                with_comparator!(self.insert(item));
            }

            #[inline]
            fn remove(&mut self, slot: Slot) -> Option<P> {
                let (tag, priority) = self.priorities.get(slot)?;
                let key = Self::exact_key(priority);
                let is_stale = with_comparator!(self.remove(tag, key));
                let priority = self.priorities.remove(slot);
                if is_stale {
                    with_comparator!(self.limit_stale());
                } else {
                    with_comparator!(self.refill_if_low());
                }
                priority
            }

            #[inline(always)]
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
                let old = Self::exact_key(self.priorities.get(slot)?.1);
                let is_in_a_bucket = old.is_some_and(|old| self.heap.is_in_a_bucket(old));
                if !is_in_a_bucket || self.priorities.is_out_of_stamps() {
                    return self.remove_and_insert(slot, priority);
                }
                // Few instructions here let the processor overlap the cache misses of several updates.
                let key = Self::key(&priority);
                let (tag, old) = self.priorities.insert(slot, priority);
                with_comparator!(self.replace_stale(Item { key, tag }));
                old
            }

            fn take_all(&mut self) -> Vec<(Slot, P)> {
                let mut entries = Vec::with_capacity(self.len());
                self.heap.clear();
                entries.extend(self.priorities.take_all());
                entries
            }

            fn into_sorted(mut self) -> impl Iterator<Item = (Slot, P)> {
                (0..self.len()).map(move |_| self.pop_first().expect("the entries were counted"))
            }

            fn insert_all(&mut self, entries: Vec<(Slot, P)>) {
                if !self.is_empty() || !self.priorities.can_start_with(&entries) {
                    return entries.into_iter().for_each(|(slot, it)| self.insert(slot, it));
                }
                with_comparator!(self.begin_filling());
                let tag = self.priorities.next_tags();
                self.heap.append(&entries, |(slot, it)| Item { key: Self::key(it), tag: tag(*slot) });
                self.priorities.start_with(entries);
                with_comparator!(self.refill_if_low());
            }

            #[inline]
            fn clear(&mut self) {
                self.heap.clear();
                self.priorities.clear();
            }

            fn reserve(&mut self, slots: usize) {
                self.priorities.reserve(slots);
                self.heap.reserve(slots);
            }

            fn allocated_bytes(&self) -> usize {
                self.priorities.allocated_bytes() + self.heap.allocated_bytes()
            }

            fn shrink_to_fit(&mut self) {
                with_comparator!(self.shrink_to_fit());
                self.priorities.shrink_to_fit();
            }

            fn validate(&self) {
                let (heap, priorities, avx2) = (&self.heap, &self.priorities, self.avx2);
                let live = with_comparator!(@ heap.validate(), priorities, avx2);
                assert_eq!(live.len(), priorities.count(), "an entry has no item, or two");
                for item in live {
                    let key = self.priority(slot_of(item.tag)).map(Self::key);
                    assert_eq!(key, Some(item.key), "a key is wrong");
                }
            }
        }
    };
}

order!(QuickOrder, PartialOrd);
order!(RankedOrder, Rank);

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sampling::Rng;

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
