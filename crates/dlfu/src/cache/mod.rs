mod figures;
#[cfg(feature = "serde")]
mod persist;

use std::borrow::Borrow;
use std::convert::Infallible;
use std::fmt;
use std::hash::{BuildHasher, Hash};
use std::time::Duration;

use pqueue_core::{Backend, DefaultHashBuilder, Slot};

use crate::engine::{Charge, Put};
use crate::hash::KeyHash;
use crate::hooks::{Departures, Hooks};
use crate::timed::Timed;
use crate::{
    Builder, Cause, ConfigError, CostError, Count, Decay, DefaultBackend, InsertOptions, IntoIter,
    Iter,
};

/// A map of bounded size that evicts the entry with the lowest decayed count of accesses.
///
/// Memory grows with the entries, not with the capacity. Whatever the capacity, at most 2³¹
/// entries are held. A call on one key takes amortised O(1) time plus the backend's own.
pub struct Cache<K, V, B: Backend<Count> = DefaultBackend, S = DefaultHashBuilder> {
    timed: Timed<K, V, B::Order>,
    hooks: Hooks<K, V>,
    /// Whether no option is in use that calls need to know of. Then they go straight to the engine.
    plain: bool,
    hasher: S,
    /// Keeps alive the latest value that a get-or-insert had to lend out but could not cache.
    spill: Option<Box<V>>,
}

impl<K, V> Cache<K, V> {
    /// An empty cache for `capacity` entries, with the default options.
    pub fn new(capacity: usize) -> Self {
        Self::builder(capacity).build().expect("the defaults are valid")
    }

    /// Starts the options of a cache for `capacity` entries.
    pub fn builder(capacity: usize) -> Builder<K, V> {
        Builder::new(capacity)
    }
}

impl<K: Hash + Eq, V, B: Backend<Count>, S: BuildHasher> Cache<K, V, B, S> {
    /// The value of `key`. Counts as an access, also on a miss.
    #[inline(always)]
    pub fn get<Q: Hash + Eq + ?Sized>(&mut self, key: &Q) -> Option<&V>
    where
        K: Borrow<Q>,
    {
        self.get_mut(key).map(|value| &*value)
    }

    /// Like [`get`](Self::get), for changing the value in place. It is not weighed again.
    #[inline(always)]
    pub fn get_mut<Q: Hash + Eq + ?Sized>(&mut self, key: &Q) -> Option<&mut V>
    where
        K: Borrow<Q>,
    {
        let hash = KeyHash::of(&self.hasher, key);
        if !self.plain {
            let slot = self.get_with_options(hash, key)?;
            return Some(&mut self.timed.engine.store[slot].value);
        }
        Some(self.timed.engine.get::<true, _>(hash, key)?.1)
    }

    #[cold]
    #[inline(never)]
    fn get_with_options<Q: Eq + ?Sized>(&mut self, hash: KeyHash, key: &Q) -> Option<Slot>
    where
        K: Borrow<Q>,
    {
        self.reporting(|timed, out| timed.get::<true, Q>(hash, key, out))
    }

    #[inline]
    fn find<Q: Hash + Eq + ?Sized>(&self, key: &Q) -> Option<Slot>
    where
        K: Borrow<Q>,
    {
        self.timed.peek(KeyHash::of(&self.hasher, key), key)
    }

    /// The value of `key`, without counting an access.
    #[inline]
    pub fn peek<Q: Hash + Eq + ?Sized>(&self, key: &Q) -> Option<&V>
    where
        K: Borrow<Q>,
    {
        Some(&self.timed.engine.store[self.find(key)?].value)
    }

    /// Whether `key` is cached, without counting an access.
    #[inline]
    pub fn contains_key<Q: Hash + Eq + ?Sized>(&self, key: &Q) -> bool
    where
        K: Borrow<Q>,
    {
        self.find(key).is_some()
    }

    /// Caches `value`, evicting the lowest entry if the cache is full, and returns the value that
    /// `key` had. A `get` right after finds it, unless it alone is over the capacity; then the old
    /// value is gone too.
    ///
    /// Counts as an access, unless it fills the latest miss, which was counted.
    #[inline(always)]
    pub fn insert(&mut self, key: K, value: V) -> Option<V> {
        let hash = KeyHash::of(&self.hasher, &key);
        if !self.plain {
            return self.insert_hashed(hash, key, value, InsertOptions::new());
        }
        if let Some(slot) = self.timed.engine.find_for_insert(hash, &key) {
            return Some(self.timed.engine.overwrite(slot, value));
        }
        drop(self.timed.engine.admit(hash, key, value, drop));
        None
    }

