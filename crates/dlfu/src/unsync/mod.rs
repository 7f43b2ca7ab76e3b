//! The cache for one thread. Its public methods are here, in the order of its documentation.

mod entry;
#[allow(unsafe_code)]
mod extra_methods;
mod write;

use alloc::boxed::Box;
use core::convert::Infallible;
use core::fmt;
use core::hash::{BuildHasher, Hash};
use core::time::Duration;
#[cfg(feature = "serde")]
use std::path::Path;

use pqueue_core::{Backend, DefaultHashBuilder, Slot};

use crate::builder::Builder;
use crate::callbacks::{Callbacks, Cause, Removals};
use crate::config::{ConfigError, Decay};
use crate::expiry::{Now, TimeSource};
use crate::forecast::Forecast;
use crate::insert_options::{Change, CostError, InsertOptions};
use crate::iter::{IntoIter, Iter, IterMut, IterRanked};
use crate::key::{Borrowed, KeyHash, LoadKey, Lookup, Owned, matching};
use crate::load::{LoadTimer, Loaded, Timing};
use crate::shard::Shard;
use crate::size::BATCH;
#[cfg(feature = "serde")]
use crate::size::Charge;
#[cfg(feature = "serde")]
use crate::snapshot::{Snapshot, SnapshotError, SnapshotWriter};
use crate::stats::{CountSummary, Stats, Tuning};
use crate::{Count, DefaultBackend, Equivalent};
pub use entry::{Entry, OccupiedEntry, VacantEntry};
pub use extra_methods::ExtraMethods;

/// A map of bounded size for one thread. For many threads, see [`sync::Cache`](crate::sync::Cache).
///
/// ```
/// let mut squares = dlfu::Cache::new(1_000);
/// assert_eq!(*squares.get_or_insert_with(12, || 12 * 12), 144);
/// assert_eq!(squares.get(&12), Some(&144));
/// ```
///
/// A look-up takes the key, what the key borrows as, or anything [`Equivalent`](crate::Equivalent)
/// to it. A call on one key takes amortised O(1) time, plus that of the backend.
///
/// Memory grows with the entries, not with the capacity. Whatever the capacity, the cache holds at
/// most 2³¹ entries.
#[doc(alias = "LruCache", alias = "LruMap")]
pub struct Cache<K, V, B: Backend<Count> = DefaultBackend, S = DefaultHashBuilder> {
    shard: Box<Shard<K, V, B::Order>>,
    time: TimeSource,
    callbacks: Callbacks<K, V>,
    /// A get of a hash up to this takes the slow path. That is every hash if a get must read the clock
    /// or dispose of `held`, and otherwise those that a forecast samples.
    last_slow_hash: u32,
    /// Whether no call needs the time, no entry is held, and there are no callbacks or costs.
    is_plain: bool,
    hasher: S,
    /// The latest entry that a call had to lend out but could not cache.
    held: Option<Box<(K, V)>>,
}

/// A [`Cache`] with a [hasher](Builder::hasher) of your choice, and the default backend.
pub type CacheWithHasher<K, V, S> = Cache<K, V, DefaultBackend, S>;

/// # Making a cache
impl<K, V> Cache<K, V> {
    /// Returns an empty cache for `capacity` entries, with the default options. For a cache that is
    /// as good as unbounded, pass `usize::MAX`. Nothing ages in such a cache, so ask for
    /// [LRU](Self::lru) if you evict from it with [`pop_victim`](Self::pop_victim).
    #[doc(alias = "unbounded")]
    pub fn new(capacity: usize) -> Self {
        Self::builder(capacity).build().expect("the defaults are valid")
    }

    /// Returns an empty cache that always evicts the least recently used entry. It suits a set of
    /// recently seen keys, or any program in which the latest `capacity` keys must all stay.
    ///
    /// For LRU with other options, give the builder [`Decay::time_constant(0.0)`](Decay::time_constant).
    ///
    /// ```
    /// let mut seen = dlfu::Cache::lru(2);
    /// seen.extend([(1, ()), (2, ())]);
    /// seen.get(&1);
    /// assert_eq!(seen.push(3, ()), Some((2, ())));
    /// ```
    pub fn lru(capacity: usize) -> Self {
        Self::builder(capacity).decay(Decay::time_constant(0.0)).build().expect("LRU is valid")
    }

    /// Returns a [`Builder`] of a cache for `capacity` entries, or for that much weight.
    #[doc(alias = "max_capacity")]
    pub fn builder(capacity: usize) -> Builder<K, V> {
        Builder::new(capacity)
    }
}

