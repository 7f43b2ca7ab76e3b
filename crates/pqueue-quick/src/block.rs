//! An array of items, of bounded length.

use alloc::vec::Vec;
use core::ops::Range;

use pqueue_core::allocated;

use crate::priorities::Tag;

/// The most items in a block. No call ever moves or allocates more than a few blocks' worth at once.
pub(crate) const BLOCK: usize = 512;
/// A bucket of at most this many items is sorted instead of partitioned.
pub(crate) const SORT_THRESHOLD: usize = 32;
/// The number of items in a SIMD vector. A block has this much spare capacity past its end, which
/// vector stores may overwrite.
pub(crate) const LANES: usize = 4;

/// An entry as the buckets know it. A lower key means a lower priority.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Item {
    pub(crate) key: i64,
    pub(crate) tag: Tag,
}

/// Both arrays have the same length, which is the block's capacity. What lies past `len` has no
/// meaning.
#[derive(Clone, Debug, Default)]
pub(crate) struct Block {
    pub(crate) keys: Vec<i64>,
    pub(crate) tags: Vec<Tag>,
    pub(crate) len: usize,
}

impl Block {
    #[inline(always)]
    pub(crate) fn capacity(&self) -> usize {
        self.keys.len()
    }

    #[inline(always)]
    pub(crate) fn can_fit(&self, more: usize) -> bool {
        self.len + more + LANES <= self.capacity()
    }

    /// How many more items fit.
    #[inline(always)]
    pub(crate) fn room(&self) -> usize {
        self.capacity().saturating_sub(self.len + LANES)
    }

    /// Makes the block hold `most` items, which must be no fewer than it has.
    pub(crate) fn resize(&mut self, most: usize) {
        fn resize<T: Copy + Default>(array: &mut Vec<T>, len: usize) {
            array.reserve_exact(len.saturating_sub(array.len()));
            array.resize(len, T::default());
            array.shrink_to_fit();
        }
        let capacity = most.max(SORT_THRESHOLD) + LANES;
        resize(&mut self.keys, capacity);
        resize(&mut self.tags, capacity);
    }

    #[inline(always)]
    pub(crate) fn get(&self, index: usize) -> Item {
        Item { key: self.keys[index], tag: self.tags[index] }
    }

    /// The item must fit the capacity.
    #[inline(always)]
    pub(crate) fn push(&mut self, item: Item) {
        let len = self.len;
        self.keys[len] = item.key;
        self.tags[len] = item.tag;
        self.len = len + 1;
    }

    /// Copies a `range` of `other` to the end. It must fit the capacity.
    #[inline]
    pub(crate) fn extend_from(&mut self, other: &Self, range: Range<usize>) {
        let end = self.len..self.len + range.len();
        self.keys[end.clone()].copy_from_slice(&other.keys[range.clone()]);
        self.tags[end.clone()].copy_from_slice(&other.tags[range]);
        self.len = end.end;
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

    pub(crate) fn allocated_bytes(&self) -> usize {
        allocated(&self.keys) + allocated(&self.tags)
    }
}

/// Empty blocks of the full size, which are kept to be used again.
#[derive(Clone, Debug, Default)]
pub(crate) struct Pool(Vec<Block>);

impl Pool {
    fn new_block() -> Block {
        let mut block = Block::default();
        block.resize(BLOCK);
        block
    }

    pub(crate) fn take(&mut self) -> Block {
        self.0.pop().unwrap_or_else(Self::new_block)
    }

    pub(crate) fn give(&mut self, block: Block) {
        if block.capacity() >= BLOCK + LANES {
            self.0.push(Block { len: 0, ..block });
        }
    }

    #[cfg(test)]
    pub(crate) fn capacity(&self) -> usize {
        self.0.iter().map(Block::capacity).sum()
    }

    /// Adds blocks until there are enough for so many `items`.
    pub(crate) fn reserve(&mut self, items: usize) {
        self.0.resize_with(self.0.len().max(items / BLOCK), Self::new_block);
    }

    pub(crate) fn allocated_bytes(&self) -> usize {
        allocated(&self.0) + self.0.iter().map(Block::allocated_bytes).sum::<usize>()
    }
}
