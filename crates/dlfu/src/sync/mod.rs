//! Caches that threads and async tasks share.
//!
//! [`Cache`] is the cache itself. A [`LoadingCache`] joins one to an async loader, and can refresh
//! entries before they expire and load many keys in one call. A [`BlockingLoadingCache`] does the
//! same without async.

// All public methods of `Cache` are in this file, in the order of its documentation.

mod bulk;
mod departures;
#[cfg(test)]
#[path = "../../tests/unit/global_writes.rs"]
mod global_writes;
mod inner;
mod iter;
mod loading;
#[cfg(test)]
#[path = "../../tests/unit/loading_schedules.rs"]
mod loading_schedules;
mod primitives;
mod reentrancy;
#[cfg(test)]
#[path = "../../tests/unit/schedules.rs"]
mod schedules;
mod shards;
#[cfg(test)]
#[path = "../../tests/unit/shared_reads.rs"]
mod shared_reads;
mod singleflight;
mod update;
mod write;

use alloc::borrow::ToOwned;
use alloc::sync::{Arc, Weak};
use alloc::vec::Vec;
use core::convert::Infallible;
use core::fmt;
use core::hash::{BuildHasher, Hash};
use core::pin::pin;
use core::task::Context;
use core::time::Duration;
#[cfg(feature = "serde")]
use std::path::Path;

use pqueue_core::{Backend, DefaultHashBuilder};

use crate::builder::{Builder, Shared};
use crate::config::{ConfigError, Decay};
use crate::forecast::Forecast;
use crate::insert_options::{Change, CostError, InsertOptions};
use crate::key::{Borrowed, KeyHash, Lookup, Owned, matching};
use crate::load::{Loaded, Timing};
#[cfg(feature = "serde")]
use crate::snapshot::{Snapshot, SnapshotError, SnapshotWriter};
use crate::stats::{CountSummary, Stats, Tuning};
use crate::{Count, DefaultBackend, Equivalent};
pub use departures::{BackPressure, Departures};
use inner::Inner;
pub use iter::Iter;
pub use loading::{BlockingLoadingCache, LoadingBuilder, LoadingCache};
use reentrancy::Notifier;
use shards::Shards;
pub use singleflight::Reservation;
use singleflight::{Caller, ErrorSharing, NO_TIMEOUT, SharedError, ValueOrGuard};
use update::Update;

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
/// A clone of the cache is another handle to the same entries. Values are returned as clones, so wrap
/// large ones in an `Arc`, or read them [`with`](Self::with) a closure.
///
/// # Shards and locks
///
/// Keys are spread over shards, each with its own lock, but the capacity holds as a whole. Nothing is
/// evicted until all of it has been in use, and any entry that fits it is cached. After that, each shard
/// may keep a little for its own next inserts: up to 1/128 of its weight, and up to 1/16 of its entries
/// if they expire by the system's clock.
///
/// `Eq`, `Clone`, [`pin_if`](Builder::pin_if) and the closures of `with`, `update`, `compute`,
/// `retain` and `invalidate_if` run under a shard's lock, and must not call the cache. Loaders, the
/// builder's other closures, the clock and `Drop` run under none, and may.
///
/// # In async code
///
/// In a task, load with the methods whose names end in `_async`, or with a [`LoadingCache`]. They
/// work on any runtime. The other loads and `get_or_reserve` block the executor's thread while they
/// wait. No further call waits for an async load or a reservation. But `compute` blocks for another
/// thread's blocking loader, so in a task prefer `update` or `compute_async`.
pub struct Cache<K, V, B: Backend<Count> = DefaultBackend, S = DefaultHashBuilder> {
    inner: Arc<Inner<K, V, B::Order>>,
    /// This is outside the `Arc`, which would be `Send` only if the hasher were `Sync`.
    hasher: S,
}

/// A [`Cache`] with a [hasher](Builder::hasher) of your choice, and the default backend.
pub type CacheWithHasher<K, V, S> = Cache<K, V, DefaultBackend, S>;

/// # Making a cache
impl<K, V> Cache<K, V> {
    /// Returns an empty cache for `capacity` entries, with the default options. For a cache that is
    /// as good as unbounded, pass `usize::MAX`.
    #[doc(alias = "unbounded")]
    pub fn new(capacity: usize) -> Self {
        Self::builder(capacity).build().expect("the defaults are valid")
    }

    /// Returns an empty cache that always evicts the least recently used entry. To be exact it has
    /// one shard, and so one lock.
    pub fn lru(capacity: usize) -> Self {
        let builder = Self::builder(capacity).decay(Decay::time_constant(0.0)).shards(1);
        builder.build().expect("LRU is valid")
    }

    /// Returns a [`Builder`] of a cache for `capacity` entries, or for that much weight.
    #[doc(alias = "max_capacity")]
    pub fn builder(capacity: usize) -> Builder<K, V, DefaultBackend, DefaultHashBuilder, Shared> {
        Builder::new(capacity)
    }
}

impl<K, V, B: Backend<Count>, S> Builder<K, V, B, S, Shared> {
    /// Makes the cache for many threads.
    ///
    /// # Errors
    /// Fails if the decay is out of range, if the backend cannot hold so many entries, or if an
    /// option needs a clock and there is none.
    pub fn build(self) -> Result<Cache<K, V, B, S>, ConfigError> {
        let Self { config, callbacks, time, hasher, new_miniature, .. } = self.validated()?;
        let shards = Shards::new(config, callbacks.pin_if.as_ref(), new_miniature, time);
        let has_plain_writes = !callbacks.prepare_runs_user_code() && callbacks.pin_if.is_none();
        let inner = Inner { shards, notifier: Notifier::new(callbacks), has_plain_writes };
        Ok(Cache { inner: Arc::new(inner), hasher })
    }
}

