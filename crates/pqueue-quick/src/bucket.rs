//! An unsorted run of items, in blocks. Items of one exact key are in their order of arrival.
//!
//! A bucket of several blocks is *long*. It is split a block at a time, so that the work can be spread
//! over many calls. New items go to its end meanwhile, where the split will come to them.

use alloc::boxed::Box;
use alloc::collections::VecDeque;
use alloc::vec::Vec;
use core::{iter, mem};

use crate::block::{BLOCK, Block, Item, LANES, Pool, SORT_THRESHOLD};
use crate::comparator::Comparator;
use crate::pivots::Pivots;
use crate::portable;
use crate::priorities::{NO_TAG, Tag};
use crate::sampling::Rng;

#[derive(Clone, Debug, Default)]
pub(crate) struct Bucket {
    /// The newest items, which in a short bucket are all.
    pub(crate) last: Block,
    /// None of these is empty.
    earlier: VecDeque<Block>,
    earlier_len: usize,
    /// The oldest items, which have been divided already.
    split: Option<Box<Split>>,
}

#[derive(Clone, Debug)]
pub(crate) struct Split {
    /// With `NO_TAG`, only its key counts.
    pub(crate) pivot: Item,
    /// This item goes low and the pivot high, even if the comparisons contradict each other.
    lowest: Tag,
    drops_stale: bool,
    pub(crate) high: Bucket,
    pub(crate) low: Bucket,
}

impl Bucket {
    #[inline]
    pub(crate) fn len(&self) -> usize {
        let unsplit = |bucket: &Self| bucket.last.len + bucket.earlier_len;
        unsplit(self) + self.split.as_ref().map_or(0, |it| unsplit(&it.high) + unsplit(&it.low))
    }

    #[inline(always)]
    pub(crate) fn is_long(&self) -> bool {
        self.earlier_len > 0 || self.split.is_some()
    }

    /// Lets the last block take `more` items, which are at most a block's worth.
    #[inline(always)]
    pub(crate) fn reserve(&mut self, more: usize, pool: &mut Pool) {
        if !self.last.can_fit(more) {
            self.grow(more, pool);
        }
    }

    #[inline(never)]
    fn grow(&mut self, more: usize, pool: &mut Pool) {
        let needed = self.last.len + more;
        if needed <= BLOCK / 4 {
            return self.last.resize((2 * needed).max(2 * SORT_THRESHOLD));
        }
        let old = mem::replace(&mut self.last, pool.take());
        match needed <= BLOCK {
            true => self.last.extend_from(&old, 0..old.len),
            false => self.push_earlier(old, pool),
        }
    }

    fn push_earlier(&mut self, block: Block, pool: &mut Pool) {
        self.earlier_len += block.len;
        if block.len > 0 { self.earlier.push_back(block) } else { pool.give(block) }
    }

    /// Moves the items of `block` to the end.
    fn append_block(&mut self, block: &mut Block, pool: &mut Pool) {
        let (mut start, end) = (0, mem::take(&mut block.len));
        while start < end {
            self.reserve((end - start).min(BLOCK.saturating_sub(self.last.len)).max(1), pool);
            let count = self.last.room().min(end - start);
            self.last.extend_from(block, start..start + count);
            start += count;
        }
    }

    /// Moves the items of `other` to the end. It copies at most one block of each.
    pub(crate) fn append(&mut self, other: &mut Self, pool: &mut Pool) {
        self.cancel_split(pool);
        other.cancel_split(pool);
        if !other.is_long() {
            return self.append_block(&mut other.last, pool);
        }
        let last = mem::replace(&mut self.last, mem::take(&mut other.last));
        self.push_earlier(last, pool);
        self.earlier.append(&mut other.earlier);
        self.earlier_len += mem::take(&mut other.earlier_len);
    }

    #[inline]
    pub(crate) fn clear(&mut self, pool: &mut Pool) {
        self.cancel_split(pool);
        self.earlier.drain(..).for_each(|block| pool.give(block));
        (self.earlier_len, self.last.len) = (0, 0);
    }

    /// There must be no split.
    pub(crate) fn shrink_to_fit(&mut self) {
        self.earlier.shrink_to_fit();
        self.last.resize(self.last.len);
    }

    #[cfg(test)]
    pub(crate) fn capacity(&self) -> usize {
        let divided = self.split.as_ref().map_or(0, |it| it.low.capacity() + it.high.capacity());
        divided + self.earlier.iter().chain([&self.last]).map(Block::capacity).sum::<usize>()
    }

    pub(crate) fn items(&self) -> Vec<Item> {
        let divided = self.split.iter().flat_map(|split| [&split.low, &split.high]);
        let blocks = self.earlier.iter().chain([&self.last]);
        divided.flat_map(Self::items).chain(blocks.flat_map(Block::items)).collect()
    }

