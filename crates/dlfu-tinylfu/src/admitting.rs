use std::hash::{BuildHasher, Hash};

use pqueue_core::DefaultHashBuilder;

use crate::tinylfu::Accesses;

/// A cache that can name the entry that it would evict.
pub trait Policy {
    /// What entries are found by.
    type Key: Hash;
    /// What is cached.
    type Value;

    /// The value of `key`, as an access.
    fn get(&mut self, key: &Self::Key) -> Option<&Self::Value>;
    /// Caches `value`, evicting if it must. Returns the value that `key` had.
    fn insert(&mut self, key: Self::Key, value: Self::Value) -> Option<Self::Value>;
    /// The key that inserting `key` would evict, if any.
    fn victim(&self, key: &Self::Key) -> Option<&Self::Key>;
    /// The number of entries, and the most that it holds.
    fn occupancy(&self) -> (usize, usize);
}

/// The TinyLFU admission test in front of a [`Policy`]: a new key gets in only if it is more
/// frequent than the one that it would evict. So a `get` right after an `insert` may miss.
///
/// ```
/// use dlfu_tinylfu::{Admitting, Lru};
///
/// let mut cache = Admitting::new(Lru::new(1));
/// assert_eq!(cache.insert("often", 1), Ok(None));
/// cache.get(&"often");
/// cache.get(&"often");
/// assert_eq!(cache.insert("once", 2), Err(("once", 2)));
/// ```
#[derive(Debug)]
pub struct Admitting<P, S = DefaultHashBuilder> {
    policy: P,
    accesses: Accesses,
    hasher: S,
}

impl<P: Policy> Admitting<P> {
    /// Puts the test in front of `policy`.
    pub fn new(policy: P) -> Self {
        Self::with_hasher(policy, DefaultHashBuilder::default())
    }
}

impl<K: Hash, V, P: Policy<Key = K, Value = V>, S: BuildHasher> Admitting<P, S> {
    /// Like [`new`](Self::new), with the hasher by which the sketch knows keys.
    pub fn with_hasher(policy: P, hasher: S) -> Self {
        Self { accesses: Accesses::new(policy.occupancy().1), policy, hasher }
    }

    /// The cache behind the test.
    pub fn policy(&self) -> &P {
        &self.policy
    }

    /// The same, for calls that the test need not see, such as a removal.
    pub fn policy_mut(&mut self) -> &mut P {
        &mut self.policy
    }

    /// The value of `key`. Counts as an access, also on a miss.
    pub fn get(&mut self, key: &K) -> Option<&V> {
        let value = self.policy.get(key);
        self.accesses.get(self.hasher.hash_one(key), value.is_some());
        value
    }

    /// Caches `value` and returns the value that `key` had, or gives both back if they are refused.
    pub fn insert(&mut self, key: K, value: V) -> Result<Option<V>, (K, V)> {
        let (hash, (len, capacity)) = (self.hasher.hash_one(&key), self.policy.occupancy());
        self.accesses.insert(hash, len, capacity);
        let victim = self.policy.victim(&key).map(|victim| self.hasher.hash_one(victim));
        match victim.is_none_or(|victim| self.accesses.frequencies.admits(hash, victim)) {
            true => Ok(self.policy.insert(key, value)),
            false => Err((key, value)),
        }
    }
}
