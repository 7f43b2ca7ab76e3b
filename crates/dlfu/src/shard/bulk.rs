//! Calls on all entries of a shard.

use pqueue_core::Order;

use super::Shard;
use crate::Count;
use crate::decay::Decay;
use crate::departures::{Cause, Departures, Exit};
use crate::expiry::{Nanos, Now};
use crate::iter::{IntoIter, Iter, IterMut, IterRanked};
use crate::policy::Policy;
use crate::table::Notes;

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
        IterRanked::new(&self.table, self.ranked(now))
    }

    /// Every entry, expired ones too, with when it is due.
    pub(crate) fn iter_dated(&self) -> impl Iterator<Item = (&K, &V, Nanos)> {
        self.table
            .notes()
            .map(|(slot, _)| (self.key(slot), self.value(slot), self.deadlines.get(slot).due))
    }

    /// Clears all expired entries.
    pub(crate) fn purge(&mut self, now: Option<Now>, out: &mut Departures<K, V>) {
        while let Some(now) = now.filter(|&now| self.is_due(now)) {
            self.sweep(now, usize::MAX, out);
        }
    }

    /// Removes the entries that `keep` rejects, after those that have expired.
    pub(crate) fn retain(
        &mut self,
        mut keep: impl FnMut(&K, &mut V) -> bool,
        now: Option<Now>,
        out: &mut Departures<K, V>,
    ) {
        self.purge(now, out);
        for slot in 0..self.table.extent() {
            if self.table.get(slot).is_some() {
                let entry = &mut self.table[slot];
                if !keep(&entry.key, &mut entry.value) {
                    let entry = self.remove(slot);
                    out.push(entry.key, entry.value, Cause::Removed);
                }
            }
        }
        self.trim();
    }

    /// Hands over all entries that have not expired, and forgets history.
    pub(crate) fn take_all(
        &mut self,
        now: Option<Now>,
        out: &mut Departures<K, V>,
    ) -> IntoIter<K, V> {
        self.purge(now, out);
        self.deadlines.forget_all();
        self.unpark_all();
        self.policy.clear(&self.table);
        IntoIter::new(core::mem::take(&mut self.table))
    }

    /// Takes the whole cache's new capacity. The caller sets the limits, evicts, and calls `resized`.
    pub(crate) fn set_capacity(&mut self, capacity: usize) {
        self.settings.capacity = capacity;
        self.policy.set_capacity(&self.table, capacity);
    }

    /// Gives back the memory that a smaller capacity will not need.
    pub(crate) fn resized(&mut self, is_smaller: bool) {
        self.policy.resized(&self.table);
        if is_smaller {
            self.compact_if_vacant(self.table.slots() / 8);
        }
    }

    /// Gives back memory after many entries have left.
    pub(crate) fn trim(&mut self) {
        // A table that has just doubled is half vacant, and must not be halved again at once.
        self.compact_if_vacant(self.table.slots() / 8 * 5 + 16);
    }

    fn compact_if_vacant(&mut self, tolerated: usize) {
        if self.table.slots() - self.table.len() > tolerated {
            self.unpark_all();
            let moved = self.table.compact();
            self.policy.renumber(&self.table, &moved);
            self.deadlines.renumber(&moved);
        }
    }

    /// Takes what another cache has learned, if this one tunes itself.
    #[cfg(feature = "serde")]
    pub(crate) fn adopt(&mut self, knowledge: &crate::policy::Knowledge) {
        self.policy.adopt(knowledge);
    }

    /// `decay` has been checked. A change of policy keeps the entries' counts, but not history.
    pub(crate) fn set_decay(&mut self, decay: Decay, now: Option<Now>) {
        self.pass_time(now);
        self.unpark_all();
        let now = now.map_or(0, |now| now.at);
        self.settings.decay = decay;
        if self.policy.set_decay(&mut self.table, decay, now) {
            return;
        }
        let slots = self.policy.slots_in_order(&self.table);
        let old = core::mem::replace(&mut self.policy, Policy::new(self.settings, now));
        self.tally.history_hits += old.history_hits();
        self.policy.reserve(&self.table, self.table.slots());
        for slot in slots {
            let standing = old.standing(&self.table, slot);
            self.policy.restore(&mut self.table, slot, standing, 0);
        }
    }
}
