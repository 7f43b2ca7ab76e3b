//! What the engine reports of itself.

use pqueue_core::{Order, Slot};

use super::Engine;
use crate::decay::Rate;
use crate::hash::KeyHash;
use crate::{Count, CountSummary, Stats, Tuning};

impl<K, V, O: Order<Priority = Count>> Engine<K, V, O> {
    pub(crate) fn stats(&self) -> Stats {
        let tally = &self.tally;
        Stats {
            gets: tally.hits + tally.misses,
            hits: tally.hits,
            history_hits: tally.history_hits + u64::from(self.last_miss_is_known()),
            inserts: tally.inserts,
            removes: tally.removes,
            evictions: tally.evictions,
            expirations: tally.expirations,
        }
    }

    pub(crate) fn time_constant(&self) -> f64 {
        match self.settings.decay.0 {
            Rate::TimeConstant(t) => t,
            Rate::SelfTuning => self.window.setting.time_constant,
            _ => self.accesses_per_time_constant() / self.population as f64,
        }
    }

    pub(crate) fn tuning(&self) -> Option<Tuning> {
        self.window.is_open().then_some(self.window.setting)
    }

    pub(crate) fn increment(&self) -> f64 {
        self.increment.value()
    }

    pub(crate) fn count_at(&self, slot: Slot) -> f64 {
        self.increment.true_count(self.store[slot].count.into())
    }

    /// The latest miss, if history is to get it.
    fn miss_for_history(&self) -> Option<(KeyHash, Count)> {
        self.last_miss.filter(|_| self.settings.history_limit(self.population) > 0)
    }

    pub(crate) fn count_in_history(&self, hash: KeyHash) -> Option<f64> {
        let latest = self.miss_for_history().filter(|miss| miss.0 == hash).map(|miss| miss.1);
        let stored = self.history.get(hash).into_iter().chain(latest).reduce(|a, b| a + b)?;
        Some(self.increment.true_count(stored.into()))
    }

    pub(crate) fn mean_count(&self) -> f64 {
        match self.store.len() {
            0 => 0.0,
            len => self.increment.true_count(self.total.max(0.0)) / len as f64,
        }
    }

    pub(crate) fn counts(&self) -> CountSummary {
        let mut summary = CountSummary::default();
        self.store.iter().for_each(|(slot, _)| summary.add(self.count_at(slot)));
        summary
    }

    pub(crate) fn history_counts(&self) -> CountSummary {
        let mut summary = CountSummary::default();
        let latest = self.miss_for_history().map(|(hash, _)| hash);
        // The latest miss stands in for its key's older count, so one copy of that is left out.
        let mut outdated = latest.and_then(|hash| self.history.get(hash));
        self.history.for_each_count(|count| {
            if outdated.take_if(|outdated| *outdated == count).is_none() {
                summary.add(self.increment.true_count(count.into()));
            }
        });
        if let Some(count) = latest.and_then(|hash| self.count_in_history(hash)) {
            summary.add(count);
        }
        summary
    }
}
