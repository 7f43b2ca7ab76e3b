//! The shards behind their locks, and what they share.
//!
//! # Locks
//!
//! A thread that holds one of these locks takes only later ones.
//!
//! 1. [`Shards::eviction_lock`] gives the right to lock several shards, and to change the capacity.
//! 2. [`ShardCell::state`] guards one shard and its loads in flight. A thread without the eviction
//!    lock holds at most one of these. A reader's stripe stands for it, and is also taken under it.
//! 3. [`Shards::model`] guards what the shards learn together.
//! 4. The rest guard little, and no other lock is taken under them: a waiter's `Inbox`, the
//!    `Notifier`'s postponed removals, a blocked thread's `Parker`, the steps of a user's clock, a
//!    `ManualClock`, and without std the list of running activities.

mod capacity;
mod evict;
#[allow(unsafe_code)]
pub(super) mod lock;
mod resize;

use alloc::boxed::Box;
use core::mem;
use core::ops::{Deref, DerefMut};
use core::sync::atomic::Ordering::{Acquire, Relaxed, SeqCst};
use core::sync::atomic::{AtomicU32, AtomicU64};

use pqueue_core::{Order, Slot};

use super::primitives::{self, AtomicUsize, Global, Mutex, MutexGuard, try_lock};
use super::singleflight::InFlight;
use crate::Count;
use crate::callbacks::EntryFn;
use crate::config::{Config, Role};
use crate::expiry::{NEVER, Nanos, Now, TimeSource};
use crate::forecast::NewMiniature;
use crate::key::{IsKey, KeyHash};
use crate::policy::SharedModel;
use crate::shard::{Shard, VictimInfo};
use crate::size::Size;
use capacity::SharedCapacity;
pub(super) use evict::Target;
use lock::{Opening, ShardLock};

pub(super) const MAX_SHARDS: usize = 1_024;
/// On the system's clock, shards publish their next expiry rounded up to this, about 4 ms. So calls
/// remove expired entries in batches, and seldom change what all of them read.
const EXPIRY_STEP: Nanos = 1 << 22;

pub(super) struct Shards<K, V, O> {
    /// The cells that the first capacity called for.
    first_cells: Box<[ShardCell<K, V, O>]>,
    /// The rest, up to `max_shards`. They are made when the cache first outgrows the others.
    later_cells: spin::Once<Box<[ShardCell<K, V, O>]>>,
    /// The number of cells of both kinds.
    cells: AtomicUsize,
    /// The keys are spread over this many of the cells. It changes only while all are locked.
    in_use: AtomicUsize,
    max_shards: usize,
    entries_per_shard: u64,
    has_pins: bool,
    pub(super) shares_reads: bool,
    pub(super) time: TimeSource,
    pub(super) capacity: SharedCapacity,
    /// No later than the next expiry that any shard has published.
    next_expiry: Global<primitives::AtomicU64>,
    /// The number of summaries that show a heavy victim.
    heavy_victims: Global<AtomicUsize>,
    pub(super) eviction_lock: Global<Mutex<()>>,
    pub(super) model: Global<Mutex<SharedModel>>,
    /// The number of [`Scan`]s that are under way.
    scans: AtomicUsize,
}

/// The alignment keeps two locks from sharing a cache line.
#[repr(C, align(128))]
struct ShardCell<K, V, O> {
    state: ShardLock<K, V, O>,
    summary: ShardSummary,
}

#[repr(C)]
pub(super) struct ShardState<K, V, O> {
    /// A copy of `Shards::in_use`, by which a thread knows that it has locked the right shard.
    shards_in_use: u32,
    index: u32,
    pub(super) shard: Shard<K, V, O>,
    pub(super) in_flight: InFlight<K, V>,
    published_expiry: Nanos,
    /// So many entries of the shard's limit have not been granted yet. They are for provisional
    /// entries, which may prove too heavy, and so must not make another thread evict.
    ungranted: u64,
    /// Only a shard that has ever been given a heavy entry publishes its victim after each change.
    has_had_heavy: bool,
    opening: Opening,
}

/// What threads that do not hold a shard's lock can see of it.
#[derive(Default)]
struct ShardSummary {
    entries: AtomicU64,
    weight: AtomicU64,
    victim_value: AtomicU32,
    heavy_victim_weight: AtomicU64,
    /// This may be early, which costs a look at the shard. It is late by at most `EXPIRY_STEP`.
    next_expiry: primitives::AtomicU64,
}

pub(super) type Locked<'a, K, V, O> = MutexGuard<'a, ShardState<K, V, O>>;

