use alloc::collections::VecDeque;
use alloc::vec::Vec;

use pqueue_core::{Order, Scale, Slot, allocated, reserve_slots, shrink_slots, slot_mut};

use pqueue_core::hint::select_unpredictable;

/// The structure of a [`SortedVec`](crate::SortedVec): slots in order in a ring buffer, found by
/// binary search. An insert shifts the shorter side, at 4 bytes an entry.
#[derive(Clone, Debug)]
pub struct SortedOrder<P> {
    ring: VecDeque<Slot>,
    /// By slot: the priority, and a turn that lets a search find the slot among its equals. Turns
    /// are 64 bits wide, and so last for centuries.
    ranks: Vec<Option<(P, u64)>>,
    next_turn: u64,
}

impl<P> Default for SortedOrder<P> {
    fn default() -> Self {
        Self { ring: VecDeque::new(), ranks: Vec::new(), next_turn: 0 }
    }
}

impl<P: PartialOrd> SortedOrder<P> {
    #[inline]
    fn rank(&self, slot: Slot) -> Option<&(P, u64)> {
        self.ranks.get(slot as usize)?.as_ref()
    }

    /// The number of entries at the front that `precedes` accepts.
    #[inline]
    fn search(&self, precedes: impl Fn(&(P, u64)) -> bool) -> usize {
        let precedes = |&slot: &Slot| self.rank(slot).is_some_and(&precedes);
        let (front, back) = self.ring.as_slices();
        let in_back = back.first().is_some_and(precedes);
        let (skipped, half) = select_unpredictable(in_back, (front.len(), back), (0, front));
        skipped + half.partition_point(precedes)
    }
}

impl<P: PartialOrd> Order for SortedOrder<P> {
    type Priority = P;

    #[inline]
    fn len(&self) -> usize {
        self.ring.len()
    }

    #[inline]
    fn first(&self) -> Option<Slot> {
        self.ring.front().copied()
    }

    #[inline]
    fn priority(&self, slot: Slot) -> Option<&P> {
        Some(&self.rank(slot)?.0)
    }

    #[inline]
    fn insert(&mut self, slot: Slot, priority: P) {
        let at = self.search(|(held, _)| *held <= priority);
        *slot_mut(&mut self.ranks, slot, || None) = Some((priority, self.next_turn));
        self.next_turn += 1;
        self.ring.insert(at, slot);
    }

    #[inline]
    fn remove(&mut self, slot: Slot) -> Option<P> {
        let (priority, turn) = self.rank(slot)?;
        let at =
            self.search(|held| (held.0 < *priority) | ((held.0 == *priority) & (held.1 < *turn)));
        // The search misses only if the priorities are not totally ordered.
        let found = (self.ring.get(at) == Some(&slot)).then_some(at);
        self.ring.remove(found.or_else(|| self.ring.iter().position(|&held| held == slot))?);
        Some(self.ranks[slot as usize].take()?.0)
    }

    #[inline]
    fn pop_first(&mut self) -> Option<(Slot, P)> {
        let slot = self.ring.pop_front()?;
        Some((slot, self.ranks[slot as usize].take()?.0))
    }

    fn scale(&mut self, factor: f64)
    where
        P: Scale,
    {
        // Rounding can make new ties, so the turns are numbered anew in the present order.
        for (turn, &slot) in (0..).zip(&self.ring) {
            if let Some(rank) = &mut self.ranks[slot as usize] {
                *rank = (rank.0.scaled(factor), turn);
            }
        }
    }

    fn reserve(&mut self, slots: usize) {
        self.ring.reserve_exact(slots.saturating_sub(self.ring.len()));
        reserve_slots(&mut self.ranks, slots, || None);
    }

    fn allocated_bytes(&self) -> usize {
        self.ring.capacity() * size_of::<Slot>() + allocated(&self.ranks)
    }

    fn shrink_to_fit(&mut self) {
        self.ring.shrink_to_fit();
        shrink_slots(&mut self.ranks, Option::is_none);
    }

    fn validate(&self) {
        assert_eq!(
            self.ranks.iter().flatten().count(),
            self.ring.len(),
            "a slot is not in the ring"
        );
        assert!(
            self.ring.iter().map(|&slot| self.rank(slot)).is_sorted_by(|a, b| a < b),
            "out of order"
        );
    }
}
