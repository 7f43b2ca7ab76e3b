//! The passing of time: the increment's growth, rescaling, and a change of the time constant.

use pqueue_core::{Order, Scale};

use super::Engine;
use crate::decay::Rate;
use crate::{Count, Decay, Reorder};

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
        self.history.scale(factor);
        if let Some((_, step)) = &mut self.last_miss {
            *step = step.scaled(factor);
        }
    }

    /// `decay` has been checked.
    pub(crate) fn set_decay(&mut self, decay: Decay) {
        let Rate::TimeConstant(t) = decay.0;
        if t == 0.0 && !self.increment.is_lru() {
            self.zero_counts();
        }
        self.settings.decay = decay;
        self.increment.set_time_constant(t * self.settings.capacity.max(1) as f64);
        // With all counts equal, only the queue's stable ties keep the order of the hits.
        self.eager = t == 0.0 || self.settings.reorder == Reorder::Eager;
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
