//! Evictions outside a `put`: for a smaller capacity, a heavier value, pins, or a caller who asks.

use alloc::vec::Vec;

use pqueue_core::{Order, Slot};

use super::{Lender, Shard};
use crate::Count;
use crate::charge::Charge;
use crate::departures::{Cause, Exit};
use crate::expiry::Now;
use crate::limits::Limits;
use crate::table::{Entry, Notes};

impl<K, V, O: Order<Priority = Count>> Shard<K, V, O> {
    /// Takes out the entry that `find_victim` has just named.
    fn take_victim(&mut self, slot: Slot) -> Entry<K, V> {
        if self.policy.is_parked(slot) {
            return self.take(slot);
        }
        let victim = self.policy.evict_alone(&mut self.table).expect("a victim was named");
        self.vacate(victim)
    }

    /// Clears an expired entry other than the `spared` one, and says whether it found any.
    fn expire_one(
        &mut self,
        spared: Option<Slot>,
        now: Option<Now>,
        out: &mut impl Exit<K, V>,
    ) -> bool {
        let expired = now.and_then(|now| self.deadlines.next_expired(now));
        expired.filter(|&slot| spared != Some(slot)).map(|slot| self.expire(slot, out)).is_some()
    }

    /// Evicts an entry other than the `spared` one, and says whether it found any.
    pub(crate) fn evict_one(&mut self, spared: Option<Slot>, out: &mut impl Exit<K, V>) -> bool {
        let Some(slot) = self.find_victim(spared) else { return false };
        self.tally.evictions += 1;
        let old = self.take_victim(slot);
        out.push(old.key, old.value, Cause::Evicted);
        self.review_a_few(spared);
        true
    }

    /// Takes `wanted` as its limits, or the least above them that pins allow.
    pub(crate) fn fit_into(&mut self, wanted: Limits, now: Option<Now>, out: &mut impl Exit<K, V>) {
        self.limits = wanted.max(self.held());
        while !wanted.covers(self.held())
            && (self.expire_one(None, now, out) || self.evict_one(None, out))
        {}
        self.limits = wanted.max(self.held());
    }

    /// Finds room for an entry of `weight` in place of the `cached` one, which stays: from expired
    /// entries first, and then from the `lender` or from victims. Says whether it found enough.
    pub(crate) fn make_way<E: Exit<K, V>>(
        &mut self,
        cached: Option<Slot>,
        weight: u64,
        now: Option<Now>,
        mut lender: Option<Lender<'_, E>>,
        out: &mut E,
    ) -> bool {
        while self.lack(cached, weight) != Limits::ZERO {
            if self.expire_one(cached, now, out) {
                continue;
            }
            let lack = self.lack(cached, weight);
            if let Some(loan) = lender.as_mut().and_then(|lend| lend(lack, self.bid(true), out)) {
                self.limits += loan;
            } else if !self.evict_one(cached, out) {
                break;
            }
        }
        if let Some(slot) = cached.filter(|&slot| self.is_parked(slot)) {
            self.policy.refile(&mut self.table, slot);
        }
        self.lack(cached, weight) == Limits::ZERO
    }

    /// Gives an entry a charge for which there is room. No access.
    pub(crate) fn recharge(&mut self, slot: Slot, charge: Charge) {
        if self.table.charge(slot) != charge {
            self.table.set_charge(slot, charge);
            self.policy.refile(&mut self.table, slot);
        }
    }

    /// Takes out an entry that has become too heavy.
    pub(crate) fn reject(&mut self, slot: Slot) -> Entry<K, V> {
        self.tally.evictions += 1;
        self.take(slot)
    }

    /// The live entry that leaves next, unless all are pinned. Expired ones before it are cleared.
    pub(crate) fn live_victim(
        &mut self,
        now: Option<Now>,
        out: &mut impl Exit<K, V>,
    ) -> Option<Slot> {
        loop {
            let slot = self.find_victim(None).or_else(|| {
                self.review_all();
                self.find_victim(None)
            })?;
            if self.deadlines.is_live(slot, now) {
                return Some(slot);
            }
            self.expire(slot, out);
        }
    }

    /// Takes out the entry that `live_victim` has just named, for the caller.
    pub(crate) fn remove_victim(&mut self, slot: Slot) -> Entry<K, V> {
        self.tally.removes += 1;
        let entry = self.take_victim(slot);
        self.review_a_few(None);
        entry
    }

    /// The live entries, in the order in which they would leave. It empties a copy of the policy.
    pub(crate) fn ranked(&self, now: Option<Now>) -> Vec<Slot>
    where
        O: Clone,
    {
        let mut policy = self.policy.clone();
        let mut notes = self.table.copy_with(|_, _| ((), ()));
        let mut slots = self.parked_slots();
        while let Some(slot) = policy.evict_alone(&mut notes) {
            notes.remove(slot);
            slots.push(slot);
        }
        slots.retain(|&slot| self.deadlines.is_live(slot, now));
        if self.has_pins() {
            slots.sort_by_cached_key(|&slot| self.is_pinned(slot));
        }
        slots
    }
}