impl<K, V, B: Backend<Count>, S> Builder<K, V, B, S> {
    /// Makes the cache for one thread.
    ///
    /// # Errors
    /// Fails if the decay is out of range, if the backend cannot hold so many entries, or if an
    /// option needs a clock and there is none.
    pub fn build(self) -> Result<Cache<K, V, B, S>, ConfigError> {
        let Self { config, callbacks, time, hasher, new_miniature, .. } = self.validated()?;
        let now = time.exact();
        let mut shard = Box::new(Shard::new(config, callbacks.pin_if.clone(), &time, now));
        shard.limit = config.limit::<B::Order>();
        shard.set_forecaster(new_miniature, &time, now);
        let last_slow_hash = if now.is_none() { shard.last_sampled() } else { u32::MAX };
        let is_plain = now.is_none() && callbacks.is_empty();
        Ok(Cache { shard, time, callbacks, last_slow_hash, is_plain, hasher, held: None })
    }
}

/// # Reading and writing
impl<K: Hash + Eq, V, B: Backend<Count>, S: BuildHasher> Cache<K, V, B, S> {
    /// Returns the value of `key`. This counts as an access, even if it misses.
    ///
    /// ```
    /// let mut ports = dlfu::Cache::new(100);
    /// ports.insert("http".to_string(), 80);
    /// assert_eq!(ports.get("http"), Some(&80));
    /// assert_eq!(ports.get("gopher"), None);
    /// ```
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn get<Q: ?Sized>(&mut self, key: &(impl Lookup<K, Q> + ?Sized)) -> Option<&V> {
        self.get_mut(key).map(|value| &*value)
    }

    /// Caches `value`, and returns the value that `key` had. If the cache is full, it evicts another.
    ///
    /// A `get` right after finds the value, unless it alone is heavier than the capacity. Then the
    /// old value is gone too. An insert is an access, unless it fills the latest miss.
    ///
    /// ```
    /// let mut ports = dlfu::Cache::new(100);
    /// assert_eq!(ports.insert("http", 8080), None);
    /// assert_eq!(ports.insert("http", 80), Some(8080));
    /// ```
    #[doc(alias = "put")]
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn insert(&mut self, key: K, value: V) -> Option<V> {
        if !self.is_plain {
            return self.insert_with(key, value, InsertOptions::new());
        }
        self.insert_plainly(KeyHash::of(&self.hasher, &key), key, value)
    }

    /// Returns the value of `key`, and calls `load` to make it if it is not cached. This is one access.
    ///
    /// ```
    /// let mut lengths = dlfu::Cache::new(100);
    /// assert_eq!(lengths.get_or_insert_with("four", || 4), &4);
    /// assert_eq!(lengths.get_or_insert_with("four", || unreachable!()), &4);
    /// ```
    #[doc(alias = "get_or_insert", alias = "get_with")]
    #[inline]
    pub fn get_or_insert_with(&mut self, key: K, load: impl FnOnce() -> V) -> &V {
        let Ok(value) = self.try_get_or_insert_with(key, || Ok::<V, Infallible>(load()));
        value
    }

    /// Like [`get_or_insert_with`](Self::get_or_insert_with), for a `load` that can fail.
    ///
    /// ```
    /// let mut ports = dlfu::Cache::<&str, u16>::new(100);
    /// assert!(ports.try_get_or_insert_with("http", || "eighty".parse()).is_err());
    /// assert_eq!(ports.try_get_or_insert_with("http", || "80".parse()), Ok(&80));
    /// ```
    ///
    /// # Errors
    /// Returns the error of `load`. Nothing is then cached or evicted.
    #[doc(alias = "try_get_or_insert")]
    #[inline]
    pub fn try_get_or_insert_with<E>(
        &mut self,
        key: K,
        load: impl FnOnce() -> Result<V, E>,
    ) -> Result<&V, E> {
        self.load_owned(key, Timing::AsBuilt, load)
    }

    /// Takes `key` out, and returns its value. Its count moves to history. A self-tuning cache takes
    /// this for an access, since the caller may want the value.
    ///
    /// ```
    /// let mut tokens = dlfu::Cache::new(100);
    /// tokens.insert(7, "once");
    /// assert_eq!([tokens.remove(&7), tokens.remove(&7)], [Some("once"), None]);
    /// ```
    #[doc(alias = "pop", alias = "invalidate")]
    pub fn remove<Q: ?Sized>(&mut self, key: &(impl Lookup<K, Q> + ?Sized)) -> Option<V> {
        Some(self.remove_entry(key)?.1)
    }

    /// Like [`remove`](Self::remove), and returns the cache's own key too.
    #[doc(alias = "pop_entry")]
    pub fn remove_entry<Q: ?Sized>(
        &mut self,
        key: &(impl Lookup<K, Q> + ?Sized),
    ) -> Option<(K, V)> {
        let key = key.as_key();
        self.remove_key(KeyHash::of(&self.hasher, key), matching(key), false)
    }

