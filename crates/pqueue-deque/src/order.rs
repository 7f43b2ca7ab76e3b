use alloc::vec::Vec;
use core::mem;

use pqueue_core::{Order, Scale, Slot, allocated, reserve_slots, shrink_slots, slot_mut};
use slab::Slab;

use crate::bucket::{Bucket, CAPACITY};

const NONE: u32 = u32::MAX;
/// A bucket with fewer entries than this merges if it can.
const SPARSE: usize = CAPACITY / 4;
/// The most that a merge puts in one bucket, so that the next insert does not split it again.
const MERGED: usize = CAPACITY * 3 / 4;

/// The structure of a [`BucketDeque`](crate::BucketDeque).
// Invariant: no bucket is empty.
#[derive(Clone, Debug)]
pub struct DequeOrder<P> {
    buckets: Slab<Bucket<P>>,
    /// For each slot, the bucket that it is in.
    homes: Vec<u32>,
    first: u32,
    last: u32,
    /// The bucket in which the latest insert landed, or one beside it.
    cursor: u32,
    len: usize,
}

impl<P> Default for DequeOrder<P> {
    fn default() -> Self {
        let (buckets, homes) = (Slab::new(), Vec::new());
        Self { buckets, homes, first: NONE, last: NONE, cursor: NONE, len: 0 }
    }
}

impl<P: PartialOrd> DequeOrder<P> {
    #[inline]
    fn bucket(&self, id: u32) -> Option<&Bucket<P>> {
        self.buckets.get(id as usize)
    }

    /// The bucket and the index there of `slot`.
    #[inline]
    fn find(&self, slot: Slot) -> Option<(u32, usize)> {
        let id = *self.homes.get(slot as usize)?;
        Some((id, self.bucket(id)?.find(slot)?))
    }

    /// The first bucket with an entry above `priority`, or else the last; searched from `start`.
    #[inline]
    fn locate(&self, start: u32, priority: &P) -> u32 {
        let passes = |id: u32| self.bucket(id).is_none_or(|bucket| bucket.is_passed_by(priority));
        if passes(self.last) {
            return self.last;
        }
        if !passes(self.first) {
            return self.first;
        }
        let mut id = start;
        if passes(id) {
            while let Some(bucket) = self.bucket(id).filter(|b| b.is_passed_by(priority)) {
                id = bucket.next;
            }
        } else {
            while !passes(self.buckets[id as usize].prev) {
                id = self.buckets[id as usize].prev;
            }
        }
        id
    }

    fn join(&mut self, prev: u32, next: u32) {
        *self.buckets.get_mut(prev as usize).map_or(&mut self.first, |b| &mut b.next) = next;
        *self.buckets.get_mut(next as usize).map_or(&mut self.last, |b| &mut b.prev) = prev;
    }

    fn add_bucket(&mut self, prev: u32, next: u32) -> u32 {
        let id = self.buckets.insert(Bucket::new(prev, next)) as u32;
        self.join(prev, id);
        self.join(id, next);
        id
    }

    fn drop_bucket(&mut self, id: u32) {
        let Bucket { prev, next, .. } = self.buckets.remove(id as usize);
        self.join(prev, next);
        if self.cursor == id {
            self.cursor = if prev == NONE { next } else { prev };
        }
    }

    /// Moves the entries of `later` from index `from` on into the bucket before it.
    fn shift(&mut self, earlier: u32, later: u32, from: usize) {
        let both = self.buckets.get2_mut(earlier as usize, later as usize);
        let (to, source) = both.expect("neighbouring buckets exist");
        source.slots[from..].iter().for_each(|&slot| self.homes[slot as usize] = earlier);
        to.take_from(source, from);
    }

    /// Splits the full bucket `id`, and returns the part in which `priority` belongs.
    #[cold]
    fn split(&mut self, id: u32, priority: &P) -> u32 {
        let Bucket { prev, .. } = self.buckets[id as usize];
        let earlier = self.add_bucket(prev, id);
        self.shift(earlier, id, CAPACITY / 2);
        if self.buckets[earlier as usize].is_passed_by(priority) { id } else { earlier }
    }

    /// Merges the sparse bucket `id` with a neighbour that has room, and returns a bucket near it.
    fn merge(&mut self, id: u32) -> u32 {
        let bucket = &self.buckets[id as usize];
        let (prev, next, len) = (bucket.prev, bucket.next, bucket.len());
        let fits = |other: u32| self.bucket(other).is_some_and(|b| b.len() + len <= MERGED);
        if len == 0 {
            self.drop_bucket(id);
            return if prev == NONE { next } else { prev };
        }
        let (earlier, later) = match (fits(prev), fits(next)) {
            (true, _) => (prev, id),
            (false, true) => (id, next),
            (false, false) => return id,
        };
        self.shift(earlier, later, 0);
        self.drop_bucket(later);
        earlier
    }

    /// Removes an entry. Also returns a bucket near where it was.
    #[inline]
    fn remove_at(&mut self, id: u32, at: usize) -> (P, u32) {
        let bucket = &mut self.buckets[id as usize];
        self.homes[bucket.slots[at] as usize] = NONE;
        let priority = bucket.remove(at);
        self.len -= 1;
        // Pulls soon empty the first bucket, so merging it would be wasted.
        let floor = if id == self.first { 1 } else { SPARSE };
        (priority, if bucket.len() < floor { self.merge(id) } else { id })
    }