/// What a look-up asks for.
#[derive(Clone, Copy)]
pub(super) struct Query<IsKey, Inspect> {
    pub(super) hash: KeyHash,
    pub(super) is_key: IsKey,
    pub(super) is_access: bool,
    pub(super) inspect: Inspect,
}

/// Sees the shard, the slot and the time of a hit, in a cache that reads the clock. It may run beside
/// other readers, and so must not call the backend.
pub(super) trait Inspect<K, V, O>:
    Fn(&ShardState<K, V, O>, Slot, Option<Now>) + Copy
{
}

impl<K, V, O, F: Fn(&ShardState<K, V, O>, Slot, Option<Now>) + Copy> Inspect<K, V, O> for F {}

impl<K, V, O: Order<Priority = Count>> ShardCell<K, V, O> {
    fn new(index: usize, shard: Shard<K, V, O>) -> Self {
        let state = ShardState {
            shards_in_use: shard.config().shards as u32,
            index: index as u32,
            shard,
            in_flight: InFlight::new(index),
            published_expiry: NEVER,
            ungranted: 0,
            has_had_heavy: false,
            opening: Opening::FIRST,
        };
        let summary = ShardSummary { next_expiry: NEVER.into(), ..ShardSummary::default() };
        Self { state: ShardLock::new(state), summary }
    }
}

impl ShardSummary {
    #[inline]
    fn size(&self) -> Size {
        Size { entries: self.entries.load(Relaxed), weight: self.weight.load(Relaxed) }
    }

    #[inline]
    fn has_heavy_victim(&self) -> bool {
        self.heavy_victim_weight.load(Relaxed) > 0
    }

    fn victim(&self) -> VictimInfo {
        VictimInfo {
            entries: self.entries.load(Relaxed) as usize,
            value: f32::from_bits(self.victim_value.load(Relaxed)),
            heavy_weight: self.heavy_victim_weight.load(Relaxed),
        }
    }
}

impl<K, V, O: Order<Priority = Count>> Shards<K, V, O> {
    pub(super) fn new(
        config: Config,
        pin_if: Option<&EntryFn<K, V, bool>>,
        new_miniature: Option<NewMiniature>,
        time: TimeSource,
    ) -> Self {
        let max_shards = config.max_shards.map_or_else(|| 8 * primitives::cores(), usize::from);
        let max_shards = max_shards.clamp(1, MAX_SHARDS);
        let shards = (config.capacity / config.entries_per_shard as usize).clamp(1, max_shards);
        let (config, now) = (Config { is_shared: true, shards, ..config }, time.exact());
        let cell = |index: usize| {
            let new_miniature = new_miniature.filter(|_| index == 0);
            let role = if new_miniature.is_some() { Role::Sampled } else { Role::Ordinary };
            let mut shard = Shard::new(Config { role, ..config }, pin_if.cloned(), &time, now);
            shard.set_forecaster(new_miniature, &time, now);
            ShardCell::new(index, shard)
        };
        Self {
            first_cells: (0..shards).map(cell).collect(),
            later_cells: spin::Once::new(),
            cells: AtomicUsize::new(shards),
            in_use: AtomicUsize::new(shards),
            max_shards,
            entries_per_shard: config.entries_per_shard.into(),
            has_pins: pin_if.is_some(),
            shares_reads: config.shares_reads,
            time,
            capacity: SharedCapacity::new(config.capacity, config.limit::<O>()),
            next_expiry: Global::new(NEVER.into()),
            heavy_victims: Global::new(AtomicUsize::new(0)),
            eviction_lock: Global::new(Mutex::new(())),
            model: Global::new(Mutex::new(None)),
            scans: AtomicUsize::new(0),
        }
    }

    #[inline]
    fn cell(&self, index: usize) -> &ShardCell<K, V, O> {
        self.first_cells.get(index).unwrap_or_else(|| {
            pqueue_core::hint::cold_path();
            &self.later_cells.get().expect("the cell was counted")[index - self.first_cells.len()]
        })
    }

    /// The indices of all cells. They cannot change while the caller holds the eviction lock.
    pub(super) fn indices(&self) -> core::ops::Range<usize> {
        0..self.cells.load(SeqCst)
    }

    pub(super) fn in_use(&self) -> usize {
        self.in_use.load(Acquire)
    }

