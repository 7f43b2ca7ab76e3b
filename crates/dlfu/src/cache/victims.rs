//! Calls that show or hand over who leaves next.

use core::hash::{BuildHasher, Hash};

use pqueue_core::Slot;

use super::Cache;
use crate::departures::Cause;
use crate::expiry::Timeline;
use crate::hash::KeyHash;
use crate::insert_options::InsertOptions;
use crate::iter::IterRanked;
use crate::{Backend, Count};

impl<K: Hash + Eq, V, B: Backend<Count>, S: BuildHasher> Cache<K, V, B, S> {
    /// Like [`insert`](Self::insert), and returns the entry that left for this one: the key's old
    /// one, or else the victim, or else the new one itself if it is too heavy.
    ///
    /// With weights or pins more may leave. Those, and any that have expired, go to
    /// [`on_evict`](crate::Builder::on_evict).
    ///
    /// ```
    /// let mut open = dlfu::Cache::new(1);
    /// assert_eq!(open.push("a", 1), None);
    /// assert_eq!(open.push("a", 2), Some(("a", 1)));
    /// assert_eq!(open.push("b", 3), Some(("a", 2)));
    /// ```
    pub fn push(&mut self, key: K, value: V) -> Option<(K, V)> {
        let hash = KeyHash::of(&self.hasher, &key);
        let mut victim = None;
        let put = if self.is_plain {
            self.store_plainly(hash, key, value, &mut victim)
        } else {
            self.store(hash, key, value, InsertOptions::new(), Some(&mut victim))
        };
        match (put.replaced.or(victim), put.placed) {
            (Some(left), Err((key, value))) => {
                self.hooks.dispose(key, value, Cause::TooHeavy);
                Some(left)
            }
            (left, placed) => left.or(placed.err()),
        }
    }
}

impl<K, V, B: Backend<Count>, S> Cache<K, V, B, S> {
    fn victim(&mut self) -> Option<Slot> {
        let now = self.sweep(Timeline::for_reading);
        self.reporting(|shard, out| shard.live_victim(now, out))
    }

    /// The entry that [`pop_victim`](Self::pop_victim) would take, without counting an access.
    ///
    /// With a given decay it is also the next to be evicted. In a self-tuning cache the insert
    /// itself lets time pass, and now and then that makes another entry the victim.
    ///
    /// It needs `&mut`, since a hit leaves it to the next eviction to move its entry. Takes the time
    /// of one.
    pub fn peek_victim(&mut self) -> Option<(&K, &V)> {
        let slot = self.victim()?;
        Some((self.shard.key(slot), self.shard.value(slot)))
    }

    /// Removes the entry that is worth least: at T = 0, the least recently used. Returns `None` if
    /// every entry has expired or is pinned. To be sure of that, it asks about every pinned entry:
    /// such a call takes O(N) time, and so does such a `peek_victim`.
    pub fn pop_victim(&mut self) -> Option<(K, V)> {
        let slot = self.victim()?;
        let entry = self.shard.remove_victim(slot);
        self.hooks.tell(&entry.key, &entry.value, Cause::Removed);
        Some((entry.key, entry.value))
    }

    /// Every entry, from the one that would leave last to the next victim, without counting
    /// accesses. At T = 0 that is from the most to the least recently used. Pinned entries come
    /// first, and those that were pinned lately may leave later than their places say.
    ///
    /// The call itself takes O(N) memory and the time of N evictions, however few items are read.
    pub fn iter_ranked(&self) -> IterRanked<'_, K, V>
    where
        B::Order: Clone,
    {
        self.shard.iter_ranked(self.timeline.for_writing())
    }
}
