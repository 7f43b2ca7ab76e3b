//! When entries expire. It is all by slot, and empty in a cache without deadlines.

use pqueue_binheap::HeapOrder;
use pqueue_core::{Order, Slot, slot_mut};

use crate::clock::Nanos;

pub(crate) const NEVER: Nanos = Nanos::MAX;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Deadline {
    /// The end of the time to live.
    pub(crate) life: Nanos,
    /// That or the end of the time to idle, whichever is sooner.
    pub(crate) due: Nanos,
}

impl Deadline {
    pub(crate) const NONE: Self = Self { life: NEVER, due: NEVER };

    pub(crate) fn has_passed(self, now: Nanos) -> bool {
        self.due <= now && self.due != NEVER
    }
}

/// Invariant: a slot that is ever due is filed in `order` no later than that. An access moves only
/// its `due`; it is filed again if it reaches the top too early.
#[derive(Default)]
pub(crate) struct Deadlines {
    pub(crate) by_slot: Vec<Deadline>,
    /// Exact, and by no rank as coarse as the wheel's: no live entry may leave before a dead one.
    order: HeapOrder<Nanos>,
}

impl Deadlines {
    #[inline]
    pub(crate) fn get(&self, slot: Slot) -> Deadline {
        self.by_slot.get(slot as usize).copied().unwrap_or(Deadline::NONE)
    }

    #[inline]
    pub(crate) fn set(&mut self, slot: Slot, deadline: Deadline) {
        if deadline == self.get(slot) {
            return;
        }
        *slot_mut(&mut self.by_slot, slot, || Deadline::NONE) = deadline;
        match self.order.priority(slot) {
            _ if deadline.due == NEVER => _ = self.order.remove(slot),
            None => self.order.insert(slot, deadline.due),
            Some(&filed) if filed > deadline.due => _ = self.order.update(slot, deadline.due),
            Some(_) => {}
        }
    }

    /// No entry is due before this.
    #[inline]
    pub(crate) fn earliest(&self) -> Nanos {
        self.order.first().and_then(|slot| self.order.priority(slot)).map_or(NEVER, |&filed| filed)
    }

    /// A slot whose deadline has passed.
    pub(crate) fn next_expired(&mut self, now: Nanos) -> Option<Slot> {
        while self.earliest() <= now {
            let slot = self.order.first()?;
            if self.get(slot).has_passed(now) {
                return Some(slot);
            }
            self.order.update(slot, self.get(slot).due);
        }
        None
    }

    pub(crate) fn validate(&self, is_occupied: impl Fn(Slot) -> bool) {
        self.order.validate();
        for (slot, deadline) in (0..).zip(&self.by_slot) {
            assert!(
                is_occupied(slot) || *deadline == Deadline::NONE,
                "a deadline outlives its entry"
            );
            let filed = self.order.priority(slot).copied().unwrap_or(NEVER);
            assert!(
                filed <= deadline.due && (filed == NEVER) == (deadline.due == NEVER),
                "a deadline is misfiled"
            );
        }
    }
}