    /// Returns the value of `key`, without counting an access.
    #[inline]
    pub fn peek<Q: ?Sized>(&self, key: &(impl Lookup<K, Q> + ?Sized)) -> Option<&V> {
        let key = key.as_key();
        let hash = KeyHash::of(&self.hasher, key);
        let slot = self.shard.peek(hash, matching(key), self.time.for_lookup())?;
        Some(&self.shard.entry(slot).value)
    }

    /// Says whether `key` is cached, without counting an access.
    #[doc(alias = "contains")]
    #[inline]
    pub fn contains_key<Q: ?Sized>(&self, key: &(impl Lookup<K, Q> + ?Sized)) -> bool {
        self.peek(key).is_some()
    }

    /// Returns the time until `key` expires, without counting an access. That is [`Duration::MAX`] if
    /// it has no deadline, and `None` if it is not cached.
    pub fn expires_in<Q: ?Sized>(&self, key: &(impl Lookup<K, Q> + ?Sized)) -> Option<Duration> {
        let (key, now) = (key.as_key(), self.time.exact());
        let slot = self.shard.peek(KeyHash::of(&self.hasher, key), matching(key), now)?;
        Some(self.shard.deadlines().time_left(slot, now))
    }

    /// Like [`get`](Self::get), for changing the value in place. The value is not weighed again, as
    /// it is by [`modify`](Self::modify).
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn get_mut<Q: ?Sized>(&mut self, key: &(impl Lookup<K, Q> + ?Sized)) -> Option<&mut V> {
        let key = key.as_key();
        Some(self.access(KeyHash::of(&self.hasher, key), matching(key))?.1)
    }

    /// Changes the value of `key` in place, and weighs it again. Returns what `change` does, or
    /// `None` if the key is not cached.
    ///
    /// This counts as a [`get`](Self::get), and keeps the entry's time to live. It keeps the cost
    /// too, unless the cache has a [`cost_by`](Builder::cost_by), which it asks again. If the value
    /// has grown, other entries are evicted for it. If it alone is now over the capacity, it leaves.
    ///
    /// ```
    /// let mut logs = dlfu::Cache::builder(100).weigher(|_, log: &String| log.len() as u64).build()?;
    /// logs.insert(1, "begun".to_string());
    /// logs.modify(&1, |log| log.push_str(", ended"));
    /// assert_eq!(logs.weight(), 12);
    /// # Ok::<(), dlfu::ConfigError>(())
    /// ```
    pub fn modify<Q: ?Sized, T>(
        &mut self,
        key: &(impl Lookup<K, Q> + ?Sized),
        change: impl FnOnce(&mut V) -> T,
    ) -> Option<T> {
        let key = key.as_key();
        let (slot, value) = self.access(KeyHash::of(&self.hasher, key), matching(key))?;
        let result = change(value);
        let stored = self.reweigh(slot);
        self.dispose_if_rejected(stored);
        Some(result)
    }

    /// Shows `change` the value of `key`, does what it asks, and returns the value that the key then
    /// has. [`Change::Keep`] is no access. A value that is too heavy is returned, but not cached.
    ///
    /// ```
    /// use dlfu::Change::{Keep, Put};
    ///
    /// let mut highest = dlfu::Cache::new(100);
    /// let mut offer = |bid| highest.update("lot", |old| if old < Some(&bid) { Put(bid) } else { Keep }).copied();
    /// assert_eq!([offer(5), offer(3), offer(8)], [Some(5), Some(5), Some(8)]);
    /// ```
    pub fn update(&mut self, key: K, change: impl FnOnce(Option<&V>) -> Change<V>) -> Option<&V> {
        self.update_with(key, InsertOptions::new(), change)
    }

    /// Like [`update`](Self::update), with any options for a new value.
    ///
    /// # Panics
    /// Panics where [`insert_with`](Self::insert_with) does.
    pub fn update_with(
        &mut self,
        key: K,
        options: InsertOptions,
        change: impl FnOnce(Option<&V>) -> Change<V>,
    ) -> Option<&V> {
        let hash = KeyHash::of(&self.hasher, &key);
        let found = self.find(hash, matching(&key));
        match change(found.map(|slot| &self.shard.entry(slot).value)) {
            Change::Keep => found.map(|slot| &self.shard.entry(slot).value),
            Change::Put(value) => {
                let stored = self.write(hash, key, value, options, None).stored;
                let slot = self.hold_if_rejected(stored);
                Some(self.lend(slot))
            }
            Change::Remove => {
                self.shard.remove_key(hash, found).map(|entry| self.report_removed(entry));
                None
            }
        }
    }

