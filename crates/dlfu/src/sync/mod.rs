//! A cache that threads share by reference.

mod budget;
mod figures;
mod flights;
mod load;
#[cfg(feature = "serde")]
mod persist;
mod primitives;
mod room;
#[cfg(test)]
mod schedules;
mod shard;
#[cfg(not(test))]
#[allow(unsafe_code)]
mod shard_lock;

use std::borrow::Borrow;
use std::fmt;
use std::hash::{BuildHasher, Hash};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use crate::clock::Timeline;
use crate::engine::Put;
use crate::hash::KeyHash;
use crate::hooks::{Departures, Hooks};
use crate::settings::Settings;
use crate::timed::Timed;
use crate::{
    Backend, Builder, Cause, ConfigError, CostError, Count, Decay, DefaultBackend,
    DefaultHashBuilder, InsertOptions, Shared,
};
use budget::{Budget, Credit};
use primitives::{Mutex, ShardGuard, lock};
use shard::{Change, Shard, State};

type Changing<'a, 'b, K, V, B> = Change<'a, 'b, K, V, <B as Backend<Count>>::Order>;

/// A [`Cache`](crate::Cache) for many threads, with the same policy and options.
///
/// ```
/// let squares = dlfu::sync::Cache::new(10_000);
/// std::thread::scope(|scope| {
///     for _ in 0..4 {
///         // One of the four multiplies, and the others wait for it.
///         scope.spawn(|| assert_eq!(squares.get_or_insert_with(12, || 12 * 12), 144));
///     }
/// });
/// ```
///
/// Keys are spread over shards, each with its own lock, but the capacity holds as a whole: nothing
/// is evicted until all of it is in use, and any entry that fits it is cached.
///
/// Values are returned as clones, so wrap large ones in an `Arc`. A key's `Eq`, a value's `Clone`,
/// the weigher and the clock may run under a shard's lock, and must not call the cache. A miss is
/// not an access here; the insert that fills it is.
pub struct Cache<K, V, B: Backend<Count> = DefaultBackend, S = DefaultHashBuilder> {
    shards: Box<[Shard<K, V, B::Order>]>,
    budget: Budget,
    /// Held by the one thread that may evict in other shards than its key's.
    borrowing: Mutex<()>,
    /// Whether any entry can have a deadline.
    has_deadlines: AtomicBool,
    timeline: Timeline,
    hooks: Hooks<K, V>,
    hasher: S,
}

impl<K, V> Cache<K, V> {
    /// An empty cache for `capacity` entries, with the default options.
    pub fn new(capacity: usize) -> Self {
        Self::builder(capacity).build().expect("the defaults are valid")
    }

    /// Starts the options of a cache for `capacity` entries.
    pub fn builder(capacity: usize) -> Builder<K, V, DefaultBackend, DefaultHashBuilder, Shared> {
        Builder::new(capacity)
    }
}

impl<K: Hash + Eq, V, B: Backend<Count>, S: BuildHasher> Cache<K, V, B, S> {
    #[inline(always)]
    fn place<Q: Hash + ?Sized>(&self, key: &Q) -> (&Shard<K, V, B::Order>, KeyHash) {
        let (hash, spare) = KeyHash::with_spare_bits(&self.hasher, key);
        (&self.shards[(usize::from(spare) * self.shards.len()) >> 16], hash)
    }

    /// A clone of the value of `key`.
    #[inline]
    pub fn get<Q: Hash + Eq + ?Sized>(&self, key: &Q) -> Option<V>
    where
        K: Borrow<Q>,
        V: Clone,
    {
        let (shard, hash) = self.place(key);
        let mut state = shard.lock();
        if !state.timed.is_timeless() {
            return self.get_timed(shard, state, hash, key);
        }
        Some(state.timed.engine.get::<false, Q>(hash, key)?.1.clone())
    }

