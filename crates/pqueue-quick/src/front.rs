//! The lowest items, sorted, with the top last. None is stale.

use alloc::vec;
use alloc::vec::Vec;

use crate::bucket::{Item, LEAF};
use crate::places::Tag;

/// How many pulls ahead an entry is known, and so can be prefetched.
pub(crate) const AHEAD: usize = 6;
const ROOM: usize = LEAF + AHEAD + 2;

#[derive(Clone, Debug, Default)]
pub(crate) struct Front {
    /// Empty, or `ROOM` long.
    items: Vec<Item>,
    len: usize,
}

impl Front {
    #[inline(always)]
    pub(crate) fn items(&self) -> &[Item] {
        &self.items[..self.len]
    }

    #[inline(always)]
    pub(crate) fn is_low(&self) -> bool {
        self.len <= AHEAD
    }

    #[inline(always)]
    pub(crate) fn is_full(&self) -> bool {
        self.len == ROOM
    }

    /// The item that leaves after `others` others.
    #[inline(always)]
    pub(crate) fn after(&self, others: usize) -> Option<&Item> {
        self.items.get(self.len.wrapping_sub(others + 1))
    }

    #[inline(always)]
    pub(crate) fn pop(&mut self) -> Option<Item> {
        let top = *self.after(0)?;
        self.len -= 1;
        Some(top)
    }

    /// Adds `item` behind its equals. The front must not be full.
    #[inline]
    pub(crate) fn insert(&mut self, item: Item, less: impl Fn(i64, i64) -> bool) {
        if self.items.is_empty() {
            self.items = vec![Item::default(); ROOM];
        }
        let (items, mut at) = (&mut self.items[..=self.len], self.len);
        while at > 0 && !less(item.key, items[at - 1].key) {
            items[at] = items[at - 1];
            at -= 1;
        }
        items[at] = item;
        self.len += 1;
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

    /// Hands over the higher half, lowest first.
    pub(crate) fn give_up_half(&mut self, take: impl FnMut(Item)) {
        let half = self.len / 2;
        self.items[..half].iter().rev().copied().for_each(take);
        self.items.copy_within(half..self.len, 0);
        self.len -= half;
    }

    /// Makes way behind a low front for up to `LEAF` items, which the caller writes highest first.
    #[inline(always)]
    pub(crate) fn extend_behind(&mut self, count: usize) -> &mut [Item] {
        // Copying a fixed number takes no branch.
        self.items.copy_within(..AHEAD, count);
        self.len += count;
        &mut self.items[..count]
    }
}
