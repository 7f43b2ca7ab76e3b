//! What has left a cache, on its way from the change to the hooks.

use alloc::boxed::Box;
use alloc::vec::Vec;

/// Why an entry left a cache, as a [listener](crate::Builder::listener) is told.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Cause {
    /// It made room, for an insert or a smaller capacity.
    Evicted,
    /// Its time to live or to idle ran out.
    Expired,
    /// An insert or `compute` gave its key another value.
    Replaced,
    /// A call such as `remove`, `pop_victim`, `retain`, `drain` or `clear` took it out.
    Removed,
    /// It alone was over the capacity, and so never came in, or left when it was weighed again.
    TooHeavy,
}

pub(crate) struct Departure<K, V> {
    pub(crate) key: K,
    pub(crate) value: V,
    pub(crate) cause: Cause,
}

/// Takes what leaves in the middle of a change, and runs no user code.
pub(crate) trait Exit<K, V> {
    fn push(&mut self, key: K, value: V, cause: Cause);
}

/// For an insert into a cache without options: one victim at most, which only needs dropping.
impl<K, V> Exit<K, V> for Option<(K, V)> {
    #[inline(always)]
    fn push(&mut self, key: K, value: V, _: Cause) {
        *self = Some((key, value));
    }
}

/// Entries that wait to be reported and dropped. One takes no allocation.
pub(crate) struct Departures<K, V> {
    first: Option<(K, V)>,
    first_cause: Cause,
    // A box is tested and moved in fewer instructions than a vector.
    #[allow(clippy::box_collection)]
    rest: Option<Box<Vec<Departure<K, V>>>>,
}

impl<K, V> Departures<K, V> {
    #[inline]
    pub(crate) const fn new() -> Self {
        Self { first: None, first_cause: Cause::Evicted, rest: None }
    }

    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.first.is_none()
    }

    #[inline(never)]
    fn push_another(&mut self, departure: Departure<K, V>) {
        self.rest.get_or_insert_default().push(departure);
    }

    /// Hands them over in the order in which they left.
    #[inline(always)]
    pub(crate) fn drain(&mut self, mut take: impl FnMut(Departure<K, V>)) {
        if let Some((key, value)) = self.first.take() {
            take(Departure { key, value, cause: self.first_cause });
        }
        if let Some(rest) = self.rest.take() {
            rest.into_iter().for_each(take);
        }
    }
}

impl<K, V> Exit<K, V> for Departures<K, V> {
    #[inline(always)]
    fn push(&mut self, key: K, value: V, cause: Cause) {
        if self.first.is_some() {
            return self.push_another(Departure { key, value, cause });
        }
        self.first = Some((key, value));
        self.first_cause = cause;
    }
}
