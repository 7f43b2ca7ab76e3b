//! Other crates' queues. Each is driven through its own API.

use std::cmp::{Ordering, Reverse};

use foldhash::fast::FixedState;
use orx_priority_queue::{NodeKeyRef, PriorityQueue as _, PriorityQueueDecKey as _};

use super::subject::{Subject, keys_as_handles, pushed};

pub(super) type StdHeap = std::collections::BinaryHeap<MinFirst<u32>>;
// Four children a node, which the documentation of both crates recommends over two.
pub(super) type DaryHeap = dary_heap::QuaternaryHeap<MinFirst<u32>>;
pub(super) type OrxHeap = orx_priority_queue::QuaternaryHeap<u32, f64>;
pub(super) type OrxIndexed = orx_priority_queue::QuaternaryHeapOfIndices<u32, f64>;
pub(super) type RadixHeap = radix_heap::RadixHeapMap<Reverse<u64>, u32>;
pub(super) type PriorityQueue = priority_queue::PriorityQueue<u32, MinFirst<()>, FixedState>;

macro_rules! like_std {
    ($heap:ty) => {
        impl Subject for $heap {
            type Handle = ();

            const NO_HANDLE: () = ();

            fn empty(_: usize) -> Self {
                Self::new()
            }
            fn build(priorities: &[f64], _: usize) -> (Self, Vec<()>) {
                let heap = (0..).zip(priorities).map(|(key, &p)| MinFirst(key, p)).collect();
                (heap, vec![(); priorities.len()])
            }
            fn items(&mut self) -> Vec<(u32, f64)> {
                self.iter().map(|job| (job.0, job.1)).collect()
            }
            #[inline]
            fn push(&mut self, key: u32, priority: f64) {
                <$heap>::push(self, MinFirst(key, priority));
            }
            #[inline]
            fn pull(&mut self) -> Option<(u32, f64)> {
                self.pop().map(|job| (job.0, job.1))
            }
            #[inline]
            fn peek(&mut self) -> Option<(u32, f64)> {
                <$heap>::peek(self).map(|job| (job.0, job.1))
            }
            #[inline]
            fn replace(&mut self, key: u32, priority: f64) -> Option<(u32, f64)> {
                let old = std::mem::replace(&mut *self.peek_mut()?, MinFirst(key, priority));
                Some((old.0, old.1))
            }
        }
    };
}

like_std!(StdHeap);
like_std!(DaryHeap);

/// The bits of floats that are not negative are in the floats' order.
impl Subject for RadixHeap {
    type Handle = ();

    const NO_HANDLE: () = ();
    const PEEKS: bool = false;

    fn empty(_: usize) -> Self {
        Self::new()
    }
    fn build(priorities: &[f64], _: usize) -> (Self, Vec<()>) {
        let (mut heap, handles) = pushed(Self::new(), priorities);
        heap.shrink_to_fit();
        (heap, handles)
    }
    fn items(&mut self) -> Vec<(u32, f64)> {
        self.iter().map(|&(Reverse(bits), key)| (key, f64::from_bits(bits))).collect()
    }
    #[inline]
    fn push(&mut self, key: u32, priority: f64) {
        RadixHeap::push(self, Reverse(priority.to_bits()), key);
    }
    #[inline]
    fn pull(&mut self) -> Option<(u32, f64)> {
        self.pop().map(|(Reverse(bits), key)| (key, f64::from_bits(bits)))
    }
}

impl Subject for PriorityQueue {
    keys_as_handles!();

    const MOVES: bool = true;

    fn empty(_: usize) -> Self {
        Self::with_hasher(FixedState::default())
    }
    fn items(&mut self) -> Vec<(u32, f64)> {
        self.iter().map(|(&key, priority)| (key, priority.1)).collect()
    }
    #[inline]
    fn push(&mut self, key: u32, priority: f64) -> u32 {
        PriorityQueue::push(self, key, MinFirst((), priority));
        key
    }
    #[inline]
    fn pull(&mut self) -> Option<(u32, f64)> {
        PriorityQueue::pop(self).map(|(key, priority)| (key, priority.1))
    }
    #[inline]
    fn peek(&mut self) -> Option<(u32, f64)> {
        PriorityQueue::peek(self).map(|(&key, priority)| (key, priority.1))
    }
    #[inline]
    fn change(&mut self, key: u32, priority: f64) -> Option<f64> {
        Some(self.change_priority(&key, MinFirst((), priority))?.1)
    }
    #[inline]
    fn remove(&mut self, key: u32) -> Option<f64> {
        Some(PriorityQueue::remove(self, &key)?.1.1)
    }
    fn scale(&mut self, factor: f64) {
        for (_, priority) in self.iter_mut() {
            priority.1 *= factor;
        }
    }
}

macro_rules! orx_basics {
    () => {
        fn items(&mut self) -> Vec<(u32, f64)> {
            self.iter().map(|item| (*item.node(), *item.key())).collect()
        }
        #[inline]
        fn push(&mut self, key: u32, priority: f64) -> u32 {
            orx_priority_queue::PriorityQueue::push(self, key, priority);
            key
        }
        #[inline]
        fn pull(&mut self) -> Option<(u32, f64)> {
            self.pop()
        }
        #[inline]
        fn peek(&mut self) -> Option<(u32, f64)> {
            orx_priority_queue::PriorityQueue::peek(self).map(|item| (*item.node(), *item.key()))
        }
        #[inline]
        fn replace(&mut self, key: u32, priority: f64) -> Option<(u32, f64)> {
            Some(self.push_then_pop(key, priority))
        }
    };
}

impl Subject for OrxHeap {
    keys_as_handles!();

    orx_basics!();

    fn empty(_: usize) -> Self {
        Self::new()
    }
    fn build(priorities: &[f64], _: usize) -> (Self, Vec<u32>) {
        pushed(Self::with_capacity(priorities.len()), priorities)
    }
}

impl Subject for OrxIndexed {
    keys_as_handles!();

    const MOVES: bool = true;

    orx_basics!();

    fn empty(keys: usize) -> Self {
        Self::with_index_bound(keys)
    }
    #[inline]
    fn change(&mut self, key: u32, priority: f64) -> Option<f64> {
        let old = self.key_of(&key);
        self.update_key(&key, priority);
        old
    }
    #[inline]
    fn remove(&mut self, key: u32) -> Option<f64> {
        Some(orx_priority_queue::PriorityQueueDecKey::remove(self, &key))
    }
}

/// A key and a priority for a max-heap that needs `Ord`, so the lowest priority is the greatest.
/// Each comparison is one instruction, as ours are.
#[derive(Clone, Copy)]
pub(super) struct MinFirst<K>(pub(super) K, pub(super) f64);

impl<K> PartialEq for MinFirst<K> {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.1 == other.1
    }
}

impl<K> Eq for MinFirst<K> {}

impl<K> Ord for MinFirst<K> {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        (self.1 < other.1).cmp(&(self.1 > other.1))
    }
}

impl<K> PartialOrd for MinFirst<K> {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
    #[inline]
    fn lt(&self, other: &Self) -> bool {
        self.1 > other.1
    }
    #[inline]
    fn le(&self, other: &Self) -> bool {
        self.1 >= other.1
    }
    #[inline]
    fn gt(&self, other: &Self) -> bool {
        self.1 < other.1
    }
    #[inline]
    fn ge(&self, other: &Self) -> bool {
        self.1 <= other.1
    }
}
