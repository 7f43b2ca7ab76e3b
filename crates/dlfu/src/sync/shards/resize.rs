//! Changing the capacity, and the number of shards in use.
//!
//! Each shard chooses its own victims, and does that as well as one cache would only if it has enough
//! entries to choose from. With weights, or after a resize, their number is not known beforehand. So
//! the entries are spread anew when it has changed much.

use alloc::vec::Vec;
use core::sync::atomic::Ordering::{Relaxed, Release, SeqCst};

use pqueue_core::Order;

use super::{ShardCell, Shards};
use crate::Count;
use crate::callbacks::Removals;
use crate::expiry::Now;
use crate::size::Size;
use crate::sync::primitives::lock;

impl<K, V, O: Order<Priority = Count>> Shards<K, V, O> {
    /// Gives every shard the new capacity, unless they have it. Steps of `continue_resize` follow.
    pub(crate) fn begin_resize(&self, capacity: usize) {
        let _eviction_lock = lock(self.eviction_lock.to_write());
        if self.lock_at(0).shard.config().capacity != capacity {
            self.indices().for_each(|index| self.lock_at(index).shard.begin_resize(capacity));
            self.indices().for_each(|index| self.lock_at(index).shard.recheck_all_pins());
        }
    }

    /// Moves the limit by one batch of evictions towards the latest capacity that any thread has
    /// set. Says whether it is there now.
    pub(crate) fn continue_resize(&self, now: Option<Now>, removals: &mut Removals<K, V>) -> bool {
        self.move_limit(
            |limit, target| limit.step_towards(target, self.capacity.granted()),
            true,
            now,
            removals,
        )
    }

    /// Ends a resize in one step, after user code has panicked. If that was `pin_if` it might panic
    /// again, so a cache with pins leaves the evictions to later inserts.
    pub(crate) fn abort_resize(&self, now: Option<Now>, removals: &mut Removals<K, V>) {
        self.move_limit(|_, target| target, !self.has_pins, now, removals);
    }

    fn move_limit(
        &self,
        step: impl FnOnce(Size, Size) -> Size,
        evicts: bool,
        now: Option<Now>,
        removals: &mut Removals<K, V>,
    ) -> bool {
        let _eviction_lock = lock(self.eviction_lock.to_write());
        let config = *self.lock_at(0).shard.config();
        let (old, target) = (self.capacity.limit(), config.limit::<O>());
        let new = step(old, target);
        if new != old {
            self.capacity.set_limit(new);
            // This waits for the writes that saw the old limit, and takes back spare capacity.
            for mut state in self.indices().map(|index| self.guard_at(index)) {
                state.settle_limit(u64::MAX);
                if state.shards_in_use > 1 {
                    state.publish_victim(true);
                }
            }
            if evicts {
                self.evict_lowest(now, removals);
            }
            if new.covers(old) {
                self.add_shards_for(new, now);
            }
        }
        if new == target {
            self.capacity.published.store(config.capacity, Relaxed);
        }
        new == target
    }

    /// The number of shards that suits this many entries.
    fn shards_for(&self, entries: u64) -> usize {
        let entries = entries.min(self.capacity.limit().entries);
        ((entries / self.entries_per_shard) as usize).clamp(1, self.max_shards)
    }

    /// Whether a full cache of `entries` should merge shards, and can do so now.
    #[inline]
    pub(super) fn has_too_many_shards(&self, in_use: usize, entries: u64) -> bool {
        in_use > 1
            && entries < in_use as u64 * self.entries_per_shard * 3 / 4
            && self.scans.load(Relaxed) == 0
    }

    /// Whether a shard with `entries` shows that the cache should use more, and it can do so now.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn has_too_few_shards(&self, in_use: usize, entries: u64) -> bool {
        in_use < self.max_shards
            && entries > 4 * self.entries_per_shard
            && in_use < self.shards_for(u64::MAX)
            && self.scans.load(Relaxed) == 0
    }

    /// After a resize to a larger `limit`, spreads the entries if a full cache would use at least
    /// twice the shards. The caller holds the eviction lock.
    fn add_shards_for(&self, limit: Size, now: Option<Now>) {
        let expected = match self.size() {
            Size { weight: 0, .. } => limit.entries,
            size => (size.entries as f64 * limit.weight as f64 / size.weight as f64) as u64,
        };
        if self.shards_for(expected) >= 2 * self.in_use() {
            self.reshard(Some(expected), now);
        }
    }

    /// Does after a bulk load what the next insert would otherwise have to.
    #[cfg(feature = "serde")]
    pub(crate) fn add_shards_if_due(&self, now: Option<Now>) {
        let _eviction_lock = lock(self.eviction_lock.to_write());
        if self.has_too_few_shards(self.in_use(), self.cell(0).summary.size().entries) {
            self.reshard(None, now);
        }
    }

    /// Spreads the entries over as many shards as suit their `expected` number, or else their present
    /// one. History is lost. The caller holds the eviction lock, and no shard's.
    ///
    /// This takes O(N) time, and N is at most about two thousand for each shard.
    #[cold]
    pub(super) fn reshard(&self, expected: Option<u64>, now: Option<Now>) {
        let mut all: Vec<_> = self.indices().map(|index| self.guard_at(index)).collect();
        let len: u64 = all.iter().map(|state| state.shard.size().entries).sum();
        let shards = self.shards_for(expected.unwrap_or(len));
        // A scan that starts after this waits for its first lock.
        if self.scans.load(SeqCst) > 0 || shards == self.in_use() {
            return;
        }
        if shards > all.len() {
            let later = all.len()..self.max_shards;
            let cell = |index| ShardCell::new(index, all[0].shard.sibling(shards, &self.time, now));
            self.later_cells.call_once(|| later.clone().map(cell).collect());
            all.extend(later.map(|index| self.guard_at(index)));
            self.cells.store(self.max_shards, SeqCst);
        }
        let has_had_heavy = all.iter().any(|state| state.has_had_heavy);
        let (mut entries, mut loads) = (Vec::with_capacity(len as usize), Vec::new());
        for state in &mut all {
            self.capacity.give(state.take_spare_capacity());
            state.settle_limit(u64::MAX);
            (state.shards_in_use, state.has_had_heavy) = (shards as u32, has_had_heavy);
            loads.extend(state.in_flight.take_all());
            let own = state.shard.export_all(shards, &self.time, now);
            let len = own.len() as f64;
            entries.extend((1..).map(|place| f64::from(place) / len).zip(own));
        }
        // Where counts tie, as under LRU, this interleaves the orders of the shards.
        entries.sort_by(|a, b| a.0.total_cmp(&b.0));
        for (_, entry) in entries {
            let shard = &mut all[entry.hash.shard(shards)].shard;
            shard.limit += Size::one(entry.charge.weight);
            shard.import(entry, 0);
        }
        // Loads and their waiters are ordered by number, whichever shard they come from.
        let latest = all.iter_mut().map(|state| state.in_flight.next_number()).max().unwrap_or(0);
        all.iter_mut().for_each(|state| state.in_flight.skip_past(latest));
        for load in loads {
            all[load.id.hash.shard(shards)].in_flight.add(load);
        }
        self.in_use.store(shards, Release);
    }
}
