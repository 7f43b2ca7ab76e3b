//! The heaps that take any type of priority, behind one interface.

use std::collections::BinaryHeap;

use dary_heap::QuaternaryHeap;
use pqueue_core::{Order, PQueue, Queue};

use crate::suites::queues::peers::MinFirst;

/// A queue of numbered items, lowest first.
pub(super) trait Heap<P>: Default + 'static {
    fn from_vec(items: Vec<(u32, P)>) -> Self;
    fn push(&mut self, key: u32, priority: P);
    fn pop(&mut self) -> Option<(u32, P)>;
    fn clear(&mut self);
}

/// A kind of heap, for every type of priority.
pub(super) trait Family {
    type Of<P: Ord + 'static>: Heap<P>;
}

macro_rules! family {
    ($name:ident, $heap:ty) => {
        pub(super) struct $name;

        impl Family for $name {
            type Of<P: Ord + 'static> = $heap;
        }
    };
}

family!(Quick, pqueue_quick::QuickHeap<u32, P>);
family!(Binary, pqueue_binheap::BinHeap<u32, P>);
family!(Std, BinaryHeap<MinFirst<u32, P>>);
family!(Dary, QuaternaryHeap<MinFirst<u32, P>>);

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
