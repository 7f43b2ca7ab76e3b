use alloc::vec::Vec;
use core::borrow::Borrow;
use core::fmt;
use core::hash::{BuildHasher, Hash};
use core::iter::Map;
use core::ops::Index;

use hashbrown::HashTable;

use crate::dict::Item;
use crate::{DictPQueue, Error, Handle, Iter, Order, PQueue, Queue, Scale, Slot, prefetch};

/// The hasher used unless another is named: foldhash, randomly seeded. It is fast, and only
/// minimally resistant to chosen keys.
pub type DefaultHashBuilder = foldhash::fast::RandomState;

/// The [`DictPQueue`] of any [`PQueue`]. Backend crates give it a name, such as `BinHeapDict`.
///
/// Each key is stored once, in the queue; a hash table of slots finds it. `dict[&key]` gives a
/// key's priority, and panics if the key is absent.
#[derive(Clone, Default)]
pub struct Keyed<Q, S = DefaultHashBuilder> {
    queue: Q,
    slots: HashTable<Slot>,
    hasher: S,
}

impl<Q: Default> Keyed<Q> {
    /// An empty queue. Does not allocate.
    pub fn new() -> Self {
        Self::default()
    }
}

impl<Q: Default, S> Keyed<Q, S> {
    /// An empty queue that hashes keys with `hasher`.
    pub fn with_hasher(hasher: S) -> Self {
        Self { queue: Q::default(), slots: HashTable::new(), hasher }
    }
}

impl<Q: PQueue + Default> Keyed<Q> {
    /// An empty queue with room for `capacity` entries.
    pub fn with_capacity(capacity: usize) -> Self {
        Self::with_capacity_and_hasher(capacity, DefaultHashBuilder::default())
    }
}

impl<Q: PQueue + Default, S> Keyed<Q, S> {
    /// An empty queue with room for `capacity` entries, that hashes keys with `hasher`.
    pub fn with_capacity_and_hasher(capacity: usize, hasher: S) -> Self {
        let (slots, mut queue) = (HashTable::with_capacity(capacity), Q::default());
        queue.reserve(capacity);
        Self { queue, slots, hasher }
    }
}

/// The hash of the key at a slot, for when the table moves.
#[inline]
fn rehash<Q: PQueue<Key: Hash>>(queue: &Q, hasher: &impl BuildHasher) -> impl Fn(&Slot) -> u64 {
    |&slot| queue.key_at(slot).map_or(0, |key| hasher.hash_one(key))
}

#[inline]
fn holds<Q, B>(queue: &Q, slot: Slot, key: &B) -> bool
where
    Q: PQueue<Key: Borrow<B>>,
    B: Eq + ?Sized,
{
    queue.key_at(slot).is_some_and(|held| held.borrow() == key)
}

impl<Q: PQueue<Key: Hash + Eq>, S: BuildHasher> Keyed<Q, S> {
    #[inline]
    fn find<B: Eq + ?Sized>(&self, hash: u64, key: &B) -> Option<Handle>
    where
        Q::Key: Borrow<B>,
    {
        // A key is in its home bucket or close to it. Fetching that now spares waiting for it after
        // the table's control bytes.
        if let Some(home) = self.slots.get_bucket(hash as usize & (self.slots.num_buckets() - 1)) {
            prefetch(home);
        }
        self.queue.handle_at(*self.slots.find(hash, |&slot| holds(&self.queue, slot, key))?)
    }
}

impl<Q: PQueue<Key: Hash + Eq>, S: BuildHasher> DictPQueue for Keyed<Q, S> {
    type Key = Q::Key;
    type Priority = Q::Priority;
    type Queue = Q;

    #[inline]
    fn queue(&self) -> &Q {
        &self.queue
    }

    #[inline]
    fn get<B>(&self, key: &B) -> Option<&Q::Priority>
    where
        Q::Key: Borrow<B>,
        B: Hash + Eq + ?Sized,
    {
        Some(self.queue.peek_entry(self.find(self.hasher.hash_one(key), key)?)?.1)
    }

    #[inline]
    fn try_push_item(
        &mut self,
        key: Q::Key,
        priority: Q::Priority,
    ) -> Result<Option<Q::Priority>, Error> {
        let hash = self.hasher.hash_one(&key);
        if let Some(entry) = self.find(hash, &key) {
            return self.queue.try_set_priority(entry, priority);
        }
        let slot = self.queue.try_push(key, priority)?.slot();
        self.slots.insert_unique(hash, slot, rehash(&self.queue, &self.hasher));
        Ok(None)
    }

    #[inline]
    #[track_caller]
    fn set_priority<B>(&mut self, key: &B, priority: Q::Priority) -> Option<Q::Priority>
    where
        Q::Key: Borrow<B>,
        B: Hash + Eq + ?Sized,
    {
        self.queue.set_priority(self.find(self.hasher.hash_one(key), key)?, priority)
    }

    #[inline]
    fn try_update_priority<B>(
        &mut self,
        key: &B,
        new: impl FnOnce(&Q::Priority) -> Q::Priority,
    ) -> Result<Option<Q::Priority>, Error>
    where
        Q::Key: Borrow<B>,
        B: Hash + Eq + ?Sized,
    {
        let Some(entry) = self.find(self.hasher.hash_one(key), key) else { return Ok(None) };
        self.queue.try_update_priority(entry, new)
    }

    #[inline]
    fn pop_item(&mut self) -> Option<Item<Self>> {
        let top = self.queue.peek_handle()?.slot();
        let hash = self.hasher.hash_one(self.queue.key_at(top)?);
        if let Ok(found) = self.slots.find_entry(hash, |&slot| slot == top) {
            found.remove();
        }
        self.queue.pull()
    }

