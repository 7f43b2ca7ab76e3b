//! Ways of using the default cache in which LRU is ideal, and in which it must do about as well.
//! The example `against_lru` of `dlfu-sim` compares the two on generated workloads.

use std::time::Duration;

use dlfu::{Cache, Decay, InsertOptions, ManualClock, sync};

use crate::common::{fixed_hasher, request, share, skewed};
use crate::either::{Either, Kind, build, call};

const KINDS: [Kind; 2] = [Kind::Unshared, Kind::Shards(4)];
const NEW: u64 = 1 << 40;

/// Keys from a window of about `width`, which moves on by one in every 8 calls.
fn moving(width: u64) -> impl Iterator<Item = u64> {
    (0..).zip(skewed(1 << 40, 7)).map(move |(call, random)| call / 8 + random % width)
}

#[track_caller]
fn assert_share(least: f64, outcomes: impl Iterator<Item = bool>) {
    let share = share(outcomes);
    assert!(share >= least, "a share of {share} hit");
}

/// A get, and on a miss an insert of a value that is its own weight.
fn read(cache: &mut Either, key: u64, weight: u64) -> bool {
    cache.get(key) || cache.insert(key, weight).is_some()
}

fn remove(cache: &mut Either, key: u64) -> bool {
    call!(cache, |cache| cache.remove(&key).is_some())
}

#[test]
fn keys_that_are_never_read_with_a_get_are_found_again() {
    let styles: [fn(&mut Either, u64) -> bool; 3] = [
        |cache, key| cache.insert(key, 0).is_some(),
        |cache, key| remove(cache, key) | cache.insert(key, 0).is_some(),
        |cache, key| match cache {
            Either::Shared(cache) => {
                cache.compute(key, |old| Some(old.map_or(0, |_| 1))) == Some(1)
            }
            Either::Unshared(cache) => *cache.entry(key).and_modify(|it| *it = 1).or_insert(0) == 1,
        },
    ];
    for (kind, style) in KINDS.into_iter().flat_map(|kind| styles.map(|style| (kind, style))) {
        let mut cache = build!(kind, 2_000, |builder| builder);
        // One call in 8 is the first for its key.
        assert_share(0.86, moving(500).take(100_000).map(|key| style(&mut cache, key)));
        cache.validate();
    }
}

#[test]
fn tokens_stay_until_they_are_collected_though_some_never_are() {
    for kind in KINDS {
        let mut cache = build!(kind, 2_000, |builder| builder);
        let collect = |token: u64| {
            cache.insert(token + 700, 0);
            (token >= 700 && token % 7 > 0).then(|| remove(&mut cache, token))
        };
        assert_share(0.98, (0..100_000).filter_map(collect));
    }
}

#[test]
fn small_entries_that_are_done_with_give_way_to_large_ones() {
    for kind in KINDS {
        let mut cache = build!(kind, 500_000, |builder| builder.weigher(|_, &weight| weight));
        skewed(100_000, 1).take(60_000).for_each(|key| _ = read(&mut cache, key, 50));
        assert_share(0.95, (0..10_000).map(|call| read(&mut cache, NEW + call * 7 % 40, 10_000)));
        cache.validate();
    }
}

#[test]
fn the_largest_of_many_sizes_stay_until_their_one_read() {
    let weight = |key: u64| 1 << (key % 10);
    for kind in KINDS {
        let mut cache = build!(kind, 250_000, |builder| builder.weigher(|_, &weight| weight));
        let write_and_read = |key: u64| {
            cache.insert(key + 800, weight(key + 800));
            Some(cache.get(key)).filter(|_| key >= 800 && weight(key) == 512)
        };
        assert_share(0.9, (0..100_000).filter_map(write_and_read));
    }
}

#[test]
fn a_budget_that_has_emptied_while_idle_works_as_before() {
    for kind in KINDS {
        let clock = ManualClock::new();
        let mut cache = build!(kind, 200 << 20, |builder| builder
            .weigher(|_, &weight| weight)
            .time_to_live(Duration::from_secs(60))
            .clock(clock.clone()));
        for day in 1..6 {
            let keys = moving(80).take(15_000);
            assert_share(0.85, keys.map(|key| read(&mut cache, day * NEW + key, 1 << 20)));
            for check in 0..1_000 {
                clock.advance(Duration::from_secs(5));
                read(&mut cache, day * 1_000 + check, 10);
            }
        }
    }
}

#[test]
fn an_unbounded_cache_that_its_caller_trims_chooses_well() {
    for trimmed_to in [400, 300] {
        let mut cache = Cache::builder(usize::MAX).hasher(fixed_hasher(1)).build().unwrap();
        let request_and_trim = |key: u64| {
            let is_hit = request(&mut cache, key);
            if cache.len() > 400 {
                (trimmed_to..cache.len()).for_each(|_| _ = cache.pop_victim());
            }
            is_hit
        };
        assert_share(0.86, moving(120).take(100_000).map(request_and_trim));
        cache.validate();
    }
}

