//! History in 4 bytes a key. A key belongs to one set of 8, and replaces the oldest there.

use crate::hash::KeyHash;
use crate::policy::learned::word::{TURNOVER, Time, Word};
use crate::vector;

pub(super) const WAYS: usize = 8;
/// Times here go round in twice this many ticks, so older keys must be swept out.
pub(super) const LIFETIME: u32 = 64 * TURNOVER;
const TAG: u16 = 0xfff;
/// The lowest bits of a word's time are not kept.
const COARSE: u32 = 3;

/// A way is 32 bits, in two halves that vectors compare. From the top: 13 of time, 7 of a
/// [brief](Word::brief), and 12 of a tag, which is 0 in a free way. These are the low halves, and
/// then the high ones.
type Set = [[u16; WAYS]; 2];

#[derive(Clone, Default)]
pub(super) struct Sets {
    /// Of a plain type, so that the system zeroes its pages as they are touched and not all at once.
    sets: Box<[Set]>,
}

#[inline(always)]
fn pack(hash: KeyHash, word: Word) -> [u16; 2] {
    let way = (word.0 >> (13 + COARSE)) << 19 | word.brief() << 12 | u32::from(tag(hash));
    [way as u16, (way >> 16) as u16]
}

#[inline(always)]
fn unpack(set: &Set, way: usize, now: Time) -> Word {
    let way = u32::from(set[1][way]) << 16 | u32::from(set[0][way]);
    let age = ((now.bits() << (6 - COARSE) | 0x7ffff).wrapping_sub(way) >> 19) << COARSE;
    Word::of_brief(way >> 12).aged(age, now)
}

#[inline(always)]
fn tag(hash: KeyHash) -> u16 {
    hash.bits() as u16 & TAG
}

impl Sets {
    pub(super) fn new(keys: usize) -> Self {
        Self { sets: vec![[[0; WAYS]; 2]; keys.div_ceil(WAYS)].into() }
    }

    pub(super) fn len(&self) -> usize {
        self.sets.len()
    }

    #[inline(always)]
    pub(super) fn prefetch(&self, hash: KeyHash) {
        let set = self.sets.as_ptr().wrapping_add(hash.below(self.sets.len()));
        pqueue_core::prefetch(set);
        pqueue_core::prefetch(set.wrapping_byte_add(16));
    }

    pub(super) fn get(&self, hash: KeyHash, now: Time) -> Option<Word> {
        let set = self.sets.get(hash.below(self.sets.len()))?;
        Some(unpack(set, vector::find_masked(&set[0], TAG, tag(hash))?, now))
    }

    #[inline(always)]
    pub(super) fn take(&mut self, hash: KeyHash, now: Time) -> Option<Word> {
        let set = self.sets.get_mut(hash.below(self.sets.len()))?;
        let way = vector::find_masked(&set[0], TAG, tag(hash))?;
        let word = unpack(set, way, now);
        set[0][way] = 0;
        Some(word)
    }

    /// Returns the word that is forgotten for it.
    #[inline(always)]
    pub(super) fn put(
        &mut self,
        hash: KeyHash,
        word: Word,
        now: Time,
        wants_forgotten: bool,
    ) -> Option<Word> {
        let Some(set) = self.sets.get_mut(hash.below(self.sets.len())) else { return Some(word) };
        let way =
            vector::free_or_oldest(&set[0], &set[1], (now.bits() >> (10 + COARSE)) as u16 | 7);
        let forgotten = (wants_forgotten && set[0][way] != 0).then(|| unpack(set, way, now));
        [set[0][way], set[1][way]] = pack(hash, word);
        forgotten
    }

    /// Forgets the words of one set that `keep` rejects.
    #[inline]
    pub(super) fn retain_in(&mut self, at: usize, now: Time, mut keep: impl FnMut(Word) -> bool) {
        let set = &mut self.sets[at];
        for way in 0..WAYS {
            if set[0][way] != 0 && !keep(unpack(set, way, now)) {
                set[0][way] = 0;
            }
        }
    }

    pub(super) fn words(&self, now: Time) -> impl Iterator<Item = Word> {
        self.sets.iter().flat_map(move |set| {
            (0..WAYS).filter(|&way| set[0][way] != 0).map(move |way| unpack(set, way, now))
        })
    }
}