    #[inline]
    fn remove_item<B>(&mut self, key: &B) -> Option<Item<Self>>
    where
        Q::Key: Borrow<B>,
        B: Hash + Eq + ?Sized,
    {
        let hash = self.hasher.hash_one(key);
        let found = self.slots.find_entry(hash, |&slot| holds(&self.queue, slot, key)).ok()?;
        self.queue.pull_entry(self.queue.handle_at(found.remove().0)?)
    }

    fn try_update_all(
        &mut self,
        new: impl FnMut(&Q::Key, &Q::Priority) -> Q::Priority,
    ) -> Result<(), Error> {
        self.queue.try_update_all(new)
    }

    fn try_scale(&mut self, factor: f64) -> Result<(), Error>
    where
        Q::Priority: Scale,
    {
        self.queue.try_scale(factor)
    }

    fn retain(&mut self, keep: impl FnMut(&Q::Key, &Q::Priority) -> bool) {
        self.queue.retain(keep);
        self.slots.retain(|slot| self.queue.handle_at(*slot).is_some());
    }

    fn drain(&mut self) -> impl Iterator<Item = Item<Self>> {
        self.slots.clear();
        self.queue.drain()
    }

    fn drain_sorted(&mut self) -> impl Iterator<Item = Item<Self>> {
        self.slots.clear();
        self.queue.drain_sorted()
    }

    fn clear(&mut self) {
        self.slots.clear();
        self.queue.clear();
    }

    fn reserve(&mut self, additional: usize) {
        self.slots.reserve(additional, rehash(&self.queue, &self.hasher));
        self.queue.reserve(additional);
    }

    fn shrink_to_fit(&mut self) {
        self.slots.shrink_to_fit(rehash(&self.queue, &self.hasher));
        self.queue.shrink_to_fit();
    }

    fn validate(&self) {
        self.queue.validate();
        assert_eq!(self.slots.len(), self.queue.len(), "the index and the queue differ in length");
        for (entry, key, _) in self.queue.iter() {
            assert_eq!(self.find(self.hasher.hash_one(key), key), Some(entry), "a key is lost");
        }
    }
}

impl<Q, S, B> Index<&B> for Keyed<Q, S>
where
    Q: PQueue<Key: Hash + Eq + Borrow<B>>,
    S: BuildHasher,
    B: Hash + Eq + ?Sized,
{
    type Output = Q::Priority;

    #[track_caller]
    fn index(&self, key: &B) -> &Q::Priority {
        self.get(key).expect("the key is not in the queue")
    }
}

impl<Q: PQueue<Key: fmt::Debug, Priority: fmt::Debug>, S> fmt::Debug for Keyed<Q, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.queue.iter().map(|(_, key, priority)| (key, priority))).finish()
    }
}

/// Pushes the items one by one, so a repeated key keeps its last priority.
impl<Q: PQueue<Key: Hash + Eq>, S: BuildHasher> Extend<(Q::Key, Q::Priority)> for Keyed<Q, S> {
    #[track_caller]
    fn extend<I: IntoIterator<Item = (Q::Key, Q::Priority)>>(&mut self, items: I) {
        for (key, priority) in items {
            self.push_item(key, priority);
        }
    }
}

impl<Q, S> FromIterator<(Q::Key, Q::Priority)> for Keyed<Q, S>
where
    Q: PQueue<Key: Hash + Eq> + Default,
    S: BuildHasher + Default,
{
    #[track_caller]
    fn from_iter<I: IntoIterator<Item = (Q::Key, Q::Priority)>>(items: I) -> Self {
        let mut dict = Self::default();
        dict.extend(items);
        dict
    }
}

impl<Q, S> From<Vec<(Q::Key, Q::Priority)>> for Keyed<Q, S>
where
    Q: PQueue<Key: Hash + Eq> + Default,
    S: BuildHasher + Default,
{
    #[track_caller]
    fn from(items: Vec<(Q::Key, Q::Priority)>) -> Self {
        Self::from_iter(items)
    }
}

impl<Q, S, const N: usize> From<[(Q::Key, Q::Priority); N]> for Keyed<Q, S>
where
    Q: PQueue<Key: Hash + Eq> + Default,
    S: BuildHasher + Default,
{
    #[track_caller]
    fn from(items: [(Q::Key, Q::Priority); N]) -> Self {
        Self::from_iter(items)
    }
}

impl<K, O: Order, S> Keyed<Queue<K, O>, S> {
    /// Every item, top first. It copies the priorities, and sorts the copy.
    pub fn iter_sorted(&self) -> impl Iterator<Item = (&K, &O::Priority)>
    where
        O: Clone,
    {
        self.queue.iter_sorted()
    }
}

/// Yields the items in any order.
impl<Q: IntoIterator, S> IntoIterator for Keyed<Q, S> {
    type Item = Q::Item;
    type IntoIter = Q::IntoIter;

    fn into_iter(self) -> Q::IntoIter {
        self.queue.into_iter()
    }
}

impl<'a, K, O: Order, S> IntoIterator for &'a Keyed<Queue<K, O>, S> {
    type Item = (&'a K, &'a O::Priority);
    type IntoIter = Map<Iter<'a, K, O>, fn((Handle, &'a K, &'a O::Priority)) -> Self::Item>;

    fn into_iter(self) -> Self::IntoIter {
        (&self.queue).into_iter().map(|(_, key, priority)| (key, priority))
    }
}
