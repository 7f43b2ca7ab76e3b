//! How many shards are in use. Each chooses its own victims, which it does as well as one cache
//! would only if it has enough entries to choose from. With weights, and after a resize, that is not
//! known beforehand, so entries move when their number has changed much.

use std::sync::OnceLock;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};

use pqueue_core::Order;

use super::shards::Shards;
use crate::Count;
use crate::expiry::Now;
use crate::limits::Limits;

/// The fewest entries a shard for which a layout is made. The unit tests need several shards with
/// few entries.
const SHARE: usize = if cfg!(test) { 2 } else { 512 };

/// The most shards of a cache of `capacity`.
pub(super) fn most_shards(capacity: usize, asked: Option<usize>) -> usize {
    // Counting the cores reads files.
    static CORES: OnceLock<usize> = OnceLock::new();
    let cores =
        || *CORES.get_or_init(|| std::thread::available_parallelism().map_or(1, usize::from));
    match capacity / SHARE {
        0 | 1 => 1,
        warranted => asked.unwrap_or_else(|| 8 * cores()).min(warranted).clamp(1, 1_024),
    }
}

/// Whether a full cache has too few entries for `layout` shards.
#[inline]
pub(super) fn is_too_fine(layout: usize, entries: u64) -> bool {
    layout > 1 && entries < (layout * SHARE * 3 / 4) as u64
}

impl<K, V, O: Order<Priority = Count>> Shards<K, V, O> {
    /// Whether a shard with `entries` shows that more shards would do.
    #[inline]
    pub(super) fn is_too_coarse(&self, layout: usize, entries: u64) -> bool {
        layout < self.cells.len() && entries > 4 * SHARE as u64
    }

    /// Whether `lay_out` would go ahead.
    #[inline]
    pub(super) fn can_lay_out(&self) -> bool {
        self.tours.load(Relaxed) == 0
    }

    /// Spreads the entries over as many shards as suit their number. History is lost. The caller
    /// has the turn, and no shard's lock.
    ///
    /// Takes O(N) time, and N is at most about two thousand for each shard.
    #[cold]
    pub(super) fn lay_out(&self, now: Option<Now>) {
        let mut all: Vec<_> =
            (0..self.cells.len()).map(|index| self.changing(self.lock_at(index))).collect();
        let entries: u64 = all.iter().map(|state| state.shard.held().entries).sum();
        let layout = (entries as usize / SHARE).clamp(1, all.len());
        // A tour that starts after this waits for its first lock.
        if self.tours.load(SeqCst) > 0 || layout == self.layout.load(Relaxed) {
            return;
        }
        let is_mixed = all.iter().any(|state| state.is_mixed);
        let mut residents = Vec::with_capacity(entries as usize);
        let mut flights = Vec::new();
        for state in &mut all {
            self.pool.give(state.take_spare());
            state.layout = layout as u32;
            state.is_mixed = is_mixed;
            flights.extend(state.flights.take_all());
            let own = state.shard.vacate_all(layout, &self.timeline, now);
            let len = own.len() as f64;
            residents.extend((1..).map(|place| f64::from(place) / len).zip(own));
        }
        // Where counts tie, as under LRU, the shards' orders are interleaved.
        residents.sort_by(|a, b| a.0.total_cmp(&b.0));
        for (_, resident) in residents {
            let state = &mut all[resident.hash.shard(layout)];
            state.widen(Limits::one(resident.charge.weight));
            state.shard.settle(resident, 0);
        }
        for flight in flights {
            all[flight.id.hash.shard(layout)].flights.add(flight);
        }
        self.layout.store(layout, Relaxed);
    }
}
