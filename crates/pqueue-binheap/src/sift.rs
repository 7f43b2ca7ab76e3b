//! The heap array and the index into it. Unchecked access, and a hole in place of swaps.

use alloc::vec::Vec;
use core::mem::{self, ManuallyDrop};
use core::ptr;

use pqueue_core::{Slot, allocated, prefetch, reserve_slots, slot_mut};

use pqueue_core::hint::{cold_path, select_unpredictable};

const ABSENT: u32 = u32::MAX;

#[derive(Clone, Debug)]
pub(crate) struct Node<P> {
    pub(crate) priority: P,
    /// Breaks ties: the lower was inserted or updated earlier.
    pub(crate) turn: u32,
    slot: Slot,
}

impl<P: PartialOrd> Node<P> {
    #[inline]
    pub(crate) fn slot(&self) -> Slot {
        self.slot
    }

    #[inline]
    pub(crate) fn precedes(&self, other: &Self) -> bool {
        if self.priority == other.priority {
            // A branch keeps the rare tie off the chain of dependent loads in a sift.
            cold_path();
            return self.turn < other.turn;
        }
        self.priority < other.priority
    }
}

/// Invariant: the slot of every node is an index into `positions`.
#[derive(Clone, Debug)]
pub(crate) struct Heap<P> {
    nodes: Vec<Node<P>>,
    positions: Vec<u32>,
}

impl<P> Heap<P> {
    pub(crate) const fn new() -> Self {
        Self { nodes: Vec::new(), positions: Vec::new() }
    }

    pub(crate) fn allocated_bytes(&self) -> usize {
        allocated(&self.nodes) + allocated(&self.positions)
    }
}

impl<P: PartialOrd> Heap<P> {
    #[inline]
    pub(crate) fn nodes(&self) -> &[Node<P>] {
        &self.nodes
    }

    #[inline]
    pub(crate) fn position(&self, slot: Slot) -> Option<usize> {
        let position = *self.positions.get(slot as usize)? as usize;
        (position < self.nodes.len()).then_some(position)
    }

    pub(crate) fn priorities_mut(&mut self) -> impl Iterator<Item = &mut P> {
        self.nodes.iter_mut().map(|node| &mut node.priority)
    }

    pub(crate) fn reserve(&mut self, slots: usize) {
        self.nodes.reserve_exact(slots.saturating_sub(self.nodes.len()));
        reserve_slots(&mut self.positions, slots, || ABSENT);
    }

    /// Takes out the nodes in any order, and keeps the memory.
    pub(crate) fn drain(&mut self) -> impl Iterator<Item = Node<P>> {
        self.nodes.iter().for_each(|node| self.positions[node.slot as usize] = ABSENT);
        self.nodes.drain(..)
    }

    pub(crate) fn shrink_to_fit(&mut self) {
        // The nodes decide what stays: a slot that was inserted twice and removed once is marked
        // absent, and yet has a node.
        let slots = self.nodes.iter().map(|node| node.slot as usize + 1).max();
        self.positions.truncate(slots.unwrap_or(0));
        self.positions.shrink_to_fit();
        self.nodes.shrink_to_fit();
    }

    /// Appends a node without restoring the order.
    #[inline]
    pub(crate) fn append(&mut self, slot: Slot, priority: P, turn: u32) {
        *slot_mut(&mut self.positions, slot, || ABSENT) = self.nodes.len() as u32;
        self.nodes.push(Node { priority, turn, slot });
    }

    /// Adds a node whose turn is later than all others.
    #[inline]
    pub(crate) fn push(&mut self, slot: Slot, priority: P, turn: u32) {
        let position = self.nodes.len();
        self.append(slot, priority, turn);
        Hole::open(self, position).rise_by(|node, parent| node.priority < parent.priority);
    }

    #[inline]
    pub(crate) fn remove(&mut self, position: usize) -> Node<P> {
        let removed = self.nodes.swap_remove(position);
        self.positions[removed.slot as usize] = ABSENT;
        if position < self.nodes.len() {
            // The node from the end most likely belongs near the bottom again. Going straight
            // there and rising takes half the comparisons, and none of them is a branch.
            let mut hole = Hole::open(self, position);
            hole.sink_while(|_, _| true);
            hole.rise_by(Node::precedes);
        }
        removed
    }

    /// Gives a node a new priority, and a turn later than all others.
    #[inline]
    pub(crate) fn replace(&mut self, position: usize, priority: P, turn: u32) -> P {
        let mut hole = Hole::open(self, position);
        let old = mem::replace(&mut hole.node.priority, priority);
        hole.node.turn = turn;
        if hole.node.priority < old {
            hole.rise_by(|node, parent| node.priority < parent.priority);
        } else {
            hole.sink_while(|node, child| child.priority <= node.priority);
        }
        old
    }

