//! First-in, first-out lists of slots: a young and an old one for each class and octave of worth.

use alloc::vec;
use alloc::vec::Vec;

use pqueue_core::{Slot, prefetch, reserve_slots};

use super::values::{OCTAVE, Value};
use super::word::{CLASSES, Word};
use crate::vector::Ways;

/// The lanes of one octave of worth: the young one of each class, and then the old ones.
pub(super) const TIER: usize = 2 * CLASSES;
/// A link with this bit names the lane that it is an end of. No slot has it.
const END: u32 = 1 << 31;

#[derive(Clone, Copy, Default)]
struct Links([u32; 2]);

/// The side of a lane at which entries leave or join, and of a slot that faces it.
pub(super) const HEAD: usize = 0;
pub(super) const TAIL: usize = 1;

pub(super) const YOUNG: usize = 0;
pub(super) const OLD: usize = 1;

#[derive(Clone, Copy)]
pub(super) struct Lane {
    ends: [u32; 2],
    /// The words last seen at the ends, so that lanes can be compared without reading entries.
    pub(super) seen: [Word; 2],
}

#[derive(Clone, Copy)]
struct Tier {
    /// The exponent of its worths.
    exponent: u8,
    /// A bit for each lane that has entries.
    used: u32,
}

#[derive(Clone, Default)]
pub(super) struct Lanes {
    links: Vec<Links>,
    pub(super) lanes: Vec<Lane>,
    /// The first is that of worth 1.
    tiers: Vec<Tier>,
    /// By exponent, from that of `lowest_exponent` on: the tier, or `u8::MAX`.
    directory: Vec<u8>,
    lowest_exponent: u8,
}

impl Lanes {
    pub(super) fn reserve(&mut self, slots: usize) {
        if self.tiers.is_empty() {
            self.add_tier(127);
        }
        reserve_slots(&mut self.links, slots, Links::default);
    }

    /// The young lane of an entry.
    #[inline(always)]
    pub(super) fn lane_for(&mut self, class: usize, worth: f32) -> usize {
        if worth == 1.0 {
            return class;
        }
        let exponent = (worth.to_bits() >> 23) as u8;
        let tier =
            match self.directory.get(usize::from(exponent.wrapping_sub(self.lowest_exponent))) {
                Some(&tier) if tier != u8::MAX => usize::from(tier),
                _ => self.add_tier(exponent),
            };
        tier * TIER + class
    }

