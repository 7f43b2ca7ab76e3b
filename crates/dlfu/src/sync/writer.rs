//! A locked shard that can take an entry.

use std::time::Duration;

use pqueue_core::{Order, Slot};

use super::primitives::MutexGuard;
use super::room::Choice;
use super::shards::{Changing, Shards, State};
use crate::Count;
use crate::charge::Charge;
use crate::departures::{Cause, Departures, Exit};
use crate::expiry::Now;
use crate::hash::KeyHash;
use crate::limits::Limits;
use crate::shard::{HEAVY, Incoming, Put};

pub(super) struct Writer<'a, K, V, O: Order<Priority = Count>> {
    shards: &'a Shards<K, V, O>,
    pub(super) state: Changing<'a, K, V, O>,
    pub(super) cached: Option<Slot>,
    now: Option<Now>,
    /// Held if the room may have to come from other shards.
    turn: Option<MutexGuard<'a, ()>>,
    /// Whether a cache with pins has found that the entry cannot come in.
    is_refused: bool,
}

impl<K, V, O: Order<Priority = Count>> Shards<K, V, O> {
    /// Locks the shard of `hash` for an entry of `weight`. `locate` finds the entry that it
    /// replaces, and may be called twice.
    ///
    /// With pins this also makes the room, so that a test which panics drops no entry under the lock;
    /// but only if the caller `will_store`, given what was located. If not, see `pass_pins`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn writer(
        &self,
        hash: KeyHash,
        weight: u64,
        mut now: Option<Now>,
        out: &mut Departures<K, V>,
        will_store: impl Fn(&mut State<K, V, O>, Option<Slot>) -> bool,
        mut locate: impl FnMut(&mut State<K, V, O>, Option<Now>, &mut Departures<K, V>) -> Option<Slot>,
    ) -> Writer<'_, K, V, O> {
        let mut state = self.changing(self.lock(hash, &mut now));
        let cached = locate(&mut state, now, out);
        if self.manages_alone(&mut state, cached, weight, now)
            && (!state.shard.has_pins()
                || self.passes_pins_alone(&mut state, cached, weight, now, out, &will_store))
        {
            return Writer { shards: self, state, cached, now, turn: None, is_refused: false };
        }
        let index = state.index as usize;
        drop(state);
        let turn = Some(self.take_turn(index, now));
        self.repay(cached.is_none(), now, out);
        let mut state = self.changing(self.lock_patiently(hash));
        if !self.timeline.is_custom() {
            now = now.map(|stale| self.timeline.again(stale));
        }
        let cached = locate(&mut state, now, out);
        let is_refused = state.shard.has_pins()
            && will_store(&mut state, cached)
            && !self.make_way(&mut state, cached, weight, now, out);
        Writer { shards: self, state, cached, now, turn, is_refused }
    }

    #[cold]
    #[inline(never)]
    fn passes_pins_alone(
        &self,
        state: &mut State<K, V, O>,
        cached: Option<Slot>,
        weight: u64,
        now: Option<Now>,
        out: &mut Departures<K, V>,
        will_store: impl Fn(&mut State<K, V, O>, Option<Slot>) -> bool,
    ) -> bool {
        self.pool.debt() == Limits::ZERO
            && (state.shard.lack(cached, weight) == Limits::ZERO || will_store(state, cached))
            && self.pool.whole().covers(Limits::one(weight))
            && state.shard.make_way(cached, weight, now, None, out)
    }

    /// Takes back room that was issued beyond the capacity. A call that overwrites a key takes only
    /// what is free, or it might evict that key.
    #[cold]
    #[inline(never)]
    fn repay(&self, may_evict: bool, now: Option<Now>, out: &mut Departures<K, V>) {
        if self.pool.debt() != Limits::ZERO {
            self.pool.retire(self.pool.take(self.pool.debt()));
            if may_evict {
                self.shrink_to(self.pool.whole(), Choice::Fullest, now, out);
            }
        }
    }

    /// Finds room for an entry of `weight` in any shard, or beyond the capacity if all is pinned.
    /// Says whether the entry may come in. The caller has the turn.
    #[cold]
    #[inline(never)]
    fn make_way(
        &self,
        state: &mut Changing<'_, K, V, O>,
        cached: Option<Slot>,
        weight: u64,
        now: Option<Now>,
        out: &mut Departures<K, V>,
    ) -> bool {
        if !self.pool.whole().covers(Limits::one(weight)) {
            return false;
        }
        let own = state.index as usize;
        let mut expiring = now;
        let mut lend = |lack, bid, out: &mut Departures<K, V>| {
            self.lend(lack, Some((own, bid)), Choice::Fullest, &mut expiring, out)
        };
        while !state.shard.make_way(cached, weight, now, Some(&mut lend), out) {
            let lack = state.shard.lack(cached, weight);
            let found = match self.scour(lack, Some(own), out) {
                None if state.shard.has_pins() => self.pool.overdraw(lack, O::MAX_LEN),
                // Without pins, the room has only moved between shards during the search.
                None => Some(Limits::ZERO),
                found => found,
            };
            let Some(found) = found else { return false };
            state.widen(found);
        }
        true
    }
}

