use alloc::vec::Vec;
use core::cmp::Ordering;

use crate::error::or_panic;
use crate::{Error, Handle, Scale, Slot};

/// A key with its priority.
pub(crate) type Item<Q> = (<Q as PQueue>::Key, <Q as PQueue>::Priority);

/// A priority queue whose entries are named by [`Handle`]s. Keys may repeat.
///
/// The lowest priority is the top, or in a [`HighestFirst`](crate::HighestFirst) the highest. Equal
/// priorities leave in the order in which they were pushed or last set. NaN is refused; any two
/// other priorities must be comparable, or the order is unspecified. Each backend's page gives the
/// cost of its operations.
pub trait PQueue {
    /// What an entry carries.
    type Key;
    /// What entries are ordered by.
    type Priority: PartialOrd;

    /// The number of entries.
    fn len(&self) -> usize;

    /// Adds an entry behind any equals. Fails if the priority is NaN or the queue is full.
    fn try_push(&mut self, key: Self::Key, priority: Self::Priority) -> Result<Handle, Error>;

    /// The handle of the top entry.
    fn peek_handle(&self) -> Option<Handle>;

    /// The handle of the entry that now has `slot`. Lets an index keep 4 bytes an entry.
    fn handle_at(&self, slot: Slot) -> Option<Handle>;

    /// An entry's item, or `None` if it has left.
    fn peek_entry(&self, entry: Handle) -> Option<(&Self::Key, &Self::Priority)>;

    /// Removes an entry and returns its item, or `None` if it has left.
    fn pull_entry(&mut self, entry: Handle) -> Option<Item<Self>>;

    /// Moves an entry to its place for `priority`, behind any equals, and returns the old
    /// priority, or `None` if the entry has left. Fails if the priority is NaN.
    fn try_set_priority(
        &mut self,
        entry: Handle,
        priority: Self::Priority,
    ) -> Result<Option<Self::Priority>, Error>;

    /// Gives every entry the priority that `new` returns, as if all were pulled and then pushed in
    /// that order. Handles stay valid. Fails, changing nothing, if a new priority is NaN.
    fn try_update_all(
        &mut self,
        new: impl FnMut(&Self::Key, &Self::Priority) -> Self::Priority,
    ) -> Result<(), Error>;

    /// Every entry with its handle, in any order.
    fn iter(&self) -> impl Iterator<Item = (Handle, &Self::Key, &Self::Priority)>;

    /// How this queue ranks two priorities: see [`Order::compare`](crate::Order::compare).
    fn compare(a: &Self::Priority, b: &Self::Priority) -> Ordering {
        a.partial_cmp(b).unwrap_or(Ordering::Equal)
    }

    /// Whether there are no entries.
    fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Like [`try_push`](Self::try_push), but panics where that fails.
    #[inline]
    #[track_caller]
    fn push(&mut self, key: Self::Key, priority: Self::Priority) -> Handle {
        or_panic(self.try_push(key, priority))
    }

    /// The top item.
    #[inline]
    fn peek(&self) -> Option<(&Self::Key, &Self::Priority)> {
        self.peek_entry(self.peek_handle()?)
    }

    /// The key of the entry that now has `slot`.
    #[inline]
    fn key_at(&self, slot: Slot) -> Option<&Self::Key> {
        Some(self.peek_entry(self.handle_at(slot)?)?.0)
    }

    /// Removes the top entry and returns its item.
    #[inline]
    fn pull(&mut self) -> Option<Item<Self>> {
        self.pull_entry(self.peek_handle()?)
    }

    /// The same as [`pull`](Self::pull), under the name that other queues use.
    #[inline]
    fn pop(&mut self) -> Option<Item<Self>> {
        self.pull()
    }

    /// Pulls the top if `is_wanted` accepts it, as for a timer that is due.
    #[inline]
    fn pop_if(
        &mut self,
        is_wanted: impl FnOnce(&Self::Key, &Self::Priority) -> bool,
    ) -> Option<Item<Self>> {
        let (key, priority) = self.peek()?;
        if is_wanted(key, priority) { self.pull() } else { None }
    }

    /// Pushes and then pulls, in one cheaper step. So the new item comes straight back if it would be
    /// the top. Panics, changing nothing, if the priority is NaN.
    #[inline]
    #[track_caller]
    fn push_pop(&mut self, key: Self::Key, priority: Self::Priority) -> Item<Self> {
        or_panic(Error::check_priority(&priority));
        match self.peek() {
            Some((_, top)) if Self::compare(top, &priority).is_le() => {
                self.swap(key, priority).1.expect("there is a top")
            }
            _ => (key, priority),
        }
    }

    /// Pulls the top, if there is one, and then pushes, in one cheaper step. The new item never
    /// comes straight back. Panics, changing nothing, if the priority is NaN.
    #[inline]
    #[track_caller]
    fn swap(&mut self, key: Self::Key, priority: Self::Priority) -> (Handle, Option<Item<Self>>) {
        match self.peek_handle() {
            Some(top) => self.swap_entry(top, key, priority),
            None => (self.push(key, priority), None),
        }
    }

