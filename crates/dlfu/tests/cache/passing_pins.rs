//! Pins that end soon, among pins that never do, take a cache hardly past its capacity.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use dlfu::Decay;

use crate::either::{Kind, build};

const KINDS: [Kind; 2] = [Kind::Unshared, Kind::Shards(4)];

#[derive(Default)]
struct Counters {
    newest_key: AtomicU64,
    questions: AtomicU64,
}

/// The first `permanent` keys stay pinned, and each later one does for `window` inserts.
fn check(kind: Kind, decay: Decay, capacity: u64, permanent: u64, window: u64, percent: u64) {
    let counters = Arc::new(Counters::default());
    let shared = Arc::clone(&counters);
    let is_pinned = move |key: &u64, _: &u64| {
        shared.questions.fetch_add(1, Relaxed);
        *key < permanent || key + window > shared.newest_key.load(Relaxed)
    };
    let mut cache = build!(kind, capacity as usize, |it| it.decay(decay).pin_if(is_pinned));
    let case = format!("{kind:?}, {decay:?}, {permanent} and {window} of {capacity} pinned");
    let most = capacity.max(permanent + window) * (100 + percent) / 100;
    let inserts = capacity;
    for key in 0..capacity + inserts {
        counters.newest_key.store(key, Relaxed);
        cache.insert(key, key);
        assert!(cache.len() as u64 <= most, "{} entries at key {key}, {case}", cache.len());
    }
    cache.validate();
    let mut pinned = (0..permanent).chain(capacity + inserts - window..capacity + inserts);
    assert!(pinned.all(|key| cache.contains(key)), "{case}");
    let questions = counters.questions.load(Relaxed) / inserts;
    assert!(questions <= 400, "{questions} questions an insert, {case}");
}

/// Tries each number of `pinned` entries in a cache of 1,000, with few and with many of them passing.
fn check_all(pinned: &[u64], percent: u64) {
    let decays = [Decay::self_tuning(), Decay::time_constant(0.0), Decay::time_constant(4.0)];
    let mut decays = decays.into_iter().cycle();
    for kind in KINDS {
        for pinned in pinned {
            for window in [0, 5, 40, 450] {
                check(kind, decays.next().unwrap(), 1_000, pinned - window, window, percent);
            }
        }
    }
}

#[test]
fn a_cache_that_is_mostly_pinned_stays_within_1_percent_of_its_capacity() {
    check_all(&[500, 910, 980], 1);
    KINDS.into_iter().for_each(|kind| check(kind, Decay::self_tuning(), 8_000, 7_000, 300, 1));
}

#[test]
fn a_cache_that_is_nearly_all_pinned_stays_within_1_percent_of_its_capacity() {
    check_all(&[998], 1);
}

/// Until the first pin ends, an insert asks about only one entry in 30 here, and none is known to be a better guess.
#[test]
fn a_cache_with_more_pins_than_capacity_stays_within_3_percent_of_their_number() {
    check_all(&[1_100], 3);
}
