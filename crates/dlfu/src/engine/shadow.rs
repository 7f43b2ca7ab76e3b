//! The engine as a shadow cache of the tuner, with hashes for keys.

use pqueue_core::Order;

use super::{Charge, Engine};
use crate::hash::KeyHash;
use crate::settings::Settings;
use crate::{Count, Decay, Tuning};

impl<O: Order<Priority = Count>> Engine<(), (), O> {
    /// A shadow of `size` entries, or of a `budget` that about that many fill.
    pub(crate) fn shadow(size: usize, budget: Option<usize>, setting: Tuning) -> Self {
        let (decay, weighted) = (Decay::time_constant(setting.time_constant), budget.is_some());
        let mut shadow =
            Self::new(Settings { decay, weighted, ..Settings::new(budget.unwrap_or(size)) });
        shadow.set_population(size);
        shadow.window.open(setting, size);
        shadow.window.fresh = 0.0;
        shadow
    }

    /// A get, and an insert on a miss. Says whether it hit.
    #[inline(always)]
    pub(crate) fn request(&mut self, hash: KeyHash, charge: Charge) -> bool {
        self.rescale_if_due();
        if let Some(slot) = self.store.find_hash(hash) {
            self.add_step(slot);
            return true;
        }
        self.last_miss = Some((hash, self.increment.take_step()));
        if charge == Charge::PLAIN && self.is_uncharged() {
            _ = self.admit(hash, (), (), drop);
        } else {
            self.put(None, (hash, (), ()), charge, |_, _| {});
        }
        false
    }
}