/// # Reading and writing
impl<K: Hash + Eq, V, B: Backend<Count>, S: BuildHasher> Cache<K, V, B, S> {
    /// Returns a clone of the value of `key`. It does not wait for a load of that key.
    ///
    /// A hit counts as an access to the key, and so does a miss in a self-tuning cache. With a fixed
    /// decay, a missing key's count rises only when the key is inserted.
    ///
    /// ```
    /// let ports = dlfu::sync::Cache::new(100);
    /// ports.insert("http".to_string(), 80);
    /// assert_eq!(ports.get("http"), Some(80));
    /// ```
    #[inline]
    pub fn get<Q: ?Sized>(&self, key: &(impl Lookup<K, Q> + ?Sized)) -> Option<V>
    where
        V: Clone,
    {
        self.with(key, V::clone)
    }

    /// Caches `value`, and returns the value that `key` had. If the cache is full, it evicts another.
    ///
    /// A value that alone is heavier than the capacity is not cached, and the old one is gone too. If
    /// the key is being loaded, that load will not store its value, and its waiters get this one.
    ///
    /// ```
    /// let ports = dlfu::sync::Cache::new(100);
    /// assert_eq!(ports.insert("http", 8080), None);
    /// assert_eq!(ports.insert("http", 80), Some(8080));
    /// ```
    #[doc(alias = "put")]
    #[inline]
    pub fn insert(&self, key: K, value: V) -> Option<V> {
        self.insert_with(key, value, InsertOptions::new())
    }

    /// Takes `key` out, and returns its value. If it is being loaded, that load will not store its own.
    ///
    /// ```
    /// let tokens = dlfu::sync::Cache::new(100);
    /// tokens.insert(7, "once");
    /// assert_eq!([tokens.remove(&7), tokens.remove(&7)], [Some("once"), None]);
    /// ```
    #[doc(alias = "invalidate", alias = "pop")]
    pub fn remove<Q: ?Sized>(&self, key: &(impl Lookup<K, Q> + ?Sized)) -> Option<V> {
        let key = key.as_key();
        self.inner.remove(KeyHash::of(&self.hasher, key), matching(key), false)
    }

    /// Like [`remove`](Self::remove), and it counts as a hit or a miss in the [`stats`](Self::stats).
    /// It suits a value that one user at a time borrows and puts back, such as a connection.
    pub fn take<Q: ?Sized>(&self, key: &(impl Lookup<K, Q> + ?Sized)) -> Option<V> {
        let key = key.as_key();
        self.inner.remove(KeyHash::of(&self.hasher, key), matching(key), true)
    }

    /// Like [`get`](Self::get), but it shows the value to `read` and does not clone it.
    ///
    /// `read` runs under a shard's lock, so it should be short, and must not call the cache.
    ///
    /// ```
    /// let files = dlfu::sync::Cache::new(100);
    /// files.insert("large", vec![0_u8; 1 << 20]);
    /// assert_eq!(files.with("large", Vec::len), Some(1 << 20));
    /// ```
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn with<Q: ?Sized, T>(
        &self,
        key: &(impl Lookup<K, Q> + ?Sized),
        read: impl FnOnce(&V) -> T,
    ) -> Option<T> {
        let key = key.as_key();
        self.inner.access(KeyHash::of(&self.hasher, key), matching(key), read).ok()
    }

    /// Returns a clone of the value of `key`, without counting an access.
    pub fn peek<Q: ?Sized>(&self, key: &(impl Lookup<K, Q> + ?Sized)) -> Option<V>
    where
        V: Clone,
    {
        let key = key.as_key();
        self.inner.peek(KeyHash::of(&self.hasher, key), matching(key), V::clone)
    }

    /// Says whether `key` is cached, without counting an access.
    #[doc(alias = "contains")]
    pub fn contains_key<Q: ?Sized>(&self, key: &(impl Lookup<K, Q> + ?Sized)) -> bool {
        let key = key.as_key();
        self.inner.peek(KeyHash::of(&self.hasher, key), matching(key), |_| ()).is_some()
    }

    /// Returns the time until `key` expires, without counting an access. That is [`Duration::MAX`] if
    /// it has no deadline, and `None` if it is not cached.
    pub fn expires_in<Q: ?Sized>(&self, key: &(impl Lookup<K, Q> + ?Sized)) -> Option<Duration> {
        let key = key.as_key();
        self.inner.expires_in(KeyHash::of(&self.hasher, key), matching(key))
    }

    /// Like [`insert`](Self::insert), with a time to live for this entry in place of the cache's.
    ///
    /// # Panics
    /// Panics on a platform without a [clock](Builder::clock), unless the cache was given one.
    pub fn insert_with_ttl(&self, key: K, value: V, time_to_live: Duration) -> Option<V> {
        self.insert_with(key, value, InsertOptions::new().time_to_live(time_to_live))
    }

    /// Like [`insert`](Self::insert), for a value that had this [cost](InsertOptions::cost) to make.
    ///
    /// # Errors
    /// Fails if `cost` is negative or NaN. The cache is then unchanged.
    pub fn insert_with_cost(&self, key: K, value: V, cost: f64) -> Result<Option<V>, CostError> {
        Ok(self.insert_with(key, value, InsertOptions::new().cost(cost)?))
    }

