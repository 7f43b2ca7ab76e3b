//! One load a key.

use std::convert::Infallible;
use std::hash::{BuildHasher, Hash};
use std::pin::pin;
use std::sync::Arc;

use super::Cache;
use super::budget::Credit;
use super::flights::{FlightId, Signal, inside, is_inside};
use super::shard::{Change, Shard};
use crate::hash::KeyHash;
use crate::hooks::Departures;
use crate::{Backend, Count, InsertOptions};

/// What a caller is to do about a key.
enum Role<'a, K, V, B: Backend<Count>> {
    Hit(V),
    /// With the key, for another try if that load is given up.
    Wait(K, Arc<Signal<V>>),
    Load(Duty<'a, K, V, B>),
}

/// The duty to end a flight. Dropping it gives the load up, so that a waiter takes over.
struct Duty<'a, K, V, B: Backend<Count>> {
    shard: &'a Shard<K, V, B::Order>,
    hash: KeyHash,
    id: FlightId,
    /// Once the flight has ended, who waits for it.
    ended: Option<Option<Arc<Signal<V>>>>,
}

impl<K, V, B: Backend<Count>> Drop for Duty<'_, K, V, B> {
    #[inline]
    fn drop(&mut self) {
        let signal = self.ended.take().unwrap_or_else(|| {
            let flight = self.shard.lock().flights.end(self.id);
            flight?.signal
        });
        if let Some(signal) = signal {
            signal.send(None);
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
        self.get_or_load(key, || self.timeline.timing(load))
    }

    /// Like [`get_or_insert_with`](Self::get_or_insert_with), on any async runtime. `load` is polled
    /// only if this call is the one to load. If this future is dropped, a waiter takes over.
    pub async fn get_or_insert_async(&self, key: K, load: impl Future<Output = V>) -> V {
        let Ok(value) =
            self.try_get_or_insert_async(key, async { Ok::<V, Infallible>(load.await) }).await;
        value
    }

    /// Like [`get_or_insert_async`](Self::get_or_insert_async), for a `load` that can fail.
    pub async fn try_get_or_insert_async<E>(
        &self,
        mut key: K,
        load: impl Future<Output = Result<V, E>>,
    ) -> Result<V, E> {
        let duty = loop {
            match self.role(key) {
                Role::Hit(value) => return Ok(value),
                Role::Load(duty) => break duty,
                Role::Wait(again, signal) => match signal.wait_async().await {
                    Some(value) => return Ok(value),
                    None => key = again,
                },
            }
        };
        let (mut load, id) = (pin!(load), duty.id);
        let value =
            std::future::poll_fn(|context| inside(id, || load.as_mut().poll(context))).await?;
        Ok(self.finish(duty, value, InsertOptions::new()))
    }

    #[inline]
    fn get_or_load<E>(
        &self,
        mut key: K,
        load: impl FnOnce() -> Result<(V, InsertOptions), E>,
    ) -> Result<V, E> {
        let duty = loop {
            match self.role(key) {
                Role::Hit(value) => return Ok(value),
                Role::Load(duty) => break duty,
                Role::Wait(again, signal) => match signal.wait() {
                    Some(value) => return Ok(value),
                    None => key = again,
                },
            }
        };
        let (value, options) = inside(duty.id, load)?;
        Ok(self.finish(duty, value, options))
    }

    /// The look-up and the start of a flight happen under one lock, so no load is missed.
    #[inline(always)]
    fn role(&self, key: K) -> Role<'_, K, V, B> {
        let (shard, hash) = self.place(&key);
        let mut state = shard.lock();
        if state.timed.is_timeless() {
            if let Some((_, value)) = state.timed.engine.get::<false, K>(hash, &key) {
                return Role::Hit(value.clone());
            }
        } else {
            // The listener hears of expired entries before this thread has a duty, so that it may
            // ask for this key. That lets go of the lock, so a miss is looked at again.
            if let Some(value) = self.get_timed(shard, state, hash, &key) {
                return Role::Hit(value);
            }
            state = shard.lock();
            if let Some(slot) = state.timed.peek(hash, &key) {
                return Role::Hit(state.timed.engine.store[slot].value.clone());
            }
        }
        let Some(flight) = state.flights.current(hash, &key) else {
            return Role::Load(Duty {
                shard,
                hash,
                id: state.flights.start(hash, key),
                ended: None,
            });
        };
        if is_inside(flight.id) {
            drop(state);
            panic!("a loader asked the cache for its own key");
        }
        Role::Wait(key, Arc::clone(flight.signal.get_or_insert_with(|| Arc::new(Signal::new()))))
    }

    /// Stores the value and ends the flight under one lock, so that no second load can start.
    #[inline]
    fn finish<'a>(&'a self, mut duty: Duty<'a, K, V, B>, value: V, options: InsertOptions) -> V {
        let (stored, mut out, mut credit) =
            (value.clone(), Departures::new(), Credit::new(&self.budget));
        let shard = duty.shard;
        let put = loop {
            let mut change = Change::new(shard, shard.lock(), &mut credit);
            let flight = change.flights.get(duty.id).filter(|flight| !flight.outdated);
            let charge = flight.map(|flight| self.hooks.charge(&flight.key, &stored, options));
            if let Some(charge) =
                charge.filter(|charge| !self.has_room(&mut change, charge.weight, 0))
            {
                drop(change);
                self.borrow_room(&mut credit, charge.weight, 0, &mut out);
                continue;
            }
            let flight = change.flights.end(duty.id).expect("only its duty ends a flight");
            duty.ended = Some(flight.signal);
            // No live entry has the key: whatever stores one outdates the flight.
            break charge.map(|charge| {
                self.put(
                    &mut change,
                    None,
                    (duty.hash, flight.key, stored),
                    (charge, None),
                    &mut out,
                )
            });
        };
        drop(credit);
        if let Some(Some(signal)) = &duty.ended {
            signal.send(Some(value.clone()));
            duty.ended = Some(None);
        }
        match &put {
            Some(put) => self.hooks.report_put(put, out),
            None => self.hooks.report(out),
        }
        value
    }
}
