use alloc::vec::Vec;
use core::mem;

use pqueue_core::{Order, Slot, allocated, reserve_slots, shrink_slots, slot_mut};

use pqueue_core::hint::{cold_path, select_unpredictable};

const ABSENT: u32 = u32::MAX;

#[derive(Clone, Debug)]
struct Entry<P> {
    priority: P,
    /// Breaks ties. It is 64 bits wide, and so lasts for centuries.
    turn: u64,
    slot: Slot,
}

/// The structure of a [`ScanVec`](crate::ScanVec): entries in no order. It remembers which is the
/// lowest, and searches again when that one leaves or moves.
#[derive(Clone, Debug)]
pub struct ScanOrder<P> {
    entries: Vec<Entry<P>>,
    /// By slot, the index into `entries`.
    positions: Vec<u32>,
    lowest: usize,
    next_turn: u64,
}

impl<P> Default for ScanOrder<P> {
    fn default() -> Self {
        Self { entries: Vec::new(), positions: Vec::new(), lowest: 0, next_turn: 0 }
    }
}

impl<P: PartialOrd> ScanOrder<P> {
    #[inline]
    fn position(&self, slot: Slot) -> Option<usize> {
        Some(*self.positions.get(slot as usize)? as usize).filter(|&at| at < self.entries.len())
    }

    #[inline]
    fn search(&self) -> usize {
        let mut entries = self.entries.iter().enumerate();
        let Some(first) = entries.next() else { return 0 };
        let lowest = entries.fold(first, |best, entry| {
            if entry.1.priority == best.1.priority {
                cold_path();
                return if entry.1.turn < best.1.turn { entry } else { best };
            }
            select_unpredictable(entry.1.priority < best.1.priority, entry, best)
        });
        lowest.0
    }

    /// Takes note of the entry at `at`, which has the latest turn.
    #[inline]
    fn consider(&mut self, at: usize) {
        self.next_turn += 1;
        if self.entries[at].priority < self.entries[self.lowest].priority {
            self.lowest = at;
        }
    }
}

impl<P: PartialOrd> Order for ScanOrder<P> {
    type Priority = P;

    #[inline]
    fn len(&self) -> usize {
        self.entries.len()
    }

    #[inline]
    fn first(&self) -> Option<Slot> {
        Some(self.entries.get(self.lowest)?.slot)
    }

    #[inline]
    fn priority(&self, slot: Slot) -> Option<&P> {
        Some(&self.entries[self.position(slot)?].priority)
    }

    #[inline]
    fn insert(&mut self, slot: Slot, priority: P) {
        let at = self.entries.len();
        *slot_mut(&mut self.positions, slot, || ABSENT) = at as u32;
        self.entries.push(Entry { priority, turn: self.next_turn, slot });
        self.consider(at);
    }

    #[inline]
    fn remove(&mut self, slot: Slot) -> Option<P> {
        let at = self.position(slot)?;
        let removed = self.entries.swap_remove(at);
        self.positions[slot as usize] = ABSENT;
        if let Some(moved) = self.entries.get(at) {
            self.positions[moved.slot as usize] = at as u32;
        }
        if self.lowest == at {
            // Set first, so that it is in bounds if a comparison panics.
            self.lowest = 0;
            self.lowest = self.search();
        } else if self.lowest == self.entries.len() {
            self.lowest = at;
        }
        Some(removed.priority)
    }

    #[inline]
    fn update(&mut self, slot: Slot, priority: P) -> Option<P> {
        let at = self.position(slot)?;
        let old =
            mem::replace(&mut self.entries[at], Entry { priority, turn: self.next_turn, slot });
        self.consider(at);
        if self.lowest == at {
            self.lowest = self.search();
        }
        Some(old.priority)
    }

    fn take_sorted(&mut self) -> Vec<(Slot, P)> {
        let mut entries = mem::take(&mut self.entries);
        self.positions.fill(ABSENT);
        self.lowest = 0;
        entries.sort_unstable_by(|a, b| {
            Self::compare(&a.priority, &b.priority).then(a.turn.cmp(&b.turn))
        });
        entries.into_iter().map(|entry| (entry.slot, entry.priority)).collect()
    }

    fn insert_all(&mut self, entries: Vec<(Slot, P)>) {
        self.entries.reserve(entries.len());
        entries.into_iter().for_each(|(slot, priority)| self.insert(slot, priority));
    }

    fn reserve(&mut self, slots: usize) {
        self.entries.reserve_exact(slots.saturating_sub(self.entries.len()));
        reserve_slots(&mut self.positions, slots, || ABSENT);
    }

    fn allocated_bytes(&self) -> usize {
        allocated(&self.entries) + allocated(&self.positions)
    }

    fn shrink_to_fit(&mut self) {
        self.entries.shrink_to_fit();
        shrink_slots(&mut self.positions, |&at| at == ABSENT);
    }

    fn validate(&self) {
        assert_eq!(self.lowest, self.search(), "the lowest entry is another");
        for (at, entry) in self.entries.iter().enumerate() {
            assert_eq!(self.position(entry.slot), Some(at), "a position is wrong");
        }
    }
}