    /// Like [`insert`](Self::insert), with any options for this entry. The cache for one thread
    /// has [an example](crate::Cache::insert_with).
    ///
    /// # Panics
    /// With a time to live, it panics where [`insert_with_ttl`](Self::insert_with_ttl) does.
    #[inline]
    pub fn insert_with(&self, key: K, value: V, options: InsertOptions) -> Option<V> {
        self.inner.insert(KeyHash::of(&self.hasher, &key), key, value, options)
    }
}

/// # Changing a value atomically
impl<K: Hash + Eq + Clone, V: Clone, B: Backend<Count>, S: BuildHasher> Cache<K, V, B, S> {
    /// Shows `change` the value of `key`, does what it asks, and returns the value that was kept or
    /// put. No other call on the key comes between. It never waits for a load.
    ///
    /// `change` runs under a shard's lock, so it should be short, and must not call the cache. A new
    /// value is stored as by [`insert`](Self::insert), but it is weighed and given its
    /// [own deadline](Builder::expire_after) a moment later, before this returns.
    ///
    /// ```
    /// use dlfu::Change::{Keep, Put};
    ///
    /// let highest = dlfu::sync::Cache::new(100);
    /// let offer = |bid| highest.update("lot", |old| if old < Some(&bid) { Put(bid) } else { Keep });
    /// assert_eq!([offer(5), offer(3), offer(8)], [Some(5), Some(5), Some(8)]);
    /// ```
    #[doc(alias = "and_compute_with", alias = "entry", alias = "upsert")]
    pub fn update(&self, key: K, change: impl FnOnce(Option<&V>) -> Change<V>) -> Option<V> {
        self.update_with(key, InsertOptions::new(), change)
    }

    /// Like [`update`](Self::update), with any options for a new value. For example, a rate limiter
    /// passes [`keep_deadline`](InsertOptions::keep_deadline) so that updates do not put off its
    /// counter's expiry.
    ///
    /// # Panics
    /// Panics where [`insert_with`](Self::insert_with) does.
    pub fn update_with(
        &self,
        key: K,
        options: InsertOptions,
        change: impl FnOnce(Option<&V>) -> Change<V>,
    ) -> Option<V> {
        let hash = KeyHash::of(&self.hasher, &key);
        self.inner.update(Update { hash, key, options, change }, None)
    }

    /// Like [`update`](Self::update), for a `change` that returns the new value, or `None` to remove
    /// the key.
    ///
    /// If the key is missing and another thread is running a blocking loader for it, this first blocks
    /// until that has ended. It waits for no async load or reservation, for no loader that has waited
    /// for one in this cache, and for nothing if it is called from a loader. It then goes ahead as
    /// `insert` does.
    ///
    /// ```
    /// let tries: dlfu::sync::Cache<&str, u32> = dlfu::sync::Cache::new(100);
    /// let count = || tries.compute("alice", |old| Some(old.map_or(1, |tries| tries + 1)));
    /// assert_eq!([count(), count()], [Some(1), Some(2)]);
    /// assert_eq!(tries.compute("alice", |_| None), None);
    /// ```
    pub fn compute(&self, key: K, change: impl FnOnce(Option<&V>) -> Option<V>) -> Option<V> {
        self.compute_with(key, InsertOptions::new(), change)
    }

    /// Like [`compute`](Self::compute), with any options for the new value.
    ///
    /// # Panics
    /// Panics where [`insert_with`](Self::insert_with) does.
    pub fn compute_with(
        &self,
        key: K,
        options: InsertOptions,
        change: impl FnOnce(Option<&V>) -> Option<V>,
    ) -> Option<V> {
        let change = |old: Option<&V>| change(old).map_or(Change::Remove, Change::Put);
        let update = Update { hash: KeyHash::of(&self.hasher, &key), key, options, change };
        self.inner.update(update, Some(Caller::computing(true)))
    }

    /// Like [`compute`](Self::compute), but if the key is missing it first awaits any load or
    /// reservation of it, so that `change` sees the loaded value. It does not await a refresh.
    pub async fn compute_async(
        &self,
        key: K,
        change: impl FnOnce(Option<&V>) -> Option<V>,
    ) -> Option<V> {
        let change = |old: Option<&V>| change(old).map_or(Change::Remove, Change::Put);
        let (hash, options) = (KeyHash::of(&self.hasher, &key), InsertOptions::new());
        let update = Update { hash, key, options, change };
        self.inner.update_after_loads(update, Some(Caller::computing(false))).await
    }
}

/// # Loading a missing key once
///
/// Most programs need only [`get_or_insert_with`](Self::get_or_insert_with), or for a load that can
/// fail [`try_load`](Self::try_load), or their async twins. [`load_with`](Self::load_with) is the
/// general form. If every call has the same loader, a [`LoadingCache`] does more.
impl<K: Hash + Eq, V: Clone, B: Backend<Count>, S: BuildHasher> Cache<K, V, B, S> {
    /// Returns the value of `key`, and calls `load` to make it if it is not cached.
    ///
    /// Of all callers that miss the same key, one loads and the others block until they get its value.
    /// No lock is held meanwhile, so `load` may use the cache. If it panics, a waiter takes over. If
    /// the key is inserted or removed meanwhile, the loaded value is returned but not stored, and the
    /// waiters get the new value or load anew.
    ///
    /// ```
    /// let lengths = dlfu::sync::Cache::new(100);
    /// assert_eq!(lengths.get_or_insert_with("four", || 4), 4);
    /// assert_eq!(lengths.get_or_insert_with("four", || unreachable!()), 4);
    /// ```
    ///
    /// # Panics
    /// Panics if `load` asks for its own key. Two loads that ask for each other's key wait for ever.
    #[doc(alias = "get_with")]
    #[inline]
    pub fn get_or_insert_with(&self, key: K, load: impl FnOnce() -> V) -> V {
        let Ok(value) = self.try_get_or_insert_with(key, || Ok::<V, Infallible>(load()));
        value
    }

