use std::hash::{BuildHasher, Hash};
use std::{fmt, mem};

use pqueue_core::{DefaultHashBuilder, MAX_LEN, Slot};

use crate::Policy;
use crate::segments::{Entry, Segments};

/// A least-recently-used cache, as a [`Policy`] for [`Admitting`](crate::Admitting).
///
/// ```
/// use dlfu_tinylfu::{Lru, Policy};
///
/// let mut cache = Lru::new(1);
/// cache.insert('a', 1);
/// assert_eq!(cache.victim(&'b'), Some(&'a'));
/// ```
pub struct Lru<K, V> {
    list: Segments<K, V, 1>,
    capacity: usize,
    hasher: DefaultHashBuilder,
}

impl<K: Hash + Eq, V> Lru<K, V> {
    /// An empty cache for `capacity` entries, and at most 2³¹.
    pub fn new(capacity: usize) -> Self {
        Self {
            list: Segments::new(),
            capacity: capacity.min(MAX_LEN),
            hasher: DefaultHashBuilder::default(),
        }
    }

    /// Takes `key` out and returns its value.
    pub fn remove(&mut self, key: &K) -> Option<V> {
        Some(self.list.remove(self.list.find(self.hasher.hash_one(key), key)?).value)
    }

    fn touch(&mut self, hash: u64, key: &K) -> Option<&mut V> {
        let slot = self.list.find(hash, key)?;
        self.list.move_to(slot, 0);
        Some(&mut self.list.entry(slot).value)
    }

    fn oldest_if_full(&self) -> Option<Slot> {
        self.list.oldest(0).filter(|_| self.list.entries.len() >= self.capacity)
    }
}

impl<K: Hash + Eq, V> Policy for Lru<K, V> {
    type Key = K;
    type Value = V;

    fn get(&mut self, key: &K) -> Option<&V> {
        self.touch(self.hasher.hash_one(key), key).map(|value| &*value)
    }

    fn insert(&mut self, key: K, value: V) -> Option<V> {
        let hash = self.hasher.hash_one(&key);
        if let Some(held) = self.touch(hash, &key) {
            return Some(mem::replace(held, value));
        }
        let _evicted = self.oldest_if_full().map(|slot| self.list.remove(slot));
        if self.capacity > 0 {
            self.list.push(Entry { key, value, hash, segment: 0 });
        }
        None
    }

    fn victim(&self, key: &K) -> Option<&K> {
        let is_new = self.list.find(self.hasher.hash_one(key), key).is_none();
        Some(&self.list.entries[self.oldest_if_full().filter(|_| is_new)? as usize].key)
    }

    fn occupancy(&self) -> (usize, usize) {
        (self.list.entries.len(), self.capacity)
    }
}

impl<K: fmt::Debug, V: fmt::Debug> fmt::Debug for Lru<K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map()
            .entries(self.list.entries.iter().map(|(_, entry)| (&entry.key, &entry.value)))
            .finish()
    }
}
