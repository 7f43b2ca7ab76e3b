//! Pins at a size that the model in `all_options` does not reach, and over many shards.

use crate::common;

use std::panic::catch_unwind;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;

use crate::common::skewed;
use dlfu::{Builder, Cache, Decay, DefaultBackend, DefaultHashBuilder, sync};

const DECAYS: [Decay; 3] =
    [Decay::self_tuning(), Decay::time_constant(0.0), Decay::time_constant(4.0)];
const BROKEN: u64 = u64::MAX - 1;

/// Pins the keys below `below`, and counts how often it is asked.
#[derive(Default)]
struct Pins {
    below: AtomicU64,
    asked: AtomicU64,
}

type Options<Kind> = Builder<u64, u64, DefaultBackend, DefaultHashBuilder, Kind>;

fn pinning<Kind>(builder: Options<Kind>, below: u64) -> (Options<Kind>, Arc<Pins>) {
    let pins = Arc::new(Pins { below: below.into(), ..Pins::default() });
    let shared = Arc::clone(&pins);
    let builder = builder.pin_if(move |key, _| {
        shared.asked.fetch_add(1, Relaxed);
        assert_ne!(shared.below.load(Relaxed), BROKEN);
        *key < shared.below.load(Relaxed)
    });
    (builder, pins)
}

/// Leaves a cache its 4 shards even when it has shrunk to a quarter of `capacity`.
fn entries_per_shard(capacity: usize) -> u32 {
    (capacity / 20).clamp(1, 512) as u32
}

/// Runs `$test` with each decay, on an unshared cache and on one of 4 shards.
macro_rules! on_both {
    ($capacity:expr, $below:expr, $options:expr, |$cache:ident, $pins:ident| $test:block) => {
        for decay in DECAYS {
            let (builder, $pins) = pinning($options(Cache::builder($capacity)).decay(decay), $below);
            let mut $cache = builder.build().unwrap();
            $test
            $cache.validate();
            let (builder, $pins) = pinning($options(sync::Cache::builder($capacity)).decay(decay), $below);
            let $cache = builder.shards(4).__entries_per_shard(entries_per_shard($capacity)).build().unwrap();
            assert_eq!($cache.__shards_in_use(), 4);
            $test
            assert!($cache.__shards_in_use() == 4 || $cache.len() < 4);
            $cache.validate();
        }
    };
}

fn plain<Kind>(builder: Options<Kind>) -> Options<Kind> {
    builder
}

fn weighted<Kind>(builder: Options<Kind>) -> Options<Kind> {
    builder.weigher(|_, weight| *weight)
}

#[test]
fn many_pinned_entries_stay_and_cost_an_insert_a_few_questions() {
    on_both!(4_000, 3_998, plain, |cache, pins| {
        (0..24_000).for_each(|key| _ = cache.insert(key, 1));
        assert!((0..3_998).all(|key| cache.contains_key(&key)) && cache.contains_key(&23_999));
        assert_eq!(cache.len(), 4_000);
        assert!(pins.asked.load(Relaxed) < 20_000 * 60, "{:?}", pins.asked);
    });
}

#[test]
fn a_cache_that_is_all_pinned_grows_cheaply_and_comes_back_at_once() {
    on_both!(2_048, u64::MAX, plain, |cache, pins| {
        let before = common::allocations();
        (0..20_000).for_each(|key| _ = cache.insert(key, 1));
        assert_eq!((cache.len(), cache.weight(), cache.capacity()), (20_000, 20_000, 2_048));
        assert!(pins.asked.load(Relaxed) < 20_000 * 100 && common::allocations() - before < 2_000);
        cache.validate();
        pins.below.store(0, Relaxed);
        cache.insert(20_000, 1);
        assert_eq!(cache.len(), 2_048);
    });
}

#[test]
fn a_purge_finds_the_few_that_were_unpinned() {
    on_both!(2_048, u64::MAX, plain, |cache, pins| {
        (0..5_000).for_each(|key| _ = cache.insert(key, 1));
        pins.below.store(4_990, Relaxed);
        cache.purge_expired();
        assert_eq!(cache.len(), 4_990);
    });
}

