//! The one place that runs the weigher and the listener, and drops what has left. It is called
//! before a change begins or after it is complete, and never under a lock.

use alloc::boxed::Box;
use core::mem::needs_drop;

use crate::charge::Charge;
use crate::departures::{Cause, Departure, Departures};

type Weigher<K, V> = Box<dyn Fn(&K, &V) -> u64 + Send + Sync>;
type Listener<K, V> = Box<dyn Fn(&K, &V, Cause) + Send + Sync>;

pub(crate) struct Hooks<K, V> {
    pub(crate) weigher: Option<Weigher<K, V>>,
    pub(crate) listener: Option<Listener<K, V>>,
}

impl<K, V> Hooks<K, V> {
    pub(crate) const fn none() -> Self {
        Self { weigher: None, listener: None }
    }

    pub(crate) fn is_none(&self) -> bool {
        self.weigher.is_none() && self.listener.is_none()
    }

    /// Whether reporting a departure runs any code.
    #[inline]
    pub(crate) fn hears(&self) -> bool {
        needs_drop::<(K, V)>() || self.listener.is_some()
    }

    #[inline]
    pub(crate) fn charge(&self, key: &K, value: &V, cost: f64) -> Charge {
        match &self.weigher {
            None => Charge::unweighed(cost),
            Some(weigh) => Charge::new(weigh(key, value), cost),
        }
    }

    /// Reports an entry that goes back to the caller.
    #[inline]
    pub(crate) fn tell(&self, key: &K, value: &V, cause: Cause) {
        if let Some(listen) = &self.listener {
            listen(key, value, cause);
        }
    }

    /// Reports an entry, and drops it.
    #[inline]
    pub(crate) fn see_off(&self, departure: Departure<K, V>) {
        self.tell(&departure.key, &departure.value, departure.cause);
    }

    #[inline(always)]
    pub(crate) fn report(&self, departures: &mut Departures<K, V>) {
        departures.drain(|departure| self.see_off(departure));
    }
}
