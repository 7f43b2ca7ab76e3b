//! Follows what an LRU cache of the same size would hold, without knowing its keys.
//!
//! LRU holds whatever was used after some time. So it is enough to know how much of its content was
//! last used in each [`Epoch`]: the time of a key's last use then says whether LRU has that key.

use super::state::{EPOCH, Epoch, MAX_AGE};
use crate::size::Size;

const CELLS: usize = 256;
/// The epochs that are older than this share one cell. The rest of the ring is for the time that
/// passes until the next `fold`.
const DISTINCT: Epoch = 184;

/// What entries take of a cache. It is their weight, but entries that have none count too.
#[inline]
pub(super) fn load_of(size: Size) -> f32 {
    size.weight as f32 + size.entries as u32 as f32 / 1_024.0
}

#[derive(Clone)]
pub(super) struct ShadowLru {
    /// LRU holds nothing that was last used before this epoch.
    oldest: Epoch,
    /// The cell of this epoch stands for all from `oldest` on. LRU evicts from it.
    tail: Epoch,
    /// The share of that cell's keys that LRU has not evicted yet.
    tail_share: f32,
    /// The sum of the cells.
    load: f32,
    capacity: f32,
    /// A ring with the load that was last used in each epoch.
    cells: [f32; CELLS],
}

impl ShadowLru {
    /// Returns an LRU that is empty and has never evicted.
    pub(super) fn new(now: Epoch) -> Self {
        Self {
            oldest: now.wrapping_sub((MAX_AGE / EPOCH) as Epoch),
            tail: now.wrapping_sub(DISTINCT),
            tail_share: 1.0,
            load: 0.0,
            capacity: f32::INFINITY,
            cells: [0.0; CELLS],
        }
    }

    /// The age of LRU's oldest entry, in ticks.
    pub(super) fn horizon(&self, now: Epoch) -> u32 {
        u32::from(now.wrapping_sub(self.oldest)) * EPOCH
    }

    #[inline]
    fn cell(&mut self, epoch: Epoch) -> &mut f32 {
        &mut self.cells[usize::from(epoch) % CELLS]
    }

    /// Whether LRU has all the keys that were last used `then`, in a cell of their own.
    #[inline]
    pub(super) fn surely_holds(&self, then: Epoch, now: Epoch) -> bool {
        now.wrapping_sub(then) < now.wrapping_sub(self.tail)
    }

    /// The cell of a key that was last used `then`, and the chance that LRU has that key.
    #[inline]
    fn find(&self, then: Epoch, now: Epoch) -> Option<(Epoch, f32)> {
        if self.surely_holds(then, now) {
            return Some((then, 1.0));
        }
        let is_held = now.wrapping_sub(then) <= now.wrapping_sub(self.oldest);
        is_held.then_some((self.tail, self.tail_share))
    }

    /// Uses a key that LRU `surely_holds`.
    #[inline]
    pub(super) fn renew(&mut self, then: Epoch, now: Epoch, load: f32) {
        *self.cell(then) -= load;
        *self.cell(now) += load;
    }

    /// Takes out a key that was last used `then`, and returns the chance that LRU had it.
    #[inline]
    pub(super) fn remove(&mut self, then: Epoch, now: Epoch, load: f32) -> f32 {
        let Some((epoch, chance)) = self.find(then, now) else { return 0.0 };
        let cell = self.cell(epoch);
        // The load of a key that is not cached is only a guess.
        let taken = if chance * load < *cell { chance * load } else { *cell };
        *cell -= taken;
        self.load -= taken;
        chance
    }

    /// Adds a key that is used `now`, and evicts for it.
    #[inline]
    pub(super) fn insert(&mut self, now: Epoch, load: f32) {
        *self.cell(now) += load;
        self.load += load;
        self.evict_excess(now);
    }

    /// Adds a key that was last used `then`, unless LRU would have evicted it since.
    pub(super) fn insert_at(&mut self, then: Epoch, now: Epoch, load: f32) {
        if let Some((epoch, chance)) = self.find(then, now) {
            *self.cell(epoch) += chance * load;
            self.load += chance * load;
        }
    }

    /// The real cache has to evict while it holds `load`, so LRU has no more room either.
    #[inline]
    pub(super) fn set_capacity(&mut self, load: f32) {
        self.capacity = load;
    }

    /// The real cache holds `load`, so LRU has room for that.
    #[inline]
    pub(super) fn raise_capacity(&mut self, load: f32) {
        if load > self.capacity {
            self.capacity = load;
        }
    }

    #[inline]
    fn evict_excess(&mut self, now: Epoch) {
        while self.load > self.capacity {
            let (excess, left) = (self.load - self.capacity, *self.cell(self.tail));
            if excess < left {
                *self.cell(self.tail) = left - excess;
                self.tail_share *= 1.0 - excess / left;
                self.load = self.capacity;
            } else if self.tail == now {
                break;
            } else {
                *self.cell(self.tail) = 0.0;
                self.load -= left;
                self.tail = self.tail.wrapping_add(1);
                (self.oldest, self.tail_share) = (self.tail, 1.0);
            }
        }
    }

    /// Merges the oldest cells, so that the ring has room for the next turnover.
    #[inline]
    pub(super) fn fold(&mut self, now: Epoch) {
        while now.wrapping_sub(self.tail) > DISTINCT {
            let old = core::mem::take(self.cell(self.tail));
            self.tail = self.tail.wrapping_add(1);
            let new = *self.cell(self.tail);
            *self.cell(self.tail) += old;
            if old > 0.0 && new > 0.0 {
                self.tail_share = (old + new) / (old / self.tail_share + new);
            }
        }
    }

    /// Keeps the epochs from wrapping around, and rounding errors from adding up.
    pub(super) fn maintain(&mut self, now: Epoch) {
        self.fold(now);
        let horizon = self.horizon(now).min(MAX_AGE);
        self.oldest = now.wrapping_sub((horizon / EPOCH) as Epoch);
        // A sum in lanes compiles to vector instructions.
        let mut lanes = [0.0; 8];
        for cells in self.cells.chunks_exact(lanes.len()) {
            lanes = core::array::from_fn(|lane| lanes[lane] + cells[lane]);
        }
        self.load = lanes.iter().sum();
    }
}
