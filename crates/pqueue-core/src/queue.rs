use alloc::vec::Vec;
use core::cmp::Ordering;
use core::num::NonZeroU64;
use core::{fmt, mem};

use crate::error::or_panic;
use crate::pqueue::Item;
use crate::slab::Slab;
use crate::{Backend, Error, Handle, Order, PQueue, Scale, Slot};

/// The [`PQueue`] of an [`Order`]. Backend crates give it a name, such as `BinHeap<K, P>`.
///
/// Keys lie in an array of their own, under the slots that the order sorts, so they never move
/// and a search never touches them.
#[derive(Clone)]
pub struct Queue<K, O> {
    // A slot enters here first and leaves here last. So if a comparison panics, the worst outcome
    // is a key that nothing can reach, which is dropped with the queue.
    entries: Slab<Entry<K>>,
    order: O,
    stamp: NonZeroU64,
}

#[derive(Clone)]
struct Entry<K> {
    key: K,
    stamp: NonZeroU64,
}

impl<K, O: Order> Queue<K, O> {
    /// An empty queue. Does not allocate.
    pub fn new() -> Self {
        Self { entries: Slab::default(), order: O::default(), stamp: NonZeroU64::MIN }
    }

    /// An empty queue with room for `capacity` entries.
    pub fn with_capacity(capacity: usize) -> Self {
        let mut queue = Self::new();
        queue.reserve(capacity);
        queue
    }

    #[cfg(feature = "serde")]
    pub(crate) fn order(&self) -> &O {
        &self.order
    }

    #[inline]
    fn next_stamp(&mut self) -> NonZeroU64 {
        // A stamp comes round again after 2⁶⁴ pushes: five centuries, at one a nanosecond.
        self.stamp = self.stamp.checked_add(1).unwrap_or(NonZeroU64::MIN);
        self.stamp
    }

    #[inline]
    fn key(&self, handle: Handle) -> Option<&K> {
        let entry = self.entries.get(handle.slot())?;
        (entry.stamp.get() == handle.stamp()).then_some(&entry.key)
    }

    #[inline]
    fn look_ahead(&self) {
        if let Some(later) = self.order.look_ahead() {
            self.entries.prefetch(later);
        }
    }

    #[inline]
    fn store(&mut self, key: K) -> Result<Handle, Error> {
        if self.entries.len() >= O::MAX_LEN {
            return Err(Error::Full(O::MAX_LEN));
        }
        let stamp = self.next_stamp();
        Ok(Handle::new(self.entries.insert(Entry { key, stamp }), stamp.get()))
    }
}

impl<K, O: Order> PQueue for Queue<K, O> {
    type Key = K;
    type Priority = O::Priority;

    #[inline]
    fn len(&self) -> usize {
        self.order.len()
    }

    #[inline]
    fn try_push(&mut self, key: K, priority: O::Priority) -> Result<Handle, Error> {
        Error::check_priority(&priority)?;
        let handle = self.store(key)?;
        self.order.insert(handle.slot(), priority);
        Ok(handle)
    }

    #[inline]
    fn peek_handle(&self) -> Option<Handle> {
        self.handle_at(self.order.first()?)
    }

    #[inline]
    fn handle_at(&self, slot: Slot) -> Option<Handle> {
        Some(Handle::new(slot, self.entries.get(slot)?.stamp.get()))
    }

    #[inline]
    fn key_at(&self, slot: Slot) -> Option<&K> {
        Some(&self.entries.get(slot)?.key)
    }

    #[inline]
    fn peek_entry(&self, entry: Handle) -> Option<(&K, &O::Priority)> {
        Some((self.key(entry)?, self.order.priority(entry.slot())?))
    }

    #[inline]
    fn pull(&mut self) -> Option<Item<Self>> {
        // Looking at the key first lets it arrive from memory while the order does its work.
        self.key_at(self.order.first()?)?;
        let (slot, priority) = self.order.pop_first()?;
        self.look_ahead();
        Some((self.entries.remove(slot)?.key, priority))
    }

    #[inline]
    fn pull_entry(&mut self, entry: Handle) -> Option<Item<Self>> {
        self.key(entry)?;
        let priority = self.order.remove(entry.slot())?;
        Some((self.entries.remove(entry.slot())?.key, priority))
    }

    #[inline]
    #[track_caller]
    fn swap_entry(
        &mut self,
        entry: Handle,
        key: K,
        priority: O::Priority,
    ) -> (Handle, Option<Item<Self>>) {
        if self.key(entry).is_none() {
            return (self.push(key, priority), None);
        }
        or_panic(Error::check_priority(&priority));
        let (slot, stamp) = (entry.slot(), self.next_stamp());
        let old_priority = self.order.update(slot, priority);
        self.look_ahead();
        let old = self.entries.get_mut(slot).map(|old| mem::replace(old, Entry { key, stamp }).key);
        (Handle::new(slot, stamp.get()), old.zip(old_priority))
    }

    #[inline(always)]
    fn try_set_priority(
        &mut self,
        entry: Handle,
        priority: O::Priority,
    ) -> Result<Option<O::Priority>, Error> {
        Error::check_priority(&priority)?;
        Ok(if self.key(entry).is_some() { self.order.update(entry.slot(), priority) } else { None })
    }

