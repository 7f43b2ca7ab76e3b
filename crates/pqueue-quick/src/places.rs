//! The priorities, by slot, and the stamps that tell a slot's present item from its stale ones.

use alloc::vec::Vec;
use core::mem;

use pqueue_core::{Slot, prefetch, reserve_slots, shrink_slots, slot_mut};

/// Names an entry from one insert or update to the next: a slot in the low half, a stamp in the high.
pub(crate) type Tag = u64;

#[inline(always)]
pub(crate) fn slot_of(tag: Tag) -> Slot {
    tag as Slot
}

#[inline(always)]
fn tag(slot: Slot, stamp: u32) -> Tag {
    u64::from(stamp) << 32 | u64::from(slot)
}

/// Smaller than a stamp beside an `Option`.
#[derive(Clone, Debug)]
enum Place<P> {
    Vacant(u32),
    Held(u32, P),
}

impl<P> Place<P> {
    #[inline(always)]
    fn stamp(&self) -> u32 {
        let (Self::Vacant(stamp) | Self::Held(stamp, _)) = self;
        *stamp
    }

    #[inline(always)]
    fn is_held(&self) -> bool {
        matches!(self, Self::Held(..))
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Places<P>(Vec<Place<P>>);

impl<P> Places<P> {
    pub(crate) const fn new() -> Self {
        Self(Vec::new())
    }

    #[inline(always)]
    pub(crate) fn get(&self, slot: Slot) -> Option<(Tag, &P)> {
        match self.0.get(slot as usize)? {
            Place::Held(stamp, priority) => Some((tag(slot, *stamp), priority)),
            Place::Vacant(_) => None,
        }
    }

    /// Takes no branch on the answer, which is as good as random.
    #[inline(always)]
    pub(crate) fn is_live(&self, tag: Tag) -> bool {
        let place = &self.0[slot_of(tag) as usize];
        place.is_held() & (place.stamp() == (tag >> 32) as u32)
    }

    #[inline(always)]
    pub(crate) fn hold(&mut self, slot: Slot, priority: P) -> Tag {
        let place = slot_mut(&mut self.0, slot, || Place::Vacant(0));
        let stamp = place.stamp();
        *place = Place::Held(stamp, priority);
        tag(slot, stamp)
    }

    /// Empties the place of `old`, and gives its next entry another stamp if `old` stays about.
    #[inline(always)]
    pub(crate) fn vacate(&mut self, old: Tag, stays_about: bool) -> Option<P> {
        let stamp = ((old >> 32) as u32).wrapping_add(u32::from(stays_about));
        match mem::replace(self.0.get_mut(slot_of(old) as usize)?, Place::Vacant(stamp)) {
            Place::Held(_, priority) => Some(priority),
            Place::Vacant(_) => None,
        }
    }

    /// Whether the stamp that follows that of `tag` has been used before.
    #[inline(always)]
    pub(crate) fn is_last_stamp(tag: Tag) -> bool {
        (tag >> 32) as u32 == u32::MAX
    }

    #[inline(always)]
    pub(crate) fn prefetch(&self, slot: Slot) {
        prefetch(self.0.as_ptr().wrapping_add(slot as usize));
    }

    pub(crate) fn held(&self) -> usize {
        self.0.iter().filter(|place| place.is_held()).count()
    }

    pub(crate) fn reserve(&mut self, slots: usize) {
        reserve_slots(&mut self.0, slots, || Place::Vacant(0));
    }

    /// Forgets stamps, so no stale tag may be left.
    pub(crate) fn shrink_to_fit(&mut self) {
        shrink_slots(&mut self.0, |place| !place.is_held());
    }

    #[cfg(test)]
    pub(crate) fn skip_to_stamp(&mut self, slot: Slot, stamp: u32) {
        self.0[slot as usize] = Place::Vacant(stamp);
    }
}
