//! The passing of time: the increment's growth, rescaling, and changes of the time constant.

use pqueue_core::{Order, Scale};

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
            // A count that underflows can no longer tell of a lazy hit, so the order must know.
            if scaled < Count::MIN_POSITIVE
                && self.order.priority(slot).is_some_and(|&filed| filed < entry.count)
            {
                self.order.update(slot, entry.count);
            }
            entry.count = scaled;
            self.total += f64::from(scaled);
        }
        self.order.scale(factor);
        self.window.scale(factor);
        self.history.scale(factor);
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
        match decay.0 {
            Rate::SelfTuning if self.sampler.is_some() => {}
            Rate::SelfTuning => {
                self.sampler = Some(Box::new(Sampler::new(self.limit)));
                self.follow(SETTINGS[0]);
            }
            Rate::TimeConstant(t) => {
                self.sampler = None;
                self.close_window();
                if t == 0.0 && !self.increment.is_lru() {
                    self.zero_counts();
                }
                self.set_time_constant(t);
            }
        }
        // With all counts equal, only the queue's stable ties keep the order of the hits.
        self.eager = self.increment.is_lru() || self.settings.reorder == Reorder::Eager;
        let sampled_below = self.sampler.as_ref().map_or(0, |sampler| sampler.threshold);
        self.slow_below = if self.eager { u64::MAX } else { sampled_below };
    }

    fn set_time_constant(&mut self, t: f64) {
        self.increment.set_time_constant(t * self.settings.capacity.max(1) as f64);
    }

    fn follow(&mut self, setting: Tuning) {
        self.set_time_constant(setting.time_constant);
        self.window.open(setting, self.limit);
    }

    /// Tells the tuner of an access, if it samples that key, and takes its advice.
    #[inline(never)]
    pub(super) fn sample(&mut self, hash: KeyHash, hit: bool) {
        let sampler = self.sampler.as_mut().filter(|sampler| hash.lot() < sampler.threshold);
        if let Some(advice) = sampler.and_then(|sampler| sampler.record(hash, hit)) {
            self.follow(advice.setting);
            self.age(advice.ageing);
        }
    }

    /// Makes every count 0, and keeps the entries in their present order.
    fn zero_counts(&mut self) {
        self.flush_miss();
        self.order.update_all(|slot, _| self.store[slot].count);
        self.order.update_all(|_, _| 0.0);
        self.store.iter_mut().for_each(|(_, entry)| entry.count = 0.0);
        self.history.clear();
        self.total = 0.0;
    }
}
