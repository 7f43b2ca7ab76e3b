//! Values under dense, reused slots.
//!
//! The crate of this name cannot prefetch a value. It also has one list of vacant slots, so that in a
//! large queue each of a run of pushes waits for a cache miss before the next can start.

use alloc::vec::Vec;
use core::mem;

use crate::{Slot, prefetch, push_slot, shrink_slots};

/// The vacant slots are a stack, which is dealt out over this many lists in turn. So a slot is known,
/// and can be prefetched, this many inserts before it is used.
const LISTS: usize = 16;

#[derive(Clone)]
enum Cell<T> {
    Occupied(T),
    Vacant { next: Slot },
}

/// The caller keeps it to `MAX_LEN` values.
#[derive(Clone)]
pub(crate) struct Slab<T> {
    cells: Vec<Cell<T>>,
    vacant: usize,
    heads: [Slot; LISTS],
}

impl<T> Default for Slab<T> {
    #[inline]
    fn default() -> Self {
        Self { cells: Vec::new(), vacant: 0, heads: [0; LISTS] }
    }
}

impl<T> Slab<T> {
    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.cells.len() - self.vacant
    }

    pub(crate) fn capacity(&self) -> usize {
        self.cells.capacity()
    }

    /// All slots in use are below this.
    #[inline]
    pub(crate) fn slot_bound(&self) -> Slot {
        self.cells.len() as Slot
    }

    #[inline]
    pub(crate) fn get(&self, slot: Slot) -> Option<&T> {
        let Cell::Occupied(value) = self.cells.get(slot as usize)? else { return None };
        Some(value)
    }

    #[inline]
    pub(crate) fn get_mut(&mut self, slot: Slot) -> Option<&mut T> {
        let Cell::Occupied(value) = self.cells.get_mut(slot as usize)? else { return None };
        Some(value)
    }

    #[inline]
    pub(crate) fn prefetch(&self, slot: Slot) {
        prefetch(self.cells.as_ptr().wrapping_add(slot as usize));
    }

    #[inline]
    pub(crate) fn insert(&mut self, value: T) -> Slot {
        let Some(vacant) = self.vacant.checked_sub(1) else {
            push_slot(&mut self.cells, Cell::Occupied(value));
            return self.slot_bound() - 1;
        };
        let slot = self.heads[vacant % LISTS];
        let cell = &mut self.cells[slot as usize];
        if let Cell::Vacant { next } = mem::replace(cell, Cell::Occupied(value)) {
            (self.vacant, self.heads[vacant % LISTS]) = (vacant, next);
            self.prefetch(next);
        }
        slot
    }

    /// Inserts the first of each pair, and returns its slot with the second.
    pub(crate) fn insert_all<U>(
        &mut self,
        pairs: impl ExactSizeIterator<Item = (T, U)>,
    ) -> Vec<(Slot, U)> {
        self.reserve(pairs.len());
        if self.vacant > 0 {
            return pairs.map(|(value, other)| (self.insert(value), other)).collect();
        }
        let first = self.slot_bound();
        self.cells.resize_with(self.cells.len() + pairs.len(), || Cell::Vacant { next: 0 });
        let cells = self.cells[first as usize..].iter_mut().zip(first..Slot::MAX);
        // If the pairs come from a vector, this uses its memory again.
        let placed = pairs.zip(cells).map(|((value, other), (cell, slot))| {
            *cell = Cell::Occupied(value);
            (slot, other)
        });
        placed.collect()
    }

    #[inline]
    pub(crate) fn remove(&mut self, slot: Slot) -> Option<T> {
        self.get(slot)?;
        let Cell::Occupied(value) = self.vacate(slot) else { return None };
        Some(value)
    }

    #[inline]
    fn vacate(&mut self, slot: Slot) -> Cell<T> {
        let next = self.heads[self.vacant % LISTS];
        let old = mem::replace(&mut self.cells[slot as usize], Cell::Vacant { next });
        self.heads[self.vacant % LISTS] = slot;
        self.vacant += 1;
        old
    }

    #[inline]
    pub(crate) fn clear(&mut self) {
        self.vacant = 0;
        self.cells.clear();
    }

    /// Makes room for `more` inserts, by doubling if that is enough.
    pub(crate) fn reserve(&mut self, more: usize) {
        self.cells.reserve(more.saturating_sub(self.vacant));
    }

    /// Drops the vacant cells at the end, and hands out the others from the lowest up.
    pub(crate) fn shrink_to_fit(&mut self) {
        shrink_slots(&mut self.cells, |cell| matches!(cell, Cell::Vacant { .. }));
        self.vacant = 0;
        for slot in (0..self.slot_bound()).rev() {
            if self.get(slot).is_none() {
                self.vacate(slot);
            }
        }
    }
}
