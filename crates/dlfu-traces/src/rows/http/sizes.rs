//! Remembers the sizes of objects, for the responses that do not give them.

use std::mem;

use hashbrown::HashMap;

/// The sizes of at least so many of the latest keys are kept, and of at most twice as many.
const REMEMBERED_KEYS: usize = 200_000;

#[derive(Clone, Copy)]
struct Size {
    bytes: u64,
    is_guess: bool,
}

/// By the hash of the key.
#[derive(Default)]
pub(super) struct Sizes {
    recent: HashMap<u64, Size, foldhash::fast::RandomState>,
    older: HashMap<u64, Size, foldhash::fast::RandomState>,
    total: f64,
    count: u64,
}

impl Sizes {
    /// Takes note of a whole response, and says whether it corrects a guess.
    #[inline]
    pub(super) fn learn(&mut self, key: u64, bytes: u64) -> bool {
        (self.total, self.count) = (self.total + bytes as f64, self.count + 1);
        let earlier = self.put(key, Size { bytes, is_guess: false });
        earlier.is_some_and(|earlier| earlier.is_guess && earlier.bytes != bytes)
    }

    /// The size of an object of which `sent` bytes were seen, and whether that is a guess. The guess
    /// is the mean of the whole responses so far, or `sent` if that is more.
    pub(super) fn recall(&mut self, key: u64, sent: u64) -> (u64, bool) {
        let mean = (self.total / self.count.max(1) as f64) as u64;
        let known = self.recent.get(&key).or_else(|| self.older.get(&key)).copied();
        let mut size = known.unwrap_or(Size { bytes: mean.max(1), is_guess: true });
        if size.is_guess {
            size.bytes = size.bytes.max(sent);
        }
        self.put(key, size);
        (size.bytes, size.is_guess)
    }

    #[inline]
    fn put(&mut self, key: u64, size: Size) -> Option<Size> {
        if self.recent.len() == REMEMBERED_KEYS {
            mem::swap(&mut self.recent, &mut self.older);
            self.recent.clear();
        }
        self.recent.insert(key, size).or_else(|| self.older.get(&key).copied())
    }
}
