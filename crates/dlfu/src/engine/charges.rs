//! Weights and costs. They lie in an array by slot, which a plain cache does not have.

use pqueue_core::{Order, Slot, slot_mut};

use super::Engine;
use crate::Count;
use crate::hash::KeyHash;
use crate::store::Entry;

/// What an entry takes of the budget, and by what its count is multiplied to give its rank.
#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(Rust, packed(4))]
pub(crate) struct Charge {
    pub(crate) weight: u64,
    pub(crate) worth: f32,
}

impl Charge {
    pub(crate) const PLAIN: Self = Self { weight: 1, worth: 1.0 };
    /// Keeps a rank finite: see `Increment::LIMIT`.
    const MAX_WORTH: f64 = u64::MAX as f64;

    pub(crate) fn new(weight: u64, cost: f64) -> Self {
        let worth = cost / weight.max(1) as f64;
        let worth =
            if worth > 0.0 { worth.clamp(Self::MAX_WORTH.recip(), Self::MAX_WORTH) } else { 0.0 };
        Self { weight, worth: worth as f32 }
    }
}

/// What became of an insert.
pub(crate) struct Put<K, V> {
    /// The entry's slot; or its key and value again, if it is too heavy.
    pub(crate) placed: Result<Slot, (K, V)>,
    /// The value that the key had, with a key equal to it.
    pub(crate) replaced: Option<(K, V)>,
}

impl<K, V, O: Order<Priority = Count>> Engine<K, V, O> {
    /// The priority of `slot` at `count`.
    #[inline(always)]
    pub(super) fn rank(&self, slot: Slot, count: Count) -> Count {
        match self.charges.get(slot as usize) {
            Some(charge) => count * charge.worth,
            None => count,
        }
    }

    pub(crate) fn charge(&self, slot: Slot) -> Charge {
        self.charges.get(slot as usize).copied().unwrap_or(Charge::PLAIN)
    }

    /// The sum of the entries' weights.
    #[inline]
    pub(crate) fn weight(&self) -> u64 {
        if self.settings.weighted { self.weight } else { self.store.len() as u64 }
    }

    /// Gives an entry that has just come its charge.
    pub(super) fn set_charge(&mut self, slot: Slot, charge: Charge) {
        if charge != Charge::PLAIN || !self.charges.is_empty() {
            *slot_mut(&mut self.charges, slot, || Charge::PLAIN) = charge;
        }
        if self.settings.weighted {
            self.weight += charge.weight;
        }
    }

    pub(super) fn release_charge(&mut self, slot: Slot) {
        if self.settings.weighted {
            self.weight -= self.charge(slot).weight;
        }
    }

    fn has_room_for(&self, weight: u64) -> bool {
        self.store.len() < self.limit
            && self.weight.checked_add(weight).is_some_and(|sum| sum <= self.budget)
    }

    /// Inserts an entry of any charge, evicting as many others as it must. `cached` is the slot
    /// that its key has now.
    pub(crate) fn put(
        &mut self,
        cached: Option<Slot>,
        (hash, key, value): (KeyHash, K, V),
        charge: Charge,
        mut evicted: impl FnMut(Slot, Entry<K, V>),
    ) -> Put<K, V> {
        let (mut replaced, weight) = (None, charge.weight);
        let (brought, step) = match cached {
            None => self.claim_count(hash),
            Some(slot) if self.can_overwrite(slot, charge) => {
                self.recharge(slot, charge);
                return Put {
                    placed: Ok(slot),
                    replaced: Some((key, self.overwrite(slot, value))),
                };
            }
            // It comes in anew with its count, so that it cannot be its own victim.
            Some(slot) => {
                self.flush_miss();
                self.rescale_if_due();
                self.tally.inserts += 1;
                let old = self.detach(slot);
                replaced = Some((old.key, old.value));
                (old.count, self.increment.take_step())
            }
        };
        let count = brought + step;
        if weight > self.budget || self.limit == 0 {
            self.history.expect(self.store.len());
            self.history.put(hash, count);
            return Put { placed: Err((key, value)), replaced };
        }
        while !self.has_room_for(weight)
            && let Some((slot, victim)) = self.evict()
        {
            evicted(slot, victim);
        }
        let slot = self.add(Entry { key, value, count, hash }, brought, charge);
        self.follow_population();
        Put { placed: Ok(slot), replaced }
    }

    /// Whether `put` would evict nothing.
    pub(crate) fn fits(&self, cached: Option<Slot>, charge: Charge) -> bool {
        cached.map_or_else(
            || self.has_room_for(charge.weight),
            |slot| self.can_overwrite(slot, charge),
        )
    }

    /// Whether `admit` and `overwrite` will do for a plain entry.
    #[inline]
    pub(crate) fn is_uncharged(&self) -> bool {
        self.charges.is_empty() && !self.settings.weighted
    }

    fn can_overwrite(&self, slot: Slot, charge: Charge) -> bool {
        let others = self.weight.saturating_sub(self.charge(slot).weight);
        others.checked_add(charge.weight).is_some_and(|sum| sum <= self.budget)
    }

    fn recharge(&mut self, slot: Slot, charge: Charge) {
        if charge != self.charge(slot) {
            self.release_charge(slot);
            self.set_charge(slot, charge);
            self.order.update(slot, self.rank(slot, self.store[slot].count));
        }
    }

    /// Takes out the entry that is next to leave. Its count moves to history.
    pub(crate) fn evict(&mut self) -> Option<(Slot, Entry<K, V>)> {
        self.start_tuning_by_weight();
        let slot =
            if self.window.is_open() { self.pop_victim_with_window() } else { self.pop_lowest() }?;
        let victim = self.release(slot);
        self.tally.evictions += 1;
        let entries = self.store.len() + 1;
        self.change_history(|history| history.put_evicted(victim.hash, victim.count, entries));
        Some((slot, victim))
    }
}
