//! Admission. In a self-tuning cache, new entries wait in a first-in, first-out window, outside the
//! order. One that leaves the window of a full cache stays only if it outranks the lowest entry.

use std::collections::VecDeque;

use pqueue_core::{Order, Scale, Slot};

use super::Engine;
use crate::tuner::SETTINGS;
use crate::{Count, Tuning};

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
pub(super) struct Window {
    queue: VecDeque<Waiting>,
    /// How many in `queue` stand for no entry of their own.
    stale: usize,
    /// The length that the queue should have; 0 if there is no window.
    target: usize,
    pub(super) setting: Tuning,
    /// `FRESH`, but 0 in a shadow, whose counts the tuner may age so hard that it would undo the guard.
    pub(super) fresh: Count,
}

impl Window {
    pub(super) fn closed() -> Self {
        Self { queue: VecDeque::new(), stale: 0, target: 0, setting: SETTINGS[0], fresh: FRESH }
    }

    #[inline(always)]
    pub(super) fn is_open(&self) -> bool {
        self.target > 0
    }

    /// Takes a setting, for a cache of `entries`. The queue follows as entries come.
    pub(super) fn open(&mut self, setting: Tuning, entries: usize) {
        self.target = ((setting.window * entries as f64).round() as usize).max(1);
        self.setting = setting;
    }

    /// The number of entries in the window.
    pub(super) fn len(&self) -> usize {
        self.queue.len() - self.stale
    }

    /// Makes room for the widest setting, so that a full cache need not allocate.
    pub(super) fn reserve(&mut self, entries: usize) {
        if self.is_open() {
            let widest = SETTINGS.iter().map(|setting| setting.window).fold(0.0, f64::max);
            let room = (widest * entries as f64) as usize + 2;
            self.queue.reserve_exact(room.saturating_sub(self.queue.len()));
        }
    }

    #[inline(always)]
    pub(super) fn push(&mut self, slot: Slot, brought: Count) {
        self.queue.push_back(Waiting { slot, brought });
    }

    pub(super) fn note_removal(&mut self) {
        self.stale += 1;
    }

    pub(super) fn scale(&mut self, factor: f64) {
        self.queue.iter_mut().for_each(|waiting| waiting.brought = waiting.brought.scaled(factor));
    }

    pub(super) fn clear(&mut self) {
        (self.queue, self.stale) = (VecDeque::new(), 0);
    }
}

impl<K, V, O: Order<Priority = Count>> Engine<K, V, O> {
    /// Takes the oldest entry out of the window, and cuts what it earned there down to a burst.
    /// Returns its slot, its rank, and the rank with which it competes.
    #[inline(always)]
    fn leave_window(&mut self) -> Option<(Slot, Count, Count)> {
        if self.window.stale > 0 {
            self.skip_stale();
        }
        let Waiting { slot, brought } = self.window.queue.pop_front()?;
        let (entry, setting) = (&mut self.store[slot], &self.window.setting);
        let step = self.increment.step();
        let (old, most) = (entry.count, brought + setting.burst * step);
        let count = if most < old { most } else { old };
        entry.count = count;
        self.total -= f64::from(old - count);
        let claim = if setting.guarded { brought.max(self.window.fresh * step) } else { count };
        Some((slot, self.rank(slot, count), self.rank(slot, claim)))
    }

    #[cold]
    fn skip_stale(&mut self) {
        while let Some(&Waiting { slot, .. }) = self.window.queue.front()
            && (self.store.get(slot).is_none() || self.order.priority(slot).is_some())
        {
            self.window.queue.pop_front();
            self.window.stale -= 1;
        }
    }

    /// Lets the oldest entry of the window into the order, without a contest.
    #[inline(never)]
    fn promote(&mut self) {
        if let Some((slot, rank, _)) = self.leave_window() {
            self.order.insert(slot, rank);
        }
    }

    /// Makes room in the window of a cache that has room.
    pub(super) fn drain_window_for_one(&mut self) {
        // Two at most, so that a window that has just shrunk causes no pause.
        for _ in 0..2 {
            if self.window.queue.len() >= self.window.target {
                self.promote();
            }
        }
    }

    /// Lets all that wait into the order.
    pub(crate) fn empty_window(&mut self) {
        while !self.window.queue.is_empty() {
            self.promote();
        }
    }

    pub(super) fn close_window(&mut self) {
        self.empty_window();
        self.window = Window::closed();
    }

    /// Takes the next entry to leave out of the order or the window.
    #[inline(always)]
    pub(super) fn pop_victim_with_window(&mut self) -> Option<Slot> {
        if self.window.queue.len() != self.window.target {
            std::hint::cold_path();
            if self.window.queue.len() > self.window.target {
                self.promote();
            } else if !self.order.is_empty() {
                return self.pop_lowest();
            }
        }
        let Some((candidate, rank, claim)) = self.leave_window() else { return self.pop_lowest() };
        if self.window.target >= PREFETCH_FROM {
            let slot = |place: usize| Some(self.window.queue.get(place)?.slot);
            self.prefetch_victims(slot(1), slot(4));
        }
        loop {
            // No entry's rank is below its priority, so most refusals read no entry.
            let filed = self.order.first().and_then(|slot| self.order.priority(slot));
            if filed.is_none_or(|&filed| claim < filed) {
                return Some(candidate);
            }
            let (lowest, filed) = self.order.pop_first()?;
            let actual = self.rank(lowest, self.store[lowest].count);
            let is_victim = filed >= actual;
            // Either the candidate takes the lowest entry's place, or that is filed anew.
            let (slot, priority) = if is_victim { (candidate, rank) } else { (lowest, actual) };
            self.order.insert(slot, priority);
            if is_victim {
                self.prefetch_lowest();
                return Some(lowest);
            }
        }
    }
}