    /// Locks the shard of `hash`. If that means waiting, `now` is read again.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn lock(&self, hash: KeyHash, now: &mut Option<Now>) -> Locked<'_, K, V, O> {
        let in_use = self.in_use();
        let state = self.cell(hash.shard(in_use)).state.try_lock();
        if let Some(state) = state.filter(|state| state.shards_in_use as usize == in_use) {
            return state;
        }
        let state;
        (state, *now) = self.lock_contended(hash, *now);
        state
    }

    #[cold]
    #[inline(never)]
    fn lock_contended(
        &self,
        hash: KeyHash,
        now: Option<Now>,
    ) -> (Locked<'_, K, V, O>, Option<Now>) {
        let state = self.lock_untimed(hash);
        if now.is_some() && self.time.is_custom() {
            // A user's clock must not be read under the lock, so this is the best that can be done.
            drop(state);
            let now = self.time.now();
            return (self.lock_untimed(hash), Some(now));
        }
        (state, now.map(|stale| self.time.refresh_locked(stale)))
    }

    /// Locks the shard of `hash`, for a call that needs no time.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn lock_untimed(&self, hash: KeyHash) -> Locked<'_, K, V, O> {
        let in_use = self.in_use();
        if let Some(cell) = self.first_cells.get(hash.shard(in_use)) {
            let state = cell.state.lock();
            if state.shards_in_use as usize == in_use {
                return state;
            }
        }
        self.lock_resharded(hash)
    }

    #[cold]
    #[inline(never)]
    fn lock_resharded(&self, hash: KeyHash) -> Locked<'_, K, V, O> {
        loop {
            let in_use = self.in_use();
            let state = self.lock_at(hash.shard(in_use));
            if state.shards_in_use as usize == in_use {
                return state;
            }
        }
    }

    pub(super) fn lock_at(&self, index: usize) -> Locked<'_, K, V, O> {
        self.cell(index).state.lock()
    }

    /// Does a hit without the shard's mutex if that can be done now, or else hands `read` back.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn try_read<T, F: FnOnce(&V) -> T>(
        &self,
        query: Query<impl IsKey<K>, impl Inspect<K, V, O>>,
        now: Option<Now>,
        read: F,
    ) -> Result<T, F> {
        if !self.shares_reads {
            return Err(read);
        }
        let in_use = self.in_use();
        self.cell(query.hash.shard(in_use)).state.try_read(query, in_use, now, read)
    }

    /// Locks the key's shard after `try_read` has failed, unless it opens meanwhile and serves the
    /// hit. If that means waiting, `now` is read again.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn read_or_lock<T, F: FnOnce(&V) -> T>(
        &self,
        query: Query<impl IsKey<K>, impl Inspect<K, V, O>>,
        now: &mut Option<Now>,
        mut read: F,
    ) -> Result<T, (Locked<'_, K, V, O>, F)> {
        // A user's clock must not be read under the lock.
        if self.shares_reads && (now.is_none() || !self.time.is_custom()) {
            let in_use = self.in_use();
            let state = self.cell(query.hash.shard(in_use)).state.lock_unless_opened();
            *now = now.map(|stale| self.time.refresh_locked(stale));
            if let Some(state) = state.filter(|state| state.shards_in_use as usize == in_use) {
                return Err((state, read));
            }
            read = match self.try_read(query, *now, read) {
                Ok(result) => return Ok(result),
                Err(read) => read,
            };
        }
        Err((self.lock(query.hash, now), read))
    }

    /// Ends a hit that took the mutex, so that later ones may do without.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn unlock_after_hit(&self, state: Locked<'_, K, V, O>) {
        if self.shares_reads {
            self.cell(state.index as usize).state.unlock_after_hit(state);
        }
    }

    /// A call that may change what a shard holds must wrap its lock in this.
    pub(super) fn guard<'a>(&'a self, state: Locked<'a, K, V, O>) -> ShardGuard<'a, K, V, O> {
        ShardGuard { shards: self, state, keeps_spare: false }
    }

    pub(super) fn guard_at(&self, index: usize) -> ShardGuard<'_, K, V, O> {
        self.guard(self.lock_at(index))
    }

    pub(super) fn try_guard_at(&self, index: usize) -> Option<ShardGuard<'_, K, V, O>> {
        Some(self.guard(self.cell(index).state.try_lock()?))
    }

    pub(super) fn scan(&self) -> Scan<'_> {
        self.scans.fetch_add(1, SeqCst);
        Scan { scans: &self.scans, cells: &self.cells, next: 0 }
    }

    /// On a user's clock expiry is exact, so that tests can rely on it. This crate's unit tests need
    /// the batches on theirs.
    #[inline]
    fn expires_in_batches(&self) -> bool {
        !self.time.is_custom() || cfg!(test)
    }

    #[inline]
    fn frees_in_batches(&self, shard: &Shard<K, V, O>) -> bool {
        shard.has_had_expiry() && self.expires_in_batches()
    }

    /// What all shards hold.
    pub(super) fn size(&self) -> Size {
        // Capacity that moves between shards while they are read can be seen twice. And without pins,
        // the cache is over its capacity only in the middle of a call.
        let granted = self.capacity.granted();
        let most = if self.has_pins { granted } else { granted.min(self.capacity.limit()) };
        let sizes = self.indices().map(|index| self.cell(index).summary.size());
        sizes.fold(Size::ZERO, |sum, size| sum + size.min(most - sum))
    }

    /// Returns a shard that has expired entries. `start` picks where to look first, given their number.
    #[inline]
    pub(super) fn with_expired(
        &self,
        now: Now,
        start: impl FnOnce(usize) -> usize,
    ) -> Option<usize> {
        if self.next_expiry.to_read().load(Relaxed) > now.at {
            return None;
        }
        self.search_expired(now, start(self.indices().len()))
    }

    #[cold]
    fn search_expired(&self, now: Now, start: usize) -> Option<usize> {
        let next_expiry = |index: usize| self.cell(index).summary.next_expiry.load(SeqCst);
        let mut indices = self.indices().skip(start).chain(0..start);
        let found = indices.find(|&index| next_expiry(index) <= now.at);
        if found.is_none() {
            // The second pass sees any time that was published too late for the first, by a thread
            // that still saw the old minimum.
            let least = || self.indices().map(next_expiry).fold(NEVER, Nanos::min);
            self.next_expiry.to_write().store(least(), SeqCst);
            self.lower_next_expiry(least());
        }
        found
    }

    #[inline]
    fn lower_next_expiry(&self, time: Nanos) {
        if time < self.next_expiry.to_read().load(SeqCst) {
            self.next_expiry.to_write().fetch_min(time, SeqCst);
        }
    }

    pub(super) fn allocated_bytes(&self) -> usize {
        let of_cell = |index: usize| {
            let (cell, state) = (self.cell(index), self.lock_at(index));
            let held = state.shard.allocated_bytes() + state.in_flight.allocated_bytes();
            size_of_val(cell) + cell.state.allocated_bytes() + held
        };
        let cells: usize = self.scan().map(of_cell).sum();
        cells + primitives::lock(self.model.to_write()).as_deref().map_or(0, size_of_val)
    }

    pub(super) fn validate(&self) {
        let (mut limits, mut size) = (Size::ZERO, Size::ZERO);
        for index in self.scan() {
            let ShardState { shard, ungranted, .. } = &*self.lock_at(index);
            shard.validate();
            assert!(shard.limit.covers(shard.size()), "a shard is over its limit");
            (limits, size) = (limits + shard.limit, size + shard.size());
            limits.entries -= ungranted;
        }
        assert_eq!(limits, self.capacity.granted(), "capacity has leaked");
        assert_eq!(size, self.size(), "the cache is over its capacity, or a summary is wrong");
    }
}

