//! Follows what an LRU cache of the same size would hold, without knowing its keys.
//!
//! LRU holds whatever was used after some time. So it is enough to know how much of its content was
//! last used in each [`Epoch`]: the time of a key's last use then says whether LRU has that key.

use core::mem;

use super::state::{EPOCH, Epoch, MAX_AGE, TURNOVER};
use crate::size::Size;

const CELLS: usize = 256;
/// The epochs that are older than this share one cell. The rest of the ring is for the time that
/// passes until the next maintenance.
const DISTINCT: Epoch = 160;

/// What entries take of a cache. It is their weight, but entries that have none count too.
#[inline]
pub(super) fn load_of(size: Size) -> f32 {
    // A signed number is converted in one instruction.
    size.weight.min(i64::MAX as u64) as i64 as f32 + size.entries as u32 as f32 / 1_024.0
}

#[derive(Clone)]
pub(super) struct ShadowLru {
    /// LRU holds nothing that was last used before this epoch.
    oldest: Epoch,
    /// The cell of this epoch stands for all from `oldest` on. LRU holds as much of it as fits.
    tail: Epoch,
    /// The sum of the cells after the tail, which LRU holds whole.
    load: f32,
    pub(super) capacity: f32,
    /// A ring with the load that was last used in each epoch.
    cells: [f32; CELLS],
}

impl ShadowLru {
    /// Returns an LRU that is empty and has no limit.
    pub(super) fn new(now: Epoch) -> Self {
        Self {
            oldest: now.wrapping_sub((MAX_AGE / EPOCH) as Epoch),
            tail: now.wrapping_sub(DISTINCT),
            load: 0.0,
            capacity: f32::INFINITY,
            cells: [0.0; CELLS],
        }
    }

    /// The age of LRU's oldest entry, in ticks.
    pub(super) fn horizon(&self, now: Epoch) -> u32 {
        u32::from(now.wrapping_sub(self.oldest)) * EPOCH
    }

    /// The ticks that may pass before `maintain` must make room. It leaves half a turnover to spare,
    /// which a heavy victim may take in one step.
    pub(super) fn ticks_left(&self, now: Epoch) -> u32 {
        let epochs = (CELLS as u32).saturating_sub(now.wrapping_sub(self.tail).into());
        (epochs * EPOCH).saturating_sub(TURNOVER / 2)
    }

    #[inline]
    fn cell(&mut self, epoch: Epoch) -> &mut f32 {
        &mut self.cells[usize::from(epoch) % CELLS]
    }

    /// Whether LRU has all the keys that were last used `then`.
    #[inline]
    pub(super) fn surely_holds(&self, then: Epoch, now: Epoch) -> bool {
        now.wrapping_sub(then) < now.wrapping_sub(self.tail)
    }

    #[inline]
    fn may_hold(&self, then: Epoch, now: Epoch) -> bool {
        now.wrapping_sub(then) <= now.wrapping_sub(self.oldest)
    }

    /// Uses a key that LRU `surely_holds`.
    #[inline]
    pub(super) fn renew(&mut self, then: Epoch, now: Epoch, load: f32) {
        *self.cell(then) -= load;
        *self.cell(now) += load;
    }

    /// Adds a key that LRU `surely_holds`, and says whether `evict_excess` must follow.
    #[inline]
    pub(super) fn push(&mut self, then: Epoch, load: f32) -> bool {
        *self.cell(then) += load;
        self.load += load;
        self.load > self.capacity
    }

    /// Adds a key that was last used `then`, unless LRU would have evicted it since.
    pub(super) fn insert(&mut self, then: Epoch, now: Epoch, load: f32) {
        if self.surely_holds(then, now) {
            self.push(then, load);
        } else if self.may_hold(then, now) {
            *self.cell(self.tail) += load;
        }
    }

    /// Takes out a key that was last used `then`, and returns the chance that LRU had it.
    #[inline]
    pub(super) fn remove(&mut self, then: Epoch, now: Epoch, load: f32) -> f32 {
        if self.may_hold(then, now) { self.remove_held(then, now, load) } else { 0.0 }
    }