    /// Like [`insert`](Self::insert), for a value that cost `cost` to make: see
    /// [`InsertOptions::cost`]. If that is negative or NaN, the cache is unchanged.
    ///
    /// ```
    /// let mut results = dlfu::Cache::builder(2).decay(dlfu::Decay::time_constant(4.0)).build()?;
    /// results.insert_with_cost("took minutes", 1, 120.0)?;
    /// results.insert_with_cost("took a moment", 2, 0.01)?;
    /// results.insert_with_cost("took a second", 3, 1.0)?;
    /// assert!(results.contains_key("took minutes"));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn insert_with_cost(
        &mut self,
        key: K,
        value: V,
        cost: f64,
    ) -> Result<Option<V>, CostError> {
        Ok(self.insert_with(key, value, InsertOptions::new().cost(cost)?))
    }

    /// Like [`insert`](Self::insert), with a [time to live](InsertOptions::time_to_live) for this
    /// entry.
    pub fn insert_with_ttl(&mut self, key: K, value: V, time_to_live: Duration) -> Option<V> {
        self.insert_with(key, value, InsertOptions::new().time_to_live(time_to_live))
    }

    /// Like [`insert`](Self::insert), with any options for this entry.
    pub fn insert_with(&mut self, key: K, value: V, options: InsertOptions) -> Option<V> {
        self.insert_hashed(KeyHash::of(&self.hasher, &key), key, value, options)
    }

    #[cold]
    #[inline(never)]
    fn insert_hashed(
        &mut self,
        hash: KeyHash,
        key: K,
        value: V,
        options: InsertOptions,
    ) -> Option<V> {
        Some(self.put(hash, key, value, options).replaced?.1)
    }

    #[inline(never)]
    fn put(&mut self, hash: KeyHash, key: K, value: V, options: InsertOptions) -> Put<K, V> {
        let charge = self.hooks.charge(&key, &value, options);
        self.plain &= charge == Charge::PLAIN && options.time_to_live.is_none();
        let mut departures = Departures::new();
        let put = self.timed.put((hash, key, value), charge, options.time_to_live, &mut departures);
        self.hooks.report_put(&put, departures);
        put
    }

    /// The value of `key`, which `load` makes if it is not cached. One access.
    #[inline]
    pub fn get_or_insert_with(&mut self, key: K, load: impl FnOnce() -> V) -> &V {
        let Ok(value) = self.try_get_or_insert_with(key, || Ok::<V, Infallible>(load()));
        value
    }

    /// Like [`get_or_insert_with`](Self::get_or_insert_with). If `load` fails, nothing is cached
    /// or evicted.
    #[inline]
    pub fn try_get_or_insert_with<E>(
        &mut self,
        key: K,
        load: impl FnOnce() -> Result<V, E>,
    ) -> Result<&V, E> {
        self.get_or_load(key, || Ok((load()?, InsertOptions::new())))
    }

    /// Like [`get_or_insert_with`](Self::get_or_insert_with). The milliseconds that `load` takes,
    /// by the cache's clock, are the entry's [cost](InsertOptions::cost).
    pub fn get_or_insert_timed(&mut self, key: K, load: impl FnOnce() -> V) -> &V {
        let Ok(value) = self.try_get_or_insert_timed(key, || Ok::<V, Infallible>(load()));
        value
    }

    /// Like [`get_or_insert_timed`](Self::get_or_insert_timed), for a `load` that can fail.
    pub fn try_get_or_insert_timed<E>(
        &mut self,
        key: K,
        load: impl FnOnce() -> Result<V, E>,
    ) -> Result<&V, E> {
        let timeline = self.timed.timeline.clone();
        self.get_or_load(key, || timeline.timing(load))
    }

    #[inline(always)]
    fn get_or_load<E>(
        &mut self,
        key: K,
        load: impl FnOnce() -> Result<(V, InsertOptions), E>,
    ) -> Result<&V, E> {
        let hash = KeyHash::of(&self.hasher, &key);
        let found = match self.plain {
            true => self.timed.engine.get::<true, _>(hash, &key).map(|(slot, _)| slot),
            false => self.get_with_options(hash, &key),
        };
        let placed = match found {
            Some(slot) => Ok(slot),
            None => match load()? {
                (value, options) if self.plain && options == InsertOptions::new() => {
                    self.timed.engine.admit(hash, key, value, drop)
                }
                (value, options) => {
                    self.put(hash, key, value, options).placed.map_err(|(_, value)| value)
                }
            },
        };
        Ok(match placed {
            Ok(slot) => &self.timed.engine.store[slot].value,
            Err(value) => self.spill.insert(Box::new(value)),
        })
    }

    /// Takes `key` out and returns its value. Its count moves to history.
    pub fn remove<Q: Hash + Eq + ?Sized>(&mut self, key: &Q) -> Option<V>
    where
        K: Borrow<Q>,
    {
        let hash = KeyHash::of(&self.hasher, key);
        let entry = self.reporting(|timed, out| timed.remove(hash, key, out))?;
        self.hooks.tell(&entry.key, &entry.value, Cause::Removed);
        Some(entry.value)
    }
}

