use alloc::vec::Vec;
use core::borrow::Borrow;
use core::hash::Hash;

use crate::error::or_panic;
use crate::{Error, PQueue, Scale};

/// A key with its priority.
pub(crate) type Item<D> = (<D as DictPQueue>::Key, <D as DictPQueue>::Priority);

/// A priority queue whose entries are named by key. Each key is present at most once.
///
/// The order is that of [`PQueue`]. Each call costs a hash look-up or two on top of the backend's
/// own work. Look-ups take any borrowed form of the key.
pub trait DictPQueue {
    /// What names an entry.
    type Key: Hash + Eq;
    /// What entries are ordered by.
    type Priority: PartialOrd;
    /// The queue beneath.
    type Queue: PQueue<Key = Self::Key, Priority = Self::Priority>;

    /// A read-only view of the queue beneath.
    fn queue(&self) -> &Self::Queue;

    /// The priority of `key`.
    fn get<B>(&self, key: &B) -> Option<&Self::Priority>
    where
        Self::Key: Borrow<B>,
        B: Hash + Eq + ?Sized;

    /// Adds `key`, or moves it if it is present and returns its old priority. Fails if the
    /// priority is NaN or the queue is full.
    fn try_push_item(
        &mut self,
        key: Self::Key,
        priority: Self::Priority,
    ) -> Result<Option<Self::Priority>, Error>;

    /// Moves `key` and returns its old priority. Does nothing if the key is absent. Panics,
    /// changing nothing, if the priority is NaN.
    fn set_priority<B>(&mut self, key: &B, priority: Self::Priority) -> Option<Self::Priority>
    where
        Self::Key: Borrow<B>,
        B: Hash + Eq + ?Sized;

    /// Removes the top item and returns it.
    fn pop_item(&mut self) -> Option<Item<Self>>;

    /// Removes `key` and returns its item.
    fn remove_item<B>(&mut self, key: &B) -> Option<Item<Self>>
    where
        Self::Key: Borrow<B>,
        B: Hash + Eq + ?Sized;

    /// See [`PQueue::try_update_all`].
    fn try_update_all(
        &mut self,
        new: impl FnMut(&Self::Key, &Self::Priority) -> Self::Priority,
    ) -> Result<(), Error>;

    /// Keeps only the entries that `keep` accepts.
    fn retain(&mut self, keep: impl FnMut(&Self::Key, &Self::Priority) -> bool);

    /// See [`PQueue::drain_sorted`].
    fn drain_sorted(&mut self) -> impl Iterator<Item = Item<Self>>;

    /// The number of entries.
    fn len(&self) -> usize {
        self.queue().len()
    }

    /// Whether there are no entries.
    fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Whether `key` is present.
    fn contains_key<B>(&self, key: &B) -> bool
    where
        Self::Key: Borrow<B>,
        B: Hash + Eq + ?Sized,
    {
        self.get(key).is_some()
    }

    /// The top item.
    fn peek_item(&self) -> Option<(&Self::Key, &Self::Priority)> {
        self.queue().peek()
    }

    /// Like [`try_push_item`](Self::try_push_item), but panics where that fails.
    #[inline]
    #[track_caller]
    fn push_item(&mut self, key: Self::Key, priority: Self::Priority) -> Option<Self::Priority> {
        or_panic(self.try_push_item(key, priority))
    }

    /// Adds `key`, or moves it if `priority` is less than its own, as a search for shortest paths does.
    ///
    /// Returns the priority that the queue does not keep, which is `None` for a new key. Panics where
    /// [`push_item`](Self::push_item) does.
    #[inline]
    #[track_caller]
    fn push_decrease(
        &mut self,
        key: Self::Key,
        priority: Self::Priority,
    ) -> Option<Self::Priority> {
        match self.get(&key) {
            Some(old) if *old <= priority => Some(priority),
            _ => self.push_item(key, priority),
        }
    }

    /// Like [`push_decrease`](Self::push_decrease), but it keeps the greater priority.
    #[inline]
    #[track_caller]
    fn push_increase(
        &mut self,
        key: Self::Key,
        priority: Self::Priority,
    ) -> Option<Self::Priority> {
        match self.get(&key) {
            Some(old) if *old >= priority => Some(priority),
            _ => self.push_item(key, priority),
        }
    }

    /// The same as [`pop_item`](Self::pop_item), under the name that other queues use.
    #[inline]
    fn pop(&mut self) -> Option<Item<Self>> {
        self.pop_item()
    }

    /// Pops the top item if `is_wanted` accepts it, as for a timer that is due.
    #[inline]
    fn pop_if(
        &mut self,
        is_wanted: impl FnOnce(&Self::Key, &Self::Priority) -> bool,
    ) -> Option<Item<Self>> {
        let (key, priority) = self.peek_item()?;
        if is_wanted(key, priority) { self.pop_item() } else { None }
    }

