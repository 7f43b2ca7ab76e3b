//! What a shared cache reports of itself. Sums are taken one shard at a time.

use std::hash::{BuildHasher, Hash};

use super::Cache;
use crate::hash::{KeyHash, matching};
use crate::limits::Limits;
use crate::lookup::Lookup;
use crate::shard::Shard;
use crate::stats::{CountSummary, Stats};
use crate::tuning::Tuning;
use crate::{Backend, Count};

impl<K: Hash + Eq, V, B: Backend<Count>, S: BuildHasher> Cache<K, V, B, S> {
    /// See [`crate::Cache::count`].
    pub fn count<Q: ?Sized>(&self, key: &(impl Lookup<K, Q> + ?Sized)) -> Option<f64> {
        let key = key.as_key();
        let hash = KeyHash::of(&self.hasher, key);
        let mut now = self.core.shards.timeline.for_writing();
        self.core.shards.lock(hash, &mut now).shard.count(hash, matching(key), now)
    }
}

impl<K, V, B: Backend<Count>, S> Cache<K, V, B, S> {
    fn each<T>(&self, figure: impl Fn(&Shard<K, V, B::Order>) -> T) -> impl Iterator<Item = T> {
        self.core.shards.tour().map(move |index| figure(&self.core.shards.lock_at(index).shard))
    }

    /// The number of entries, with any that have expired but are not [cleared](Self::purge_expired).
    pub fn len(&self) -> usize {
        self.core.shards.held().entries as usize
    }

    /// Whether there are no entries.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The sum of the entries' weights. Without a [weigher](crate::Builder::weigher), their number.
    pub fn weight(&self) -> u64 {
        let held = self.core.shards.held();
        if self.core.relay.hooks.weigher.is_some() { held.weight } else { held.entries }
    }

    /// The capacity of all shards together.
    pub fn capacity(&self) -> usize {
        self.core.shards.pool.whole().weight as usize
    }

    /// What the cache has done so far.
    pub fn stats(&self) -> Stats {
        self.each(Shard::stats).fold(Stats::default(), Stats::plus)
    }

    /// See [`crate::Cache::time_constant`]. It is that of the first shard.
    pub fn time_constant(&self) -> f64 {
        self.core.shards.lock_at(0).shard.time_constant()
    }

    /// See [`crate::Cache::tuning`]. The shards learn together.
    pub fn tuning(&self) -> Option<Tuning> {
        self.core.shards.lock_at(0).shard.tuning()
    }

    /// See [`crate::Cache::increment`]. It is that of the first shard.
    pub fn increment(&self) -> f64 {
        self.core.shards.lock_at(0).shard.increment()
    }

    /// The mean decayed count of the entries, or 0 if there are none.
    pub fn mean_count(&self) -> f64 {
        let now = self.core.shards.timeline.for_writing();
        let shards = self.each(|shard| CountSummary {
            len: shard.held().entries as usize,
            mean: shard.mean_count(now),
            ..CountSummary::default()
        });
        shards.fold(CountSummary::default(), CountSummary::plus).mean
    }

    /// How the entries' decayed counts are distributed. Takes O(N) time.
    pub fn counts(&self) -> CountSummary {
        let now = self.core.shards.timeline.for_writing();
        self.each(|shard| shard.counts(now)).fold(CountSummary::default(), CountSummary::plus)
    }

    /// How the decayed counts in history are distributed. Takes O(N) time.
    pub fn history_counts(&self) -> CountSummary {
        let now = self.core.shards.timeline.for_writing();
        self.each(|shard| shard.history_counts(now))
            .fold(CountSummary::default(), CountSummary::plus)
    }

    /// Panics if an invariant is broken. For tests, while no other call is running.
    pub fn validate(&self) {
        self.each(Shard::validate).for_each(drop);
        let pool = &self.core.shards.pool;
        let room = self.each(Shard::limits).fold(pool.free(), |sum, limits| sum + limits);
        assert_eq!(room, pool.issued(), "room has leaked");
        let held = self.each(Shard::held).fold(Limits::ZERO, |sum, held| sum + held);
        assert_eq!(held, self.core.shards.held(), "a shard shows wrong figures");
    }
}
