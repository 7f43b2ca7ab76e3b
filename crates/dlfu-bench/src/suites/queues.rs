//! Our queues and their peers behind one interface. Each is driven through its own API.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use anyhow::Result;
use dlfu_sim::{AnyBackend, BackendKind, BackendVisitor};
use foldhash::fast::FixedState;
use orx_priority_queue::{NodeKeyRef, PriorityQueue as _, PriorityQueueDecKey as _};
use pqueue_core::{Backend, DictPQueue, Handle, Keyed, PQueue, Queue};
use priority_queue::PriorityQueue;

use super::bench::Bench;
use super::queue_calls::{QueueCalls, Subject};
use crate::case::Id;

const STD: &str = "std-binaryheap";
pub(super) const ORX: &str = "orx-priority-queue";
const PRIORITY_QUEUE: &str = "priority-queue";

/// The peers that offer `operation` in `suite`.
pub(crate) fn queue_peers(suite: &str, operation: &str) -> &'static [&'static str] {
    match (suite, operation) {
        ("queue", "push" | "pull" | "pull-push" | "swap") => &[STD, ORX],
        ("dict", "scale") => &[PRIORITY_QUEUE],
        ("dict", _) => &[PRIORITY_QUEUE, ORX],
        _ => &[],
    }
}

pub(super) fn build(id: &Id) -> Result<Box<dyn Bench>> {
    Ok(match (id.suite.as_str(), id.subject.as_str()) {
        (_, STD) => QueueCalls::<BinaryHeap<Job>>::boxed(id),
        (_, PRIORITY_QUEUE) => QueueCalls::<PriorityQueue<u32, Urgency, FixedState>>::boxed(id),
        ("queue", ORX) => QueueCalls::<OrxHeap>::boxed(id),
        (_, ORX) => QueueCalls::<OrxIndexed>::boxed(id),
        (_, backend) => backend.parse::<BackendKind>()?.visit(Ours(id)),
    })
}

struct Ours<'a>(&'a Id);

impl BackendVisitor for Ours<'_> {
    type Output = Box<dyn Bench>;

    fn visit<B: AnyBackend>(self) -> Box<dyn Bench> {
        type Of<B> = Queue<u32, <B as Backend<f64>>::Order>;
        match self.0.suite.as_str() {
            "queue" => QueueCalls::<ByHandle<Of<B>>>::boxed(self.0),
            _ => QueueCalls::<ByKey<Of<B>>>::boxed(self.0),
        }
    }
}

struct ByHandle<Q>(Q);

impl<Q: PQueue<Key = u32, Priority = f64> + FromIterator<(u32, f64)> + 'static> Subject
    for ByHandle<Q>
{
    type Name = Handle;

    fn build(priorities: &[f64], _: usize) -> (Self, Vec<Handle>) {
        let queue: Q = (0..).zip(priorities.iter().copied()).collect();
        let mut handles = vec![Handle::new(0, 0); queue.len()];
        queue.iter().for_each(|(handle, &key, _)| handles[key as usize] = handle);
        (Self(queue), handles)
    }
    fn rank(a: &f64, b: &f64) -> Ordering {
        Q::compare(a, b)
    }
    fn items(&self) -> Vec<(u32, f64)> {
        self.0.iter().map(|(_, &key, &priority)| (key, priority)).collect()
    }
    #[inline]
    fn push(&mut self, key: u32, priority: f64) -> Handle {
        self.0.push(key, priority)
    }
    #[inline]
    fn pull(&mut self) -> Option<(u32, f64)> {
        self.0.pull()
    }
    #[inline]
    fn swap(&mut self, key: u32, factor: f64) -> Option<(u32, f64)> {
        self.0.swap(key, self.0.peek()?.1 * factor).1
    }
    #[inline]
    fn change(&mut self, handle: Handle, priority: f64) -> Option<f64> {
        self.0.set_priority(handle, priority)
    }
    #[inline]
    fn remove(&mut self, handle: Handle) -> Option<f64> {
        Some(self.0.pull_entry(handle)?.1)
    }
    fn scale(&mut self, factor: f64) {
        self.0.scale(factor);
    }
}

struct ByKey<Q>(Keyed<Q, FixedState>);

/// Pushes `priorities` under the keys 0, 1, 2 and so on.
fn pushed<S: Subject>(mut subject: S, priorities: &[f64]) -> (S, Vec<S::Name>) {
    let names = (0..).zip(priorities).map(|(key, &priority)| subject.push(key, priority)).collect();
    (subject, names)
}

