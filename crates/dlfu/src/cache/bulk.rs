//! Calls on all entries.

use core::fmt;
use core::hash::{BuildHasher, Hash};

use pqueue_core::Order;

use super::Cache;
use crate::decay::Decay;
use crate::departures::Cause;
use crate::error::ConfigError;
use crate::iter::{IntoIter, Iter, IterMut};
use crate::limits::Limits;
use crate::{Backend, Count};

impl<K, V, B: Backend<Count>, S> Cache<K, V, B, S> {
    /// Every entry, in any order, without counting accesses.
    pub fn iter(&self) -> Iter<'_, K, V> {
        self.shard.iter(self.timeline.for_writing())
    }

    /// Like [`iter`](Self::iter), for changing the values in place. They are not weighed again.
    pub fn iter_mut(&mut self) -> IterMut<'_, K, V> {
        self.shard.iter_mut(self.timeline.for_writing())
    }

    /// Removes the entries that `keep` rejects, as [`remove`](Self::remove) does. Takes O(N) time.
    pub fn retain(&mut self, keep: impl FnMut(&K, &mut V) -> bool) {
        let now = self.timeline.for_writing();
        self.reporting(|shard, out| shard.retain(keep, now, out));
    }

    /// Clears all expired entries now, and frees their memory if they were most. Otherwise each call
    /// clears a few, so a cache that is left alone keeps them.
    ///
    /// A cache that [pins](crate::Builder::pin_if) have kept over its capacity also gives up what
    /// has been unpinned.
    pub fn purge_expired(&mut self) {
        let now = self.timeline.for_writing();
        let whole = self.whole();
        self.dispose_of_spill();
        self.reporting(|shard, out| {
            shard.purge(now, out);
            shard.review_all();
            shard.fit_into(whole, now, out);
            shard.trim();
        });
    }

    /// Changes the capacity. If it shrinks, the expired and then the lowest entries leave, and their
    /// memory is freed. History may be forgotten, but a self-tuning cache keeps it through a small
    /// change. A backend's own limit on entries still holds.
    ///
    /// Takes O(N) time.
    pub fn resize(&mut self, capacity: usize) {
        self.dispose_of_spill();
        if capacity == self.capacity() {
            return;
        }
        let now = self.timeline.for_writing();
        let is_shrinking = capacity < self.capacity();
        self.reporting(|shard, out| {
            shard.set_capacity(capacity);
            shard.review_all();
            shard.fit_into(Limits::of(capacity, B::Order::MAX_LEN), now, out);
            shard.resized(is_shrinking);
        });
    }

    /// Empties the cache and its history at once, and yields the entries in any order.
    pub fn drain(&mut self) -> IntoIter<K, V> {
        self.dispose_of_spill();
        let now = self.timeline.for_writing();
        let entries = self.reporting(|shard, out| shard.take_all(now, out));
        entries.remaining().for_each(|(key, value)| self.hooks.tell(key, value, Cause::Removed));
        entries
    }

    /// Empties the cache and its history, and frees their memory. The [`stats`](Self::stats) stay.
    pub fn clear(&mut self) {
        self.drain().for_each(|(key, value)| self.hooks.dispose(key, value, Cause::Removed));
    }

    /// Changes how fast counts are forgotten from now on.
    ///
    /// Takes O(1) time from one rate to another. A change to LRU zeroes all counts in one pass,
    /// which keeps the entries in their present order. A change to or from self-tuning takes
    /// O(N log N) time; it keeps the entries' counts, but not history or what was learned.
    pub fn set_decay(&mut self, decay: Decay) -> Result<(), ConfigError> {
        let decay = decay.checked()?;
        self.timeline.require(decay.precision())?;
        self.is_plain &= !self.timeline.is_needed();
        self.shard.set_decay(decay, self.timeline.for_writing());
        Ok(())
    }
}

impl<K: fmt::Debug, V: fmt::Debug, B: Backend<Count>, S> fmt::Debug for Cache<K, V, B, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self).finish()
    }
}

impl<K: Hash + Eq, V, B: Backend<Count>, S: BuildHasher> Extend<(K, V)> for Cache<K, V, B, S> {
    fn extend<I: IntoIterator<Item = (K, V)>>(&mut self, entries: I) {
        for (key, value) in entries {
            self.insert(key, value);
        }
    }
}

impl<'a, K, V, B: Backend<Count>, S> IntoIterator for &'a Cache<K, V, B, S> {
    type Item = (&'a K, &'a V);
    type IntoIter = Iter<'a, K, V>;

    fn into_iter(self) -> Iter<'a, K, V> {
        self.iter()
    }
}

impl<'a, K, V, B: Backend<Count>, S> IntoIterator for &'a mut Cache<K, V, B, S> {
    type Item = (&'a K, &'a mut V);
    type IntoIter = IterMut<'a, K, V>;

    fn into_iter(self) -> IterMut<'a, K, V> {
        self.iter_mut()
    }
}

impl<K, V, B: Backend<Count>, S> IntoIterator for Cache<K, V, B, S> {
    type Item = (K, V);
    type IntoIter = IntoIter<K, V>;

    fn into_iter(mut self) -> IntoIter<K, V> {
        self.drain()
    }
}
