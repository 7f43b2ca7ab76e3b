//! Faults that caches are known for.

use crate::common;

use std::cell::Cell;
use std::hash::{BuildHasherDefault, Hash, Hasher};

use crate::common::{live_bytes, request, skewed};
use dlfu::{Backend, Cache, Decay};

common::on_every_backend!(
    capacity_0_holds_nothing,
    capacity_1_and_history_0_work,
    a_huge_capacity_costs_no_memory,
    counts_stay_finite_for_5000_half_lives,
    a_get_right_after_an_insert_hits,
    a_new_working_set_is_taken_up,
    one_hash_for_all_keys_is_slow_but_right,
    a_key_whose_hash_changes_is_still_evicted,
);

fn cache<B: Backend<f32>>(capacity: usize) -> Cache<u64, u64, B> {
    Cache::builder(capacity).backend::<B>().build().unwrap()
}

fn capacity_0_holds_nothing<B: Backend<f32>>() {
    let mut cache = cache::<B>(0);
    assert!(skewed(5, 1).take(1_000).all(|key| !request(&mut cache, key)));
    assert_eq!(cache.get_or_insert_with(1, || 7), &7);
    assert_eq!((cache.len(), cache.remove(&1), cache.mean_count()), (0, None, 0.0));
}

fn capacity_1_and_history_0_work<B: Backend<f32>>() {
    for history in [0, 1, usize::from(u16::MAX)] {
        let mut cache = Cache::builder(1).backend::<B>().history(history).build().unwrap();
        let mut last = None;
        for key in skewed(5, 1).take(2_000) {
            assert_eq!(request(&mut cache, key), last.replace(key) == Some(key));
        }
    }
}

fn a_huge_capacity_costs_no_memory<B: Backend<f32>>() {
    for capacity in [usize::MAX, (1 << 32) + 1] {
        let before = live_bytes();
        match Cache::builder(capacity).backend::<B>().build() {
            Ok(mut cache) => {
                for key in 0..3 {
                    cache.get(&9);
                    request(&mut cache, key);
                }
                assert_eq!((cache.len(), cache.capacity()), (3, capacity));
                assert!(live_bytes() - before < 100_000);
            }
            Err(error) => assert!(error.to_string().contains("at most 65535 entries")),
        }
    }
}

#[test]
fn a_bad_time_constant_is_named_in_the_error() {
    for t in [-1.5, f64::NAN, f64::NEG_INFINITY] {
        let error = Cache::<u8, u8>::builder(1).decay(Decay::time_constant(t)).build().unwrap_err();
        assert!(error.to_string().ends_with(&format!("not {t}")));
        assert!(Cache::<u8, u8>::new(1).set_decay(Decay::time_constant(t)).is_err());
    }
}

fn counts_stay_finite_for_5000_half_lives<B: Backend<f32>>() {
    let mut cache =
        Cache::builder(10).backend::<B>().decay(Decay::time_constant(4.0)).build().unwrap();
    request(&mut cache, 0);
    for cold in 1..150_000 {
        request(&mut cache, cold);
        assert!(cold % 8 != 0 || request(&mut cache, 0));
    }
    cache.validate();
    assert!(cache.counts().variance.is_finite() && cache.history_counts().variance.is_finite());
}

fn a_get_right_after_an_insert_hits<B: Backend<f32>>() {
    let mut cache = cache::<B>(100);
    (0..20_000).for_each(|n| _ = request(&mut cache, n % 100));
    for key in 100..5_000 {
        cache.insert(key, key);
        assert_eq!(cache.get(&key), Some(&key));
    }
}

#[test]
fn misses_without_inserts_leave_memory_flat() {
    let mut cache: Cache<u64, u64> = Cache::new(1_000);
    (0..100_000).for_each(|key| _ = cache.get(&key));
    let before = live_bytes();
    (100_000..10_000_000).for_each(|key| _ = cache.get(&key));
    assert!(live_bytes() <= before);
}

fn a_new_working_set_is_taken_up<B: Backend<f32>>() {
    for capacity in [100, 101, 150, 333, 1_000, 4_000] {
        let mut cache = cache::<B>(capacity as usize);
        (0..50 * capacity).for_each(|n| _ = request(&mut cache, n % capacity));
        let mut pass =
            || (0..capacity / 2).filter(|key| request(&mut cache, key + capacity)).count();
        assert!((0..20).any(|_| pass() as u64 * 10 > capacity / 2 * 9), "capacity {capacity}");
    }
}

fn one_hash_for_all_keys_is_slow_but_right<B: Backend<f32>>() {
    #[derive(Default)]
    struct Constant;
    impl Hasher for Constant {
        fn write(&mut self, _: &[u8]) {}
        fn finish(&self) -> u64 {
            0
        }
    }
    let hasher = BuildHasherDefault::<Constant>::default();
    let mut cache = Cache::builder(400).backend::<B>().hasher(hasher).build().unwrap();
    for key in skewed(2_000, 3).take(5_000) {
        request(&mut cache, key);
        assert_eq!(cache.peek(&key), Some(&key));
    }
    cache.validate();
    assert_eq!(cache.len(), 400);
}

fn a_key_whose_hash_changes_is_still_evicted<B: Backend<f32>>() {
    #[derive(PartialEq, Eq)]
    struct Fickle(Cell<u64>);
    impl Hash for Fickle {
        fn hash<H: Hasher>(&self, state: &mut H) {
            self.0.get().hash(state);
        }
    }
    let mut cache = Cache::builder(10).backend::<B>().build().unwrap();
    cache.insert(Fickle(Cell::new(0)), "fickle");
    cache.iter().for_each(|(key, _)| key.0.set(u64::MAX));
    (1..10_000).for_each(|key| _ = cache.insert(Fickle(Cell::new(key / 2 + 1)), "steady"));
    cache.validate();
    assert!(cache.iter().all(|(_, value)| *value == "steady"));
}