    /// Like [`get_or_insert_with`](Self::get_or_insert_with), for a `load` that can fail, and by a
    /// borrowed key. Only the caller that loads makes the key owned, under a shard's lock.
    ///
    /// ```
    /// let ports: dlfu::sync::Cache<String, u16> = dlfu::sync::Cache::new(100);
    /// assert!(ports.try_load("http", || "eighty".parse()).is_err());
    /// assert_eq!(ports.try_load("http", || "80".parse()), Ok(80));
    /// ```
    ///
    /// # Errors
    /// The error of the load goes to all who waited for it, and is not cached. A waiter with another
    /// type of error, or from a call that shares none, takes over the load instead.
    ///
    /// # Panics
    /// Panics where [`get_or_insert_with`](Self::get_or_insert_with) does.
    #[doc(alias = "try_get_with", alias = "try_get_with_by_ref", alias = "get_with_by_ref")]
    #[inline]
    pub fn try_load<Q, E>(&self, key: &Q, load: impl FnOnce() -> Result<V, E>) -> Result<V, Arc<E>>
    where
        Q: Hash + Equivalent<K> + ToOwned<Owned: Into<K>> + ?Sized,
        E: Send + Sync + 'static,
    {
        Ok(self.load_with(key, |key| key.to_owned().into(), || load().map(plain))?.value)
    }

    /// Like [`get_or_insert_with`](Self::get_or_insert_with), on any async runtime. `load` is polled
    /// only if this call is the one to load. If this future is dropped, a waiter takes over.
    ///
    /// ```
    /// # #[tokio::main] async fn main() {
    /// let names = dlfu::sync::Cache::new(100);
    /// assert_eq!(names.get_or_insert_async(7, async { "alice" }).await, "alice");
    /// # }
    /// ```
    ///
    /// # Panics
    /// Panics if `load` asks for its own key. Two loads that ask for each other's key wait for ever.
    pub async fn get_or_insert_async(&self, key: K, load: impl Future<Output = V>) -> V {
        let mut load = pin!(load);
        let poll = |context: &mut Context<'_>| load.as_mut().poll(context).map(plain).map(Ok);
        let errors = &ErrorSharing::<Infallible>::NONE;
        let Ok(loaded) = self.inner.get_or_poll(self.owned(key), errors, poll).await;
        loaded.value
    }

    /// Like [`try_load`](Self::try_load), on any async runtime. `load` is polled only if this call is
    /// the one to load. If this future is dropped, a waiter takes over.
    ///
    /// ```
    /// # #[tokio::main] async fn main() {
    /// let ports: dlfu::sync::Cache<String, u16> = dlfu::sync::Cache::new(100);
    /// assert_eq!(ports.try_load_async("http", async { "80".parse() }).await, Ok(80));
    /// # }
    /// ```
    ///
    /// # Errors
    /// The error of the load goes to all who waited for it, as with `try_load`.
    ///
    /// # Panics
    /// Panics where [`get_or_insert_async`](Self::get_or_insert_async) does.
    pub async fn try_load_async<Q, E>(
        &self,
        key: &Q,
        load: impl Future<Output = Result<V, E>>,
    ) -> Result<V, Arc<E>>
    where
        Q: Hash + Equivalent<K> + ToOwned<Owned: Into<K>> + ?Sized,
        E: Send + Sync + 'static,
    {
        let mut load = pin!(load);
        let poll = |cx: &mut Context<'_>| load.as_mut().poll(cx).map_ok(plain).map_err(Arc::new);
        let key = (KeyHash::of(&self.hasher, key), key);
        Ok(self.inner.get_or_poll(key, &ErrorSharing::BY_ARC, poll).await?.value)
    }

