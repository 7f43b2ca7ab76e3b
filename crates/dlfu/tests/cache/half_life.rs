//! Decay by half-life, in accesses and in real time.

use std::time::Duration;

use dlfu::{Cache, Decay, ManualClock};

const SECOND: Duration = Duration::from_secs(1);
const CENTURY: Duration = Duration::from_secs(100 * 365 * 86_400);

fn in_real_time() -> (Cache<u32, ()>, ManualClock) {
    let clock = ManualClock::new();
    (Cache::builder(4).decay(Decay::half_life(SECOND)).clock(clock.clone()).build().unwrap(), clock)
}

#[test]
fn a_count_halves_in_the_given_accesses_whatever_the_capacity() {
    for capacity in [5, usize::MAX] {
        let mut cache =
            Cache::builder(capacity).decay(Decay::half_life_in_accesses(100.0)).build().unwrap();
        cache.insert(0, ());
        (1..300).for_each(|_| _ = cache.insert(1, ()));
        assert!((cache.count(&0).unwrap() - 0.125).abs() < 1e-6);
    }
}

#[test]
fn real_time_decay_does_not_depend_on_how_often_the_clock_is_read() {
    for steps in [1, 1_000] {
        let (mut cache, clock) = in_real_time();
        cache.insert(0, ());
        for _ in 0..steps {
            clock.advance(3 * SECOND / steps);
            cache.get(&1);
        }
        assert!((cache.count(&0).unwrap() - 0.125).abs() < 1e-6);
    }
}

#[test]
fn it_runs_for_5000_half_lives() {
    let (mut cache, clock) = in_real_time();
    cache.insert(0, ());
    for cold in 1..20_000 {
        clock.advance(SECOND / 4);
        assert!(cache.get(&0).is_some());
        cache.insert(cold, ());
    }
    cache.validate();
    assert!((6.0..6.5).contains(&cache.count(&0).unwrap()));
}

#[test]
fn a_clock_that_jumps_does_no_harm() {
    let (mut cache, clock) = in_real_time();
    cache.extend([(0, ()), (1, ()), (2, ()), (3, ()), (0, ())]);
    clock.advance(CENTURY);
    assert_eq!(
        (cache.count(&0), cache.mean_count(), cache.counts().variance),
        (Some(0.0), 0.0, 0.0)
    );
    cache.insert(4, ());
    assert!(cache.contains_key(&0) && !cache.contains_key(&1), "the order survives");
    clock.set(Duration::ZERO);
    assert!((cache.count(&4).unwrap() - 1.0).abs() < 1e-6);
    clock.advance(SECOND);
    assert!((cache.count(&4).unwrap() - 0.5).abs() < 1e-6);
    cache.validate();
}

#[test]
fn a_half_life_that_is_too_short_is_an_error_or_harmless() {
    let build = |decay| Cache::<u32, ()>::builder(100).decay(decay).build();
    for decay in [
        Decay::half_life(Duration::ZERO),
        Decay::half_life_in_accesses(0.0),
        Decay::half_life_in_accesses(f64::NAN),
    ] {
        assert!(build(decay).unwrap_err().to_string().contains("half-life"));
    }
    for accesses in [1e-300, f64::INFINITY] {
        let mut cache = build(Decay::half_life_in_accesses(accesses)).unwrap();
        cache.extend((0..10_000).map(|key| (key, ())));
        cache.validate();
    }
}
