//! The entries, by slot and by key. Knows nothing of their order.

use std::borrow::Borrow;
use std::mem;
use std::ops::{Index as IndexOp, IndexMut};

use pqueue_core::{Slot, prefetch};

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
    /// Not a slab, which cannot say where an entry lies without reading it, and so cannot prefetch.
    entries: Vec<Option<Entry<K, V>>>,
    vacant: Vec<Slot>,
    len: usize,
    /// The number of entries that fit before `grow_to` is due.
    slots: usize,
    index: Index,
}

impl<K, V> Default for Store<K, V> {
    fn default() -> Self {
        Self { entries: Vec::new(), vacant: Vec::new(), len: 0, slots: 0, index: Index::default() }
    }
}

impl<K, V> Store<K, V> {
    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.len
    }

    #[inline]
    pub(crate) fn slots(&self) -> usize {
        self.slots
    }

    pub(crate) fn grow_to(&mut self, slots: usize) {
        self.entries.reserve_exact(slots - self.entries.len());
        let mut index = Index::with_capacity(slots);
        self.iter().for_each(|(slot, entry)| index.insert(entry.hash, slot));
        (self.index, self.slots) = (index, slots);
    }

    #[inline(always)]
    pub(crate) fn get(&self, slot: Slot) -> Option<&Entry<K, V>> {
        self.entries.get(slot as usize)?.as_ref()
    }

    #[inline(always)]
    pub(crate) fn prefetch_entry(&self, slot: Slot) {
        let entry = self.entries.as_ptr().wrapping_add(slot as usize);
        // An entry may lie across two lines.
        prefetch(entry);
        prefetch(entry.wrapping_add(1).wrapping_byte_sub(1));
    }

    #[inline(always)]
    pub(crate) fn prefetch_index(&self, hash: KeyHash) {
        self.index.prefetch(hash);
    }

    /// The slot of the entry that has `hash`, whatever its key.
    #[inline(always)]
    pub(crate) fn find_hash(&self, hash: KeyHash) -> Option<Slot> {
        let entries = self.entries.as_slice();
        let hash_at = move |slot: Slot| Some(entries.get(slot as usize)?.as_ref()?.hash);
        self.index.find(hash, move |slot| hash_at(slot) == Some(hash))
    }

    #[inline(always)]
    pub(crate) fn find<Q: Eq + ?Sized>(&self, hash: KeyHash, key: &Q) -> Option<Slot>
    where
        K: Borrow<Q>,
    {
        let slot = self.find_hash(hash)?;
        if self[slot].key.borrow() == key { Some(slot) } else { self.search_colliding(hash, key) }
    }

    #[cold]
    #[inline(never)]
    fn search_colliding<Q: Eq + ?Sized>(&self, hash: KeyHash, key: &Q) -> Option<Slot>
    where
        K: Borrow<Q>,
    {
        self.index.find(hash, |slot| self[slot].hash == hash && self[slot].key.borrow() == key)
    }

    /// There is room for it.
    #[inline]
    pub(crate) fn insert(&mut self, entry: Entry<K, V>) -> Slot {
        let slot = self.vacant.pop().unwrap_or_else(|| {
            self.entries.push(None);
            self.len as Slot
        });
        self.index.insert(entry.hash, slot);
        self.entries[slot as usize] = Some(entry);
        self.len += 1;
        slot
    }

    #[inline(always)]
    pub(crate) fn replace(&mut self, slot: Slot, entry: Entry<K, V>) -> Entry<K, V> {
        let hash = entry.hash;
        let old = mem::replace(&mut self[slot], entry);
        self.index.remove(old.hash, slot);
        self.index.insert(hash, slot);
        old
    }

    pub(crate) fn remove(&mut self, slot: Slot) -> Entry<K, V> {
        let entry = self.entries[slot as usize].take().expect(OCCUPIED);
        self.index.remove(entry.hash, slot);
        self.vacant.push(slot);
        self.len -= 1;
        entry
    }

    pub(crate) fn by_slot(&self) -> &[Option<Entry<K, V>>] {
        &self.entries
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (Slot, &Entry<K, V>)> {
        (0..).zip(&self.entries).filter_map(|(slot, entry)| Some((slot, entry.as_ref()?)))
    }

    pub(crate) fn iter_mut(&mut self) -> impl Iterator<Item = (Slot, &mut Entry<K, V>)> {
        (0..).zip(&mut self.entries).filter_map(|(slot, entry)| Some((slot, entry.as_mut()?)))
    }

    pub(crate) fn into_entries(self) -> Vec<Option<Entry<K, V>>> {
        self.entries
    }

    pub(crate) fn validate(&self) {
        assert_eq!([self.index.len(), self.iter().count()], [self.len; 2], "the length is wrong");
        for (slot, entry) in self.iter() {
            let found = self.index.find(entry.hash, |found| found == slot);
            assert!(found.is_some(), "an entry is not in the index");
            assert!(entry.count.is_finite() && entry.count >= 0.0, "a count is {}", entry.count);
        }
    }
}

const OCCUPIED: &str = "the backend names only slots that it was given";

impl<K, V> IndexOp<Slot> for Store<K, V> {
    type Output = Entry<K, V>;

    #[inline(always)]
    fn index(&self, slot: Slot) -> &Entry<K, V> {
        self.get(slot).expect(OCCUPIED)
    }
}

impl<K, V> IndexMut<Slot> for Store<K, V> {
    #[inline(always)]
    fn index_mut(&mut self, slot: Slot) -> &mut Entry<K, V> {
        self.entries.get_mut(slot as usize).and_then(Option::as_mut).expect(OCCUPIED)
    }
}
