use core::hash::BuildHasherDefault;

use pqueue_core::{DictPQueue, Keyed, Order, Queue};

use crate::Count;
use crate::hash::{KeyHash, PassThrough};

/// History in a keyed queue. When it is full, the queue's top is forgotten, or a newcomer that
/// ranks lower still.
#[derive(Clone)]
pub(crate) struct Ordered<O> {
    counts: Keyed<Queue<KeyHash, O>, BuildHasherDefault<PassThrough>>,
    limit: usize,
}

impl<O: Order<Priority = Count>> Ordered<O> {
    pub(super) fn new(limit: usize) -> Self {
        Self { counts: Keyed::default(), limit: limit.min(O::MAX_LEN) }
    }

    pub(super) fn set_limit(&mut self, limit: usize) {
        self.limit = limit.min(O::MAX_LEN);
        while self.counts.len() > self.limit {
            self.counts.pop_item();
        }
    }

    pub(super) fn get(&self, hash: KeyHash) -> Option<Count> {
        self.counts.get(&hash).copied()
    }

    pub(super) fn take(&mut self, hash: KeyHash) -> (Count, bool) {
        self.counts.remove(&hash).map_or((0.0, false), |count| (count, true))
    }

    pub(super) fn put(&mut self, hash: KeyHash, count: Count) {
        if self.counts.len() < self.limit {
            self.counts.push_item(hash, count);
        } else if self.counts.peek_item().is_some_and(|(_, top)| O::compare(top, &count).is_le()) {
            self.counts.swap_item(hash, count);
        }
    }

    pub(super) fn add(&mut self, hash: KeyHash, step: Count) -> bool {
        let known = self.get(hash);
        match known {
            Some(count) => _ = self.counts.set_priority(&hash, count + step),
            None => self.put(hash, step),
        }
        known.is_some()
    }

    pub(super) fn scale(&mut self, factor: f64) {
        self.counts.scale(factor);
    }

    pub(super) fn clear(&mut self) {
        self.counts.clear();
    }

    pub(super) fn counts(&self) -> impl Iterator<Item = Count> {
        self.counts.iter().map(|(_, &count)| count)
    }

    pub(super) fn validate(&self) {
        self.counts.validate();
        assert!(self.counts.len() <= self.limit, "history is over its limit");
    }
}