    /// Moves all items of `other` into this queue, behind any equals. A key that is in both gets the
    /// priority of `other`. Panics if the queue becomes full, and the rest then stays in `other`.
    fn append(&mut self, other: &mut Self)
    where
        Self: Sized,
    {
        while let Some((key, priority)) = other.pop_item() {
            self.push_item(key, priority);
        }
    }

    /// Turns the queue into its items, top first.
    fn into_sorted_iter(mut self) -> impl Iterator<Item = Item<Self>>
    where
        Self: Sized,
    {
        core::iter::from_fn(move || self.pop_item())
    }

    /// Turns the queue into its items, top first.
    fn into_sorted_vec(mut self) -> Vec<Item<Self>>
    where
        Self: Sized,
    {
        self.drain_sorted().collect()
    }

    /// Pops the top item, then calls [`push_item`](Self::push_item). Panics, changing nothing, if
    /// the priority is NaN.
    #[track_caller]
    fn swap_item(&mut self, key: Self::Key, priority: Self::Priority) -> Option<Item<Self>> {
        or_panic(Error::check_priority(&priority));
        let popped = self.pop_item();
        self.push_item(key, priority);
        popped
    }

    /// Like [`swap_item`](Self::swap_item), but pops `old` instead of the top.
    #[track_caller]
    fn swap_key<B>(&mut self, old: &B, key: Self::Key, p: Self::Priority) -> Option<Item<Self>>
    where
        Self::Key: Borrow<B>,
        B: Hash + Eq + ?Sized,
    {
        or_panic(Error::check_priority(&p));
        let popped = self.remove_item(old);
        self.push_item(key, p);
        popped
    }

    /// Removes `key` and returns its priority.
    #[inline]
    fn remove<B>(&mut self, key: &B) -> Option<Self::Priority>
    where
        Self::Key: Borrow<B>,
        B: Hash + Eq + ?Sized,
    {
        Some(self.remove_item(key)?.1)
    }

    /// Moves `key` to its place for the priority that `new` makes of its present one, behind any
    /// equals. Returns the old priority, or `None`, without calling `new`, if the key is absent.
    ///
    /// Fails if the new priority is NaN. Then, and if `new` panics, the queue is unchanged.
    /// [`Keyed`](crate::Keyed) looks the key up once.
    fn try_update_priority<B>(
        &mut self,
        key: &B,
        new: impl FnOnce(&Self::Priority) -> Self::Priority,
    ) -> Result<Option<Self::Priority>, Error>
    where
        Self::Key: Borrow<B>,
        B: Hash + Eq + ?Sized,
    {
        let Some(priority) = self.get(key).map(new) else { return Ok(None) };
        Error::check_priority(&priority)?;
        Ok(self.set_priority(key, priority))
    }

    /// Like [`try_update_priority`](Self::try_update_priority), but panics where that fails.
    #[inline]
    #[track_caller]
    fn update_priority<B>(
        &mut self,
        key: &B,
        new: impl FnOnce(&Self::Priority) -> Self::Priority,
    ) -> Option<Self::Priority>
    where
        Self::Key: Borrow<B>,
        B: Hash + Eq + ?Sized,
    {
        or_panic(self.try_update_priority(key, new))
    }

    /// Like [`try_update_all`](Self::try_update_all), but panics where that fails.
    #[track_caller]
    fn update_all(&mut self, new: impl FnMut(&Self::Key, &Self::Priority) -> Self::Priority) {
        or_panic(self.try_update_all(new));
    }

    /// See [`PQueue::try_scale`].
    fn try_scale(&mut self, factor: f64) -> Result<(), Error>
    where
        Self::Priority: Scale,
    {
        Error::check_factor(factor)?;
        self.try_update_all(|_, priority| priority.scaled(factor))
    }

    /// Like [`try_scale`](Self::try_scale), but panics where that fails.
    #[track_caller]
    fn scale(&mut self, factor: f64)
    where
        Self::Priority: Scale,
    {
        or_panic(self.try_scale(factor));
    }

    /// Every item, in any order.
    fn iter(&self) -> impl Iterator<Item = (&Self::Key, &Self::Priority)> {
        self.queue().iter().map(|(_, key, priority)| (key, priority))
    }

    /// Every key, in any order.
    fn keys(&self) -> impl Iterator<Item = &Self::Key> {
        self.iter().map(|(key, _)| key)
    }

    /// Empties the queue and yields its items in any order.
    fn drain(&mut self) -> impl Iterator<Item = Item<Self>> {
        self.drain_sorted()
    }

    /// Removes every entry.
    fn clear(&mut self) {
        self.drain().for_each(drop);
    }

    /// See [`PQueue::reserve`]. As in any hash table, removals can use up room, so a long run of
    /// removals and pushes may still allocate.
    fn reserve(&mut self, additional: usize) {
        let _ = additional;
    }

    /// See [`PQueue::shrink_to_fit`].
    fn shrink_to_fit(&mut self) {}

    /// Panics if an invariant of the structure is broken. For tests; takes O(N) time or more.
    fn validate(&self) {
        self.queue().validate();
    }
}
