//! Changing a value in one step.
//!
//! The closure runs and its value is stored under one lock, which is what makes it atomic. The
//! weigher and `expire_after` must run under none, so they come afterwards; a flight stands guard
//! meanwhile, and is outdated if the key gets yet another value.

use std::hash::{BuildHasher, Hash};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use pqueue_core::Slot;

use super::Cache;
use super::duty::Duty;
use super::flights::{FlightId, Kind};
use super::scope::this_thread;
use super::writer::Writer;
use crate::charge::Charge;
use crate::departures::{Cause, Departures};
use crate::expiry::Timeline;
use crate::hash::{KeyHash, matching};
use crate::insert_options::InsertOptions;
use crate::shard::Incoming;
use crate::{Backend, Count};

impl<K: Hash + Eq + Clone, V: Clone, B: Backend<Count>, S: BuildHasher> Cache<K, V, B, S> {
    /// Gives `key` the value that `change` makes of its present one, or removes it for `None`, and
    /// returns that. No other call on the key comes between. If the key is being loaded or is
    /// reserved, this waits first.
    ///
    /// The value is stored as by [`insert`](Self::insert), but it is weighed
    /// and given its [own deadline](crate::Builder::expire_after) a moment later, before this
    /// returns. `change` runs under a shard's lock, so it should be short, and must not call the cache.
    ///
    /// ```
    /// let tries: dlfu::sync::Cache<&str, u32> = dlfu::sync::Cache::new(100);
    /// let count = || tries.compute("alice", |old| Some(old.map_or(1, |tries| tries + 1)));
    /// assert_eq!([count(), count()], [Some(1), Some(2)]);
    /// assert_eq!(tries.compute("alice", |_| None), None);
    /// assert!(tries.is_empty());
    /// ```
    pub fn compute(&self, key: K, change: impl FnOnce(Option<&V>) -> Option<V>) -> Option<V> {
        self.compute_with(key, InsertOptions::new(), change)
    }

    /// Like [`compute`](Self::compute), with any options for the new value. A count for a window
    /// of time wants [`keep_deadline`](InsertOptions::keep_deadline).
    pub fn compute_with(
        &self,
        key: K,
        options: InsertOptions,
        change: impl FnOnce(Option<&V>) -> Option<V>,
    ) -> Option<V> {
        let core = &*self.core;
        if options.time_to_live.is_some() {
            core.shards.timeline.expect_deadlines();
        }
        let hash = KeyHash::of(&self.hasher, &key);
        // Declared before the writer, so that a panic drops them after it.
        let mut out = Departures::new();
        let copies = core.relay.hooks.measures().then(|| (key.clone(), key.clone()));
        let new;
        let mut writer = self.writer_after_loads(hash, &key, &mut out);
        let cached = writer.cached;
        new = change(cached.map(|slot| writer.state.shard.value(slot)));
        let keeps =
            options.keeps_deadline && !writer.state.flights.is_undated(hash, matching(&key));
        writer.state.flights.outdate(hash, matching(&key));
        let Some(value) = &new else {
            let removed = cached.map(|slot| writer.state.shard.remove(slot));
            drop(writer);
            match &removed {
                Some(old) => core.relay.report_with(&old.key, &old.value, Cause::Removed, &mut out),
                None => core.relay.report(&mut out),
            }
            return None;
        };
        writer.pass_pins(0, &mut out);
        let weight = cached.map_or(0, |slot| writer.state.shard.charge(slot).weight);
        let charge = Charge::new(weight, options.cost);
        let time_to_live = writer.time_left().filter(|_| keeps).or(options.time_to_live);
        let is_dated = time_to_live.is_some() || core.relay.hooks.expire_after.is_none();
        let stored = value.clone();
        let put = writer.put(Incoming { hash, key, value: stored, charge, time_to_live }, &mut out);
        let guard = copies.map(|(key, copy)| {
            (key, writer.state.flights.start(hash, copy, this_thread(), Kind::Guard { is_dated }))
        });
        drop(writer);
        let measured = guard.map(|(key, id)| {
            catch_unwind(AssertUnwindSafe(|| {
                self.measure(id, &key, value, options.cost, is_dated, &mut out)
            }))
            // A value that could not be measured must not stay.
            .inspect_err(|_| drop(self.remove(&key)))
        });
        core.report_put(put, &mut out);
        if let Some(Err(panic)) = measured {
            resume_unwind(panic);
        }
        new
    }

    /// Locks the shard of `key`, once that is cached or nobody is loading it.
    fn writer_after_loads(
        &self,
        hash: KeyHash,
        key: &K,
        out: &mut Departures<K, V>,
    ) -> Writer<'_, K, V, B::Order> {
        let core = &*self.core;
        loop {
            let now = core.sweep(hash, Timeline::for_writing);
            let mut writer = core.shards.writer(hash, 0, now, out, is_cached, |state, now, out| {
                state.shard.locate(hash, matching(key), now, out)
            });
            if writer.cached.is_some() {
                return writer;
            }
            let Some(waiter) = core.join(&mut writer.state.flights, hash, matching(key)) else {
                return writer;
            };
            drop(writer);
            core.relay.report(out);
            waiter.wait();
        }
    }

    /// Gives the entry that the flight `id` guards its weight and deadline, and ends the flight.
    fn measure(
        &self,
        id: FlightId,
        key: &K,
        value: &V,
        cost: f64,
        is_dated: bool,
        out: &mut Departures<K, V>,
    ) {
        let core = &*self.core;
        let _duty = Duty::new(core, id);
        let hooks = &core.relay.hooks;
        let (charge, time_to_live, now) = core.scope(id).enter(|| {
            let charge = hooks.charge(key, value, cost);
            let time_to_live = if is_dated { None } else { hooks.time_to_live(key, value, None) };
            (charge, time_to_live, core.shards.timeline.for_writing())
        });
        let mut writer =
            core.shards.writer(id.hash, charge.weight, now, out, is_cached, |state, now, out| {
                state.flights.get(id)?;
                state.shard.locate(id.hash, matching(key), now, out)
            });
        if let Some(time_to_live) = time_to_live {
            writer.renew(time_to_live);
        }
        writer.recharge(charge, out);
    }
}

/// Until the closure has run, only a key that is cached is known to need its room.
fn is_cached<T>(_: &mut T, cached: Option<Slot>) -> bool {
    cached.is_some()
}
