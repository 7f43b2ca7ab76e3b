//! The one place that runs the builder's closures, and drops what has left. It is called before a
//! change begins or after it is complete, and never under a lock. Only a [`PinTest`] is not.

use alloc::sync::Arc;
use core::mem::needs_drop;
use core::panic::{RefUnwindSafe, UnwindSafe};
use core::time::Duration;

use crate::charge::Charge;
use crate::departures::{Cause, Departure, Departures};

type Measure<K, V, T> = Arc<dyn Fn(&K, &V) -> T + Send + Sync>;
type Listener<K, V> = Arc<dyn Fn(&K, &V, Cause) + Send + Sync>;
type Heir<K, V> = Arc<dyn Fn(K, V, Cause) + Send + Sync>;
/// A shard runs it as it looks for a victim.
pub(crate) type PinTest<K, V> = Measure<K, V, bool>;

pub(crate) struct Hooks<K, V> {
    pub(crate) weigher: Option<Measure<K, V, u64>>,
    pub(crate) expire_after: Option<Measure<K, V, Option<Duration>>>,
    /// The most that `expire_after` may give.
    pub(crate) longest_life: Duration,
    pub(crate) listener: Option<Listener<K, V>>,
    pub(crate) on_evict: Option<Heir<K, V>>,
    pub(crate) pin_if: Option<PinTest<K, V>>,
}

// A cache is whole wherever a hook can panic.
impl<K, V> UnwindSafe for Hooks<K, V> {}
impl<K, V> RefUnwindSafe for Hooks<K, V> {}

impl<K, V> Clone for Hooks<K, V> {
    fn clone(&self) -> Self {
        Self {
            weigher: self.weigher.clone(),
            expire_after: self.expire_after.clone(),
            longest_life: self.longest_life,
            listener: self.listener.clone(),
            on_evict: self.on_evict.clone(),
            pin_if: self.pin_if.clone(),
        }
    }
}

impl<K, V> Hooks<K, V> {
    pub(crate) const fn none() -> Self {
        Self {
            weigher: None,
            expire_after: None,
            longest_life: Duration::MAX,
            listener: None,
            on_evict: None,
            pin_if: None,
        }
    }

    pub(crate) fn is_none(&self) -> bool {
        !self.measures()
            && self.listener.is_none()
            && self.on_evict.is_none()
            && self.pin_if.is_none()
    }

    /// Whether `charge` or `time_to_live` runs any code.
    #[inline]
    pub(crate) fn measures(&self) -> bool {
        self.weigher.is_some() || self.expire_after.is_some()
    }

    /// Whether reporting a departure runs any code.
    #[inline]
    pub(crate) fn hears(&self) -> bool {
        needs_drop::<(K, V)>() || self.listener.is_some() || self.on_evict.is_some()
    }

    #[inline]
    pub(crate) fn charge(&self, key: &K, value: &V, cost: f64) -> Charge {
        match &self.weigher {
            None => Charge::unweighed(cost),
            Some(weigh) => Charge::new(weigh(key, value), cost),
        }
    }

    /// An entry's own time to live: the one `given` with it, or else that of `expire_after`.
    #[inline]
    pub(crate) fn time_to_live(
        &self,
        key: &K,
        value: &V,
        given: Option<Duration>,
    ) -> Option<Duration> {
        given.or_else(|| Some(self.expire_after.as_ref()?(key, value)?.min(self.longest_life)))
    }

    /// Reports an entry to the listener.
    #[inline]
    pub(crate) fn tell(&self, key: &K, value: &V, cause: Cause) {
        if let Some(listen) = &self.listener {
            listen(key, value, cause);
        }
    }

    /// Hands an entry that has been told of to `on_evict`, or drops it.
    #[inline]
    pub(crate) fn dispose(&self, key: K, value: V, cause: Cause) {
        if let Some(take) = &self.on_evict {
            take(key, value, cause);
        }
    }

    /// For an entry that does not go back to the caller.
    #[inline]
    pub(crate) fn see_off(&self, Departure { key, value, cause }: Departure<K, V>) {
        self.tell(&key, &value, cause);
        self.dispose(key, value, cause);
    }

    #[inline(always)]
    pub(crate) fn report(&self, departures: &mut Departures<K, V>) {
        departures.drain(|departure| self.see_off(departure));
    }
}
