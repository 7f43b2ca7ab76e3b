//! The `sync` suite: threads that share one warmed cache.
//!
//! Each thread replays its own stretch of the requests. The time per operation is wall time over
//! the operations of all threads, so it is the inverse of throughput.

use std::collections::HashSet;
use std::time::Duration;

use anyhow::{Context, Result};
use dlfu_sim::Setup;
use foldhash::fast::FixedState;
use quick_cache::UnitWeighter;
use quick_cache::sync::DefaultLifecycle;

use super::bench::{Bench, Measurements};
use super::workers::Workers;
use super::{LOADING_HITS, SHARED_READS, SYNC_HITS, cache_peers};
use crate::case::Case;
use crate::memory::net_allocation;
use crate::u64_file;

/// Long enough that starting the threads is under a hundredth of it.
const BATCH: usize = 400_000;

pub(super) trait Subject: Sync + 'static {
    fn get(&self, key: u64) -> Option<u64>;
    fn insert(&self, key: u64, value: u64);
    /// Through the cache's own call for one load per key.
    fn load(&self, key: u64, load: impl FnOnce() -> u64) -> u64;
}

macro_rules! subject {
    ($cache:ty, |$this:ident, $key:ident, $load:ident| $call:expr) => {
        impl Subject for $cache {
            #[inline(always)]
            fn get(&self, key: u64) -> Option<u64> {
                <$cache>::get(self, &key)
            }
            #[inline(always)]
            fn insert(&self, key: u64, value: u64) {
                <$cache>::insert(self, key, value);
            }
            #[inline(always)]
            fn load(&self, $key: u64, $load: impl FnOnce() -> u64) -> u64 {
                let $this = self;
                $call
            }
        }
    };
}

type QuickCache = quick_cache::sync::Cache<u64, u64, UnitWeighter, FixedState>;

subject!(dlfu::sync::Cache<u64, u64, dlfu::DefaultBackend, FixedState>, |cache, key, load| cache.get_or_insert_with(key, load));
subject!(moka::sync::Cache<u64, u64, FixedState>, |cache, key, load| cache.get_with(key, load));
subject!(QuickCache, |cache, key, load| cache
    .get_or_insert_with(&key, || Ok::<u64, ()>(load()))
    .unwrap_or(key));

/// Returns the number of gets and of hits. Panics on a wrong value.
fn replay(cache: &impl Subject, operation: &str, keys: &[u64]) -> (u64, u64) {
    let (mut gets, mut misses, mut wrong) = (keys.len() as u64, 0, 0);
    let mut get = |key: u64| match cache.get(key) {
        Some(value) => wrong |= value ^ !key,
        None => misses += 1,
    };
    match operation {
        "read" => keys.iter().for_each(|&key| get(key)),
        "write-25" => {
            for chunk in keys.chunks(4) {
                cache.insert(chunk[0], !chunk[0]);
                chunk[1..].iter().for_each(|&key| get(key));
                gets -= 1;
            }
        }
        _ => {
            for &key in keys {
                let load = || {
                    misses += 1;
                    !key
                };
                wrong |= cache.load(key, load) ^ !key;
            }
        }
    }
    assert!(wrong == 0, "wrong answer: a get returned another key's value");
    (gets, gets - misses)
}

struct Threads<C> {
    cache: C,
    keys: Vec<u64>,
    operation: String,
    workers: Workers,
    gets: u64,
    hits: u64,
    /// This is known only if the cache is full.
    bytes_per_entry: Option<f64>,
}

/// Leaves only the requests for the first so many `distinct` keys, and repeats them to the same length.
fn keep_first_keys(requests: &mut Vec<u64>, distinct: usize) {
    let (len, mut kept) = (requests.len(), HashSet::new());
    requests.retain(|&key| kept.contains(&key) || kept.len() < distinct && kept.insert(key));
    *requests = requests.iter().copied().cycle().take(len).collect();
}

pub(super) fn boxed<C: Subject>(case: &Case, make: impl FnOnce() -> C) -> Result<Box<dyn Bench>> {
    let mut keys = u64_file::read(case.requests.as_ref().context("the case names no requests")?)?;
    let operation = case.id.operation.as_str();
    let only_hits = SYNC_HITS.contains(&operation) || LOADING_HITS.contains(&operation);
    if only_hits {
        let is_one_key = operation.starts_with("hot-key");
        keep_first_keys(&mut keys, if is_one_key { 1 } else { case.id.size.div_ceil(2) });
    }
    let (cache, bytes) = net_allocation(|| {
        let cache = make();
        replay(&cache, "read-through", &keys[..keys.len().min((12 * case.id.size).max(100_000))]);
        cache
    });
    Ok(Box::new(Threads {
        cache,
        keys,
        operation: if only_hits { "read" } else { operation }.to_owned(),
        workers: Workers::new(case.id.threads, batch(case.id.threads) / case.id.threads),
        gets: 0,
        hits: 0,
        bytes_per_entry: (!only_hits).then(|| bytes / case.id.size as f64),
    }))
}

pub(super) fn build(case: &Case) -> Result<Box<dyn Bench>> {
    let (size, hasher) = (case.id.size, Setup::new(case.id.size).hasher());
    match case.id.subject.as_str() {
        "quick_cache" => boxed(case, || {
            QuickCache::with(size, size as u64, UnitWeighter, hasher, DefaultLifecycle::default())
        }),
        "moka" => boxed(case, || cache_peers::moka::<u64>(size as u64, hasher)),
        _ => boxed(case, || {
            let builder = dlfu::sync::Cache::builder(size).hasher(hasher);
            let shares_reads = case.id.operation.ends_with(SHARED_READS);
            let builder = if shares_reads { builder.shared_reads() } else { builder };
            builder.build().expect("the defaults are valid")
        }),
    }
}

fn batch(threads: usize) -> usize {
    // One thread starts none, so it needs no long batch.
    if threads == 1 { BATCH / 8 } else { BATCH }
}

impl<C: Subject> Bench for Threads<C> {
    fn full_batch(&self) -> usize {
        batch(self.workers.threads)
    }

    fn cap(&self) -> Option<Duration> {
        None
    }

    fn prepare(&mut self, _: usize) -> usize {
        self.workers.advance(self.full_batch())
    }

    fn run(&mut self) {
        let work = |keys: &[u64]| replay(&self.cache, &self.operation, keys);
        for (gets, hits) in self.workers.run(&self.keys, work) {
            self.gets += gets;
            self.hits += hits;
        }
    }

    // `replay` checks each value as it goes.
    fn check(&mut self) {}

    fn finish(self: Box<Self>) -> Measurements {
        let hit_ratio = self.hits as f64 / self.gets as f64;
        Measurements {
            hit_ratio: Some(hit_ratio),
            bytes_per_entry: self.bytes_per_entry,
            ..Measurements::default()
        }
    }
}
