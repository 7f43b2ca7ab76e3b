//! The single-load protocol and the budget, under thousands of seeded schedules of shuttle's.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;

use foldhash::fast::FixedState;
use shuttle::scheduler::{PctScheduler, RandomScheduler};
use shuttle::{Config, Runner, future, thread};

use super::Cache;
use crate::DefaultBackend;

type Shared = Cache<u32, u64, DefaultBackend, FixedState>;

/// Runs `threads` at once on a cache whose values are their weights, and then `after`.
fn explore(
    capacity: usize,
    threads: &'static [fn(&Shared, &AtomicUsize)],
    after: fn(&Shared, usize),
) {
    let scenario = move || {
        let builder = Cache::builder(capacity).shards(3).hasher(FixedState::default());
        let shared =
            Arc::new((builder.weigher(|_, weight| *weight).build().unwrap(), AtomicUsize::new(0)));
        let spawn = |work: &'static fn(&Shared, &AtomicUsize)| {
            let shared = Arc::clone(&shared);
            thread::spawn(move || work(&shared.0, &shared.1))
        };
        threads
            .iter()
            .map(spawn)
            .collect::<Vec<_>>()
            .into_iter()
            .for_each(|thread| thread.join().unwrap());
        shared.0.validate();
        after(&shared.0, shared.1.load(SeqCst));
    };
    let mut config = Config::new();
    (config.silence_warnings, config.stack_size) = (true, 1 << 20);
    Runner::new(RandomScheduler::new_from_seed(1, 2_000), config.clone()).run(scenario);
    Runner::new(PctScheduler::new_from_seed(1, 3, 1_000), config).run(scenario);
}

fn load(loads: &AtomicUsize) -> u64 {
    loads.fetch_add(1, SeqCst);
    thread::yield_now();
    5
}

fn blocking(cache: &Shared, loads: &AtomicUsize) {
    assert_eq!(cache.get_or_insert_with(1, || load(loads)), 5);
}

fn awaiting(cache: &Shared, loads: &AtomicUsize) {
    assert_eq!(future::block_on(cache.get_or_insert_async(1, async { load(loads) })), 5);
}

#[test]
fn threads_and_tasks_share_one_load() {
    explore(100, &[blocking, awaiting, blocking, awaiting], |cache, loads| {
        assert_eq!((cache.peek(&1), loads), (Some(5), 1))
    });
}

#[test]
fn a_waiter_takes_over_from_a_load_that_fails_or_is_dropped() {
    fn failing(cache: &Shared, _: &AtomicUsize) {
        assert_ne!(
            cache.try_get_or_insert_with(1, || {
                thread::yield_now();
                Err(())
            }),
            Ok(0)
        );
    }
    fn dropped(cache: &Shared, _: &AtomicUsize) {
        let call = std::pin::pin!(cache.get_or_insert_async(1, std::future::pending()));
        let _ = call.poll(&mut std::task::Context::from_waker(std::task::Waker::noop()));
        thread::yield_now();
    }
    explore(100, &[failing, dropped, blocking, awaiting], |cache, loads| {
        assert_eq!((cache.peek(&1), loads), (Some(5), 1))
    });
}

#[test]
fn a_load_never_stores_what_it_read_before_an_invalidation() {
    fn reading(cache: &Shared, source: &AtomicUsize) {
        cache.get_or_insert_with(1, || (source.load(SeqCst) as u64, thread::yield_now()).0);
    }
    fn removing(cache: &Shared, source: &AtomicUsize) {
        source.fetch_add(1, SeqCst);
        cache.remove(&1);
    }
    fn clearing(cache: &Shared, source: &AtomicUsize) {
        source.fetch_add(1, SeqCst);
        cache.clear();
    }
    fn inserting(cache: &Shared, source: &AtomicUsize) {
        cache.insert(1, source.fetch_add(1, SeqCst) as u64 + 1);
    }
    let is_fresh: fn(&Shared, usize) =
        |cache, source| assert!(cache.peek(&1).is_none_or(|value| value == source as u64));
    explore(100, &[reading, reading, removing, clearing], is_fresh);
    explore(100, &[reading, reading, inserting], is_fresh);
}

#[test]
fn heavy_entries_and_a_resize_neither_hang_nor_pass_the_budget() {
    const THREADS: &[fn(&Shared, &AtomicUsize)] = &[
        |cache, _| _ = cache.insert(1, 90),
        |cache, _| _ = cache.get_or_insert_with(2, || 60),
        |cache, _| {
            (3..6).for_each(|key| assert!(cache.insert(key, 20).is_none() && cache.weight() <= 100))
        },
        |cache, _| cache.resize(70),
    ];
    explore(100, THREADS, |cache, _| assert!(cache.weight() <= 70));
}
