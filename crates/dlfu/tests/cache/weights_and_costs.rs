//! A capacity that is a budget, and entries that are worth more or less.

use crate::common;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Duration;

use crate::common::skewed;
use crate::either::{KINDS, build, call};
use dlfu::{Backend, Builder, Cache, Decay, ManualClock};

common::on_every_backend!(the_budget_holds_and_a_new_entry_is_found);

/// A value is its own weight.
fn weighed(budget: usize) -> Builder<u64, u64> {
    Cache::builder(budget).weigher(|_, weight| *weight)
}

fn the_budget_holds_and_a_new_entry_is_found<B: Backend<f32>>() {
    for decay in [Decay::self_tuning(), Decay::time_constant(0.0), Decay::time_constant(0.1)] {
        let mut cache = weighed(2_000).backend::<B>().decay(decay).build().unwrap();
        for (key, weight) in skewed(500, 1).zip(skewed(300, 2)).take(4_000) {
            cache.insert_with_cost(key, weight, (key % 7) as f64).unwrap();
            assert_eq!(cache.get(&key), Some(&weight));
            cache.validate();
            assert!(
                cache.weight() == cache.iter().map(|(_, weight)| weight).sum()
                    && cache.weight() <= 2_000
            );
        }
    }
}

#[test]
fn an_insert_evicts_no_more_than_it_must() {
    let mut cache = weighed(100).build().unwrap();
    cache.extend((0..10).map(|key| (key, 10)));
    cache.insert(10, 25);
    assert_eq!((cache.len(), cache.weight(), cache.stats().evictions), (8, 95, 3));
}

#[test]
fn overwriting_leaves_the_last_weight() {
    let mut cache = weighed(10_000).build().unwrap();
    (0..1_000).for_each(|weight| _ = cache.insert(1, weight * 7 % 1_000));
    assert_eq!((cache.len(), cache.weight()), (1, 993));
}

#[test]
fn a_value_heavier_than_the_cache_takes_the_old_one_with_it_and_nothing_else() {
    let mut cache = weighed(100).build().unwrap();
    cache.extend([(1, 10), (2, 20)]);
    assert_eq!(cache.insert(1, 101), Some(10));
    assert_eq!(cache.get_or_insert_with(3, || 101), &101);
    assert_eq!((cache.get(&1).copied(), cache.weight()), (None, 20));
}

#[test]
fn extreme_weights_neither_overflow_nor_unbound_the_memory() {
    let mut cache = weighed(usize::MAX).build().unwrap();
    let most = usize::MAX as u64;
    for (key, weight) in [
        (1, most - 1),
        (2, most - 1),
        (3, 1),
        (3, most),
        (4, 0),
        (4, most / 2 + 1),
        (5, most / 2 + 1),
    ] {
        cache.insert(key, weight);
        cache.validate();
        assert!(cache.contains_key(&key));
    }
    let mut cache = weighed(50).build().unwrap();
    cache.extend((0..10_000).map(|key| (key, 0)));
    assert_eq!((cache.len(), cache.weight()), (50, 0));
}

#[test]
fn a_weigher_that_panics_changes_nothing() {
    let mut cache = Cache::builder(100).weigher(|_, divisor: &u64| 10 / divisor).build().unwrap();
    cache.insert(1, 1);
    assert!(catch_unwind(AssertUnwindSafe(|| cache.insert(1, 0))).is_err());
    cache.validate();
    assert_eq!((cache.peek(&1), cache.weight()), (Some(&1), 10));
}

#[test]
fn the_time_constant_follows_the_entries_and_not_the_budget() {
    let mut cache = weighed(1 << 30).decay(Decay::time_constant(4.0)).build().unwrap();
    cache.extend((0..100).map(|key| (key, 1 << 20)));
    let before = cache.count(&0).unwrap();
    (0..400).for_each(|_| _ = cache.get(&1));
    assert!((0.3..0.4).contains(&(cache.count(&0).unwrap() / before)));
}

#[test]
fn self_tuning_works_with_weights() {
    let mut cache = weighed(50_000).hasher(common::fixed_hasher(1)).build().unwrap();
    let mut hit_ratio = |key: fn(u64) -> u64| {
        let before = cache.stats().hits;
        (0..100_000).for_each(|n| _ = cache.get_or_insert_with(key(n), || 100));
        (cache.stats().hits - before) as f64 / 100_000.0
    };
    assert!(hit_ratio(|n| n % 1_000) > 0.45, "a loop");
    assert!(hit_ratio(|n| 10_000 + n / 2 + n % 2 * 200) > 0.45, "each key twice");
}

