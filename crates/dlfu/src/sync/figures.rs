//! What a shared cache reports of itself. Sums are taken one shard at a time.

use std::borrow::Borrow;
use std::hash::{BuildHasher, Hash};

use super::Cache;
use crate::timed::Timed;
use crate::{Backend, Count, CountSummary, Stats, Tuning};

impl<K: Hash + Eq, V, B: Backend<Count>, S: BuildHasher> Cache<K, V, B, S> {
    /// See [`crate::Cache::count`].
    pub fn count<Q: Hash + Eq + ?Sized>(&self, key: &Q) -> Option<f64>
    where
        K: Borrow<Q>,
    {
        let (shard, hash) = self.place(key);
        shard.lock().timed.count(hash, key)
    }
}

impl<K, V, B: Backend<Count>, S> Cache<K, V, B, S> {
    fn each<T>(&self, figure: impl Fn(&Timed<K, V, B::Order>) -> T) -> impl Iterator<Item = T> {
        self.shards.iter().map(move |shard| figure(&shard.lock().timed))
    }

    /// The number of entries, with any that have expired but are not [cleared](Self::purge_expired).
    pub fn len(&self) -> usize {
        match self.hooks.weigher {
            None => self.weight() as usize,
            Some(_) => self.each(|timed| timed.engine.store.len()).sum(),
        }
    }

    /// Whether there are no entries.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The sum of the entries' weights, with those of inserts that are under way.
    pub fn weight(&self) -> u64 {
        self.budget.used()
    }

    /// The capacity of all shards together.
    pub fn capacity(&self) -> usize {
        self.budget.capacity() as usize
    }

    /// What the cache has done so far.
    pub fn stats(&self) -> Stats {
        self.each(|timed| timed.engine.stats()).fold(Stats::default(), Stats::plus)
    }

    /// See [`crate::Cache::time_constant`]. It is that of the first shard.
    pub fn time_constant(&self) -> f64 {
        self.shards[0].lock().timed.engine.time_constant()
    }

    /// See [`crate::Cache::tuning`]. It is that of the first shard; the others follow one tuner with
    /// it, or with weights each its own.
    pub fn tuning(&self) -> Option<Tuning> {
        self.shards[0].lock().timed.engine.tuning()
    }

    /// See [`crate::Cache::increment`]. It is that of the first shard.
    pub fn increment(&self) -> f64 {
        self.shards[0].lock().timed.engine.increment()
    }

    /// The mean decayed count of the entries, or 0 if there are none.
    pub fn mean_count(&self) -> f64 {
        let shards = self.each(|timed| {
            let (len, mean) =
                (timed.engine.store.len(), timed.engine.mean_count() / timed.pending_decay());
            CountSummary { len, mean, ..CountSummary::default() }
        });
        shards.fold(CountSummary::default(), CountSummary::plus).mean
    }

    /// How the entries' decayed counts are distributed. Takes O(N) time.
    pub fn counts(&self) -> CountSummary {
        self.each(|timed| timed.engine.counts().divided(timed.pending_decay()))
            .fold(CountSummary::default(), CountSummary::plus)
    }

    /// How the decayed counts in history are distributed. Takes O(N) time.
    pub fn history_counts(&self) -> CountSummary {
        self.each(|timed| timed.engine.history_counts().divided(timed.pending_decay()))
            .fold(CountSummary::default(), CountSummary::plus)
    }

    /// Panics if an invariant is broken. For tests, while no other call is running.
    pub fn validate(&self) {
        self.each(Timed::validate).for_each(drop);
        assert_eq!(
            self.each(|timed| timed.engine.weight()).sum::<u64>(),
            self.weight(),
            "the budget has leaked"
        );
        assert!(self.weight() <= self.budget.capacity(), "the cache is over its capacity");
    }
}
