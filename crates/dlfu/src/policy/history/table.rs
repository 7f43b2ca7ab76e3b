use alloc::boxed::Box;
use alloc::vec;

use crate::hash::KeyHash;
use crate::{Count, vector};

const WAYS: usize = 8;
/// How many keys the table may have room for while the cache holds next to nothing: 16 kB.
const FIRST_SIZE: usize = 4_096;

/// A way is a 16-bit tag and the top 16 bits of a count, which order as the counts do. A count of 0
/// marks a free way.
#[derive(Clone, Copy, Default)]
#[repr(align(32))]
struct Set {
    tags: [u16; WAYS],
    counts: [i16; WAYS],
}

/// History in 4 bytes a key. A key belongs to one set, and replaces the lowest count there.
///
/// Tags cannot be rehashed, so the table forgets when it grows. It grows only in a few large
/// steps, and has its final size from the first eviction on, unless its limit is far beyond the
/// number of entries.
#[derive(Clone)]
pub(crate) struct Table {
    sets: Box<[Set]>,
    limit: usize,
    /// The number of evictions after which the table is too small.
    room: usize,
}

/// Rounds down. Rounding up would let the next key of a loop outrank the entry that is due soonest.
#[inline]
fn packed(count: Count) -> i16 {
    (count.to_bits() >> 16) as i16
}

#[inline]
fn unpacked(count: i16) -> Count {
    Count::from_bits((count as u32) << 16)
}

impl Table {
    pub(super) fn new(limit: usize) -> Self {
        Self { sets: Box::default(), limit: limit.min(u32::MAX as usize), room: 0 }
    }

    pub(super) fn set_limit(&mut self, limit: usize, roughly: bool) {
        let limit = limit.min(u32::MAX as usize);
        if !roughly && limit != self.limit {
            *self = Self::new(limit);
        } else if !(self.limit / 3..=self.limit).contains(&limit) {
            // With room to spare, since the number of entries wanders.
            *self = Self::new(limit.saturating_add(limit / 2));
        }
    }

    #[inline]
    fn place(&self, hash: KeyHash) -> (usize, u16) {
        (hash.below(self.sets.len()), hash.bits() as u16)
    }

    #[inline]
    pub(super) fn prefetch(&self, hash: KeyHash) {
        pqueue_core::prefetch(self.sets.as_ptr().wrapping_add(self.place(hash).0));
    }

    pub(super) fn get(&self, hash: KeyHash) -> Option<Count> {
        let (set, tag) = self.place(hash);
        let Set { tags, mut counts } = *self.sets.get(set)?;
        Some(unpacked(vector::take_tagged(&tags, &mut counts, tag))).filter(|&count| count > 0.0)
    }

    /// `None` if the table has no memory yet.
    #[inline]
    pub(super) fn try_take(&mut self, hash: KeyHash) -> Option<(Count, bool)> {
        let (set, tag) = self.place(hash);
        let Set { tags, counts } = self.sets.get_mut(set)?;
        let count = vector::take_tagged(tags, counts, tag);
        Some((unpacked(count), count != 0))
    }

    #[inline]
    pub(super) fn take(&mut self, hash: KeyHash) -> (Count, bool) {
        self.try_take(hash).unwrap_or((0.0, false))
    }

    /// Whether it has reached its limit, and will never grow.
    #[inline]
    pub(super) fn is_grown(&self) -> bool {
        self.room == usize::MAX
    }

    #[inline]
    pub(super) fn put(&mut self, hash: KeyHash, count: Count) {
        let (set, tag) = self.place(hash);
        if let Some(Set { tags, counts }) = self.sets.get_mut(set) {
            let way = vector::least(counts);
            (tags[way], counts[way]) = (tag, packed(count));
        }
    }

    #[inline]
    pub(super) fn add(&mut self, hash: KeyHash, step: Count) -> bool {
        let (count, known) = self.take(hash);
        self.put(hash, count + step);
        known
    }

    /// Makes room for the history of a cache that holds `entries` and has not had to evict.
    #[inline]
    pub(super) fn expect(&mut self, entries: usize) {
        if self.sets.len() * WAYS < self.limit.min(entries.max(1)) {
            self.grow_to(entries.saturating_mul(4));
        }
    }

    /// Makes room for the history of a cache of `entries` that is about to evict one.
    #[inline]
    pub(super) fn expect_eviction(&mut self, entries: usize) {
        match self.room.checked_sub(1) {
            _ if self.is_grown() => {}
            Some(room) => self.room = room,
            None => {
                self.grow_to(entries.max(self.sets.len() * WAYS).saturating_mul(4));
                let size = self.sets.len() * WAYS;
                self.room = if size < self.limit { size } else { usize::MAX };
            }
        }
    }

    #[cold]
    fn grow_to(&mut self, keys: usize) {
        let sets = keys.max(FIRST_SIZE).min(self.limit).div_ceil(WAYS);
        if sets > self.sets.len() {
            self.sets = vec![Set::default(); sets].into();
        }
    }

    pub(super) fn scale(&mut self, factor: f64) {
        // A power of two comes off the exponent. What would be subnormal is forgotten.
        let drop = (1023 - (factor.to_bits() >> 52) as i32).min(255) as i16 * 128;
        for count in self.sets.iter_mut().flat_map(|set| &mut set.counts) {
            *count = if *count - drop >= 128 { *count - drop } else { 0 };
        }
    }

    pub(super) fn clear(&mut self) {
        *self = Self::new(self.limit);
    }

    pub(super) fn counts(&self) -> impl Iterator<Item = Count> {
        self.sets.iter().flat_map(|set| set.counts).filter(|&count| count != 0).map(unpacked)
    }

    pub(super) fn validate(&self) {
        assert!(self.sets.len() <= self.limit.div_ceil(WAYS), "history is over its limit");
        assert!(self.counts().all(|count| count.is_finite() && count > 0.0), "a count is wrong");
    }
}
