//! The smaller calls that both caches have, and what they add to the statistics.

use std::time::Duration;

use dlfu::{Change, InsertOptions, ManualClock};

use crate::common::skewed;
use crate::either::{KINDS, build, call};

const SECOND: Duration = Duration::from_secs(1);

#[test]
fn take_is_a_get_that_removes() {
    for kind in KINDS {
        let mut cache = build!(kind, 9, |builder| builder);
        cache.insert(1, 7);
        assert_eq!(
            [1, 1, 2].map(|key| call!(&mut cache, |it| it.take(&key))),
            [Some(7), None, None]
        );
        let stats = cache.stats();
        assert_eq!((stats.gets, stats.hits, stats.removes, cache.len()), (3, 1, 1, 0));
    }
}

#[test]
fn take_does_not_hide_a_method_of_the_programs_own_trait() {
    trait Store {
        fn take(&mut self, key: u64) -> bool;
    }
    impl Store for dlfu::Cache<u64, u64> {
        fn take(&mut self, key: u64) -> bool {
            self.remove(&key).is_some()
        }
    }
    let mut cache = dlfu::Cache::new(9);
    cache.insert(1, 7);
    assert_eq!([cache.take(1), cache.take(1)], [true, false]);
}

#[test]
fn expires_in_gives_the_nearer_deadline_and_is_no_access() {
    for kind in KINDS {
        let clock = ManualClock::new();
        let mut cache = build!(kind, 9, |it| it.clock(clock.clone()).time_to_idle(5 * SECOND));
        cache.insert(1, 1);
        call!(&mut cache, |it| it.insert_with_ttl(2, 2, 3 * SECOND));
        let left = |seconds| {
            clock.advance(seconds * SECOND);
            [1, 2, 3].map(|key| call!(&cache, |it| it.expires_in(&key)).map(|it| it.as_secs()))
        };
        assert_eq!(
            [1, 2, 2].map(left),
            [[Some(4), Some(2), None], [Some(2), None, None], [None; 3]]
        );

        let mut lasting = build!(kind, 9, |builder| builder);
        lasting.insert(1, 1);
        assert_eq!(call!(&lasting, |it| it.expires_in(&1)), Some(Duration::MAX));
    }
}

#[test]
fn an_update_that_keeps_changes_nothing() {
    for kind in KINDS {
        let clock = ManualClock::new();
        let mut cache = build!(kind, 9, |it| it.clock(clock.clone()).time_to_live(5 * SECOND));
        cache.insert(1, 7);
        clock.advance(SECOND);
        let before = cache.stats();
        let kept =
            [1, 2].map(|key| call!(&mut cache, |it| it.update(key, |_| Change::Keep).is_some()));
        assert_eq!((kept, cache.stats()), ([true, false], before));
        let same_deadline = InsertOptions::new().keep_deadline();
        call!(&mut cache, |it| _ = it.update_with(1, same_deadline, |_| Change::Put(8)));
        assert_eq!(call!(&cache, |it| it.expires_in(&1)), Some(4 * SECOND));
        call!(&mut cache, |it| it.invalidate_if(|_, value| *value == 8));
        assert_eq!(cache.len(), 0);
    }
}

#[test]
fn loads_are_counted_and_timed_and_bring_their_options() {
    for kind in KINDS {
        let clock = ManualClock::new();
        let mut cache = build!(kind, 9, |it| it.clock(clock.clone()).time_loads());
        let mut load = |key: u64, result: Result<u64, ()>| {
            let options = InsertOptions::new().time_to_live(9 * SECOND);
            let load = || (clock.advance(SECOND), result.map(|value| (value, options))).1;
            call!(&mut cache, |it| {
                it.load_with(&key, u64::clone, load).ok().map(|it| it.was_loaded_here)
            })
        };
        let loaded = [load(1, Ok(1)), load(1, Ok(2)), load(2, Err(()))];
        assert_eq!(loaded, [Some(true), Some(false), None]);
        assert_eq!(call!(&cache, |it| it.expires_in(&1)), Some(8 * SECOND));
        let figures: Vec<_> =
            cache.stats().by_name().filter(|it| it.0.starts_with("load")).collect();
        assert_eq!(figures, [("loads", 2.0), ("load_errors", 1.0), ("load_seconds", 2.0)]);
    }
}

#[test]
fn the_evicted_weight_is_all_that_went_in_and_is_not_there() {
    for kind in KINDS {
        for weighs in [false, true] {
            let mut cache = build!(kind, 1, |it| {
                if weighs { it.weigher(|_, value| *value) } else { it }.capacity(100)
            });
            let weights = (0..1_000).map(|key| (key, if weighs { 1 + key % 5 } else { 1 }));
            let inserted: u64 = weights.map(|(key, it)| (cache.insert(key, it), it).1).sum();
            assert_eq!(cache.stats().evicted_weight, inserted - call!(&cache, |it| it.weight()));
            assert!(cache.len() > 15);
        }
    }
}

#[test]
fn lru_is_exact_in_both_caches() {
    let (mut unshared, shared) = (dlfu::Cache::lru(2_000), dlfu::sync::Cache::lru(2_000));
    let mut recent: Vec<u64> = Vec::new();
    for key in skewed(20_000, 1).take(8_000) {
        unshared.get_or_insert_with(key, || ());
        shared.get_or_insert_with(key, || ());
        recent.retain(|&other| other != key);
        recent.insert(0, key);
        recent.truncate(2_000);
    }
    assert!(recent.iter().all(|key| shared.contains_key(key)));
    assert!(unshared.into_iter_ranked().map(|(key, ())| key).eq(recent));
}

#[test]
fn into_iter_ranked_has_the_order_of_iter_ranked_from_both_ends() {
    let mut cache = dlfu::Cache::new(300);
    skewed(2_000, 1).take(9_000).for_each(|key| _ = cache.get_or_insert_with(key, || key));
    let ranked: Vec<_> = cache.iter_ranked().map(|(key, value)| (*key, *value)).collect();
    assert!(cache.clone().into_iter_ranked().rev().eq(ranked.iter().copied().rev()));
    assert!(cache.into_iter_ranked().eq(ranked));
}
