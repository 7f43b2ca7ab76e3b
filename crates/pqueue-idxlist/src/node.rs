//! The node array. An `Option` round the priority would undo what narrow links save, so a vacant
//! node is marked in its links instead.

use alloc::vec::Vec;
use core::mem::MaybeUninit;

use pqueue_core::{Slot, reserve_slots, slot_mut};

use crate::Link;

/// Invariant: the priority is initialised unless both links are 0. A linked node never has one
/// neighbour on both sides, and `set_links` refuses the pair.
pub(crate) struct Node<P, L: Link> {
    prev: L,
    next: L,
    priority: MaybeUninit<P>,
}

impl<P, L: Link> Node<P, L> {
    fn vacant() -> Self {
        Self { prev: L::from_slot(0), next: L::from_slot(0), priority: MaybeUninit::uninit() }
    }

    #[inline]
    fn is_vacant(&self) -> bool {
        self.prev.slot() | self.next.slot() == 0
    }

    #[inline]
    pub(crate) fn links(&self) -> (L, L) {
        (self.prev, self.next)
    }

    /// Panics on a vacant node.
    #[inline]
    pub(crate) fn set_links(&mut self, prev: L, next: L) {
        assert!(!self.is_vacant() && prev.slot() | next.slot() != 0, "the links are corrupt");
        (self.prev, self.next) = (prev, next);
    }

    #[inline]
    pub(crate) fn priority(&self) -> Option<&P> {
        // SAFETY: by the invariant.
        (!self.is_vacant()).then(|| unsafe { self.priority.assume_init_ref() })
    }

    #[inline]
    pub(crate) fn priority_mut(&mut self) -> Option<&mut P> {
        // SAFETY: by the invariant.
        (!self.is_vacant()).then(|| unsafe { self.priority.assume_init_mut() })
    }

    #[inline]
    pub(crate) fn take(&mut self) -> Option<P> {
        if self.is_vacant() {
            return None;
        }
        (self.prev, self.next) = (L::from_slot(0), L::from_slot(0));
        // SAFETY: the node was occupied, and is now marked vacant.
        Some(unsafe { self.priority.assume_init_read() })
    }

    /// Gives the vacant node at `slot` a priority and no neighbours.
    #[inline]
    pub(crate) fn occupy(nodes: &mut Vec<Self>, slot: Slot, priority: P) {
        assert!((slot as usize) < L::SLOTS, "the slot is beyond what a link can name");
        let node = slot_mut(nodes, slot, Self::vacant);
        assert!(node.is_vacant(), "the slot is in use");
        *node = Self { prev: L::END, next: L::END, priority: MaybeUninit::new(priority) };
    }

    pub(crate) fn reserve(nodes: &mut Vec<Self>, slots: usize) {
        reserve_slots(nodes, slots, Self::vacant);
    }
}

impl<P, L: Link> Drop for Node<P, L> {
    #[inline]
    fn drop(&mut self) {
        self.take();
    }
}

impl<P: Clone, L: Link> Clone for Node<P, L> {
    fn clone(&self) -> Self {
        let priority = self.priority().cloned().map_or(MaybeUninit::uninit(), MaybeUninit::new);
        Self { prev: self.prev, next: self.next, priority }
    }
}
