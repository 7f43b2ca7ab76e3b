//! Calls on all entries of a shard, and moving entries to another shard or to a snapshot.

use alloc::vec::Vec;
use core::mem;

use pqueue_core::{Order, Slot};

use super::Shard;
use crate::Count;
use crate::callbacks::{Cause, RemovalSink, Removals};
use crate::config::{Config, Decay, Role};
use crate::expiry::{Deadline, LastAttempt, Nanos, Now, TimeSource};
use crate::iter::{IntoIter, Iter, IterMut, IterRanked};
use crate::key::KeyHash;
use crate::policy::{Policy, SharedModel, Usage};
use crate::size::Charge;
use crate::table::{Entries, Entry, Meta, Table};

/// An entry outside any shard, with all that is known of it.
pub(crate) struct Exported<K, V> {
    pub(crate) hash: KeyHash,
    pub(crate) key: K,
    pub(crate) value: V,
    pub(crate) charge: Charge,
    pub(crate) usage: Usage,
    pub(crate) deadline: Deadline,
    pub(crate) last_attempt: LastAttempt,
}

impl<K, V, O: Order<Priority = Count>> Shard<K, V, O> {
    pub(crate) fn iter(&self, now: Option<Now>) -> Iter<'_, K, V> {
        Iter::new(&self.table, &self.deadlines, now)
    }

    pub(crate) fn iter_mut(&mut self, now: Option<Now>) -> IterMut<'_, K, V> {
        IterMut::new(&mut self.table, &self.deadlines, now)
    }

    pub(crate) fn iter_ranked(&self, now: Option<Now>) -> IterRanked<'_, K, V>
    where
        O: Clone,
    {
        IterRanked::new(&self.table, self.eviction_order(now))
    }

    /// Lists the slots in use, those of expired entries included.
    pub(crate) fn slots(&self) -> impl Iterator<Item = Slot> {
        self.table.metas().map(|(slot, _)| slot)
    }

    fn expire_all(&mut self, now: Option<Now>, removals: &mut Removals<K, V>) {
        while let Some(now) = now.filter(|&now| self.has_expired(now)) {
            self.expire_some(now, usize::MAX, removals);
        }
    }

    /// Removes the entries that have expired, and then those that `keep` rejects.
    pub(crate) fn retain(
        &mut self,
        mut keep: impl FnMut(&K, &mut V) -> bool,
        now: Option<Now>,
        removals: &mut Removals<K, V>,
    ) {
        self.expire_all(now, removals);
        for slot in 0..self.table.slot_bound() {
            let entry = self.table.by_slot_mut()[slot as usize].as_mut();
            if entry.is_some_and(|entry| !keep(&entry.key, &mut entry.value)) {
                let (key, value) = self.remove(slot);
                removals.push(key, value, Cause::Removed);
            }
        }
        self.shrink_if_sparse();
    }

    /// Hands over all entries that have not expired, and forgets history.
    pub(crate) fn drain(
        &mut self,
        now: Option<Now>,
        removals: &mut Removals<K, V>,
    ) -> IntoIter<K, V> {
        self.expire_all(now, removals);
        self.deadlines.clear_all();
        self.requeue_skipped();
        self.policy.clear(&self.table);
        if let Some(forecaster) = &mut self.forecaster {
            forecaster.clear();
        }
        IntoIter::new(mem::replace(&mut self.table, Table::new()))
    }

    /// Takes the whole cache's new capacity. The caller moves the limit, and then calls `end_resize`.
    pub(crate) fn begin_resize(&mut self, capacity: usize) {
        self.policy.set_capacity(&self.table, capacity);
        self.adjust_forecast();
    }

    /// Gives back the memory that a smaller capacity will not need.
    pub(crate) fn end_resize(&mut self, is_smaller: bool) {
        if let Policy::Fixed(policy) = &mut self.policy {
            policy.follow_population(self.table.len());
        }
        if is_smaller {
            self.compact_if_vacant(self.table.slots() / 8);
        }
    }

    /// Gives back memory after many entries have left.
    pub(crate) fn shrink_if_sparse(&mut self) {
        // A table that has just doubled is half vacant, and must not be halved again at once.
        self.compact_if_vacant(self.table.slots() / 8 * 5 + 16);
    }

    pub(crate) fn compact_if_vacant(&mut self, tolerated: usize) {
        if self.table.slots() - self.table.len() > tolerated {
            self.requeue_skipped();
            let new_slots = self.table.compact();
            self.policy.renumber(&self.table, &new_slots);
            self.deadlines.renumber(&new_slots, self.table.len());
        }
    }

    /// A change to the other policy keeps the entries' counts, but not history.
    pub(crate) fn set_decay(&mut self, decay: Decay, now: Option<Now>) {
        self.advance_to(now);
        self.requeue_skipped();
        let now = now.map_or(0, |now| now.at);
        let config = Config { decay, ..*self.config() };
        match (&mut self.policy, decay.is_self_tuning()) {
            (Policy::Learned(_), true) => {}
            (Policy::Fixed(policy), false) => policy.set_decay(&mut self.table, decay, now),
            _ => {
                let slots = self.policy.slots_in_order(&self.table);
                let old = mem::replace(&mut self.policy, Policy::new(config, now));
                self.stats.history_hits += old.history_hits();
                self.policy.reserve(&self.table, self.table.slots());
                for slot in slots {
                    let usage = old.usage(&self.table, slot);
                    self.policy.restore(&mut self.table, slot, usage, 0);
                }
            }
        }
        self.adjust_forecast();
    }

    /// Learns together with the other shards, if this one tunes itself.
    pub(crate) fn share_model(&mut self, shared: &mut SharedModel) {
        if let Policy::Learned(policy) = &mut self.policy {
            policy.share(&self.table, shared);
        }
    }

    /// Takes the model of a snapshot, if this shard tunes itself.
    #[cfg(feature = "serde")]
    pub(crate) fn adopt_model(&mut self, model: &crate::policy::Model) {
        if let Policy::Learned(policy) = &mut self.policy {
            policy.adopt(model);
        }
    }

    /// Lists the slots in the order in which their entries would leave if all counts were equal.
    /// Importing entries in that order keeps it.
    pub(crate) fn export_order(&mut self, now: Option<Now>) -> Vec<Slot> {
        self.advance_to(now);
        self.requeue_skipped();
        self.policy.slots_in_order(&self.table)
    }

    pub(crate) fn export(&self, slot: Slot) -> Exported<&K, &V> {
        let Entry { key, value, meta } = &self.table[slot];
        let (charge, deadline) = (self.charge(slot), self.deadlines.get(slot));
        let usage = self.policy.usage(&self.table, slot);
        let last_attempt = self.deadlines.last_attempt(slot);
        Exported { hash: meta.hash, key, value, charge, usage, deadline, last_attempt }
    }

    /// Adds an entry that fits the limit, and whose key is not cached. Its usage was noted a time
    /// `ago`. This is no access.
    pub(crate) fn import(&mut self, entry: Exported<K, V>, ago: Nanos) {
        let Exported { hash, key, value, charge, usage, deadline, last_attempt } = entry;
        let slot = self.occupy(Entry { key, value, meta: Meta { state: 0, hash } }, charge);
        self.policy.restore(&mut self.table, slot, usage, ago);
        self.deadlines.set(slot, deadline);
        self.deadlines.set_last_attempt(slot, last_attempt);
        if self.samples(hash) {
            self.forecast_entry(slot);
        }
    }

    /// Returns an empty shard with the options of this one, for a cache of this many `shards`.
    pub(crate) fn sibling(&self, shards: usize, time: &TimeSource, now: Option<Now>) -> Self {
        self.emptied(Config { shards, role: Role::Ordinary, ..*self.config() }, time, now)
    }

    fn emptied(&self, config: Config, time: &TimeSource, now: Option<Now>) -> Self {
        let pin_if = self.pins.as_ref().map(|pins| pins.pin_if.clone());
        let mut sibling = Self::new(config, pin_if, time, now);
        if let Some(start) = self.deadlines.records_writes_since() {
            sibling.record_writes(start);
        }
        sibling
    }

    /// Starts anew as one of `shards`, with only its statistics and any forecaster, and hands over
    /// all its entries.
    pub(crate) fn export_all(
        &mut self,
        shards: usize,
        time: &TimeSource,
        now: Option<Now>,
    ) -> Vec<Exported<K, V>> {
        let held = self.size();
        let entries = self.export_order(now).into_iter().map(|slot| {
            let Exported { hash, charge, usage, deadline, last_attempt, .. } = self.export(slot);
            let Entry { key, value, .. } = self.table.remove(slot);
            Exported { hash, key, value, charge, usage, deadline, last_attempt }
        });
        let entries = entries.collect();
        let (hits, misses, stats) = (self.hits, self.misses, self.stats());
        let config = Config { shards, ..*self.config() };
        let mut forecaster = self.forecaster.take();
        // The entries that this brings into the sample are about to be imported.
        if let Some(forecaster) = &mut forecaster {
            forecaster.adjust(&config, held);
        }
        *self = Self { hits, misses, stats, forecaster, ..self.emptied(config, time, now) };
        entries
    }
}
