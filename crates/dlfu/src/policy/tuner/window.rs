//! Admission. New entries wait in a first-in, first-out window, outside the order. One that leaves
//! the window of a full cache stays only if it outranks the lowest entry.

use std::collections::VecDeque;

use pqueue_core::{Order, Scale, Slot};

use super::settings::{SETTINGS, Tuning};
use crate::Count;
use crate::decay::Decay;
use crate::policy::decayed::{Claim, Decayed, count, rank};
use crate::table::Notes;

/// What an entry touched on its way into a shorter window is still in the processor's cache.
const PREFETCH_FROM: usize = 1_024;

/// The count with which a key competes under the guard if it brought none. It is not 0, so that an
/// entry that is never used again does leave in the end, even under nothing but new keys:
/// after 14 time constants.
const FRESH: Count = 1e-6;

#[derive(Clone, Copy)]
struct Waiting {
    slot: Slot,
    /// The count that it had in history.
    brought: Count,
}

/// An entry that is removed stays in `queue` and is skipped later. If its slot is reused before
/// that, the new entry just leaves the window early.
pub(crate) struct Window {
    queue: VecDeque<Waiting>,
    /// How many in `queue` stand for no entry of their own.
    stale: usize,
    /// The length that the queue should have.
    target: usize,
    /// Whether an eviction has made room since the latest admission.
    has_room: bool,
    pub(crate) setting: Tuning,
    /// `FRESH`, but 0 in a shadow, whose counts may be aged so hard that it would undo the guard.
    pub(super) fresh: Count,
}

impl Window {
    pub(super) fn new<O: Order<Priority = Count>>(
        counts: &mut Decayed<O>,
        setting: Tuning,
    ) -> Self {
        let queue = VecDeque::new();
        let mut new = Self { queue, stale: 0, target: 1, has_room: false, setting, fresh: FRESH };
        new.follow(counts, setting);
        new
    }

    /// Puts a setting in force. The queue follows as entries come.
    pub(super) fn follow<O: Order<Priority = Count>>(
        &mut self,
        counts: &mut Decayed<O>,
        to: Tuning,
    ) {
        self.target = ((to.window * counts.population as f64).round() as usize).max(1);
        self.setting = to;
        counts.settings.decay = Decay::time_constant(to.time_constant);
        counts.refresh_growth();
    }

    /// The number of entries in the window.
    pub(crate) fn len(&self) -> usize {
        self.queue.len() - self.stale
    }

    /// Makes room for the widest setting, so that a full cache need not allocate.
    pub(crate) fn reserve(&mut self, entries: usize) {
        let widest = SETTINGS.iter().map(|setting| setting.window).fold(0.0, f64::max);
        let room = (widest * entries as f64) as usize + 2;
        self.queue.reserve_exact(room.saturating_sub(self.queue.len()));
    }

    pub(crate) fn note_removal(&mut self) {
        self.stale += 1;
    }

    pub(crate) fn clear(&mut self) {
        self.queue = VecDeque::new();
        self.stale = 0;
    }

    /// Comes before each access, since what the waiting entries brought must be scaled too.
    #[inline(always)]
    pub(crate) fn rescale_if_due<O: Order<Priority = Count>>(
        &mut self,
        counts: &mut Decayed<O>,
        entries: &mut impl Notes,
    ) {
        if counts.increment.is_due() {
            let factor = counts.rescale(entries);
            self.queue.iter_mut().for_each(|it| it.brought = it.brought.scaled(factor));
        }
    }

    #[inline(always)]
    pub(crate) fn admitted<O: Order<Priority = Count>>(
        &mut self,
        counts: &mut Decayed<O>,
        entries: &mut impl Notes,
        slot: Slot,
        claim: Claim,
    ) {
        let population = counts.population;
        counts.start_count(entries, claim);
        self.queue.push_back(Waiting { slot, brought: claim.brought });
        if !std::mem::take(&mut self.has_room) {
            // Two at most, so that a window that has just shrunk causes no pause.
            for _ in 0..2 {
                if self.queue.len() > self.target && self.len() > 1 {
                    self.promote(counts, entries);
                }
            }
        }
        if counts.population != population {
            self.follow(counts, self.setting);
        }
    }

