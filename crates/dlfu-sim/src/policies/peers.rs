//! Other crates' caches, with their default settings. A value is its size.

use foldhash::fast::FixedState;
use quick_cache::Weighter;
use quick_cache::unsync::DefaultLifecycle;

use crate::Setup;
use crate::online::Online;

pub(crate) struct BySize;

impl Weighter<u64, u64> for BySize {
    /// An entry of weight 0 would never be evicted.
    fn weight(&self, _: &u64, size: &u64) -> u64 {
        (*size).max(1)
    }
}

pub(crate) struct QuickCache(quick_cache::unsync::Cache<u64, u64, BySize, FixedState>);

impl QuickCache {
    pub(crate) fn new(setup: &Setup) -> Self {
        let lifecycle = DefaultLifecycle::default();
        Self(quick_cache::unsync::Cache::with(
            setup.capacity as u64,
            BySize,
            setup.hasher(),
            lifecycle,
        ))
    }
}

impl Online for QuickCache {
    fn get(&mut self, key: u64) -> bool {
        self.0.get(&key).is_some()
    }

    fn insert(&mut self, key: u64, size: u64, _: f64) {
        self.0.insert(key, size);
    }

    fn remove(&mut self, key: u64) {
        self.0.remove(&key);
    }
}

/// Its housekeeping runs after each change. Otherwise it would hold more than its capacity.
pub(crate) struct Moka(moka::sync::Cache<u64, u64, FixedState>);

impl Moka {
    pub(crate) fn new(setup: &Setup) -> Self {
        let mut builder = moka::sync::Cache::builder().max_capacity(setup.capacity as u64);
        if setup.by_size {
            builder = builder.weigher(|_, &size: &u64| size.try_into().unwrap_or(u32::MAX));
        }
        Self(builder.build_with_hasher(setup.hasher()))
    }
}

impl Online for Moka {
    fn get(&mut self, key: u64) -> bool {
        self.0.get(&key).is_some()
    }

    fn insert(&mut self, key: u64, size: u64, _: f64) {
        self.0.insert(key, size);
        self.0.run_pending_tasks();
    }

    fn remove(&mut self, key: u64) {
        self.0.invalidate(&key);
        self.0.run_pending_tasks();
    }
}
