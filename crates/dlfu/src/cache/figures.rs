//! What a cache reports of itself.

use std::borrow::Borrow;
use std::hash::{BuildHasher, Hash};

use super::Cache;
use crate::hash::KeyHash;
use crate::{Backend, Count, CountSummary, Stats, Tuning};

impl<K: Hash + Eq, V, B: Backend<Count>, S: BuildHasher> Cache<K, V, B, S> {
    /// The decayed count of `key`, from the cache or from history. Under LRU all counts are 0.
    pub fn count<Q: Hash + Eq + ?Sized>(&self, key: &Q) -> Option<f64>
    where
        K: Borrow<Q>,
    {
        self.timed.count(KeyHash::of(&self.hasher, key), key)
    }
}

impl<K, V, B: Backend<Count>, S> Cache<K, V, B, S> {
    /// What the cache has done so far. Takes O(1) time.
    pub fn stats(&self) -> Stats {
        self.timed.engine.stats()
    }

    /// The time constant in force, as a multiple of the capacity, or with weights of the number
    /// of entries. Infinite if counts decay in real time, since accesses then age nothing.
    pub fn time_constant(&self) -> f64 {
        self.timed.engine.time_constant()
    }

    /// The setting in force, if the cache tunes itself.
    pub fn tuning(&self) -> Option<Tuning> {
        self.timed.engine.tuning()
    }

    /// What the next access adds to a stored count. It grows with every access and is scaled back
    /// now and then; a decayed count is the stored one divided by it. 0 under LRU.
    pub fn increment(&self) -> f64 {
        self.timed.engine.increment()
    }

    /// The mean decayed count of the entries, or 0 if there are none. Takes O(1) time.
    pub fn mean_count(&self) -> f64 {
        self.timed.engine.mean_count() / self.timed.pending_decay()
    }

    /// How the entries' decayed counts are distributed. Takes O(N) time.
    pub fn counts(&self) -> CountSummary {
        self.timed.engine.counts().divided(self.timed.pending_decay())
    }

    /// How the decayed counts in history are distributed. Takes O(N) time.
    pub fn history_counts(&self) -> CountSummary {
        self.timed.engine.history_counts().divided(self.timed.pending_decay())
    }

    /// Panics if an invariant of the cache or of its backend is broken. For tests; takes O(N)
    /// time or more.
    pub fn validate(&self) {
        self.timed.validate();
    }
}
