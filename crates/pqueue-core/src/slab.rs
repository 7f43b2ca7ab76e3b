//! Values under dense, reused slots. Unlike the crate of this name, it can prefetch one.

use alloc::vec::Vec;
use core::mem;

use crate::{Slot, prefetch, shrink_slots};

#[derive(Clone)]
enum Cell<T> {
    /// With the next vacant slot, or the number of cells if there is none.
    Vacant(Slot),
    Held(T),
}

/// The caller keeps it to `MAX_LEN` values.
#[derive(Clone)]
pub(crate) struct Slab<T> {
    cells: Vec<Cell<T>>,
    len: usize,
    /// The slot vacated last, or the number of cells.
    vacant: Slot,
}

impl<T> Default for Slab<T> {
    fn default() -> Self {
        Self { cells: Vec::new(), len: 0, vacant: 0 }
    }
}

impl<T> Slab<T> {
    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.len
    }

    pub(crate) fn capacity(&self) -> usize {
        self.cells.capacity()
    }

    #[inline]
    pub(crate) fn get(&self, slot: Slot) -> Option<&T> {
        match self.cells.get(slot as usize)? {
            Cell::Held(value) => Some(value),
            Cell::Vacant(_) => None,
        }
    }

    #[inline]
    pub(crate) fn get_mut(&mut self, slot: Slot) -> Option<&mut T> {
        match self.cells.get_mut(slot as usize)? {
            Cell::Held(value) => Some(value),
            Cell::Vacant(_) => None,
        }
    }

    #[inline]
    pub(crate) fn prefetch(&self, slot: Slot) {
        prefetch(self.cells.as_ptr().wrapping_add(slot as usize));
    }

    #[inline]
    pub(crate) fn insert(&mut self, value: T) -> Slot {
        let slot = self.vacant;
        self.vacant = match self.cells.get_mut(slot as usize) {
            Some(cell @ &mut Cell::Vacant(next)) => {
                *cell = Cell::Held(value);
                next
            }
            Some(Cell::Held(_)) => unreachable!("a vacant slot is held"),
            None => {
                self.cells.push(Cell::Held(value));
                slot + 1
            }
        };
        self.len += 1;
        slot
    }

    #[inline]
    pub(crate) fn remove(&mut self, slot: Slot) -> Option<T> {
        let cell =
            self.cells.get_mut(slot as usize).filter(|cell| matches!(cell, Cell::Held(_)))?;
        let next = mem::replace(&mut self.vacant, slot);
        self.len -= 1;
        match mem::replace(cell, Cell::Vacant(next)) {
            Cell::Held(value) => Some(value),
            Cell::Vacant(_) => None,
        }
    }

    /// In ascending order of slots.
    pub(crate) fn iter(&self) -> impl Iterator<Item = (Slot, &T)> {
        (0..self.cells.len() as Slot).filter_map(|slot| Some((slot, self.get(slot)?)))
    }

    /// Makes room for `more` values, by doubling if that is enough.
    pub(crate) fn reserve(&mut self, more: usize) {
        self.cells.reserve((self.len + more).saturating_sub(self.cells.len()));
    }

    pub(crate) fn reserve_exact(&mut self, more: usize) {
        self.cells.reserve_exact((self.len + more).saturating_sub(self.cells.len()));
    }

    /// Drops the vacant cells at the end, and hands out the others from the lowest up.
    pub(crate) fn shrink_to_fit(&mut self) {
        shrink_slots(&mut self.cells, |cell| matches!(cell, Cell::Vacant(_)));
        self.vacant = self.cells.len() as Slot;
        for (slot, cell) in self.cells.iter_mut().enumerate().rev() {
            if let Cell::Vacant(next) = cell {
                *next = mem::replace(&mut self.vacant, slot as Slot);
            }
        }
    }
}
