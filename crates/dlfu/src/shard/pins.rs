//! Finding a victim that is not pinned.
//!
//! An entry that is found pinned when it is next to leave is *parked*: the policy passes over it, so
//! it costs later evictions nothing. Each eviction asks again about a few of the parked ones, in turn.

use alloc::vec::Vec;
use core::panic::{RefUnwindSafe, UnwindSafe};

use pqueue_core::{Order, Slot};
use pqueue_fifo::FifoOrder;

use super::Shard;
use crate::Count;
use crate::hooks::PinTest;
use crate::table::{Entry, Notes};

/// About how many parked entries each eviction asks.
const ROUTINE: usize = 2;
/// About how many it asks if there is no other victim: all of a few, or some of many.
const FEW: usize = 32;
const SOME: usize = 8;

#[derive(Clone)]
pub(super) struct Pins<K, V> {
    pub(super) test: PinTest<K, V>,
    /// Every parked slot, with the word that its entry had. It may also name slots whose entries have
    /// left or been filed since, so that those calls need not know of pins.
    parked: FifoOrder<u32>,
}

// The shard is whole wherever the test can panic.
impl<K, V> UnwindSafe for Pins<K, V> {}
impl<K, V> RefUnwindSafe for Pins<K, V> {}

impl<K, V> Pins<K, V> {
    pub(super) fn new(test: PinTest<K, V>) -> Self {
        Self { test, parked: FifoOrder::default() }
    }
}

/// What has become of a parked entry.
#[derive(Clone, Copy, PartialEq)]
enum Verdict {
    Pinned,
    /// Unpinned, and used since it was parked.
    Used,
    /// Unpinned, and as much a victim as it was.
    Idle,
}

/// A `spared` entry counts as pinned.
impl<K, V, O: Order<Priority = Count>> Shard<K, V, O> {
    #[inline]
    pub(crate) fn has_pins(&self) -> bool {
        self.pins.is_some()
    }

    pub(super) fn is_pinned(&self, slot: Slot) -> bool {
        let Entry { key, value, .. } = &self.table[slot];
        self.pins.as_ref().is_some_and(|pins| (pins.test)(key, value))
    }

    pub(super) fn is_parked(&self, slot: Slot) -> bool {
        self.table.get(slot).is_some() && self.policy.is_parked(slot)
    }

    /// Without pins, the caller must file the entry again.
    pub(super) fn park(&mut self, slot: Slot) {
        self.policy.park(slot);
        if let Some(pins) = &mut self.pins {
            pins.parked.remove(slot);
            pins.parked.insert(slot, self.table.note(slot).word);
        }
    }

    /// The parked entry whose turn it is.
    fn ask_first(&mut self, spared: Option<Slot>) -> Option<(Slot, Verdict)> {
        loop {
            let parked = &self.pins.as_ref()?.parked;
            let slot = parked.first()?;
            if self.is_parked(slot) {
                let verdict = if spared == Some(slot) || self.is_pinned(slot) {
                    Verdict::Pinned
                } else if parked.priority(slot) == Some(&self.table.note(slot).word) {
                    Verdict::Idle
                } else {
                    Verdict::Used
                };
                return Some((slot, verdict));
            }
            self.pins.as_mut()?.parked.remove(slot);
        }
    }

    /// Lets a parked entry wait behind all others.
    fn defer(&mut self, slot: Slot) {
        let Some(pins) = &mut self.pins else { return };
        if let Some(word) = pins.parked.remove(slot) {
            pins.parked.insert(slot, word);
        }
    }

    /// The entry that leaves next. It stays the same until the shard changes.
    pub(super) fn find_victim(&mut self, spared: Option<Slot>) -> Option<Slot> {
        if let Some((slot, Verdict::Idle)) = self.ask_first(spared) {
            return Some(slot);
        }
        while let Some((slot, _)) = self.policy.next_victim(&mut self.table, true) {
            if spared != Some(slot) && !self.is_pinned(slot) {
                return Some(slot);
            }
            self.park(slot);
        }
        let parked = self.pins.as_ref()?.parked.len();
        for _ in 0..if parked <= FEW { parked } else { SOME } {
            match self.ask_first(spared)? {
                (slot, Verdict::Pinned) => self.defer(slot),
                (slot, _) => return Some(slot),
            }
        }
        None
    }

    /// Comes after each eviction.
    pub(super) fn review_a_few(&mut self, spared: Option<Slot>) {
        for _ in 0..ROUTINE {
            match self.ask_first(spared) {
                Some((slot, Verdict::Pinned)) => self.defer(slot),
                Some((slot, Verdict::Used)) => self.policy.refile(&mut self.table, slot),
                Some((_, Verdict::Idle)) | None => break,
            }
        }
    }

    /// After this, `find_victim` finds every entry that is not pinned.
    pub(crate) fn review_all(&mut self) {
        for slot in self.parked_slots() {
            if self.is_pinned(slot) {
                self.defer(slot);
            }
        }
    }

    /// The longest waiting first.
    pub(super) fn parked_slots(&self) -> Vec<Slot> {
        let listed = self.pins.iter().flat_map(|pins| pins.parked.clone().take_sorted());
        listed.map(|(slot, _)| slot).filter(|&slot| self.is_parked(slot)).collect()
    }

    /// Comes before the policy changes as a whole.
    pub(super) fn unpark_all(&mut self) {
        for slot in self.parked_slots() {
            self.policy.refile(&mut self.table, slot);
        }
        if let Some(pins) = &mut self.pins {
            pins.parked.clear();
        }
    }
}
