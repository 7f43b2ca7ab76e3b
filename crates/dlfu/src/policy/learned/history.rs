//! The states of keys that are not cached, for the self-tuning policy.

use alloc::boxed::Box;
use alloc::vec;
use core::mem;

use pqueue_core::hint::cold_path;
use pqueue_core::{Order, Slot};

use super::clock::LogicalClock;
use super::state::{AccessState, TURNOVER, Time, Wait};
use crate::config::HistoryKind;
use crate::key::KeyHash;
use crate::policy::history::ExactHistory;
use crate::{Count, simd};

const WAYS: usize = 8;
/// The table starts with this many keys, unless its limit is lower.
const FIRST_SIZE: usize = 64;
/// A packed time wraps around in twice this many ticks, so older keys must be forgotten.
const LIFETIME: u32 = 64 * TURNOVER;
/// The scans must cover all cells in this many turnovers, so that no packed time wraps around.
pub(super) const SCAN_PERIOD: f32 = 32.0;
const TAG: u32 = 0xffe;
const WAS_EVICTED: u32 = 1;
/// The keys that were not evicted push each other out of a set once it has this many of them.
/// Otherwise a flood of them would hide the return of victims from the model and the guard.
const NOT_EVICTED_PER_SET: usize = WAYS / 2;

/// What is known of a key that is not cached.
#[derive(Clone, Copy)]
pub(super) struct Ghost {
    pub(super) state: AccessState,
    /// Only a victim still waits for a reuse that the policy could have made a hit. Any other key was
    /// removed, has expired, or was missed and not inserted, and merely keeps its count.
    pub(super) was_evicted: bool,
}

impl Ghost {
    #[inline]
    fn packed(self, hash: KeyHash) -> u32 {
        self.state.packed() | if self.was_evicted { WAS_EVICTED } else { 0 } | hash.bits() & TAG
    }

    /// Makes this the newest of a set, and returns the way that is pushed out.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn push_into(self, set: &mut Set, hash: KeyHash) -> u32 {
        let way = if self.was_evicted { WAYS - 1 } else { way_for_not_evicted(set) };
        let forgotten = set[way];
        set.copy_within(..way, 1);
        set[0] = self.packed(hash);
        forgotten
    }

    /// Returns `None` for a free way.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn unpacked(way: u32, now: Time) -> Option<Self> {
        let was_evicted = way & WAS_EVICTED != 0;
        if way == 0 {
            None
        } else {
            Some(Self { state: AccessState::unpacked(way, now), was_evicted })
        }
    }

    /// Its state, if it was a victim.
    #[inline]
    pub(super) fn waiting(self) -> Option<AccessState> {
        self.was_evicted.then_some(self.state)
    }
}

/// A way is a [packed](AccessState::packed) state above an 11-bit tag and `WAS_EVICTED`, or 0 if it is
/// free. It is a plain type, so that the system zeroes a table's pages only as they are touched.
type Set = [u32; WAYS];

/// The wait of the key in a way, if that is a victim.
#[inline]
fn wait_in(way: u32, now: Time) -> Option<Wait> {
    (way & WAS_EVICTED != 0).then(|| AccessState::packed_wait(way, now))
}

/// The way that is given up for a key that was not evicted.
fn way_for_not_evicted(set: &Set) -> usize {
    let mut not_evicted = (0..WAYS).filter(|&way| set[way] & WAS_EVICTED == 0);
    let free = simd::find_masked(set, u32::MAX, 0);
    free.or_else(|| not_evicted.nth(NOT_EVICTED_PER_SET - 1)).unwrap_or(WAYS - 1)
}

/// By default this is a set-associative table of 4 bytes a key. A key belongs to one set, and pushes
/// out the one that came first.
///
/// Tags cannot be rehashed, so the table forgets when it grows. It grows only in a few large steps,
/// and has its final size from the first eviction on, unless its limit is far beyond the number of
/// entries.
#[derive(Clone)]
pub(super) struct History<O> {
    /// This stays empty if history is exact.
    sets: Box<[Set]>,
    has_final_size: bool,
    exact: Option<Box<ExactHistory<Ghost, O>>>,
    /// Exact history stores a count of 1 as this. It grows, so that the older counts decay.
    increment: f64,
    limit: usize,
    /// The evictions since the table last grew.
    evictions: usize,
    /// The next `scan` goes on from this cell.
    cursor: usize,
}

