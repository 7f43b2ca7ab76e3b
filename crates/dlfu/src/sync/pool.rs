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
}

/// Invariant: `free` and the limits of all shards sum to `whole`, but during a resize and for what
/// a thread is moving between them. A full cache only reads this.
#[repr(align(128))]
pub(super) struct Pool {
    whole: AtomicLimits,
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
        Self { whole: AtomicLimits::new(whole), free: AtomicLimits::new(whole) }
    }

    #[inline]
    pub(super) fn whole(&self) -> Limits {
        self.whole.load()
    }

    /// The caller takes or gives the difference.
    pub(super) fn set_whole(&self, whole: Limits) {
        self.whole.entries.store(whole.entries, Relaxed);
        self.whole.weight.store(whole.weight, Relaxed);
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
