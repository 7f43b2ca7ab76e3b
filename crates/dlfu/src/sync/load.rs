//! One load a key.
//!
//! A look-up and the start of a load happen under one lock, so no load is missed. So do storing the
//! value and ending the load, so no second one can start.

use std::convert::Infallible;
use std::future::poll_fn;
use std::hash::{BuildHasher, Hash};
use std::pin::pin;
use std::sync::Arc;
use std::task::{Context, Poll};

use pqueue_core::Order;

use super::Cache;
use super::flights::{Flight, FlightId};
use super::scope::{Scope, this_thread};
use super::shards::Shards;
use super::signal::Signal;
use crate::charge::Charge;
use crate::departures::Departures;
use crate::hash::{KeyHash, matching};
use crate::insert_options::InsertOptions;
use crate::shard::Incoming;
use crate::{Backend, Count};

/// What a caller is to do about a key.
enum Role<'a, K, V, O: Order<Priority = Count>> {
    Hit(V),
    Wait(Waiter<K, V>),
    Load(Duty<'a, K, V, O>),
}

struct Waiter<K, V> {
    /// For another try.
    key: K,
    signal: Arc<Signal<V>>,
    /// Whether the load is known to be of this key, and not only of its hash.
    is_same_key: bool,
}

impl<K, V: Clone> Waiter<K, V> {
    /// Once the load has ended: its value, or the key again.
    fn outcome(self) -> Result<V, K> {
        self.is_same_key.then(|| self.signal.value()).flatten().ok_or(self.key)
    }
}

/// The duty to end a flight. Dropping it gives the load up, so that a waiter takes over.
struct Duty<'a, K, V, O: Order<Priority = Count>> {
    shards: &'a Shards<K, V, O>,
    id: FlightId,
    stage: Stage<V>,
}

enum Stage<V> {
    Flying,
    /// The flight has ended, and these have yet to hear.
    Owing(Arc<Signal<V>>),
    Done,
}

impl<K, V, O: Order<Priority = Count>> Duty<'_, K, V, O> {
    fn scope(&self) -> Scope {
        Scope::new(&self.shards.layout, self.id.number)
    }
}

impl<K, V, O: Order<Priority = Count>> Drop for Duty<'_, K, V, O> {
    #[inline]
    fn drop(&mut self) {
        match &self.stage {
            Stage::Flying => {
                let flight = self.shards.lock_patiently(self.id.hash).flights.end(self.id);
                if let Some(Flight { signal: Some(signal), .. }) = &flight {
                    signal.send(None);
                }
            }
            Stage::Owing(signal) => signal.send(None),
            Stage::Done => {}
        }
    }
}

impl<K: Hash + Eq, V: Clone, B: Backend<Count>, S: BuildHasher> Cache<K, V, B, S> {
    /// The value of `key`, which `load` makes if it is not cached.
    ///
    /// Of all callers that want one missing key, one loads and the others wait for its value. No
    /// lock is held meanwhile, so `load` may use the cache. If it panics, a waiter takes over. If
    /// the key is inserted or removed meanwhile, the loaded value is returned but not stored.
    ///
    /// # Panics
    /// If `load` asks for its own key. Two loads that each ask for the other's key wait for ever.
    #[inline]
    pub fn get_or_insert_with(&self, key: K, load: impl FnOnce() -> V) -> V {
        let Ok(value) = self.try_get_or_insert_with(key, || Ok::<V, Infallible>(load()));
        value
    }

    /// Like [`get_or_insert_with`](Self::get_or_insert_with). If `load` fails, only its caller gets
    /// the error, and a waiter takes over.
    #[inline]
    pub fn try_get_or_insert_with<E>(
        &self,
        key: K,
        load: impl FnOnce() -> Result<V, E>,
    ) -> Result<V, E> {
        self.get_or_load(key, || Ok((load()?, InsertOptions::new())))
    }

    /// Like [`get_or_insert_with`](Self::get_or_insert_with). The milliseconds that `load` takes
    /// are the entry's [cost](InsertOptions::cost).
    pub fn get_or_insert_timed(&self, key: K, load: impl FnOnce() -> V) -> V {
        let Ok(value) = self.try_get_or_insert_timed(key, || Ok::<V, Infallible>(load()));
        value
    }

    /// Like [`get_or_insert_timed`](Self::get_or_insert_timed), for a `load` that can fail.
    pub fn try_get_or_insert_timed<E>(
        &self,
        key: K,
        load: impl FnOnce() -> Result<V, E>,
    ) -> Result<V, E> {
        self.get_or_load(key, || InsertOptions::timing(&self.shards.timeline, load))
    }

    /// Like [`get_or_insert_with`](Self::get_or_insert_with), on any async runtime. `load` is polled
    /// only if this call is the one to load. If this future is dropped, a waiter takes over.
    pub async fn get_or_insert_async(&self, key: K, load: impl Future<Output = V>) -> V {
        // Each future that `load` is moved into would take its size again.
        let mut load = pin!(load);
        let poll = |context: &mut Context<'_>| load.as_mut().poll(context).map(Ok::<V, Infallible>);
        let Ok(value) = self.get_or_poll(key, poll).await;
        value
    }