impl<K, V, B: Backend<Count>, S> Cache<K, V, B, S> {
    pub(crate) fn assemble(timed: Timed<K, V, B::Order>, hooks: Hooks<K, V>, hasher: S) -> Self {
        Self { plain: hooks.is_none() && timed.is_timeless(), timed, hooks, hasher, spill: None }
    }

    /// Makes a change, and then tells the listener what left.
    fn reporting<T>(
        &mut self,
        change: impl FnOnce(&mut Timed<K, V, B::Order>, &mut Departures<K, V>) -> T,
    ) -> T {
        let mut departures = Departures::new();
        let result = change(&mut self.timed, &mut departures);
        self.hooks.report(departures);
        result
    }

    /// The sum of the entries' weights. Without a [weigher](Builder::weigher), their number.
    pub fn weight(&self) -> u64 {
        self.timed.engine.weight()
    }

    /// The number of entries, with any that have expired but are not [cleared](Self::purge_expired).
    pub fn len(&self) -> usize {
        self.timed.engine.store.len()
    }

    /// Whether there are no entries.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The capacity, as it was given.
    pub fn capacity(&self) -> usize {
        self.timed.engine.settings().capacity
    }

    /// Every entry, in any order, without counting accesses.
    pub fn iter(&self) -> Iter<'_, K, V> {
        self.timed.iter()
    }

    /// Removes the entries that `keep` rejects, as [`remove`](Self::remove) does. Takes O(N) time.
    pub fn retain(&mut self, keep: impl FnMut(&K, &mut V) -> bool) {
        self.reporting(|timed, out| timed.retain(keep, out));
    }

    /// Clears all expired entries now. Otherwise each call clears a few, so a cache that is left
    /// alone keeps their memory.
    pub fn purge_expired(&mut self) {
        self.reporting(Timed::purge);
    }

    /// Changes the capacity. If it shrinks, the expired and then the lowest entries leave, and their
    /// memory is freed. History may be forgotten. A backend's own limit on entries still holds.
    ///
    /// Takes O(N) time.
    pub fn resize(&mut self, capacity: usize) {
        self.spill = None;
        if capacity == self.capacity() {
            return;
        }
        self.reporting(|timed, out| {
            timed.engine.empty_window();
            timed.engine.set_capacity(capacity);
            while timed.engine.is_over_capacity() && timed.make_room(out) {}
            timed.compact();
        });
    }

    /// Empties the cache and its history at once, and yields the entries in any order.
    pub fn drain(&mut self) -> IntoIter<K, V> {
        self.spill = None;
        let store = self.reporting(Timed::take_all);
        store
            .iter()
            .for_each(|(_, entry)| self.hooks.tell(&entry.key, &entry.value, Cause::Removed));
        IntoIter::new(store)
    }

    /// Empties the cache and its history, and frees their memory. The [`stats`](Self::stats) stay.
    pub fn clear(&mut self) {
        self.drain();
    }

    /// Changes how fast counts are forgotten from now on.
    ///
    /// Takes O(1) time, but for a change to LRU: that zeroes all counts in one pass, which keeps
    /// the entries in their present order.
    pub fn set_decay(&mut self, decay: Decay) -> Result<(), ConfigError> {
        self.timed.set_decay(decay.checked()?);
        self.plain &= self.timed.is_timeless();
        Ok(())
    }
}

impl<K: fmt::Debug, V: fmt::Debug, B: Backend<Count>, S> fmt::Debug for Cache<K, V, B, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self).finish()
    }
}

impl<K: Hash + Eq, V, B: Backend<Count>, S: BuildHasher> Extend<(K, V)> for Cache<K, V, B, S> {
    fn extend<I: IntoIterator<Item = (K, V)>>(&mut self, entries: I) {
        for (key, value) in entries {
            self.insert(key, value);
        }
    }
}

impl<'a, K, V, B: Backend<Count>, S> IntoIterator for &'a Cache<K, V, B, S> {
    type Item = (&'a K, &'a V);
    type IntoIter = Iter<'a, K, V>;

    fn into_iter(self) -> Iter<'a, K, V> {
        self.iter()
    }
}

impl<K, V, B: Backend<Count>, S> IntoIterator for Cache<K, V, B, S> {
    type Item = (K, V);
    type IntoIter = IntoIter<K, V>;

    fn into_iter(mut self) -> IntoIter<K, V> {
        self.drain()
    }
}
