//! The first-in, first-out queues in which entries wait, as linked lists of slots.
//!
//! Each class has a *young* queue, which entries join, and an *old* one for those that are past the
//! dip in its hit density. Within each, the lowest density is at an end. Entries whose costs per
//! weight differ cannot share a queue, so each power of two of that has its own *tier* of queues.

use alloc::vec;
use alloc::vec::Vec;
use core::ops::{Index, IndexMut, Not};

use pqueue_core::{Slot, allocated, prefetch, reserve_slots};

use super::model::{OCTAVE, Score};
use super::state::{AccessState, CLASSES, MAX_AGE, Time};
use crate::simd::BitMask;
use Side::{Head, Tail};

/// A tier has this many queues: the young one of each class, and then the old ones.
pub(super) const TIER: usize = 2 * CLASSES;
/// A link with this bit names the queue that it is an end of. No slot has it.
const END: u32 = 1 << 31;

/// One end of a queue, or the link of a slot that faces it.
#[derive(Clone, Copy, Default)]
#[repr(u32)]
pub(super) enum Side {
    #[default]
    Head,
    Tail,
}

impl Not for Side {
    type Output = Self;

    #[inline]
    fn not(self) -> Self {
        match self {
            Head => Tail,
            Tail => Head,
        }
    }
}

impl<T> Index<Side> for [T; 2] {
    type Output = T;

    #[inline]
    fn index(&self, side: Side) -> &T {
        &self[side as usize]
    }
}

impl<T> IndexMut<Side> for [T; 2] {
    #[inline]
    fn index_mut(&mut self, side: Side) -> &mut T {
        &mut self[side as usize]
    }
}

type Links = [u32; 2];

pub(super) const YOUNG: usize = 0;
pub(super) const OLD: usize = 1;

#[derive(Clone, Copy)]
struct Queue {
    ends: [u32; 2],
    /// The states last seen at the ends, so that queues can be compared without reading entries.
    seen: [AccessState; 2],
}

#[derive(Clone, Copy)]
struct Tier {
    /// The binary exponent of its entries' cost per weight.
    exponent: u8,
    /// A bit for each queue that has entries.
    used: u32,
}

#[derive(Clone, Default)]
pub(super) struct ClassQueues {
    links: Vec<Links>,
    queues: Vec<Queue>,
    /// The first tier is that of a cost per weight of 1.
    tiers: Vec<Tier>,
    /// The tier of each exponent from `lowest_exponent` on, or `u8::MAX` if it has none.
    directory: Vec<u8>,
    lowest_exponent: u8,
}

impl ClassQueues {
    pub(super) fn reserve(&mut self, slots: usize) {
        if self.tiers.is_empty() {
            self.add_tier(127);
        }
        reserve_slots(&mut self.links, slots, Links::default);
    }

    /// Returns the young queue for an entry.
    #[inline]
    pub(super) fn queue_for(&mut self, class: usize, cost_per_weight: f32) -> usize {
        if cost_per_weight == 1.0 {
            return class;
        }
        let exponent = (cost_per_weight.to_bits() >> 23) as u8;
        let tier =
            match self.directory.get(usize::from(exponent.wrapping_sub(self.lowest_exponent))) {
                Some(&tier) if tier != u8::MAX => usize::from(tier),
                _ => self.add_tier(exponent),
            };
        tier * TIER + class
    }

    /// Returns the young queue for an entry that is now in `queue`, and so stays in that tier.
    #[inline]
    pub(super) fn queue_beside(queue: usize, class: usize) -> usize {
        queue / TIER * TIER + class
    }

    #[cold]
    fn add_tier(&mut self, exponent: u8) -> usize {
        self.extend_to(self.tiers.len() * TIER + CLASSES);
        self.tiers.reserve_exact(1);
        self.tiers.push(Tier { exponent, used: 0 });
        let exponents = || self.tiers.iter().map(|tier| tier.exponent);
        self.lowest_exponent = exponents().fold(exponent, u8::min);
        let span = exponents().fold(exponent, u8::max) - self.lowest_exponent;
        self.directory = vec![u8::MAX; usize::from(span) + 1];
        for (tier, exponent) in (0..).zip(exponents()) {
            self.directory[usize::from(exponent - self.lowest_exponent)] = tier;
        }
        self.tiers.len() - 1
    }

    /// The old queues of the last tier are made only when they are needed. A tiny cache has none.
    #[inline]
    pub(super) fn add_old_queues(&mut self) {
        if self.queues.len() % TIER != 0 {
            self.extend_to(self.tiers.len() * TIER);
        }
    }

    #[cold]
    fn extend_to(&mut self, queues: usize) {
        let empty = |queue| Queue { ends: [END | queue as u32; 2], seen: [AccessState(0); 2] };
        self.queues.reserve_exact(queues - self.queues.len());
        self.queues.extend((self.queues.len()..queues).map(empty));
    }

    /// What a tier's cost per weight adds to the value of its entries.
    #[inline]
    pub(super) fn bonus_of(&self, tier: usize) -> Score {
        (Score::from(self.tiers[tier].exponent) - 127) * OCTAVE
    }

    pub(super) fn tiers(&self) -> usize {
        self.tiers.len()
    }

    /// Those of the `classes` of a tier whose young or whose old queue has entries now.
    #[inline]
    pub(super) fn in_use(&self, tier: usize, age: usize, classes: u16) -> BitMask<CLASSES> {
        BitMask::new(self.tiers[tier].used >> (age * CLASSES) & u32::from(classes))
    }

