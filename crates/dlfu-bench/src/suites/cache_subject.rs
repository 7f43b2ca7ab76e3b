//! The one interface through which the `cache` suite drives a cache.

use std::hash::Hash;

/// A type of key that cases use.
pub(super) trait Key: Hash + Eq + Clone + Send + Sync + 'static {
    /// The smallest of senba's slots that holds an entry.
    #[cfg(feature = "heavy-peers")]
    type SenbaSlot: senba::SlotSize;

    fn from_number(number: u64) -> Self;
    /// The value that is cached for this key.
    fn value(&self) -> u64;
}

impl Key for u64 {
    #[cfg(feature = "heavy-peers")]
    type SenbaSlot = senba::Slot16;

    fn from_number(number: u64) -> Self {
        number
    }

    #[inline]
    fn value(&self) -> u64 {
        !self
    }
}

impl Key for String {
    #[cfg(feature = "heavy-peers")]
    type SenbaSlot = senba::Slot32;

    fn from_number(number: u64) -> Self {
        format!("/articles/{number}/comments")
    }

    #[inline]
    fn value(&self) -> u64 {
        self.as_bytes()[self.len() - 10].into()
    }
}

/// A cache under test.
pub(super) trait Subject<K>: 'static {
    fn get(&mut self, key: &K) -> Option<u64>;
    fn insert(&mut self, key: K, value: u64);
    fn len(&self) -> usize;

    /// The history hits so far, if the cache counts them.
    fn history_hits(&self) -> Option<u64> {
        None
    }
    fn is_in_history(&self, _: &K) -> bool {
        false
    }
    fn validate(&self) {}
}

/// A cache behind one virtual call a slice.
pub(super) trait Replayer<K> {
    /// Returns the number of hits. Panics on a wrong value.
    fn replay(&mut self, keys: &[K]) -> u64;
    /// The number of entries, if it is known. Panics if the cache is inconsistent.
    fn checked_len(&self) -> Option<usize>;
}

impl<K: Key, C: Subject<K>> Replayer<K> for C {
    fn replay(&mut self, keys: &[K]) -> u64 {
        let (mut hits, mut wrong) = (0, 0);
        for key in keys {
            match self.get(key) {
                Some(value) => (hits, wrong) = (hits + 1, wrong | (value ^ key.value())),
                None => self.insert(key.clone(), key.value()),
            }
        }
        assert!(wrong == 0, "wrong answer: a get returned another key's value");
        hits
    }

    fn checked_len(&self) -> Option<usize> {
        self.validate();
        Some(self.len())
    }
}
