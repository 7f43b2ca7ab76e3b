//! Fitting the arrays, the time constant, the window and history to the number of entries.

use std::mem;

use pqueue_core::{Order, Slot};

use super::{Charge, Engine};
use crate::Count;

/// A smaller cache fits in the processor's own, where prefetching only costs instructions.
const PREFETCH_FROM: usize = 8_192;

impl<K, V, O: Order<Priority = Count>> Engine<K, V, O> {
    /// Makes room for more entries.
    #[cold]
    pub(super) fn grow(&mut self) {
        // Doubling, but never past the capacity, so that a full cache has no spare slots. A shard
        // may pass its share, and then grows in small steps.
        let (len, share) = (self.store.len(), self.settings.capacity);
        let most = if self.settings.shards > 1 { share.max(len + len / 16 + 4) } else { share };
        self.reserve((len * 2).max(4).min(most).min(O::MAX_LEN).max(len + 1));
    }

    fn reserve(&mut self, slots: usize) {
        self.store.grow_to(slots);
        self.order.reserve(slots);
        self.window.reserve(slots);
        self.refresh_growth();
    }

    /// Takes a new capacity. The caller evicts what is over it.
    pub(crate) fn set_capacity(&mut self, capacity: usize) {
        self.settings.capacity = capacity;
        self.prefetches = capacity.saturating_mul(self.settings.shards) >= PREFETCH_FROM;
        // With weights this bounds the entries that weigh 0, and no shard may be held to its share.
        self.limit = capacity.saturating_mul(self.settings.shards).min(O::MAX_LEN);
        self.allow(capacity as u64);
        if !self.settings.weighted {
            self.set_population(capacity);
        }
        self.restart_tuner(self.window.setting);
    }

    /// Sets the weight that may be held. A shard's changes with what it gets of the whole.
    #[inline]
    pub(crate) fn allow(&mut self, weight: u64) {
        match self.settings.weighted {
            true => self.budget = weight,
            false => self.limit = weight.min(O::MAX_LEN as u64) as usize,
        }
    }

    pub(crate) fn is_over_capacity(&self) -> bool {
        self.store.len() > self.limit || self.weight > self.budget
    }

    /// If most slots are vacant, moves the entries to the first ones and frees the rest. Returns
    /// the old slot of each.
    pub(crate) fn compact(&mut self) -> Option<Vec<Slot>> {
        self.follow_population();
        if self.store.len() * 2 >= self.store.slots() {
            return None;
        }
        self.empty_window();
        let (mut old, charges) = (mem::take(&mut self.store), mem::take(&mut self.charges));
        let sorted = mem::take(&mut self.order).take_sorted();
        self.window.clear();
        self.reserve(sorted.len());
        let old_slots = sorted.into_iter().map(|(old_slot, priority)| {
            let slot = self.store.insert(old.remove(old_slot));
            self.order.insert(slot, priority);
            if !charges.is_empty() {
                self.charges.push(charges.get(old_slot as usize).copied().unwrap_or(Charge::PLAIN));
            }
            old_slot
        });
        Some(old_slots.collect())
    }

    /// With weights, lets the population follow the number of entries, in steps of an eighth.
    #[inline]
    pub(super) fn follow_population(&mut self) {
        if self.settings.weighted
            && self.store.len().abs_diff(self.population) > self.population / 8
        {
            self.set_population(self.store.len());
        }
    }

    pub(super) fn set_population(&mut self, entries: usize) {
        self.population = entries.max(1);
        self.refresh_growth();
        if self.window.is_open() {
            self.window.open(self.window.setting, self.population);
        }
        let (limit, roughly) =
            (self.settings.history_limit(self.population), self.settings.weighted);
        self.change_history(|history| history.set_limit(limit, roughly));
        if self.settings.weighted
            && self.sampler.as_ref().is_some_and(|sampler| !sampler.suits(self.population))
        {
            self.sampler = None;
            self.refresh_slow_path();
        }
    }
}