    /// Returns the place of `key`, to read, change, fill or empty. It is one access, whatever follows.
    ///
    /// ```
    /// let mut visits = dlfu::Cache::new(1_000);
    /// *visits.entry("/home").or_insert(0) += 1;
    /// visits.entry("/home").and_modify(|count| *count += 1).or_insert(1);
    /// assert_eq!(visits.peek("/home"), Some(&2));
    /// ```
    #[doc(alias = "get_or_insert_mut")]
    #[inline]
    pub fn entry(&mut self, key: K) -> Entry<'_, K, V, B, S> {
        let hash = KeyHash::of(&self.hasher, &key);
        match self.access(hash, matching(&key)) {
            Some((slot, _)) => {
                Entry::Occupied(OccupiedEntry { cache: self, hash, slot: Some(slot) })
            }
            None => Entry::Vacant(VacantEntry { cache: self, hash, key }),
        }
    }

    /// Like [`insert`](Self::insert), and returns the entry that left for this one. That is the key's
    /// old entry, or else the victim, or else the new one itself if it is too heavy.
    ///
    /// With weights, pins or expiry more may leave. Those go to [`on_evict`](Builder::on_evict).
    ///
    /// ```
    /// let mut open = dlfu::Cache::new(1);
    /// assert_eq!(open.push("a", 1), None);
    /// assert_eq!(open.push("a", 2), Some(("a", 1)));
    /// assert_eq!(open.push("b", 3), Some(("a", 2)));
    /// ```
    pub fn push(&mut self, key: K, value: V) -> Option<(K, V)> {
        let (hash, mut displaced) = (KeyHash::of(&self.hasher, &key), None);
        let stored =
            self.write(hash, key, value, InsertOptions::new(), Some(&mut displaced)).stored;
        if displaced.is_none() {
            return stored.err();
        }
        self.dispose_if_rejected(stored);
        displaced
    }

    /// Like [`insert`](Self::insert), with a time to live for this entry in place of the cache's.
    ///
    /// # Panics
    /// Panics on a platform without a [clock](Builder::clock), unless the cache was given one.
    pub fn insert_with_ttl(&mut self, key: K, value: V, time_to_live: Duration) -> Option<V> {
        self.insert_with(key, value, InsertOptions::new().time_to_live(time_to_live))
    }

    /// Like [`insert`](Self::insert), for a value that had this [cost](InsertOptions::cost) to make.
    ///
    /// ```
    /// let mut results = dlfu::Cache::new(2);
    /// results.insert_with_cost("took minutes", 1, 120.0)?;
    /// results.insert_with_cost("took a moment", 2, 0.01)?;
    /// results.insert_with_cost("took a second", 3, 1.0)?;
    /// assert!(results.contains_key("took minutes"));
    /// # Ok::<(), dlfu::CostError>(())
    /// ```
    ///
    /// # Errors
    /// Fails if `cost` is negative or NaN. The cache is then unchanged.
    pub fn insert_with_cost(
        &mut self,
        key: K,
        value: V,
        cost: f64,
    ) -> Result<Option<V>, CostError> {
        Ok(self.insert_with(key, value, InsertOptions::new().cost(cost)?))
    }

    /// Like [`insert`](Self::insert), with any options for this entry.
    ///
    /// ```
    /// let hour = std::time::Duration::from_secs(3_600);
    /// let options = dlfu::InsertOptions::new().time_to_live(hour).cost(250.0)?;
    /// dlfu::Cache::new(100).insert_with("report", 42, options);
    /// # Ok::<(), dlfu::CostError>(())
    /// ```
    ///
    /// # Panics
    /// With a time to live, it panics where [`insert_with_ttl`](Self::insert_with_ttl) does.
    #[inline]
    pub fn insert_with(&mut self, key: K, value: V, options: InsertOptions) -> Option<V> {
        let hash = KeyHash::of(&self.hasher, &key);
        let outcome = self.write_with_options(hash, key, value, options, None);
        self.dispose_if_rejected(outcome.stored);
        outcome.replaced
    }

    /// Like [`get_or_insert_with`](Self::get_or_insert_with), and the milliseconds that `load` takes
    /// are the entry's [cost](InsertOptions::cost). So slow values stay longer.
    ///
    /// # Panics
    /// Panics on a platform without a [clock](Builder::clock), unless the cache was given one.
    pub fn get_or_insert_timed(&mut self, key: K, load: impl FnOnce() -> V) -> &V {
        let Ok(value) = self.try_get_or_insert_timed(key, || Ok::<V, Infallible>(load()));
        value
    }

    /// Like [`get_or_insert_timed`](Self::get_or_insert_timed), for a `load` that can fail.
    ///
    /// # Errors
    /// Returns the error of `load`. Nothing is then cached or evicted.
    ///
    /// # Panics
    /// Panics where [`get_or_insert_timed`](Self::get_or_insert_timed) does.
    pub fn try_get_or_insert_timed<E>(
        &mut self,
        key: K,
        load: impl FnOnce() -> Result<V, E>,
    ) -> Result<&V, E> {
        self.load_owned(key, Timing::AsCost, load)
    }

    /// The general load. It takes a borrowed key, which `to_owned` converts only on a miss. `load`
    /// returns the value with its options, and the result says whether it ran.
    ///
    /// ```
    /// use dlfu::{Cache, InsertOptions};
    ///
    /// let mut pages: Cache<String, u32> = Cache::new(100);
    /// let brief = InsertOptions::new().time_to_live(std::time::Duration::from_secs(60));
    /// let page = pages.load_with("/", str::to_owned, || Ok::<_, ()>((200, brief))).unwrap();
    /// assert_eq!((page.value, page.was_loaded_here), (&200, true));
    /// ```
    ///
    /// # Errors
    /// Returns the error of `load`. Nothing is then cached or evicted.
    ///
    /// # Panics
    /// Panics where [`insert_with`](Self::insert_with) does.
    pub fn load_with<Q: Hash + Equivalent<K> + ?Sized, E>(
        &mut self,
        key: &Q,
        to_owned: impl FnOnce(&Q) -> K,
        load: impl FnOnce() -> Result<(V, InsertOptions), E>,
    ) -> Result<Loaded<&V>, E> {
        let hash = KeyHash::of(&self.hasher, key);
        self.get_or_load(hash, Borrowed(key, to_owned), Timing::AsBuilt, load)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn load_owned<E>(
        &mut self,
        key: K,
        timing: Timing,
        load: impl FnOnce() -> Result<V, E>,
    ) -> Result<&V, E> {
        let (hash, load) =
            (KeyHash::of(&self.hasher, &key), || Ok((load()?, InsertOptions::new())));
        Ok(self.get_or_load(hash, Owned(key), timing, load)?.value)
    }

    /// Every load is this.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn get_or_load<E>(
        &mut self,
        hash: KeyHash,
        key: impl LoadKey<K>,
        timing: Timing,
        load: impl FnOnce() -> Result<(V, InsertOptions), E>,
    ) -> Result<Loaded<&V>, E> {
        if let Some((slot, _)) = self.access(hash, |it: &K| key.is(it)) {
            return Ok(Loaded::elsewhere(&self.shard.entry(slot).value));
        }
        let finished = LoadTimer::run(&self.time, timing, load);
        self.shard.count_load(finished.report);
        let (value, options) = finished.into_entry()?;
        Ok(Loaded::here(self.fill(hash, key.into_key(), value, options)))
    }
}

