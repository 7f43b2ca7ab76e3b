//! The shards of a shared cache behave as one cache.

use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::thread;
use std::time::Duration;

use crate::common::{allocations, fixed_hasher, skewed};
use dlfu::sync::Cache;
use dlfu::{Decay, ManualClock};

const SECOND: Duration = Duration::from_secs(1);

#[test]
fn a_few_large_hot_items_stay_whatever_the_shards() {
    for shards in [1, 64, 512] {
        let builder = Cache::builder(1 << 30).shards(shards).weigher(|_, _| 50 << 20);
        let cache = builder.build().unwrap();
        assert_eq!(cache.__shards_in_use(), shards);
        let mut hits = 0;
        for n in 0..4_000 {
            hits += u32::from(cache.contains_key(&(n % 8)));
            cache.get_or_insert_with(n % 8, || ());
            cache.get_or_insert_with(100 + n, || ());
        }
        cache.validate();
        assert!(hits > 3_800, "{hits} hits with {shards} shards");
        assert_eq!(cache.__shards_in_use(), 1, "twenty entries are too few to share out");
    }
}

#[test]
fn mixed_weights_hit_within_a_point_of_the_unshared_cache() {
    let weighers: [fn(&u64, &()) -> u64; 3] = [
        |key, _| 100 + key * 7_919 % 1_000,
        // One in 500 takes a twentieth of the budget.
        |key, _| if key % 500 == 7 { 200_000 } else { 500 },
        |key, _| 20 << (key * 7_919 % 1_001 % 12),
    ];
    for (kind, weigh) in weighers.into_iter().enumerate() {
        for decay in [Decay::self_tuning(), Decay::time_constant(0.0), Decay::time_constant(4.0)] {
            let requests = || skewed(60_000, 1).map(|key| key * key / 60_000).take(200_000);
            let builder = dlfu::Cache::builder(4_000_000).hasher(fixed_hasher(1));
            let mut one = builder.decay(decay).weigher(weigh).build().unwrap();
            requests().for_each(|key| _ = one.get_or_insert_with(key, || ()));
            // The last weights leave so few entries that only small shards stay apart.
            for (shards, entries_per_shard) in [(4, 128), (256, 512)] {
                let builder = Cache::builder(4_000_000).shards(shards).hasher(fixed_hasher(1));
                let builder = builder.__entries_per_shard(entries_per_shard);
                let many = builder.decay(decay).weigher(weigh).build().unwrap();
                requests().for_each(|key| many.get_or_insert_with(key, || ()));
                many.validate();
                let lost = 100.0 * (one.stats().hit_ratio() - many.stats().hit_ratio());
                println!("weights {kind}, {decay:?}, {shards} shards: {lost:.2} points lost");
                assert!(lost < 1.0);
                let in_use = many.__shards_in_use();
                let may_merge = kind == 2 && entries_per_shard == 512;
                assert!(in_use > 1 || may_merge, "{in_use} shards for {} entries", many.len());
            }
        }
    }
}

#[test]
fn entries_of_weight_0_are_limited_as_a_whole() {
    let cache = Cache::builder(10_000).shards(16).weigher(|_, _| 0).build().unwrap();
    (0..1_000_000).for_each(|key| _ = cache.insert(key, ()));
    cache.validate();
    assert!((9_800..=10_000).contains(&cache.entries().len()));
    assert_eq!(cache.__shards_in_use(), 16);
    cache.resize(100);
    assert_eq!(cache.entries().len(), 100);
}

#[test]
fn after_a_resize_a_small_cache_hits_as_an_unshared_one_and_can_grow_back() {
    let lru = Decay::time_constant(0.0);
    let cache = Cache::builder(100_000).shards(64).decay(lru).build().unwrap();
    (0..100_000).for_each(|key| _ = cache.insert(key, ()));
    assert_eq!(cache.__shards_in_use(), 64);
    cache.resize(100);
    (0..10_000).for_each(|n| cache.get_or_insert_with(200_000 + n % 100, || ()));
    assert_eq!(cache.stats().hits, 9_900);
    assert_eq!(cache.__shards_in_use(), 1);
    cache.resize(50_000);
    (0..49_900).for_each(|key| _ = cache.insert(key, ()));
    assert_eq!(cache.__shards_in_use(), 64);
    cache.validate();
    assert!((0..49_900).chain(200_000..200_100).all(|key| cache.contains_key(&key)));
}

