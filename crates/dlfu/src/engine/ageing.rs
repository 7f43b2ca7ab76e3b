//! The passing of time: the increment's growth, rescaling, and changes of the time constant.

use std::f64::consts::LN_2;

use pqueue_core::{Order, Scale, Slot};

use super::Engine;
use crate::decay::Rate;
use crate::hash::KeyHash;
use crate::tuner::{SETTINGS, Sampler};
use crate::{Count, Decay, Reorder, Tuning};

impl<K, V, O: Order<Priority = Count>> Engine<K, V, O> {
    /// Comes before each access.
    #[inline(always)]
    pub(super) fn rescale_if_due(&mut self) {
        if self.increment.is_due() {
            self.rescale();
        }
    }

    /// Takes O(N) time, once in 39 time constants.
    #[cold]
    fn rescale(&mut self) {
        let factor = self.increment.rescale();
        self.total = 0.0;
        for (slot, entry) in self.store.iter_mut() {
            let scaled = entry.count.scaled(factor);
            let rank =
                entry.count * self.charges.get(slot as usize).map_or(1.0, |charge| charge.worth);
            // A count that underflows can no longer tell of a lazy hit, so the order must know.
            if scaled.min(rank.scaled(factor)) < Count::MIN_POSITIVE
                && self.order.priority(slot).is_some_and(|&filed| filed < rank)
            {
                self.order.update(slot, rank);
            }
            entry.count = scaled;
            self.total += f64::from(scaled);
        }
        self.order.scale(factor);
        self.window.scale(factor);
        self.change_history(|history| history.scale(factor));
        if let Some((_, step)) = &mut self.last_miss {
            *step = step.scaled(factor);
        }
    }

    /// Divides every true count by `factor`, in O(1) time.
    pub(crate) fn age(&mut self, factor: f64) {
        self.increment.jump(factor);
    }

    /// `decay` has been checked.
    pub(crate) fn set_decay(&mut self, decay: Decay) {
        self.settings.decay = decay;
        if decay.0 != Rate::SelfTuning {
            self.sampler = None;
            self.close_window();
        } else if !self.window.is_open() {
            self.window.open(SETTINGS[0], self.population);
            self.restart_tuner(SETTINGS[0]);
        }
        if decay.0 == Rate::TimeConstant(0.0) && !self.increment.is_lru() {
            self.zero_counts();
        }
        self.refresh_growth();
        // With all counts equal, only the queue's stable ties keep the order of the hits.
        self.eager = self.increment.is_lru() || self.settings.reorder == Reorder::Eager;
        self.refresh_slow_path();
    }

    /// In a self-tuning cache, puts `setting` in force with fresh shadows.
    pub(crate) fn restart_tuner(&mut self, setting: Tuning) {
        if self.settings.decay.0 == Rate::SelfTuning && self.window.is_open() {
            let entries = self.population.saturating_mul(self.settings.shards);
            self.sampler =
                (!self.settings.weighted).then(|| Box::new(Sampler::new(entries, None, setting)));
            self.window.open(setting, self.population);
            self.refresh_growth();
            self.refresh_slow_path();
        }
    }

    /// Makes this shard use the same tuner as the shards before it, whose sampler is in `shared`.
    /// With weights each shard keeps its own, since each finds its own number of entries.
    pub(crate) fn share_tuner(&mut self, shared: &mut Option<Sampler>) {
        if let Some(own) = self.sampler.as_mut().filter(|_| !self.settings.weighted) {
            **own = shared.get_or_insert_with(|| own.for_shard(1)).for_shard(self.settings.shards);
        }
    }

    /// With weights, the size of the tuner's sample is known only once the cache is full.
    pub(super) fn start_tuning_by_weight(&mut self) {
        if self.sampler.is_none()
            && self.settings.weighted
            && self.settings.decay.0 == Rate::SelfTuning
        {
            self.sampler = Some(Box::new(Sampler::new(
                self.population,
                Some(self.settings.capacity),
                self.window.setting,
            )));
            self.refresh_slow_path();
        }
    }

    pub(super) fn refresh_slow_path(&mut self) {
        let sampled_below = self.sampler.as_ref().map_or(0, |sampler| sampler.threshold);
        self.slow_below = if self.eager { u64::MAX } else { sampled_below };
    }

    /// The time constant in force, in accesses.
    pub(super) fn accesses_per_time_constant(&self) -> f64 {
        match self.settings.decay.0 {
            Rate::SelfTuning => self.window.setting.time_constant * self.population as f64,
            Rate::TimeConstant(t) => t * self.population as f64,
            Rate::HalfLifeInAccesses(accesses) => {
                // A shard sees only its share of the accesses.
                let accesses = accesses / self.settings.shards as f64;
                let shortest = Decay::LRU_THRESHOLD * self.store.slots().max(4) as f64;
                1.0 / (LN_2 / accesses).min(shortest.recip()).min(LN_2 * 8.0).exp_m1()
            }
            Rate::HalfLife(_) => f64::INFINITY,
        }
    }

    pub(super) fn refresh_growth(&mut self) {
        self.increment.set_time_constant(self.accesses_per_time_constant());
    }

    /// Tells the tuner of an access, if it samples that key, and takes its advice.
    #[inline(never)]
    pub(super) fn sample(&mut self, hash: KeyHash, slot: Slot, hit: bool) {
        let charge = self.charge(slot);
        let sampler = self.sampler.as_mut().filter(|sampler| hash.lot() < sampler.threshold);
        if let Some(advice) = sampler.and_then(|sampler| sampler.record(hash, charge, hit)) {
            self.window.open(advice.setting, self.population);
            self.refresh_growth();
            self.age(advice.ageing);
        }
    }

    /// Makes every count 0, and keeps the entries in their present order.
    fn zero_counts(&mut self) {
        self.flush_miss();
        let mut order = std::mem::take(&mut self.order);
        order.update_all(|slot, _| self.rank(slot, self.store[slot].count));
        self.order = order;
        self.order.update_all(|_, _| 0.0);
        self.store.iter_mut().for_each(|(_, entry)| entry.count = 0.0);
        self.history.clear();
        self.total = 0.0;
    }
}