    /// The general load. It takes a borrowed key, which only the caller that loads converts with
    /// `to_owned`, under a shard's lock. `load` returns the value with its options, and the result
    /// says whether it ran.
    ///
    /// ```
    /// use dlfu::InsertOptions;
    ///
    /// let pages: dlfu::sync::Cache<String, u32> = dlfu::sync::Cache::new(100);
    /// let brief = InsertOptions::new().time_to_live(std::time::Duration::from_secs(60));
    /// let page = pages.load_with("/", str::to_owned, || Ok::<_, ()>((200, brief))).unwrap();
    /// assert_eq!((page.value, page.was_loaded_here), (200, true));
    /// ```
    ///
    /// # Errors
    /// The error of the load goes to all who waited for it, as with [`try_load`](Self::try_load).
    ///
    /// # Panics
    /// Panics where [`get_or_insert_with`](Self::get_or_insert_with) or
    /// [`insert_with`](Self::insert_with) does.
    #[inline]
    pub fn load_with<Q: Hash + Equivalent<K> + ?Sized, E: Send + Sync + 'static>(
        &self,
        key: &Q,
        to_owned: impl FnOnce(&Q) -> K,
        load: impl FnOnce() -> Result<(V, InsertOptions), E>,
    ) -> Result<Loaded<V>, Arc<E>> {
        let key = (KeyHash::of(&self.hasher, key), Borrowed(key, to_owned));
        self.inner
            .get_or_load(key, ErrorSharing::BY_ARC, Timing::AsBuilt, || load().map_err(Arc::new))
    }

    /// Like [`load_with`](Self::load_with), on any async runtime. `load` is polled only if this call
    /// is the one to load. If this future is dropped, a waiter takes over.
    ///
    /// # Errors
    /// The error of the load goes to all who waited for it, as with [`try_load`](Self::try_load).
    ///
    /// # Panics
    /// Panics where `load_with` does.
    pub async fn load_with_async<Q: Hash + Equivalent<K> + ?Sized, E: Send + Sync + 'static>(
        &self,
        key: &Q,
        to_owned: impl FnOnce(&Q) -> K,
        load: impl Future<Output = Result<(V, InsertOptions), E>>,
    ) -> Result<Loaded<V>, Arc<E>> {
        let mut load = pin!(load);
        let poll = |context: &mut Context<'_>| load.as_mut().poll(context).map_err(Arc::new);
        let key = (KeyHash::of(&self.hasher, key), Borrowed(key, to_owned));
        self.inner.get_or_poll(key, &ErrorSharing::BY_ARC, poll).await
    }

    /// Like [`get_or_insert_with`](Self::get_or_insert_with), for a `load` whose error is not shared.
    /// The cache for one thread has [an example](crate::Cache::try_get_or_insert_with).
    ///
    /// # Errors
    /// Only the caller whose `load` failed gets its error, and a waiter takes over.
    ///
    /// # Panics
    /// Panics where [`get_or_insert_with`](Self::get_or_insert_with) does.
    #[inline]
    pub fn try_get_or_insert_with<E>(
        &self,
        key: K,
        load: impl FnOnce() -> Result<V, E>,
    ) -> Result<V, E> {
        let (key, load) = (self.owned(key), || load().map(plain));
        Ok(self.inner.get_or_load(key, ErrorSharing::NONE, Timing::AsBuilt, load)?.value)
    }

    /// Like [`get_or_insert_async`](Self::get_or_insert_async), for a `load` whose error is not shared.
    ///
    /// # Errors
    /// Only the caller whose `load` failed gets its error, and a waiter takes over.
    ///
    /// # Panics
    /// Panics where [`get_or_insert_async`](Self::get_or_insert_async) does.
    pub async fn try_get_or_insert_async<E>(
        &self,
        key: K,
        load: impl Future<Output = Result<V, E>>,
    ) -> Result<V, E> {
        let mut load = pin!(load);
        let poll = |context: &mut Context<'_>| load.as_mut().poll(context).map_ok(plain);
        Ok(self.inner.get_or_poll(self.owned(key), &ErrorSharing::NONE, poll).await?.value)
    }

    /// Like [`get_or_insert_with`](Self::get_or_insert_with), and the milliseconds that `load` takes
    /// are the entry's [cost](InsertOptions::cost). So slow values stay longer.
    ///
    /// # Panics
    /// Panics if `load` asks for its own key, or if the cache has no [clock](Builder::clock).
    pub fn get_or_insert_timed(&self, key: K, load: impl FnOnce() -> V) -> V {
        let Ok(value) = self.try_get_or_insert_timed(key, || Ok::<V, Infallible>(load()));
        value
    }

    /// Like [`get_or_insert_timed`](Self::get_or_insert_timed), for a `load` that can fail.
    ///
    /// # Errors
    /// Only the caller whose `load` failed gets its error, and a waiter takes over.
    ///
    /// # Panics
    /// Panics where [`get_or_insert_timed`](Self::get_or_insert_timed) does.
    pub fn try_get_or_insert_timed<E>(
        &self,
        key: K,
        load: impl FnOnce() -> Result<V, E>,
    ) -> Result<V, E> {
        let (key, load) = (self.owned(key), || load().map(plain));
        Ok(self.inner.get_or_load(key, ErrorSharing::NONE, Timing::AsCost, load)?.value)
    }

    /// Returns the value of `key`, or else a reservation with which the caller fills it later. If the
    /// key is reserved or being loaded already, this blocks until that has ended.
    ///
    /// A thread that blocks on a key which it has reserved itself goes ahead after a second, and the
    /// reservation is then stale. See [`Reservation::detach`].
    ///
    /// ```
    /// let rows: dlfu::sync::Cache<String, u32> = dlfu::sync::Cache::new(100);
    /// if let Err(reservation) = rows.get_or_reserve("users") {
    ///     assert_eq!(reservation.insert(7), Ok(()));
    /// }
    /// assert_eq!(rows.get("users"), Some(7));
    /// ```
    ///
    /// # Errors
    /// The reservation comes as the error, which only means that the key is missing.
    #[doc(alias = "get_value_or_guard")]
    pub fn get_or_reserve<Q>(&self, key: &Q) -> Result<V, Reservation<K, V, B>>
    where
        Q: Hash + Equivalent<K> + ToOwned<Owned: Into<K>> + ?Sized,
    {
        let key = (KeyHash::of(&self.hasher, key), key);
        let settled = self.inner.get_or_start(key, Caller::reserving(true)).block(None);
        self.reserve(settled.expect(NO_TIMEOUT))
    }

    /// Like [`get_or_reserve`](Self::get_or_reserve), but it returns `None` once it has waited for
    /// `timeout`, by the system's clock. With a timeout of 0 it never blocks.
    ///
    /// ```
    /// let rows: dlfu::sync::Cache<String, u32> = dlfu::sync::Cache::new(100);
    /// let _reservation = rows.get_or_reserve("users");
    /// assert!(rows.get_or_reserve_timeout("users", std::time::Duration::ZERO).is_none());
    /// ```
    pub fn get_or_reserve_timeout<Q>(
        &self,
        key: &Q,
        timeout: Duration,
    ) -> Option<Result<V, Reservation<K, V, B>>>
    where
        Q: Hash + Equivalent<K> + ToOwned<Owned: Into<K>> + ?Sized,
    {
        let key = (KeyHash::of(&self.hasher, key), key);
        let settled = self.inner.get_or_start(key, Caller::reserving(true)).block(Some(timeout))?;
        Some(self.reserve(settled))
    }

    /// Like [`get_or_reserve`](Self::get_or_reserve), on any async runtime.
    ///
    /// An async call cannot tell its own task's reservation from that of a future beside it, which
    /// may yet fill it. So a task that awaits a key while it holds that key's reservation waits for
    /// ever. [`try_load_async`](Self::try_load_async) can tell, and panics.
    ///
    /// The reservation counts as that of the thread which polled this. If it is held for a second or
    /// more while other tasks there may block on the key, [`detach`](Reservation::detach) it.
    ///
    /// # Errors
    /// The reservation comes as the error, which only means that the key is missing.
    #[doc(alias = "get_value_or_guard_async")]
    pub async fn get_or_reserve_async<Q>(&self, key: &Q) -> Result<V, Reservation<K, V, B>>
    where
        Q: Hash + Equivalent<K> + ToOwned<Owned: Into<K>> + ?Sized,
    {
        let key = (KeyHash::of(&self.hasher, key), key);
        let settled = self.inner.get_or_start(key, Caller::reserving(false)).settle(None).await;
        self.reserve(settled.expect(NO_TIMEOUT))
    }

    fn reserve(
        &self,
        settled: Result<ValueOrGuard<'_, K, V, B::Order>, SharedError>,
    ) -> Result<V, Reservation<K, V, B>> {
        let found = settled.expect("a reservation accepts no error");
        found.map_err(|guard| Reservation(guard.into_owned(&self.inner)))
    }

    #[inline]
    fn owned(&self, key: K) -> (KeyHash, Owned<K>) {
        (KeyHash::of(&self.hasher, &key), Owned(key))
    }
}

