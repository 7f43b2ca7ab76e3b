//! The entries as a policy sees them: without keys or values.

use pqueue_core::Slot;

use crate::charge::Charge;
use crate::hash::KeyHash;

/// It lies beside the value, so that a hit writes only to a line that it reads anyway.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Note {
    /// The policy's own 32 bits.
    pub(crate) word: u32,
    pub(crate) hash: KeyHash,
}

pub(crate) trait Notes {
    /// The number of entries.
    fn len(&self) -> usize;

    /// The sum of their weights.
    fn weight(&self) -> u64;

    /// Every slot in use is below this.
    fn extent(&self) -> Slot;

    /// The note in `slot`, unless that is vacant.
    fn try_note(&self, slot: Slot) -> Option<Note>;

    fn note(&self, slot: Slot) -> Note;

    fn note_mut(&mut self, slot: Slot) -> &mut Note;

    fn charge(&self, slot: Slot) -> Charge;

    /// An entry's cost over its weight.
    #[inline]
    fn worth(&self, slot: Slot) -> f32 {
        self.charge(slot).worth
    }

    /// Multiplies by the entry's worth, if any entry has one.
    fn times_worth(&self, slot: Slot, value: f32) -> f32;

    /// A hint that the entry in `slot` will be read soon.
    fn prefetch_entry(&self, slot: Slot);

    /// A hint that an entry with `hash` will leave soon.
    fn prefetch_index(&self, hash: KeyHash);

    fn notes(&self) -> impl Iterator<Item = (Slot, Note)> {
        (0..self.extent()).filter_map(|slot| Some((slot, self.try_note(slot)?)))
    }
}
