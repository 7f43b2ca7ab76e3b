use alloc::vec::Vec;
use core::num::NonZeroU32;

use pqueue_core::{Order, Slot};

use crate::avx2::Avx2;
use crate::bucket::Item;
use crate::front::AHEAD;
use crate::ladder::Ladder;
use crate::number::{is_number, key_of};
use crate::places::{Places, slot_of};
use crate::ranking::{ByNumber, BySlot};

/// The structure of a [`QuickHeap`](crate::QuickHeap): priorities by slot, and their order in buckets.
#[derive(Clone, Debug)]
pub struct QuickOrder<P> {
    places: Places<P>,
    ladder: Ladder,
    avx2: Option<Avx2>,
}

/// Calls a method of the ladder, with the ranking for `P` as its last argument.
macro_rules! ranked {
    ($order:ident.$method:ident($($argument:expr)?)) => {
        if is_number::<P>() {
            $order.ladder.$method($($argument,)? ByNumber(&$order.places, $order.avx2))
        } else {
            $order.ladder.$method($($argument,)? BySlot(&$order.places))
        }
    };
}

#[inline(always)]
fn key<P>(slot: Slot, priority: &P) -> i64 {
    key_of(priority).unwrap_or(i64::from(slot))
}

impl<P> Default for QuickOrder<P> {
    fn default() -> Self {
        Self { places: Places::new(), ladder: Ladder::default(), avx2: Avx2::detect() }
    }
}

impl<P: PartialOrd> QuickOrder<P> {
    /// Starts the stamps again, in the order in which the entries will leave.
    #[cold]
    fn restamp(&mut self) {
        let sorted = self.take_sorted();
        self.places.stamp = NonZeroU32::MIN;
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
        self.ladder.len()
    }

    #[inline]
    fn first(&self) -> Option<Slot> {
        Some(slot_of(self.ladder.front().after(0)?.tag))
    }

    #[inline]
    fn priority(&self, slot: Slot) -> Option<&P> {
        Some(self.places.get(slot)?.1)
    }

    #[inline]
    fn insert(&mut self, slot: Slot, priority: P) {
        if self.places.is_out_of_stamps() {
            self.restamp();
        }
        let item = Item { key: key(slot, &priority), tag: self.places.hold(slot, priority).0 };
        ranked!(self.insert(item));
    }

    #[inline]
    fn remove(&mut self, slot: Slot) -> Option<P> {
        let (tag, priority) = self.places.get(slot)?;
        let item = Item { key: key(slot, priority), tag };
        let stays = ranked!(self.remove(item));
        let priority = self.places.vacate(slot);
        if stays {
            ranked!(self.limit_stale());
        } else {
            ranked!(self.settle());
        }
        priority
    }

    #[inline]
    fn pop_first(&mut self) -> Option<(Slot, P)> {
        let slot = slot_of(self.ladder.pop()?.tag);
        let priority = self.places.vacate(slot)?;
        ranked!(self.settle());
        Some((slot, priority))
    }

    /// Names the slot that leaves a few pulls later, which gives memory the time to answer.
    #[inline]
    fn look_ahead(&self) -> Option<Slot> {
        let slot = slot_of(self.ladder.front().after(AHEAD - 1)?.tag);
        self.places.prefetch(slot);
        Some(slot)
    }

    #[inline(always)]
    fn update(&mut self, slot: Slot, priority: P) -> Option<P> {
        let (_, old) = self.places.get(slot)?;
        // Few instructions here let the processor overlap the cache misses of several updates.
        match key_of(old).zip(key_of(&priority)) {
            Some((old, key))
                if ranked!(self.is_in_a_bucket(old)) && !self.places.is_out_of_stamps() =>
            {
                let (tag, old) = self.places.hold(slot, priority);
                ranked!(self.supersede(Item { key, tag }));
                old
            }
            _ => self.remove_and_insert(slot, priority),
        }
    }

    fn insert_all(&mut self, entries: Vec<(Slot, P)>) {
        entries.into_iter().for_each(|(slot, priority)| self.insert(slot, priority));
    }

    fn reserve(&mut self, slots: usize) {
        self.places.reserve(slots);
    }

    fn shrink_to_fit(&mut self) {
        ranked!(self.shrink_to_fit());
        self.places.shrink_to_fit();
    }

    fn validate(&self) {
        let live = ranked!(self.validate());
        assert_eq!(live.len(), self.places.held(), "an entry has no item, or two");
        for item in live {
            let slot = slot_of(item.tag);
            assert_eq!(self.priority(slot).map(|p| key(slot, p)), Some(item.key), "a key is wrong");
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::pivot::Dice;

    #[test]
    fn the_portable_code_gives_the_same_answers() {
        let (mut fast, mut dice) = (QuickOrder::default(), Dice::default());
        let mut portable = QuickOrder { avx2: None, ..QuickOrder::default() };
        for slot in 0..6_000 {
            let (priority, other) = (dice.below(500) as f32, dice.below(slot + 1) as Slot);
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
            order.places.stamp = (u32::MAX - margin).try_into().unwrap();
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