/// A loaded value with the options of a plain insert.
fn plain<V>(value: V) -> (V, InsertOptions) {
    (value, InsertOptions::new())
}

/// # The whole cache
///
/// These calls go through the shards one at a time, so they do not see the cache at one moment.
impl<K, V, B: Backend<Count>, S> Cache<K, V, B, S> {
    /// Returns the number of entries, with any that have expired but are not yet
    /// [removed](Self::purge_expired).
    #[doc(alias = "entry_count")]
    pub fn len(&self) -> usize {
        self.inner.shards.size().entries as usize
    }

    /// Says whether there are no entries.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Returns the sum of the entries' weights, or without a [weigher](Builder::weigher) their number.
    #[doc(alias = "weighted_size")]
    pub fn weight(&self) -> u64 {
        let size = self.inner.shards.size();
        if self.inner.notifier.callbacks.weigher.is_some() { size.weight } else { size.entries }
    }

    /// Returns the capacity of all shards together.
    #[doc(alias = "max_capacity")]
    pub fn capacity(&self) -> usize {
        self.inner.shards.capacity.published()
    }

    /// Returns the bytes that the cache has allocated, as [`crate::Cache::memory_used`] does. It locks
    /// each shard in turn.
    pub fn memory_used(&self) -> usize {
        // The counts of the `Arc` come first, padded to its content's alignment.
        align_of_val(&*self.inner) + size_of_val(&*self.inner) + self.inner.shards.allocated_bytes()
    }

    /// Returns the numbers of hits, evictions and so on since the cache was built.
    pub fn stats(&self) -> Stats {
        self.inner.stats()
    }

    /// Returns the hit ratios that the cache would have had at other capacities, if it was built with
    /// [`Builder::forecast`]. See [`crate::Cache::forecast`].
    pub fn forecast(&self) -> Option<Forecast> {
        let stats = self.stats();
        self.inner.shards.lock_at(0).shard.forecast(stats)
    }

    /// Makes the [`forecast`](Self::forecast) cover only the gets from now on.
    pub fn reset_forecast(&self) {
        self.inner.reset_forecast();
    }

    /// Iterates over clones of the entries in any order, without counting accesses.
    ///
    /// It copies one shard at a time and holds no lock between items, so the loop may call the cache.
    /// A key that is cached throughout comes exactly once, with a value that it had meanwhile and that
    /// has not expired. Any other key comes at most once.
    ///
    /// ```
    /// let sizes = dlfu::sync::Cache::new(100);
    /// sizes.insert("a", 1);
    /// assert!(sizes.iter().eq([("a", 1)]));
    /// ```
    pub fn iter(&self) -> Iter<'_, K, V, B, S>
    where
        K: Hash + Eq + Clone,
        V: Clone,
        S: BuildHasher,
    {
        Iter { cache: self, shards: self.inner.shards.scan(), copied: Vec::new().into_iter() }
    }