/// The indices of all cells, for a call that locks each in turn. No entry moves between shards until
/// this is dropped. If that has begun already, the caller waits for it at the first lock.
pub(super) struct Scan<'a> {
    scans: &'a AtomicUsize,
    cells: &'a AtomicUsize,
    next: usize,
}

impl Iterator for Scan<'_> {
    type Item = usize;

    fn next(&mut self) -> Option<usize> {
        let index = Some(self.next).filter(|&index| index < self.cells.load(SeqCst))?;
        self.next += 1;
        Some(index)
    }
}

impl Clone for Scan<'_> {
    fn clone(&self) -> Self {
        self.scans.fetch_add(1, SeqCst);
        Self { ..*self }
    }
}

impl Drop for Scan<'_> {
    #[inline]
    fn drop(&mut self) {
        self.scans.fetch_sub(1, SeqCst);
    }
}

/// The most capacity that a shard of `size` may hold without using it.
#[inline]
fn most_spare(size: Size) -> Size {
    Size { entries: size.entries / 16, weight: size.weight / 128 }
}

/// A locked shard that is being changed. When it is dropped, even in a panic, it tells the other
/// shards what they need to know.
pub(super) struct ShardGuard<'a, K, V, O: Order<Priority = Count>> {
    shards: &'a Shards<K, V, O>,
    state: Locked<'a, K, V, O>,
    /// Unless this is set, whatever the change frees is given back to a cache that is nearly full.
    pub(super) keeps_spare: bool,
}

