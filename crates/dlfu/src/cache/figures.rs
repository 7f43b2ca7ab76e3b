//! What a cache reports of itself.

use core::hash::{BuildHasher, Hash};

use super::Cache;
use crate::hash::{KeyHash, matching};
use crate::lookup::Lookup;
use crate::stats::{CountSummary, Stats};
use crate::tuning::Tuning;
use crate::{Backend, Count};

impl<K: Hash + Eq, V, B: Backend<Count>, S: BuildHasher> Cache<K, V, B, S> {
    /// The decayed count of `key`, from the cache or from history. Under LRU all counts are 0.
    pub fn count<Q: ?Sized>(&self, key: &(impl Lookup<K, Q> + ?Sized)) -> Option<f64> {
        let key = key.as_key();
        self.shard.count(KeyHash::of(&self.hasher, key), matching(key), self.timeline.for_writing())
    }
}

impl<K, V, B: Backend<Count>, S> Cache<K, V, B, S> {
    /// The sum of the entries' weights. Without a [weigher](crate::Builder::weigher), their number.
    pub fn weight(&self) -> u64 {
        self.shard.settings().weight_of(self.shard.held())
    }

    /// The number of entries, with any that have expired but are not [cleared](Self::purge_expired).
    pub fn len(&self) -> usize {
        self.shard.held().entries as usize
    }

    /// Whether there are no entries.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The capacity, as it was given.
    pub fn capacity(&self) -> usize {
        self.shard.settings().capacity
    }

    /// What the cache has done so far. Takes O(1) time.
    pub fn stats(&self) -> Stats {
        self.shard.stats()
    }

    /// The time constant in force, as a multiple of the capacity, or with weights of the number
    /// of entries. Infinite if counts decay in real time, since accesses then age nothing.
    pub fn time_constant(&self) -> f64 {
        self.shard.time_constant()
    }

    /// A summary of what the cache has learned, if it tunes itself.
    pub fn tuning(&self) -> Option<Tuning> {
        self.shard.tuning()
    }

    /// What the next access adds to a stored count. It grows with every access and is scaled back
    /// now and then; a decayed count is the stored one divided by it. 0 under LRU, and 1
    /// in a self-tuning cache, which stores decayed counts.
    pub fn increment(&self) -> f64 {
        self.shard.increment()
    }

    /// The mean decayed count of the entries, or 0 if there are none. Takes O(1) time with a given
    /// decay, and O(N) time in a self-tuning cache.
    pub fn mean_count(&self) -> f64 {
        self.shard.mean_count(self.timeline.for_writing())
    }

    /// How the entries' decayed counts are distributed. Takes O(N) time.
    pub fn counts(&self) -> CountSummary {
        self.shard.counts(self.timeline.for_writing())
    }

    /// How the decayed counts in history are distributed. Takes O(N) time.
    pub fn history_counts(&self) -> CountSummary {
        self.shard.history_counts(self.timeline.for_writing())
    }

    /// Panics if an invariant of the cache or of its backend is broken. For tests; takes O(N)
    /// time or more.
    pub fn validate(&self) {
        self.shard.validate();
    }
}
