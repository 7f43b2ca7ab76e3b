//! Our queues, by handle and by key.

use std::cmp::Ordering;

use foldhash::fast::FixedState;
use pqueue_core::{DictPQueue, Handle, Keyed, PQueue};

use super::subject::{Subject, keys_as_handles, pushed};

pub(super) struct ByHandle<Q>(Q);

impl<Q> Subject for ByHandle<Q>
where
    Q: PQueue<Key = u32, Priority = f64> + Default + FromIterator<(u32, f64)> + 'static,
{
    type Handle = Handle;

    const NO_HANDLE: Handle = Handle::new(0, 0);
    const MOVES: bool = true;
    const STABLE: bool = true;

    fn empty(_: usize) -> Self {
        Self(Q::default())
    }
    fn build(priorities: &[f64], _: usize) -> (Self, Vec<Handle>) {
        let queue: Q = (0..).zip(priorities.iter().copied()).collect();
        let mut handles = vec![Self::NO_HANDLE; queue.len()];
        queue.iter().for_each(|(handle, &key, _)| handles[key as usize] = handle);
        (Self(queue), handles)
    }
    fn rank(a: &f64, b: &f64) -> Ordering {
        Q::compare(a, b)
    }
    fn reserve(&mut self, entries: usize) {
        self.0.reserve(entries);
    }
    fn items(&mut self) -> Vec<(u32, f64)> {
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
    fn peek(&mut self) -> Option<(u32, f64)> {
        self.0.peek().map(|(&key, &priority)| (key, priority))
    }
    #[inline]
    fn replace(&mut self, key: u32, priority: f64) -> Option<(u32, f64)> {
        self.0.swap(key, priority).1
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

pub(super) struct ByKey<Q>(Keyed<Q, FixedState>);

impl<Q: PQueue<Key = u32, Priority = f64> + Default + 'static> Subject for ByKey<Q> {
    keys_as_handles!();

    const MOVES: bool = true;
    const STABLE: bool = true;

    fn empty(_: usize) -> Self {
        Self(Keyed::default())
    }
    fn build(priorities: &[f64], keys: usize) -> (Self, Vec<u32>) {
        // Random pushes would take a list O(N²) time.
        let (mut dict, keys) = pushed(Self::empty(keys), &vec![0.0; priorities.len()]);
        dict.0.update_all(|&key, _| priorities[key as usize]);
        (dict, keys)
    }
    fn rank(a: &f64, b: &f64) -> Ordering {
        Q::compare(a, b)
    }
    fn items(&mut self) -> Vec<(u32, f64)> {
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
    fn peek(&mut self) -> Option<(u32, f64)> {
        self.0.peek_item().map(|(&key, &priority)| (key, priority))
    }
    #[inline]
    fn replace(&mut self, key: u32, priority: f64) -> Option<(u32, f64)> {
        self.0.swap_item(key, priority)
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
