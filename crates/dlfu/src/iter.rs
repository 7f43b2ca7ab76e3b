use alloc::vec::{self, Vec};
use core::iter::{Enumerate, FusedIterator};
use core::slice;

use pqueue_core::Slot;

use crate::expiry::{Deadlines, Now};
use crate::table::{Entry, Table};

/// The entries of a [`Cache`](crate::Cache), borrowed, in any order.
pub struct Iter<'a, K, V> {
    slots: Enumerate<slice::Iter<'a, Option<Entry<K, V>>>>,
    deadlines: &'a Deadlines,
    now: Option<Now>,
}

impl<'a, K, V> Iter<'a, K, V> {
    pub(crate) fn new(table: &'a Table<K, V>, deadlines: &'a Deadlines, now: Option<Now>) -> Self {
        Self { slots: table.by_slot().iter().enumerate(), deadlines, now }
    }
}

impl<'a, K, V> Iterator for Iter<'a, K, V> {
    type Item = (&'a K, &'a V);

    fn next(&mut self) -> Option<Self::Item> {
        self.slots.find_map(|(slot, entry)| {
            let entry =
                entry.as_ref().filter(|_| self.deadlines.is_live(slot as Slot, self.now))?;
            Some((&entry.key, &entry.value))
        })
    }
}

impl<K, V> FusedIterator for Iter<'_, K, V> {}

/// The entries of a [`Cache`](crate::Cache), with their values lent for changing, in any order.
pub struct IterMut<'a, K, V> {
    slots: Enumerate<slice::IterMut<'a, Option<Entry<K, V>>>>,
    deadlines: &'a Deadlines,
    now: Option<Now>,
}

impl<'a, K, V> IterMut<'a, K, V> {
    pub(crate) fn new(
        table: &'a mut Table<K, V>,
        deadlines: &'a Deadlines,
        now: Option<Now>,
    ) -> Self {
        Self { slots: table.by_slot_mut().iter_mut().enumerate(), deadlines, now }
    }
}

impl<'a, K, V> Iterator for IterMut<'a, K, V> {
    type Item = (&'a K, &'a mut V);

    fn next(&mut self) -> Option<Self::Item> {
        self.slots.find_map(|(slot, entry)| {
            let entry =
                entry.as_mut().filter(|_| self.deadlines.is_live(slot as Slot, self.now))?;
            Some((&entry.key, &mut entry.value))
        })
    }
}

impl<K, V> FusedIterator for IterMut<'_, K, V> {}

/// The entries of a [`Cache`](crate::Cache), from the one that would leave last to the next victim.
pub struct IterRanked<'a, K, V> {
    table: &'a Table<K, V>,
    /// The next victim first.
    slots: vec::IntoIter<Slot>,
}

impl<'a, K, V> IterRanked<'a, K, V> {
    pub(crate) fn new(table: &'a Table<K, V>, slots: Vec<Slot>) -> Self {
        Self { table, slots: slots.into_iter() }
    }

    fn item(&self, slot: Slot) -> (&'a K, &'a V) {
        let entry = &self.table[slot];
        (&entry.key, &entry.value)
    }
}

impl<'a, K, V> Iterator for IterRanked<'a, K, V> {
    type Item = (&'a K, &'a V);

    fn next(&mut self) -> Option<Self::Item> {
        self.slots.next_back().map(|slot| self.item(slot))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.slots.size_hint()
    }
}

impl<K, V> DoubleEndedIterator for IterRanked<'_, K, V> {
    fn next_back(&mut self) -> Option<Self::Item> {
        self.slots.next().map(|slot| self.item(slot))
    }
}

impl<K, V> ExactSizeIterator for IterRanked<'_, K, V> {}

impl<K, V> FusedIterator for IterRanked<'_, K, V> {}

/// The entries that were in a [`Cache`](crate::Cache), in any order.
pub struct IntoIter<K, V> {
    slots: vec::IntoIter<Option<Entry<K, V>>>,
}

impl<K, V> IntoIter<K, V> {
    pub(crate) fn new(table: Table<K, V>) -> Self {
        Self { slots: table.into_entries().into_iter() }
    }

    pub(crate) fn remaining(&self) -> impl Iterator<Item = (&K, &V)> {
        self.slots.as_slice().iter().flatten().map(|entry| (&entry.key, &entry.value))
    }
}

impl<K, V> Iterator for IntoIter<K, V> {
    type Item = (K, V);

    fn next(&mut self) -> Option<(K, V)> {
        self.slots.find_map(|entry| entry).map(|entry| (entry.key, entry.value))
    }
}

impl<K, V> FusedIterator for IntoIter<K, V> {}