    #[cold]
    #[inline(never)]
    fn get_timed<'a, Q: Eq + ?Sized>(
        &'a self,
        shard: &'a Shard<K, V, B::Order>,
        state: ShardGuard<'a, State<K, V, B::Order>>,
        hash: KeyHash,
        key: &Q,
    ) -> Option<V>
    where
        K: Borrow<Q>,
        V: Clone,
    {
        self.reporting(shard, state, |state, out| {
            let slot = state.timed.get::<false, Q>(hash, key, out)?;
            Some(state.timed.engine.store[slot].value.clone())
        })
    }

    /// A clone of the value of `key`, without counting an access.
    pub fn peek<Q: Hash + Eq + ?Sized>(&self, key: &Q) -> Option<V>
    where
        K: Borrow<Q>,
        V: Clone,
    {
        let (shard, hash) = self.place(key);
        let timed = &shard.lock().timed;
        Some(timed.engine.store[timed.peek(hash, key)?].value.clone())
    }

    /// Whether `key` is cached, without counting an access.
    pub fn contains_key<Q: Hash + Eq + ?Sized>(&self, key: &Q) -> bool
    where
        K: Borrow<Q>,
    {
        let (shard, hash) = self.place(key);
        shard.lock().timed.peek(hash, key).is_some()
    }

    /// See [`crate::Cache::insert`]. A load of `key` that is running will not store its value.
    #[inline]
    pub fn insert(&self, key: K, value: V) -> Option<V> {
        self.insert_with(key, value, InsertOptions::new())
    }

    /// See [`crate::Cache::insert_with_cost`].
    pub fn insert_with_cost(&self, key: K, value: V, cost: f64) -> Result<Option<V>, CostError> {
        Ok(self.insert_with(key, value, InsertOptions::new().cost(cost)?))
    }

    /// See [`crate::Cache::insert_with_ttl`].
    pub fn insert_with_ttl(&self, key: K, value: V, time_to_live: Duration) -> Option<V> {
        self.insert_with(key, value, InsertOptions::new().time_to_live(time_to_live))
    }

    /// Like [`insert`](Self::insert), with any options for this entry.
    #[inline]
    pub fn insert_with(&self, key: K, value: V, options: InsertOptions) -> Option<V> {
        let ((shard, hash), charge) = (self.place(&key), self.hooks.charge(&key, &value, options));
        let (mut out, mut credit) = (Departures::new(), Credit::new(&self.budget));
        let put = loop {
            let mut change = Change::new(shard, shard.lock(), &mut credit);
            let engine = &change.timed.engine;
            let cached = engine.store.find(hash, &key);
            let freed = cached.map_or(0, |slot| engine.charge(slot).weight);
            if self.has_room(&mut change, charge.weight, freed) {
                change.flights.outdate(hash, &key);
                // Borrowing may have evicted the very value that is being replaced.
                let borrowed = if cached.is_none() { out.take_evicted(&key) } else { None };
                let put = self.put(
                    &mut change,
                    cached,
                    (hash, key, value),
                    (charge, options.time_to_live),
                    &mut out,
                );
                break Put { replaced: put.replaced.or(borrowed), ..put };
            }
            drop(change);
            self.borrow_room(&mut credit, charge.weight, freed, &mut out);
        };
        drop(credit);
        self.hooks.report_put(&put, out);
        Some(put.replaced?.1)
    }

    /// Takes `key` out and returns its value. A load of it that is running will not store its own.
    pub fn remove<Q: Hash + Eq + ?Sized>(&self, key: &Q) -> Option<V>
    where
        K: Borrow<Q>,
    {
        let (shard, hash) = self.place(key);
        let entry = self.reporting(shard, shard.lock(), |state, out| {
            state.flights.outdate(hash, key);
            state.timed.remove(hash, key, out)
        })?;
        self.hooks.tell(&entry.key, &entry.value, Cause::Removed);
        Some(entry.value)
    }
}

impl<K, V, B: Backend<Count>, S> Cache<K, V, B, S> {
    /// `whole` are the checked settings of all shards together.
    pub(crate) fn assemble(
        whole: Settings,
        timeline: Timeline,
        hooks: Hooks<K, V>,
        hasher: S,
    ) -> Self {
        let share = |total: usize| total.div_ceil(whole.shards);
        let each = Settings {
            capacity: share(whole.capacity),
            history: whole.history.map(share),
            ..whole
        };
        let cache = Self {
            shards: (0..whole.shards)
                .map(|_| Shard::new(Timed::new(each, timeline.clone())))
                .collect(),
            budget: Budget::new(whole.capacity),
            borrowing: Mutex::new(()),
            has_deadlines: AtomicBool::new(whole.time_to_live.or(whole.time_to_idle).is_some()),
            timeline,
            hooks,
            hasher,
        };
        cache.retune(|_| {});
        cache
    }

