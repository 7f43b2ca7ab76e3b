use alloc::boxed::Box;
use alloc::vec::Vec;
use core::marker::PhantomData;
use core::ptr::NonNull;
use core::{fmt, iter, mem};

use pqueue_core::list::SortedList;
use pqueue_core::{Order, Scale, Slot, allocated, reserve_slots, shrink_slots, slot_mut};

type Link<P> = Option<NonNull<Node<P>>>;

struct Node<P> {
    prev: Link<P>,
    next: Link<P>,
    priority: P,
    slot: Slot,
}

impl<P> Node<P> {
    #[inline]
    fn boxed(slot: Slot, priority: P) -> Box<Self> {
        Box::new(Self { prev: None, next: None, priority, slot })
    }
}

/// The structure of a [`CursorList`](crate::CursorList): one allocation a node.
// Invariants: `nodes` owns every node, at the node's own slot. Every link in `first`, `last`,
// `cursor` or a node is `None` or one of those nodes. All of them are in the list. No method
// calls a comparison, which may panic, while these are broken.
pub struct CursorOrder<P> {
    nodes: Vec<Link<P>>,
    first: Link<P>,
    last: Link<P>,
    /// Where the latest insert landed, or near it.
    cursor: Link<P>,
    len: usize,
    owns: PhantomData<Box<Node<P>>>,
}

// SAFETY: the list owns its nodes as a `Box` would, and changes them only through `&mut self`.
unsafe impl<P: Send> Send for CursorOrder<P> {}
// SAFETY: as above.
unsafe impl<P: Sync> Sync for CursorOrder<P> {}

/// The list as `SortedList` sees it. Private, since its methods trust the nodes that they get.
struct View<'a, P>(&'a CursorOrder<P>);

impl<P> View<'_, P> {
    #[inline]
    fn node(&self, node: NonNull<Node<P>>) -> &Node<P> {
        // SAFETY: `SortedList` passes only nodes that it had from this list, which is borrowed.
        unsafe { node.as_ref() }
    }
}

impl<P: PartialOrd> SortedList for View<'_, P> {
    type Node = NonNull<Node<P>>;
    type Priority = P;

    #[inline]
    fn ends(&self) -> Option<(Self::Node, Self::Node)> {
        self.0.first.zip(self.0.last)
    }

    #[inline]
    fn prev(&self, node: Self::Node) -> Link<P> {
        self.node(node).prev
    }

    #[inline]
    fn next(&self, node: Self::Node) -> Link<P> {
        self.node(node).next
    }

    #[inline]
    fn value(&self, node: Self::Node) -> &P {
        &self.node(node).priority
    }
}

impl<P> CursorOrder<P> {
    /// Makes `prev` and `next` neighbours. `None` stands for an end.
    ///
    /// # Safety
    /// Both are `None` or nodes of this list, to which no reference is live.
    #[inline]
    unsafe fn join(&mut self, prev: Link<P>, next: Link<P>) {
        // SAFETY: by the contract above.
        unsafe {
            *prev.map_or(&mut self.first, |prev| &mut (*prev.as_ptr()).next) = next;
            *next.map_or(&mut self.last, |next| &mut (*next.as_ptr()).prev) = prev;
        }
    }

    /// Links `node` in behind `prev`.
    ///
    /// # Safety
    /// As for `join`; `node` is not linked, and `prev` is.
    #[inline]
    unsafe fn link(&mut self, node: NonNull<Node<P>>, prev: Link<P>) {
        // SAFETY: by the contract above.
        unsafe {
            let next = prev.map_or(self.first, |prev| prev.as_ref().next);
            self.join(prev, Some(node));
            self.join(Some(node), next);
        }
    }

    #[inline]
    fn adopt(&mut self, node: Box<Node<P>>)
    where
        P: PartialOrd,
    {
        let prev = View(self).locate(self.cursor, &node.priority);
        let owner = slot_mut(&mut self.nodes, node.slot, || None);
        assert!(owner.is_none(), "the slot is in use");
        let node = NonNull::from(Box::leak(node));
        *owner = Some(node);
        // SAFETY: the node is new, and `prev` was found in the list.
        unsafe { self.link(node, prev) };
        self.cursor = Some(node);
        self.len += 1;
    }

    fn in_order(&self) -> impl Iterator<Item = &Node<P>> {
        // SAFETY: links lead to live nodes, and the list is borrowed.
        let follow = |link: Link<P>| link.map(|node| unsafe { node.as_ref() });
        iter::successors(follow(self.first), move |node| follow(node.next))
    }
}

