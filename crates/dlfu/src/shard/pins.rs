//! Finding a victim that is not pinned.
//!
//! An entry that is pinned when it is next to leave is *skipped*: it moves from the policy's queue
//! to a list here, so that it costs later evictions nothing. Nothing tells the cache when a pin
//! ends, so it keeps asking about the skipped entries in turn.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::panic::{RefUnwindSafe, UnwindSafe};

use pqueue_core::{Order, Slot};
use pqueue_fifo::FifoOrder;

use super::Shard;
use crate::Count;
use crate::callbacks::EntryFn;
use crate::table::Entries;

/// Each eviction asks about this many skipped entries.
const RECHECKS: usize = 2;
/// If the queue has no victim, the skipped entries are searched for one. So that an insert asks a
/// bounded number of questions on average, each takes one credit. Evicting a skipped entry shows that
/// pins do end, and earns this many. So the credit lasts while one entry in this many is unpinned.
const CREDIT_PER_UNPINNED: usize = 256;
/// An insert that finds no victim earns this many, so that the search goes on while all is pinned.
const CREDIT_PER_OVERDRAFT: usize = 32;
/// It earns this many more while an entry has lately been skipped, or been found unpinned.
const BONUS_PER_OVERDRAFT: usize = 96;
/// The bonus lasts for this many questions about each entry, since pins end at uneven intervals.
const BONUS_ROUNDS: usize = 8;
/// So few skipped entries are all asked, whatever the credit.
const FEW: usize = 32;

#[derive(Clone)]
pub(super) struct Pins<K, V> {
    pub(super) pin_if: EntryFn<K, V, bool>,
    /// Every skipped slot, with the state that its entry had then. The list may also name slots whose
    /// entries have left or been requeued since, so that those calls need not know of pins.
    skipped: FifoOrder<u32>,
    credit: usize,
    bonus_left: usize,
}

// The shard is consistent wherever `pin_if` can panic.
impl<K, V> UnwindSafe for Pins<K, V> {}
impl<K, V> RefUnwindSafe for Pins<K, V> {}

impl<K, V> Pins<K, V> {
    pub(super) fn new(pin_if: EntryFn<K, V, bool>) -> Box<Self> {
        Box::new(Self { pin_if, skipped: FifoOrder::default(), credit: 0, bonus_left: 0 })
    }

    pub(super) fn allocated_bytes(&self) -> usize {
        self.skipped.allocated_bytes()
    }
}

/// What has become of a skipped entry.
#[derive(Clone, Copy, PartialEq)]
enum Status {
    Pinned,
    /// It is unpinned, and has been used since it was skipped.
    Used,
    /// It is unpinned, and as much a victim as it was.
    Idle,
}

impl<K, V, O: Order<Priority = Count>> Shard<K, V, O> {
    pub(crate) fn has_pins(&self) -> bool {
        self.pins.is_some()
    }

    pub(super) fn is_pinned(&self, slot: Slot) -> bool {
        let (key, value) = self.table[slot].pair();
        self.pins.as_ref().is_some_and(|pins| (pins.pin_if)(key, value))
    }

    fn is_skipped(&self, slot: Slot) -> bool {
        self.table.get(slot).is_some() && !self.policy.is_queued(slot)
    }

    /// Returns the entry that leaves next. The answer stays the same until the shard changes.
    pub(super) fn peek_unpinned_victim(&mut self) -> Option<Slot> {
        if let Some((slot, Status::Idle)) = self.first_skipped() {
            return Some(slot);
        }
        while let Some((slot, _)) = self.policy.peek_victim(&mut self.table, true) {
            if !self.is_pinned(slot) {
                return Some(slot);
            }
            self.policy.dequeue(slot);
            let pins = self.pins.as_mut()?;
            pins.skipped.remove(slot);
            pins.skipped.insert(slot, self.table.meta(slot).state);
            // A newly skipped entry brings the credit for one more question about it, and its bonus.
            pins.bonus_left =
                (pins.bonus_left + BONUS_ROUNDS).min(BONUS_ROUNDS * pins.skipped.len());
            self.earn(1);
        }
        self.search_skipped()
    }

