//! What has left a cache, on its way from the change to the hooks.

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

pub(crate) struct Departure<K, V> {
    pub(crate) key: K,
    pub(crate) value: V,
    pub(crate) cause: Cause,
}

/// Entries that wait to be reported and dropped. One takes no allocation.
pub(crate) struct Departures<K, V> {
    first: Option<Departure<K, V>>,
    rest: Option<Vec<Departure<K, V>>>,
}

impl<K, V> Departures<K, V> {
    #[inline]
    pub(crate) const fn new() -> Self {
        Self { first: None, rest: None }
    }

    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.first.is_none()
    }

    #[inline(always)]
    pub(crate) fn push(&mut self, key: K, value: V, cause: Cause) {
        let departure = Departure { key, value, cause };
        match self.first {
            None => self.first = Some(departure),
            Some(_) => self.rest.get_or_insert_default().push(departure),
        }
    }

    /// Hands them over in the order in which they left.
    #[inline]
    pub(crate) fn for_each(self, mut take: impl FnMut(Departure<K, V>)) {
        if let Some(first) = self.first {
            take(first);
        }
        if let Some(rest) = self.rest {
            rest.into_iter().for_each(take);
        }
    }
}