    /// Changes each shard's settings, and gives all of them one tuner.
    fn retune(&self, change: impl Fn(&mut Timed<K, V, B::Order>)) {
        let mut shared = None;
        for shard in &self.shards {
            let timed = &mut shard.lock().timed;
            change(timed);
            timed.engine.share_tuner(&mut shared);
        }
    }

    /// Makes a change that adds no weight, lets go of the lock, and tells the listener what left.
    fn reporting<'a, T>(
        &'a self,
        shard: &'a Shard<K, V, B::Order>,
        state: ShardGuard<'a, State<K, V, B::Order>>,
        change: impl FnOnce(&mut State<K, V, B::Order>, &mut Departures<K, V>) -> T,
    ) -> T {
        let mut out = Departures::new();
        let result =
            change(&mut Change::new(shard, state, &mut Credit::new(&self.budget)), &mut out);
        self.hooks.report(out);
        result
    }

    /// Clones of all entries, in any order, without counting accesses.
    pub fn entries(&self) -> Vec<(K, V)>
    where
        K: Clone,
        V: Clone,
    {
        let mut entries = Vec::new();
        for shard in &self.shards {
            entries
                .extend(shard.lock().timed.iter().map(|(key, value)| (key.clone(), value.clone())));
        }
        entries
    }

    /// Removes the entries that `keep` rejects. It runs under a shard's lock, and must not call the
    /// cache. No load that is running will store its value.
    pub fn retain(&self, mut keep: impl FnMut(&K, &mut V) -> bool) {
        for shard in &self.shards {
            self.reporting(shard, shard.lock(), |state, out| {
                state.flights.outdate_all();
                state.timed.retain(&mut keep, out);
            });
        }
    }

    /// Empties the cache and its history. No load that is running will store its value.
    pub fn clear(&self) {
        for shard in &self.shards {
            let store = self.reporting(shard, shard.lock(), |state, out| {
                state.flights.outdate_all();
                state.timed.take_all(out)
            });
            store
                .iter()
                .for_each(|(_, entry)| self.hooks.tell(&entry.key, &entry.value, Cause::Removed));
        }
    }

    /// See [`crate::Cache::purge_expired`].
    pub fn purge_expired(&self) {
        for shard in &self.shards {
            self.reporting(shard, shard.lock(), |state, out| state.timed.purge(out));
        }
    }

    /// See [`crate::Cache::resize`]. The number of shards stays.
    pub fn resize(&self, capacity: usize) {
        let (mut out, only_borrower) = (Departures::new(), lock(&self.borrowing));
        if self.budget.capacity.swap(capacity as u64, Ordering::SeqCst) == capacity as u64 {
            return;
        }
        self.retune(|timed| {
            let held = timed.engine.weight();
            timed.engine.empty_window();
            timed.engine.set_capacity(capacity.div_ceil(self.shards.len()));
            timed.engine.allow(held);
        });
        while self.budget.used() > capacity as u64 {
            self.give_up_one(&mut Credit::new(&self.budget), &mut out);
        }
        for shard in &self.shards {
            let mut credit = Credit::new(&self.budget);
            let timed = &mut Change::new(shard, shard.lock(), &mut credit).timed;
            // Entries that weigh 0 are limited by their number.
            while timed.engine.is_over_capacity() && timed.make_room(&mut out) {}
            timed.compact();
        }
        drop(only_borrower);
        self.hooks.report(out);
    }

    /// See [`crate::Cache::set_decay`].
    pub fn set_decay(&self, decay: Decay) -> Result<(), ConfigError> {
        let (decay, _one_at_a_time) = (decay.checked()?, lock(&self.borrowing));
        self.retune(|timed| timed.set_decay(decay));
        Ok(())
    }
}

impl<K: fmt::Debug, V: fmt::Debug, B: Backend<Count>, S> fmt::Debug for Cache<K, V, B, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut map = f.debug_map();
        self.shards.iter().for_each(|shard| _ = map.entries(shard.lock().timed.iter()));
        map.finish()
    }
}
