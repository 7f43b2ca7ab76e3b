//! Values under dense, reused slots.
//!
//! The crate of this name cannot prefetch a value. It also threads its list of vacant slots through
//! their cells, so that in a large queue each of a run of pushes waits for a cache miss before the
//! next can start.

use alloc::vec::Vec;
use core::mem;

use crate::{Slot, prefetch, shrink_slots};

/// The caller keeps it to `MAX_LEN` values.
pub(crate) struct Slab<T> {
    cells: Vec<Option<T>>,
    /// The slots of the cells that are `None`. The last is used next. It has room for all the slots,
    /// so that a removal never allocates.
    vacant: Vec<Slot>,
}

impl<T> Default for Slab<T> {
    fn default() -> Self {
        Self { cells: Vec::new(), vacant: Vec::new() }
    }
}

impl<T: Clone> Clone for Slab<T> {
    fn clone(&self) -> Self {
        let mut copy = Self { cells: self.cells.clone(), vacant: self.vacant.clone() };
        copy.reserve(0);
        copy
    }
}

impl<T> Slab<T> {
    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.cells.len() - self.vacant.len()
    }

    pub(crate) fn capacity(&self) -> usize {
        self.cells.capacity()
    }

    #[inline]
    pub(crate) fn get(&self, slot: Slot) -> Option<&T> {
        self.cells.get(slot as usize)?.as_ref()
    }

    #[inline]
    pub(crate) fn get_mut(&mut self, slot: Slot) -> Option<&mut T> {
        self.cells.get_mut(slot as usize)?.as_mut()
    }

    #[inline]
    pub(crate) fn prefetch(&self, slot: Slot) {
        prefetch(self.cells.as_ptr().wrapping_add(slot as usize));
    }

    #[inline]
    pub(crate) fn insert(&mut self, value: T) -> Slot {
        let Some(slot) = self.vacant.pop() else {
            if self.cells.len() == self.cells.capacity() {
                self.reserve(1);
            }
            self.cells.push(Some(value));
            return (self.cells.len() - 1) as Slot;
        };
        // Dropping the `None` would read the cell.
        mem::forget(self.cells[slot as usize].replace(value));
        slot
    }

    #[inline]
    pub(crate) fn remove(&mut self, slot: Slot) -> Option<T> {
        let value = self.cells.get_mut(slot as usize)?.take()?;
        self.vacant.push(slot);
        Some(value)
    }

    /// In ascending order of slots.
    pub(crate) fn iter(&self) -> impl Iterator<Item = (Slot, &T)> {
        (0..).zip(&self.cells).filter_map(|(slot, cell)| Some((slot, cell.as_ref()?)))
    }

    /// The values, by slot.
    pub(crate) fn into_cells(self) -> Vec<Option<T>> {
        self.cells
    }

    /// Makes room for `more` inserts, by doubling if that is enough.
    #[cold]
    pub(crate) fn reserve(&mut self, more: usize) {
        self.cells.reserve(more.saturating_sub(self.vacant.len()));
        self.vacant.reserve_exact(self.cells.capacity() - self.vacant.len());
    }

    /// Drops the vacant cells at the end, and hands out the others from the lowest up.
    pub(crate) fn shrink_to_fit(&mut self) {
        shrink_slots(&mut self.cells, Option::is_none);
        self.vacant.retain(|&slot| (slot as usize) < self.cells.len());
        self.vacant.sort_unstable_by(|a, b| b.cmp(a));
        self.vacant.shrink_to(self.cells.capacity());
    }
}