impl<P: PartialOrd> Order for CursorOrder<P> {
    type Priority = P;

    #[inline]
    fn len(&self) -> usize {
        self.len
    }

    #[inline]
    fn first(&self) -> Option<Slot> {
        Some(View(self).node(self.first?).slot)
    }

    #[inline]
    fn priority(&self, slot: Slot) -> Option<&P> {
        let node = (*self.nodes.get(slot as usize)?)?;
        // SAFETY: the node is live, and the list is borrowed.
        Some(unsafe { &node.as_ref().priority })
    }

    #[inline]
    fn insert(&mut self, slot: Slot, priority: P) {
        self.adopt(Node::boxed(slot, priority));
    }

    fn insert_all(&mut self, entries: Vec<(Slot, P)>) {
        // Allocated in the order given, as single inserts would be, and linked in ascending order.
        let mut nodes: Vec<_> = entries.into_iter().map(|(slot, p)| Node::boxed(slot, p)).collect();
        nodes.sort_by(|a, b| Self::compare(&a.priority, &b.priority));
        nodes.into_iter().for_each(|node| self.adopt(node));
    }

    #[inline]
    fn remove(&mut self, slot: Slot) -> Option<P> {
        let node = self.nodes.get_mut(slot as usize)?.take()?;
        let was_cursor = self.cursor == Some(node);
        // SAFETY: the node came from a `Box`. The links to it are all replaced below.
        let Node { prev, next, priority, .. } = *unsafe { Box::from_raw(node.as_ptr()) };
        // SAFETY: its neighbours are nodes of this list.
        unsafe { self.join(prev, next) };
        if was_cursor {
            self.cursor = next.or(prev);
        }
        self.len -= 1;
        Some(priority)
    }

    #[inline]
    fn update(&mut self, slot: Slot, priority: P) -> Option<P> {
        let node = (*self.nodes.get(slot as usize)?)?;
        let behind = View(self).locate(Some(node), &priority);
        // SAFETY: all links are nodes of this list; `behind` stays linked, as it is not `node`.
        unsafe {
            if behind != Some(node) {
                let Node { prev, next, .. } = *node.as_ptr();
                self.join(prev, next);
                self.link(node, behind);
                // The cursor marks where inserts land, so it does not follow a moved entry.
                if self.cursor == Some(node) {
                    self.cursor = prev.or(next);
                }
            }
            Some(mem::replace(&mut (*node.as_ptr()).priority, priority))
        }
    }

    fn scale(&mut self, factor: f64)
    where
        P: Scale,
    {
        for node in self.nodes.iter_mut().flatten() {
            // SAFETY: the node is live, and the list is borrowed mutably.
            let priority = unsafe { &mut node.as_mut().priority };
            *priority = priority.scaled(factor);
        }
    }

    fn reserve(&mut self, slots: usize) {
        reserve_slots(&mut self.nodes, slots, || None);
    }

    fn allocated_bytes(&self) -> usize {
        allocated(&self.nodes) + self.len * size_of::<Node<P>>()
    }

    fn shrink_to_fit(&mut self) {
        shrink_slots(&mut self.nodes, Option::is_none);
    }

    fn validate(&self) {
        View(self).validate_links(self.len);
        assert_eq!(self.nodes.iter().flatten().count(), self.len, "a node is not in the list");
        let owned = |node: &Node<P>| self.nodes[node.slot as usize] == Some(NonNull::from(node));
        assert!(self.in_order().all(owned), "a node is not at its slot");
        assert!(self.cursor.is_none() || self.nodes.contains(&self.cursor), "the cursor dangles");
    }
}

impl<P> Default for CursorOrder<P> {
    fn default() -> Self {
        Self { nodes: Vec::new(), first: None, last: None, cursor: None, len: 0, owns: PhantomData }
    }
}

impl<P> Drop for CursorOrder<P> {
    fn drop(&mut self) {
        for node in self.nodes.drain(..).flatten() {
            // SAFETY: `nodes` owns each node once, and no link is followed any more.
            drop(unsafe { Box::from_raw(node.as_ptr()) });
        }
    }
}

impl<P: Clone + PartialOrd> Clone for CursorOrder<P> {
    fn clone(&self) -> Self {
        let mut copy = Self::default();
        self.in_order().for_each(|node| copy.insert(node.slot, node.priority.clone()));
        copy
    }
}

impl<P: fmt::Debug> fmt::Debug for CursorOrder<P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.in_order().map(|node| (node.slot, &node.priority))).finish()
    }
}