    /// Returns clones of all entries at once, in any order, without counting accesses.
    pub fn entries(&self) -> Vec<(K, V)>
    where
        K: Clone,
        V: Clone,
    {
        let (shards, mut entries) = (&self.inner.shards, Vec::new());
        for index in shards.scan() {
            let now = shards.time.exact();
            let shard = &shards.lock_at(index).shard;
            entries.extend(shard.iter(now).map(|(key, value)| (key.clone(), value.clone())));
        }
        entries
    }

    /// Removes the entries that `keep` rejects. `keep` runs under a lock and must not call the cache.
    ///
    /// `keep` cannot see the values of the loads that are running, so none of those is stored.
    /// [`invalidate_if`](Self::invalidate_if) spares the ones that it should.
    pub fn retain(&self, keep: impl FnMut(&K, &mut V) -> bool) {
        self.inner.retain(keep);
    }

    /// Removes the entries that `is_invalid` accepts. Each load that is running keeps the test, and
    /// its value is stored only if it passes. This waits for none of them, and takes O(N) time.
    ///
    /// `is_invalid` runs under a shard's lock, here and in the calls that load, and must not call the
    /// cache. A load that outlasts 1,024 of these calls is not stored, whatever its value.
    ///
    /// ```
    /// let rows = dlfu::sync::Cache::new(100);
    /// rows.insert(("users", 1), "alice");
    /// rows.insert(("posts", 1), "hello");
    /// rows.invalidate_if(|&(table, _), _| table == "users");
    /// assert_eq!(rows.len(), 1);
    /// ```
    #[doc(alias = "invalidate_entries_if")]
    pub fn invalidate_if(&self, is_invalid: impl Fn(&K, &V) -> bool + Send + Sync + 'static)
    where
        K: Eq,
    {
        self.inner.invalidate_if(&(Arc::new(is_invalid) as _));
    }

    /// Empties the cache and its history. No load that is running will store its value.
    #[doc(alias = "invalidate_all")]
    pub fn clear(&self) {
        self.inner.clear();
    }

    /// Changes the capacity. If it shrinks, entries are evicted and their memory is freed.
    ///
    /// It evicts and reports in short steps, so other threads can use the cache meanwhile. The number
    /// of [shards](Builder::shards) follows the capacity. History may be forgotten. Takes O(N) time.
    #[doc(alias = "set_capacity")]
    pub fn resize(&self, capacity: usize) {
        self.inner.resize(capacity);
    }

    /// Removes all expired entries now, as [`crate::Cache::purge_expired`] does. An idle cache keeps
    /// them otherwise, so [`downgrade`](Self::downgrade) shows how to call this periodically.
    #[doc(alias = "run_pending_tasks")]
    pub fn purge_expired(&self) {
        self.inner.purge_expired();
    }

    /// Returns a handle that does not keep the cache alive. It suits the cache's own listener, or a
    /// thread or task that purges the cache and should end when that is dropped.
    ///
    /// ```
    /// # use std::{thread, time::Duration};
    /// # let cache: dlfu::sync::Cache<u32, u32> = dlfu::sync::Cache::new(100);
    /// # let minute = Duration::from_millis(1);
    /// let weak = cache.downgrade();
    /// let purge = move || weak.upgrade().map(|cache| cache.purge_expired());
    /// thread::spawn(move || while purge().is_some() { thread::sleep(minute) });
    /// ```
    pub fn downgrade(&self) -> WeakCache<K, V, B, S>
    where
        S: Clone,
    {
        WeakCache { inner: Arc::downgrade(&self.inner), hasher: self.hasher.clone() }
    }
}

/// # Warm restarts
#[cfg(feature = "serde")]
impl<K: Hash + Eq, V, B: Backend<Count>, S: BuildHasher> Cache<K, V, B, S> {
    /// Saves the cache to a file, as [`crate::Cache::save_to`] does.
    ///
    /// Each shard is locked in turn while it is serialised, so `Serialize` must not call the cache.
    /// None is locked while the file is written.
    ///
    /// # Errors
    /// Fails if the file cannot be written, or if a key or a value cannot be serialised.
    pub fn save_to(&self, path: impl AsRef<Path>) -> Result<(), SnapshotError>
    where
        K: serde::Serialize,
        V: serde::Serialize,
    {
        let shards = &self.inner.shards;
        let config = *shards.lock_at(0).shard.config();
        let model = primitives::lock(shards.model.to_write()).clone();
        let mut writer = SnapshotWriter::new(&config, model.as_deref(), &shards.time);
        shards.scan().try_for_each(|index| writer.add(&mut shards.lock_at(index).shard))?;
        writer.write(path.as_ref())
    }