impl<O: Order<Priority = Count>> History<O> {
    pub(super) fn new(kind: HistoryKind) -> Self {
        let (sets, exact) = (Box::default(), ExactHistory::new(kind));
        Self {
            sets,
            has_final_size: false,
            exact,
            increment: 1.0,
            limit: 0,
            evictions: 0,
            cursor: 0,
        }
    }

    pub(super) fn is_on(&self) -> bool {
        self.limit > 0
    }

    /// The table keeps its size and its keys unless the new limit is far off.
    pub(super) fn set_limit(&mut self, limit: usize) {
        self.limit = limit;
        let size = self.sets.len() * WAYS;
        if let Some(exact) = &mut self.exact {
            exact.set_limit(limit);
        } else if size > limit.saturating_add(limit / 2 + WAYS) {
            self.clear();
        } else if size < limit / 3 * 2 {
            self.has_final_size = false;
        }
    }

    #[inline]
    pub(super) fn prefetch(&self, hash: KeyHash) {
        let set = self.sets.as_ptr().wrapping_add(hash.below(self.sets.len()));
        // A set may lie across two cache lines.
        pqueue_core::prefetch(set);
        pqueue_core::prefetch(set.wrapping_byte_add(16));
    }

    pub(super) fn get(&self, hash: KeyHash, now: Time) -> Option<Ghost> {
        let Some(set) = self.sets.get(hash.below(self.sets.len())) else {
            return Some(self.exact.as_ref()?.get(hash)?.1);
        };
        Ghost::unpacked(set[simd::find_masked(set, TAG, hash.bits() & TAG)?], now)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn take(&mut self, hash: KeyHash, now: Time) -> Option<Ghost> {
        let Some(set) = self.sets.get_mut(hash.below(self.sets.len())) else {
            cold_path();
            return Some(self.exact.as_mut()?.take(hash)?.1);
        };
        let way = simd::find_masked(set, TAG, hash.bits() & TAG)?;
        Ghost::unpacked(mem::take(&mut set[way]), now)
    }

    /// Remembers a key that is not in history, for a cache that holds `entries`. While the clock is
    /// sampling, this returns the wait of any victim that is forgotten for it, which may be itself.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn put(
        &mut self,
        hash: KeyHash,
        ghost: Ghost,
        clock: &LogicalClock,
        entries: usize,
    ) -> Option<Wait> {
        let (now, is_sampling) = (clock.now(), clock.is_sampling_forgotten());
        let is_usual = self.has_final_size && ghost.state.age(now) < LIFETIME;
        let Some(set) = self.sets.get_mut(hash.below(self.sets.len())).filter(|_| is_usual) else {
            return self.put_slowly(hash, ghost, now, entries).filter(|_| is_sampling);
        };
        let forgotten = ghost.push_into(set, hash);
        if is_sampling { wait_in(forgotten, now) } else { None }
    }

    #[cold]
    #[inline(never)]
    fn put_slowly(
        &mut self,
        hash: KeyHash,
        ghost: Ghost,
        now: Time,
        entries: usize,
    ) -> Option<Wait> {
        let wait = |ghost: Ghost| Some(ghost.waiting()?.wait(now));
        if ghost.state.age(now) >= LIFETIME {
            return wait(ghost);
        }
        if let Some(exact) = &mut self.exact {
            let count = (ghost.state.count(now) * self.increment) as Count;
            return exact.put(hash, count, ghost).and_then(wait);
        }
        if !self.has_final_size {
            self.grow_if_small(entries, ghost.was_evicted);
        }
        match self.sets.get_mut(hash.below(self.sets.len())) {
            Some(set) => wait_in(ghost.push_into(set, hash), now),
            None => wait(ghost),
        }
    }

