//! A cache that threads share by reference.

mod alarms;
mod bulk;
mod figures;
mod flights;
mod layout;
mod load;
#[cfg(feature = "serde")]
mod persist;
mod pool;
mod primitives;
mod relay;
mod room;
#[cfg(test)]
mod schedules;
mod scope;
mod shards;
mod signal;

use std::borrow::Borrow;
use std::hash::{BuildHasher, Hash};
use std::time::Duration;

use pqueue_core::{Backend, DefaultHashBuilder, Slot};

use crate::builder::{Builder, Parts, Shared};
use crate::departures::{Cause, Departures, Exit};
use crate::error::ConfigError;
use crate::expiry::{Now, Timeline};
use crate::hash::{KeyHash, matching};
use crate::insert_options::{CostError, InsertOptions};
use crate::settings::Settings;
use crate::shard::{Incoming, Put};
use crate::{Count, DefaultBackend};
use relay::Relay;
use shards::{Locked, Shards};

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
/// Values are returned as clones, so wrap large ones in an `Arc`. A key's `Eq` and a value's `Clone`
/// run under a shard's lock, and must not call the cache. Loaders, the weigher, the listener, the
/// clock and `Drop` run under none, and may. With a given decay a miss is not an access here; the
/// insert that fills it is.
pub struct Cache<K, V, B: Backend<Count> = DefaultBackend, S = DefaultHashBuilder> {
    shards: Shards<K, V, B::Order>,
    relay: Relay<K, V>,
    hasher: S,
}

impl<K, V, B: Backend<Count>, S> Builder<K, V, B, S, Shared> {
    /// Makes the cache, or says which setting is wrong.
    pub fn build(self) -> Result<Cache<K, V, B, S>, ConfigError> {
        let Parts { settings, hasher, hooks, timeline, shards } = self.checked()?;
        let shards = layout::most_shards(settings.capacity, shards);
        let settings = Settings { is_shared: true, shards, ..settings };
        Ok(Cache { shards: Shards::new(settings, timeline), relay: Relay::new(hooks), hasher })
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
    pub fn get<Q: Hash + Eq + ?Sized>(&self, key: &Q) -> Option<V>
    where
        K: Borrow<Q>,
        V: Clone,
    {
        let (state, found) = self.access(KeyHash::of(&self.hasher, key), matching(key));
        Some(state.shard.value(found?).clone())
    }

    /// A clone of the value of `key`, without counting an access.
    pub fn peek<Q: Hash + Eq + ?Sized>(&self, key: &Q) -> Option<V>
    where
        K: Borrow<Q>,
        V: Clone,
    {
        let (state, found) = self.find(KeyHash::of(&self.hasher, key), matching(key));
        Some(state.shard.value(found?).clone())
    }

    /// Whether `key` is cached, without counting an access.
    pub fn contains_key<Q: Hash + Eq + ?Sized>(&self, key: &Q) -> bool
    where
        K: Borrow<Q>,
    {
        self.find(KeyHash::of(&self.hasher, key), matching(key)).1.is_some()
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
        let InsertOptions { cost, time_to_live } = options;
        let hash = KeyHash::of(&self.hasher, &key);
        let charge = self.relay.hooks.charge(&key, &value, cost);
        if time_to_live.is_some() {
            self.shards.timeline.expect_deadlines();
        }
        let now = self.sweep(hash, Timeline::for_writing);
        let mut out = Departures::new();
        let put = {
            let mut writer = self.shards.writer(hash, charge.weight, now, |state, now| {
                state.flights.outdate(hash, matching(&key));
                state.shard.locate(hash, matching(&key), now, &mut out)
            });
            writer.put(Incoming { hash, key, value, charge, time_to_live }, &mut out)
        };
        self.report_put(put, &mut out)
    }

    /// Takes `key` out and returns its value. A load of it that is running will not store its own.
    pub fn remove<Q: Hash + Eq + ?Sized>(&self, key: &Q) -> Option<V>
    where
        K: Borrow<Q>,
    {
        let hash = KeyHash::of(&self.hasher, key);
        let mut now = self.sweep(hash, Timeline::for_reading);
        let mut out = Departures::new();
        let mut state = self.shards.changing(self.shards.lock(hash, &mut now));
        state.flights.outdate(hash, matching(key));
        let found = state.shard.locate(hash, matching(key), now, &mut out);
        let removed = found.map(|slot| state.shard.remove(slot));
        drop(state);
        match &removed {
            Some(entry) => {
                self.relay.report_with(&entry.key, &entry.value, Cause::Removed, &mut out)
            }
            None => self.relay.report(&mut out),
        }
        Some(removed?.value)
    }
}

impl<K, V, B: Backend<Count>, S> Cache<K, V, B, S> {
    /// Begins each call that may change a key: clears a few expired entries, in any shard, and
    /// returns the time. A call from a hook clears none, or one get could clear them all.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn sweep(&self, hash: KeyHash, read: impl Fn(&Timeline) -> Option<Now>) -> Option<Now> {
        let now = read(&self.shards.timeline)?;
        match self.shards.alarms.due(now.at, hash.shard(self.shards.cells.len())) {
            Some(index) if !self.relay.is_reporting() => {
                self.sweep_shard(index, now);
                // The listener may have taken long.
                read(&self.shards.timeline)
            }
            _ => Some(now),
        }
    }

