//! The room that no shard has taken.

use std::sync::atomic::Ordering::Relaxed;

use super::primitives::AtomicU64;
use crate::limits::Limits;

struct AtomicLimits {
    entries: AtomicU64,
    weight: AtomicU64,
}

impl AtomicLimits {
    fn new(limits: Limits) -> Self {
        Self { entries: AtomicU64::new(limits.entries), weight: AtomicU64::new(limits.weight) }
    }

    #[inline]
    fn load(&self) -> Limits {
        Limits { entries: self.entries.load(Relaxed), weight: self.weight.load(Relaxed) }
    }

    fn store(&self, limits: Limits) {
        self.entries.store(limits.entries, Relaxed);
        self.weight.store(limits.weight, Relaxed);
    }
}

/// Invariant: `free` and the limits of all shards sum to `issued`, but for what a thread is moving
/// between them. A full cache only reads this.
#[repr(align(128))]
pub(super) struct Pool {
    /// The capacity.
    whole: AtomicLimits,
    /// The same, but during a resize and while pins keep the cache over it. Only the thread that has
    /// the turn changes either.
    issued: AtomicLimits,
    free: AtomicLimits,
}

/// Takes as much of `wanted` as there is.
#[inline]
fn take(free: &AtomicU64, wanted: u64) -> u64 {
    let less = |free: u64| (free > 0 && wanted > 0).then(|| free.saturating_sub(wanted));
    free.fetch_update(Relaxed, Relaxed, less).map_or(0, |before| before.min(wanted))
}

impl Pool {
    pub(super) fn new(whole: Limits) -> Self {
        Self {
            whole: AtomicLimits::new(whole),
            issued: AtomicLimits::new(whole),
            free: AtomicLimits::new(whole),
        }
    }

    #[inline]
    pub(super) fn whole(&self) -> Limits {
        self.whole.load()
    }

    /// Frees what `whole` has above the room that is issued.
    pub(super) fn set_whole(&self, whole: Limits) {
        let more = whole - self.issued();
        self.whole.store(whole);
        self.issued.store(self.issued() + more);
        self.give(more);
    }

    pub(super) fn issued(&self) -> Limits {
        self.issued.load()
    }

    /// By how much the room that is issued passes the capacity.
    pub(super) fn debt(&self) -> Limits {
        self.issued() - self.whole()
    }

    /// Issues `room` to the caller, if a backend that names `max_len` slots can hold that too.
    pub(super) fn overdraw(&self, room: Limits, max_len: usize) -> Option<Limits> {
        self.issued.store(self.issued().checked_add(room, max_len)?);
        Some(room)
    }

    /// Takes back room that the caller has, for good.
    pub(super) fn retire(&self, room: Limits) {
        self.issued.store(self.issued() - room);
    }

    #[inline]
    pub(super) fn free(&self) -> Limits {
        self.free.load()
    }

    /// Takes as much of `wanted` as there is.
    #[inline]
    pub(super) fn take(&self, wanted: Limits) -> Limits {
        Limits {
            entries: take(&self.free.entries, wanted.entries),
            weight: take(&self.free.weight, wanted.weight),
        }
    }

    #[inline]
    pub(super) fn give(&self, room: Limits) {
        if room.entries > 0 {
            self.free.entries.fetch_add(room.entries, Relaxed);
        }
        if room.weight > 0 {
            self.free.weight.fetch_add(room.weight, Relaxed);
        }
    }
}
