//! The priorities, by slot, and the stamps that tell a slot's present item from its stale ones.

use alloc::vec::Vec;
use core::num::NonZeroU32;

use pqueue_core::{Slot, prefetch, reserve_slots, shrink_slots, slot_mut};

/// Identifies one version of an entry, until its next update. The low half is its slot, and the
/// high half its stamp.
pub(crate) type Tag = u64;

#[inline(always)]
pub(crate) fn slot_of(tag: Tag) -> Slot {
    tag as Slot
}

#[inline(always)]
fn tag(slot: Slot, stamp: NonZeroU32) -> Tag {
    u64::from(stamp.get()) << 32 | u64::from(slot)
}

#[derive(Clone, Debug)]
pub(crate) struct Priorities<P> {
    slots: Vec<Option<(NonZeroU32, P)>>,
    /// The latest stamp that was given out. Stamps only rise, so they also tell which entry is
    /// older.
    pub(crate) stamp: NonZeroU32,
}

impl<P> Priorities<P> {
    pub(crate) const fn new() -> Self {
        Self { slots: Vec::new(), stamp: NonZeroU32::MIN }
    }

    #[inline(always)]
    pub(crate) fn get(&self, slot: Slot) -> Option<(Tag, &P)> {
        let (stamp, priority) = self.slots.get(slot as usize)?.as_ref()?;
        Some((tag(slot, *stamp), priority))
    }

    /// Whether `tag` is the current version of its entry. This avoids a branch, which could not be
    /// predicted.
    #[inline(always)]
    pub(crate) fn is_live(&self, tag: Tag) -> bool {
        let entry = self.slots[slot_of(tag) as usize].as_ref();
        entry.map_or(0, |entry| entry.0.get()) == (tag >> 32) as u32
    }

    #[inline(always)]
    pub(crate) fn is_out_of_stamps(&self) -> bool {
        self.stamp == NonZeroU32::MAX
    }

    /// Returns the new tag, and the priority that was there. There must be a stamp left.
    #[inline(always)]
    pub(crate) fn insert(&mut self, slot: Slot, priority: P) -> (Tag, Option<P>) {
        let stamp = self.stamp.saturating_add(1);
        self.stamp = stamp;
        let old = slot_mut(&mut self.slots, slot, || None).replace((stamp, priority));
        (tag(slot, stamp), old.map(|entry| entry.1))
    }

    #[inline(always)]
    pub(crate) fn remove(&mut self, slot: Slot) -> Option<P> {
        Some(self.slots.get_mut(slot as usize)?.take()?.1)
    }

    #[inline(always)]
    pub(crate) fn prefetch(&self, slot: Slot) {
        prefetch(self.slots.as_ptr().wrapping_add(slot as usize));
    }

    pub(crate) fn count(&self) -> usize {
        self.slots.iter().flatten().count()
    }

    pub(crate) fn reserve(&mut self, slots: usize) {
        reserve_slots(&mut self.slots, slots, || None);
    }

    /// The heap must hold no stale tags, since their slots may go.
    pub(crate) fn shrink_to_fit(&mut self) {
        shrink_slots(&mut self.slots, Option::is_none);
    }
}
