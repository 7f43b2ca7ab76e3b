//! The lower bounds of the levels, in falling order.

use alloc::vec::Vec;

use pqueue_core::allocated;

use crate::block::Item;
use crate::comparator::Comparator;
use crate::portable;
use crate::priorities::{NO_TAG, Tag};

/// The keys are padded with `i64::MIN` to a multiple of this.
pub(crate) const PIVOT_GROUP: usize = 16;

/// A pivot is mostly a bare key, with `NO_TAG`, and new items of that key go above it. One that
/// divides the items of an inexact key has the tag of a live item.
#[derive(Clone, Debug, Default)]
pub(crate) struct Pivots {
    keys: Vec<i64>,
    tags: Vec<Tag>,
    len: usize,
}

impl Pivots {
    /// A pivot that no item is below.
    pub(crate) const LOWEST: Item = Item { key: i64::MIN, tag: NO_TAG };

    #[inline(always)]
    pub(crate) fn len(&self) -> usize {
        self.len
    }

    #[inline(always)]
    pub(crate) fn lowest_key(&self) -> Option<i64> {
        self.keys.get(self.len.wrapping_sub(1)).copied()
    }

    #[inline(always)]
    pub(crate) fn get<C: Comparator>(&self, level: usize) -> Item {
        let tag = if C::HAS_INEXACT_KEYS { self.tags[level] } else { NO_TAG };
        Item { key: self.keys[level], tag }
    }

    #[inline(always)]
    pub(crate) fn set<C: Comparator>(&mut self, level: usize, pivot: Item, comparator: C) {
        self.keys[level] = pivot.key;
        if C::HAS_INEXACT_KEYS {
            self.tags[level] = if comparator.is_exact(pivot.key) { NO_TAG } else { pivot.tag };
        }
    }

    /// The level of a new item, which is `len` if it is below all pivots.
    #[inline(always)]
    pub(crate) fn level_of(&self, item: Item, comparator: impl Comparator) -> usize {
        let level = match comparator.avx2() {
            Some(avx2) => avx2.level(&self.keys, item.key),
            None => portable::level(&self.keys[..self.len], item.key),
        };
        if !comparator.is_exact(item.key) && self.keys.get(level) == Some(&item.key) {
            return self.level_among_ties(level, item, comparator);
        }
        level
    }

    fn level_among_ties(&self, first: usize, item: Item, comparator: impl Comparator) -> usize {
        let ties = self.keys[first..self.len].partition_point(|&key| key == item.key);
        let precedes = comparator.precedes(item.tag);
        first + self.tags[first..][..ties].partition_point(|&tag| tag != NO_TAG && !precedes(tag))
    }

    pub(crate) fn level_with(&self, tag: Tag) -> Option<usize> {
        self.tags[..self.len].iter().position(|&other| other == tag)
    }

    #[inline(always)]
    pub(crate) fn push<C: Comparator>(&mut self, pivot: Item, comparator: C) {
        if self.len == self.keys.len() {
            self.grow(C::HAS_INEXACT_KEYS);
        }
        self.set(self.len, pivot, comparator);
        self.len += 1;
    }

    #[cold]
    fn grow(&mut self, has_tags: bool) {
        self.keys.resize(self.len + PIVOT_GROUP, i64::MIN);
        self.tags.resize(if has_tags { self.keys.len() } else { 0 }, NO_TAG);
    }

    #[inline(always)]
    pub(crate) fn pop(&mut self) {
        self.len -= 1;
        self.keys[self.len] = i64::MIN;
    }

    pub(crate) fn insert<C: Comparator>(&mut self, level: usize, pivot: Item, comparator: C) {
        self.push(pivot, comparator);
        self.keys[level..self.len].rotate_right(1);
        self.tags.get_mut(level..self.len).into_iter().for_each(|tags| tags.rotate_right(1));
    }

    pub(crate) fn remove(&mut self, level: usize) {
        self.keys[level..self.len].rotate_left(1);
        self.tags.get_mut(level..self.len).into_iter().for_each(|tags| tags.rotate_left(1));
        self.pop();
    }

    pub(crate) fn validate(&self) {
        assert!(self.keys.is_sorted_by(|a, b| a >= b), "the pivots rise");
        assert!(self.keys[self.len..].iter().all(|&key| key == i64::MIN), "a pivot is left");
    }

    pub(crate) fn allocated_bytes(&self) -> usize {
        allocated(&self.keys) + allocated(&self.tags)
    }
}