    fn search_skipped(&mut self) -> Option<Slot> {
        let pins = self.pins.as_mut()?;
        let skipped = pins.skipped.len();
        for _ in 0..if skipped <= FEW { skipped } else { pins.credit.clamp(1, skipped) } {
            match self.first_skipped()? {
                (slot, Status::Pinned) => self.ask_later(slot),
                (slot, _) => return Some(slot),
            }
            let pins = self.pins.as_mut()?;
            pins.credit = pins.credit.saturating_sub(1);
        }
        None
    }

    pub(super) fn earn_for_unpinned(&mut self) {
        let Some(pins) = &mut self.pins else { return };
        pins.bonus_left = BONUS_ROUNDS * pins.skipped.len();
        self.earn(CREDIT_PER_UNPINNED);
    }

    pub(super) fn earn_for_overdraft(&mut self) {
        let Some(pins) = &mut self.pins else { return };
        let bonus = pins.bonus_left.min(BONUS_PER_OVERDRAFT);
        pins.bonus_left -= bonus;
        self.earn(CREDIT_PER_OVERDRAFT + bonus);
    }

    /// Saving up for more than two full searches would only allow a long pause.
    fn earn(&mut self, credit: usize) {
        if let Some(pins) = &mut self.pins {
            pins.credit = (pins.credit + credit).min(2 * self.table.len());
        }
    }

    /// Asks about the skipped entry whose turn it is.
    fn first_skipped(&mut self) -> Option<(Slot, Status)> {
        loop {
            let skipped = &self.pins.as_ref()?.skipped;
            let slot = skipped.first()?;
            if !self.is_skipped(slot) {
                self.forget_skipped(slot);
            } else if self.is_pinned(slot) {
                return Some((slot, Status::Pinned));
            } else if skipped.priority(slot) == Some(&self.table.meta(slot).state) {
                return Some((slot, Status::Idle));
            } else {
                return Some((slot, Status::Used));
            }
        }
    }

    pub(super) fn forget_skipped(&mut self, slot: Slot) -> Option<u32> {
        self.pins.as_mut()?.skipped.remove(slot)
    }

    /// Moves a skipped entry behind all others.
    fn ask_later(&mut self, slot: Slot) {
        if let (Some(state), Some(pins)) = (self.forget_skipped(slot), &mut self.pins) {
            pins.skipped.insert(slot, state);
        }
    }

    /// This follows each eviction.
    pub(super) fn recheck_some_pins(&mut self) {
        for _ in 0..RECHECKS {
            match self.first_skipped() {
                Some((slot, Status::Pinned)) => self.ask_later(slot),
                Some((slot, Status::Used)) => self.policy.requeue(&mut self.table, slot),
                Some((_, Status::Idle)) | None => break,
            }
        }
    }

    /// Moves all unpinned entries to the front of the list, where the next searches find them.
    pub(crate) fn recheck_all_pins(&mut self) {
        for slot in self.skipped_slots() {
            if self.is_pinned(slot) {
                self.ask_later(slot);
            }
        }
    }

    /// Lists the skipped entries in the order of their turns.
    pub(super) fn skipped_slots(&self) -> Vec<Slot> {
        let listed = self.pins.iter().flat_map(|pins| pins.skipped.clone().take_sorted());
        listed.map(|(slot, _)| slot).filter(|&slot| self.is_skipped(slot)).collect()
    }

    /// This must come before the policy changes as a whole.
    pub(super) fn requeue_skipped(&mut self) {
        for slot in self.skipped_slots() {
            self.policy.requeue(&mut self.table, slot);
        }
        self.pins.iter_mut().for_each(|pins| pins.skipped.clear());
    }
}
