//! What sharding and a restart cost in hits. `--nocapture` shows the figures.

mod common;

use common::hasher;
use dlfu::{Cache, sync};

#[test]
#[ignore = "needs the real traces"]
fn sharding_costs_under_half_a_point() {
    let mut losses = Vec::new();
    for case in common::cases("peers.csv").into_iter().filter(|case| case.capacity >= 1_000) {
        // As many shards as a machine of 8 cores gets.
        let builder = sync::Cache::builder(case.capacity).shards((case.capacity / 256).min(64));
        let cache = builder.hasher(hasher(0)).build().unwrap();
        case.requests.keys.iter().for_each(|&key| cache.get_or_insert_with(key, || ()));
        let (shared, single) = (
            100.0 * cache.stats().hit_ratio(),
            common::percent(&case.requests, "dlfu", case.capacity, 0),
        );
        println!("{case}: {shared:.2} against {single:.2}");
        losses.push(single - shared);
    }
    let mean = losses.iter().sum::<f64>() / losses.len() as f64;
    println!("mean loss {mean:.2}");
    assert!(mean <= 0.5);
}

#[test]
#[ignore = "needs the real traces"]
fn with_weights_any_number_of_shards_costs_under_a_point() {
    let keys = &common::real_trace("OLTP").keys;
    let mut one = Cache::builder(1_000 << 16).weigher(|_, _| 1 << 16).build().unwrap();
    keys.iter().for_each(|&key| _ = one.get_or_insert_with(key, || ()));
    for shards in [2, 16, 256, 1_024] {
        let builder = sync::Cache::builder(1_000 << 16).shards(shards).hasher(hasher(0));
        let many = builder.weigher(|_, _| 1 << 16).build().unwrap();
        keys.iter().for_each(|&key| many.get_or_insert_with(key, || ()));
        let [one, many] = [one.stats(), many.stats()].map(|stats| 100.0 * stats.hit_ratio());
        println!("{shards} shards: {many:.2} against {one:.2}");
        assert!(many > one - 1.0);
    }
}

#[test]
#[ignore = "needs the real traces"]
fn a_restart_half_way_costs_under_half_a_point() {
    let (requests, folder) = (common::real_trace("OLTP"), tempfile::tempdir().unwrap());
    let (path, mut hits) = (folder.path().join("snapshot"), 0);
    // Nothing but the file passes from one cache to the next, and their hashers differ.
    for (half, keys) in (0..).zip(requests.keys.chunks(requests.keys.len().div_ceil(2))) {
        let mut cache: Cache<u64, (), _, _> =
            Cache::builder(5_000).hasher(hasher(half)).build().unwrap();
        assert_eq!(cache.load_from(&path).is_ok(), half == 1);
        keys.iter().for_each(|&key| _ = cache.get_or_insert_with(key, || ()));
        cache.save_to(&path).unwrap();
        hits += cache.stats().hits;
    }
    let (restarted, unbroken) = (
        100.0 * hits as f64 / requests.keys.len() as f64,
        common::percent(&requests, "dlfu", 5_000, 0),
    );
    println!("{restarted:.2} against {unbroken:.2}");
    assert!(restarted >= unbroken - 0.5);
}