    /// Takes the oldest entry out of the window, and cuts what it earned there down to a burst.
    /// Returns its slot, and the rank with which it competes.
    #[inline(always)]
    fn leave<O: Order<Priority = Count>>(
        &mut self,
        counts: &mut Decayed<O>,
        entries: &mut impl Notes,
    ) -> Option<(Slot, Count)> {
        while self.stale > 0
            && let Some(&Waiting { slot, .. }) = self.queue.front()
            && (entries.try_note(slot).is_none() || counts.order.priority(slot).is_some())
        {
            self.queue.pop_front();
            self.stale -= 1;
        }
        let Waiting { slot, brought } = self.queue.pop_front()?;
        let step = counts.increment.step();
        let old = count(entries, slot);
        let most = brought + self.setting.burst * step;
        let count = if most < old { most } else { old };
        entries.note_mut(slot).word = count.to_bits();
        counts.total -= f64::from(old - count);
        let claim = if self.setting.guarded { brought.max(self.fresh * step) } else { count };
        Some((slot, claim * entries.worth(slot)))
    }

    /// Lets the oldest entry of the window into the order, without a contest.
    #[inline(never)]
    fn promote<O: Order<Priority = Count>>(
        &mut self,
        counts: &mut Decayed<O>,
        entries: &mut impl Notes,
    ) {
        if let Some((slot, _)) = self.leave(counts, entries) {
            counts.order.insert(slot, rank(entries, slot));
        }
    }

    /// Lets all that wait into the order.
    pub(crate) fn empty<O: Order<Priority = Count>>(
        &mut self,
        counts: &mut Decayed<O>,
        entries: &mut impl Notes,
    ) {
        while !self.queue.is_empty() {
            self.promote(counts, entries);
        }
    }

    #[inline(always)]
    pub(crate) fn evict<O: Order<Priority = Count>>(
        &mut self,
        counts: &mut Decayed<O>,
        entries: &mut impl Notes,
    ) -> Option<Slot> {
        let slot = self.pop_victim(counts, entries)?;
        counts.evicted(entries, slot);
        self.has_room = !counts.settings.weighted;
        Some(slot)
    }

    /// Takes the next entry to leave out of the order or the window.
    #[inline(always)]
    fn pop_victim<O: Order<Priority = Count>>(
        &mut self,
        counts: &mut Decayed<O>,
        entries: &mut impl Notes,
    ) -> Option<Slot> {
        if self.queue.len() != self.target {
            std::hint::cold_path();
            if self.queue.len() > self.target {
                self.promote(counts, entries);
            } else if !counts.order.is_empty() {
                return counts.pop_lowest(entries);
            }
        }
        let Some((candidate, claim)) = self.leave(counts, entries) else {
            return counts.pop_lowest(entries);
        };
        if self.target >= PREFETCH_FROM {
            let slot = |place: usize| Some(self.queue.get(place)?.slot);
            counts.prefetch(entries, slot(1), slot(4));
        }
        loop {
            // No entry's rank is below its priority, so most refusals read no entry.
            let filed = counts.order.first().and_then(|slot| counts.order.priority(slot));
            if filed.is_none_or(|&filed| claim < filed) {
                return Some(candidate);
            }
            let (lowest, filed) = counts.order.pop_first()?;
            let is_victim = filed >= rank(entries, lowest);
            // Either the candidate takes the lowest entry's place, or that is filed anew.
            let slot = if is_victim { candidate } else { lowest };
            counts.order.insert(slot, rank(entries, slot));
            if is_victim {
                counts.prefetch_lowest(entries);
                return Some(lowest);
            }
        }
    }
}