    #[inline(never)]
    fn sweep_shard(&self, index: usize, now: Now) {
        let mut out = Departures::new();
        self.shards.sweep(index, now, &mut out);
        self.relay.report(&mut out);
    }

    /// A look-up that counts as an access. Returns the key's shard, still locked, and its slot.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn access(
        &self,
        hash: KeyHash,
        is_key: impl Fn(&K) -> bool + Copy,
    ) -> (Locked<'_, K, V, B::Order>, Option<Slot>) {
        let mut now = self.sweep(hash, Timeline::for_reading);
        let mut state = self.shards.lock(hash, &mut now);
        if now.is_some_and(|now| state.shard.may_expire(now)) {
            return self.access_near_a_deadline(state, hash, is_key, now);
        }
        let found = state.shard.get(hash, is_key, now).map(|(slot, _)| slot);
        (state, found)
    }

    /// If the key's entry has expired, the listener hears of that before this thread can begin a
    /// load, so that it may ask for the key itself.
    #[inline(never)]
    fn access_near_a_deadline<'a>(
        &'a self,
        mut state: Locked<'a, K, V, B::Order>,
        hash: KeyHash,
        is_key: impl Fn(&K) -> bool + Copy,
        mut now: Option<Now>,
    ) -> (Locked<'a, K, V, B::Order>, Option<Slot>) {
        let mut out = Departures::new();
        let mut live = state.shard.locate(hash, is_key, now, &mut out);
        if !out.is_empty() {
            drop(self.shards.changing(state));
            self.relay.report(&mut out);
            now = self.shards.timeline.for_reading();
            state = self.shards.lock(hash, &mut now);
            // If the listener's own entry has expired too, a later call clears it.
            live = state.shard.peek(hash, is_key, now);
        }
        match live {
            Some(_) => _ = state.shard.get(hash, is_key, now),
            None => state.shard.miss(hash),
        }
        (state, live)
    }

    /// Like `access`, but it changes nothing.
    #[inline]
    fn find(
        &self,
        hash: KeyHash,
        is_key: impl Fn(&K) -> bool,
    ) -> (Locked<'_, K, V, B::Order>, Option<Slot>) {
        let mut now = self.shards.timeline.for_reading();
        let state = self.shards.lock(hash, &mut now);
        let found = state.shard.peek(hash, is_key, now);
        (state, found)
    }

    /// Reports all that an insert made leave, and returns the value that it replaced.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn report_put(&self, put: Put<K, V>, out: &mut Departures<K, V>) -> Option<V> {
        if let Err((key, value)) = put.placed {
            out.push(key, value, Cause::TooHeavy);
        }
        match &put.replaced {
            Some((key, value)) => self.relay.report_with(key, value, Cause::Replaced, out),
            None => self.relay.report(out),
        }
        Some(put.replaced?.1)
    }
}
