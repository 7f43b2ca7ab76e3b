//! The two caches as maps, and under a scan.

use std::collections::HashMap;

use dlfu_tinylfu::{Admitting, Lru, Policy, WTinyLfu};
use foldhash::fast::FixedState;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn they_return_the_last_value_written(
        capacity in prop_oneof![0..12_usize, Just(usize::MAX)],
        ops in prop::collection::vec((0..10_u8, 0..25_u8), 0..300),
    ) {
        let (mut windowed, mut written) = (WTinyLfu::with_hasher(capacity, FixedState::default()), HashMap::new());
        let mut admitting = Admitting::with_hasher(Lru::new(capacity), FixedState::default());
        for (value, (op, key)) in ops.into_iter().enumerate() {
            match op {
                0..5 => {
                    assert!(windowed.get(&key).is_none_or(|value| *value == written[&key]));
                    assert!(admitting.get(&key).is_none_or(|value| *value == written[&key]));
                }
                5..9 => {
                    written.insert(key, value);
                    windowed.insert(key, value);
                    _ = admitting.insert(key, value);
                    assert_eq!(windowed.peek(&key), (capacity > 0).then_some(&value));
                }
                _ => assert!(windowed.remove(&key).is_none() || windowed.peek(&key).is_none()),
            }
            assert!(windowed.len() <= capacity && admitting.policy().occupancy().0 <= capacity);
        }
    }
}

#[test]
fn a_scan_does_not_flush_the_hot_keys() {
    let mut windowed = WTinyLfu::with_hasher(100, FixedState::default());
    let mut admitting = Admitting::with_hasher(Lru::new(100), FixedState::default());
    for key in (0..800).map(|n| n % 80).chain(1_000..1_500) {
        if windowed.get(&key).is_none() {
            windowed.insert(key, ());
        }
        if admitting.get(&key).is_none() {
            _ = admitting.insert(key, ());
        }
    }
    assert!((0..80).all(|key| windowed.peek(&key).is_some() && admitting.get(&key).is_some()));
}
