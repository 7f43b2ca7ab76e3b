use alloc::vec;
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
            let entry = entry.as_ref()?;
            let is_live = self.now.is_none_or(|now| !self.deadlines.has_passed(slot as Slot, now));
            is_live.then_some((&entry.key, &entry.value))
        })
    }
}

impl<K, V> FusedIterator for Iter<'_, K, V> {}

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
