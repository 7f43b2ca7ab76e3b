use alloc::vec::Vec;
use core::{fmt, mem};

use pqueue_core::list::SortedList;
use pqueue_core::{Order, Scale, Slot, allocated, shrink_slots};

use crate::Link;
use crate::node::Node;

/// The structure of an [`IndexList`](crate::IndexList): an array of links `L` and priorities.
#[derive(Clone)]
pub struct IndexOrder<P, L: Link> {
    nodes: Vec<Node<P, L>>,
    first: L,
    last: L,
    /// Where the latest insert landed, or near it.
    cursor: L,
    len: usize,
}

/// The list as `SortedList` sees it.
struct View<'a, P, L: Link>(&'a IndexOrder<P, L>);

/// A node and its index, so that a step of a search looks it up once.
struct Place<'a, P, L: Link>(L, &'a Node<P, L>, &'a P);

impl<P, L: Link> Clone for Place<'_, P, L> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<P, L: Link> Copy for Place<'_, P, L> {}

impl<P, L: Link> PartialEq for Place<'_, P, L> {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl<'a, P: PartialOrd, L: Link> View<'a, P, L> {
    /// `END` is out of bounds.
    #[inline]
    fn place(&self, link: L) -> Option<Place<'a, P, L>> {
        let node = self.0.nodes.get(link.slot() as usize)?;
        Some(Place(link, node, node.priority()?))
    }

    #[inline]
    fn search(&self, start: L, priority: &P) -> Option<L> {
        Some(self.locate(self.place(start), priority)?.0)
    }
}

impl<'a, P: PartialOrd, L: Link> SortedList for View<'a, P, L> {
    type Node = Place<'a, P, L>;
    type Priority = P;

    #[inline]
    fn ends(&self) -> Option<(Self::Node, Self::Node)> {
        self.place(self.0.first).zip(self.place(self.0.last))
    }

    #[inline]
    fn prev(&self, place: Self::Node) -> Option<Self::Node> {
        self.place(place.1.links().0)
    }

    #[inline]
    fn next(&self, place: Self::Node) -> Option<Self::Node> {
        self.place(place.1.links().1)
    }

    #[inline]
    fn value(&self, place: Self::Node) -> &P {
        place.2
    }
}

impl<P, L: Link> IndexOrder<P, L> {
    #[inline]
    fn links(&self, node: L) -> (L, L) {
        self.nodes[node.slot() as usize].links()
    }

    /// Points `prev` forward at `forward`, and `next` back at `back`. `END` stands for an end.
    #[inline]
    fn point(&mut self, prev: L, forward: L, next: L, back: L) {
        match self.nodes.get_mut(prev.slot() as usize) {
            Some(node) => node.set_links(node.links().0, forward),
            None => self.first = forward,
        }
        match self.nodes.get_mut(next.slot() as usize) {
            Some(node) => node.set_links(back, node.links().1),
            None => self.last = back,
        }
    }

    #[inline]
    fn link(&mut self, node: L, behind: Option<L>) {
        let prev = behind.unwrap_or(L::END);
        let next = behind.map_or(self.first, |prev| self.links(prev).1);
        self.nodes[node.slot() as usize].set_links(prev, next);
        self.point(prev, node, next, node);
    }

    /// Takes `node` out of the chain. If it was the cursor, a neighbour takes over: the one that
    /// `heir` picks, or else the other.
    #[inline]
    fn unlink(&mut self, node: L, heir: fn(L, L) -> (L, L)) {
        let (prev, next) = self.links(node);
        self.point(prev, next, next, prev);
        if self.cursor == node {
            let (preferred, other) = heir(prev, next);
            self.cursor = preferred.node().unwrap_or(other);
        }
    }
}

impl<P: PartialOrd, L: Link> Order for IndexOrder<P, L> {
    type Priority = P;

    const MAX_LEN: usize = L::SLOTS;

    #[inline]
    fn len(&self) -> usize {
        self.len
    }

    #[inline]
    fn first(&self) -> Option<Slot> {
        Some(self.first.node()?.slot())
    }

    #[inline]
    fn priority(&self, slot: Slot) -> Option<&P> {
        self.nodes.get(slot as usize)?.priority()
    }

    #[inline]
    fn insert(&mut self, slot: Slot, priority: P) {
        let behind = View(self).search(self.cursor, &priority);
        Node::occupy(&mut self.nodes, slot, priority);
        self.cursor = L::from_slot(slot);
        self.link(self.cursor, behind);
        self.len += 1;
    }

    #[inline]
    fn remove(&mut self, slot: Slot) -> Option<P> {
        self.priority(slot)?;
        self.unlink(L::from_slot(slot), |prev, next| (next, prev));
        self.len -= 1;
        self.nodes[slot as usize].take()
    }

    #[inline]
    fn update(&mut self, slot: Slot, priority: P) -> Option<P> {
        self.priority(slot)?;
        let node = L::from_slot(slot);
        let behind = View(self).search(node, &priority);
        if behind != Some(node) {
            // The cursor marks where inserts land, so it does not follow a moved entry.
            self.unlink(node, |prev, next| (prev, next));
            self.link(node, behind);
        }
        Some(mem::replace(self.nodes[slot as usize].priority_mut()?, priority))
    }

    fn scale(&mut self, factor: f64)
    where
        P: Scale,
    {
        for priority in self.nodes.iter_mut().filter_map(Node::priority_mut) {
            *priority = priority.scaled(factor);
        }
    }

    fn reserve(&mut self, slots: usize) {
        Node::reserve(&mut self.nodes, slots.min(L::SLOTS));
    }

    fn allocated_bytes(&self) -> usize {
        allocated(&self.nodes)
    }

    fn shrink_to_fit(&mut self) {
        shrink_slots(&mut self.nodes, |node| node.priority().is_none());
    }

    fn validate(&self) {
        View(self).validate_links(self.len);
        assert_eq!(self.nodes.iter().filter_map(Node::priority).count(), self.len);
        assert!(self.cursor.node().is_none_or(|cursor| self.priority(cursor.slot()).is_some()));
    }
}

impl<P, L: Link> Default for IndexOrder<P, L> {
    fn default() -> Self {
        Self { nodes: Vec::new(), first: L::END, last: L::END, cursor: L::END, len: 0 }
    }
}

impl<P, L: Link> fmt::Debug for IndexOrder<P, L> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("IndexOrder").field("len", &self.len).finish_non_exhaustive()
    }
}
