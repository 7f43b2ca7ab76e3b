//! An unsorted run of items. Those of equal priority are in their order of arrival.

use alloc::vec::Vec;

use crate::priorities::Tag;

/// A bucket of at most this many items is sorted instead of partitioned.
pub(crate) const SORT_THRESHOLD: usize = 32;
/// The number of items in a SIMD vector. A bucket has this much spare capacity past its end, which
/// vector stores may overwrite.
pub(crate) const LANES: usize = 4;

/// An entry as the buckets know it. What its key means is up to a `Comparator`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Item {
    pub(crate) key: i64,
    pub(crate) tag: Tag,
}

/// Both arrays have the same length, which is the bucket's capacity. What lies past `len` has no
/// meaning.
#[derive(Clone, Debug, Default)]
pub(crate) struct Bucket {
    pub(crate) keys: Vec<i64>,
    pub(crate) tags: Vec<Tag>,
    pub(crate) len: usize,
}

impl Bucket {
    #[inline(always)]
    pub(crate) fn capacity(&self) -> usize {
        self.keys.len()
    }

    #[inline(always)]
    pub(crate) fn can_fit(&self, more: usize) -> bool {
        self.len + more + LANES <= self.capacity()
    }

    /// The capacity to allocate for `len` items, so that they can grow.
    pub(crate) fn grown_capacity(len: usize) -> usize {
        (len + len / 2).max(2 * SORT_THRESHOLD) + LANES
    }

    pub(crate) fn set_capacity(&mut self, capacity: usize) {
        fn resize<T: Copy + Default>(array: &mut Vec<T>, len: usize) {
            array.reserve_exact(len.saturating_sub(array.len()));
            array.resize(len, T::default());
            array.shrink_to_fit();
        }
        resize(&mut self.keys, capacity);
        resize(&mut self.tags, capacity);
    }

    /// Frees the capacity that is unlikely to be needed soon, or with `all` as much as possible.
    pub(crate) fn trim(&mut self, all: bool) {
        if self.len == 0 {
            *self = Self::default();
        } else if all || self.capacity() > Self::grown_capacity(self.len) {
            let spare = if all { 0 } else { self.len / 4 };
            self.set_capacity((self.len + spare).max(SORT_THRESHOLD) + LANES);
        }
    }

    #[inline(always)]
    pub(crate) fn get(&self, index: usize) -> Item {
        Item { key: self.keys[index], tag: self.tags[index] }
    }

    #[inline(always)]
    pub(crate) fn set(&mut self, index: usize, item: Item) {
        self.keys[index] = item.key;
        self.tags[index] = item.tag;
    }

    /// The item must fit the capacity.
    #[inline(always)]
    pub(crate) fn push(&mut self, item: Item) {
        let len = self.len;
        self.set(len, item);
        self.len = len + 1;
    }

    /// Moves all the items of `other` to the end. They must fit the capacity.
    pub(crate) fn append(&mut self, other: &mut Self) {
        let end = self.len..self.len + other.len;
        self.keys[end.clone()].copy_from_slice(&other.keys[..other.len]);
        self.tags[end.clone()].copy_from_slice(&other.tags[..other.len]);
        (self.len, other.len) = (end.end, 0);
    }

    /// Removes the items from `start` up to `end`.
    pub(crate) fn remove_range(&mut self, start: usize, end: usize) {
        self.keys.copy_within(end..self.len, start);
        self.tags.copy_within(end..self.len, start);
        self.len -= end - start;
    }

    /// Returns the number of items dropped.
    #[inline]
    pub(crate) fn retain(&mut self, keep: impl Fn(Tag) -> bool) -> usize {
        let (keys, tags) = (&mut self.keys[..self.len], &mut self.tags[..self.len]);
        let mut kept = 0;
        for index in 0..keys.len() {
            let tag = tags[index];
            (keys[kept], tags[kept]) = (keys[index], tag);
            kept += usize::from(keep(tag));
        }
        core::mem::replace(&mut self.len, kept) - kept
    }

    pub(crate) fn items(&self) -> impl Iterator<Item = Item> {
        (0..self.len).map(|index| self.get(index))
    }
}
