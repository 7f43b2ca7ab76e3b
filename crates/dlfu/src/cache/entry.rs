//! One key's place in a cache, in the manner of std's maps.

use core::hash::{BuildHasher, Hash};
use core::{fmt, mem};

use pqueue_core::Slot;

use super::Cache;
use crate::departures::Cause;
use crate::hash::{KeyHash, matching};
use crate::insert_options::InsertOptions;
use crate::{Backend, Count, DefaultBackend, DefaultHashBuilder};

/// A key's place in a [`Cache`], from [`Cache::entry`].
///
/// A value is weighed when it is inserted and after [`and_modify`](Self::and_modify), but not after
/// a change through a `&mut` that was returned. One that is too heavy is lent out, but not cached.
pub enum Entry<'a, K, V, B: Backend<Count> = DefaultBackend, S = DefaultHashBuilder> {
    /// The key is cached.
    Occupied(OccupiedEntry<'a, K, V, B, S>),
    /// It is not.
    Vacant(VacantEntry<'a, K, V, B, S>),
}

/// The [`Entry`] of a key that is cached.
pub struct OccupiedEntry<'a, K, V, B: Backend<Count> = DefaultBackend, S = DefaultHashBuilder> {
    cache: &'a mut Cache<K, V, B, S>,
    /// `None` once it has become too heavy, and lies in the cache's spill.
    slot: Option<Slot>,
}

/// The [`Entry`] of a key that is not cached.
pub struct VacantEntry<'a, K, V, B: Backend<Count> = DefaultBackend, S = DefaultHashBuilder> {
    cache: &'a mut Cache<K, V, B, S>,
    hash: KeyHash,
    key: K,
}

impl<K: Hash + Eq, V, B: Backend<Count>, S: BuildHasher> Cache<K, V, B, S> {
    /// The place of `key`, to read, change, fill or empty. It is one access, whatever follows.
    ///
    /// ```
    /// let mut visits = dlfu::Cache::new(1_000);
    /// *visits.entry("/home").or_insert(0) += 1;
    /// visits.entry("/home").and_modify(|count| *count += 1).or_insert(1);
    /// assert_eq!(visits.peek("/home"), Some(&2));
    /// ```
    #[inline]
    pub fn entry(&mut self, key: K) -> Entry<'_, K, V, B, S> {
        let hash = KeyHash::of(&self.hasher, &key);
        match self.access(hash, matching(&key)) {
            Some((slot, _)) => Entry::Occupied(OccupiedEntry { cache: self, slot: Some(slot) }),
            None => Entry::Vacant(VacantEntry { cache: self, hash, key }),
        }
    }
}

impl<'a, K: Eq, V, B: Backend<Count>, S> Entry<'a, K, V, B, S> {
    /// The key.
    pub fn key(&self) -> &K {
        match self {
            Self::Occupied(entry) => entry.key(),
            Self::Vacant(entry) => entry.key(),
        }
    }

    /// Changes the value if there is one, and weighs it again, as [`Cache::modify`] does.
    pub fn and_modify(mut self, change: impl FnOnce(&mut V)) -> Self {
        if let Self::Occupied(entry) = &mut self {
            change(entry.get_mut());
            if let Some(slot) = entry.slot {
                entry.settle(|cache| cache.reweigh(slot));
            }
        }
        self
    }

    /// The value, which is `value` if there was none.
    pub fn or_insert(self, value: V) -> &'a mut V {
        self.or_insert_with_key(|_| value)
    }

    /// The value, which `make` makes if there was none.
    pub fn or_insert_with(self, make: impl FnOnce() -> V) -> &'a mut V {
        self.or_insert_with_key(|_| make())
    }

    /// The value, which `make` makes of the key if there was none.
    #[inline]
    pub fn or_insert_with_key(self, make: impl FnOnce(&K) -> V) -> &'a mut V {
        match self {
            Self::Occupied(entry) => entry.into_mut(),
            Self::Vacant(entry) => {
                let value = make(entry.key());
                entry.insert(value)
            }
        }
    }

    /// The value, which is the default if there was none.
    pub fn or_default(self) -> &'a mut V
    where
        V: Default,
    {
        self.or_insert_with(V::default)
    }
}

