//! The priorities, by slot, and the stamps that tell a slot's present item from its stale ones.

use alloc::vec::Vec;
use core::num::NonZeroU32;

use pqueue_core::{Slot, prefetch, reserve_slots, shrink_slots, slot_mut};

/// Names an entry from one insert or update to the next: a slot in the low half, a stamp in the high.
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
pub(crate) struct Places<P> {
    places: Vec<Option<(NonZeroU32, P)>>,
    /// The latest that was given out. So stamps also tell which entry came first.
    pub(crate) stamp: NonZeroU32,
}

impl<P> Places<P> {
    pub(crate) const fn new() -> Self {
        Self { places: Vec::new(), stamp: NonZeroU32::MIN }
    }

    #[inline(always)]
    pub(crate) fn get(&self, slot: Slot) -> Option<(Tag, &P)> {
        let (stamp, priority) = self.places.get(slot as usize)?.as_ref()?;
        Some((tag(slot, *stamp), priority))
    }

    /// Takes no branch on the answer, which is as good as random.
    #[inline(always)]
    pub(crate) fn is_live(&self, tag: Tag) -> bool {
        let place = self.places[slot_of(tag) as usize].as_ref();
        place.map_or(0, |place| place.0.get()) == (tag >> 32) as u32
    }

    #[inline(always)]
    pub(crate) fn is_out_of_stamps(&self) -> bool {
        self.stamp == NonZeroU32::MAX
    }

    /// Returns the new tag, and the priority that was there. There must be a stamp left.
    #[inline(always)]
    pub(crate) fn hold(&mut self, slot: Slot, priority: P) -> (Tag, Option<P>) {
        let stamp = self.stamp.saturating_add(1);
        self.stamp = stamp;
        let old = slot_mut(&mut self.places, slot, || None).replace((stamp, priority));
        (tag(slot, stamp), old.map(|place| place.1))
    }

    #[inline(always)]
    pub(crate) fn vacate(&mut self, slot: Slot) -> Option<P> {
        Some(self.places.get_mut(slot as usize)?.take()?.1)
    }

    #[inline(always)]
    pub(crate) fn prefetch(&self, slot: Slot) {
        prefetch(self.places.as_ptr().wrapping_add(slot as usize));
    }

    pub(crate) fn held(&self) -> usize {
        self.places.iter().flatten().count()
    }

    pub(crate) fn reserve(&mut self, slots: usize) {
        reserve_slots(&mut self.places, slots, || None);
    }

    /// No stale tag may be left.
    pub(crate) fn shrink_to_fit(&mut self) {
        shrink_slots(&mut self.places, Option::is_none);
    }
}
