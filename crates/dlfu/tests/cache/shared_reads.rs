//! A cache with `shared_reads` gives the answers of one without. Its lock has tests of its own.

use std::time::Duration;

use crate::common::{fixed_hasher, request, share, skewed};
use dlfu::sync::Cache;
use dlfu::{Decay, ManualClock};

const SECOND: Duration = Duration::from_secs(1);

#[test]
fn it_hits_as_often_as_the_unshared_cache() {
    for (keys, decay) in [
        (10_000, Decay::self_tuning()),
        (200_000, Decay::self_tuning()),
        (20_000, Decay::time_constant(4.0)),
    ] {
        let shared = Cache::builder(8_000)
            .shards(8)
            .hasher(fixed_hasher(1))
            .decay(decay)
            .shared_reads()
            .build()
            .unwrap();
        let mut unshared =
            dlfu::Cache::builder(8_000).hasher(fixed_hasher(1)).decay(decay).build().unwrap();
        let requests = || skewed(keys, 1).take(400_000);
        let theirs = share(requests().map(|key| request(&mut unshared, key)));
        requests().for_each(|key| _ = shared.get_or_insert_with(key, || key));
        shared.validate();
        assert_eq!(shared.stats().gets, 400_000);
        let ours = shared.stats().hit_ratio();
        assert!(ours > theirs - 0.003, "{keys}: {ours} against {theirs}");
    }
}

#[test]
fn a_hit_sees_deadlines_and_moves_a_time_to_idle() {
    let clock = ManualClock::new();
    let builder = Cache::builder(10).shared_reads().clock(clock.clone());
    let cache = builder.time_to_idle(2 * SECOND).time_to_live(5 * SECOND).build().unwrap();
    cache.insert(1, ());
    for _ in 0..4 {
        clock.advance(SECOND);
        assert!((0..10).all(|_| cache.get(&1).is_some()));
    }
    clock.advance(SECOND);
    assert!(!cache.contains_key(&1) && cache.get(&1).is_none());
}

#[test]
fn a_hit_counts_from_its_own_time_under_a_half_life() {
    let clock = ManualClock::new();
    let builder = Cache::builder(3).shared_reads().clock(clock.clone());
    let cache = builder.decay(Decay::half_life(SECOND)).build().unwrap();
    cache.insert(1, ());
    cache.get(&1);
    clock.advance(60 * SECOND);
    (0..20).for_each(|_| _ = cache.get(&1));
    assert!((cache.count(&1).unwrap() - 20.0).abs() < 0.01);
}
