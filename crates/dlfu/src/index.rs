//! Finds an entry's slot by its hash.

use hashbrown::HashTable;
use pqueue_core::Slot;

use crate::hash::KeyHash;

#[derive(Default)]
pub(crate) struct Index(HashTable<Slot>);

impl Index {
    /// An index with room for `entries` entries.
    pub(crate) fn with_capacity(entries: usize) -> Self {
        Self(HashTable::with_capacity(entries))
    }

    #[inline]
    pub(crate) fn find(&self, hash: KeyHash, is_match: impl Fn(Slot) -> bool) -> Option<Slot> {
        self.0.find(hash.widened(), |&slot| is_match(slot)).copied()
    }

    #[inline]
    pub(crate) fn insert(&mut self, hash: KeyHash, slot: Slot, hash_at: impl Fn(Slot) -> KeyHash) {
        self.0.insert_unique(hash.widened(), slot, |&slot| hash_at(slot).widened());
    }

    #[inline]
    pub(crate) fn remove(&mut self, hash: KeyHash, slot: Slot) {
        if let Ok(found) = self.0.find_entry(hash.widened(), |&held| held == slot) {
            found.remove();
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.0.len()
    }
}
