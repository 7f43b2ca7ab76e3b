//! The cache for one thread: a shard, a hasher and the hooks.

mod figures;
#[cfg(feature = "serde")]
mod persist;

use alloc::boxed::Box;
use core::borrow::Borrow;
use core::convert::Infallible;
use core::fmt;
use core::hash::{BuildHasher, Hash};
use core::time::Duration;

use pqueue_core::{Backend, DefaultHashBuilder, Order, Slot};

use crate::builder::{Builder, Parts};
use crate::charge::Charge;
use crate::decay::Decay;
use crate::departures::{Cause, Departures};
use crate::error::ConfigError;
use crate::expiry::{Now, Timeline};
use crate::hash::{KeyHash, matching};
use crate::hooks::Hooks;
use crate::insert_options::{CostError, InsertOptions};
use crate::iter::{IntoIter, Iter};
use crate::limits::Limits;
use crate::shard::{Incoming, Put, SWEEP, Shard};
use crate::{Count, DefaultBackend};

/// A map of bounded size that evicts by decayed counts of accesses.
///
/// Memory grows with the entries, not with the capacity. Whatever the capacity, at most 2³¹
/// entries are held. A call on one key takes amortised O(1) time plus the backend's own.
pub struct Cache<K, V, B: Backend<Count> = DefaultBackend, S = DefaultHashBuilder> {
    shard: Shard<K, V, B::Order>,
    timeline: Timeline,
    hooks: Hooks<K, V>,
    /// Whether it is known that there are no hooks, and that no call needs the time.
    is_plain: bool,
    hasher: S,
    /// Keeps alive the latest value that a get-or-insert had to lend out but could not cache.
    spill: Option<Box<V>>,
}

impl<K, V, B: Backend<Count>, S> Builder<K, V, B, S> {
    /// Makes the cache, or says which setting is wrong.
    pub fn build(self) -> Result<Cache<K, V, B, S>, ConfigError> {
        let Parts { settings, hasher, hooks, timeline, .. } = self.checked()?;
        let now = timeline.for_writing();
        let mut shard = Shard::new(settings, &timeline, now);
        shard.set_limits(Limits::of(settings.capacity, B::Order::MAX_LEN));
        let is_plain = hooks.is_none() && now.is_none();
        Ok(Cache { shard, timeline, hooks, is_plain, hasher, spill: None })
    }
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
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn get<Q: Hash + Eq + ?Sized>(&mut self, key: &Q) -> Option<&V>
    where
        K: Borrow<Q>,
    {
        self.get_mut(key).map(|value| &*value)
    }

