use std::iter::{Enumerate, Flatten, FusedIterator};
use std::{slice, vec};

use pqueue_core::Slot;

use crate::clock::Nanos;
use crate::deadlines::Deadlines;
use crate::store::{Entry, Store};

/// The entries of a [`Cache`](crate::Cache), borrowed, in any order.
pub struct Iter<'a, K, V> {
    slots: Enumerate<slice::Iter<'a, Option<Entry<K, V>>>>,
    deadlines: &'a Deadlines,
    now: Nanos,
}

impl<'a, K, V> Iter<'a, K, V> {
    pub(crate) fn new(store: &'a Store<K, V>, deadlines: &'a Deadlines, now: Nanos) -> Self {
        Self { slots: store.by_slot().iter().enumerate(), deadlines, now }
    }
}

impl<'a, K, V> Iterator for Iter<'a, K, V> {
    type Item = (&'a K, &'a V);

    fn next(&mut self) -> Option<Self::Item> {
        self.slots.find_map(|(slot, entry)| {
            let entry = entry
                .as_ref()
                .filter(|_| !self.deadlines.get(slot as Slot).has_passed(self.now))?;
            Some((&entry.key, &entry.value))
        })
    }
}

impl<K, V> FusedIterator for Iter<'_, K, V> {}

/// The entries that were in a [`Cache`](crate::Cache), in any order.
pub struct IntoIter<K, V> {
    entries: Flatten<vec::IntoIter<Option<Entry<K, V>>>>,
}

impl<K, V> IntoIter<K, V> {
    pub(crate) fn new(store: Store<K, V>) -> Self {
        Self { entries: store.into_entries().into_iter().flatten() }
    }
}

impl<K, V> Iterator for IntoIter<K, V> {
    type Item = (K, V);

    fn next(&mut self) -> Option<(K, V)> {
        self.entries.next().map(|entry| (entry.key, entry.value))
    }
}

impl<K, V> FusedIterator for IntoIter<K, V> {}
