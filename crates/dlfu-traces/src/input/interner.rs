//! Gives each text the next number, and remembers it.

use std::hash::BuildHasher;
use std::hint::black_box;

use foldhash::fast::RandomState;
use hashbrown::HashTable;

/// What stands before each text: its number in 64 bits, and its length in 32.
const HEAD_BYTES: usize = 12;

/// Reading a log is largely waiting for this memory, so each text lies beside its number in one
/// buffer, and the table holds only offsets.
#[derive(Default)]
pub(crate) struct Interner {
    offsets: HashTable<usize>,
    entries: Vec<u8>,
    hasher: RandomState,
}

impl Interner {
    pub(crate) fn len(&self) -> usize {
        self.offsets.len()
    }

    /// The length of all texts together.
    pub(crate) fn bytes(&self) -> usize {
        self.entries.len() - self.len() * HEAD_BYTES
    }

    #[inline]
    pub(crate) fn hash(&self, text: &[u8]) -> u64 {
        self.hasher.hash_one(text)
    }

    /// Draws what these lookups will need into the processor's cache. No load here waits for
    /// that of another hash, so their misses overlap.
    pub(crate) fn warm(&self, hashes: impl Iterator<Item = u64>, offsets: &mut Vec<usize>) {
        offsets.clear();
        offsets.extend(hashes.filter_map(|hash| self.offsets.find(hash, |_| true)));
        // An entry often lies across two cache lines.
        let ends = |&at: &usize| self.entries[at] ^ self.entries.get(at + 40).unwrap_or(&0);
        black_box(offsets.iter().map(ends).fold(0, u8::wrapping_add));
    }

    #[inline]
    pub(crate) fn get(&self, hash: u64, text: &[u8]) -> Option<u64> {
        let is_it = |&offset: &usize| text_at(&self.entries, offset) == text;
        let &offset = self.offsets.find(hash, is_it)?;
        self.entries[offset..].first_chunk().copied().map(u64::from_le_bytes)
    }

    /// Adds a text that is not there yet, and returns its number.
    pub(crate) fn insert(&mut self, hash: u64, text: &[u8]) -> u64 {
        let Self { offsets, entries, hasher } = self;
        let (number, offset) = (offsets.len() as u64, entries.len());
        entries.extend(number.to_le_bytes());
        entries.extend((text.len() as u32).to_le_bytes());
        entries.extend(text);
        let rehash = |&offset: &usize| hasher.hash_one(text_at(entries, offset));
        offsets.insert_unique(hash, offset, rehash);
        number
    }
}

#[inline]
fn text_at(entries: &[u8], offset: usize) -> &[u8] {
    let (head, rest) = entries[offset..].split_at(HEAD_BYTES);
    &rest[..u32::from_le_bytes(head.as_chunks().0[2]) as usize]
}