impl<K, V, O: Order<Priority = Count>> Writer<'_, K, V, O> {
    pub(super) fn time_left(&self) -> Option<Duration> {
        self.state.shard.time_left(self.cached, self.now)
    }

    /// Comes before a `put` of `weight` that the caller was not sure of.
    pub(super) fn pass_pins(&mut self, weight: u64, out: &mut Departures<K, V>) {
        if self.turn.is_some() && self.state.shard.has_pins() {
            self.is_refused =
                !self.shards.make_way(&mut self.state, self.cached, weight, self.now, out);
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn note_weight(&mut self, weight: u64) {
        let parts = HEAVY * u64::from(self.state.layout);
        self.state.is_mixed |= weight.saturating_mul(parts) > self.shards.pool.whole().weight;
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn put(
        &mut self,
        incoming: Incoming<K, V>,
        out: &mut Departures<K, V>,
    ) -> Put<K, V> {
        let Self { shards, cached, now, .. } = *self;
        if self.is_refused {
            return self.state.shard.refuse(cached, incoming);
        }
        let weight = incoming.charge.weight;
        self.state.keeps_spare = cached.is_none() && self.state.shard.settings().weighted;
        self.note_weight(weight);
        let own = self.state.index as usize;
        let mut expiring = now;
        let mut lend = |lack, bid, out: &mut Departures<K, V>| {
            shards.lend(lack, Some((own, bid)), Choice::Fullest, &mut expiring, out)
        };
        // With the turn, the capacity cannot change.
        let borrows = self.turn.is_some() && shards.pool.whole().covers(Limits::one(weight));
        self.state.shard.put(cached, incoming, now, borrows.then_some(&mut lend), out)
    }

    /// Starts the deadline of the cached entry anew, if there is one.
    pub(super) fn renew(&mut self, time_to_live: Duration) {
        if let Some(slot) = self.cached {
            self.state.shard.renew(slot, self.now, Some(time_to_live));
        }
    }

    /// Gives the cached entry another charge, if there is one. No access.
    pub(super) fn recharge(&mut self, charge: Charge, out: &mut Departures<K, V>) {
        let Self { shards, cached, now, .. } = *self;
        let Some(slot) = cached else { return };
        self.note_weight(charge.weight);
        let state = &mut self.state;
        let fits = match self.turn {
            _ if charge.weight <= state.shard.charge(slot).weight => true,
            Some(_) => !self.is_refused && shards.make_way(state, cached, charge.weight, now, out),
            None => {
                state.shard.limits().covers(Limits::one(charge.weight))
                    && state.shard.make_way(cached, charge.weight, now, None, out)
            }
        };
        if fits {
            state.shard.recharge(slot, charge);
        } else {
            let entry = state.shard.reject(slot);
            out.push(entry.key, entry.value, Cause::TooHeavy);
        }
    }
}
