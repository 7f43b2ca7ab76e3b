//! The counts of keys that are not cached, for the policy with a fixed decay.

use alloc::boxed::Box;
use alloc::vec;

use pqueue_core::Order;
use pqueue_core::hint::cold_path;

use crate::config::HistoryKind;
use crate::key::KeyHash;
use crate::policy::history::ExactHistory;
use crate::{Count, simd};

const WAYS: usize = 8;
/// The table starts with this many keys, which take 16 kB, unless its limit is lower.
const FIRST_SIZE: usize = 4_096;

/// A way is a 16-bit tag and the top 16 bits of a count, which order as the counts do. A count of 0
/// marks a free way.
#[derive(Clone, Copy, Default)]
#[repr(align(32))]
struct Set {
    tags: [u16; WAYS],
    counts: [i16; WAYS],
}

/// This rounds down. Rounding up would let the next key of a loop outrank the one that is due soonest.
#[inline]
fn packed(count: Count) -> i16 {
    (count.to_bits() >> 16) as i16
}

#[inline]
fn unpacked(count: i16) -> Count {
    Count::from_bits((count as u32) << 16)
}

/// By default this is a set-associative table of 4 bytes a key. A key belongs to one set, and
/// replaces the lowest count there.
///
/// Tags cannot be rehashed, so the table forgets when it grows. It grows only in a few large steps,
/// and has its final size from the first eviction on, unless its limit is far beyond the number of
/// entries.
#[derive(Clone)]
pub(super) struct History<O> {
    /// This stays empty if history is exact.
    sets: Box<[Set]>,
    limit: usize,
    /// The table grows after this many more evictions. It is `usize::MAX` at the final size.
    evictions_left: usize,
    exact: Option<Box<ExactHistory<(), O>>>,
}

impl<O: Order<Priority = Count>> History<O> {
    pub(super) fn new(kind: HistoryKind, limit: usize) -> Self {
        let exact = ExactHistory::new(kind);
        let mut history = Self { sets: Box::default(), limit: 0, evictions_left: 0, exact };
        history.set_limit(limit, false);
        history
    }

    /// The table forgets all if its size changes. So if `is_rough`, it changes only if it is far off.
    pub(super) fn set_limit(&mut self, limit: usize, is_rough: bool) {
        if let Some(exact) = &mut self.exact {
            return exact.set_limit(limit);
        }
        let limit = limit.min(u32::MAX as usize);
        if !is_rough && limit != self.limit {
            self.limit = limit;
            self.clear();
        } else if !(self.limit / 3..=self.limit).contains(&limit) {
            // The margin lets the number of entries wander.
            self.limit = limit.saturating_add(limit / 2).min(u32::MAX as usize);
            self.clear();
        }
    }

    fn set_and_tag(&self, hash: KeyHash) -> (usize, u16) {
        (hash.below(self.sets.len()), hash.bits() as u16)
    }

    pub(super) fn prefetch(&self, hash: KeyHash) {
        pqueue_core::prefetch(self.sets.as_ptr().wrapping_add(self.set_and_tag(hash).0));
    }

    pub(super) fn get(&self, hash: KeyHash) -> Option<Count> {
        let (set, tag) = self.set_and_tag(hash);
        let Some(&Set { tags, mut counts }) = self.sets.get(set) else {
            return Some(self.exact.as_ref()?.get(hash)?.0);
        };
        Some(unpacked(simd::take_tagged(&tags, &mut counts, tag))).filter(|&count| count > 0.0)
    }

    /// Forgets a key. Returns its count or 0, and whether it had one, so that no branch is needed.
    #[inline]
    pub(super) fn take(&mut self, hash: KeyHash) -> (Count, bool) {
        let (set, tag) = self.set_and_tag(hash);
        let Some(Set { tags, counts }) = self.sets.get_mut(set) else {
            cold_path();
            let taken = self.exact.as_mut().and_then(|exact| exact.take(hash));
            return taken.map_or((0.0, false), |(count, ())| (count, true));
        };
        let count = simd::take_tagged(tags, counts, tag);
        (unpacked(count), count != 0)
    }

