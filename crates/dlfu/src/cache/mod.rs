//! The cache for one thread: a shard, a hasher and the hooks.

mod bulk;
mod entry;
mod figures;
#[cfg(feature = "serde")]
mod persist;
mod victims;
mod writing;

use alloc::boxed::Box;
use core::convert::Infallible;
use core::hash::{BuildHasher, Hash};
use core::time::Duration;

use pqueue_core::{Backend, DefaultHashBuilder, Order, Slot};

use crate::builder::{Builder, Parts};
use crate::departures::{Cause, Departures};
use crate::error::ConfigError;
use crate::expiry::{Now, Timeline};
use crate::hash::{KeyHash, matching};
use crate::hooks::Hooks;
use crate::insert_options::{CostError, InsertOptions};
use crate::limits::Limits;
use crate::lookup::Lookup;
use crate::shard::{SWEEP, Shard};
use crate::{Count, DefaultBackend, Equivalent};
pub use entry::{Entry, OccupiedEntry, VacantEntry};

/// A map of bounded size that evicts by decayed counts of accesses.
///
/// Memory grows with the entries, not with the capacity. Whatever the capacity, at most 2³¹
/// entries are held. A call on one key takes amortised O(1) time plus the backend's own.
///
/// A look-up takes the key, what the key borrows as, or anything [`Equivalent`] to it.
pub struct Cache<K, V, B: Backend<Count> = DefaultBackend, S = DefaultHashBuilder> {
    shard: Shard<K, V, B::Order>,
    timeline: Timeline,
    hooks: Hooks<K, V>,
    /// Whether it is known that there are no hooks, and that no call needs the time.
    is_plain: bool,
    hasher: S,
    /// Keeps alive the latest entry that a call had to lend out but could not cache.
    spill: Option<Box<(K, V)>>,
}

/// A [`Cache`] with a [hasher](Builder::hasher) of your choice, and the default backend.
pub type CacheWithHasher<K, V, S> = Cache<K, V, DefaultBackend, S>;

/// The copy has the same entries, counts, deadlines and history, and shares the builder's closures
/// and clock. Takes O(N) time.
impl<K: Clone, V: Clone, B: Backend<Count, Order: Clone>, S: Clone> Clone for Cache<K, V, B, S> {
    fn clone(&self) -> Self {
        Self {
            shard: self.shard.clone(),
            timeline: self.timeline.clone(),
            hooks: self.hooks.clone(),
            is_plain: self.is_plain,
            hasher: self.hasher.clone(),
            spill: None,
        }
    }
}

impl<K, V, B: Backend<Count>, S> Builder<K, V, B, S> {
    /// Makes the cache, or says which setting is wrong.
    pub fn build(self) -> Result<Cache<K, V, B, S>, ConfigError> {
        let Parts { settings, hasher, hooks, timeline, .. } = self.checked()?;
        let now = timeline.for_writing();
        let mut shard = Shard::new(settings, hooks.pin_if.clone(), &timeline, now);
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
    pub fn get<Q: ?Sized>(&mut self, key: &(impl Lookup<K, Q> + ?Sized)) -> Option<&V> {
        self.get_mut(key).map(|value| &*value)
    }

    /// Like [`get`](Self::get), for changing the value in place. It is not weighed again: for
    /// that, see [`modify`](Self::modify).
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn get_mut<Q: ?Sized>(&mut self, key: &(impl Lookup<K, Q> + ?Sized)) -> Option<&mut V> {
        let key = key.as_key();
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
    fn find<Q: Hash + Equivalent<K> + ?Sized>(&self, key: &Q) -> Option<Slot> {
        self.shard.peek(KeyHash::of(&self.hasher, key), matching(key), self.timeline.for_reading())
    }

    /// The value of `key`, without counting an access.
    #[inline]
    pub fn peek<Q: ?Sized>(&self, key: &(impl Lookup<K, Q> + ?Sized)) -> Option<&V> {
        let key = key.as_key();
        Some(self.shard.value(self.find(key)?))
    }

    /// Whether `key` is cached, without counting an access.
    #[inline]
    pub fn contains_key<Q: ?Sized>(&self, key: &(impl Lookup<K, Q> + ?Sized)) -> bool {
        let key = key.as_key();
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
        let hash = KeyHash::of(&self.hasher, &key);
        if self.takes_plainly(options) {
            return Some(self.put_plainly(hash, key, value).replaced?.1);
        }
        let put = self.put(hash, key, value, options);
        if let Err((key, value)) = put.placed {
            self.hooks.dispose(key, value, Cause::TooHeavy);
        }
        Some(put.replaced?.1)
    }

    /// Changes the value of `key` in place, and weighs it again. Returns what `change` does, or
    /// `None` if the key is not cached. It counts as a [`get`](Self::get), and keeps the entry's cost
    /// and time to live.
    ///
    /// Other entries make room for it. If it alone is now over the capacity, it leaves as too heavy.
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
        if let Err((key, value)) = self.reweigh(slot) {
            self.hooks.dispose(key, value, Cause::TooHeavy);
        }
        Some(result)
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
            Err(entry) => self.spill(entry),
        })
    }

    /// Takes `key` out and returns its value. Its count moves to history.
    pub fn remove<Q: ?Sized>(&mut self, key: &(impl Lookup<K, Q> + ?Sized)) -> Option<V> {
        Some(self.remove_entry(key)?.1)
    }

    /// Like [`remove`](Self::remove), and returns the cache's own key too.
    pub fn remove_entry<Q: ?Sized>(
        &mut self,
        key: &(impl Lookup<K, Q> + ?Sized),
    ) -> Option<(K, V)> {
        let key = key.as_key();
        let hash = KeyHash::of(&self.hasher, key);
        let now = self.sweep(Timeline::for_reading);
        let slot = self.reporting(|shard, out| shard.locate(hash, matching(key), now, out))?;
        Some(self.remove_at(slot))
    }
}

impl<K, V, B: Backend<Count>, S> Cache<K, V, B, S> {
    fn remove_at(&mut self, slot: Slot) -> (K, V) {
        let entry = self.shard.remove(slot);
        self.hooks.tell(&entry.key, &entry.value, Cause::Removed);
        (entry.key, entry.value)
    }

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
}
