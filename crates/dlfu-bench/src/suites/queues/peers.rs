//! Other crates' queues. Each is driven through its own API.

use std::cmp::{Ordering, Reverse};

use foldhash::fast::FixedState;
use orx_priority_queue::{NodeKeyRef, PriorityQueue as _, PriorityQueueDecKey as _};

use super::subject::{Subject, keys_as_handles, pushed};

pub(super) type StdHeap = std::collections::BinaryHeap<MinFirst<u32>>;
// Four children a node, which the documentation of both crates recommends over two.
pub(super) type DaryHeap = dary_heap::QuaternaryHeap<MinFirst<u32>>;
pub(super) type OrxHeap = orx_priority_queue::QuaternaryHeap<u32, Bits>;
pub(super) type OrxIndexed = orx_priority_queue::QuaternaryHeapOfIndices<u32, Bits>;
pub(super) type RadixHeap = radix_heap::RadixHeapMap<Reverse<u64>, u32>;
pub(super) type PriorityQueue = priority_queue::PriorityQueue<u32, MinFirst<()>, FixedState>;

/// A float as an integer in the same order. The peers compare those faster, and `QuickHeap` does the
/// same.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Bits(i64);

impl Bits {
    #[inline]
    fn flip(bits: i64) -> i64 {
        bits ^ ((bits >> 63) & i64::MAX)
    }

    /// Adding 0.0 turns -0.0 into 0.0, its equal.
    #[inline]
    fn of(float: f64) -> Self {
        Self(Self::flip((float + 0.0).to_bits() as i64))
    }

    #[inline]
    fn float(self) -> f64 {
        f64::from_bits(Self::flip(self.0) as u64)
    }
}

macro_rules! like_std {
    ($heap:ty) => {
        impl Subject for $heap {
            type Handle = ();

            const NO_HANDLE: () = ();

            fn empty(_: usize) -> Self {
                Self::new()
            }
            fn build(priorities: &[f64], _: usize) -> (Self, Vec<()>) {
                let heap =
                    (0..).zip(priorities).map(|(key, &p)| MinFirst(key, Bits::of(p))).collect();
                (heap, vec![(); priorities.len()])
            }
            fn reserve(&mut self, entries: usize) {
                <$heap>::reserve(self, entries);
            }
            fn items(&mut self) -> Vec<(u32, f64)> {
                self.iter().map(|job| (job.0, job.1.float())).collect()
            }
            #[inline]
            fn push(&mut self, key: u32, priority: f64) {
                <$heap>::push(self, MinFirst(key, Bits::of(priority)));
            }
            #[inline]
            fn pull(&mut self) -> Option<(u32, f64)> {
                self.pop().map(|job| (job.0, job.1.float()))
            }
            #[inline]
            fn peek(&mut self) -> Option<(u32, f64)> {
                <$heap>::peek(self).map(|job| (job.0, job.1.float()))
            }
            #[inline]
            fn replace(&mut self, key: u32, priority: f64) -> Option<(u32, f64)> {
                let old =
                    std::mem::replace(&mut *self.peek_mut()?, MinFirst(key, Bits::of(priority)));
                Some((old.0, old.1.float()))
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
        self.iter().map(|(&key, priority)| (key, priority.1.float())).collect()
    }
    #[inline]
    fn push(&mut self, key: u32, priority: f64) -> u32 {
        PriorityQueue::push(self, key, MinFirst((), Bits::of(priority)));
        key
    }
    #[inline]
    fn pull(&mut self) -> Option<(u32, f64)> {
        PriorityQueue::pop(self).map(|(key, priority)| (key, priority.1.float()))
    }
    #[inline]
    fn peek(&mut self) -> Option<(u32, f64)> {
        PriorityQueue::peek(self).map(|(&key, priority)| (key, priority.1.float()))
    }
    #[inline]
    fn change(&mut self, key: u32, priority: f64) -> Option<f64> {
        Some(self.change_priority(&key, MinFirst((), Bits::of(priority)))?.1.float())
    }
    #[inline]
    fn remove(&mut self, key: u32) -> Option<f64> {
        Some(PriorityQueue::remove(self, &key)?.1.1.float())
    }
    fn scale(&mut self, factor: f64) {
        for (_, priority) in self.iter_mut() {
            priority.1 = Bits::of(priority.1.float() * factor);
        }
    }
}

macro_rules! orx_basics {
    () => {
        fn items(&mut self) -> Vec<(u32, f64)> {
            self.iter().map(|item| (*item.node(), item.key().float())).collect()
        }
        #[inline]
        fn push(&mut self, key: u32, priority: f64) -> u32 {
            orx_priority_queue::PriorityQueue::push(self, key, Bits::of(priority));
            key
        }
        #[inline]
        fn pull(&mut self) -> Option<(u32, f64)> {
            self.pop().map(|(key, bits)| (key, bits.float()))
        }
        #[inline]
        fn peek(&mut self) -> Option<(u32, f64)> {
            orx_priority_queue::PriorityQueue::peek(self)
                .map(|item| (*item.node(), item.key().float()))
        }
        #[inline]
        fn replace(&mut self, key: u32, priority: f64) -> Option<(u32, f64)> {
            let (key, bits) = self.push_then_pop(key, Bits::of(priority));
            Some((key, bits.float()))
        }
    };
}

impl Subject for OrxHeap {
    keys_as_handles!();

    orx_basics!();

    fn empty(_: usize) -> Self {
        Self::new()
    }
    fn reserve(&mut self, entries: usize) {
        *self = Self::with_capacity(entries);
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
        let old = self.key_of(&key).map(Bits::float);
        self.update_key(&key, Bits::of(priority));
        old
    }
    #[inline]
    fn remove(&mut self, key: u32) -> Option<f64> {
        Some(orx_priority_queue::PriorityQueueDecKey::remove(self, &key).float())
    }
}

/// A key and a priority for a max-heap that needs `Ord`, so the lowest priority is the greatest.
/// The keys are not compared.
#[derive(Clone, Copy)]
pub(super) struct MinFirst<K, P = Bits>(pub(super) K, pub(super) P);

impl<K, P: Ord> PartialEq for MinFirst<K, P> {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.1 == other.1
    }
}

impl<K, P: Ord> Eq for MinFirst<K, P> {}

impl<K, P: Ord> Ord for MinFirst<K, P> {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        other.1.cmp(&self.1)
    }
}

impl<K, P: Ord> PartialOrd for MinFirst<K, P> {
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