#[test]
fn evicting_half_at_once_does_not_make_the_cache_forget_its_victims() {
    for capacity in [2_000, usize::MAX] {
        let [ours, lru] = [Decay::self_tuning(), Decay::time_constant(0.0)].map(|decay| {
            let builder = Cache::builder(capacity).decay(decay).hasher(fixed_hasher(1));
            let mut cache = builder.build().unwrap();
            for key in moving(1_400).take(300_000) {
                request(&mut cache, key);
                if cache.len() == 2_000 {
                    (0..1_000).for_each(|_| _ = cache.pop_victim());
                }
            }
            cache.stats()
        });
        assert!(ours.history_hits > 1_000 && ours.hit_ratio() > lru.hit_ratio() - 0.02);
    }
}

#[test]
fn clearing_now_and_then_does_not_forgive_the_model() {
    for kind in KINDS {
        let [ours, lru] = [Decay::self_tuning(), Decay::time_constant(0.0)].map(|decay| {
            let mut cache = build!(kind, 2_000, |builder| builder.decay(decay));
            for call in 0..300_000 {
                read(&mut cache, call / 2 + call % 2 * 800, 1);
                if call % 6_000 == 0 {
                    call!(&mut cache, |cache| cache.clear());
                }
            }
            cache.validate();
            cache.stats().hit_ratio()
        });
        assert!(ours > lru - 0.02, "{ours} against {lru}");
    }
}

#[test]
fn a_set_that_is_only_peeked_at_comes_to_keep_its_latest_keys() {
    for kind in KINDS {
        let mut cache = build!(kind, 2_000, |builder| builder);
        let see = |key: u64| {
            cache.insert(key + 500, 0);
            cache.contains(key)
        };
        assert_share(0.99, (0..100_000).map(see).skip(30_000));
    }
}

#[test]
fn keys_that_return_only_after_they_expire_do_not_crowd_out_others() {
    for kind in KINDS {
        let clock = ManualClock::new();
        let life = Duration::from_secs(1_300);
        let mut cache =
            build!(kind, 1_000, |builder| builder.time_to_live(life).clock(clock.clone()));
        let second = |time: u64| {
            clock.advance(Duration::from_secs(1));
            read(&mut cache, NEW + time % 1_500, 1);
            read(&mut cache, time + 400, 1);
            (time >= 400 && time % 4 == 0).then(|| cache.get(time))
        };
        assert_share(0.85, (0..40_000).filter_map(second));
    }
}

#[test]
fn a_new_working_set_gets_in_after_a_long_calm_or_an_import() {
    for (kind, old_keys) in KINDS.into_iter().flat_map(|kind| [(kind, 2_000), (kind, 200_000)]) {
        let mut cache = build!(kind, 2_000, |builder| builder);
        (0..200_000).for_each(|call| _ = read(&mut cache, call % old_keys, 1));
        let keys = skewed(1 << 40, 3).take(20_000).map(|random| NEW + random % 1_500);
        // LRU hits 92.5 %. Many new keys have been evicted before the first of them are missed.
        assert_share(0.875, keys.map(|key| read(&mut cache, key, 1)));
    }
}

#[test]
fn only_gets_are_history_hits() {
    for kind in KINDS {
        let mut cache = build!(kind, 100, |builder| builder);
        for key in (0..20_000).map(|call| call % 150) {
            if key % 2 == 0 {
                remove(&mut cache, key + 1);
            }
            cache.insert(key, 0);
        }
        let stats = cache.stats();
        assert!(stats.evictions > 1_000);
        assert_eq!([stats.gets, stats.hits, stats.history_hits], [0; 3]);
    }
}

#[test]
fn a_removal_of_an_unknown_key_leaves_no_count() {
    let mut cache: Cache<u64, u64> = Cache::new(100);
    cache.insert(0, 0);
    assert_eq!([cache.remove(&1), cache.remove(&2)], [None; 2]);
    assert_eq!(([1, 2].map(|key| cache.count(&key)), cache.history_counts().len), ([None; 2], 0));
}

#[test]
fn extreme_weights_and_costs_leave_the_guard_sound() {
    let (weights, costs) = ([0, 1, 1 << 30, u64::MAX / 64], [0.0, 1e-300, 1.0, 1e300]);
    let builder = sync::Cache::builder(usize::MAX).shards(4).hasher(fixed_hasher(1));
    let cache = builder.weigher(|_, &weight: &u64| weight).build().unwrap();
    for (call, key) in skewed(2_000, 1).take(30_000).enumerate() {
        if cache.get(&key).is_none() || call % 5 == 0 {
            let options = InsertOptions::new().cost(costs[call / 7 % 4]).unwrap();
            cache.insert_with(key, weights[call % 4], options);
        }
    }
    assert!(cache.stats().evictions > 1_000);
    cache.validate();
}

#[test]
fn a_wrong_model_cannot_evict_a_few_keys_for_ever_that_the_guard_does_not_follow() {
    for seed in 0..4 {
        let builder = Cache::builder(2_000).hasher(fixed_hasher(seed));
        let mut cache = builder.__invert_model().build().unwrap();
        (0..20_000).for_each(|at| _ = request(&mut cache, at / 2));
        assert!(share((0..40_000).map(|at| request(&mut cache, NEW + at % 2))) > 0.9);
    }
}
