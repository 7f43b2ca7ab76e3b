//! What all calls that store or change a value share.

use alloc::boxed::Box;
use core::time::Duration;

use pqueue_core::{Order, Slot};

use super::Cache;
use crate::charge::Charge;
use crate::departures::{Cause, Departure, Departures};
use crate::expiry::{Now, Timeline};
use crate::hash::{KeyHash, matching};
use crate::insert_options::InsertOptions;
use crate::limits::Limits;
use crate::shard::{Incoming, Put};
use crate::{Backend, Count};

/// The listener has heard of the entries in a `Put` that these return.
impl<K: Eq, V, B: Backend<Count>, S> Cache<K, V, B, S> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn put(
        &mut self,
        hash: KeyHash,
        key: K,
        value: V,
        options: InsertOptions,
    ) -> Put<K, V> {
        if self.takes_plainly(options) {
            self.put_plainly(hash, key, value)
        } else {
            let InsertOptions { cost, time_to_live, keeps_deadline } = options;
            self.put_with_options(hash, key, value, cost, time_to_live, keeps_deadline)
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn takes_plainly(&self, options: InsertOptions) -> bool {
        options == InsertOptions::new() && self.is_plain
    }

    #[inline]
    pub(super) fn put_plainly(&mut self, hash: KeyHash, key: K, value: V) -> Put<K, V> {
        self.store_plainly(hash, key, value, &mut None)
    }

    /// The options come one by one, so that the plain path need not lay them out in memory.
    #[inline(never)]
    fn put_with_options(
        &mut self,
        hash: KeyHash,
        key: K,
        value: V,
        cost: f64,
        time_to_live: Option<Duration>,
        keeps_deadline: bool,
    ) -> Put<K, V> {
        self.store(hash, key, value, InsertOptions { cost, time_to_live, keeps_deadline }, None)
    }

    /// The same calls on the shard as in `store`, of which the compiler drops what these constants
    /// make needless.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn store_plainly(
        &mut self,
        hash: KeyHash,
        key: K,
        value: V,
        victim: &mut Option<(K, V)>,
    ) -> Put<K, V> {
        let cached = self.shard.locate(hash, matching(&key), None, victim);
        let incoming = Incoming { hash, key, value, charge: Charge::PLAIN, time_to_live: None };
        self.shard.put(cached, incoming, None, None, victim)
    }

    /// If no value is replaced, the first entry that is evicted goes to `victim`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn store(
        &mut self,
        hash: KeyHash,
        key: K,
        value: V,
        options: InsertOptions,
        mut victim: Option<&mut Option<(K, V)>>,
    ) -> Put<K, V> {
        if self.spill.is_some() {
            self.dispose_of_spill();
        }
        let charge = self.hooks.charge(&key, &value, options.cost);
        let mut time_to_live = self.hooks.time_to_live(&key, &value, options.time_to_live);
        if options.time_to_live.is_some() {
            self.timeline.expect_deadlines();
            self.is_plain = false;
        }
        let now = self.sweep(Timeline::for_writing);
        let mut out = Departures::new();
        let cached = self.shard.locate(hash, matching(&key), now, &mut out);
        if options.keeps_deadline {
            time_to_live = self.shard.time_left(cached, now).or(time_to_live);
        }
        let incoming = Incoming { hash, key, value, charge, time_to_live };
        let put = if self.shard.has_pins() && !self.make_way(cached, charge.weight, now, &mut out) {
            self.shard.refuse(cached, incoming)
        } else {
            self.shard.put(cached, incoming, now, None, &mut out)
        };
        if let Some((key, value)) = &put.replaced {
            self.hooks.tell(key, value, Cause::Replaced);
            victim = None;
        }
        out.drain(|departure| match victim.take_if(|_| departure.cause == Cause::Evicted) {
            Some(victim) => {
                let Departure { key, value, cause } = departure;
                self.hooks.tell(&key, &value, cause);
                *victim = Some((key, value));
            }
            None => self.hooks.see_off(departure),
        });
        if let Err((key, value)) = &put.placed {
            self.hooks.tell(key, value, Cause::TooHeavy);
        }
        put
    }
}

impl<K, V, B: Backend<Count>, S> Cache<K, V, B, S> {
    /// The limits that the capacity stands for.
    pub(super) fn whole(&self) -> Limits {
        Limits::of(self.capacity(), B::Order::MAX_LEN)
    }

    /// Finds room for an entry of `weight` in place of the `cached` one, beyond the capacity if all
    /// others are pinned. Says whether the entry may come in.
    #[cold]
    #[inline(never)]
    fn make_way(
        &mut self,
        cached: Option<Slot>,
        weight: u64,
        now: Option<Now>,
        out: &mut Departures<K, V>,
    ) -> bool {
        if !self.whole().covers(Limits::one(weight)) {
            return false;
        }
        // A key that is written must not be evicted on the way.
        let kept = if cached.is_some() { self.shard.held() } else { Limits::ZERO };
        self.shard.fit_into(self.whole().max(kept), now, out);
        self.shard.make_way(cached, weight, now, None, out) || {
            let lack = self.shard.lack(cached, weight);
            let wider = self.shard.limits().checked_add(lack, B::Order::MAX_LEN);
            wider.map(|limits| self.shard.set_limits(limits)).is_some()
        }
    }

    /// Weighs the entry in `slot` again. Returns it if it is too heavy now; the listener has heard.
    pub(super) fn reweigh(&mut self, slot: Slot) -> Result<(), (K, V)> {
        if self.hooks.weigher.is_none() {
            return Ok(());
        }
        let cost = self.shard.charge(slot).cost();
        self.recharge(slot, self.hooks.charge(self.shard.key(slot), self.shard.value(slot), cost))
    }

    /// Like `reweigh`, with a charge that is known.
    pub(super) fn recharge(&mut self, slot: Slot, charge: Charge) -> Result<(), (K, V)> {
        let mut out = Departures::new();
        let now = self.timeline.for_reading();
        let has_grown = charge.weight > self.shard.charge(slot).weight;
        let outcome = if !has_grown || self.make_way(Some(slot), charge.weight, now, &mut out) {
            self.shard.recharge(slot, charge);
            Ok(())
        } else {
            Err(self.shard.reject(slot))
        };
        self.hooks.report(&mut out);
        outcome.map_err(|entry| {
            self.hooks.tell(&entry.key, &entry.value, Cause::TooHeavy);
            (entry.key, entry.value)
        })
    }

    /// Holds an entry that is too heavy, so that its value can be lent out.
    #[cold]
    pub(super) fn spill(&mut self, entry: (K, V)) -> &mut V {
        self.dispose_of_spill();
        &mut self.spill.insert(Box::new(entry)).1
    }

    #[cold]
    pub(super) fn dispose_of_spill(&mut self) {
        if let Some(entry) = self.spill.take() {
            self.hooks.dispose(entry.0, entry.1, Cause::TooHeavy);
        }
    }
}
