use std::borrow::Borrow;
use std::hash::{BuildHasher, Hash};
use std::{fmt, mem};

use pqueue_core::{DefaultHashBuilder, MAX_LEN, Slot};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg32;

use crate::segments::{Entry, Segments};
use crate::tinylfu::Accesses;

const WINDOW: usize = 0;
const PROBATION: usize = 1;
const PROTECTED: usize = 2;

/// A candidate that is no more frequent than the victim loses outright below this estimate.
const WARM: u32 = 5;
/// Otherwise it wins one toss in this many. That is enough to dislodge a victim whose estimate is
/// too high by collision; a fair coin would let every pass of a loop flush the cache.
const ODDS: u32 = 128;

/// W-TinyLFU: a window LRU of 1 % of the capacity, in front of a segmented LRU.
///
/// An entry that leaves the window of a full cache competes with the oldest entry on *probation*.
/// A hit on probation makes an entry *protected*, which up to 80 % of them can be. A `get` right
/// after an `insert` always hits. Calls take amortised O(1) time. See the [crate] for an example.
pub struct WTinyLfu<K, V, S = DefaultHashBuilder> {
    segments: Segments<K, V, 3>,
    accesses: Accesses,
    capacity: usize,
    coin: Pcg32,
    hasher: S,
}

impl<K: Hash + Eq, V> WTinyLfu<K, V> {
    /// An empty cache for `capacity` entries, and at most 2³¹ − 1.
    pub fn new(capacity: usize) -> Self {
        Self::with_hasher(capacity, DefaultHashBuilder::default())
    }
}

impl<K: Hash + Eq, V, S: BuildHasher> WTinyLfu<K, V, S> {
    /// Like [`new`](Self::new). The hasher seeds the coin too, so a fixed one gives fixed results.
    pub fn with_hasher(capacity: usize, hasher: S) -> Self {
        let (capacity, coin) =
            (capacity.min(MAX_LEN - 1), Pcg32::seed_from_u64(hasher.hash_one(0)));
        Self {
            segments: Segments::new(),
            accesses: Accesses::new(capacity),
            capacity,
            coin,
            hasher,
        }
    }

    fn find<Q: Hash + Eq + ?Sized>(&self, key: &Q) -> (u64, Option<Slot>)
    where
        K: Borrow<Q>,
    {
        let hash = self.hasher.hash_one(key);
        (hash, self.segments.find(hash, key))
    }

    /// The value of `key`. Counts as an access, also on a miss.
    pub fn get<Q: Hash + Eq + ?Sized>(&mut self, key: &Q) -> Option<&V>
    where
        K: Borrow<Q>,
    {
        let (hash, found) = self.find(key);
        self.accesses.get(hash, found.is_some());
        Some(self.touch(found?))
    }

    /// The value of `key`, without counting an access.
    pub fn peek<Q: Hash + Eq + ?Sized>(&self, key: &Q) -> Option<&V>
    where
        K: Borrow<Q>,
    {
        Some(&self.segments.entries[self.find(key).1? as usize].value)
    }

    /// Takes `key` out and returns its value.
    pub fn remove<Q: Hash + Eq + ?Sized>(&mut self, key: &Q) -> Option<V>
    where
        K: Borrow<Q>,
    {
        Some(self.segments.remove(self.find(key).1?).value)
    }

    /// Caches `value`, and returns the value that `key` had.
    pub fn insert(&mut self, key: K, value: V) -> Option<V> {
        let (hash, found) = self.find(&key);
        self.accesses.insert(hash, self.len(), self.capacity);
        if let Some(slot) = found {
            return Some(mem::replace(self.touch(slot), value));
        }
        self.segments.push(Entry { key, value, hash, segment: WINDOW });
        if self.segments.len_of(WINDOW) > self.window() {
            let candidate = self.segments.oldest(WINDOW)?;
            let loser = (self.len() > self.capacity).then(|| self.loser(candidate));
            self.segments.move_to(candidate, PROBATION);
            self.segments.remove(loser?);
        }
        None
    }

    fn loser(&mut self, candidate: Slot) -> Slot {
        let victim = self.segments.oldest(PROBATION).or(self.segments.oldest(PROTECTED));
        let Some(victim) = victim else { return candidate };
        let estimate = |slot: Slot| {
            self.accesses.frequencies.estimate(self.segments.entries[slot as usize].hash)
        };
        let (theirs, ours) = (estimate(victim), estimate(candidate));
        if ours > theirs || ours >= WARM && self.coin.random_ratio(1, ODDS) {
            victim
        } else {
            candidate
        }
    }

    fn touch(&mut self, slot: Slot) -> &mut V {
        let in_window = self.segments.entry(slot).segment == WINDOW;
        self.segments.move_to(slot, if in_window { WINDOW } else { PROTECTED });
        let main = self.capacity - self.window();
        if self.segments.len_of(PROTECTED) > main - main.div_ceil(5)
            && let Some(oldest) = self.segments.oldest(PROTECTED)
        {
            self.segments.move_to(oldest, PROBATION);
        }
        &mut self.segments.entry(slot).value
    }
}

impl<K, V, S> WTinyLfu<K, V, S> {
    fn window(&self) -> usize {
        self.capacity.div_ceil(100)
    }

    /// The number of entries.
    pub fn len(&self) -> usize {
        self.segments.entries.len()
    }

    /// Whether there are no entries.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Every entry, in any order, without counting accesses.
    pub fn iter(&self) -> impl Iterator<Item = (&K, &V)> {
        self.segments.entries.iter().map(|(_, entry)| (&entry.key, &entry.value))
    }

    /// Removes every entry, and forgets all frequencies.
    pub fn clear(&mut self) {
        (self.segments, self.accesses) = (Segments::new(), Accesses::new(self.capacity));
    }
}

impl<K: fmt::Debug, V: fmt::Debug, S> fmt::Debug for WTinyLfu<K, V, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.iter()).finish()
    }
}
