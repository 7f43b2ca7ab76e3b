use crate::{CountingBloom, MinimalIncrement, Sketch};

/// W, as a multiple of the capacity. A key that is used once in `capacity` accesses then counts to
/// about this, so counters need go no higher.
const SAMPLE: usize = 14;

/// Recent frequencies: a sketch that is halved whenever W items have been added.
///
/// A *doorkeeper*, a plain Bloom filter, takes each item's first sighting, so that the many items
/// which come once stay out of the sketch. It adds 1 to an estimate, and each halving clears it.
///
/// ```
/// let mut frequencies = dlfu_tinylfu::TinyLfu::for_capacity(100);
/// [1, 2, 1].into_iter().for_each(|item| frequencies.add(item));
/// assert!(frequencies.admits(1, 2) && !frequencies.admits(2, 1));
/// ```
#[derive(Clone, Debug)]
pub struct TinyLfu<S = MinimalIncrement> {
    sketch: S,
    /// With counters of one bit, which halving clears.
    doorkeeper: CountingBloom,
    window: usize,
    added: usize,
}

impl TinyLfu {
    /// For a cache of `capacity` entries: W is 14 times that, with 4-bit counters. Takes 15 bytes
    /// an entry, at once.
    pub fn for_capacity(capacity: usize) -> Self {
        let capacity = capacity.max(1);
        let sketch = MinimalIncrement::new(capacity.saturating_mul(16), 4, SAMPLE as u32);
        Self::new(sketch, capacity.saturating_mul(SAMPLE))
    }
}

impl<S: Sketch> TinyLfu<S> {
    /// Over any sketch, with W = `window`.
    pub fn new(sketch: S, window: usize) -> Self {
        Self {
            sketch,
            doorkeeper: CountingBloom::new(window.saturating_mul(4), 3, 1),
            window,
            added: 0,
        }
    }

    /// Counts one occurrence. The W-th halves every counter and the tally of additions.
    #[inline]
    pub fn add(&mut self, item: u64) {
        match self.doorkeeper.estimate(item) {
            0 => self.doorkeeper.add(item),
            _ => self.sketch.add(item),
        }
        self.added += 1;
        if self.added >= self.window {
            self.sketch.halve();
            self.doorkeeper.halve();
            self.added /= 2;
        }
    }

    /// How often `item` has come lately.
    #[inline]
    pub fn estimate(&self, item: u64) -> u32 {
        self.sketch.estimate(item).saturating_add(self.doorkeeper.estimate(item))
    }

    /// The admission test: whether `candidate` is more frequent than `victim`.
    #[inline]
    pub fn admits(&self, candidate: u64, victim: u64) -> bool {
        self.estimate(candidate) > self.estimate(victim)
    }
}

/// The frequencies of a cache's accesses, in memory that grows with its entries.
#[derive(Clone, Debug)]
pub(crate) struct Accesses {
    pub(crate) frequencies: TinyLfu,
    sized_for: usize,
    last_miss: Option<u64>,
}

impl Accesses {
    pub(crate) fn new(capacity: usize) -> Self {
        let sized_for = capacity.min(2_048);
        Self { frequencies: TinyLfu::for_capacity(sized_for), sized_for, last_miss: None }
    }

    pub(crate) fn get(&mut self, hash: u64, hit: bool) {
        self.frequencies.add(hash);
        self.last_miss = if hit { self.last_miss } else { Some(hash) };
    }

    /// An insert is an access, unless it fills the latest miss.
    pub(crate) fn insert(&mut self, hash: u64, len: usize, capacity: usize) {
        // Growing forgets, so it is done early and in few steps.
        if len >= self.sized_for / 4 && self.sized_for < capacity {
            self.sized_for = self.sized_for.saturating_mul(8).min(capacity);
            self.frequencies = TinyLfu::for_capacity(self.sized_for);
        }
        if self.last_miss.take() != Some(hash) {
            self.frequencies.add(hash);
        }
    }
}
