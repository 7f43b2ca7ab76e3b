use alloc::vec::Vec;
use core::cmp::Ordering;

use pqueue_core::{Order, Scale, Slot, allocated, reserve_slots, shrink_slots, slot_mut};

const END: Slot = Slot::MAX;

#[derive(Clone, Debug)]
struct Node<P> {
    prev: Slot,
    next: Slot,
    priority: Option<P>,
}

impl<P> Node<P> {
    fn vacant() -> Self {
        Self { prev: END, next: END, priority: None }
    }
}

/// The structure of a [`Fifo`](crate::Fifo): a doubly linked list in an array.
#[derive(Clone, Debug)]
pub struct FifoOrder<P> {
    nodes: Vec<Node<P>>,
    first: Slot,
    last: Slot,
    len: usize,
}

impl<P> Default for FifoOrder<P> {
    fn default() -> Self {
        Self { nodes: Vec::new(), first: END, last: END, len: 0 }
    }
}

impl<P> FifoOrder<P> {
    #[inline]
    fn join(&mut self, prev: Slot, next: Slot) {
        *self.nodes.get_mut(prev as usize).map_or(&mut self.first, |node| &mut node.next) = next;
        *self.nodes.get_mut(next as usize).map_or(&mut self.last, |node| &mut node.prev) = prev;
    }
}

impl<P: PartialOrd> Order for FifoOrder<P> {
    type Priority = P;

    fn compare(_: &P, _: &P) -> Ordering {
        Ordering::Equal
    }

    #[inline]
    fn len(&self) -> usize {
        self.len
    }

    #[inline]
    fn first(&self) -> Option<Slot> {
        (self.first != END).then_some(self.first)
    }

    #[inline]
    fn priority(&self, slot: Slot) -> Option<&P> {
        self.nodes.get(slot as usize)?.priority.as_ref()
    }

    #[inline]
    fn insert(&mut self, slot: Slot, priority: P) {
        let node = Node { prev: END, next: END, priority: Some(priority) };
        *slot_mut(&mut self.nodes, slot, Node::vacant) = node;
        self.join(self.last, slot);
        self.last = slot;
        self.len += 1;
    }

    #[inline]
    fn remove(&mut self, slot: Slot) -> Option<P> {
        let node = self.nodes.get_mut(slot as usize)?;
        let (priority, prev, next) = (node.priority.take()?, node.prev, node.next);
        self.join(prev, next);
        self.len -= 1;
        Some(priority)
    }

    fn scale(&mut self, factor: f64)
    where
        P: Scale,
    {
        for priority in self.nodes.iter_mut().filter_map(|node| node.priority.as_mut()) {
            *priority = priority.scaled(factor);
        }
    }

    fn reserve(&mut self, slots: usize) {
        reserve_slots(&mut self.nodes, slots, Node::vacant);
    }

    fn allocated_bytes(&self) -> usize {
        allocated(&self.nodes)
    }

    fn shrink_to_fit(&mut self) {
        shrink_slots(&mut self.nodes, |node| node.priority.is_none());
    }

    fn validate(&self) {
        let (mut prev, mut slot) = (END, self.first);
        for _ in 0..self.len {
            let node = &self.nodes[slot as usize];
            assert!(node.prev == prev && node.priority.is_some(), "a link is wrong");
            (prev, slot) = (slot, node.next);
        }
        assert_eq!((prev, slot), (self.last, END), "the length is wrong");
    }
}