    fn grow_if_small(&mut self, entries: usize, is_victim: bool) {
        let size = self.sets.len() * WAYS;
        self.evictions += usize::from(is_victim);
        let is_small =
            if is_victim { size < 4 * entries || self.evictions > size } else { size <= entries };
        if is_small {
            let limit = self.limit.min(u32::MAX as usize);
            let keys = entries.max(size).saturating_mul(4).max(FIRST_SIZE);
            if keys.min(limit) > size {
                self.sets = vec![[0; WAYS]; keys.min(limit).div_ceil(WAYS)].into();
            }
            self.has_final_size = keys >= limit;
            self.evictions = 0;
        }
    }

    /// Gives the table the size that it will have in a full cache of `entries`, and touches its pages.
    /// Otherwise the first evictions would each wait for the system to supply two.
    pub(super) fn prepare(&mut self, entries: usize) {
        if !self.has_final_size
            && self.exact.is_none()
            && self.sets.len() * WAYS < self.limit.min(2 * entries)
        {
            self.grow_if_small(entries, true);
            self.sets.fill(core::hint::black_box([0; WAYS]));
        }
    }

    /// The number of cells that `scan` goes through. A cell is a set, or one key of exact history.
    pub(super) fn cells(&self) -> usize {
        self.exact.as_ref().map_or(self.sets.len(), |exact| exact.slot_bound())
    }

    /// The number of cells that hold about this many keys.
    pub(super) fn cells_for(&self, keys: usize) -> usize {
        if self.exact.is_some() { keys } else { keys / WAYS }
    }

    /// Goes through the next `cells`, and forgets the keys that are too old. Shows `visit` the wait of
    /// each victim, and whether it is now forgotten.
    pub(super) fn scan(&mut self, cells: usize, now: Time, mut visit: impl FnMut(Wait, bool)) {
        let all = self.cells();
        let mut is_forgotten = |wait: Wait, was_evicted: bool| {
            if was_evicted {
                visit(wait, wait.age >= LIFETIME);
            }
            wait.age >= LIFETIME
        };
        for _ in 0..cells.min(all) {
            self.cursor = if self.cursor + 1 < all { self.cursor + 1 } else { 0 };
            if let Some(exact) = &mut self.exact {
                let ghost = exact.get_at(self.cursor as Slot).map(|(_, ghost)| ghost);
                if ghost.is_some_and(|it| is_forgotten(it.state.wait(now), it.was_evicted)) {
                    exact.remove_at(self.cursor as Slot);
                }
                continue;
            }
            for way in &mut self.sets[self.cursor] {
                if is_forgotten(AccessState::packed_wait(*way, now), *way & WAS_EVICTED != 0) {
                    *way = 0;
                }
            }
        }
    }

    /// Lets all counts fall by `factor`. The table needs nothing, since its states know their age.
    pub(super) fn age_counts(&mut self, factor: f64) {
        const LIMIT: f64 = (1_u64 << 32) as f64;
        let Some(exact) = &mut self.exact else { return };
        self.increment *= factor;
        if self.increment > LIMIT {
            self.increment /= LIMIT;
            exact.scale(LIMIT.recip());
        }
    }

    pub(super) fn states(&self, now: Time) -> impl Iterator<Item = AccessState> {
        let ways =
            self.sets.as_flattened().iter().filter_map(move |&way| Ghost::unpacked(way, now));
        let exact = self.exact.iter().flat_map(|exact| exact.iter()).map(|(_, ghost)| ghost);
        ways.chain(exact).map(|ghost| ghost.state)
    }

    pub(super) fn clear(&mut self) {
        (self.sets, self.has_final_size, self.increment) = (Box::default(), false, 1.0);
        self.exact.iter_mut().for_each(|exact| exact.clear());
    }

    pub(super) fn allocated_bytes(&self) -> usize {
        size_of_val(&*self.sets)
            + self.exact.as_deref().map_or(0, |it| size_of_val(it) + it.allocated_bytes())
    }
}