    /// Adds the entries of a file, as [`crate::Cache::load_from`] does. A key that another thread
    /// removes meanwhile may come back, so load before serving.
    ///
    /// # Errors
    /// Fails if the file cannot be read, is damaged, or holds other types. The cache is then unchanged.
    pub fn load_from(&self, path: impl AsRef<Path>) -> Result<usize, SnapshotError>
    where
        K: serde::de::DeserializeOwned,
        V: serde::de::DeserializeOwned,
    {
        let Inner { shards, notifier, .. } = &*self.inner;
        let config = *shards.lock_at(0).shard.config();
        let hash = |key: &K| KeyHash::of(&self.hasher, key);
        let snapshot =
            Snapshot::read(path.as_ref(), &config, &shards.time, &notifier.callbacks, hash)?;
        self.purge_expired();
        Ok(self.inner.import(snapshot))
    }
}

/// # Looking into the policy
impl<K, V, B: Backend<Count>, S> Cache<K, V, B, S> {
    /// Changes how fast counts are forgotten, as [`crate::Cache::set_decay`] does.
    ///
    /// # Errors
    /// Fails if the decay is out of range, or needs a clock and there is none.
    pub fn set_decay(&self, decay: Decay) -> Result<(), ConfigError> {
        let decay = decay.validated()?;
        self.inner.shards.time.require(decay.precision())?;
        self.inner.set_decay(decay);
        Ok(())
    }

    /// Returns a summary of what the shards have learned together, if the cache tunes itself.
    pub fn tuning(&self) -> Option<Tuning> {
        self.inner.shards.lock_at(0).shard.policy().tuning()
    }

    /// Returns the [time constant](crate::Cache::time_constant) of the first shard.
    pub fn time_constant(&self) -> f64 {
        self.inner.shards.lock_at(0).shard.policy().time_constant()
    }

    /// Returns the decayed [count](crate::Cache::count) of `key`, from the cache or from history.
    pub fn count<Q: ?Sized>(&self, key: &(impl Lookup<K, Q> + ?Sized)) -> Option<f64>
    where
        K: Hash + Eq,
        S: BuildHasher,
    {
        let key = key.as_key();
        let (hash, mut now) = (KeyHash::of(&self.hasher, key), self.inner.shards.time.exact());
        self.inner.shards.lock(hash, &mut now).shard.count(hash, matching(key), now)
    }

    /// Returns the mean decayed count of the entries, or 0 if there are none.
    pub fn mean_count(&self) -> f64 {
        let now = self.inner.shards.time.exact();
        let shards = self.inner.each(|shard| CountSummary {
            len: shard.size().entries as usize,
            mean: shard.mean_count(now),
            ..CountSummary::default()
        });
        shards.fold(CountSummary::default(), CountSummary::plus).mean
    }

    /// Returns how the entries' decayed counts are distributed. Takes O(N) time.
    pub fn counts(&self) -> CountSummary {
        let now = self.inner.shards.time.exact();
        self.inner.each(|shard| shard.counts(now)).fold(CountSummary::default(), CountSummary::plus)
    }

    /// Returns how the decayed counts in history are distributed. Takes O(N) time.
    pub fn history_counts(&self) -> CountSummary {
        let now = self.inner.shards.time.exact();
        let shards = self.inner.each(|shard| shard.history_counts(now));
        shards.fold(CountSummary::default(), CountSummary::plus)
    }

    /// Returns the [increment](crate::Cache::increment) of the first shard.
    pub fn increment(&self) -> f64 {
        self.inner.shards.lock_at(0).shard.policy().increment()
    }

    /// Checks the invariants of the cache, for tests. No other call may be running.
    ///
    /// # Panics
    /// Panics if one is broken.
    pub fn validate(&self) {
        self.inner.shards.validate();
    }

    /// Lets this crate's tests see how many shards are in use. Not part of the API.
    #[doc(hidden)]
    pub fn __shards_in_use(&self) -> usize {
        self.inner.shards.in_use()
    }
}

/// Returns another handle to the same cache. Takes O(1) time.
impl<K, V, B: Backend<Count>, S: Clone> Clone for Cache<K, V, B, S> {
    fn clone(&self) -> Self {
        Self { inner: Arc::clone(&self.inner), hasher: self.hasher.clone() }
    }
}

/// Keys and values are formatted under a shard's lock.
impl<K: fmt::Debug, V: fmt::Debug, B: Backend<Count>, S> fmt::Debug for Cache<K, V, B, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (shards, mut map) = (&self.inner.shards, f.debug_map());
        for index in shards.scan() {
            let now = shards.time.exact();
            map.entries(shards.lock_at(index).shard.iter(now));
        }
        map.finish()
    }
}

impl<'a, K: Hash + Eq + Clone, V: Clone, B: Backend<Count>, S: BuildHasher> IntoIterator
    for &'a Cache<K, V, B, S>
{
    type Item = (K, V);
    type IntoIter = Iter<'a, K, V, B, S>;

    fn into_iter(self) -> Iter<'a, K, V, B, S> {
        self.iter()
    }
}

/// A handle to a [`Cache`] that does not keep it alive, from [`Cache::downgrade`].
pub struct WeakCache<K, V, B: Backend<Count> = DefaultBackend, S = DefaultHashBuilder> {
    inner: Weak<Inner<K, V, B::Order>>,
    hasher: S,
}

impl<K, V, B: Backend<Count>, S: Clone> WeakCache<K, V, B, S> {
    /// Returns the cache, unless its last handle and its last reservation have been dropped.
    pub fn upgrade(&self) -> Option<Cache<K, V, B, S>> {
        Some(Cache { inner: self.inner.upgrade()?, hasher: self.hasher.clone() })
    }
}

impl<K, V, B: Backend<Count>, S: Clone> Clone for WeakCache<K, V, B, S> {
    fn clone(&self) -> Self {
        Self { inner: Weak::clone(&self.inner), hasher: self.hasher.clone() }
    }
}

impl<K, V, B: Backend<Count>, S> fmt::Debug for WeakCache<K, V, B, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("WeakCache").finish_non_exhaustive()
    }
}
