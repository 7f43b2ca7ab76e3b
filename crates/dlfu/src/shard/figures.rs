//! What a shard reports of itself.

use pqueue_core::Order;

use super::Shard;
use crate::Count;
use crate::expiry::{Nanos, Now};
use crate::hash::KeyHash;
use crate::settings::Settings;
use crate::stats::{CountSummary, Stats};
use crate::tuning::Tuning;

impl<K, V, O: Order<Priority = Count>> Shard<K, V, O> {
    #[inline]
    pub(crate) fn settings(&self) -> &Settings {
        &self.settings
    }

    /// No entry is due before this.
    #[inline]
    pub(crate) fn earliest_deadline(&self) -> Nanos {
        self.deadlines.earliest()
    }

    pub(crate) fn stats(&self) -> Stats {
        let tally = &self.tally;
        Stats {
            gets: self.hits + tally.misses,
            hits: self.hits,
            history_hits: tally.history_hits + self.policy.history_hits(),
            inserts: tally.inserts,
            removes: tally.removes,
            evictions: tally.evictions,
            expirations: tally.expirations,
        }
    }

    pub(crate) fn time_constant(&self) -> f64 {
        self.policy.time_constant()
    }

    pub(crate) fn tuning(&self) -> Option<Tuning> {
        self.policy.tuning()
    }

    #[cfg(feature = "serde")]
    pub(crate) fn knowledge(&self) -> Option<&crate::policy::Knowledge> {
        self.policy.knowledge()
    }

    pub(crate) fn increment(&self) -> f64 {
        self.policy.increment()
    }

    fn pending_decay(&self, now: Option<Now>) -> f64 {
        now.map_or(1.0, |now| self.policy.pending_decay(now.at))
    }

    pub(crate) fn count(
        &self,
        hash: KeyHash,
        is_key: impl Fn(&K) -> bool,
        now: Option<Now>,
    ) -> Option<f64> {
        let count = match self.table.find(hash, is_key) {
            Some(slot) => self.policy.count_of(&self.table, slot),
            None => self.policy.count_in_history(hash)?,
        };
        Some(count / self.pending_decay(now))
    }

    pub(crate) fn mean_count(&self, now: Option<Now>) -> f64 {
        self.policy.mean_count(&self.table) / self.pending_decay(now)
    }

    pub(crate) fn counts(&self, now: Option<Now>) -> CountSummary {
        self.policy.counts(&self.table).divided(self.pending_decay(now))
    }

    pub(crate) fn history_counts(&self, now: Option<Now>) -> CountSummary {
        self.policy.history_counts().divided(self.pending_decay(now))
    }

    pub(crate) fn validate(&self) {
        self.table.validate();
        self.policy.validate(&self.table, self.parked_slots().len());
        self.deadlines.validate(|slot| self.table.get(slot).is_some());
        assert!(self.limits.covers(self.table.held()), "the cache is over its capacity");
    }
}
