//! What a snapshot takes from the engine, and gives back to it.

use pqueue_core::{Order, Slot};

use super::{Charge, Engine};
use crate::Count;
use crate::hash::KeyHash;
use crate::store::Entry;

impl<K, V, O: Order<Priority = Count>> Engine<K, V, O> {
    /// Every slot, in the order in which they would leave if their counts were equal.
    pub(crate) fn slots_in_order(&mut self) -> Vec<Slot> {
        let sorted = self.order.take_sorted();
        let mut slots: Vec<Slot> = sorted.iter().map(|entry| entry.0).collect();
        self.order.insert_all(sorted);
        slots.extend(
            self.store
                .iter()
                .map(|(slot, _)| slot)
                .filter(|&slot| self.order.priority(slot).is_none()),
        );
        slots
    }

    /// How many more entries, and how much more weight, it can take.
    pub(crate) fn room(&self) -> (usize, u64) {
        (self.limit - self.store.len(), self.budget - self.weight)
    }

    /// Adds an entry, for which there is room, with this true count. No access.
    pub(crate) fn restore(
        &mut self,
        (hash, key, value): (KeyHash, K, V),
        count: f64,
        charge: Charge,
    ) -> Slot {
        self.flush_miss();
        self.rescale_if_due();
        self.history.take(hash);
        if self.store.len() == self.store.slots() {
            self.grow();
        }
        // No count that accesses made is above 2²⁵ increments.
        let count = (count.min(f64::from(1 << 25)) * self.increment.value()) as Count;
        let slot = self.store.insert(Entry { key, value, count, hash });
        self.total += f64::from(count);
        self.set_charge(slot, charge);
        self.order.insert(slot, self.rank(slot, count));
        self.follow_population();
        slot
    }
}
