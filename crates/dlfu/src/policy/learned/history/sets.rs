//! History in 4 bytes a key. A key belongs to one set of 8, and pushes out the one that came first.

use alloc::boxed::Box;
use alloc::vec;

use crate::hash::KeyHash;
use crate::policy::learned::word::{TURNOVER, Time, Word};
use crate::vector;

pub(super) const WAYS: usize = 8;
/// Times here go round in twice this many ticks, so older keys must be swept out.
pub(super) const LIFETIME: u32 = 64 * TURNOVER;
const TAG: u32 = 0xfff;

/// A way is a [packed](Word::packed) word above 12 bits of a tag, or 0 if it is free.
type Set = [u32; WAYS];

#[derive(Clone, Default)]
pub(super) struct Sets {
    /// Of a plain type, so that the system zeroes its pages as they are touched and not all at once.
    sets: Box<[Set]>,
}

impl Sets {
    pub(super) fn new(keys: usize) -> Self {
        Self { sets: vec![[0; WAYS]; keys.div_ceil(WAYS)].into() }
    }

    pub(super) fn len(&self) -> usize {
        self.sets.len()
    }

    #[inline(always)]
    pub(super) fn prefetch(&self, hash: KeyHash) {
        let set = self.sets.as_ptr().wrapping_add(hash.below(self.sets.len()));
        // A set may lie across two lines.
        pqueue_core::prefetch(set);
        pqueue_core::prefetch(set.wrapping_byte_add(16));
    }

    pub(super) fn get(&self, hash: KeyHash, now: Time) -> Option<Word> {
        let set = self.sets.get(hash.below(self.sets.len()))?;
        Some(Word::unpacked(set[vector::find_masked(set, TAG, hash.bits() & TAG)?], now))
    }

    /// The outer `None` says that there are no sets.
    #[inline(always)]
    pub(super) fn take(&mut self, hash: KeyHash, now: Time) -> Option<Option<Word>> {
        let set = self.sets.get_mut(hash.below(self.sets.len()))?;
        let way = vector::find_masked(set, TAG, hash.bits() & TAG);
        Some(way.map(|way| Word::unpacked(core::mem::take(&mut set[way]), now)))
    }

    /// Returns the word that is forgotten for it, if that is wanted.
    #[inline(always)]
    pub(super) fn put(
        &mut self,
        hash: KeyHash,
        word: Word,
        now: Time,
        is_wanted: bool,
    ) -> Option<Word> {
        let Some(set) = self.sets.get_mut(hash.below(self.sets.len())) else {
            return is_wanted.then_some(word);
        };
        let last = set[WAYS - 1];
        set.copy_within(..WAYS - 1, 1);
        set[0] = word.packed() | hash.bits() & TAG;
        (is_wanted && last != 0).then(|| Word::unpacked(last, now))
    }

    /// Forgets the words of one set that `keep` rejects.
    #[inline]
    pub(super) fn retain_in(&mut self, at: usize, now: Time, mut keep: impl FnMut(Word) -> bool) {
        for way in &mut self.sets[at] {
            if *way != 0 && !keep(Word::unpacked(*way, now)) {
                *way = 0;
            }
        }
    }

    pub(super) fn words(&self, now: Time) -> impl Iterator<Item = Word> {
        let ways = self.sets.as_flattened().iter().filter(|&&way| way != 0);
        ways.map(move |&way| Word::unpacked(way, now))
    }
}
