//! The capacity that all shards draw on, so that none evicts while the cache as a whole is not full.

use core::sync::atomic::Ordering::Relaxed;

use crate::size::Size;
use crate::sync::primitives::{AtomicU64, AtomicUsize, Global};

struct AtomicSize {
    entries: AtomicU64,
    weight: AtomicU64,
}

impl AtomicSize {
    fn new(size: Size) -> Self {
        Self { entries: AtomicU64::new(size.entries), weight: AtomicU64::new(size.weight) }
    }

    #[inline]
    fn load(&self) -> Size {
        Size { entries: self.entries.load(Relaxed), weight: self.weight.load(Relaxed) }
    }
}

/// A full cache only reads this, because a shard that evicts for an insert keeps its limit.
pub(crate) struct SharedCapacity {
    /// The most that all shards may hold. It changes only under the eviction lock.
    limit: AtomicSize,
    /// The sum of the shards' limits, and of what a thread is moving between them. It is above
    /// `limit` while pins keep the cache over its capacity, and for a moment in some calls.
    granted: Global<AtomicSize>,
    /// The capacity that users see. In a resize it changes last, once the entries fit.
    pub(super) published: AtomicUsize,
}

impl SharedCapacity {
    pub(super) fn new(capacity: usize, limit: Size) -> Self {
        let (limit, granted) = (AtomicSize::new(limit), Global::new(AtomicSize::new(Size::ZERO)));
        Self { limit, granted, published: AtomicUsize::new(capacity) }
    }

    pub(crate) fn published(&self) -> usize {
        self.published.load(Relaxed)
    }

    #[inline]
    pub(crate) fn limit(&self) -> Size {
        self.limit.load()
    }

    pub(super) fn set_limit(&self, limit: Size) {
        self.limit.entries.store(limit.entries, Relaxed);
        self.limit.weight.store(limit.weight, Relaxed);
    }

    #[inline]
    pub(super) fn granted(&self) -> Size {
        self.granted.to_read().load()
    }

    /// What is free beyond the last eighth. A shard uses up any spare capacity while that fills.
    #[inline]
    pub(super) fn plentiful(&self) -> Size {
        let limit = self.limit();
        limit - self.granted() - Size { entries: limit.entries / 8, weight: limit.weight / 8 }
    }

    /// By how much the cache is over its capacity.
    pub(super) fn excess(&self) -> Size {
        self.granted() - self.limit()
    }

    /// Grants as much of `wanted` as is free. The caller holds a shard's lock or the eviction lock, so
    /// that a resize can wait for a grant that was made under the old limit.
    #[inline]
    pub(crate) fn take(&self, wanted: Size) -> Size {
        let take = |granted: &AtomicU64, limit: u64, wanted: u64| {
            let available = |granted: u64| wanted.min(limit.saturating_sub(granted));
            let add = |granted: u64| (available(granted) > 0).then(|| granted + available(granted));
            granted.fetch_update(Relaxed, Relaxed, add).map_or(0, available)
        };
        let (limit, granted) = (self.limit(), self.granted.to_write());
        Size {
            entries: take(&granted.entries, limit.entries, wanted.entries),
            weight: take(&granted.weight, limit.weight, wanted.weight),
        }
    }

    /// Grants `wanted` whatever the limit, unless one shard with `max_len` slots could not hold it all.
    pub(super) fn overdraw(&self, wanted: Size, max_len: usize) -> Option<Size> {
        let add = |granted: &AtomicU64, wanted: u64, most: u64| {
            let sum = |granted: u64| granted.checked_add(wanted).filter(|&sum| sum <= most);
            wanted == 0 || granted.fetch_update(Relaxed, Relaxed, sum).is_ok()
        };
        if !add(&self.granted.to_write().entries, wanted.entries, max_len as u64) {
            return None;
        }
        if !add(&self.granted.to_write().weight, wanted.weight, u64::MAX) {
            self.give(Size { weight: 0, ..wanted });
            return None;
        }
        Some(wanted)
    }

    /// Takes a grant back.
    #[inline]
    pub(super) fn give(&self, size: Size) {
        if size.entries > 0 {
            self.granted.to_write().entries.fetch_sub(size.entries, Relaxed);
        }
        if size.weight > 0 {
            self.granted.to_write().weight.fetch_sub(size.weight, Relaxed);
        }
    }
}
