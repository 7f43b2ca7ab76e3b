use std::borrow::Borrow;
use std::convert::Infallible;
use std::fmt;
use std::hash::{BuildHasher, Hash};

use pqueue_core::{Backend, DefaultHashBuilder, Slot};

use crate::builder::Settings;
use crate::engine::Engine;
use crate::hash::KeyHash;
use crate::{
    Builder, ConfigError, Count, CountSummary, Decay, DefaultBackend, IntoIter, Iter, Stats, Tuning,
};

/// A map of bounded size that evicts the entry with the lowest decayed count of accesses.
///
/// Memory grows with the entries, not with the capacity. Whatever the capacity, at most 2³¹
/// entries are held. A call on one key takes amortised O(1) time plus the backend's own.
pub struct Cache<K, V, B: Backend<Count> = DefaultBackend, S = DefaultHashBuilder> {
    engine: Engine<K, V, B::Order>,
    hasher: S,
    /// Keeps alive the latest value that a get-or-insert had to lend out but could not cache.
    spill: Option<Box<V>>,
}

impl<K, V> Cache<K, V> {
    /// An empty cache for `capacity` entries, with the default options.
    pub fn new(capacity: usize) -> Self {
        Self::assemble(Settings::new(capacity), DefaultHashBuilder::default())
    }

    /// Starts the options of a cache for `capacity` entries.
    pub fn builder(capacity: usize) -> Builder<K, V> {
        Builder::new(capacity)
    }
}

impl<K: Hash + Eq, V, B: Backend<Count>, S: BuildHasher> Cache<K, V, B, S> {
    /// The value of `key`. Counts as an access, also on a miss.
    #[inline(always)]
    pub fn get<Q: Hash + Eq + ?Sized>(&mut self, key: &Q) -> Option<&V>
    where
        K: Borrow<Q>,
    {
        self.get_mut(key).map(|value| &*value)
    }

    /// Like [`get`](Self::get), for changing the value in place.
    #[inline(always)]
    pub fn get_mut<Q: Hash + Eq + ?Sized>(&mut self, key: &Q) -> Option<&mut V>
    where
        K: Borrow<Q>,
    {
        Some(self.engine.get(KeyHash::of(&self.hasher, key), key)?.1)
    }

    #[inline]
    fn find<Q: Hash + Eq + ?Sized>(&self, key: &Q) -> Option<Slot>
    where
        K: Borrow<Q>,
    {
        self.engine.store.find(KeyHash::of(&self.hasher, key), key)
    }

    /// The value of `key`, without counting an access.
    #[inline]
    pub fn peek<Q: Hash + Eq + ?Sized>(&self, key: &Q) -> Option<&V>
    where
        K: Borrow<Q>,
    {
        Some(&self.engine.store[self.find(key)?].value)
    }

    /// Whether `key` is cached, without counting an access.
    #[inline]
    pub fn contains_key<Q: Hash + Eq + ?Sized>(&self, key: &Q) -> bool
    where
        K: Borrow<Q>,
    {
        self.find(key).is_some()
    }

    /// Caches `value`, evicting the lowest entry if the cache is full, and returns the value that
    /// `key` had. A `get` right after finds it, unless the capacity is 0.
    ///
    /// Counts as an access, unless it fills the latest miss, which was counted.
    #[inline(always)]
    pub fn insert(&mut self, key: K, value: V) -> Option<V> {
        let hash = KeyHash::of(&self.hasher, &key);
        if let Some(slot) = self.engine.find_for_insert(hash, &key) {
            return Some(self.engine.overwrite(slot, value));
        }
        drop(self.engine.admit(hash, key, value, drop));
        None
    }

    /// The value of `key`, which `load` makes if it is not cached. One access.
    #[inline]
    pub fn get_or_insert_with(&mut self, key: K, load: impl FnOnce() -> V) -> &V {
        let Ok(value) = self.try_get_or_insert_with(key, || Ok::<V, Infallible>(load()));
        value
    }

    /// Like [`get_or_insert_with`](Self::get_or_insert_with). If `load` fails, nothing is cached
    /// or evicted.
    #[inline]
    pub fn try_get_or_insert_with<E>(
        &mut self,
        key: K,
        load: impl FnOnce() -> Result<V, E>,
    ) -> Result<&V, E> {
        let hash = KeyHash::of(&self.hasher, &key);
        let slot = match self.engine.get(hash, &key) {
            Some((slot, _)) => slot,
            None => match self.engine.admit(hash, key, load()?, drop) {
                Ok(slot) => slot,
                Err(value) => return Ok(self.spill.insert(Box::new(value))),
            },
        };
        Ok(&self.engine.store[slot].value)
    }