    #[cold]
    fn add_tier(&mut self, exponent: u8) -> usize {
        let first = self.lanes.len() as u32;
        let empty = |lane| Lane { ends: [END | lane; 2], seen: [Word(0); 2] };
        self.lanes.reserve_exact(TIER);
        self.lanes.extend((first..first + TIER as u32).map(empty));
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

    /// What the values of a tier's entries are multiplied by.
    #[inline]
    pub(super) fn worth_of(&self, tier: usize) -> Value {
        (Value::from(self.tiers[tier].exponent) - 127) * OCTAVE
    }

    pub(super) fn tiers(&self) -> usize {
        self.tiers.len()
    }

    /// The classes of a tier whose young or whose old lane has entries now.
    #[inline]
    pub(super) fn in_use(&self, tier: usize, age: usize) -> Ways<CLASSES> {
        Ways::new(self.tiers[tier].used >> (age * CLASSES))
    }

    #[inline(always)]
    pub(super) fn end(&self, lane: usize, side: usize) -> Option<Slot> {
        Some(self.lanes[lane].ends[side & 1]).filter(|&slot| slot < END)
    }

    /// The slot after `slot`, as seen from `side`.
    #[inline(always)]
    pub(super) fn behind(&self, slot: Slot, side: usize) -> Option<Slot> {
        Some(self.links.get(slot as usize)?.0[!side & 1]).filter(|&slot| slot < END)
    }

    #[inline(always)]
    pub(super) fn prefetch(&self, slot: Slot) {
        prefetch(self.links.as_ptr().wrapping_add(slot as usize));
    }

    /// Adds a slot at the tail, and says whether the lane was empty.
    #[inline(always)]
    pub(super) fn push(&mut self, lane: usize, slot: Slot, word: Word) -> bool {
        let ends = &mut self.lanes[lane];
        let before = core::mem::replace(&mut ends.ends[TAIL], slot);
        ends.seen[TAIL] = word;
        self.links[slot as usize] = Links([before, END | lane as u32]);
        if let Some(links) = self.links.get_mut(before as usize) {
            links.0[TAIL] = slot;
            return false;
        }
        ends.ends[HEAD] = slot;
        ends.seen[HEAD] = word;
        self.tiers[lane / TIER].used |= 1 << (lane % TIER);
        true
    }

    /// Adds a slot at the head of a lane that has entries.
    #[inline]
    pub(super) fn push_front(&mut self, lane: usize, slot: Slot) {
        let after = core::mem::replace(&mut self.lanes[lane].ends[HEAD], slot);
        self.links[slot as usize] = Links([END | lane as u32, after]);
        self.links[after as usize].0[HEAD] = slot;
    }

    /// Takes out the slot at an end.
    #[inline(always)]
    pub(super) fn pop(&mut self, lane: usize, side: usize, slot: Slot) {
        let next = self.links[slot as usize].0[!side & 1];
        let ends = &mut self.lanes[lane].ends;
        ends[side & 1] = next;
        match self.links.get_mut(next as usize) {
            Some(links) => links.0[side & 1] = END | lane as u32,
            None => {
                *ends = [next; 2];
                self.tiers[lane / TIER].used &= !(1 << (lane % TIER));
            }
        }
    }

    pub(super) fn remove(&mut self, slot: Slot) {
        let Links([before, after]) = self.links[slot as usize];
        if before >= END {
            self.pop((before - END) as usize, HEAD, slot);
        } else if after >= END {
            self.pop((after - END) as usize, TAIL, slot);
        } else {
            self.links[before as usize].0[TAIL] = after;
            self.links[after as usize].0[HEAD] = before;
        }
    }

    /// Takes a slot out of its lane, and links it to itself, so that `remove` does nothing.
    pub(super) fn park(&mut self, slot: Slot) {
        self.remove(slot);
        self.links[slot as usize] = Links([slot; 2]);
    }

    pub(super) fn is_parked(&self, slot: Slot) -> bool {
        self.links[slot as usize].0[HEAD] == slot
    }

    pub(super) fn are_empty(&self) -> bool {
        self.tiers.iter().all(|tier| tier.used == 0)
    }

    /// Every slot with its lane, each lane from its head on.
    pub(super) fn iter(&self) -> impl Iterator<Item = (usize, Slot)> {
        (0..self.lanes.len()).flat_map(move |lane| {
            let slots =
                core::iter::successors(self.end(lane, HEAD), |&slot| self.behind(slot, HEAD));
            slots.map(move |slot| (lane, slot))
        })
    }

    /// Follows `len` entries to their new slots.
    pub(super) fn renumber(&mut self, moved: &[Slot], len: usize) {
        let new = |link: u32| moved.get(link as usize).copied().unwrap_or(link);
        let mut links = vec![Links::default(); len];
        for (_, slot) in self.iter() {
            links[new(slot) as usize] = Links(self.links[slot as usize].0.map(new));
        }
        self.links = links;
        self.lanes.iter_mut().for_each(|lane| lane.ends = lane.ends.map(new));
    }

    pub(super) fn validate(&self, len: usize) {
        assert_eq!(self.iter().take(len + 1).count(), len, "an entry is in no lane, or in two");
        for (lane, slot) in self.iter() {
            for side in [HEAD, TAIL] {
                let back = match self.behind(slot, side) {
                    Some(next) => self.behind(next, 1 - side),
                    None => self.end(lane, 1 - side),
                };
                assert_eq!(back, Some(slot), "a link is wrong");
            }
        }
        for lane in 0..self.lanes.len() {
            let is_used = self.tiers[lane / TIER].used >> (lane % TIER) & 1 == 1;
            assert_eq!(is_used, self.end(lane, HEAD).is_some(), "a lane is hidden");
        }
    }
}
