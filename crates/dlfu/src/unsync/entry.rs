//! One key's place in a cache, in the manner of std's maps.

use core::fmt;

use pqueue_core::Slot;

use super::Cache;
use super::write::HELD;
use crate::insert_options::InsertOptions;
use crate::key::KeyHash;
use crate::shard::Write;
use crate::{Backend, Count, DefaultBackend, DefaultHashBuilder};

/// A key's place in a [`Cache`], from [`Cache::entry`].
///
/// A value is weighed when it is inserted and after [`and_modify`](Self::and_modify), but not after
/// a change through a `&mut` that was returned.
///
/// A value that is too heavy is not cached, but an entry must still lend it out. So it goes to
/// [`on_evict`](crate::Builder::on_evict) only in the cache's next call, and not at all if the entry
/// gives it back first.
pub enum Entry<'a, K, V, B: Backend<Count> = DefaultBackend, S = DefaultHashBuilder> {
    /// The key is cached.
    Occupied(OccupiedEntry<'a, K, V, B, S>),
    /// The key is not cached.
    Vacant(VacantEntry<'a, K, V, B, S>),
}

/// The [`Entry`] of a key that is cached.
pub struct OccupiedEntry<'a, K, V, B: Backend<Count> = DefaultBackend, S = DefaultHashBuilder> {
    pub(super) cache: &'a mut Cache<K, V, B, S>,
    pub(super) hash: KeyHash,
    /// This is `None` while the value is too heavy, and the cache only holds it to lend it out.
    pub(super) slot: Option<Slot>,
}

/// The [`Entry`] of a key that is not cached.
pub struct VacantEntry<'a, K, V, B: Backend<Count> = DefaultBackend, S = DefaultHashBuilder> {
    pub(super) cache: &'a mut Cache<K, V, B, S>,
    pub(super) hash: KeyHash,
    pub(super) key: K,
}

impl<'a, K: Eq, V, B: Backend<Count>, S> Entry<'a, K, V, B, S> {
    /// Returns the value, after inserting `value` if there was none.
    pub fn or_insert(self, value: V) -> &'a mut V {
        self.or_insert_with_key(|_| value)
    }

    /// Returns the value, after inserting what `make` returns if there was none.
    pub fn or_insert_with(self, make: impl FnOnce() -> V) -> &'a mut V {
        self.or_insert_with_key(|_| make())
    }

    /// Returns the value, after inserting what `make` makes of the key if there was none.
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

    /// Returns the value, after inserting the default if there was none.
    pub fn or_default(self) -> &'a mut V
    where
        V: Default,
    {
        self.or_insert_with(V::default)
    }

    /// Changes the value if there is one, and weighs it again, as [`Cache::modify`] does.
    pub fn and_modify(mut self, change: impl FnOnce(&mut V)) -> Self {
        if let Self::Occupied(entry) = &mut self {
            change(entry.get_mut());
            if let Some(slot) = entry.slot {
                let stored = entry.cache.reweigh(slot);
                entry.slot = entry.cache.hold_if_rejected(stored);
            }
        }
        self
    }

    /// Returns the key.
    pub fn key(&self) -> &K {
        match self {
            Self::Occupied(entry) => entry.key(),
            Self::Vacant(entry) => entry.key(),
        }
    }
}

impl<'a, K, V, B: Backend<Count>, S> OccupiedEntry<'a, K, V, B, S> {
    fn pair(&self) -> (&K, &V) {
        match self.slot {
            Some(slot) => self.cache.shard.entry(slot).pair(),
            None => self.cache.held.as_deref().map(|(key, value)| (key, value)).expect(HELD),
        }
    }

    /// Returns the cache's own key.
    pub fn key(&self) -> &K {
        self.pair().0
    }

    /// Returns the value.
    pub fn get(&self) -> &V {
        self.pair().1
    }

    /// Returns the value for changing in place. It is not weighed again.
    pub fn get_mut(&mut self) -> &mut V {
        self.cache.lend(self.slot)
    }

    /// Like [`get_mut`](Self::get_mut), for as long as the cache is borrowed.
    pub fn into_mut(self) -> &'a mut V {
        self.cache.lend(self.slot)
    }

    /// Replaces the value, as [`Cache::insert`] does, and returns the old one.
    pub fn insert(&mut self, value: V) -> V {
        let Cache { callbacks, time, .. } = &*self.cache;
        let prepared = callbacks.prepare(self.key(), &value, InsertOptions::new(), time);
        // If the old value was too heavy, the key is not cached and must come in anew.
        let (key, rejected) =
            self.cache.held.take_if(|_| self.slot.is_none()).map(|it| *it).unzip();
        let write = Write { hash: self.hash, key, value: Some(value), prepared };
        let outcome = self.cache.write_at(self.slot, write);
        self.slot = self.cache.hold_if_rejected(outcome.stored);
        outcome.replaced.or(rejected).expect("an occupied entry has a value")
    }

    /// Takes the entry out, and returns its value.
    pub fn remove(self) -> V {
        self.remove_entry().1
    }

    /// Takes the entry out, and returns its key and value.
    pub fn remove_entry(self) -> (K, V) {
        let Some(slot) = self.slot else { return *self.cache.held.take().expect(HELD) };
        let entry = self.cache.shard.remove(slot);
        self.cache.report_removed(entry)
    }
}

impl<'a, K, V, B: Backend<Count>, S> VacantEntry<'a, K, V, B, S> {
    /// Caches `value`, as [`Cache::insert`] does, and returns it.
    #[inline]
    pub fn insert(self, value: V) -> &'a mut V
    where
        K: Eq,
    {
        let stored =
            self.cache.write(self.hash, self.key, value, InsertOptions::new(), None).stored;
        let slot = self.cache.hold_if_rejected(stored);
        self.cache.lend(slot)
    }

    /// Returns the key.
    pub fn key(&self) -> &K {
        &self.key
    }

    /// Gives the key back.
    pub fn into_key(self) -> K {
        self.key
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
