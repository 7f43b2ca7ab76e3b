//! Storing an entry, and finding room for it in whichever shard.
//!
//! Lock order: `borrowing`, then one shard at a time.

use std::hash::Hash;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use pqueue_core::Slot;

use super::budget::Credit;
use super::primitives::{lock, yield_now};
use super::shard::{Change, Shard};
use super::{Cache, Changing};
use crate::engine::{Charge, Put};
use crate::hash::KeyHash;
use crate::hooks::Departures;
use crate::{Backend, Cause, Count};

impl<K, V, B: Backend<Count>, S> Cache<K, V, B, S> {
    #[inline]
    fn shard_with_expired(&self) -> Option<&Shard<K, V, B::Order>> {
        if !self.has_deadlines.load(Relaxed) {
            return None;
        }
        let now = self.timeline.now();
        self.shards.iter().find(|shard| shard.earliest_deadline.load(Relaxed) <= now)
    }

    /// Whether `change` can take an entry of `weight`, in place of one that weighs `freed`, without
    /// evicting in other shards. A shard
    /// evicts its own entries only while it has about its share, and none elsewhere has expired.
    #[inline(always)]
    pub(super) fn has_room(
        &self,
        change: &mut Changing<'_, '_, K, V, B>,
        weight: u64,
        freed: u64,
    ) -> bool {
        let capacity = self.budget.capacity();
        if change.credit.top_up(weight.saturating_sub(freed)) || weight > capacity {
            return true;
        }
        let has_its_share = self.shards.len() == 1 || {
            let share = change.timed.settings().capacity as u64;
            change.allowance() >= share - share / 8 && weight <= share / 4
        };
        has_its_share
            && change.allowance() >= weight
            && (self.shards.len() == 1 || self.shard_with_expired().is_none())
    }

    /// Takes one entry from a shard with an expired one, or else from the heaviest.
    pub(super) fn give_up_one<'a>(&'a self, credit: &mut Credit<'a>, out: &mut Departures<K, V>) {
        let expired = self.shard_with_expired();
        let heaviest = || self.shards.iter().max_by_key(|shard| shard.weight.load(Relaxed));
        let Some(shard) = expired.or_else(heaviest) else { return };
        let mut change = Change::new(shard, shard.lock(), credit);
        if expired.is_some() {
            // It may have been used since, and then only its deadline moves.
            let now = change.timed.advance();
            change.timed.sweep(now, 1, out);
        } else if !change.timed.make_room(out) {
            // Others hold the rest of the budget as credit, and are about to fill it.
            drop(change);
            yield_now();
        }
    }

    /// Evicts until `credit` covers `weight` less `freed`. One thread does so at a time, or two heavy entries
    /// could each hold half of the budget for ever.
    #[cold]
    pub(super) fn borrow_room<'a>(
        &'a self,
        credit: &mut Credit<'a>,
        weight: u64,
        freed: u64,
        out: &mut Departures<K, V>,
    ) {
        *credit = Credit::new(&self.budget);
        let _only_borrower = lock(&self.borrowing);
        while weight <= self.budget.capacity() && !credit.top_up(weight - freed) {
            self.give_up_one(credit, out);
        }
    }
}

impl<K: Hash + Eq, V, B: Backend<Count>, S> Cache<K, V, B, S> {
    /// Stores an entry in a shard that `has_room`. `cached` is the slot that its key has.
    #[inline(always)]
    pub(super) fn put(
        &self,
        change: &mut Changing<'_, '_, K, V, B>,
        cached: Option<Slot>,
        (hash, key, value): (KeyHash, K, V),
        (charge, time_to_live): (Charge, Option<Duration>),
        out: &mut Departures<K, V>,
    ) -> Put<K, V> {
        let allowance = change.allowance();
        let timed = &mut change.timed;
        timed.engine.allow(allowance);
        if time_to_live.is_some() {
            self.has_deadlines.store(true, Relaxed);
        } else if charge == Charge::PLAIN
            && allowance > 0
            && timed.is_timeless()
            && timed.engine.is_uncharged()
        {
            return match cached {
                Some(slot) => Put {
                    placed: Ok(slot),
                    replaced: Some((key, timed.engine.overwrite(slot, value))),
                },
                None => {
                    let evicted = |victim: crate::store::Entry<K, V>| {
                        out.push(victim.key, victim.value, Cause::Evicted)
                    };
                    let Ok(slot) = timed.engine.admit(hash, key, value, evicted) else {
                        unreachable!("the allowance is above 0")
                    };
                    Put { placed: Ok(slot), replaced: None }
                }
            };
        }
        timed.put((hash, key, value), charge, time_to_live, out)
    }
}
