//! History that is exact, and forgets the key with the lowest count or the one touched longest ago.

use alloc::vec::Vec;

use hashbrown::HashTable;
use pqueue_core::{Order, Slot};

use crate::Count;
use crate::hash::KeyHash;
use crate::policy::learned::word::{Time, Word};

#[derive(Clone)]
pub(super) struct Queue<O> {
    by_slot: Vec<Option<(KeyHash, Word)>>,
    vacant: Vec<Slot>,
    index: HashTable<(KeyHash, Slot)>,
    order: O,
    /// Whether priorities are counts. If not they all tie.
    by_count: bool,
    /// What a count of 1 is as a priority. It grows as counts decay.
    unit: f64,
}

impl<O: Order<Priority = Count>> Queue<O> {
    pub(super) fn new(by_count: bool) -> Self {
        let index = HashTable::new();
        Self {
            by_slot: Vec::new(),
            vacant: Vec::new(),
            index,
            order: O::default(),
            by_count,
            unit: 1.0,
        }
    }

    /// Every slot in use is below this.
    pub(super) fn extent(&self) -> usize {
        self.by_slot.len()
    }

    fn find(&self, hash: KeyHash) -> Option<Slot> {
        Some(self.index.find(hash.widened(), |held| held.0 == hash)?.1)
    }

    pub(super) fn get(&self, hash: KeyHash) -> Option<Word> {
        Some(self.by_slot[self.find(hash)? as usize]?.1)
    }

    pub(super) fn take(&mut self, hash: KeyHash) -> Option<Word> {
        self.forget(self.find(hash)?)
    }

    fn forget(&mut self, slot: Slot) -> Option<Word> {
        let (hash, word) = self.by_slot[slot as usize].take()?;
        self.index.find_entry(hash.widened(), |held| held.1 == slot).ok()?.remove();
        self.order.remove(slot);
        self.vacant.push(slot);
        Some(word)
    }

    /// Returns the word that is forgotten for it.
    pub(super) fn put(
        &mut self,
        hash: KeyHash,
        word: Word,
        now: Time,
        limit: usize,
    ) -> Option<Word> {
        let priority = if self.by_count { (word.count(now) * self.unit) as Count } else { 1.0 };
        let mut forgotten = self.take(hash);
        if self.order.len() >= limit.min(O::MAX_LEN) {
            let first =
                self.order.first().filter(|&slot| self.order.priority(slot) <= Some(&priority));
            let Some(first) = first else { return Some(word) };
            forgotten = self.forget(first);
        }
        let slot = self.vacant.pop().unwrap_or_else(|| {
            self.by_slot.push(None);
            self.by_slot.len() as Slot - 1
        });
        self.by_slot[slot as usize] = Some((hash, word));
        self.index.insert_unique(hash.widened(), (hash, slot), |held| held.0.widened());
        self.order.insert(slot, priority);
        forgotten
    }

    /// All counts have fallen by `factor`.
    pub(super) fn decay(&mut self, factor: f64) {
        const MOST: f64 = (1_u64 << 32) as f64;
        self.unit *= factor;
        if self.by_count && self.unit > MOST {
            self.unit /= MOST;
            self.order.scale(MOST.recip());
        }
    }

    pub(super) fn shrink_to(&mut self, limit: usize) {
        while let Some(first) = self.order.first().filter(|_| self.order.len() > limit) {
            self.forget(first);
        }
    }

    /// Forgets the word in a slot if `keep` rejects it.
    pub(super) fn retain_in(&mut self, at: usize, mut keep: impl FnMut(Word) -> bool) {
        if self.by_slot[at].is_some_and(|(_, word)| !keep(word)) {
            self.forget(at as Slot);
        }
    }

    pub(super) fn words(&self) -> impl Iterator<Item = Word> {
        self.by_slot.iter().flatten().map(|held| held.1)
    }

    pub(super) fn clear(&mut self) {
        *self = Self::new(self.by_count);
    }
}