/// # The whole cache
impl<K, V, B: Backend<Count>, S> Cache<K, V, B, S> {
    /// Returns the number of entries, with any that have expired but are not yet
    /// [removed](Self::purge_expired).
    #[doc(alias = "entry_count")]
    pub fn len(&self) -> usize {
        self.shard.size().entries as usize
    }

    /// Says whether there are no entries.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Returns the sum of the entries' weights, or without a [weigher](Builder::weigher) their number.
    #[doc(alias = "weighted_size")]
    pub fn weight(&self) -> u64 {
        let size = self.shard.size();
        if self.shard.config().is_weighted { size.weight } else { size.entries }
    }

    /// Returns the capacity, as it was given.
    #[doc(alias = "cap", alias = "max_capacity")]
    pub fn capacity(&self) -> usize {
        self.shard.config().capacity
    }

    /// Returns the bytes that the cache has allocated: its tables, with the keys and values in them,
    /// and its history. What keys and values point to, such as the text of a `String`, is not
    /// counted. Takes O(1) time with the default backend.
    ///
    /// ```
    /// let mut cache = dlfu::Cache::new(10_000);
    /// cache.extend((0..10_000_u64).map(|key| (key, key)));
    /// assert!((16..60).contains(&(cache.memory_used() / cache.len())));
    /// ```
    pub fn memory_used(&self) -> usize {
        let held = self.held.as_deref().map_or(0, size_of_val);
        size_of_val(&*self.shard) + self.shard.allocated_bytes() + held
    }

    /// Returns the numbers of hits, evictions and so on since the cache was built. Takes O(1) time.
    pub fn stats(&self) -> Stats {
        self.shard.stats()
    }

    /// Returns the hit ratios that the cache would have had at other capacities, if it was built with
    /// [`Builder::forecast`]. Takes O(1) time.
    ///
    /// The forecast covers all gets since the cache was built or resized, or the forecast was
    /// [reset](Self::reset_forecast). It is `None` until there have been enough: 2,000 in a cache
    /// that began empty, and otherwise up to six for each entry that the capacity allows.
    pub fn forecast(&self) -> Option<Forecast> {
        self.shard.forecast(self.stats())
    }

    /// Makes the [`forecast`](Self::forecast) cover only the gets from now on. Call it once the cache
    /// has warmed up, or now and then to follow traffic that changes.
    pub fn reset_forecast(&mut self) {
        self.shard.reset_forecast(self.shard.stats());
    }