    /// Like [`get_or_insert_async`](Self::get_or_insert_async), for a `load` that can fail.
    pub async fn try_get_or_insert_async<E>(
        &self,
        key: K,
        load: impl Future<Output = Result<V, E>>,
    ) -> Result<V, E> {
        let mut load = pin!(load);
        self.get_or_poll(key, |context| load.as_mut().poll(context)).await
    }

    async fn get_or_poll<E>(
        &self,
        mut key: K,
        mut poll: impl FnMut(&mut Context<'_>) -> Poll<Result<V, E>>,
    ) -> Result<V, E> {
        let duty = loop {
            let waiter = match self.role(key) {
                Role::Hit(value) => return Ok(value),
                Role::Load(duty) => break duty,
                Role::Wait(waiter) => waiter,
            };
            waiter.signal.wait_async().await;
            match waiter.outcome() {
                Ok(value) => return Ok(value),
                Err(again) => key = again,
            }
        };
        let scope = duty.scope();
        let value = poll_fn(|context| scope.enter(|| poll(context))).await?;
        Ok(self.finish(duty, value, InsertOptions::new()))
    }

    #[inline]
    fn get_or_load<E>(
        &self,
        mut key: K,
        load: impl FnOnce() -> Result<(V, InsertOptions), E>,
    ) -> Result<V, E> {
        let duty = loop {
            let waiter = match self.role(key) {
                Role::Hit(value) => return Ok(value),
                Role::Load(duty) => break duty,
                Role::Wait(waiter) => waiter,
            };
            waiter.signal.wait();
            match waiter.outcome() {
                Ok(value) => return Ok(value),
                Err(again) => key = again,
            }
        };
        let (value, options) = duty.scope().enter(load)?;
        Ok(self.finish(duty, value, options))
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn role(&self, key: K) -> Role<'_, K, V, B::Order> {
        let hash = KeyHash::of(&self.hasher, &key);
        let (mut state, found) = self.access(hash, matching(&key));
        if let Some(slot) = found {
            return Role::Hit(state.shard.value(slot).clone());
        }
        let is_own = |it: &Flight<K, V>| Scope::new(&self.shards.layout, it.id.number).is_entered();
        // A weigher may ask for a key that only shares the hash of the one that it weighs.
        let is_usable = |flight: &Flight<K, V>| flight.key.is_some() || !is_own(flight);
        let Some(flight) = state.flights.current(hash, matching(&key), is_usable) else {
            let id = state.flights.start(hash, key, this_thread());
            return Role::Load(Duty { shards: &self.shards, id, stage: Stage::Flying });
        };
        if is_own(flight) {
            drop(state);
            panic!("a loader asked the cache for its own key");
        }
        Role::Wait(Waiter { key, signal: flight.join(), is_same_key: flight.key.is_some() })
    }

    #[inline]
    fn finish(&self, mut duty: Duty<'_, K, V, B::Order>, value: V, options: InsertOptions) -> V {
        let id = duty.id;
        let stored = value.clone();
        let hooks = &self.relay.hooks;
        // The weigher needs the key, and must run unlocked.
        let weighed_key = hooks.weigher.as_ref().and_then(|_| {
            self.shards.lock_patiently(id.hash).flights.get(id).and_then(|it| it.key.take())
        });
        let (charge, now) = duty.scope().enter(|| {
            let charge = match &weighed_key {
                Some(key) => hooks.charge(key, &stored, options.cost),
                None => Charge::unweighed(options.cost),
            };
            (charge, self.shards.timeline.for_writing())
        });
        let mut out = Departures::new();
        let mut writer = self.shards.writer(id.hash, charge.weight, now, |state, now| {
            let key = state.flights.get(id)?.key.as_ref().or(weighed_key.as_ref())?;
            state.shard.locate(id.hash, matching(key), now, &mut out)
        });
        let flight = writer.state.flights.end(id).expect("only its duty ends a flight");
        duty.stage = flight.signal.map_or(Stage::Done, Stage::Owing);
        let key = flight.key.or(weighed_key).expect("the key is in one of the two");
        let incoming = Incoming { hash: id.hash, key, value: stored, charge, time_to_live: None };
        let stored = if flight.outdated || flight.doubts > 0 {
            Err(incoming)
        } else {
            Ok(writer.put(incoming, &mut out))
        };
        drop(writer);
        if let Stage::Owing(signal) = &duty.stage {
            signal.send(Some(value.clone()));
            duty.stage = Stage::Done;
        }
        match stored {
            Ok(put) => drop(self.report_put(put, &mut out)),
            Err(_) => self.relay.report(&mut out),
        }
        value
    }
}