    fn try_update_all(
        &mut self,
        mut new: impl FnMut(&K, &O::Priority) -> O::Priority,
    ) -> Result<(), Error> {
        let mut by_slot: Vec<Option<O::Priority>> = Vec::new();
        for (handle, key, old) in self.iter() {
            let priority = new(key, old);
            Error::check_priority(&priority)?;
            // The slab iterates in ascending order of slots.
            by_slot.resize_with(handle.slot() as usize, || None);
            by_slot.push(Some(priority));
        }
        self.order.update_all(|slot, old| by_slot[slot as usize].take().unwrap_or(old));
        Ok(())
    }

    fn try_scale(&mut self, factor: f64) -> Result<(), Error>
    where
        O::Priority: Scale,
    {
        Error::check_factor(factor)?;
        self.order.scale(factor);
        Ok(())
    }

    fn iter(&self) -> impl Iterator<Item = (Handle, &K, &O::Priority)> {
        self.entries.iter().filter_map(|(slot, entry)| {
            let priority = self.order.priority(slot)?;
            Some((Handle::new(slot, entry.stamp.get()), &entry.key, priority))
        })
    }

    fn compare(a: &O::Priority, b: &O::Priority) -> Ordering {
        O::compare(a, b)
    }

    fn drain_sorted(&mut self) -> impl Iterator<Item = Item<Self>> {
        let sorted = self.order.take_sorted();
        let mut entries = mem::take(&mut self.entries).into_cells();
        sorted
            .into_iter()
            .map(move |(slot, p)| (entries[slot as usize].take().expect("a slot has a key").key, p))
    }

    fn clear(&mut self) {
        // Taken first, so that a `Drop` that panics leaves an empty queue.
        drop((mem::take(&mut self.entries), mem::take(&mut self.order)));
    }

    fn reserve(&mut self, additional: usize) {
        // The keys' array grows by doubling, and the order, which reserves exactly, follows it.
        self.entries.reserve(additional.min(O::MAX_LEN - self.entries.len()));
        self.order.reserve(self.entries.capacity().min(O::MAX_LEN));
    }

    fn shrink_to_fit(&mut self) {
        self.entries.shrink_to_fit();
        self.order.shrink_to_fit();
    }

    fn validate(&self) {
        self.order.validate();
        assert_eq!(self.entries.len(), self.order.len(), "keys and priorities differ in number");
        assert_eq!(self.iter().count(), self.order.len(), "a key has no priority");
    }
}

impl<P, O: Backend<P>> Backend<P> for Queue<(), O> {
    type Order = O::Order;
}

impl<K, O: Order> Default for Queue<K, O> {
    fn default() -> Self {
        Self::new()
    }
}

impl<K: fmt::Debug, O: Order<Priority: fmt::Debug>> fmt::Debug for Queue<K, O> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.iter().map(|(_, key, priority)| (key, priority))).finish()
    }
}

/// Panics, changing nothing, if a priority is NaN or the items do not fit.
impl<K, O: Order> Extend<(K, O::Priority)> for Queue<K, O> {
    #[track_caller]
    fn extend<I: IntoIterator<Item = (K, O::Priority)>>(&mut self, items: I) {
        let items: Vec<Item<Self>> = items.into_iter().collect();
        or_panic(items.iter().try_for_each(|(_, priority)| Error::check_priority(priority)));
        if items.len() > O::MAX_LEN - self.entries.len() {
            return or_panic(Err(Error::Full(O::MAX_LEN)));
        }
        self.entries.reserve(items.len());
        let slots = items.into_iter().map(|(key, p)| (or_panic(self.store(key)).slot(), p));
        let slots = slots.collect();
        self.order.insert_all(slots);
    }
}

impl<K, O: Order> FromIterator<(K, O::Priority)> for Queue<K, O> {
    #[track_caller]
    fn from_iter<I: IntoIterator<Item = (K, O::Priority)>>(items: I) -> Self {
        let mut queue = Self::new();
        queue.extend(items);
        queue
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[derive(Default)]
    struct Single(Option<(Slot, u8)>);

    impl Order for Single {
        type Priority = u8;
        fn len(&self) -> usize {
            self.0.iter().len()
        }
        fn first(&self) -> Option<Slot> {
            Some(self.0?.0)
        }
        fn priority(&self, _: Slot) -> Option<&u8> {
            Some(&self.0.as_ref()?.1)
        }
        fn insert(&mut self, slot: Slot, priority: u8) {
            self.0 = Some((slot, priority));
        }
        fn remove(&mut self, _: Slot) -> Option<u8> {
            Some(self.0.take()?.1)
        }
    }

    #[test]
    fn handles_stay_stale_when_the_stamp_wraps() {
        let mut queue = Queue::<u8, Single>::new();
        queue.stamp = NonZeroU64::new(u64::MAX - 3).unwrap();
        let mut stale = Vec::new();
        for key in 0..8 {
            let handle = queue.push(key, key);
            assert!(stale.iter().all(|&old| queue.peek_entry(old).is_none()));
            assert_eq!(queue.pull_entry(handle), Some((key, key)));
            stale.push(handle);
        }
    }
}