    /// Iterates over the entries in any order, without counting accesses.
    ///
    /// ```
    /// let mut sizes = dlfu::Cache::new(100);
    /// sizes.extend([("a", 1), ("b", 2)]);
    /// assert_eq!(sizes.iter().map(|(_, size)| size).sum::<u32>(), 3);
    /// ```
    pub fn iter(&self) -> Iter<'_, K, V> {
        self.shard.iter(self.time.exact())
    }

    /// Like [`iter`](Self::iter), for changing the values in place. They are not weighed again.
    pub fn iter_mut(&mut self) -> IterMut<'_, K, V> {
        self.shard.iter_mut(self.time.exact())
    }

    /// Removes the entries that `keep` rejects, as [`remove`](Self::remove) does. Takes O(N) time.
    ///
    /// ```
    /// let mut rows = dlfu::Cache::new(100);
    /// rows.extend([(("users", 1), "alice"), (("posts", 1), "hello")]);
    /// rows.retain(|&(table, _), _| table != "users");
    /// assert_eq!(rows.len(), 1);
    /// ```
    #[doc(alias = "invalidate_entries_if")]
    pub fn retain(&mut self, keep: impl FnMut(&K, &mut V) -> bool) {
        let now = self.time.exact();
        self.change(|shard, removals| shard.retain(keep, now, removals));
    }

    /// Removes the entries that `is_invalid` accepts. It is the opposite of [`retain`](Self::retain).
    pub fn invalidate_if(&mut self, mut is_invalid: impl FnMut(&K, &V) -> bool) {
        self.retain(|key, value| !is_invalid(key, value));
    }

    /// Empties the cache and its history, and frees their memory. The [`stats`](Self::stats) stay.
    #[doc(alias = "invalidate_all")]
    pub fn clear(&mut self) {
        self.drain().for_each(|(key, value)| self.callbacks.dispose(key, value, Cause::Removed));
    }

    /// Empties the cache and its history at once, and yields the entries in any order.
    pub fn drain(&mut self) -> IntoIter<K, V> {
        self.drain_at(self.time.exact())
    }

    fn drain_at(&mut self, now: Option<Now>) -> IntoIter<K, V> {
        self.dispose_of_held();
        let entries = self.change(|shard, removals| shard.drain(now, removals));
        for (key, value) in entries.remaining() {
            self.callbacks.call_listener(key, value, Cause::Removed);
        }
        entries
    }

    /// Changes the capacity. If it shrinks, entries are evicted and their memory is freed.
    ///
    /// History may be forgotten, though a self-tuning cache keeps it through a small change. A
    /// backend's own limit on entries still holds. Takes O(N) time.
    ///
    /// ```
    /// let mut cache = dlfu::Cache::new(100);
    /// cache.extend((0..100).map(|key| (key, ())));
    /// cache.resize(10);
    /// assert_eq!(cache.len(), 10);
    /// ```
    #[doc(alias = "set_capacity")]
    pub fn resize(&mut self, capacity: usize) {
        self.dispose_of_held();
        let old = self.capacity();
        if capacity == old {
            return;
        }
        let now = self.time.exact();
        self.shard.begin_resize(capacity);
        self.reset_forecast();
        self.note_needs();
        let target = self.shard.config().limit::<B::Order>();
        let mut shard = scopeguard::guard(&mut self.shard, |shard| {
            // If the listener has panicked, the rest leave unreported. `pin_if` may panic again.
            shard.limit = target;
            if !shard.has_pins() {
                shard.evict_excess(now, &mut None);
            }
            shard.end_resize(capacity < old);
        });
        shard.recheck_all_pins();
        while shard.limit != target {
            shard.limit = shard.limit.step_towards(target, shard.size());
            let mut removals = Removals::new();
            shard.evict_excess(now, &mut removals);
            removals.drain(|removal| self.callbacks.notify(removal));
        }
    }

    /// Removes all expired entries now, and gives memory back if that leaves the cache mostly empty.
    /// Other calls remove only a few each, so an idle cache keeps its expired entries.
    ///
    /// If [pins](Builder::pin_if) have kept the cache over its capacity, this also evicts what has
    /// been unpinned since.
    #[doc(alias = "run_pending_tasks")]
    pub fn purge_expired(&mut self) {
        self.dispose_of_held();
        let now = self.time.exact();
        while let Some(now) = now.filter(|&now| self.shard.has_expired(now)) {
            self.change(|shard, removals| shard.expire_some(now, BATCH, removals));
        }
        self.shard.recheck_all_pins();
        self.change(|shard, removals| shard.evict_excess(now, removals));
        self.shard.shrink_if_sparse();
    }

    /// Returns the entry that [`pop_victim`](Self::pop_victim) would take, without counting an access.
    ///
    /// With a fixed decay, this entry is also the next to be evicted. A self-tuning cache sometimes
    /// evicts another, because the next insert ages all entries first. The method takes `&mut self`
    /// because it does the reordering that earlier hits have put off.
    #[doc(alias = "peek_lru")]
    pub fn peek_victim(&mut self) -> Option<(&K, &V)> {
        let slot = self.victim()?;
        Some(self.shard.entry(slot).pair())
    }

    /// Removes the entry that is worth least. At a time constant of 0 that is the least recently used.
    ///
    /// Returns `None` if every entry has expired or is pinned. To be sure of that, it asks about every
    /// pinned entry, which takes O(N) time. So does `peek_victim`.
    #[doc(alias = "pop_lru", alias = "remove_lru", alias = "pop_oldest")]
    pub fn pop_victim(&mut self) -> Option<(K, V)> {
        let slot = self.victim()?;
        let entry = self.shard.remove_victim(slot)?;
        Some(self.report_removed(entry))
    }

    fn victim(&mut self) -> Option<Slot> {
        let now = self.begin_call(TimeSource::for_lookup);
        self.change(|shard, removals| shard.peek_victim(now, removals))
    }

    /// Iterates from the entry that would leave last to the next victim, without counting accesses.
    ///
    /// At a time constant of 0 that is from the most to the least recently used. Pinned entries come
    /// first, and those that were pinned lately may leave later than their places say. The call takes
    /// O(N) memory and the time of N evictions, however few items are read.
    pub fn iter_ranked(&self) -> IterRanked<'_, K, V>
    where
        B::Order: Clone,
    {
        self.shard.iter_ranked(self.time.exact())
    }

    /// Turns the cache into its entries, in the order of [`iter_ranked`](Self::iter_ranked). The call
    /// takes the time of N evictions, and each item then O(1).
    ///
    /// ```
    /// let mut recent = dlfu::Cache::lru(10);
    /// recent.extend([("a", 1), ("b", 2), ("c", 3)]);
    /// recent.get("a");
    /// assert!(recent.into_iter_ranked().eq([("a", 1), ("c", 3), ("b", 2)]));
    /// ```
    pub fn into_iter_ranked(mut self) -> IntoIter<K, V>
    where
        B::Order: Clone,
    {
        let now = self.time.exact();
        let victims = self.shard.eviction_order(now);
        self.drain_at(now).in_order(victims.into_iter().rev())
    }
}

