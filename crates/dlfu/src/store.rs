//! The entries, by slot and by key. Knows nothing of their order.

use std::borrow::Borrow;
use std::mem;
use std::ops::{Index as IndexOp, IndexMut};

use pqueue_core::Slot;
use slab::Slab;

use crate::Count;
use crate::hash::KeyHash;
use crate::index::Index;

/// The count lies beside the value, so that a hit writes only to a line that it reads anyway.
pub(crate) struct Entry<K, V> {
    pub(crate) key: K,
    pub(crate) value: V,
    pub(crate) count: Count,
    pub(crate) hash: KeyHash,
}

pub(crate) struct Store<K, V> {
    entries: Slab<Entry<K, V>>,
    index: Index,
}

impl<K, V> Default for Store<K, V> {
    fn default() -> Self {
        Self { entries: Slab::new(), index: Index::default() }
    }
}

impl<K, V> Store<K, V> {
    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.entries.len()
    }

    /// The number of entries that fit before [`Self::grow_to`] is due.
    #[inline]
    pub(crate) fn slots(&self) -> usize {
        self.entries.capacity()
    }

    pub(crate) fn grow_to(&mut self, slots: usize) {
        self.entries.reserve_exact(slots - self.entries.len());
        self.index = Index::with_capacity(slots);
        for (slot, entry) in &self.entries {
            self.index.insert(entry.hash, slot as Slot, |slot| self.entries[slot as usize].hash);
        }
    }

    #[inline]
    pub(crate) fn get(&self, slot: Slot) -> Option<&Entry<K, V>> {
        self.entries.get(slot as usize)
    }

    #[inline]
    pub(crate) fn find<Q: Eq + ?Sized>(&self, hash: KeyHash, key: &Q) -> Option<Slot>
    where
        K: Borrow<Q>,
    {
        let is_match = |entry: &Entry<K, V>| entry.hash == hash && entry.key.borrow() == key;
        self.index.find(hash, |slot| self.get(slot).is_some_and(is_match))
    }

    #[inline]
    pub(crate) fn insert(&mut self, entry: Entry<K, V>) -> Slot {
        let hash = entry.hash;
        let slot = self.entries.insert(entry) as Slot;
        self.index.insert(hash, slot, |slot| self.entries[slot as usize].hash);
        slot
    }

    #[inline]
    pub(crate) fn replace(&mut self, slot: Slot, entry: Entry<K, V>) -> Entry<K, V> {
        let hash = entry.hash;
        let old = mem::replace(&mut self[slot], entry);
        self.index.remove(old.hash, slot);
        self.index.insert(hash, slot, |slot| self.entries[slot as usize].hash);
        old
    }

    pub(crate) fn remove(&mut self, slot: Slot) -> Entry<K, V> {
        let entry = self.entries.remove(slot as usize);
        self.index.remove(entry.hash, slot);
        entry
    }

    pub(crate) fn iter(&self) -> slab::Iter<'_, Entry<K, V>> {
        self.entries.iter()
    }

    pub(crate) fn iter_mut(&mut self) -> slab::IterMut<'_, Entry<K, V>> {
        self.entries.iter_mut()
    }

    pub(crate) fn into_entries(self) -> slab::IntoIter<Entry<K, V>> {
        self.entries.into_iter()
    }

    pub(crate) fn validate(&self) {
        assert_eq!(self.index.len(), self.len(), "the index and the entries differ in number");
        for (slot, entry) in self.iter() {
            let found = self.index.find(entry.hash, |found| found as usize == slot);
            assert!(found.is_some(), "an entry is not in the index");
            assert!(entry.count.is_finite() && entry.count >= 0.0, "a count is {}", entry.count);
        }
    }
}

impl<K, V> IndexOp<Slot> for Store<K, V> {
    type Output = Entry<K, V>;

    #[inline]
    fn index(&self, slot: Slot) -> &Entry<K, V> {
        &self.entries[slot as usize]
    }
}

impl<K, V> IndexMut<Slot> for Store<K, V> {
    #[inline]
    fn index_mut(&mut self, slot: Slot) -> &mut Entry<K, V> {
        &mut self.entries[slot as usize]
    }
}