    /// The slot at an end, or if the queue is empty a number beyond all slots.
    #[inline]
    pub(super) fn link_at(&self, queue: usize, side: Side) -> u32 {
        self.queues[queue].ends[side]
    }

    #[inline]
    pub(super) fn end(&self, queue: usize, side: Side) -> Option<Slot> {
        Some(self.link_at(queue, side)).filter(|&slot| slot < END)
    }

    /// What was seen of each queue of a tier.
    #[inline]
    pub(super) fn seen_in(&self, tier: usize) -> impl Fn(usize) -> [AccessState; 2] {
        let queues = &self.queues[tier * TIER..];
        move |queue| queues[queue].seen
    }

    #[inline]
    pub(super) fn seen(&mut self, queue: usize) -> &mut [AccessState; 2] {
        &mut self.queues[queue].seen
    }

    /// Keeps what was seen of the queues from growing young when the time wraps around.
    pub(super) fn cap_ages(&mut self, now: Time) {
        for state in self.queues.iter_mut().flat_map(|queue| &mut queue.seen) {
            *state = state.with_age(state.age(now).min(MAX_AGE), now);
        }
    }

    /// The slot after `slot`, as seen from `side`.
    #[inline]
    pub(super) fn behind(&self, slot: Slot, side: Side) -> Option<Slot> {
        Some(self.links.get(slot as usize)?[!side]).filter(|&slot| slot < END)
    }

    #[inline]
    pub(super) fn prefetch(&self, slot: Slot) {
        prefetch(self.links.as_ptr().wrapping_add(slot as usize));
    }

    /// Adds a slot at the tail, and says whether the queue was empty.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn push(&mut self, queue: usize, slot: Slot, state: AccessState) -> bool {
        let ends = &mut self.queues[queue];
        let before = core::mem::replace(&mut ends.ends[Tail], slot);
        ends.seen[Tail] = state;
        let links = self.links.as_mut_slice();
        links[slot as usize] = [before, END | queue as u32];
        if let Some(links) = links.get_mut(before as usize) {
            links[Tail] = slot;
            return false;
        }
        ends.ends[Head] = slot;
        ends.seen[Head] = state;
        self.tiers[queue / TIER].used |= 1 << (queue % TIER);
        true
    }

    /// Adds a slot at the head of a queue that has entries.
    #[inline]
    pub(super) fn push_front(&mut self, queue: usize, slot: Slot) {
        let after = core::mem::replace(&mut self.queues[queue].ends[Head], slot);
        self.links[slot as usize] = [END | queue as u32, after];
        self.links[after as usize][Head] = slot;
    }

    /// Takes out the slot at an end. Returns the next, and the link to what is behind that.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn pop(&mut self, queue: usize, side: Side, slot: Slot) -> Option<(Slot, u32)> {
        let links = self.links.as_mut_slice();
        let next = links[slot as usize][!side];
        let ends = &mut self.queues[queue].ends;
        ends[side] = next;
        let Some(links) = links.get_mut(next as usize) else {
            *ends = [next; 2];
            self.tiers[queue / TIER].used &= !(1 << (queue % TIER));
            return None;
        };
        links[side] = END | queue as u32;
        Some((next, links[!side]))
    }

    #[inline]
    pub(super) fn remove(&mut self, slot: Slot) {
        let [before, after] = self.links[slot as usize];
        if before | after >= END {
            let (link, side) = if before >= END { (before, Head) } else { (after, Tail) };
            self.pop((link - END) as usize, side, slot);
        } else {
            self.links[before as usize][Tail] = after;
            self.links[after as usize][Head] = before;
        }
    }

    /// Takes a slot out of its queue, and links it to itself, so that `remove` does nothing.
    pub(super) fn detach(&mut self, slot: Slot) {
        self.remove(slot);
        self.links[slot as usize] = [slot; 2];
    }

    pub(super) fn is_detached(&self, slot: Slot) -> bool {
        self.links[slot as usize][Head] == slot
    }

    /// Every slot with its queue, each queue from its head on.
    pub(super) fn iter(&self) -> impl Iterator<Item = (usize, Slot)> {
        (0..self.queues.len()).flat_map(move |queue| {
            let slots =
                core::iter::successors(self.end(queue, Head), |&slot| self.behind(slot, Head));
            slots.map(move |slot| (queue, slot))
        })
    }

    /// Follows `len` entries to their new slots.
    pub(super) fn renumber(&mut self, new_slots: &[Slot], len: usize) {
        let new = |link: u32| new_slots.get(link as usize).copied().unwrap_or(link);
        let mut links = vec![Links::default(); len];
        for (_, slot) in self.iter() {
            links[new(slot) as usize] = self.links[slot as usize].map(new);
        }
        self.links = links;
        self.queues.iter_mut().for_each(|queue| queue.ends = queue.ends.map(new));
    }

    pub(super) fn validate(&self, len: usize) {
        assert_eq!(self.iter().take(len + 1).count(), len, "an entry is in no queue, or in two");
        for (queue, slot) in self.iter() {
            for side in [Head, Tail] {
                let back = match self.behind(slot, side) {
                    Some(next) => self.behind(next, !side),
                    None => self.end(queue, !side),
                };
                assert_eq!(back, Some(slot), "a link is wrong");
            }
        }
        for queue in 0..self.queues.len() {
            let is_used = self.tiers[queue / TIER].used >> (queue % TIER) & 1 == 1;
            assert_eq!(is_used, self.end(queue, Head).is_some(), "a queue is hidden");
        }
    }

    pub(super) fn allocated_bytes(&self) -> usize {
        allocated(&self.links)
            + allocated(&self.queues)
            + allocated(&self.tiers)
            + allocated(&self.directory)
    }
}
