//! The words of keys that are not cached, by hash. Two keys may be taken for one, which can cost a
//! hit but never gives a wrong value.

mod queue;
mod sets;

use alloc::boxed::Box;

use pqueue_core::Order;

use super::word::{Time, Word};
use crate::Count;
use crate::hash::KeyHash;
use crate::settings::HistoryKind;
use pqueue_core::hint::cold_path;
use queue::Queue;
use sets::{LIFETIME, Sets, WAYS};

/// How many keys there may be room for while the cache holds next to nothing.
const FIRST_SIZE: usize = 64;

#[derive(Clone)]
pub(super) struct History<O> {
    /// Empty for good if there is a queue. Tags cannot be rehashed, so it forgets all when its size
    /// changes. That happens in a few large steps, and but for a limit far beyond the number of
    /// entries no later than the first eviction.
    sets: Sets,
    /// Whether `sets` has the size that it will keep.
    is_grown: bool,
    queue: Option<Box<Queue<O>>>,
    limit: usize,
    /// The evictions since `sets` last grew.
    evictions: usize,
    /// Where the sweep goes on.
    hand: usize,
}

impl<O: Order<Priority = Count>> History<O> {
    pub(super) fn new(kind: HistoryKind, limit: usize) -> Self {
        let queue =
            (kind != HistoryKind::Table).then(|| Box::new(Queue::new(kind == HistoryKind::Queue)));
        Self { sets: Sets::default(), is_grown: false, queue, limit, evictions: 0, hand: 0 }
    }

    pub(super) fn is_kept(&self) -> bool {
        self.limit > 0
    }

    /// Keeps what it has unless the new limit is far off.
    pub(super) fn set_limit(&mut self, limit: usize) {
        self.limit = limit;
        let size = self.sets.len() * WAYS;
        if let Some(queue) = &mut self.queue {
            queue.shrink_to(limit);
        } else if size > limit.saturating_add(limit / 2 + WAYS) {
            self.clear();
        } else if size < limit / 3 * 2 {
            self.is_grown = false;
        }
    }

    #[inline(always)]
    pub(super) fn prefetch(&self, hash: KeyHash) {
        self.sets.prefetch(hash);
    }

    pub(super) fn get(&self, hash: KeyHash, now: Time) -> Option<Word> {
        self.queue.as_ref().map_or_else(|| self.sets.get(hash, now), |queue| queue.get(hash))
    }

    #[inline(always)]
    pub(super) fn take(&mut self, hash: KeyHash, now: Time) -> Option<Word> {
        self.sets.take(hash, now).unwrap_or_else(|| {
            cold_path();
            self.queue.as_mut()?.take(hash)
        })
    }

    /// Remembers a key that is not in history, for a cache of `entries`. Returns the word that is
    /// forgotten for it, if that is wanted.
    #[inline(always)]
    pub(super) fn put(
        &mut self,
        hash: KeyHash,
        word: Word,
        now: Time,
        entries: usize,
        is_victim: bool,
        wants_forgotten: bool,
    ) -> Option<Word> {
        if !self.is_grown {
            cold_path();
            if let Some(queue) = &mut self.queue {
                return queue.put(hash, word, now, self.limit).filter(|_| wants_forgotten);
            }
            self.grow(entries, is_victim);
        }
        self.sets.put(hash, word, now, wants_forgotten)
    }

    #[inline(never)]
    fn grow(&mut self, entries: usize, is_victim: bool) {
        let size = self.sets.len() * WAYS;
        self.evictions += usize::from(is_victim);
        let is_small =
            if is_victim { size < 4 * entries || self.evictions > size } else { size <= entries };
        if is_small {
            let limit = self.limit.min(u32::MAX as usize);
            let keys = entries.max(size).saturating_mul(4).max(FIRST_SIZE);
            if keys.min(limit) > size {
                self.sets = Sets::new(keys.min(limit));
            }
            self.is_grown = keys >= limit;
            self.evictions = 0;
        }
    }

    /// The number of places that `sweep` goes through, and how many of them hold about `keys`.
    pub(super) fn places(&self, keys: usize) -> (usize, usize) {
        self.queue.as_ref().map_or((self.sets.len(), keys / WAYS), |queue| (queue.extent(), keys))
    }

    /// Shows `visit` the words in the next `places`, and whether each is forgotten for its age.
    /// It must come round in `LIFETIME`.
    pub(super) fn sweep(&mut self, places: usize, now: Time, mut visit: impl FnMut(Word, bool)) {
        let all = self.places(0).0;
        let mut keep = |word: Word| {
            let is_old = word.age(now) >= LIFETIME;
            visit(word, is_old);
            !is_old
        };
        for _ in 0..places.min(all) {
            self.hand = if self.hand + 1 < all { self.hand + 1 } else { 0 };
            match &mut self.queue {
                None => self.sets.retain_in(self.hand, now, &mut keep),
                Some(queue) => queue.retain_in(self.hand, &mut keep),
            }
        }
    }

    /// Whether a word is young enough to be put.
    #[inline(always)]
    pub(super) fn takes(age: u32) -> bool {
        age < LIFETIME
    }

    pub(super) fn decay(&mut self, factor: f64) {
        if let Some(queue) = &mut self.queue {
            queue.decay(factor);
        }
    }

    pub(super) fn words(&self, now: Time) -> impl Iterator<Item = Word> {
        self.sets.words(now).chain(self.queue.iter().flat_map(|queue| queue.words()))
    }

    pub(super) fn clear(&mut self) {
        self.sets = Sets::default();
        self.is_grown = false;
        if let Some(queue) = &mut self.queue {
            queue.clear();
        }
    }
}
