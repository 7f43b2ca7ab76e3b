use std::borrow::Borrow;

use hashbrown::HashTable;
use pqueue_core::{Order, Slot};
use pqueue_fifo::FifoOrder;
use slab::Slab;

pub(crate) struct Entry<K, V> {
    pub(crate) key: K,
    pub(crate) value: V,
    pub(crate) hash: u64,
    pub(crate) segment: usize,
}

/// A map whose entries each lie in one of `N` lists, from least to most recently used.
pub(crate) struct Segments<K, V, const N: usize> {
    pub(crate) entries: Slab<Entry<K, V>>,
    slots: HashTable<Slot>,
    lists: [FifoOrder<()>; N],
}

impl<K, V, const N: usize> Segments<K, V, N> {
    pub(crate) fn new() -> Self {
        Self {
            entries: Slab::new(),
            slots: HashTable::new(),
            lists: std::array::from_fn(|_| FifoOrder::default()),
        }
    }

    pub(crate) fn entry(&mut self, slot: Slot) -> &mut Entry<K, V> {
        &mut self.entries[slot as usize]
    }

    pub(crate) fn find<Q: Eq + ?Sized>(&self, hash: u64, key: &Q) -> Option<Slot>
    where
        K: Borrow<Q>,
    {
        self.slots.find(hash, |&slot| self.entries[slot as usize].key.borrow() == key).copied()
    }

    pub(crate) fn len_of(&self, segment: usize) -> usize {
        self.lists[segment].len()
    }

    pub(crate) fn oldest(&self, segment: usize) -> Option<Slot> {
        self.lists[segment].first()
    }

    pub(crate) fn push(&mut self, entry: Entry<K, V>) {
        let (hash, segment) = (entry.hash, entry.segment);
        let slot = self.entries.insert(entry) as Slot;
        self.slots.insert_unique(hash, slot, |&slot| self.entries[slot as usize].hash);
        self.lists[segment].insert(slot, ());
    }

    /// Makes an entry the most recently used of `segment`.
    pub(crate) fn move_to(&mut self, slot: Slot, segment: usize) {
        let from = std::mem::replace(&mut self.entry(slot).segment, segment);
        self.lists[from].remove(slot);
        self.lists[segment].insert(slot, ());
    }

    pub(crate) fn remove(&mut self, slot: Slot) -> Entry<K, V> {
        let entry = self.entries.remove(slot as usize);
        self.lists[entry.segment].remove(slot);
        if let Ok(found) = self.slots.find_entry(entry.hash, |&held| held == slot) {
            found.remove();
        }
        entry
    }
}
