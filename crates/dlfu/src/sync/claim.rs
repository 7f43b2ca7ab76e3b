//! Who loads a missing key, and who waits for that.
//!
//! A look-up and the start of a load happen under one lock, so no load is missed.

use std::sync::Arc;
use std::thread;
use std::time::Duration;

use pqueue_core::Order;

use super::core::Core;
use super::flights::{Flight, FlightId, Flights, Kind};
use super::scope::{Scope, this_thread};
use super::signal::{Failure, Outcome, Signal};
use crate::hash::KeyHash;
use crate::{Count, Equivalent};

/// How long a thread waits for a key that it has reserved. A move to another thread cannot be seen,
/// so that thread gets this long to fill it.
const GRACE: Duration = Duration::from_secs(1);

/// A key as a caller names it.
pub(super) trait Wanted<K> {
    fn is(&self, key: &K) -> bool;

    fn into_key(self) -> K;

    /// The flight that the caller begins if the key is missing.
    fn kind(&self) -> Kind {
        Kind::Load
    }
}

pub(super) struct Owned<K>(pub(super) K);

impl<K: Eq> Wanted<K> for Owned<K> {
    #[inline]
    fn is(&self, key: &K) -> bool {
        self.0 == *key
    }

    #[inline]
    fn into_key(self) -> K {
        self.0
    }
}

pub(super) struct Borrowed<'a, Q: ?Sized> {
    pub(super) key: &'a Q,
    pub(super) reserves: bool,
}

impl<K, Q: Equivalent<K> + ToOwned<Owned: Into<K>> + ?Sized> Wanted<K> for Borrowed<'_, Q> {
    #[inline]
    fn is(&self, key: &K) -> bool {
        self.key.equivalent(key)
    }

    #[inline]
    fn into_key(self) -> K {
        self.key.to_owned().into()
    }

    #[inline]
    fn kind(&self) -> Kind {
        if self.reserves { Kind::Reserved(thread::current().id()) } else { Kind::Load }
    }
}

/// What a caller has come to, once it need wait no more.
pub(super) enum Claim<V, E> {
    /// The value, or the error of a load that it waited for.
    Settled(Result<V, E>),
    /// It has begun this flight, and must make a `Duty` of it at once.
    Load(FlightId),
}

/// Of what type a caller accepts another's error.
pub(super) type Accept<E> = fn(Failure) -> Option<E>;

/// What a caller is to do about a key.
enum Role<W, V> {
    Hit(V),
    Wait(W, Waiter<V>),
    Load(FlightId),
}

pub(super) struct Waiter<V> {
    signal: Arc<Signal<V>>,
    /// Whether the load is known to be of this key, and not only of its hash.
    is_same_key: bool,
    /// Whether the caller is inside of that very load.
    is_loader: bool,
    is_holder: bool,
}

impl<V: Clone> Waiter<V> {
    fn refuse_loader(&self) {
        assert!(!self.is_loader, "a loader asked the cache for its own key");
    }

    pub(super) fn wait(&self) {
        self.refuse_loader();
        if self.is_holder {
            self.signal.wait_for(GRACE);
            assert!(
                self.signal.has_ended(),
                "a thread asked the cache for a key that it has reserved itself; \
                 if another thread is to fill it, call Reservation::detach"
            );
        }
        self.signal.wait();
    }

    /// Once the load has ended. `None` if the caller must try again.
    fn outcome<E>(self, accept: Accept<E>) -> Option<Result<V, E>> {
        match self.is_same_key.then(|| self.signal.outcome())?? {
            Outcome::Loaded(value) => Some(Ok(value)),
            Outcome::Failed(error) => accept(error).map(Err),
            Outcome::Abandoned => None,
        }
    }
}

impl<K, V, O: Order<Priority = Count>> Core<K, V, O> {
    /// Where the user's code runs for a flight.
    #[inline]
    pub(super) fn scope(&self, id: FlightId) -> Scope {
        Scope::new(&self.shards.layout, id.number)
    }

    /// Joins the load of a key, if one is running.
    #[inline]
    pub(super) fn join(
        &self,
        flights: &mut Flights<K, V>,
        hash: KeyHash,
        is_key: impl Fn(&K) -> bool,
    ) -> Option<Waiter<V>> {
        let is_own = |flight: &Flight<K, V>| self.scope(flight.id).is_entered();
        // A weigher may ask for a key that only shares the hash of the one that it weighs.
        let is_usable = |flight: &Flight<K, V>| flight.key.is_some() || !is_own(flight);
        let flight = flights.current(hash, is_key, is_usable)?;
        Some(Waiter {
            is_same_key: flight.key.is_some(),
            is_loader: is_own(flight),
            is_holder: matches!(flight.kind, Kind::Reserved(by) if by == thread::current().id()),
            signal: flight.join(),
        })
    }
}

impl<K, V: Clone, O: Order<Priority = Count>> Core<K, V, O> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn role<W: Wanted<K>>(&self, hash: KeyHash, wanted: W) -> Role<W, V> {
        let (mut state, found) = self.access(hash, |key| wanted.is(key));
        if let Some(slot) = found {
            return Role::Hit(state.shard.value(slot).clone());
        }
        match self.join(&mut state.flights, hash, |key| wanted.is(key)) {
            Some(waiter) => Role::Wait(wanted, waiter),
            None => {
                let kind = wanted.kind();
                Role::Load(state.flights.start(hash, wanted.into_key(), this_thread(), kind))
            }
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn claim<E>(
        &self,
        hash: KeyHash,
        mut wanted: impl Wanted<K>,
        accept: Accept<E>,
    ) -> Claim<V, E> {
        loop {
            let waiter;
            (wanted, waiter) = match self.role(hash, wanted) {
                Role::Hit(value) => return Claim::Settled(Ok(value)),
                Role::Load(id) => return Claim::Load(id),
                Role::Wait(again, waiter) => (again, waiter),
            };
            waiter.wait();
            if let Some(outcome) = waiter.outcome(accept) {
                return Claim::Settled(outcome);
            }
        }
    }

    pub(super) async fn claim_async<E>(
        &self,
        hash: KeyHash,
        mut wanted: impl Wanted<K>,
        accept: Accept<E>,
    ) -> Claim<V, E> {
        loop {
            let waiter;
            (wanted, waiter) = match self.role(hash, wanted) {
                Role::Hit(value) => return Claim::Settled(Ok(value)),
                Role::Load(id) => return Claim::Load(id),
                Role::Wait(again, waiter) => (again, waiter),
            };
            waiter.refuse_loader();
            waiter.signal.wait_async().await;
            if let Some(outcome) = waiter.outcome(accept) {
                return Claim::Settled(outcome);
            }
        }
    }
}