/// # Warm restarts
#[cfg(feature = "serde")]
impl<K: Hash + Eq, V, B: Backend<Count>, S: BuildHasher> Cache<K, V, B, S> {
    /// Saves the entries with their counts, costs and deadlines, and what the cache has learned.
    ///
    /// The file is replaced in one step, so if the process dies the earlier one is whole. Takes
    /// O(N log N) time, and memory for the file's content.
    ///
    /// ```
    /// # let folder = tempfile::tempdir()?;
    /// # let path = folder.path().join("ports.dlfu");
    /// let mut ports = dlfu::Cache::new(100);
    /// ports.insert("http".to_string(), 80);
    /// ports.save_to(&path)?;
    ///
    /// let mut restarted = dlfu::Cache::<String, u16>::new(100);
    /// assert_eq!(restarted.load_from(&path)?, 1);
    /// # Ok::<(), dlfu::SnapshotError>(())
    /// ```
    ///
    /// # Errors
    /// Fails if the file cannot be written, or if a key or a value cannot be serialised.
    pub fn save_to(&mut self, path: impl AsRef<Path>) -> Result<(), SnapshotError>
    where
        K: serde::Serialize,
        V: serde::Serialize,
    {
        let model = self.shard.policy().model();
        let mut writer = SnapshotWriter::new(self.shard.config(), model, &self.time);
        writer.add(&mut self.shard)?;
        writer.write(path.as_ref())
    }

    /// Adds the entries that any cache with these types of key and value has saved, and returns how
    /// many it added. Entries that are cached already stay, and the free capacity goes to the saved
    /// entries with the highest count × cost ÷ weight.
    ///
    /// The time since saving counts against deadlines. An entry keeps what was left of its time to
    /// live, unless this cache's is shorter. Only this cache's time to idle applies.
    ///
    /// # Errors
    /// Fails if the file cannot be read, is damaged, or holds other types. The cache is then unchanged.
    pub fn load_from(&mut self, path: impl AsRef<Path>) -> Result<usize, SnapshotError>
    where
        K: serde::de::DeserializeOwned,
        V: serde::de::DeserializeOwned,
    {
        let (config, hash) = (self.shard.config(), |key: &K| KeyHash::of(&self.hasher, key));
        let mut snapshot =
            Snapshot::read(path.as_ref(), config, &self.time, &self.callbacks, hash)?;
        self.note_needs();
        self.is_plain &= snapshot.entries.iter().all(|entry| entry.charge == Charge::PLAIN);
        self.purge_expired();
        snapshot.select(self.shard.limit - self.shard.size(), |it| !self.contains_key(&it.key));
        let mut added = 0;
        for entry in snapshot.entries {
            // A file that was put together by other means may hold a key twice.
            let is_key = matching(&entry.key);
            if self
                .change(|it, removals| it.find(entry.hash, is_key, snapshot.now, removals))
                .is_none()
            {
                self.shard.import(entry, snapshot.age);
                added += 1;
            }
        }
        if let Some(model) = &snapshot.model {
            self.shard.adopt_model(model);
        }
        Ok(added)
    }
}

