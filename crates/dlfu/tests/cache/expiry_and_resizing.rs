//! Deadlines, the listener, and a capacity that changes.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc;
use std::time::Duration;

use crate::common::{live_bytes, request};
use dlfu::{Cache, Cause, Decay, ManualClock};

const SECOND: Duration = Duration::from_secs(1);
const CENTURY: Duration = Duration::from_secs(100 * 365 * 86_400);

#[test]
fn no_entry_comes_back_to_life_when_the_clock_steps_back() {
    let clock = ManualClock::new();
    let mut cache = Cache::builder(9).time_to_live(SECOND).clock(clock.clone()).build().unwrap();
    cache.insert(1, 1);
    cache.insert_with_ttl(2, 2, Duration::MAX);
    clock.advance(CENTURY);
    assert_eq!(cache.peek(&1), None);
    clock.set(Duration::ZERO);
    assert!(cache.iter().eq([(&2, &2)]));
    assert_eq!(cache.get(&1), None);
    cache.insert(3, 3);
    clock.advance(SECOND);
    assert!(cache.drain().eq([(2, 2)]), "time goes on from there");
    assert_eq!(cache.stats().expirations, 2);
}

#[test]
fn the_system_clock_is_the_default() {
    let mut cache = Cache::new(2);
    cache.insert_with_ttl(1, 1, Duration::from_millis(1));
    cache.insert_with_ttl(2, 2, CENTURY);
    std::thread::sleep(Duration::from_millis(2));
    assert_eq!((cache.contains_key(&1), cache.contains_key(&2)), (false, true));
}

#[test]
fn a_million_overwrites_leave_one_deadline() {
    let mut cache = Cache::builder(1_000)
        .time_to_live(CENTURY)
        .decay(Decay::time_constant(4.0))
        .build()
        .unwrap();
    // Long enough for the wheel to have met its whole range of priorities.
    (0..500_000).for_each(|value| _ = cache.insert(0, value));
    let before = live_bytes();
    (0..1_000_000).for_each(|value| _ = cache.insert(0, value));
    cache.validate();
    assert_eq!(live_bytes(), before);
}

#[test]
fn the_listener_hears_of_both_values_when_one_is_too_heavy() {
    let (sender, heard) = mpsc::channel();
    let builder = Cache::builder(10).weigher(|_, weight: &u64| *weight);
    let mut cache = builder
        .listener(move |_, value, cause| sender.send((*value, cause)).unwrap())
        .build()
        .unwrap();
    cache.extend([(1, 5), (1, 11)]);
    assert!(heard.try_iter().eq([(5, Cause::Replaced), (11, Cause::TooHeavy)]) && cache.is_empty());
}

#[test]
fn a_listener_that_panics_leaves_the_cache_right() {
    let builder = Cache::builder(10).weigher(|_, weight: &u64| *weight);
    let mut cache = builder.listener(|_, _, _| panic!("deaf")).build().unwrap();
    cache.extend((0..10).map(|key| (key, 1)));
    assert!(catch_unwind(AssertUnwindSafe(|| cache.insert(10, 6))).is_err());
    assert!(catch_unwind(AssertUnwindSafe(|| cache.remove(&10))).is_err());
    assert!(catch_unwind(AssertUnwindSafe(|| cache.resize(2))).is_err());
    cache.validate();
    assert_eq!((cache.len(), cache.weight()), (2, 2));
}

#[test]
fn shrinking_keeps_the_highest_counts_and_frees_the_memory() {
    let before = live_bytes();
    let mut cache = Cache::new(100_000);
    (0..100_000)
        .chain((0..500).map(|n| n % 100 * 1_000))
        .for_each(|key| _ = request(&mut cache, key));
    cache.resize(100);
    assert!((0..100).all(|n| cache.contains_key(&(n * 1_000))) && live_bytes() - before < 100_000);
    cache.resize(1_000);
    (1..901).for_each(|key| _ = request(&mut cache, key));
    cache.validate();
    assert_eq!((cache.len(), cache.stats().evictions), (1_000, 99_900));
}

#[test]
fn for_ever_outlasts_the_longest_jump_of_the_clock() {
    let clock = ManualClock::new();
    let builder = dlfu::sync::Cache::builder(2).shards(2).__entries_per_shard(1);
    let cache = builder.clock(clock.clone()).build().unwrap();
    cache.insert_with_ttl(0, 0, Duration::MAX);
    clock.advance(Duration::MAX);
    assert_eq!(cache.get(&0), Some(0));
    (1..20).for_each(|key| _ = cache.insert(key, key));
    assert_eq!((cache.len(), cache.__shards_in_use()), (2, 2));
}

#[test]
fn an_idle_entry_is_found_at_once_among_many_that_were_used() {
    let clock = ManualClock::new();
    let builder = Cache::builder(100_000).time_to_idle(60 * SECOND).clock(clock.clone());
    let mut cache = builder.build().unwrap();
    cache.extend((0..100_000).map(|key| (key, ())));
    clock.advance(SECOND);
    (0..100_000).filter(|&key| key != 99_000).for_each(|key| _ = cache.get(&key));
    clock.advance(59 * SECOND);
    // The search is bounded, so it finds that entry only if the order is up to date.
    cache.insert(100_000, ());
    assert_eq!((cache.stats().expirations, cache.stats().evictions), (1, 0));
}

#[test]
fn on_the_system_clock_no_entry_outlives_its_time() {
    let span = Duration::from_millis(3);
    let mut cache = Cache::builder(9).time_to_idle(CENTURY).build().unwrap();
    for key in 0..20 {
        cache.insert_with_ttl(key, (), span);
        let inserted = std::time::Instant::now();
        loop {
            let is_over = inserted.elapsed() >= span;
            if cache.get(&key).is_none() {
                break;
            }
            assert!(!is_over);
        }
    }
}

#[test]
fn memory_follows_a_resize_and_a_purge() {
    macro_rules! check {
        ($cache:ty) => {{
            let clock = ManualClock::new();
            let before = live_bytes();
            let builder = <$cache>::builder(200_000).time_to_live(SECOND).clock(clock.clone());
            #[allow(unused_mut)]
            let mut cache = builder.build().unwrap();
            (0..300_000).for_each(|key| _ = cache.insert(key, key));
            let full = live_bytes() - before;
            cache.resize(120_000);
            assert!(live_bytes() - before < full * 66 / 100);
            cache.validate();
            clock.advance(SECOND);
            cache.purge_expired();
            assert!(live_bytes() - before < full / 20);
        }};
    }
    check!(Cache<u64, u64>);
    check!(dlfu::sync::Cache<u64, u64>);
}