    /// Like [`get`](Self::get), for changing the value in place. It is not weighed again.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn get_mut<Q: Hash + Eq + ?Sized>(&mut self, key: &Q) -> Option<&mut V>
    where
        K: Borrow<Q>,
    {
        Some(self.access(KeyHash::of(&self.hasher, key), matching(key))?.1)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn access(&mut self, hash: KeyHash, is_key: impl Fn(&K) -> bool) -> Option<(Slot, &mut V)> {
        if !self.is_plain {
            return self.access_with_options(hash, is_key);
        }
        self.shard.get(hash, is_key, None)
    }

    #[inline(never)]
    fn access_with_options(
        &mut self,
        hash: KeyHash,
        is_key: impl Fn(&K) -> bool,
    ) -> Option<(Slot, &mut V)> {
        let now = self.sweep(Timeline::for_reading);
        if now.is_some_and(|now| self.shard.may_expire(now)) {
            self.reporting(|shard, out| shard.locate(hash, &is_key, now, out));
        }
        self.shard.get(hash, is_key, now)
    }

    #[inline]
    fn find<Q: Hash + Eq + ?Sized>(&self, key: &Q) -> Option<Slot>
    where
        K: Borrow<Q>,
    {
        self.shard.peek(KeyHash::of(&self.hasher, key), matching(key), self.timeline.for_reading())
    }

    /// The value of `key`, without counting an access.
    #[inline]
    pub fn peek<Q: Hash + Eq + ?Sized>(&self, key: &Q) -> Option<&V>
    where
        K: Borrow<Q>,
    {
        Some(self.shard.value(self.find(key)?))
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
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn insert(&mut self, key: K, value: V) -> Option<V> {
        self.insert_with(key, value, InsertOptions::new())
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
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn insert_with(&mut self, key: K, value: V, options: InsertOptions) -> Option<V> {
        Some(self.put(KeyHash::of(&self.hasher, &key), key, value, options).replaced?.1)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn put(&mut self, hash: KeyHash, key: K, value: V, options: InsertOptions) -> Put<K, V> {
        if options == InsertOptions::new() && self.is_plain {
            self.put_plainly(hash, key, value)
        } else {
            self.put_with_options(hash, key, value, options.cost, options.time_to_live)
        }
    }

    /// The same calls on the shard, of which the compiler drops what these constants make needless.
    #[inline]
    fn put_plainly(&mut self, hash: KeyHash, key: K, value: V) -> Put<K, V> {
        let mut victim = None;
        let cached = self.shard.locate(hash, matching(&key), None, &mut victim);
        let incoming = Incoming { hash, key, value, charge: Charge::PLAIN, time_to_live: None };
        self.shard.put(cached, incoming, None, None, &mut victim)
    }

    #[inline(never)]
    fn put_with_options(
        &mut self,
        hash: KeyHash,
        key: K,
        value: V,
        cost: f64,
        time_to_live: Option<Duration>,
    ) -> Put<K, V> {
        let charge = self.hooks.charge(&key, &value, cost);
        if time_to_live.is_some() {
            self.timeline.expect_deadlines();
            self.is_plain = false;
        }
        let now = self.sweep(Timeline::for_writing);
        let mut out = Departures::new();
        let cached = self.shard.locate(hash, matching(&key), now, &mut out);
        let incoming = Incoming { hash, key, value, charge, time_to_live };
        let put = self.shard.put(cached, incoming, now, None, &mut out);
        if let Some((key, value)) = &put.replaced {
            self.hooks.tell(key, value, Cause::Replaced);
        }
        self.hooks.report(&mut out);
        if let Err((key, value)) = &put.placed {
            self.hooks.tell(key, value, Cause::TooHeavy);
        }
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
        self.get_or_load(key, |_| Ok((load()?, InsertOptions::new())))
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
        self.get_or_load(key, |timeline| InsertOptions::timing(timeline, load))
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn get_or_load<E>(
        &mut self,
        key: K,
        load: impl FnOnce(&Timeline) -> Result<(V, InsertOptions), E>,
    ) -> Result<&V, E> {
        let hash = KeyHash::of(&self.hasher, &key);
        if let Some((slot, _)) = self.access(hash, matching(&key)) {
            return Ok(self.shard.value(slot));
        }
        let (value, options) = load(&self.timeline)?;
        Ok(match self.put(hash, key, value, options).placed {
            Ok(slot) => self.shard.value(slot),
            Err((_, value)) => self.spill.insert(Box::new(value)),
        })
    }

    /// Takes `key` out and returns its value. Its count moves to history.
    pub fn remove<Q: Hash + Eq + ?Sized>(&mut self, key: &Q) -> Option<V>
    where
        K: Borrow<Q>,
    {
        let hash = KeyHash::of(&self.hasher, key);
        let now = self.sweep(Timeline::for_reading);
        let slot = self.reporting(|shard, out| shard.locate(hash, matching(key), now, out))?;
        let entry = self.shard.remove(slot);
        self.hooks.tell(&entry.key, &entry.value, Cause::Removed);
        Some(entry.value)
    }
}

impl<K, V, B: Backend<Count>, S> Cache<K, V, B, S> {
    /// Begins each call on a key: clears a few expired entries, and returns the time.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn sweep(&mut self, read: impl Fn(&Timeline) -> Option<Now>) -> Option<Now> {
        let now = read(&self.timeline)?;
        if !self.shard.is_due(now) {
            return Some(now);
        }
        self.reporting(|shard, out| shard.sweep(now, SWEEP, out));
        // The listener may have taken long.
        read(&self.timeline)
    }

    /// Makes a change, and then tells the listener what left.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn reporting<T>(
        &mut self,
        change: impl FnOnce(&mut Shard<K, V, B::Order>, &mut Departures<K, V>) -> T,
    ) -> T {
        let mut departures = Departures::new();
        let result = change(&mut self.shard, &mut departures);
        self.hooks.report(&mut departures);
        result
    }

    /// The sum of the entries' weights. Without a [weigher](Builder::weigher), their number.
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

    /// Every entry, in any order, without counting accesses.
    pub fn iter(&self) -> Iter<'_, K, V> {
        self.shard.iter(self.timeline.for_writing())
    }

    /// Removes the entries that `keep` rejects, as [`remove`](Self::remove) does. Takes O(N) time.
    pub fn retain(&mut self, keep: impl FnMut(&K, &mut V) -> bool) {
        let now = self.timeline.for_writing();
        self.reporting(|shard, out| shard.retain(keep, now, out));
    }

    /// Clears all expired entries now, and frees their memory if they were most. Otherwise each call
    /// clears a few, so a cache that is left alone keeps them.
    pub fn purge_expired(&mut self) {
        let now = self.timeline.for_writing();
        self.reporting(|shard, out| {
            shard.purge(now, out);
            shard.trim();
        });
    }

    /// Changes the capacity. If it shrinks, the expired and then the lowest entries leave, and their
    /// memory is freed. History may be forgotten, but a self-tuning cache keeps it through a small
    /// change. A backend's own limit on entries still holds.
    ///
    /// Takes O(N) time.
    pub fn resize(&mut self, capacity: usize) {
        self.spill = None;
        if capacity == self.capacity() {
            return;
        }
        let now = self.timeline.for_writing();
        let is_shrinking = capacity < self.capacity();
        self.reporting(|shard, out| {
            shard.set_capacity(capacity);
            shard.set_limits(Limits::of(capacity, B::Order::MAX_LEN));
            while !shard.limits().covers(shard.held()) {
                shard.give_up_one(now, out);
            }
            shard.resized(is_shrinking);
        });
    }

    /// Empties the cache and its history at once, and yields the entries in any order.
    pub fn drain(&mut self) -> IntoIter<K, V> {
        self.spill = None;
        let now = self.timeline.for_writing();
        let entries = self.reporting(|shard, out| shard.take_all(now, out));
        entries.remaining().for_each(|(key, value)| self.hooks.tell(key, value, Cause::Removed));
        entries
    }

    /// Empties the cache and its history, and frees their memory. The [`stats`](Self::stats) stay.
    pub fn clear(&mut self) {
        self.drain();
    }

    /// Changes how fast counts are forgotten from now on.
    ///
    /// Takes O(1) time from one rate to another. A change to LRU zeroes all counts in one pass,
    /// which keeps the entries in their present order. A change to or from self-tuning takes
    /// O(N log N) time; it keeps the entries' counts, but not history or what was learned.
    pub fn set_decay(&mut self, decay: Decay) -> Result<(), ConfigError> {
        let decay = decay.checked()?;
        self.timeline.require(decay.precision())?;
        self.is_plain &= !self.timeline.is_needed();
        self.shard.set_decay(decay, self.timeline.for_writing());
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