/// # Looking into the policy
impl<K, V, B: Backend<Count>, S> Cache<K, V, B, S> {
    /// Changes how fast counts are forgotten from now on.
    ///
    /// A change from one rate to another takes O(1) time. A change to LRU zeroes all counts in one
    /// pass, which keeps the entries in their present order. A change to or from self-tuning takes
    /// O(N log N) time, and keeps the entries' counts but not history or what was learned.
    ///
    /// # Errors
    /// Fails if the decay is out of range, or needs a clock and there is none.
    pub fn set_decay(&mut self, decay: Decay) -> Result<(), ConfigError> {
        let decay = decay.validated()?;
        self.time.require(decay.precision())?;
        self.note_needs();
        self.shard.set_decay(decay, self.time.exact());
        Ok(())
    }

    /// Returns a summary of what the cache has learned, if it tunes itself.
    pub fn tuning(&self) -> Option<Tuning> {
        self.shard.policy().tuning()
    }

    /// Returns the time in which a count falls to 1/e. Under self-tuning it is always 32
    /// [turnovers](Tuning). With a fixed decay the unit is as many accesses as the capacity, or with
    /// weights as the number of entries. It is infinite if counts decay in real time.
    pub fn time_constant(&self) -> f64 {
        self.shard.policy().time_constant()
    }

    /// Returns the decayed count of `key`, from the cache or from history. Under LRU all counts are 0.
    /// Under self-tuning a burst of calls on a key counts about once.
    pub fn count<Q: ?Sized>(&self, key: &(impl Lookup<K, Q> + ?Sized)) -> Option<f64>
    where
        K: Hash + Eq,
        S: BuildHasher,
    {
        let key = key.as_key();
        self.shard.count(KeyHash::of(&self.hasher, key), matching(key), self.time.exact())
    }

    /// Returns the mean decayed count of the entries, or 0 if there are none. Takes O(1) time with a
    /// fixed decay, and O(N) time in a self-tuning cache.
    pub fn mean_count(&self) -> f64 {
        self.shard.mean_count(self.time.exact())
    }

    /// Returns how the entries' decayed counts are distributed. Takes O(N) time.
    pub fn counts(&self) -> CountSummary {
        self.shard.counts(self.time.exact())
    }

    /// Returns how the decayed counts in history are distributed. Takes O(N) time.
    pub fn history_counts(&self) -> CountSummary {
        self.shard.history_counts(self.time.exact())
    }

    /// Returns what the next access adds to a stored count, which is a decayed count times this.
    ///
    /// It grows with every access, and is scaled back now and then. It is 0 under LRU, and 1 in a
    /// self-tuning cache, which stores decayed counts.
    pub fn increment(&self) -> f64 {
        self.shard.policy().increment()
    }

    /// Checks the invariants of the cache and of its backend, for tests. Takes O(N) time or more.
    ///
    /// # Panics
    /// Panics if one is broken.
    pub fn validate(&self) {
        self.shard.validate();
        assert!(!(self.is_plain && self.shard.has_charges()), "a cost is overlooked");
    }
}

/// The copy has the same entries, counts, deadlines and history, and shares the builder's closures
/// and clock. Takes O(N) time.
impl<K: Clone, V: Clone, B: Backend<Count, Order: Clone>, S: Clone> Clone for Cache<K, V, B, S> {
    fn clone(&self) -> Self {
        Self {
            shard: self.shard.clone(),
            time: self.time.clone(),
            callbacks: self.callbacks.clone(),
            last_slow_hash: self.last_slow_hash,
            is_plain: self.is_plain,
            hasher: self.hasher.clone(),
            held: None,
        }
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

impl<'a, K, V, B: Backend<Count>, S> IntoIterator for &'a mut Cache<K, V, B, S> {
    type Item = (&'a K, &'a mut V);
    type IntoIter = IterMut<'a, K, V>;

    fn into_iter(self) -> IterMut<'a, K, V> {
        self.iter_mut()
    }
}

impl<K, V, B: Backend<Count>, S> IntoIterator for Cache<K, V, B, S> {
    type Item = (K, V);
    type IntoIter = IntoIter<K, V>;

    fn into_iter(mut self) -> IntoIter<K, V> {
        self.drain()
    }
}