    /// Takes `key` out and returns its value. Its count moves to history.
    pub fn remove<Q: Hash + Eq + ?Sized>(&mut self, key: &Q) -> Option<V>
    where
        K: Borrow<Q>,
    {
        Some(self.engine.remove(self.find(key)?).value)
    }

    /// The decayed count of `key`, from the cache or from history. Under LRU all counts are 0.
    pub fn count<Q: Hash + Eq + ?Sized>(&self, key: &Q) -> Option<f64>
    where
        K: Borrow<Q>,
    {
        match self.find(key) {
            Some(slot) => Some(self.engine.count_at(slot)),
            None => self.engine.count_in_history(KeyHash::of(&self.hasher, key)),
        }
    }
}

impl<K, V, B: Backend<Count>, S> Cache<K, V, B, S> {
    pub(crate) fn assemble(settings: Settings, hasher: S) -> Self {
        Self { engine: Engine::new(settings), hasher, spill: None }
    }

    /// The number of entries.
    pub fn len(&self) -> usize {
        self.engine.store.len()
    }

    /// Whether there are no entries.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The capacity, as it was given.
    pub fn capacity(&self) -> usize {
        self.engine.settings().capacity
    }

    /// Every entry, in any order, without counting accesses.
    pub fn iter(&self) -> Iter<'_, K, V> {
        Iter::new(&self.engine.store)
    }

    /// Removes the entries that `keep` rejects, as [`remove`](Self::remove) does. Takes O(N) time.
    pub fn retain(&mut self, mut keep: impl FnMut(&K, &mut V) -> bool) {
        for slot in 0..self.engine.store.slots() as Slot {
            if self.engine.store.get(slot).is_some() {
                let entry = &mut self.engine.store[slot];
                if !keep(&entry.key, &mut entry.value) {
                    self.engine.remove(slot);
                }
            }
        }
    }

    /// Empties the cache and its history at once, and yields the entries in any order.
    pub fn drain(&mut self) -> IntoIter<K, V> {
        self.spill = None;
        IntoIter::new(self.engine.take_all())
    }

    /// Empties the cache and its history, and frees their memory. The [`stats`](Self::stats) stay.
    pub fn clear(&mut self) {
        self.drain();
    }

    /// Changes how fast counts are forgotten from now on.
    ///
    /// Takes O(1) time, but for a change to LRU: that zeroes all counts in one pass, which keeps
    /// the entries in their present order.
    pub fn set_decay(&mut self, decay: Decay) -> Result<(), ConfigError> {
        self.engine.set_decay(decay.checked()?);
        Ok(())
    }

    /// What the cache has done so far. Takes O(1) time.
    pub fn stats(&self) -> Stats {
        self.engine.stats()
    }

    /// The time constant in force, as a multiple of the capacity.
    pub fn time_constant(&self) -> f64 {
        self.engine.time_constant()
    }

    /// The setting in force, if the cache tunes itself.
    pub fn tuning(&self) -> Option<Tuning> {
        self.engine.tuning()
    }

    /// What the next access adds to a stored count. It grows with every access and is scaled back
    /// now and then; a decayed count is the stored one divided by it. 0 under LRU.
    pub fn increment(&self) -> f64 {
        self.engine.increment()
    }

    /// The mean decayed count of the entries, or 0 if there are none. Takes O(1) time.
    pub fn mean_count(&self) -> f64 {
        self.engine.mean_count()
    }

    /// How the entries' decayed counts are distributed. Takes O(N) time.
    pub fn counts(&self) -> CountSummary {
        self.engine.counts()
    }

    /// How the decayed counts in history are distributed. Takes O(N) time.
    pub fn history_counts(&self) -> CountSummary {
        self.engine.history_counts()
    }

    /// Panics if an invariant of the cache or of its backend is broken. For tests; takes O(N)
    /// time or more.
    pub fn validate(&self) {
        self.engine.validate();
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

impl<K, V, B: Backend<Count>, S> IntoIterator for Cache<K, V, B, S> {
    type Item = (K, V);
    type IntoIter = IntoIter<K, V>;

    fn into_iter(mut self) -> IntoIter<K, V> {
        self.drain()
    }
}
