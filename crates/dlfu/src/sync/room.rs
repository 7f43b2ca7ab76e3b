//! Finding room for an entry, so that the shards evict as one cache would.
//!
//! Keys fall on the shards by chance, so each should hold about as many entries as the others,
//! whatever they weigh. A shard that has its share of them evicts its own for an ordinary entry.
//! Otherwise, and while a heavy entry is next to leave anywhere, its thread takes the turn, and
//! evicts where one cache would.

use std::sync::atomic::Ordering::Relaxed;

use pqueue_core::{Order, Slot};

use super::layout::is_too_fine;
use super::pool::Pool;
use super::primitives::{MutexGuard, lock, try_lock};
use super::shards::{Changing, Shards};
use crate::Count;
use crate::departures::Departures;
use crate::expiry::Now;
use crate::limits::Limits;
use crate::shard::{Bid, SWEEP};

/// By what the shard that must give up an entry is chosen.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Choice {
    /// For an insert: one whose next victim is heavy, or else the one with the most entries. Their
    /// victims are all about as cheap, and counts that age apart compare badly.
    Fullest,
    /// For a resize, which may leave too few entries for that to hold.
    Cheapest,
}

impl<K, V, O: Order<Priority = Count>> Shards<K, V, O> {
    /// Takes from the pool what a shard lacks for an entry, and says whether the shard should evict
    /// its own entries for the rest.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn manages_alone(
        &self,
        state: &mut Changing<'_, K, V, O>,
        cached: Option<Slot>,
        weight: u64,
        now: Option<Now>,
    ) -> bool {
        let layout = state.layout as usize;
        let held = state.shard.held();
        if self.is_too_coarse(layout, held.entries) && self.can_lay_out() {
            return false;
        }
        let lack = state.shard.lack(cached, weight);
        // A full cache has nothing to take.
        if lack.min(self.pool.free()) != Limits::ZERO || lack == Limits::ZERO {
            let taken = self.pool.take(lack);
            state.widen(taken);
            if taken == lack {
                return true;
            }
        }
        let whole = self.pool.whole();
        if !state.shard.limits().covers(Limits::one(weight)) {
            // Then it is refused, which is right only if it is too heavy for the whole.
            return !whole.covers(Limits::one(weight));
        }
        let entries = (whole - self.pool.free()).entries;
        layout == 1
            || held.entries * layout as u64 >= entries - entries / 16
                && !state.shard.is_heavy(weight)
                && self.heavy_victims.load(Relaxed) == 0
                && !(is_too_fine(layout, entries) && self.can_lay_out())
                && now.is_none_or(|now| self.alarms.due(now.at, 0).is_none())
    }

    /// Takes the turn, and mends the layout if the whole or the shard at `index` shows it wrong.
    #[cold]
    pub(super) fn take_turn(&self, index: usize, now: Option<Now>) -> MutexGuard<'_, ()> {
        let turn = lock(&self.turn);
        let layout = self.layout.load(Relaxed);
        let own = self.cells[index].board.held().entries;
        let entries = (self.pool.whole() - self.pool.free()).entries;
        if (is_too_fine(layout, entries) || self.is_too_coarse(layout, own)) && self.can_lay_out() {
            self.lay_out(now);
        }
        turn
    }

    /// Finds some of `lack`: in the pool, or else by taking an entry from a shard. Returns `None`
    /// if that should be the `own` one, which the caller has locked, or if all entries of the
    /// chosen one are pinned. The caller has the turn.
    ///
    /// Expired entries go first. Once a search for one fails, `expiring` becomes `None`.
    pub(super) fn lend(
        &self,
        lack: Limits,
        own: Option<(usize, Bid)>,
        choice: Choice,
        expiring: &mut Option<Now>,
        out: &mut Departures<K, V>,
    ) -> Option<Limits> {
        let free = self.pool.take(lack);
        if free != Limits::ZERO {
            return Some(free);
        }
        let own_index = own.map(|(index, _)| index);
        if let Some(now) = *expiring {
            let after_own = own_index.map_or(0, |index| index + 1);
            match self.alarms.due(now.at, after_own) {
                // The own shard's alarm is old. Its `put` sweeps before it borrows.
                Some(index) if Some(index) != own_index => {
                    let mut state = self.changing(self.lock_at(index));
                    if state.shard.sweep(now, 1, out) == 0 && state.shard.is_due(now) {
                        *expiring = None;
                    }
                    return Some(state.take_spare());
                }
                _ => *expiring = None,
            }
        }
        let bids = (0..self.layout.load(Relaxed)).map(|index| match own {
            Some(own) if own.0 == index => own,
            _ => (index, self.cells[index].board.bid()),
        });
        let donor = bids.filter(|(_, bid)| bid.entries > 0).min_by(|(_, a), (_, b)| {
            let fuller = b.entries.cmp(&a.entries);
            if choice == Choice::Fullest {
                b.heavy.cmp(&a.heavy).then(fuller)
            } else {
                a.price.total_cmp(&b.price).then(fuller)
            }
        });
        let Some((donor, shown)) = donor else {
            // Another thread has taken the room, and not shown its entry yet.
            (0..self.cells.len())
                .filter(|&it| Some(it) != own_index)
                .for_each(|it| drop(self.lock_at(it)));
            return Some(Limits::ZERO);
        };
        if Some(donor) == own_index {
            return None;
        }
        let mut state = self.changing(self.lock_at(donor));
        if shown.heavy > 0 && choice == Choice::Fullest && state.show_bid(true).heavy == 0 {
            return Some(Limits::ZERO);
        }
        if !Self::frees_some(&mut state, lack, out) && state.shard.has_pins() {
            return None;
        }
        if choice == Choice::Cheapest {
            state.show_bid(true);
        }
        Some(state.take_spare())
    }

    /// Evicts an entry unless some of `lack` is spare already. Says whether either was so.
    fn frees_some(
        state: &mut Changing<'_, K, V, O>,
        lack: Limits,
        out: &mut Departures<K, V>,
    ) -> bool {
        lack.min(state.shard.limits() - state.shard.held()) != Limits::ZERO
            || state.shard.evict_one(None, out)
    }

    /// Like `lend`, from the first shard other than the `own` one that has anything to give.
    pub(super) fn scour(
        &self,
        lack: Limits,
        own: Option<usize>,
        out: &mut Departures<K, V>,
    ) -> Option<Limits> {
        let layout = self.layout.load(Relaxed);
        let mut others = own.map_or(0..layout, |own| own + 1..own + layout);
        let found = others.find_map(|index| {
            let mut state = self.changing(self.lock_at(index % layout));
            Self::frees_some(&mut state, lack, out).then(|| state.take_spare())
        });
        found.or_else(|| Some(self.pool.take(lack)).filter(|&free| free != Limits::ZERO))
    }

    /// Evicts until no more room is issued than `wanted`, or all is pinned. The caller has the turn,
    /// and no shard's lock.
    pub(super) fn shrink_to(
        &self,
        wanted: Limits,
        choice: Choice,
        now: Option<Now>,
        out: &mut Departures<K, V>,
    ) {
        let mut expiring = now;
        while !wanted.covers(self.pool.issued()) {
            let debt = self.pool.issued() - wanted;
            let found = self.lend(debt, None, choice, &mut expiring, out);
            let Some(found) = found.or_else(|| self.scour(debt, None, out)) else { break };
            self.pool.retire(found.min(debt));
            self.pool.give(found - debt);
        }
    }

    /// Comes back to the capacity as far as pins allow now.
    pub(super) fn shed_unpinned(&self, now: Option<Now>, out: &mut Departures<K, V>) {
        if self.pool.debt() != Limits::ZERO {
            let _turn = lock(&self.turn);
            (0..self.cells.len()).for_each(|index| self.lock_at(index).shard.review_all());
            self.shrink_to(self.pool.whole(), Choice::Fullest, now, out);
        }
    }

    /// Clears a few expired entries, in whichever shard has them and is not busy.
    #[inline(never)]
    pub(super) fn sweep(&self, index: usize, now: Now, out: &mut Departures<K, V>) {
        if let Some(state) = try_lock(&self.cells[index].state) {
            self.changing(state).shard.sweep(now, SWEEP, out);
        }
    }

    pub(super) fn resize(&self, capacity: usize, now: Option<Now>, out: &mut Departures<K, V>) {
        let _turn = lock(&self.turn);
        let old = self.pool.whole();
        let new = Limits::of(capacity, O::MAX_LEN);
        if new == old {
            return;
        }
        for index in 0..self.cells.len() {
            let mut state = self.changing(self.lock_at(index));
            state.shard.set_capacity(capacity);
            state.shard.review_all();
            if state.layout > 1 {
                state.show_bid(true);
            }
        }
        let resizing = Resizing { pool: &self.pool, whole: new };
        self.shrink_to(new, Choice::Cheapest, now, out);
        drop(resizing);
        for index in 0..self.cells.len() {
            self.changing(self.lock_at(index)).shard.resized(new.weight < old.weight);
        }
    }
}

/// Shows the new capacity only once the entries fit it, but also if the test for pins panics.
struct Resizing<'a> {
    pool: &'a Pool,
    whole: Limits,
}

impl Drop for Resizing<'_> {
    fn drop(&mut self) {
        self.pool.set_whole(self.whole);
    }
}
