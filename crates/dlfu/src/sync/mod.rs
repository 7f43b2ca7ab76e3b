//! A cache that threads share.

mod alarms;
mod bulk;
mod claim;
mod compute;
mod core;
mod duty;
mod figures;
mod flights;
mod iter;
mod layout;
mod load;
#[cfg(feature = "serde")]
mod persist;
mod pool;
mod primitives;
mod relay;
mod reservation;
mod room;
#[cfg(test)]
mod schedules;
mod scope;
mod shards;
mod signal;
mod weak;
mod writer;

use std::hash::{BuildHasher, Hash};
use std::sync::Arc;
use std::time::Duration;

use pqueue_core::{Backend, DefaultHashBuilder};

use self::core::Core;
use crate::builder::{Builder, Parts, Shared};
use crate::departures::{Cause, Departures};
use crate::error::ConfigError;
use crate::expiry::Timeline;
use crate::hash::{KeyHash, matching};
use crate::insert_options::{CostError, InsertOptions};
use crate::lookup::Lookup;
use crate::settings::Settings;
use crate::shard::Incoming;
use crate::{Count, DefaultBackend};
pub use iter::Iter;
use relay::Relay;
pub use reservation::Reservation;
use shards::Shards;
pub use weak::WeakCache;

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
/// A look-up takes the key, what the key borrows as, or anything [`Equivalent`](crate::Equivalent) to it.
///
/// A clone is another handle to the same cache. Values are returned as clones, so wrap large ones
/// in an `Arc`, or read them [`with`](Self::with) a closure. With a given decay a miss is not an
/// access here; the insert that fills it is.
///
/// `Eq`, `Clone`, [`pin_if`](Builder::pin_if) and the closures of `with`, `compute` and `retain` run
/// under a shard's lock, and must not call the cache. Loaders, the builder's other closures, the
/// clock and `Drop` run under none, and may.
pub struct Cache<K, V, B: Backend<Count> = DefaultBackend, S = DefaultHashBuilder> {
    core: Arc<Core<K, V, B::Order>>,
    /// Not in the `Arc`, which would be `Send` only if this were `Sync`.
    hasher: S,
}

/// A [`Cache`] with a [hasher](Builder::hasher) of your choice, and the default backend.
pub type CacheWithHasher<K, V, S> = Cache<K, V, DefaultBackend, S>;

/// Another handle to the same cache. Takes O(1) time.
impl<K, V, B: Backend<Count>, S: Clone> Clone for Cache<K, V, B, S> {
    fn clone(&self) -> Self {
        Self { core: Arc::clone(&self.core), hasher: self.hasher.clone() }
    }
}

impl<K, V, B: Backend<Count>, S> Builder<K, V, B, S, Shared> {
    /// Makes the cache, or says which setting is wrong.
    pub fn build(self) -> Result<Cache<K, V, B, S>, ConfigError> {
        let Parts { settings, hasher, hooks, timeline, shards } = self.checked()?;
        let shards = layout::most_shards(settings.capacity, shards);
        let settings = Settings { is_shared: true, shards, ..settings };
        let shards = Shards::new(settings, hooks.pin_if.as_ref(), timeline);
        Ok(Cache { core: Arc::new(Core { shards, relay: Relay::new(hooks) }), hasher })
    }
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
    /// A clone of the value of `key`.
    #[inline]
    pub fn get<Q: ?Sized>(&self, key: &(impl Lookup<K, Q> + ?Sized)) -> Option<V>
    where
        V: Clone,
    {
        self.with(key, V::clone)
    }

    /// What `read` makes of the value of `key`, which is not cloned. It counts as a `get`.
    ///
    /// `read` runs under a shard's lock, so it should be short, and must not call the cache.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn with<Q: ?Sized, T>(
        &self,
        key: &(impl Lookup<K, Q> + ?Sized),
        read: impl FnOnce(&V) -> T,
    ) -> Option<T> {
        let key = key.as_key();
        let (state, found) = self.core.access(KeyHash::of(&self.hasher, key), matching(key));
        Some(read(state.shard.value(found?)))
    }

    /// A clone of the value of `key`, without counting an access.
    pub fn peek<Q: ?Sized>(&self, key: &(impl Lookup<K, Q> + ?Sized)) -> Option<V>
    where
        V: Clone,
    {
        let key = key.as_key();
        let (state, found) = self.core.find(KeyHash::of(&self.hasher, key), matching(key));
        Some(state.shard.value(found?).clone())
    }

    /// Whether `key` is cached, without counting an access.
    pub fn contains_key<Q: ?Sized>(&self, key: &(impl Lookup<K, Q> + ?Sized)) -> bool {
        let key = key.as_key();
        self.core.find(KeyHash::of(&self.hasher, key), matching(key)).1.is_some()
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
        let core = &*self.core;
        let hash = KeyHash::of(&self.hasher, &key);
        let charge = core.relay.hooks.charge(&key, &value, options.cost);
        let mut time_to_live = core.relay.hooks.time_to_live(&key, &value, options.time_to_live);
        if options.time_to_live.is_some() {
            core.shards.timeline.expect_deadlines();
        }
        let now = core.sweep(hash, Timeline::for_writing);
        let mut out = Departures::new();
        let mut keeps_deadline = options.keeps_deadline;
        let put = {
            let mut writer = core.shards.writer(
                hash,
                charge.weight,
                now,
                &mut out,
                |_, _| true,
                #[cfg_attr(not(debug_assertions), inline(always))]
                |state, now, out| {
                    keeps_deadline =
                        keeps_deadline && !state.flights.is_undated(hash, matching(&key));
                    state.flights.outdate(hash, matching(&key));
                    state.shard.locate(hash, matching(&key), now, out)
                },
            );
            if keeps_deadline {
                time_to_live = writer.time_left().or(time_to_live);
            }
            writer.put(Incoming { hash, key, value, charge, time_to_live }, &mut out)
        };
        core.report_put(put, &mut out)
    }

    /// Takes `key` out and returns its value. A load of it that is running will not store its own.
    pub fn remove<Q: ?Sized>(&self, key: &(impl Lookup<K, Q> + ?Sized)) -> Option<V> {
        let key = key.as_key();
        let hash = KeyHash::of(&self.hasher, key);
        let mut now = self.core.sweep(hash, Timeline::for_reading);
        let mut out = Departures::new();
        let mut state = self.core.shards.changing(self.core.shards.lock(hash, &mut now));
        state.flights.outdate(hash, matching(key));
        let found = state.shard.locate(hash, matching(key), now, &mut out);
        let removed = found.map(|slot| state.shard.remove(slot));
        drop(state);
        match &removed {
            Some(entry) => {
                self.core.relay.report_with(&entry.key, &entry.value, Cause::Removed, &mut out)
            }
            None => self.core.relay.report(&mut out),
        }
        Some(removed?.value)
    }
}