const SPILLED: &str = "an entry without a slot is the spill";

impl<K, V, B: Backend<Count>, S> Cache<K, V, B, S> {
    fn lend(&mut self, slot: Option<Slot>) -> &mut V {
        match slot {
            Some(slot) => self.shard.value_mut(slot),
            None => &mut self.spill.as_mut().expect(SPILLED).1,
        }
    }
}

impl<'a, K, V, B: Backend<Count>, S> OccupiedEntry<'a, K, V, B, S> {
    fn pair(&self) -> (&K, &V) {
        match self.slot {
            Some(slot) => (self.cache.shard.key(slot), self.cache.shard.value(slot)),
            None => self.cache.spill.as_deref().map(|(key, value)| (key, value)).expect(SPILLED),
        }
    }

    /// Follows the entry through a change of its charge.
    fn settle(&mut self, recharge: impl FnOnce(&mut Cache<K, V, B, S>) -> Result<(), (K, V)>) {
        if let Err(entry) = recharge(self.cache) {
            self.slot = None;
            self.cache.spill(entry);
        }
    }

    /// The cache's own key.
    pub fn key(&self) -> &K {
        self.pair().0
    }

    /// The value.
    pub fn get(&self) -> &V {
        self.pair().1
    }

    /// The value, for changing in place. It is not weighed again.
    pub fn get_mut(&mut self) -> &mut V {
        self.cache.lend(self.slot)
    }

    /// Like [`get_mut`](Self::get_mut), for as long as the cache is borrowed.
    pub fn into_mut(self) -> &'a mut V {
        self.cache.lend(self.slot)
    }

    /// Replaces the value, as [`Cache::insert`] does, and returns the old one.
    pub fn insert(&mut self, value: V) -> V {
        let Some(slot) = self.slot else { return mem::replace(self.get_mut(), value) };
        let Cache { shard, hooks, timeline, .. } = &mut *self.cache;
        let charge = hooks.charge(shard.key(slot), &value, 1.0);
        let time_to_live = hooks.time_to_live(shard.key(slot), &value, None);
        shard.renew(slot, timeline.for_writing(), time_to_live);
        let old = shard.swap_value(slot, value);
        self.settle(|cache| cache.recharge(slot, charge));
        self.cache.hooks.tell(self.key(), &old, Cause::Replaced);
        old
    }

    /// Takes the entry out, and returns its value.
    pub fn remove(self) -> V {
        self.remove_entry().1
    }

    /// Takes the entry out.
    pub fn remove_entry(self) -> (K, V) {
        match self.slot {
            Some(slot) => self.cache.remove_at(slot),
            None => *self.cache.spill.take().expect(SPILLED),
        }
    }
}

impl<'a, K, V, B: Backend<Count>, S> VacantEntry<'a, K, V, B, S> {
    /// The key.
    pub fn key(&self) -> &K {
        &self.key
    }

    /// Gives the key back.
    pub fn into_key(self) -> K {
        self.key
    }

    /// Caches `value`, as [`Cache::insert`] does.
    #[inline]
    pub fn insert(self, value: V) -> &'a mut V
    where
        K: Eq,
    {
        match self.cache.put(self.hash, self.key, value, InsertOptions::new()).placed {
            Ok(slot) => self.cache.shard.value_mut(slot),
            Err(entry) => self.cache.spill(entry),
        }
    }
}

impl<K: fmt::Debug, V: fmt::Debug, B: Backend<Count>, S> fmt::Debug for Entry<'_, K, V, B, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Occupied(entry) => entry.fmt(f),
            Self::Vacant(entry) => entry.fmt(f),
        }
    }
}

impl<K: fmt::Debug, V: fmt::Debug, B: Backend<Count>, S> fmt::Debug
    for OccupiedEntry<'_, K, V, B, S>
{
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("OccupiedEntry").field(self.key()).field(self.get()).finish()
    }
}

impl<K: fmt::Debug, V, B: Backend<Count>, S> fmt::Debug for VacantEntry<'_, K, V, B, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("VacantEntry").field(&self.key).finish()
    }
}