    pub(crate) fn heapify(&mut self) {
        for position in (0..self.nodes.len() / 2).rev() {
            Hole::open(self, position).sink_while(|node, child| child.precedes(node));
        }
    }

    /// Empties the heap and returns its nodes in order.
    pub(crate) fn take_sorted(&mut self) -> Vec<Node<P>> {
        let mut nodes = mem::take(&mut self.nodes);
        self.positions.fill(ABSENT);
        nodes.sort_unstable_by(|a, b| {
            let by_priority = a.priority.partial_cmp(&b.priority);
            by_priority.unwrap_or(core::cmp::Ordering::Equal).then(a.turn.cmp(&b.turn))
        });
        self.nodes.reserve_exact(nodes.capacity());
        nodes
    }
}

/// A node lifted out of the array. Dropping the hole puts it back, also when a comparison panics.
///
/// Invariant: `at` is in bounds, and is the one index of `nodes` that holds no live node.
struct Hole<'a, P> {
    nodes: &'a mut [Node<P>],
    positions: &'a mut [u32],
    node: ManuallyDrop<Node<P>>,
    at: usize,
}

impl<'a, P> Hole<'a, P> {
    #[inline]
    fn open(heap: &'a mut Heap<P>, at: usize) -> Self {
        // SAFETY: the original is not read again before it is overwritten.
        let node = ManuallyDrop::new(unsafe { ptr::read(&heap.nodes[at]) });
        Self { nodes: &mut heap.nodes, positions: &mut heap.positions, node, at }
    }

    /// Writes `node` into the hole.
    ///
    /// # Safety
    /// `node` is a node of this heap, outside the hole, and is not used as a live node afterwards.
    #[inline]
    unsafe fn fill(&mut self, node: *const Node<P>) {
        // SAFETY: `at` and the slot are in bounds by the invariants of `Hole` and `Heap`.
        unsafe {
            *self.positions.get_unchecked_mut((*node).slot as usize) = self.at as u32;
            ptr::copy_nonoverlapping(node, self.nodes.as_mut_ptr().add(self.at), 1);
        }
    }

    /// Moves the hole to `to` if `wanted` accepts the lifted node and the node there.
    ///
    /// # Safety
    /// `to` is in bounds and is not the hole.
    #[inline]
    unsafe fn step(&mut self, to: usize, wanted: impl Fn(&Node<P>, &Node<P>) -> bool) -> bool {
        // SAFETY: `to` holds a live node, and becomes the hole once that node is copied.
        unsafe {
            if !wanted(&self.node, self.nodes.get_unchecked(to)) {
                return false;
            }
            let node = ManuallyDrop::new(ptr::read(self.nodes.get_unchecked(to)));
            self.fill(&raw const *node);
        }
        self.at = to;
        true
    }

    /// Asks for the eight nodes from `first` on, one of which a sift reaches two levels later.
    #[inline]
    fn prefetch(&self, first: usize) {
        for offset in [0, 4, 7] {
            prefetch(self.nodes.as_ptr().wrapping_add(first + offset));
        }
    }

    #[inline]
    fn rise_by(&mut self, precedes: impl Fn(&Node<P>, &Node<P>) -> bool) {
        // SAFETY: a parent's index is below its child's.
        while self.at > 0 && unsafe { self.step((self.at - 1) / 2, &precedes) } {}
    }

    #[inline]
    fn sink_while(&mut self, passes: impl Fn(&Node<P>, &Node<P>) -> bool)
    where
        P: PartialOrd,
    {
        let len = self.nodes.len();
        let mut left = 2 * self.at + 1;
        while left + 1 < len {
            self.prefetch(4 * left + 3);
            // SAFETY: both children are in bounds, and beyond the hole.
            unsafe {
                let (a, b) = (self.nodes.get_unchecked(left), self.nodes.get_unchecked(left + 1));
                if !self.step(select_unpredictable(b.precedes(a), left + 1, left), &passes) {
                    return;
                }
            }
            left = 2 * self.at + 1;
        }
        if left < len {
            // SAFETY: the only child is in bounds, and beyond the hole.
            unsafe { self.step(left, &passes) };
        }
    }
}

impl<P> Drop for Hole<'_, P> {
    #[inline]
    fn drop(&mut self) {
        // SAFETY: the lifted node is moved into the array, and never dropped here.
        unsafe {
            let node = ManuallyDrop::new(ManuallyDrop::take(&mut self.node));
            self.fill(&raw const *node);
        }
    }
}
