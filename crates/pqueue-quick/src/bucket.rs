//! Items in no order of priority. Those of equal priority are in the order in which they came.

use alloc::vec::Vec;

use crate::places::Tag;

/// The most items that are sorted rather than split.
pub(crate) const LEAF: usize = 32;
/// The items in a vector. A bucket has this much room past its end, which vectors may overwrite.
pub(crate) const LANES: usize = 4;

/// An entry as the buckets know it. What its key means is up to a `Ranking`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Item {
    pub(crate) key: i64,
    pub(crate) tag: Tag,
}

/// The two arrays are of one length, the bucket's *room*. What lies past `len` is junk.
#[derive(Clone, Debug, Default)]
pub(crate) struct Bucket {
    pub(crate) keys: Vec<i64>,
    pub(crate) tags: Vec<Tag>,
    pub(crate) len: usize,
}

impl Bucket {
    #[inline(always)]
    pub(crate) fn room(&self) -> usize {
        self.keys.len()
    }

    #[inline(always)]
    pub(crate) fn takes(&self, more: usize) -> bool {
        self.len + more + LANES <= self.room()
    }

    /// The room that leaves `len` items some to grow into.
    pub(crate) fn ample_room(len: usize) -> usize {
        (len + len / 2).max(2 * LEAF) + LANES
    }

    pub(crate) fn set_room(&mut self, room: usize) {
        fn resize<T: Copy + Default>(array: &mut Vec<T>, len: usize) {
            array.reserve_exact(len.saturating_sub(array.len()));
            array.resize(len, T::default());
            array.shrink_to_fit();
        }
        resize(&mut self.keys, room);
        resize(&mut self.tags, room);
    }

    /// Gives up room that the items are not likely to need soon, or with `all` any that they can.
    pub(crate) fn trim(&mut self, all: bool) {
        if self.len == 0 {
            *self = Self::default();
        } else if all || self.room() > Self::ample_room(self.len) {
            let spare = if all { 0 } else { self.len / 4 };
            self.set_room((self.len + spare).max(LEAF) + LANES);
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

    /// There must be room.
    #[inline(always)]
    pub(crate) fn push(&mut self, item: Item) {
        let len = self.len;
        self.set(len, item);
        self.len = len + 1;
    }

    /// Moves all the items of `other` to the end. There must be room.
    pub(crate) fn append(&mut self, other: &mut Self) {
        let end = self.len..self.len + other.len;
        self.keys[end.clone()].copy_from_slice(&other.keys[..other.len]);
        self.tags[end.clone()].copy_from_slice(&other.tags[..other.len]);
        (self.len, other.len) = (end.end, 0);
    }

    /// Closes a gap from `start` to `end`.
    pub(crate) fn cut(&mut self, start: usize, end: usize) {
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
