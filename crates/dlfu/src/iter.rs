//! The iterators of the unshared cache.

use alloc::vec::{self, Vec};
use core::iter::{Enumerate, FusedIterator};
use core::{fmt, slice};

use pqueue_core::Slot;

use crate::expiry::{Deadlines, Now};
use crate::table::{Entries, Entry, Table};

/// Skips the entries that had expired when an iterator was made.
#[derive(Clone, Copy)]
struct LiveFilter<'a> {
    deadlines: &'a Deadlines,
    now: Option<Now>,
    /// The number of entries that are still to come, expired ones included.
    remaining: usize,
}

impl LiveFilter<'_> {
    fn accepts(&mut self, slot: usize) -> bool {
        self.remaining -= 1;
        self.deadlines.is_live(slot as Slot, self.now)
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        let may_skip = self.now.is_some_and(|now| self.deadlines.may_expire(now));
        (if may_skip { 0 } else { self.remaining }, Some(self.remaining))
    }
}

/// The entries of a cache in any order, from [`Cache::iter`](crate::Cache::iter).
pub struct Iter<'a, K, V> {
    slots: Enumerate<slice::Iter<'a, Option<Entry<K, V>>>>,
    live: LiveFilter<'a>,
}

impl<'a, K, V> Iter<'a, K, V> {
    pub(crate) fn new(table: &'a Table<K, V>, deadlines: &'a Deadlines, now: Option<Now>) -> Self {
        let live = LiveFilter { deadlines, now, remaining: table.len() };
        Self { slots: table.by_slot().iter().enumerate(), live }
    }
}

impl<'a, K, V> Iterator for Iter<'a, K, V> {
    type Item = (&'a K, &'a V);

    fn next(&mut self) -> Option<Self::Item> {
        let entry =
            self.slots.find_map(|(at, it)| it.as_ref().filter(|_| self.live.accepts(at)))?;
        Some((&entry.key, &entry.value))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.live.size_hint()
    }
}

impl<K, V> FusedIterator for Iter<'_, K, V> {}

impl<K, V> Clone for Iter<'_, K, V> {
    fn clone(&self) -> Self {
        Self { slots: self.slots.clone(), live: self.live }
    }
}

impl<K: fmt::Debug, V: fmt::Debug> fmt::Debug for Iter<'_, K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.clone()).finish()
    }
}

/// The entries of a cache with mutable values, from [`Cache::iter_mut`](crate::Cache::iter_mut).
pub struct IterMut<'a, K, V> {
    slots: Enumerate<slice::IterMut<'a, Option<Entry<K, V>>>>,
    live: LiveFilter<'a>,
}

impl<'a, K, V> IterMut<'a, K, V> {
    pub(crate) fn new(
        table: &'a mut Table<K, V>,
        deadlines: &'a Deadlines,
        now: Option<Now>,
    ) -> Self {
        let live = LiveFilter { deadlines, now, remaining: table.len() };
        Self { slots: table.by_slot_mut().iter_mut().enumerate(), live }
    }
}

impl<'a, K, V> Iterator for IterMut<'a, K, V> {
    type Item = (&'a K, &'a mut V);

    fn next(&mut self) -> Option<Self::Item> {
        let entry =
            self.slots.find_map(|(at, it)| it.as_mut().filter(|_| self.live.accepts(at)))?;
        Some((&entry.key, &mut entry.value))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.live.size_hint()
    }
}

impl<K, V> FusedIterator for IterMut<'_, K, V> {}

impl<K, V> fmt::Debug for IterMut<'_, K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("IterMut").field("remaining", &self.live.remaining).finish_non_exhaustive()
    }
}

/// The entries of a cache from the one that would leave last to the next victim, from
/// [`Cache::iter_ranked`](crate::Cache::iter_ranked).
pub struct IterRanked<'a, K, V> {
    table: &'a Table<K, V>,
    /// The next victim comes first here.
    slots: vec::IntoIter<Slot>,
}

impl<'a, K, V> IterRanked<'a, K, V> {
    pub(crate) fn new(table: &'a Table<K, V>, slots: Vec<Slot>) -> Self {
        Self { table, slots: slots.into_iter() }
    }
}

impl<'a, K, V> Iterator for IterRanked<'a, K, V> {
    type Item = (&'a K, &'a V);

    fn next(&mut self) -> Option<Self::Item> {
        self.slots.next_back().map(|slot| self.table[slot].pair())
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.slots.size_hint()
    }
}

impl<K, V> DoubleEndedIterator for IterRanked<'_, K, V> {
    fn next_back(&mut self) -> Option<Self::Item> {
        self.slots.next().map(|slot| self.table[slot].pair())
    }
}

impl<K, V> ExactSizeIterator for IterRanked<'_, K, V> {}

impl<K, V> FusedIterator for IterRanked<'_, K, V> {}

impl<K, V> Clone for IterRanked<'_, K, V> {
    fn clone(&self) -> Self {
        Self { table: self.table, slots: self.slots.clone() }
    }
}

impl<K: fmt::Debug, V: fmt::Debug> fmt::Debug for IterRanked<'_, K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.clone()).finish()
    }
}

/// The entries that were in a cache, from [`Cache::drain`](crate::Cache::drain), `into_iter` or
/// [`into_iter_ranked`](crate::Cache::into_iter_ranked).
#[derive(Clone)]
pub struct IntoIter<K, V> {
    slots: vec::IntoIter<Option<Entry<K, V>>>,
    len: usize,
}

impl<K, V> IntoIter<K, V> {
    pub(crate) fn new(table: Table<K, V>) -> Self {
        Self { len: table.len(), slots: table.into_slots().into_iter() }
    }

    /// Puts the entries in the order of these `slots`, which must be theirs. None has been read yet.
    pub(crate) fn in_order(mut self, slots: impl Iterator<Item = Slot>) -> Self {
        let by_slot = self.slots.as_mut_slice();
        let ordered: Vec<_> = slots.map(|slot| by_slot[slot as usize].take()).collect();
        Self { len: self.len, slots: ordered.into_iter() }
    }

    pub(crate) fn remaining(&self) -> impl Iterator<Item = (&K, &V)> {
        self.slots.as_slice().iter().flatten().map(Entry::pair)
    }
}

impl<K, V> Iterator for IntoIter<K, V> {
    type Item = (K, V);

    fn next(&mut self) -> Option<(K, V)> {
        let entry = self.slots.find_map(|entry| entry)?;
        self.len -= 1;
        Some((entry.key, entry.value))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.len, Some(self.len))
    }
}

impl<K, V> DoubleEndedIterator for IntoIter<K, V> {
    fn next_back(&mut self) -> Option<(K, V)> {
        let entry = self.slots.by_ref().rev().find_map(|entry| entry)?;
        self.len -= 1;
        Some((entry.key, entry.value))
    }
}

impl<K, V> ExactSizeIterator for IntoIter<K, V> {}

impl<K, V> FusedIterator for IntoIter<K, V> {}

impl<K: fmt::Debug, V: fmt::Debug> fmt::Debug for IntoIter<K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.remaining()).finish()
    }
}