    /// Inserts an entry, searching from bucket `start`, and returns its bucket.
    #[inline]
    fn insert_near(&mut self, start: u32, slot: Slot, priority: P) -> u32 {
        let mut id = self.locate(start, &priority);
        // This may refuse the slot, so it comes before any bucket changes.
        *slot_mut(&mut self.homes, slot, || NONE) = id;
        match self.bucket(id).map(Bucket::len) {
            None => {
                id = self.add_bucket(NONE, NONE);
                self.cursor = id;
                self.homes[slot as usize] = id;
            }
            Some(CAPACITY) => {
                id = self.split(id, &priority);
                self.homes[slot as usize] = id;
            }
            Some(_) => {}
        }
        self.buckets[id as usize].insert(slot, priority);
        self.len += 1;
        id
    }
}

impl<P: PartialOrd> Order for DequeOrder<P> {
    type Priority = P;

    #[inline]
    fn len(&self) -> usize {
        self.len
    }

    #[inline]
    fn first(&self) -> Option<Slot> {
        self.bucket(self.first)?.slots.last().copied()
    }

    #[inline]
    fn priority(&self, slot: Slot) -> Option<&P> {
        let (id, at) = self.find(slot)?;
        self.bucket(id)?.priorities.get(at)
    }

    #[inline]
    fn insert(&mut self, slot: Slot, priority: P) {
        self.cursor = self.insert_near(self.cursor, slot, priority);
    }

    #[inline]
    fn remove(&mut self, slot: Slot) -> Option<P> {
        let (id, at) = self.find(slot)?;
        Some(self.remove_at(id, at).0)
    }

    #[inline]
    fn pop_first(&mut self) -> Option<(Slot, P)> {
        let slot = self.first()?;
        Some((slot, self.remove_at(self.first, self.bucket(self.first)?.len() - 1).0))
    }

    #[inline]
    fn update(&mut self, slot: Slot, priority: P) -> Option<P> {
        let (id, at) = self.find(slot)?;
        let (old, near) = self.remove_at(id, at);
        self.insert_near(near, slot, priority);
        Some(old)
    }

    fn scale(&mut self, factor: f64)
    where
        P: Scale,
    {
        for (_, bucket) in &mut self.buckets {
            bucket.priorities.iter_mut().for_each(|priority| *priority = priority.scaled(factor));
        }
    }

    fn reserve(&mut self, slots: usize) {
        reserve_slots(&mut self.homes, slots, || NONE);
        // Inserts alone leave every bucket at least half full.
        let buckets = slots.div_ceil(CAPACITY / 2);
        self.buckets.reserve_exact(buckets.saturating_sub(self.buckets.len()));
    }

    fn allocated_bytes(&self) -> usize {
        // A slab keeps a word beside each element, to tell whether it is vacant.
        self.buckets.capacity() * size_of::<(usize, Bucket<P>)>() + allocated(&self.homes)
    }

    fn shrink_to_fit(&mut self) {
        shrink_slots(&mut self.homes, |&home| home == NONE);
        // The buckets move, first to last, into a slab without gaps.
        let packed = Slab::with_capacity(self.buckets.len());
        let mut scattered = mem::replace(&mut self.buckets, packed);
        let (mut old, cursor) = (self.first, self.cursor);
        self.last = NONE;
        while let Some(bucket) = scattered.try_remove(old as usize) {
            let id = self.buckets.vacant_key() as u32;
            bucket.slots.iter().for_each(|&slot| self.homes[slot as usize] = id);
            if old == cursor {
                self.cursor = id;
            }
            old = bucket.next;
            self.buckets.insert(bucket);
            self.join(self.last, id);
            self.join(id, NONE);
        }
    }

    fn validate(&self) {
        let (mut prev, mut id, mut entries) = (NONE, self.first, Vec::new());
        for _ in 0..self.buckets.len() {
            let bucket = self.bucket(id).expect("a bucket is not linked");
            assert_eq!(bucket.prev, prev, "a backward link is wrong");
            assert!(bucket.len() > 0 && bucket.len() == bucket.priorities.len());
            assert!(bucket.slots.iter().all(|&slot| self.homes[slot as usize] == id));
            entries.extend(bucket.priorities.iter().rev());
            (prev, id) = (id, bucket.next);
        }
        assert_eq!((prev, id, entries.len()), (self.last, NONE, self.len));
        assert!(entries.is_sorted(), "out of order");
        assert!(self.len == 0 || self.bucket(self.cursor).is_some(), "the cursor dangles");
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn buckets_split_when_full_and_merge_when_sparse() {
        let mut order = DequeOrder::default();
        (0..6_400).for_each(|slot| order.insert(slot, slot * 37 % 6_400));
        assert!((100..=200).contains(&order.buckets.len()));
        (0..6_400).filter(|slot| slot % 10 != 0).for_each(|slot| _ = order.remove(slot));
        order.validate();
        assert!(order.buckets.len() <= 640 / SPARSE + 2, "{} buckets", order.buckets.len());
    }
}
