//! Checks a queue whose pulls must never fall, without a copy of its entries.

use std::hash::BuildHasher;

use foldhash::quality::FixedState;

/// A sum of the hashes of all that a queue must hold.
pub(super) struct Checksum {
    sum: u64,
    /// The latest priority pulled.
    floor: f64,
    keyed: bool,
}

impl Checksum {
    /// For a queue with key i at `priorities[i]`. Keys count only if it is `keyed`.
    pub(super) fn of(priorities: &[f64], keyed: bool) -> Self {
        let mut checksum = Self { sum: 0, floor: f64::NEG_INFINITY, keyed };
        (0..).zip(priorities).for_each(|(key, &priority)| checksum.pushed(key, priority));
        checksum
    }

    fn hash(&self, key: u32, priority: f64) -> u64 {
        FixedState::default().hash_one((self.keyed.then_some(key), priority.to_bits()))
    }

    pub(super) fn pushed(&mut self, key: u32, priority: f64) {
        self.sum = self.sum.wrapping_add(self.hash(key, priority));
    }

    pub(super) fn pulled(&mut self, answer: Option<(u32, f64)>) -> (u32, f64) {
        let (key, priority) = answer.expect("wrong answer: an entry is missing");
        assert!(priority >= self.floor, "wrong answer: pulled out of order");
        (self.sum, self.floor) = (self.sum.wrapping_sub(self.hash(key, priority)), priority);
        (key, priority)
    }

    /// Panics unless `remaining` is all that was pushed and not pulled.
    pub(super) fn assert_remaining(&self, remaining: &[(u32, f64)]) {
        assert!(
            remaining.iter().all(|item| item.1 >= self.floor),
            "wrong answer: a low entry stayed"
        );
        let hashes = remaining.iter().map(|&(key, priority)| self.hash(key, priority));
        assert!(
            hashes.fold(0, u64::wrapping_add) == self.sum,
            "wrong answer: an entry has changed"
        );
    }
}