#[test]
fn no_shards_is_one_shard() {
    let lru = Decay::time_constant(0.0);
    let cache = Cache::builder(1_000).shards(0).__entries_per_shard(1).decay(lru).build().unwrap();
    (0..1_500).for_each(|key| _ = cache.insert(key, ()));
    assert!((500..1_500).all(|key| cache.contains_key(&key)));
    assert_eq!(cache.__shards_in_use(), 1);
}

#[test]
fn calls_on_one_key_clear_what_has_expired_in_every_shard() {
    let clock = ManualClock::new();
    let cache = Cache::builder(10_000).shards(16).clock(clock.clone()).build().unwrap();
    (1..=1_000).for_each(|key| _ = cache.insert_with_ttl(key, (), SECOND));
    clock.advance(SECOND);
    (0..520).for_each(|_| _ = cache.get(&0));
    assert_eq!(cache.len(), 0);
    assert_eq!(cache.__shards_in_use(), 16);
}

#[test]
fn nothing_is_evicted_until_the_cache_is_full_whatever_its_options() {
    for seed in 0..24 {
        let builder = Cache::builder(10_000).shards(16).hasher(fixed_hasher(seed));
        let (builder, keys) = match seed % 4 {
            0 => (builder, 10_000),
            1 => (builder.weigher(|_, _| 1), 10_000),
            2 => (builder.weigher(|_, _| 2), 5_000),
            _ => (builder.time_to_live(3_600 * SECOND), 10_000),
        };
        let cache = builder.build().unwrap();
        (0..keys).for_each(|key| _ = cache.insert(key, ()));
        assert_eq!((cache.len(), cache.stats().evictions), (keys, 0), "{seed}");
    }
}

#[test]
fn the_expired_of_any_shard_leave_before_the_living() {
    let clock = ManualClock::new();
    let builder = Cache::builder(8_000).shards(16).clock(clock.clone());
    let cache = builder.weigher(|_, weight: &u64| *weight).build().unwrap();
    (0..7_900).for_each(|key| _ = cache.insert(key, 1));
    (7_900..8_000).for_each(|key| _ = cache.insert_with_ttl(key, 1, SECOND));
    clock.advance(SECOND);
    cache.insert(8_000, 100);
    assert_eq!((cache.stats().evictions, cache.stats().expirations), (0, 100));
    assert_eq!(cache.__shards_in_use(), 15);
}

#[test]
fn an_entry_that_expires_while_a_get_waits_for_its_shard_is_not_returned() {
    let clock = ManualClock::new();
    let cache = Cache::builder(9).time_to_live(SECOND).clock(clock.clone()).build().unwrap();
    cache.insert(1, 1);
    thread::scope(|scope| {
        cache.retain(|_, _| {
            scope.spawn(|| assert_eq!(cache.get(&1), None));
            thread::sleep(Duration::from_millis(50));
            clock.advance(SECOND);
            true
        });
    });
}

#[test]
fn a_busy_reader_of_a_large_value_does_not_starve_another() {
    static CLONES: AtomicU64 = AtomicU64::new(0);
    struct Slow;
    impl Clone for Slow {
        fn clone(&self) -> Self {
            thread::sleep(Duration::from_micros(200));
            CLONES.fetch_add(1, SeqCst);
            Self
        }
    }
    let cache = Cache::new(9);
    cache.insert(1, Slow);
    let is_done = AtomicBool::new(false);
    // Counted in the other's turns, since a clock would time the machine.
    let mut turns: Vec<u64> = thread::scope(|scope| {
        scope.spawn(|| {
            while !is_done.load(SeqCst) {
                cache.get(&1);
            }
        });
        let wait = |_| {
            thread::sleep(Duration::from_millis(1));
            let before = CLONES.load(SeqCst);
            cache.get(&1);
            CLONES.load(SeqCst) - before
        };
        let turns = (0..50).map(wait).collect();
        is_done.store(true, SeqCst);
        turns
    });
    turns.sort_unstable();
    assert!(turns[45] < 50, "{turns:?}");
}

#[test]
fn building_does_not_count_the_cores_again() {
    let build = |builder: dlfu::Builder<u32, u32, _, _, dlfu::Shared>| {
        let before = allocations();
        drop(builder.build());
        allocations() - before
    };
    let cores = thread::available_parallelism().unwrap().get();
    build(Cache::builder(2_000));
    assert_eq!(build(Cache::builder(2_000)), build(Cache::builder(2_000).shards(8 * cores)));
}
