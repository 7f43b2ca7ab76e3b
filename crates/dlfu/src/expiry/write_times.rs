//! When each entry was written, for a cache that refreshes its entries.

use alloc::vec::Vec;

use pqueue_core::{Slot, allocated, slot_mut};

use super::{NEVER, Nanos};

/// The latest attempt to give an entry a value.
#[derive(Clone, Copy)]
#[repr(Rust, packed)]
pub(crate) struct LastAttempt {
    pub(crate) at: Nanos,
    /// The refreshes that have failed since the latest write. If there are none, `at` is its time.
    pub(crate) failures: u8,
}

impl LastAttempt {
    /// The entry is from a snapshot, or was written before the times were recorded.
    pub(crate) const UNKNOWN: Self = Self { at: NEVER, failures: 0 };
}

#[derive(Clone)]
pub(super) struct WriteTimes {
    /// When the recording began.
    pub(super) start: Nanos,
    by_slot: Vec<LastAttempt>,
}

impl WriteTimes {
    pub(super) fn new(start: Nanos) -> Self {
        Self { start, by_slot: Vec::new() }
    }

    #[inline]
    pub(super) fn get(&self, slot: Slot) -> LastAttempt {
        self.by_slot.get(slot as usize).copied().unwrap_or(LastAttempt::UNKNOWN)
    }

    #[inline(never)]
    pub(super) fn set(&mut self, slot: Slot, attempt: LastAttempt) {
        *slot_mut(&mut self.by_slot, slot, || LastAttempt::UNKNOWN) = attempt;
    }

    /// Follows `len` entries to their new slots, and frees the rest.
    pub(super) fn renumber(&mut self, new_slots: &[Slot], len: usize) {
        for (old, &new) in (0..).zip(new_slots).filter(|&(old, &new)| old != new) {
            self.set(new, self.get(old));
        }
        self.by_slot.truncate(len);
        self.by_slot.shrink_to_fit();
    }

    pub(super) fn allocated_bytes(&self) -> usize {
        allocated(&self.by_slot)
    }
}