    #[inline(never)]
    fn remove_held(&mut self, then: Epoch, now: Epoch, load: f32) -> f32 {
        let (is_sure, room) = (self.surely_holds(then, now), self.capacity - self.load);
        let cell = self.cell(if is_sure { then } else { self.tail });
        // The load of a key that is not cached is only a guess, and may be too high.
        let before = mem::replace(cell, (*cell - load).max(0.0));
        if is_sure {
            self.load -= before.min(load);
            return 1.0;
        }
        if room >= before { 1.0 } else { (room / before).max(0.0) }
    }

    #[inline]
    pub(super) fn evict_excess(&mut self, now: Epoch) {
        while self.load > self.capacity && now.wrapping_sub(self.tail) > 1 {
            self.advance_tail();
            self.oldest = self.tail;
        }
    }

    /// Returns the load of the old tail.
    #[inline]
    fn advance_tail(&mut self) -> f32 {
        let load = mem::take(self.cell(self.tail));
        self.tail = self.tail.wrapping_add(1);
        self.load -= *self.cell(self.tail);
        load
    }

    /// Makes room in the ring, keeps the epochs from wrapping around, and undoes rounding errors.
    pub(super) fn maintain(&mut self, now: Epoch) {
        while now.wrapping_sub(self.tail) > DISTINCT {
            let load = self.advance_tail();
            *self.cell(self.tail) += load;
        }
        self.oldest = now.wrapping_sub((self.horizon(now).min(MAX_AGE) / EPOCH) as Epoch);
        let tail = mem::take(self.cell(self.tail));
        // A sum in lanes compiles to vector instructions.
        let mut lanes = [0.0; 8];
        for cells in self.cells.chunks_exact(lanes.len()) {
            lanes = core::array::from_fn(|lane| lanes[lane] + cells[lane]);
        }
        self.load = lanes.iter().sum();
        *self.cell(self.tail) = tail;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Runs keys through a real LRU of 200 and its shadow, and returns the hits of each.
    fn hits(keys: impl Iterator<Item = u32>, calls_per_epoch: usize) -> [f32; 2] {
        let (mut real, mut used) = (Vec::new(), std::collections::HashMap::new());
        let (mut shadow, mut hits) = (ShadowLru::new(Epoch::MAX - 50), [0.0; 2]);
        shadow.capacity = 200.0;
        for (call, key) in keys.enumerate() {
            let now = (Epoch::MAX - 50).wrapping_add((call / calls_per_epoch) as Epoch);
            if call % (64 * calls_per_epoch) == 0 {
                shadow.maintain(now);
            }
            hits[1] += used.insert(key, now).map_or(0.0, |then| shadow.remove(then, now, 1.0));
            if shadow.push(now, 1.0) {
                shadow.evict_excess(now);
            }
            hits[0] += f32::from(real.contains(&key));
            real.retain(|&other| other != key);
            real.insert(0, key);
            real.truncate(200);
        }
        hits
    }

    #[test]
    fn it_has_the_hits_of_a_real_lru_while_the_epochs_wrap_around() {
        // With one call an epoch, the horizon is longer than the ring.
        for (keys, calls_per_epoch) in [(150, 1), (240, 1), (240, 8), (400, 3), (2_000, 20)] {
            let random = (0..20_000_u64).map(|call| {
                let mixed = call.wrapping_mul(crate::key::GOLDEN_RATIO);
                ((mixed ^ mixed >> 29).wrapping_mul(crate::key::GOLDEN_RATIO) >> 32) as u32 % keys
            });
            let [real, shadow] = hits(random, calls_per_epoch);
            let tolerance = if calls_per_epoch == 1 { 600.0 } else { 100.0 };
            assert!((real - shadow).abs() < tolerance, "{keys} keys: {real} against {shadow}");
        }
    }

    #[test]
    fn a_loop_hits_only_if_it_fits() {
        assert_eq!(hits((0..190).cycle().take(1_900), 4), [1_710.0; 2]);
        assert_eq!(hits((0..210).cycle().take(2_100), 4), [0.0; 2]);
    }
}
