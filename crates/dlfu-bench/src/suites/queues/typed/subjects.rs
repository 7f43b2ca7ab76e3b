//! The heaps of the typed workloads, behind one interface.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use dary_heap::QuaternaryHeap;
use orx_priority_queue::PriorityQueue;
use pqueue_core::{Order, PQueue, Queue};

use crate::suites::queues::peers::MinFirst;
use crate::suites::queues::subject::Subject;

/// A queue of numbered items, lowest priority first. Ties may leave in any order.
pub trait Heap<P>: Default + 'static {
    /// Adds an item. An item with the same key may be in the queue already.
    fn push(&mut self, key: u32, priority: P);

    /// Takes out an item of the lowest priority.
    fn pop(&mut self) -> Option<(u32, P)>;

    /// Makes a queue of `items`. By default it pushes each.
    fn from_vec(items: Vec<(u32, P)>) -> Self {
        let mut heap = Self::default();
        items.into_iter().for_each(|(key, priority)| heap.push(key, priority));
        heap
    }

    /// Empties the queue. By default it makes a new one.
    fn clear(&mut self) {
        *self = Self::default();
    }
}

/// A kind of heap, for every type of priority.
pub(super) trait Family {
    type Of<P: Ord + Copy + 'static>: Heap<P>;
}

macro_rules! family {
    ($name:ident, $heap:ty) => {
        pub(super) struct $name;

        impl Family for $name {
            type Of<P: Ord + Copy + 'static> = $heap;
        }
    };
}

family!(Quick, pqueue_quick::QuickHeap<u32, P>);
family!(Binary, pqueue_binheap::BinHeap<u32, P>);
family!(Std, BinaryHeap<MinFirst<u32, P>>);
family!(Dary, QuaternaryHeap<MinFirst<u32, P>>);
family!(Orx, orx_priority_queue::QuaternaryHeap<u32, P>);

pub(super) type Radix = radix_heap::RadixHeapMap<Reverse<u32>, u32>;

impl<O: Order + 'static> Heap<O::Priority> for Queue<u32, O> {
    fn from_vec(items: Vec<(u32, O::Priority)>) -> Self {
        items.into()
    }
    #[inline]
    fn push(&mut self, key: u32, priority: O::Priority) {
        PQueue::push(self, key, priority);
    }
    #[inline]
    fn pop(&mut self) -> Option<(u32, O::Priority)> {
        self.pull()
    }
    #[inline]
    fn clear(&mut self) {
        PQueue::clear(self);
    }
}

macro_rules! like_std {
    ($heap:ident) => {
        impl<P: Ord + 'static> Heap<P> for $heap<MinFirst<u32, P>> {
            /// The vector is converted in place.
            fn from_vec(items: Vec<(u32, P)>) -> Self {
                Vec::from_iter(items.into_iter().map(|(key, it)| MinFirst(key, it))).into()
            }
            #[inline]
            fn push(&mut self, key: u32, priority: P) {
                $heap::push(self, MinFirst(key, priority));
            }
            #[inline]
            fn pop(&mut self) -> Option<(u32, P)> {
                $heap::pop(self).map(|item| (item.0, item.1))
            }
            #[inline]
            fn clear(&mut self) {
                $heap::clear(self);
            }
        }
    };
}

like_std!(BinaryHeap);
like_std!(QuaternaryHeap);

impl<P: Ord + Copy + 'static> Heap<P> for orx_priority_queue::QuaternaryHeap<u32, P> {
    /// It has no call that makes a heap of many items at once.
    fn from_vec(items: Vec<(u32, P)>) -> Self {
        let mut heap = Self::with_capacity(items.len());
        items.into_iter().for_each(|(key, priority)| Heap::push(&mut heap, key, priority));
        heap
    }
    #[inline]
    fn push(&mut self, key: u32, priority: P) {
        PriorityQueue::push(self, key, priority);
    }
    #[inline]
    fn pop(&mut self) -> Option<(u32, P)> {
        PriorityQueue::pop(self)
    }
    #[inline]
    fn clear(&mut self) {
        PriorityQueue::clear(self);
    }
}

impl Heap<u32> for Radix {
    #[inline]
    fn push(&mut self, key: u32, priority: u32) {
        Self::push(self, Reverse(priority), key);
    }
    #[inline]
    fn pop(&mut self) -> Option<(u32, u32)> {
        Self::pop(self).map(|(Reverse(priority), key)| (key, priority))
    }
    #[inline]
    fn clear(&mut self) {
        Self::clear(self);
    }
}

/// A heap of integers, for a workload whose floats are all whole numbers.
pub(super) struct Integers<H>(H);

impl<H: Heap<u32>> Subject for Integers<H> {
    type Handle = ();

    const NO_HANDLE: () = ();
    const PEEKS: bool = false;

    fn empty(_: usize) -> Self {
        Self(H::default())
    }
    fn items(&mut self) -> Vec<(u32, f64)> {
        std::iter::from_fn(|| self.pull()).collect()
    }
    #[inline]
    fn push(&mut self, key: u32, priority: f64) {
        self.0.push(key, priority as u32);
    }
    #[inline]
    fn pull(&mut self) -> Option<(u32, f64)> {
        self.0.pop().map(|(key, priority)| (key, priority.into()))
    }
}
