use arrayvec::ArrayVec;
use pqueue_core::Slot;

pub(crate) const CAPACITY: usize = 64;

/// A run of entries, stored last to first, so that a pull shifts nothing.
///
/// The links lie beside the start of the priorities, so a search that passes a bucket by its
/// highest priority reads one cache line of it, at most two.
#[derive(Clone, Debug)]
#[repr(C)]
pub(crate) struct Bucket<P> {
    pub(crate) prev: u32,
    pub(crate) next: u32,
    pub(crate) priorities: ArrayVec<P, CAPACITY>,
    pub(crate) slots: ArrayVec<Slot, CAPACITY>,
}

impl<P: PartialOrd> Bucket<P> {
    pub(crate) fn new(prev: u32, next: u32) -> Self {
        Self { prev, next, priorities: ArrayVec::new(), slots: ArrayVec::new() }
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.slots.len()
    }

    /// Whether `priority` belongs behind every entry here.
    #[inline]
    pub(crate) fn is_passed_by(&self, priority: &P) -> bool {
        self.priorities.first().is_none_or(|highest| priority >= highest)
    }

    #[inline]
    pub(crate) fn find(&self, slot: Slot) -> Option<usize> {
        // Eight at a time with no early exit inside, which compiles to vector compares.
        let has = |chunk: &[Slot]| chunk.iter().fold(false, |any, &held| any | (held == slot));
        let skipped = self.slots.chunks_exact(8).take_while(|chunk| !has(chunk)).count() * 8;
        Some(skipped + self.slots[skipped..].iter().position(|&held| held == slot)?)
    }

    #[inline]
    pub(crate) fn insert(&mut self, slot: Slot, priority: P) {
        let at = self.priorities.partition_point(|held| *held > priority);
        self.priorities.insert(at, priority);
        self.slots.insert(at, slot);
    }

    #[inline]
    pub(crate) fn remove(&mut self, at: usize) -> P {
        self.slots.remove(at);
        self.priorities.remove(at)
    }

    /// Takes over the entries of `later` from index `from` on: its lowest.
    pub(crate) fn take_from(&mut self, later: &mut Self, from: usize) {
        let moved = later.len() - from;
        self.priorities.extend(later.priorities.drain(from..));
        self.slots.extend(later.slots.drain(from..));
        self.priorities.rotate_right(moved);
        self.slots.rotate_right(moved);
    }
}
