use alloc::vec::Vec;
use core::cmp::Ordering;
use core::num::NonZeroU64;
use core::ops::Range;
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
    stamp: Stamp,
}

/// It is packed so that it adds no padding to a small key.
#[derive(Clone, Copy)]
#[repr(Rust, packed(4))]
struct Stamp(NonZeroU64);

impl Stamp {
    #[inline]
    fn get(self) -> u64 {
        { self.0 }.get()
    }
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

    /// The number of entries that it has room for: see [`reserve`](PQueue::reserve).
    pub fn capacity(&self) -> usize {
        self.entries.capacity().min(O::MAX_LEN)
    }

    /// The key of an entry, to change in place, or `None` if the entry has left.
    pub fn key_mut(&mut self, entry: Handle) -> Option<&mut K> {
        self.key(entry)?;
        Some(&mut self.entries.get_mut(entry.slot())?.key)
    }

    /// Every item, top first. It copies the priorities, and sorts the copy.
    pub fn iter_sorted(&self) -> impl Iterator<Item = (&K, &O::Priority)>
    where
        O: Clone,
    {
        self.order.clone().into_sorted().filter_map(|(slot, _)| self.item_at(slot))
    }

    #[inline]
    fn item_at(&self, slot: Slot) -> Option<(&K, &O::Priority)> {
        Some((&self.entries.get(slot)?.key, self.order.priority(slot)?))
    }

    fn take_sorted(&mut self) -> impl Iterator<Item = Item<Self>> + use<K, O> {
        let priorities = mem::take(&mut self.order).into_sorted();
        self.with_keys(priorities)
    }

    /// Takes the keys out, and joins them to their `priorities`.
    fn with_keys<I: Iterator<Item = (Slot, O::Priority)>>(
        &mut self,
        priorities: I,
    ) -> impl Iterator<Item = Item<Self>> + use<K, O, I> {
        let mut entries = mem::take(&mut self.entries);
        priorities.map(move |(slot, it)| (entries.remove(slot).expect("a slot has a key").key, it))
    }

    #[cfg(feature = "serde")]
    pub(crate) fn order(&self) -> &O {
        &self.order
    }

    /// Sets `count` stamps aside, and returns the first.
    #[inline]
    fn take_stamps(&mut self, count: usize) -> NonZeroU64 {
        // A stamp comes round again after 2⁶⁴ pushes: five centuries, at one a nanosecond.
        let fits = self.stamp.checked_add(count as u64).is_some();
        let first = if fits { self.stamp } else { NonZeroU64::MIN };
        self.stamp = first.saturating_add(count as u64);
        first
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
        let stamp = Stamp(self.take_stamps(1));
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

    #[inline(always)]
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
    fn peek(&self) -> Option<(&K, &O::Priority)> {
        self.item_at(self.order.first()?)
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
        let (slot, stamp) = (entry.slot(), Stamp(self.take_stamps(1)));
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
            // `iter` goes in ascending order of slots.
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
        IntoIterator::into_iter(self)
    }

    fn compare(a: &O::Priority, b: &O::Priority) -> Ordering {
        O::compare(a, b)
    }

    fn retain(&mut self, mut keep: impl FnMut(&K, &O::Priority) -> bool) {
        // Noting each slot takes no branch on the answer.
        let (mut unwanted, mut count) = (alloc::vec![0; self.len() + 1], 0);
        for (handle, key, priority) in self.iter() {
            unwanted[count] = handle.slot();
            count += usize::from(!keep(key, priority));
        }
        for &slot in &unwanted[..count] {
            drop((self.order.remove(slot), self.entries.remove(slot)));
        }
    }

    fn append(&mut self, other: &mut Self) {
        if other.len() > O::MAX_LEN - self.entries.len() {
            return or_panic(Err(Error::Full(O::MAX_LEN)));
        }
        self.extend(other.drain_sorted());
    }

    fn drain(&mut self) -> impl Iterator<Item = Item<Self>> {
        let priorities = self.order.take_all().into_iter();
        self.with_keys(priorities)
    }

    fn drain_sorted(&mut self) -> impl Iterator<Item = Item<Self>> {
        self.take_sorted()
    }

    fn into_sorted_iter(mut self) -> impl Iterator<Item = Item<Self>> {
        self.take_sorted()
    }

    #[inline]
    fn clear(&mut self) {
        if mem::needs_drop::<Item<Self>>() {
            // They are taken out meanwhile, so that a `Drop` that panics leaves an empty queue.
            let (mut entries, mut order) =
                (mem::take(&mut self.entries), mem::take(&mut self.order));
            entries.clear();
            order.clear();
            (self.entries, self.order) = (entries, order);
        } else {
            self.entries.clear();
            self.order.clear();
        }
    }

    fn reserve(&mut self, additional: usize) {
        // The keys' array grows by doubling, and the order, which reserves exactly, follows it.
        self.entries.reserve(additional.min(O::MAX_LEN - self.entries.len()));
        self.order.reserve(self.capacity());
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
        let first = self.take_stamps(items.len());
        let entries = items.into_iter().enumerate().map(|(at, (key, priority))| {
            (Entry { key, stamp: Stamp(first.saturating_add(at as u64)) }, priority)
        });
        let slots = self.entries.insert_all(entries);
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

impl<K, O: Order> From<Vec<(K, O::Priority)>> for Queue<K, O> {
    #[track_caller]
    fn from(items: Vec<(K, O::Priority)>) -> Self {
        Self::from_iter(items)
    }
}

impl<K, O: Order, const N: usize> From<[(K, O::Priority); N]> for Queue<K, O> {
    #[track_caller]
    fn from(items: [(K, O::Priority); N]) -> Self {
        Self::from_iter(items)
    }
}

/// Yields the items in any order.
impl<K, O: Order> IntoIterator for Queue<K, O> {
    type Item = (K, O::Priority);
    type IntoIter = alloc::vec::IntoIter<Self::Item>;

    fn into_iter(mut self) -> Self::IntoIter {
        Vec::from_iter(self.drain()).into_iter()
    }
}

impl<'a, K, O: Order> IntoIterator for &'a Queue<K, O> {
    type Item = (Handle, &'a K, &'a O::Priority);
    type IntoIter = Iter<'a, K, O>;

    fn into_iter(self) -> Iter<'a, K, O> {
        Iter { queue: self, slots: 0..self.entries.slot_bound() }
    }
}

/// The entries of a [`Queue`] with their handles, in any order.
pub struct Iter<'a, K, O> {
    queue: &'a Queue<K, O>,
    slots: Range<Slot>,
}

impl<'a, K, O: Order> Iterator for Iter<'a, K, O> {
    type Item = (Handle, &'a K, &'a O::Priority);

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        let Queue { entries, order, .. } = self.queue;
        self.slots.find_map(|slot| {
            let Entry { key, stamp } = entries.get(slot)?;
            Some((Handle::new(slot, stamp.get()), key, order.priority(slot)?))
        })
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (0, Some(self.slots.len()))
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
