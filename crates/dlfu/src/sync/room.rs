//! Finding room for an entry, so that the shards evict as one cache would.
//!
//! Keys fall on the shards by chance, so each should hold about as many entries as the others,
//! whatever they weigh. A shard that has its share of them evicts its own for an ordinary entry.
//! Otherwise, and while a heavy entry is next to leave anywhere, its thread takes the turn, and
//! evicts where one cache would.

use std::sync::atomic::Ordering::Relaxed;

use pqueue_core::{Order, Slot};

use super::layout::is_too_fine;
use super::primitives::{MutexGuard, lock, try_lock};
use super::shards::{Changing, Shards, State};
use crate::Count;
use crate::departures::Departures;
use crate::expiry::Now;
use crate::hash::KeyHash;
use crate::limits::Limits;
use crate::shard::{Bid, HEAVY, Incoming, Put, SWEEP};

/// By what the shard that must give up an entry is chosen.
#[derive(Clone, Copy, PartialEq)]
enum Choice {
    /// For an insert: one whose next victim is heavy, or else the one with the most entries. Their
    /// victims are all about as cheap, and counts that age apart compare badly.
    Fullest,
    /// For a resize, which may leave too few entries for that to hold.
    Cheapest,
}

/// A locked shard that can take an entry.
pub(super) struct Writer<'a, K, V, O: Order<Priority = Count>> {
    shards: &'a Shards<K, V, O>,
    pub(super) state: Changing<'a, K, V, O>,
    cached: Option<Slot>,
    now: Option<Now>,
    /// Held if the room may have to come from other shards.
    turn: Option<MutexGuard<'a, ()>>,
}

impl<K, V, O: Order<Priority = Count>> Writer<'_, K, V, O> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn put(
        &mut self,
        incoming: Incoming<K, V>,
        out: &mut Departures<K, V>,
    ) -> Put<K, V> {
        let Self { shards, cached, now, .. } = *self;
        let weight = incoming.charge.weight;
        self.state.keeps_spare = cached.is_none() && self.state.shard.settings().weighted;
        let own = self.state.index as usize;
        let parts = HEAVY * u64::from(self.state.layout);
        self.state.is_mixed |= weight.saturating_mul(parts) > shards.pool.whole().weight;
        let mut expiring = now;
        let mut lend = |lack, bid, out: &mut Departures<K, V>| {
            shards.lend(lack, Some((own, bid)), Choice::Fullest, &mut expiring, out)
        };
        // With the turn, the capacity cannot change.
        let borrows = self.turn.is_some() && shards.pool.whole().covers(Limits::one(weight));
        self.state.shard.put(cached, incoming, now, borrows.then_some(&mut lend), out)
    }
}

impl<K, V, O: Order<Priority = Count>> Shards<K, V, O> {
    /// Locks the shard of `hash` for an entry of `weight`. `locate` finds the entry that it
    /// replaces, and may be called twice.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn writer(
        &self,
        hash: KeyHash,
        weight: u64,
        mut now: Option<Now>,
        mut locate: impl FnMut(&mut State<K, V, O>, Option<Now>) -> Option<Slot>,
    ) -> Writer<'_, K, V, O> {
        let mut state = self.changing(self.lock(hash, &mut now));
        let mut cached = locate(&mut state, now);
        let mut turn = None;
        if !self.manages_alone(&mut state, cached, weight, now) {
            let index = state.index as usize;
            drop(state);
            turn = Some(self.take_turn(index, now));
            state = self.changing(self.lock_patiently(hash));
            if !self.timeline.is_custom() {
                now = now.map(|stale| self.timeline.again(stale));
            }
            cached = locate(&mut state, now);
        }
        Writer { shards: self, state, cached, now, turn }
    }

    /// Takes from the pool what a shard lacks for an entry, and says whether the shard should evict
    /// its own entries for the rest.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn manages_alone(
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
        let taken = self.pool.take(lack);
        state.widen(taken);
        if taken == lack {
            return true;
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
    fn take_turn(&self, index: usize, now: Option<Now>) -> MutexGuard<'_, ()> {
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
    /// if that should be the `own` one, which the caller has locked. The caller has the turn.
    ///
    /// Expired entries go first. Once a search for one fails, `expiring` becomes `None`.
    fn lend(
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
        if lack.min(state.shard.limits() - state.shard.held()) == Limits::ZERO {
            state.shard.give_up_one(None, out);
        }
        if choice == Choice::Cheapest {
            state.show_bid(true);
        }
        Some(state.take_spare())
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
            if state.layout > 1 {
                state.show_bid(true);
            }
        }
        let mut debt = old - new;
        let mut expiring = now;
        while debt != Limits::ZERO {
            let found = self.lend(debt, None, Choice::Cheapest, &mut expiring, out);
            let found = found.expect("no shard is the caller's own");
            self.pool.give(found - debt);
            debt -= found;
        }
        self.pool.set_whole(new);
        self.pool.give(new - old);
        for index in 0..self.cells.len() {
            self.changing(self.lock_at(index)).shard.resized(new.weight < old.weight);
        }
    }
}