    /// Remembers a key that was not evicted, in a cache that holds `entries`.
    pub(super) fn put(&mut self, hash: KeyHash, count: Count, entries: usize) {
        self.reserve(entries);
        self.store(hash, count);
    }

    /// Remembers a key that was evicted from among `entries`.
    #[inline]
    pub(super) fn put_evicted(&mut self, hash: KeyHash, count: Count, entries: usize) {
        if self.evictions_left != usize::MAX {
            self.count_eviction(entries);
        }
        self.store(hash, count);
    }

    /// Adds to the count of a key, and says whether it had one.
    pub(super) fn add(&mut self, hash: KeyHash, step: Count, entries: usize) -> bool {
        self.reserve(entries);
        let (count, was_known) = self.take(hash);
        self.store(hash, count + step);
        was_known
    }

    #[inline]
    fn store(&mut self, hash: KeyHash, count: Count) {
        let (set, tag) = self.set_and_tag(hash);
        if let Some(Set { tags, counts }) = self.sets.get_mut(set) {
            let way = simd::first_least(counts);
            (tags[way], counts[way]) = (tag, packed(count));
        } else if let Some(exact) = &mut self.exact {
            cold_path();
            exact.put(hash, count, ());
        }
    }

    /// A cache that has not had to evict needs history only in proportion to its entries.
    fn reserve(&mut self, entries: usize) {
        if self.sets.len() * WAYS < self.limit.min(entries.max(1)) {
            self.grow_to(entries.saturating_mul(4));
        }
    }

    #[cold]
    fn count_eviction(&mut self, entries: usize) {
        if self.evictions_left > 0 {
            self.evictions_left -= 1;
            return;
        }
        self.grow_to(entries.max(self.sets.len() * WAYS).saturating_mul(4));
        let size = self.sets.len() * WAYS;
        self.evictions_left = if size < self.limit { size } else { usize::MAX };
    }

    #[cold]
    fn grow_to(&mut self, keys: usize) {
        let sets = keys.max(FIRST_SIZE).min(self.limit).div_ceil(WAYS);
        if sets > self.sets.len() {
            self.sets = vec![Set::default(); sets].into();
        }
    }

    /// Multiplies all counts by a power of two below 1.
    pub(super) fn scale(&mut self, factor: f64) {
        // The power comes off each exponent, and a count that would be subnormal is forgotten.
        let drop = (1023 - (factor.to_bits() >> 52) as i32).min(255) as i16 * 128;
        for count in self.sets.iter_mut().flat_map(|set| &mut set.counts) {
            *count = if *count - drop >= 128 { *count - drop } else { 0 };
        }
        self.exact.iter_mut().for_each(|exact| exact.scale(factor));
    }

    pub(super) fn clear(&mut self) {
        (self.sets, self.evictions_left) = (Box::default(), 0);
        self.exact.iter_mut().for_each(|exact| exact.clear());
    }

    pub(super) fn counts(&self) -> impl Iterator<Item = Count> {
        let packed = self.sets.iter().flat_map(|set| set.counts).filter(|&count| count != 0);
        let exact = self.exact.iter().flat_map(|exact| exact.iter());
        packed.map(unpacked).chain(exact.map(|(count, ())| count))
    }

    pub(super) fn validate(&self) {
        assert!(self.sets.len() <= self.limit.div_ceil(WAYS), "history is over its limit");
        assert!(self.counts().all(|count| count.is_finite() && count >= 0.0), "a count is wrong");
        self.exact.iter().for_each(|exact| exact.validate());
    }

    pub(super) fn allocated_bytes(&self) -> usize {
        size_of_val(&*self.sets)
            + self.exact.as_deref().map_or(0, |it| size_of_val(it) + it.allocated_bytes())
    }
}
