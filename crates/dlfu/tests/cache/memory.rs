//! What the cache allocates.

use crate::common::{allocations, fixed_hasher, live_bytes, request, skewed};
use crate::either::{KINDS, build, call};
use dlfu::{Cache, Decay, HistoryKind};

#[test]
fn a_full_cache_does_not_allocate_even_to_rescale() {
    for t in [0.0, 0.5, 4.0, f64::INFINITY] {
        let builder = Cache::builder(1_000).hasher(fixed_hasher(1));
        let mut cache = builder.decay(Decay::time_constant(t)).build().unwrap();
        let mut keys = skewed(20_000, 1);
        keys.by_ref().take(200_000).for_each(|key| _ = request(&mut cache, key));
        let before = allocations();
        keys.take(500_000).for_each(|key| _ = request(&mut cache, key));
        assert_eq!(allocations(), before, "T = {t}");
    }
}

#[test]
fn an_entry_of_16_bytes_takes_at_most_50_after_long_churn() {
    for capacity in [10_000, 65_537] {
        let before = live_bytes();
        let mut cache = Cache::builder(capacity).decay(Decay::time_constant(4.0)).build().unwrap();
        skewed(1_000_000, 1).take(1_000_000).for_each(|key| _ = request(&mut cache, key));
        assert!(live_bytes() - before <= 50 * capacity as isize);
    }
}

#[test]
fn a_history_without_limit_grows_with_the_evictions() {
    let before = live_bytes();
    let mut cache = Cache::builder(10)
        .decay(Decay::time_constant(f64::INFINITY))
        .history(usize::MAX)
        .build()
        .unwrap();
    (0..100_000).for_each(|key| _ = request(&mut cache, key));
    assert!(live_bytes() - before < 2_000_000);
    assert!(cache.history_counts().len > 10_000);
}

#[test]
fn a_self_tuning_cache_does_not_allocate_once_it_has_settled() {
    let mut cache = Cache::builder(1_000).hasher(fixed_hasher(1)).build().unwrap();
    let mut keys = skewed(20_000, 1);
    keys.by_ref().take(1_000_000).for_each(|key| _ = request(&mut cache, key));
    let before = allocations();
    keys.take(500_000).for_each(|key| _ = request(&mut cache, key));
    assert_eq!(allocations(), before);
}

#[test]
fn a_tiny_cache_takes_under_2_kb_for_thousands_of_evictions() {
    assert!(size_of::<Cache<String, [u8; 100]>>() <= 256);
    for capacity in [1, 4, 10, 16] {
        let (mut keys, before) = (skewed(1_000, 1), live_bytes());
        let mut cache = Cache::new(capacity);
        while cache.stats().evictions < 4_000 {
            request(&mut cache, keys.next().unwrap());
        }
        assert!(live_bytes() - before < 2_048, "{capacity}: {}", live_bytes() - before);
    }
}

#[test]
fn a_self_tuning_cache_is_small_at_every_size() {
    for (capacity, seed) in [(16, 1), (256, 1), (10_000, 1), (65_537, 1)] {
        let before = live_bytes();
        let mut cache = Cache::builder(capacity).hasher(fixed_hasher(seed)).build().unwrap();
        skewed(20 * capacity as u64, 1).take(500_000).for_each(|key| _ = request(&mut cache, key));
        assert!(live_bytes() - before <= 54 * capacity as isize + 7_800, "{capacity}");
    }
}

#[test]
fn memory_used_is_within_5_percent_of_what_is_allocated() {
    for (kind, options) in KINDS.into_iter().flat_map(|kind| (0..5).map(move |it| (kind, it))) {
        let before = live_bytes();
        let mut cache = build!(kind, 3_000, |builder| match options {
            0 => builder,
            1 => builder.decay(Decay::time_constant(4.0)).history_kind(HistoryKind::Queue),
            2 => builder.weigher(|key, _| key % 5).history_kind(HistoryKind::Fifo),
            3 => builder.time_to_idle(std::time::Duration::MAX / 2).pin_if(|key, _| key % 2 == 0),
            _ => builder.forecast(),
        });
        let mut keys = skewed(50_000, 1);
        for (requests, capacity) in [(1_000, 3_000), (10_000, 3_000), (0, 500)] {
            keys.by_ref()
                .take(requests)
                .for_each(|key| _ = cache.get(key) || cache.insert(key, 0).is_some());
            cache.resize(capacity);
            let share =
                call!(&cache, |cache| cache.memory_used()) as f64 / (live_bytes() - before) as f64;
            assert!((0.95..=1.05).contains(&share), "{kind:?}, options {options}: {share}");
        }
    }
}
