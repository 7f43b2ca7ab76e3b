//! A small buffer of the lowest items, sorted so that the next to leave is last. None is stale.

use alloc::vec::Vec;

use pqueue_core::allocated;

use crate::block::{Item, SORT_THRESHOLD};
use crate::comparator::Comparator;
use crate::portable;
use crate::priorities::Tag;

/// How many pulls ahead an entry is known, and so can be prefetched.
pub(crate) const LOOK_AHEAD: usize = 6;
const CAPACITY: usize = SORT_THRESHOLD + LOOK_AHEAD + 2;
/// The capacity of a queue that has only ever had a few entries.
const SMALL: usize = 12;

#[derive(Clone, Debug, Default)]
pub(crate) struct SortedBuffer {
    /// This is `CAPACITY` long once the queue has a bucket.
    items: Vec<Item>,
    len: usize,
}

impl SortedBuffer {
    #[inline(always)]
    pub(crate) fn items(&self) -> &[Item] {
        &self.items[..self.len]
    }

    #[inline(always)]
    pub(crate) fn is_low(&self) -> bool {
        self.len <= LOOK_AHEAD
    }

    #[inline(always)]
    pub(crate) fn is_full(&self) -> bool {
        self.len == CAPACITY
    }

    /// The item that leaves after `others` others.
    #[inline(always)]
    pub(crate) fn peek_nth(&self, others: usize) -> Option<&Item> {
        self.items.get(self.len.wrapping_sub(others + 1))
    }

    #[inline(always)]
    pub(crate) fn pop(&mut self) -> Option<Item> {
        let top = *self.peek_nth(0)?;
        self.len -= 1;
        Some(top)
    }

    /// Adds `item` behind its equals. The buffer must not be full.
    #[inline(always)]
    pub(crate) fn insert(&mut self, item: Item, by: impl Comparator) {
        if self.len == self.items.len() {
            self.grow(if self.len == 0 { SMALL } else { CAPACITY });
        }
        let items = &mut self.items[..=self.len];
        if self.len < SMALL && by.is_exact(item.key) {
            portable::insert_without_branches(items, item);
        } else {
            portable::insert(items, item, |a, b| by.less(a, b));
        }
        self.len += 1;
    }

    #[inline]
    fn grow(&mut self, capacity: usize) {
        self.items.reserve_exact(capacity - self.items.len());
        self.items.resize(capacity, Item::default());
    }

    pub(crate) fn grow_fully(&mut self) {
        self.grow(CAPACITY);
    }

    #[inline]
    pub(crate) fn clear(&mut self) {
        self.len = 0;
    }

    /// Returns whether the item was here.
    #[inline]
    pub(crate) fn remove(&mut self, tag: Tag) -> bool {
        let Some(at) = self.items().iter().rposition(|item| item.tag == tag) else { return false };
        self.len -= 1;
        if at < self.len {
            self.items.copy_within(at + 1..=self.len, at);
        }
        true
    }

    /// Removes the higher half, and passes it to `take` from the lowest item up.
    pub(crate) fn spill_upper_half(&mut self, take: impl FnMut(Item)) {
        let half = self.len / 2;
        self.items[..half].iter().rev().copied().for_each(take);
        self.items.copy_within(half..self.len, 0);
        self.len -= half;
    }

    /// Opens a gap of up to `SORT_THRESHOLD` items behind a buffer that is low. The caller fills it, highest
    /// first.
    #[inline(always)]
    pub(crate) fn extend_behind(&mut self, count: usize) -> &mut [Item] {
        // Copying a fixed number of items needs no branch.
        self.items.copy_within(..LOOK_AHEAD, count);
        self.len += count;
        &mut self.items[..count]
    }

    pub(crate) fn allocated_bytes(&self) -> usize {
        allocated(&self.items)
    }
}
