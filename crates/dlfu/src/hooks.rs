//! The user's code that a cache calls, always before a change begins or after it is complete.

use crate::InsertOptions;
use crate::engine::{Charge, Put};

/// Why an entry left a cache, as a [listener](crate::Builder::listener) is told.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Cause {
    /// It made room, for an insert or a smaller capacity.
    Evicted,
    /// Its time to live or to idle ran out.
    Expired,
    /// An insert gave its key another value.
    Replaced,
    /// `remove`, `retain`, `drain` or `clear` took it out.
    Removed,
    /// It alone was over the capacity, and so never came in.
    TooHeavy,
}

type Weigher<K, V> = Box<dyn Fn(&K, &V) -> u64 + Send + Sync>;
type Listener<K, V> = Box<dyn Fn(&K, &V, Cause) + Send + Sync>;

pub(crate) struct Hooks<K, V> {
    pub(crate) weigher: Option<Weigher<K, V>>,
    pub(crate) listener: Option<Listener<K, V>>,
}

/// Entries that have left, and wait to be reported and dropped. One takes no allocation.
pub(crate) struct Departures<K, V> {
    first: Option<(K, V, Cause)>,
    rest: Vec<(K, V, Cause)>,
}

impl<K, V> Departures<K, V> {
    #[inline]
    pub(crate) const fn new() -> Self {
        Self { first: None, rest: Vec::new() }
    }

    #[inline]
    pub(crate) fn push(&mut self, key: K, value: V, cause: Cause) {
        match self.first {
            None => self.first = Some((key, value, cause)),
            Some(_) => self.rest.push((key, value, cause)),
        }
    }

    #[inline]
    pub(crate) fn take_evicted(&mut self, key: &K) -> Option<(K, V)>
    where
        K: Eq,
    {
        let is_wanted = |left: &mut (K, V, Cause)| left.2 == Cause::Evicted && left.0 == *key;
        let found = self
            .first
            .take_if(is_wanted)
            .or_else(|| self.rest.iter_mut().position(is_wanted).map(|at| self.rest.remove(at)));
        found.map(|(key, value, _)| (key, value))
    }
}

impl<K, V> Hooks<K, V> {
    pub(crate) const fn none() -> Self {
        Self { weigher: None, listener: None }
    }

    pub(crate) fn is_none(&self) -> bool {
        self.weigher.is_none() && self.listener.is_none()
    }

    #[inline]
    pub(crate) fn charge(&self, key: &K, value: &V, options: InsertOptions) -> Charge {
        match &self.weigher {
            None if options.cost == 1.0 => Charge::PLAIN,
            None => Charge::new(1, options.cost),
            Some(weigh) => Charge::new(weigh(key, value), options.cost),
        }
    }

    #[inline]
    pub(crate) fn tell(&self, key: &K, value: &V, cause: Cause) {
        if let Some(listen) = &self.listener {
            listen(key, value, cause);
        }
    }

    #[inline]
    pub(crate) fn report(&self, departures: Departures<K, V>) {
        if self.listener.is_some() {
            departures
                .first
                .iter()
                .chain(&departures.rest)
                .for_each(|(key, value, cause)| self.tell(key, value, *cause));
        }
    }

    #[inline]
    pub(crate) fn report_put(&self, put: &Put<K, V>, departures: Departures<K, V>) {
        if let Some((key, value)) = &put.replaced {
            self.tell(key, value, Cause::Replaced);
        }
        self.report(departures);
        if let Err((key, value)) = &put.placed {
            self.tell(key, value, Cause::TooHeavy);
        }
    }
}