#[test]
fn what_was_unpinned_leaves_unless_it_is_in_use() {
    on_both!(2_048, 1_000, plain, |cache, pins| {
        (0..10_000).for_each(|key| _ = cache.insert(key, 1));
        pins.below.store(0, Relaxed);
        (0..20).for_each(|_| (0..10).for_each(|key| assert!(cache.get(&key).is_some())));
        for key in 10_000..16_000 {
            cache.get(&(key % 10));
            cache.insert(key, 1);
        }
        assert!((0..10).all(|key| cache.contains_key(&key)));
        // Where no key returns, a self-tuning cache has no reason to prefer new ones.
        assert!(cache.tuning().is_some() || !(10..1_000).any(|key| cache.contains_key(&key)));
    });
}

#[test]
fn weights_that_would_overflow_are_refused() {
    on_both!(usize::MAX, u64::MAX, weighted, |cache, _pins| {
        cache.insert(1, u64::MAX - 5);
        cache.insert(2, 3);
        assert_eq!((cache.insert(2, 9), cache.insert(3, u64::MAX)), (Some(3), None));
        assert_eq!((cache.len(), cache.weight()), (1, u64::MAX - 5));
    });
}

#[test]
fn a_test_that_panics_leaves_the_cache_whole() {
    on_both!(4_000, 500, weighted, |cache, pins| {
        (0..5_000).for_each(|key| _ = cache.insert(key, 1));
        pins.below.store(BROKEN, Relaxed);
        assert!(catch_unwind(std::panic::AssertUnwindSafe(|| cache.insert(9_000, 900))).is_err());
        cache.validate();
        assert!(catch_unwind(std::panic::AssertUnwindSafe(|| cache.resize(1_000))).is_err());
        cache.validate();
        pins.below.store(500, Relaxed);
        cache.resize(1_000);
        cache.insert(9_000, 100);
        assert_eq!((cache.weight(), cache.capacity()), (1_000, 1_000));
    });
}

#[test]
fn threads_never_lose_a_value_that_they_hold() {
    let in_use = |_: &u64, value: &Arc<u64>| Arc::strong_count(value) > 1;
    let builder = sync::Cache::builder(6_000).shards(4).weigher(|_, value: &Arc<u64>| **value);
    let cache = builder.pin_if(in_use).build().unwrap();
    thread::scope(|scope| {
        for seed in 0..4 {
            let cache = &cache;
            scope.spawn(move || {
                let mut held = Vec::new();
                for key in skewed(5_000, seed).take(10_000).map(|key| key * 4 + seed) {
                    held.push((key, cache.get_or_insert_with(key, || Arc::new(key % 5))));
                    if held.len() == 2_500 {
                        assert!(held.drain(..).all(|(key, _)| cache.contains_key(&key)));
                    }
                }
            });
        }
    });
    cache.purge_expired();
    cache.validate();
    assert!(cache.weight() <= 6_000);
    assert_eq!(cache.__shards_in_use(), 4);
}

#[test]
fn an_overwrite_never_evicts_its_own_key_from_a_cache_that_is_over_its_capacity() {
    on_both!(5, 9, plain, |cache, _pins| {
        (0..10).for_each(|key| _ = cache.insert(key, 1));
        assert_eq!(cache.insert(9, 2), Some(1));
    });
}

#[test]
fn a_call_that_stores_nothing_evicts_nothing() {
    let cache = pinning(sync::Cache::builder(2), 0).0.build().unwrap();
    (1..=2).for_each(|key| _ = cache.insert(key, 1));
    cache.compute(3, |_| None);
    cache.get_or_insert_with(3, || cache.remove(&3).unwrap_or(1));
    assert!(cache.contains_key(&1) && cache.contains_key(&2));
}

#[test]
fn a_pinned_entry_above_a_new_capacity_stays_unless_it_grows() {
    let mut cache = pinning(weighted(Cache::builder(99)), 9).0.build().unwrap();
    let shared = pinning(weighted(sync::Cache::builder(99)), 9).0.build().unwrap();
    assert_eq!([cache.insert(1, 50), shared.insert(1, 50)], [None; 2]);
    cache.resize(10);
    shared.resize(10);
    for (weight, held) in [(50, 50), (40, 40), (41, 0)] {
        cache.modify(&1, |value| *value = weight);
        shared.compute(1, |_| Some(weight));
        assert_eq!([cache.weight(), shared.weight()], [held; 2]);
    }
}
