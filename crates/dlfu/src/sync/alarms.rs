//! When each shard next has an entry expire, for threads that do not hold its lock.

use std::sync::atomic::Ordering::{Relaxed, SeqCst};

use super::primitives::AtomicU64;
use crate::expiry::{NEVER, Nanos};

/// An alarm may be early, which costs a look at its shard, but never late.
#[repr(align(128))]
pub(super) struct Alarms {
    /// No later than any of `by_shard`.
    earliest: AtomicU64,
    by_shard: Box<[AtomicU64]>,
}

impl Alarms {
    pub(super) fn new(shards: usize) -> Self {
        let by_shard = (0..shards).map(|_| AtomicU64::new(NEVER)).collect();
        Self { earliest: AtomicU64::new(NEVER), by_shard }
    }

    /// The caller holds the shard's lock.
    pub(super) fn set(&self, shard: usize, time: Nanos) {
        self.by_shard[shard].store(time, SeqCst);
        if time < self.earliest.load(SeqCst) {
            self.earliest.fetch_min(time, SeqCst);
        }
    }

    /// A shard whose alarm is due, looking from shard `from` on.
    #[inline]
    pub(super) fn due(&self, now: Nanos, from: usize) -> Option<usize> {
        if self.earliest.load(Relaxed) > now { None } else { self.search(now, from) }
    }

    #[cold]
    fn search(&self, now: Nanos, from: usize) -> Option<usize> {
        let mut shards = (from..self.by_shard.len()).chain(0..from);
        let due = shards.find(|&shard| self.by_shard[shard].load(SeqCst) <= now);
        if due.is_none() {
            // The second pass sees any alarm that was set too late for the first, and whose setter
            // still saw the old `earliest`.
            let least = || self.by_shard.iter().map(|it| it.load(SeqCst)).fold(NEVER, Nanos::min);
            self.earliest.store(least(), SeqCst);
            self.earliest.fetch_min(least(), SeqCst);
        }
        due
    }
}