#[test]
fn a_small_slow_result_outlives_large_quick_ones() {
    let clock = ManualClock::new();
    let mut cache = weighed(1_000).clock(clock.clone()).build().unwrap();
    let mut load = |key, weight, time| {
        cache.get_or_insert_timed(key, || {
            clock.advance(time);
            weight
        });
    };
    load(0, 10, Duration::from_secs(120));
    (2..100).for_each(|n| load(n / 2, 300, Duration::from_millis(2)));
    assert!(cache.contains_key(&0));
}

#[test]
fn a_bad_cost_is_an_error_and_an_extreme_one_is_not() {
    let mut cache = Cache::new(2);
    cache.insert(1, 1);
    for cost in [f64::NAN, -1.0] {
        assert!(
            cache
                .insert_with_cost(1, 2, cost)
                .unwrap_err()
                .to_string()
                .ends_with(&cost.to_string())
        );
    }
    assert_eq!(cache.peek(&1), Some(&1));
    for (key, cost) in (0..5_000).zip([0.0, f64::INFINITY, 5e-324, -0.0, 1.0].into_iter().cycle()) {
        cache.insert_with_cost(key % 7, 0, cost).unwrap();
        cache.validate();
    }
}

#[test]
fn costs_that_lie_far_apart_still_leave_in_order() {
    let mut cache = Cache::new(100);
    (0..200).for_each(|key| _ = cache.insert_with_cost(key, (), 1e12).unwrap());
    let mut kept = 0..50;
    cache.retain(|_, _| kept.next().is_some());
    for key in 1_000..1_050 {
        cache.insert_with_cost(key, (), if key < 1_020 { 1.0 } else { 1e-6 }).unwrap();
    }
    (2_000..2_010).for_each(|key| _ = cache.insert_with_cost(key, (), 1e12).unwrap());
    assert!((1_000..1_020).all(|key| cache.contains_key(&key)));
}

#[test]
fn cost_by_acts_as_a_cost_with_every_write() {
    let cost = |key: &u64, value: &u64| ((key + value) % 7) as f64;
    for kind in KINDS {
        let mut asking = build!(kind, 200, |builder| builder.cost_by(cost));
        let mut telling = build!(kind, 200, |builder| builder.cost_by(|_, _| f64::NAN));
        for (key, value) in skewed(2_000, 1).zip(0..5_000) {
            let options = dlfu::InsertOptions::new().cost(cost(&key, &value)).unwrap();
            asking.insert(key, value);
            call!(&mut telling, |cache| cache.insert_with(key, value, options));
        }
        assert_eq!(asking.entries(), telling.entries());
    }
}

#[test]
fn a_cost_that_is_nan_or_negative_counts_as_0() {
    for (kind, bad) in KINDS.into_iter().zip([f64::NAN, -1.0, f64::NEG_INFINITY]) {
        let [with_bad, with_0] = [bad, 0.0].map(|odd| {
            let cost = move |key: &u64, _: &u64| if key % 2 == 1 { odd } else { 1.0 };
            let mut cache = build!(kind, 100, |builder| builder.cost_by(cost));
            for key in (0..300).cycle().take(3_000) {
                call!(&mut cache, |cache| _ = cache.get_or_insert_with(key, || 0));
                call!(&mut cache, |cache| _ = cache.update(key, |_| dlfu::Change::Put(1)));
            }
            cache.validate();
            cache.entries()
        });
        assert_eq!(with_bad, with_0);
        assert!(with_0.iter().filter(|(key, _)| key % 2 == 0).count() > 90);
    }
}

#[test]
fn cost_by_is_asked_again_when_a_value_is_modified() {
    let builder = Cache::builder(2).decay(Decay::time_constant(f64::INFINITY));
    let mut cache = builder.cost_by(|_, &cost| cost).build().unwrap();
    cache.extend([(1, 10.0), (2, 100.0)]);
    cache.modify(&2, |cost| *cost = 1.0);
    assert_eq!(cache.peek_victim(), Some((&2, &1.0)));
}