    /// Like [`swap`](Self::swap), but pulls `entry`. With a stale handle it only pushes.
    #[track_caller]
    fn swap_entry(
        &mut self,
        entry: Handle,
        key: Self::Key,
        priority: Self::Priority,
    ) -> (Handle, Option<Item<Self>>) {
        or_panic(Error::check_priority(&priority));
        let pulled = self.pull_entry(entry);
        (self.push(key, priority), pulled)
    }

    /// Like [`try_set_priority`](Self::try_set_priority), but panics where that fails.
    #[inline]
    #[track_caller]
    fn set_priority(&mut self, entry: Handle, priority: Self::Priority) -> Option<Self::Priority> {
        or_panic(self.try_set_priority(entry, priority))
    }

    /// Moves an entry to its place for the priority that `new` makes of its present one, behind any
    /// equals. Returns the old priority, or `None`, without calling `new`, if the entry has left.
    ///
    /// Fails if the new priority is NaN. Then, and if `new` panics, the queue is unchanged.
    #[inline]
    fn try_update_priority(
        &mut self,
        entry: Handle,
        new: impl FnOnce(&Self::Priority) -> Self::Priority,
    ) -> Result<Option<Self::Priority>, Error> {
        let Some((_, old)) = self.peek_entry(entry) else { return Ok(None) };
        let priority = new(old);
        self.try_set_priority(entry, priority)
    }

    /// Like [`try_update_priority`](Self::try_update_priority), but panics where that fails.
    #[inline]
    #[track_caller]
    fn update_priority(
        &mut self,
        entry: Handle,
        new: impl FnOnce(&Self::Priority) -> Self::Priority,
    ) -> Option<Self::Priority> {
        or_panic(self.try_update_priority(entry, new))
    }

    /// Like [`try_update_all`](Self::try_update_all), but panics where that fails.
    #[track_caller]
    fn update_all(&mut self, new: impl FnMut(&Self::Key, &Self::Priority) -> Self::Priority) {
        or_panic(self.try_update_all(new));
    }

    /// Multiplies every priority by `factor`, as if all entries were pulled and then pushed in
    /// that order. Handles stay valid. Fails unless the factor is positive and finite.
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

    /// Keeps only the entries that `keep` accepts.
    fn retain(&mut self, mut keep: impl FnMut(&Self::Key, &Self::Priority) -> bool) {
        let unwanted = self.iter().filter(|(_, key, priority)| !keep(key, priority));
        for entry in unwanted.map(|(entry, ..)| entry).collect::<Vec<Handle>>() {
            self.pull_entry(entry);
        }
    }

    /// Moves all entries of `other` into this queue, behind any equals and with new handles. Panics if
    /// they do not fit.
    fn append(&mut self, other: &mut Self)
    where
        Self: Sized,
    {
        other.drain_sorted().for_each(|(key, priority)| _ = self.push(key, priority));
    }

    /// Turns the queue into its items, top first.
    fn into_sorted_iter(mut self) -> impl Iterator<Item = Item<Self>>
    where
        Self: Sized,
    {
        core::iter::from_fn(move || self.pull())
    }

    /// Turns the queue into its items, top first. In std's `BinaryHeap` the top comes last.
    fn into_sorted_vec(self) -> Vec<Item<Self>>
    where
        Self: Sized,
    {
        self.into_sorted_iter().collect()
    }

    /// Empties the queue and yields its items in any order.
    fn drain(&mut self) -> impl Iterator<Item = Item<Self>> {
        self.drain_sorted()
    }

    /// Empties the queue and yields its items, top first. The queue is empty even if the iterator
    /// is dropped or forgotten early. Takes O(N) extra memory.
    fn drain_sorted(&mut self) -> impl Iterator<Item = Item<Self>> {
        core::iter::from_fn(|| self.pull()).collect::<Vec<Item<Self>>>().into_iter()
    }

    /// Removes every entry. All handles become stale. The heaps keep their memory.
    fn clear(&mut self) {
        while self.pull().is_some() {}
    }

    /// Makes room for at least `additional` more entries, or for as many as the queue can hold.
    /// Handles stay valid. Draining the queue may give the room up, and so may clearing any but
    /// the heaps.
    ///
    /// Pushing that many then allocates nothing, unless the structure allocates by node or by
    /// priority. Takes amortised O(`additional`) time.
    fn reserve(&mut self, additional: usize) {
        let _ = additional;
    }

    /// Gives back spare memory. Handles stay valid, so entries keep their slots, and room remains
    /// for every slot up to the highest in use. To be rid of that too, collect
    /// [`drain_sorted`](Self::drain_sorted) into a new queue.
    ///
    /// Takes time in proportion to the memory held.
    fn shrink_to_fit(&mut self) {}

    /// Panics if an invariant of the structure is broken. For tests; takes O(N) time or more.
    fn validate(&self) {}
}
