//! The number of shards follows the capacity, and nothing is lost when it changes.

use std::pin::pin;
use std::task::{Context, Poll, Waker};
use std::time::Duration;

use dlfu::{Builder, DefaultBackend, ManualClock, sync};
use foldhash::fast::FixedState;

use crate::common::fixed_hasher;
use crate::either::Shared;

const MAX_SHARDS: usize = 16;
const ENTRIES_PER_SHARD: usize = 16;

fn builder(capacity: usize) -> Builder<u64, u64, DefaultBackend, FixedState, dlfu::Shared> {
    let builder = sync::Cache::builder(capacity).hasher(fixed_hasher(1)).shards(MAX_SHARDS);
    builder.__entries_per_shard(ENTRIES_PER_SHARD as u32)
}

fn fill(cache: &Shared, keys: std::ops::Range<u64>) {
    keys.for_each(|key| _ = cache.insert(key, key));
}

fn sorted(mut entries: Vec<(u64, u64)>) -> Vec<(u64, u64)> {
    entries.sort_unstable();
    entries
}

#[test]
fn a_cache_that_was_built_small_gets_all_its_shards_when_it_grows() {
    for first in [0, 1, 1_000, 1_024, 4_000] {
        let cache = builder(first).__entries_per_shard(512).build().unwrap();
        assert_eq!(cache.__shards_in_use(), (first / 512).max(1));
        cache.resize(100_000);
        assert_eq!(cache.__shards_in_use(), MAX_SHARDS, "from {first}");
    }
}

#[test]
fn shards_follow_any_resizes_and_the_entries_and_statistics_stay() {
    const SIZES: [usize; 6] = [0, 1, 20, 70, 200, 600];
    for weight in [None, Some(1), Some(10)] {
        let capacity = |entries| entries * weight.unwrap_or(1);
        for (first, second) in SIZES.into_iter().flat_map(|first| SIZES.map(|it| (first, it))) {
            let mut builder = builder(capacity(first));
            if let Some(weight) = weight {
                builder = builder.weigher(move |_, _| weight as u64);
            }
            let (cache, mut next_key) = (builder.build().unwrap(), 0);
            for entries in [first, second, first] {
                let case = format!("{entries} of {first} and {second}, weight {weight:?}");
                let (before, mut stats) = (sorted(cache.entries()), cache.stats());
                cache.resize(capacity(entries));
                cache.validate();
                let after = cache.entries();
                assert_eq!(after.len(), before.len().min(entries), "{case}");
                assert!(after.iter().all(|entry| before.binary_search(entry).is_ok()), "{case}");
                stats.evictions += (before.len() - after.len()) as u64;
                stats.evicted_weight = stats.evictions * weight.unwrap_or(1) as u64;
                assert_eq!(cache.stats(), stats, "{case}");

                let keys = next_key..next_key + entries as u64 + 20;
                next_key = keys.end;
                for key in keys.clone() {
                    cache.get_or_insert_with(key, || key);
                    assert_eq!(cache.get(&key).is_some(), entries > 0, "{case}");
                }
                cache.validate();
                assert_eq!(cache.stats().gets, 2 * next_key, "{case}");
                assert_eq!(cache.stats().inserts, next_key, "{case}");
                // The cache reshards only when it is some way off, and an empty one has no need to.
                let ideal = (entries / ENTRIES_PER_SHARD).clamp(1, MAX_SHARDS);
                let fewest = ideal.div_ceil(if weight.is_some() { 4 } else { 2 });
                let in_use = cache.__shards_in_use();
                let is_near = (fewest..=(ideal * 4).div_ceil(3)).contains(&in_use);
                assert!(is_near || entries == 0, "{in_use} shards for {case}");
            }
        }
    }
}

/// Grows a cache of one shard to all of them, or shrinks one of all to a single shard.
fn reshard(cache: &Shared) {
    if cache.__shards_in_use() == 1 {
        cache.resize(400);
        assert_eq!(cache.__shards_in_use(), MAX_SHARDS);
    } else {
        cache.resize(30);
        fill(cache, 1_000..1_040);
        assert_eq!(cache.__shards_in_use(), 1);
    }
    cache.validate();
}

#[test]
fn loads_in_flight_keep_their_waiters_and_stale_ones_stay_stale() {
    let mut context = Context::from_waker(Waker::noop());
    for capacity in [30, 400] {
        let cache = builder(capacity).build().unwrap();
        let reserve = |key| cache.get_or_reserve(&key).unwrap_err();
        let reservations: Vec<_> = (0..24).map(reserve).collect();
        let mut waiter = pin!(cache.get_or_insert_async(0, async { unreachable!() }));
        assert!(waiter.as_mut().poll(&mut context).is_pending());
        (8..16).for_each(|key| _ = cache.remove(&key));
        reshard(&cache);
        (16..24).for_each(|key| _ = cache.remove(&key));
        for (key, reservation) in (0..).zip(reservations) {
            if key < 8 {
                let latecomer = pin!(cache.get_or_reserve_async(&key));
                assert!(latecomer.poll(&mut context).is_pending(), "key {key}");
            }
            assert_eq!(reservation.insert(7).is_ok(), key < 8, "key {key}");
            assert_eq!(cache.peek(&key), (key < 8).then_some(7), "key {key}");
        }
        assert_eq!(waiter.poll(&mut context), Poll::Ready(7));
        cache.validate();
    }
}

#[test]
fn pinned_entries_stay_and_keep_their_deadlines() {
    for capacity in [30, 400] {
        let clock = ManualClock::new();
        let builder = builder(capacity).clock(clock.clone()).pin_if(|key, _| *key < 20);
        let cache = builder.time_to_idle(Duration::from_secs(15)).build().unwrap();
        (0..20).for_each(|key| _ = cache.insert_with_ttl(key, key, Duration::from_secs(key + 1)));
        fill(&cache, 100..600);
        reshard(&cache);
        reshard(&cache);
        for now in 0..=15 {
            clock.set(Duration::from_secs(now));
            cache.purge_expired();
            let is_live = |key: u64| now < (key + 1).min(15);
            assert!((0..20).all(|key| cache.contains_key(&key) == is_live(key)), "at {now} s");
        }
        assert!(cache.is_empty());
    }
}

#[test]
fn a_live_iterator_sees_each_entry_once_and_only_delays_resharding() {
    for (first, second, shards) in [(30, 400, 4..=MAX_SHARDS), (400, 30, 1..=1)] {
        let cache = builder(first).pin_if(|key, _| *key < 25).build().unwrap();
        fill(&cache, 0..25);
        let mut iter = cache.iter();
        let mut seen: Vec<_> = iter.by_ref().take(10).collect();
        cache.resize(second);
        fill(&cache, 100..600);
        seen.extend(iter);
        let seen = sorted(seen);
        assert!(seen.windows(2).all(|pair| pair[0] != pair[1]), "an entry was seen twice");
        assert!(seen.iter().map(|entry| entry.0).take(25).eq(0..25), "an entry was missed");
        fill(&cache, 600..620);
        assert!(shards.contains(&cache.__shards_in_use()), "{}", cache.__shards_in_use());
        cache.validate();
    }
}