impl<K, V, O: Order<Priority = Count>> Drop for ShardGuard<'_, K, V, O> {
    #[inline]
    fn drop(&mut self) {
        self.release_spare_capacity();
        let summary = &self.shards.cell(self.index as usize).summary;
        self.publish_size(summary);
        if self.has_had_heavy && self.shards_in_use > 1 || summary.has_heavy_victim() {
            self.publish_victim(false);
        }
        self.publish_next_expiry(summary);
        self.share_model();
    }
}

impl<K, V, O: Order<Priority = Count>> ShardGuard<'_, K, V, O> {
    /// Takes away the part of the shard's limit that it does not use.
    fn take_spare_capacity(&mut self) -> Size {
        let size = self.shard.size();
        let spare = mem::replace(&mut self.shard.limit, size) - size;
        let ungranted = spare.entries.min(self.ungranted);
        self.ungranted -= ungranted;
        Size { entries: spare.entries - ungranted, ..spare }
    }

    /// Has up to `most` ungranted entries granted, even if that takes the cache over its capacity.
    pub(super) fn settle_limit(&mut self, most: u64) {
        let entries = self.ungranted.min(most);
        self.ungranted -= entries;
        self.shards.capacity.overdraw(Size { entries, weight: 0 }, usize::MAX);
    }

    #[inline]
    fn release_spare_capacity(&mut self) {
        let size = self.shard.size();
        if self.shard.limit != size {
            let most = most_spare(size);
            // A victim seldom weighs just what a new entry does, and an insert soon follows an expiry.
            // Without spare capacity, each of those would write to the shared capacity.
            let is_useful =
                self.shard.config().is_weighted || self.shards.frees_in_batches(&self.shard);
            let keeps = self.keeps_spare && is_useful
                || self.shards.capacity.plentiful().covers(Size::one(1));
            if !keeps || self.ungranted > 0 || !most.covers(self.shard.limit - size) {
                self.release_most_spare(if keeps { most } else { Size::ZERO });
            }
        }
    }

    /// Keeps only half of `most`, so that the next change is unlikely to pass it again.
    #[inline(never)]
    fn release_most_spare(&mut self, most: Size) {
        let spare = self.take_spare_capacity();
        let kept = spare.min(most.halved());
        self.shard.limit += kept;
        self.shards.capacity.give(spare - kept);
    }

    #[inline]
    fn publish_size(&self, summary: &ShardSummary) {
        let size = self.shard.size();
        if summary.size() != size {
            summary.entries.store(size.entries, Relaxed);
            summary.weight.store(size.weight, Relaxed);
        }
    }

    fn publish_victim(&mut self, is_exact: bool) -> VictimInfo {
        let victim = self.shard.victim_info(is_exact, None);
        let summary = &self.shards.cell(self.index as usize).summary;
        match [summary.has_heavy_victim(), victim.heavy_weight > 0] {
            [false, true] => _ = self.shards.heavy_victims.to_write().fetch_add(1, Relaxed),
            [true, false] => _ = self.shards.heavy_victims.to_write().fetch_sub(1, Relaxed),
            _ => {}
        }
        summary.victim_value.store(victim.value.to_bits(), Relaxed);
        summary.heavy_victim_weight.store(victim.heavy_weight, Relaxed);
        victim
    }

    #[inline]
    fn publish_next_expiry(&mut self, summary: &ShardSummary) {
        let rounding = if self.shards.expires_in_batches() { EXPIRY_STEP - 1 } else { 0 };
        let time = self.shard.deadlines().earliest() | rounding;
        if mem::replace(&mut self.published_expiry, time) != time {
            summary.next_expiry.store(time, SeqCst);
            self.shards.lower_next_expiry(time);
        }
    }

    /// If another shard is sharing now, this one does so after a later change.
    #[inline]
    fn share_model(&mut self) {
        if self.shard.policy().has_news() {
            if let Some(mut model) = try_lock(self.shards.model.to_write()) {
                self.shard.share_model(&mut model);
            }
        }
    }
}

impl<K, V, O: Order<Priority = Count>> Deref for ShardGuard<'_, K, V, O> {
    type Target = ShardState<K, V, O>;

    fn deref(&self) -> &ShardState<K, V, O> {
        &self.state
    }
}

impl<K, V, O: Order<Priority = Count>> DerefMut for ShardGuard<'_, K, V, O> {
    fn deref_mut(&mut self) -> &mut ShardState<K, V, O> {
        &mut self.state
    }
}
