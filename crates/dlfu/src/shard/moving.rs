//! Entries that go to another shard or to a snapshot with all that is known of them, and come back.

use alloc::vec::Vec;

use pqueue_core::{Order, Slot};

use super::Shard;
use crate::Count;
use crate::charge::Charge;
use crate::expiry::{Deadline, Nanos, Now, Timeline};
use crate::hash::KeyHash;
use crate::policy::Standing;
use crate::settings::Settings;
use crate::table::{Entry, Note, Notes};

pub(crate) struct Resident<K, V> {
    pub(crate) hash: KeyHash,
    pub(crate) key: K,
    pub(crate) value: V,
    pub(crate) charge: Charge,
    pub(crate) standing: Standing,
    pub(crate) deadline: Deadline,
}

impl<K, V, O: Order<Priority = Count>> Shard<K, V, O> {
    /// The slots, in the order in which their entries would leave if all counts were equal.
    fn line_up(&mut self, now: Option<Now>) -> Vec<Slot> {
        self.pass_time(now);
        self.unpark_all();
        self.policy.slots_in_order(&self.table)
    }

    fn resident(&self, slot: Slot) -> Resident<&K, &V> {
        let Entry { key, value, note } = &self.table[slot];
        Resident {
            hash: note.hash,
            key,
            value,
            charge: self.table.charge(slot),
            standing: self.policy.standing(&self.table, slot),
            deadline: self.deadlines.get(slot),
        }
    }

    /// All entries, expired ones too, in the order of `line_up`.
    #[cfg(feature = "serde")]
    pub(crate) fn residents(&mut self, now: Option<Now>) -> impl Iterator<Item = Resident<&K, &V>> {
        self.line_up(now).into_iter().map(|slot| self.resident(slot))
    }

    /// Starts anew as one of `shards`, with no room, and hands over all entries in the order of
    /// `line_up`. The tallies stay.
    pub(crate) fn vacate_all(
        &mut self,
        shards: usize,
        timeline: &Timeline,
        now: Option<Now>,
    ) -> Vec<Resident<K, V>> {
        let residents = self.line_up(now).into_iter().map(|slot| {
            let Resident { hash, charge, standing, deadline, .. } = self.resident(slot);
            let Entry { key, value, .. } = self.table.remove(slot);
            Resident { hash, key, value, charge, standing, deadline }
        });
        let residents = residents.collect();
        self.tally.history_hits += self.policy.history_hits();
        let pin_if = self.pins.take().map(|pins| pins.test);
        let new = Self::new(Settings { shards, ..self.settings }, pin_if, timeline, now);
        *self = Self { hits: self.hits, tally: self.tally, ..new };
        residents
    }

    /// Adds an entry whose key is not cached and for which there is room. Its count is of a time
    /// `ago`. No access.
    pub(crate) fn settle(&mut self, resident: Resident<K, V>, ago: Nanos) {
        let Resident { hash, key, value, charge, standing, deadline } = resident;
        let slot = self.occupy(Entry { key, value, note: Note { word: 0, hash } }, charge);
        self.policy.restore(&mut self.table, slot, standing, ago);
        self.deadlines.set(slot, deadline);
    }
}