    pub(crate) fn allocated_bytes(&self) -> usize {
        let blocks: usize =
            self.earlier.iter().chain([&self.last]).map(Block::allocated_bytes).sum();
        let halves = |it: &Split| it.high.allocated_bytes() + it.low.allocated_bytes();
        let split = self.split.as_deref().map_or(0, |it| size_of_val(it) + halves(it));
        blocks + self.earlier.capacity() * size_of::<Block>() + split
    }
}

/// Splitting a long bucket.
impl Bucket {
    /// Begins a split at about the median, unless one is under way.
    pub(crate) fn begin_split(&mut self, rng: &mut Rng, pool: &mut Pool, by: impl Comparator) {
        if self.split.is_some() {
            return;
        }
        let count = if self.len() < 16 * BLOCK { 9 } else { 31 };
        let sample = || {
            let is_last = rng.below(self.len()) < self.last.len;
            let block =
                if is_last { &self.last } else { &self.earlier[rng.below(self.earlier.len())] };
            block.get(rng.below(block.len))
        };
        let mut samples: Vec<Item> = iter::repeat_with(sample).take(count).collect();
        samples.sort_unstable_by_key(|item| (item.key, item.tag));
        let median = samples[count / 2].key;
        if samples[0].key < median {
            return self.begin(Item { key: median, tag: NO_TAG }, NO_TAG, false, pool);
        }
        // Half the samples have the lowest key, so the split must divide the items that have it.
        samples.dedup();
        samples.retain(|item| by.is_exact(item.key) || by.is_live(item.tag));
        portable::sort_in_place(&mut samples, |a, b| by.is_before(b)(a));
        match samples[..] {
            [.., _, lowest] => {
                let pivot = samples[(samples.len() - 1) / 2];
                self.begin(pivot, lowest.tag, !by.is_exact(pivot.key), pool);
            }
            _ => self.begin_sweep(pool),
        }
    }

    /// Makes the split drop stale items. If none is under way, it begins one that does nothing else.
    pub(crate) fn begin_sweep(&mut self, pool: &mut Pool) {
        match &mut self.split {
            Some(split) => split.drops_stale = true,
            None => self.begin(Pivots::LOWEST, NO_TAG, true, pool),
        }
    }

    fn begin(&mut self, pivot: Item, lowest: Tag, drops_stale: bool, pool: &mut Pool) {
        let (high, low) = (Self { last: pool.take(), ..Self::default() }, Self::default());
        self.split = Some(Box::new(Split { pivot, lowest, drops_stale, high, low }));
    }

    /// Divides the oldest block, and takes what it drops off `stale`. If that was the last block, it
    /// returns the split, and leaves the bucket empty.
    pub(crate) fn advance_split(
        &mut self,
        stale: &mut usize,
        pool: &mut Pool,
        by: impl Comparator,
    ) -> Option<Box<Split>> {
        let split = self.split.as_mut().expect("a split has begun");
        let is_last = self.earlier.is_empty();
        let mut block = self.earlier.pop_front().unwrap_or_else(|| mem::take(&mut self.last));
        self.earlier_len -= if is_last { 0 } else { block.len };
        if split.drops_stale && *stale > 0 {
            *stale -= block.retain(|tag| by.is_live(tag));
        }
        if split.pivot != Pivots::LOWEST {
            split.move_low_items(&mut block, pool, by);
        }
        split.high.append_block(&mut block, pool);
        pool.give(block);
        self.split.take_if(|_| is_last)
    }

    /// Undoes a split whose pivot has `tag`.
    pub(crate) fn cancel_split_at(&mut self, tag: Tag, pool: &mut Pool) {
        if self.split.as_ref().is_some_and(|split| split.pivot.tag == tag) {
            self.cancel_split(pool);
        }
    }

    pub(crate) fn cancel_split(&mut self, pool: &mut Pool) {
        if let Some(mut split) = self.split.take() {
            split.low.append(&mut split.high, pool);
            split.low.append(self, pool);
            mem::swap(self, &mut split.low);
            [split.low.last, split.high.last].into_iter().for_each(|block| pool.give(block));
        }
    }
}

impl Split {
    fn move_low_items(&mut self, block: &mut Block, pool: &mut Pool, by: impl Comparator) {
        let (pivot, lowest, mut read, mut kept) = (self.pivot, self.lowest, 0, 0);
        if self.low.last.capacity() == 0 {
            self.low.last = pool.take();
        }
        while read < block.len {
            self.low.reserve(SORT_THRESHOLD, pool);
            let low = &mut self.low.last;
            let chunk = read..block.len.min(read + low.room() / LANES * LANES);
            read = chunk.end;
            kept = if pivot.tag == NO_TAG {
                by.partition(block, chunk, kept, low, pivot.key)
            } else {
                let is_before = by.is_before(pivot);
                let is_low = |item: Item| (item.tag == lowest) | is_before(item) & (item != pivot);
                portable::partition(block, chunk, kept, low, is_low)
            };
        }
        block.len = kept;
    }
}
