//! Calls on all entries. They go through the shards one by one.

use std::fmt;
use std::time::{Duration, Instant};

use super::Cache;
use super::flights::FlightId;
use super::primitives::lock;
use super::scope::this_thread;
use super::shards::State;
use crate::decay::Decay;
use crate::departures::{Cause, Departures, Exit};
use crate::error::ConfigError;
use crate::expiry::Now;
use crate::{Backend, Count};

/// How long `retain` waits for the loads that are running.
const PATIENCE: Duration = Duration::from_secs(1);
/// How many entries a purge clears under one hold of a lock.
const PURGE_BATCH: usize = 1_024;

impl<K, V, B: Backend<Count>, S> Cache<K, V, B, S> {
    /// Makes a change that adds no entry, lets go of the lock, and reports what left.
    fn change<T>(
        &self,
        index: usize,
        change: impl FnOnce(&mut State<K, V, B::Order>, &mut Departures<K, V>) -> T,
    ) -> T {
        let mut out = Departures::new();
        let result =
            change(&mut self.core.shards.changing(self.core.shards.lock_at(index)), &mut out);
        self.core.relay.report(&mut out);
        result
    }

    fn now(&self) -> Option<Now> {
        self.core.shards.timeline.for_writing()
    }

    /// Clones of all entries, in any order, without counting accesses. [`iter`](Self::iter) copies
    /// less at a time.
    pub fn entries(&self) -> Vec<(K, V)>
    where
        K: Clone,
        V: Clone,
    {
        let mut entries = Vec::new();
        for index in self.core.shards.tour() {
            let now = self.now();
            let state = self.core.shards.lock_at(index);
            entries.extend(state.shard.iter(now).map(|(key, value)| (key.clone(), value.clone())));
        }
        entries
    }

    /// Removes the entries that `keep` rejects. It runs under a shard's lock, and must not call the
    /// cache.
    ///
    /// `keep` cannot judge a value that is still being loaded, so this first waits for the loads
    /// that other threads have begun: for a second at most, and once for each. One that is still
    /// running after that stores its value only if `keep` rejected nothing. To stop a slow load
    /// whatever is cached, [`remove`](Self::remove) its key or [`clear`](Self::clear) the cache.
    pub fn retain(&self, mut keep: impl FnMut(&K, &mut V) -> bool) {
        let unjudged = self.await_loads();
        let mut has_rejected = false;
        // Until the verdict is known, the loads that outlasted the wait must not store.
        for &id in &unjudged {
            self.core.shards.lock_patiently(id.hash).flights.doubt(id);
        }
        for index in self.core.shards.tour() {
            let now = self.now();
            let keep = |key: &K, value: &mut V| {
                let is_kept = keep(key, value);
                has_rejected |= !is_kept;
                is_kept
            };
            self.change(index, |state, out| state.shard.retain(keep, now, out));
        }
        for id in unjudged {
            let flights = &mut self.core.shards.lock_patiently(id.hash).flights;
            if has_rejected { flights.outdate_one(id) } else { flights.trust(id) }
        }
    }

    /// Waits a while for the loads that are running, and returns them all.
    fn await_loads(&self) -> Vec<FlightId> {
        let mut running = Vec::new();
        let mut awaited = Vec::new();
        for index in self.core.shards.tour() {
            for flight in self.core.shards.lock_at(index).flights.loads() {
                running.push(flight.id);
                if flight.thread.is_some_and(|thread| thread != this_thread()) {
                    awaited.push(flight.join());
                }
            }
        }
        if !awaited.is_empty() {
            let deadline = Instant::now() + PATIENCE;
            awaited.into_iter().for_each(|signal| {
                signal.wait_for(deadline.saturating_duration_since(Instant::now()))
            });
        }
        running
    }

    /// Empties the cache and its history. No load that is running will store its value.
    pub fn clear(&self) {
        for index in self.core.shards.tour() {
            let now = self.now();
            let entries = self.change(index, |state, out| {
                state.flights.outdate_all();
                state.shard.take_all(now, out)
            });
            let mut out = Departures::new();
            if self.core.relay.hooks.hears() {
                entries.for_each(|(key, value)| out.push(key, value, Cause::Removed));
            }
            self.core.relay.report(&mut out);
        }
    }

    /// See [`crate::Cache::purge_expired`]. Other calls get their turn in between. To call it
    /// now and then, see [`downgrade`](Self::downgrade).
    pub fn purge_expired(&self) {
        let now = self.now();
        if let Some(now) = now {
            for index in self.core.shards.tour() {
                while self.change(index, |state, out| {
                    state.shard.sweep(now, PURGE_BATCH, out);
                    state.shard.is_due(now)
                }) {}
                self.change(index, |state, _| state.shard.trim());
            }
        }
        let mut out = Departures::new();
        self.core.shards.shed_unpinned(now, &mut out);
        self.core.relay.report(&mut out);
    }

    /// See [`crate::Cache::resize`].
    pub fn resize(&self, capacity: usize) {
        let mut out = Departures::new();
        self.core.shards.resize(capacity, self.now(), &mut out);
        self.core.relay.report(&mut out);
    }

    /// See [`crate::Cache::set_decay`].
    pub fn set_decay(&self, decay: Decay) -> Result<(), ConfigError> {
        let decay = decay.checked()?;
        self.core.shards.timeline.require(decay.precision())?;
        let now = self.now();
        let _turn = lock(&self.core.shards.turn);
        for index in 0..self.core.shards.cells.len() {
            self.core.shards.lock_at(index).shard.set_decay(decay, now);
        }
        if decay != Decay::self_tuning() {
            *lock(&self.core.shards.commons) = None;
        }
        Ok(())
    }
}

/// Keys and values are formatted under a shard's lock.
impl<K: fmt::Debug, V: fmt::Debug, B: Backend<Count>, S> fmt::Debug for Cache<K, V, B, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut map = f.debug_map();
        for index in self.core.shards.tour() {
            let now = self.now();
            map.entries(self.core.shards.lock_at(index).shard.iter(now));
        }
        map.finish()
    }
}