impl<Q: PQueue<Key = u32, Priority = f64> + Default + 'static> Subject for ByKey<Q> {
    type Name = u32;

    fn build(priorities: &[f64], _: usize) -> (Self, Vec<u32>) {
        // Random pushes would take a list O(N²) time.
        let (mut dict, keys) = pushed(Self(Keyed::default()), &vec![0.0; priorities.len()]);
        dict.0.update_all(|&key, _| priorities[key as usize]);
        (dict, keys)
    }
    fn rank(a: &f64, b: &f64) -> Ordering {
        Q::compare(a, b)
    }
    fn items(&self) -> Vec<(u32, f64)> {
        self.0.iter().map(|(&key, &priority)| (key, priority)).collect()
    }
    #[inline]
    fn push(&mut self, key: u32, priority: f64) -> u32 {
        self.0.push_item(key, priority);
        key
    }
    #[inline]
    fn pull(&mut self) -> Option<(u32, f64)> {
        self.0.pop_item()
    }
    #[inline]
    fn swap(&mut self, key: u32, factor: f64) -> Option<(u32, f64)> {
        self.0.swap_item(key, self.0.peek_item()?.1 * factor)
    }
    #[inline]
    fn change(&mut self, key: u32, priority: f64) -> Option<f64> {
        self.0.set_priority(&key, priority)
    }
    #[inline]
    fn remove(&mut self, key: u32) -> Option<f64> {
        self.0.remove(&key)
    }
    fn scale(&mut self, factor: f64) {
        self.0.scale(factor);
    }
}

/// A key and a priority for a max-heap that needs `Ord`. Each comparison is one instruction on the
/// priority, as ours are.
#[derive(Clone, Copy)]
struct Ranked<K>(K, f64);
type Job = Ranked<u32>;
type Urgency = Ranked<()>;

impl<K> PartialEq for Ranked<K> {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.1 == other.1
    }
}

impl<K> Eq for Ranked<K> {}

impl<K> Ord for Ranked<K> {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        (self.1 < other.1).cmp(&(self.1 > other.1))
    }
}

impl<K> PartialOrd for Ranked<K> {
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

impl Subject for BinaryHeap<Job> {
    type Name = ();

    fn build(priorities: &[f64], _: usize) -> (Self, Vec<()>) {
        (
            (0..).zip(priorities).map(|(key, &p)| Ranked(key, p)).collect(),
            vec![(); priorities.len()],
        )
    }
    fn items(&self) -> Vec<(u32, f64)> {
        self.iter().map(|job| (job.0, job.1)).collect()
    }
    #[inline]
    fn push(&mut self, key: u32, priority: f64) {
        BinaryHeap::push(self, Ranked(key, priority));
    }
    #[inline]
    fn pull(&mut self) -> Option<(u32, f64)> {
        self.pop().map(|job| (job.0, job.1))
    }
    #[inline]
    fn swap(&mut self, key: u32, factor: f64) -> Option<(u32, f64)> {
        let mut top = self.peek_mut()?;
        let Ranked(old_key, old) = *top;
        *top = Ranked(key, old * factor);
        Some((old_key, old))
    }
}

impl Subject for PriorityQueue<u32, Urgency, FixedState> {
    type Name = u32;

    fn build(priorities: &[f64], _: usize) -> (Self, Vec<u32>) {
        pushed(Self::with_hasher(FixedState::default()), priorities)
    }
    fn items(&self) -> Vec<(u32, f64)> {
        self.iter().map(|(&key, priority)| (key, priority.1)).collect()
    }
    #[inline]
    fn push(&mut self, key: u32, priority: f64) -> u32 {
        PriorityQueue::push(self, key, Ranked((), priority));
        key
    }
    #[inline]
    fn pull(&mut self) -> Option<(u32, f64)> {
        PriorityQueue::pop(self).map(|(key, priority)| (key, priority.1))
    }
    #[inline]
    fn change(&mut self, key: u32, priority: f64) -> Option<f64> {
        Some(self.change_priority(&key, Ranked((), priority))?.1)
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

// Four children a node, which its documentation recommends over two.
type OrxHeap = orx_priority_queue::QuaternaryHeap<u32, f64>;
type OrxIndexed = orx_priority_queue::QuaternaryHeapOfIndices<u32, f64>;

macro_rules! orx_basics {
    () => {
        type Name = u32;

        fn items(&self) -> Vec<(u32, f64)> {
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
        fn swap(&mut self, key: u32, factor: f64) -> Option<(u32, f64)> {
            Some(self.push_then_pop(key, self.peek()?.key() * factor))
        }
    };
}

impl Subject for OrxHeap {
    orx_basics!();

    fn build(priorities: &[f64], _: usize) -> (Self, Vec<u32>) {
        pushed(Self::new(), priorities)
    }
}

impl Subject for OrxIndexed {
    orx_basics!();

    fn build(priorities: &[f64], keys: usize) -> (Self, Vec<u32>) {
        pushed(Self::with_index_bound(keys), priorities)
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
