//! The priorities, by slot, and the stamps that tell a slot's present item from its stale ones.

use alloc::vec::Vec;
use core::mem;
use core::num::NonZeroU32;

use pqueue_core::{Slot, allocated, prefetch, push_slot, shrink_slots, slot_mut};

use crate::block::SORT_THRESHOLD;

/// Identifies one version of an entry, until its next update. The low half is its slot, and the
/// high half its stamp.
pub(crate) type Tag = u64;

/// No entry has this, since no stamp is 0.
pub(crate) const NO_TAG: Tag = 0;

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
        let stamp = self.stamp.checked_add(1).expect("a stamp is left");
        self.stamp = stamp;
        let entry = Some((stamp, priority));
        if slot as usize == self.slots.len() {
            push_slot(&mut self.slots, entry);
            return (tag(slot, stamp), None);
        }
        let old = mem::replace(slot_mut(&mut self.slots, slot, || None), entry);
        (tag(slot, stamp), old.map(|entry| entry.1))
    }

    /// Whether `entries` are worth a bulk start, and have the slots from 0 on.
    pub(crate) fn can_start_with(&self, entries: &[(Slot, P)]) -> bool {
        let stamps_left = (u32::MAX - self.stamp.get()) as usize;
        (SORT_THRESHOLD..=stamps_left).contains(&entries.len())
            && (0..).zip(entries).fold(true, |all, (slot, entry)| all & (entry.0 == slot))
    }

    /// Returns the tag that `start_with` will give to each slot.
    pub(crate) fn next_tags(&self) -> impl Fn(Slot) -> Tag + use<P> {
        let first = tag(0, self.stamp.saturating_add(1));
        move |slot| first + u64::from(slot) * tag(1, NonZeroU32::MIN)
    }

    /// Replaces all entries.
    pub(crate) fn start_with(&mut self, entries: Vec<(Slot, P)>) {
        let first = self.stamp.saturating_add(1);
        self.stamp = self.stamp.saturating_add(entries.len() as u32);
        let has_room = self.slots.capacity() >= entries.len();
        let slots = entries.into_iter().map(|(slot, it)| Some((first.saturating_add(slot), it)));
        if has_room {
            self.slots.clear();
            self.slots.extend(slots);
        } else {
            // This uses the memory of `entries` again, which may have held larger things.
            self.slots = slots.collect();
            self.slots.shrink_to_fit();
        }
    }

    #[inline]
    pub(crate) fn clear(&mut self) {
        self.slots.clear();
    }

    pub(crate) fn take_all(&mut self) -> impl Iterator<Item = (Slot, P)> {
        (0..).zip(self.slots.drain(..)).filter_map(|(slot, entry)| Some((slot, entry?.1)))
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
        self.slots.reserve_exact(slots.saturating_sub(self.slots.len()));
    }

    /// The heap must hold no stale tags, since their slots may go.
    pub(crate) fn shrink_to_fit(&mut self) {
        shrink_slots(&mut self.slots, Option::is_none);
    }

    pub(crate) fn allocated_bytes(&self) -> usize {
        allocated(&self.slots)
    }
}
