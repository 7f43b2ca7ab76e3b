use alloc::vec::Vec;

use pqueue_core::{Order, Scale, Slot};

use crate::sift::Heap;

/// The structure of a [`BinHeap`](crate::BinHeap): priorities in a heap array, and for each slot
/// its position there.
#[derive(Clone, Debug)]
pub struct HeapOrder<P> {
    heap: Heap<P>,
    /// Greater than the turn of every node.
    next_turn: u32,
}

impl<P> Default for HeapOrder<P> {
    fn default() -> Self {
        Self { heap: Heap::new(), next_turn: 0 }
    }
}

impl<P: PartialOrd> HeapOrder<P> {
    /// Makes sure that `turns` more turns can be given out. Nodes may move.
    #[inline]
    fn make_turns(&mut self, turns: usize) {
        if turns > (u32::MAX - self.next_turn) as usize {
            self.renumber();
        }
    }

    #[inline]
    fn take_turn(&mut self) -> u32 {
        let turn = self.next_turn;
        self.next_turn = turn.saturating_add(1);
        turn
    }

    /// Sorts the array, which leaves it a heap, and numbers the turns from 0 in that order.
    #[cold]
    fn renumber(&mut self) {
        let sorted = self.take_sorted();
        self.append_all(sorted);
    }

    fn append_all(&mut self, entries: Vec<(Slot, P)>) {
        for (slot, priority) in entries {
            let turn = self.take_turn();
            self.heap.append(slot, priority, turn);
        }
    }
}

impl<P: PartialOrd> Order for HeapOrder<P> {
    type Priority = P;

    #[inline]
    fn len(&self) -> usize {
        self.heap.nodes().len()
    }

    #[inline]
    fn first(&self) -> Option<Slot> {
        Some(self.heap.nodes().first()?.slot())
    }

    #[inline]
    fn priority(&self, slot: Slot) -> Option<&P> {
        Some(&self.heap.nodes()[self.heap.position(slot)?].priority)
    }

    #[inline]
    fn insert(&mut self, slot: Slot, priority: P) {
        self.make_turns(1);
        let turn = self.take_turn();
        self.heap.push(slot, priority, turn);
    }

    #[inline]
    fn remove(&mut self, slot: Slot) -> Option<P> {
        Some(self.heap.remove(self.heap.position(slot)?).priority)
    }

    #[inline]
    fn pop_first(&mut self) -> Option<(Slot, P)> {
        Some((self.first()?, self.heap.remove(0).priority))
    }

    #[inline]
    fn update(&mut self, slot: Slot, priority: P) -> Option<P> {
        self.make_turns(1);
        let (position, turn) = (self.heap.position(slot)?, self.take_turn());
        Some(self.heap.replace(position, priority, turn))
    }

    fn take_sorted(&mut self) -> Vec<(Slot, P)> {
        let sorted = self.heap.take_sorted();
        self.next_turn = 0;
        sorted.into_iter().map(|node| (node.slot(), node.priority)).collect()
    }

    fn take_all(&mut self) -> Vec<(Slot, P)> {
        self.heap.drain().map(|node| (node.slot(), node.priority)).collect()
    }

    fn clear(&mut self) {
        drop(self.heap.drain());
    }

    fn insert_all(&mut self, entries: Vec<(Slot, P)>) {
        if entries.len() < self.len() {
            return entries.into_iter().for_each(|(slot, priority)| self.insert(slot, priority));
        }
        self.make_turns(entries.len());
        self.append_all(entries);
        self.heap.heapify();
    }

    fn scale(&mut self, factor: f64)
    where
        P: Scale,
    {
        // Rounding can make new ties, and those must keep their present order, which the turns
        // only know after renumbering. A scaling that can be undone makes none.
        let inverse = factor.recip();
        let reversible = |priority: &P| priority.scaled(factor).scaled(inverse) == *priority;
        if !(inverse.is_finite() && self.heap.nodes().iter().all(|n| reversible(&n.priority))) {
            self.renumber();
        }
        self.heap.priorities_mut().for_each(|priority| *priority = priority.scaled(factor));
    }

    fn reserve(&mut self, slots: usize) {
        self.heap.reserve(slots);
    }

    fn allocated_bytes(&self) -> usize {
        self.heap.allocated_bytes()
    }

    fn shrink_to_fit(&mut self) {
        self.heap.shrink_to_fit();
    }

    fn validate(&self) {
        let nodes = self.heap.nodes();
        for (position, node) in nodes.iter().enumerate() {
            assert_eq!(self.heap.position(node.slot()), Some(position), "a position is wrong");
            assert!(node.turn < self.next_turn, "a turn was given out early");
            assert!(position == 0 || nodes[(position - 1) / 2].precedes(node), "not a heap");
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ties_stay_stable_when_the_turns_run_out() {
        for margin in 0..40 {
            let mut order = HeapOrder { next_turn: u32::MAX - margin, ..HeapOrder::default() };
            (0..10).for_each(|slot| order.insert(slot, 1));
            (0..10).for_each(|slot| assert_eq!(order.update(slot, 1), Some(1)));
            order.insert_all((10..30).map(|slot| (slot, 1)).collect());
            order.validate();
            assert!(core::iter::from_fn(|| order.pop_first()).map(|(slot, _)| slot).eq(0..30));
        }
    }
}
