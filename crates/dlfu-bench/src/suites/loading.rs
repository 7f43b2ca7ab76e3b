//! The hits of an async loading cache, and the plain gets to compare them with.
//!
//! Every cache here has a time to live that no run reaches. The loaders fail, so that a miss shows.

use std::pin::pin;
use std::task::{Context, Poll, Waker};
use std::time::Duration;

use anyhow::Result;
use dlfu::DefaultBackend;
use dlfu_sim::Setup;
use foldhash::fast::FixedState;

use super::bench::Bench;
use super::servers::MOKA;
use super::threads::{Subject, boxed};
use super::{PLAIN_HIT, REFRESHING_HIT};
use crate::case::Case;

const HOUR: Duration = Duration::from_secs(3_600);

/// No runtime is measured: a future is polled until it is ready.
#[inline(always)]
fn block_on<T>(future: impl Future<Output = T>) -> T {
    let mut future = pin!(future);
    loop {
        match future.as_mut().poll(&mut Context::from_waker(Waker::noop())) {
            Poll::Ready(result) => return result,
            Poll::Pending => std::thread::yield_now(),
        }
    }
}

impl Subject for dlfu::sync::LoadingCache<u64, u64, (), DefaultBackend, FixedState> {
    #[inline(always)]
    fn get(&self, key: u64) -> Option<u64> {
        block_on(self.get(&key)).ok()
    }

    fn insert(&self, key: u64, value: u64) {
        self.cache().insert(key, value);
    }

    fn load(&self, key: u64, load: impl FnOnce() -> u64) -> u64 {
        self.cache().get_or_insert_with(key, load)
    }
}

impl Subject for moka::future::Cache<u64, u64, FixedState> {
    #[inline(always)]
    fn get(&self, key: u64) -> Option<u64> {
        block_on(self.try_get_with(key, async { Err(()) })).ok()
    }

    fn insert(&self, key: u64, value: u64) {
        block_on(self.insert(key, value));
    }

    fn load(&self, key: u64, load: impl FnOnce() -> u64) -> u64 {
        block_on(self.get_with(key, async { load() }))
    }
}

pub(super) fn build(case: &Case) -> Result<Box<dyn Bench>> {
    let (size, hasher) = (case.id.size, Setup::new(case.id.size).hasher());
    let ours = || {
        let builder = dlfu::sync::Cache::builder(size).hasher(hasher.clone()).time_to_live(HOUR);
        builder.build().expect("the options are valid")
    };
    match (case.id.subject.as_str(), case.id.operation.as_str()) {
        (MOKA, PLAIN_HIT) => boxed(case, || {
            let builder = moka::sync::Cache::builder().max_capacity(size as u64);
            builder.time_to_live(HOUR).build_with_hasher(hasher)
        }),
        (MOKA, _) => boxed(case, || {
            let builder = moka::future::Cache::builder().max_capacity(size as u64);
            builder.time_to_live(HOUR).build_with_hasher(hasher)
        }),
        (_, PLAIN_HIT) => boxed(case, ours),
        (_, operation) => boxed(case, || {
            let builder = dlfu::sync::LoadingCache::builder(ours(), |_| async { Err(()) });
            match operation {
                REFRESHING_HIT => builder.refresh_after(HOUR / 2, drop).build(),
                _ => builder.build(),
            }
        }),
    }
}
