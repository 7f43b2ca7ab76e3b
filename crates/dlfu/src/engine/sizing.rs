//! Fitting the arrays, the time constant, the window and history to the number of entries.

use pqueue_core::Order;

use super::Engine;
use crate::Count;

impl<K, V, O: Order<Priority = Count>> Engine<K, V, O> {
    /// Makes room for more entries.
    #[cold]
    pub(super) fn grow(&mut self) {
        // Doubling, but never past the capacity, so that a full cache has no spare slots.
        let slots = (self.store.len() * 2).max(4).min(self.limit);
        self.store.grow_to(slots);
        self.order.reserve(slots);
        self.window.reserve(slots);
        self.refresh_growth();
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
        self.history
            .set_limit(self.settings.history_limit(self.population), self.settings.weighted);
        if self.sampler.as_ref().is_some_and(|sampler| !sampler.suits(self.population)) {
            self.sampler = None;
            self.refresh_slow_path();
        }
    }
}
