//! Loads, eviction, resharding, expiry and notifications, under thousands of seeded schedules of shuttle's.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, OnceLock, Weak};
use std::time::Duration;

use foldhash::fast::FixedState;
use shuttle::scheduler::{PctScheduler, RandomScheduler};
use shuttle::{Config, Runner, future, thread};

use super::Cache;
use crate::{Builder, Clock, DefaultBackend, InsertOptions};

type Shared = Cache<u32, u64, DefaultBackend, FixedState>;
type Options = Builder<u32, u64, DefaultBackend, FixedState, crate::Shared>;

/// Each reading is a second later.
#[derive(Default)]
struct Ticking(AtomicUsize);

impl Clock for Ticking {
    fn now(&self) -> Duration {
        Duration::from_secs(self.0.fetch_add(1, SeqCst) as u64)
    }
}

/// Runs `threads` at once on a cache whose values are their weights, and then `after`.
fn explore(
    capacity: usize,
    threads: &'static [fn(&Shared, &AtomicUsize)],
    after: fn(&Shared, usize),
) {
    explore_with(|builder| builder, capacity, threads, after);
}

fn explore_with(
    options: fn(Options) -> Options,
    capacity: usize,
    threads: &'static [fn(&Shared, &AtomicUsize)],
    after: fn(&Shared, usize),
) {
    let scenario = move || {
        let builder = options(
            Cache::builder(capacity).shards(3).__entries_per_shard(2).hasher(FixedState::default()),
        );
        let builder = builder.weigher(|_, weight| *weight).clock(Ticking::default());
        let shared = Arc::new((builder.build().unwrap(), AtomicUsize::new(0)));
        assert_eq!(shared.0.__shards_in_use(), (capacity / 2).min(3));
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
    run(scenario);
}

pub(super) fn run(scenario: impl Fn() + Copy + Send + Sync + 'static) {
    let mut config = Config::new();
    config.silence_warnings = true;
    config.stack_size = 1 << 20;
    Runner::new(RandomScheduler::new_from_seed(1, 1_000), config.clone()).run(scenario);
    Runner::new(PctScheduler::new_from_seed(1, 3, 500), config).run(scenario);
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
        let mut has_loaded = false;
        let outcome = cache.try_get_or_insert_with(1, || {
            has_loaded = true;
            thread::yield_now();
            Err(())
        });
        // Its own error, or another's value without a load of its own.
        assert_eq!(outcome, if has_loaded { Err(()) } else { Ok(5) });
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
fn one_of_a_reservation_and_the_loads_fills_the_key() {
    fn reserving(cache: &Shared, loads: &AtomicUsize) {
        match cache.get_or_reserve(&1) {
            Ok(value) => assert_eq!(value, 5),
            Err(reservation) => assert_eq!(reservation.insert(load(loads)), Ok(())),
        }
    }
    fn giving_up(cache: &Shared, _: &AtomicUsize) {
        let _reserved = future::block_on(cache.get_or_reserve_async(&1));
        thread::yield_now();
    }
    explore(100, &[reserving, giving_up, reserving, awaiting], |cache, loads| {
        assert_eq!((cache.peek(&1), loads), (Some(5), 1))
    });
}

#[test]
fn an_error_reaches_only_those_who_asked_before_it_was_out() {
    fn failing(cache: &Shared, loads: &AtomicUsize) {
        let fail = || Err((loads.fetch_add(1, SeqCst), thread::yield_now()).0);
        let first = cache.try_load(&1, fail).unwrap_err();
        let second = future::block_on(cache.try_load_async(&1, async { fail() })).unwrap_err();
        assert!(first < second);
    }
    fn otherwise(cache: &Shared, _: &AtomicUsize) {
        assert_eq!(cache.try_load(&1, || Err('x')), Err(Arc::new('x')));
    }
    explore(100, &[failing, failing, otherwise], |cache, loads| {
        assert!(cache.is_empty() && (2..=4).contains(&loads))
    });
}

#[test]
fn computes_are_atomic_and_the_last_value_is_the_one_weighed() {
    fn adding(cache: &Shared, _: &AtomicUsize) {
        (0..2).for_each(|_| _ = cache.compute(1, |old| Some(old.unwrap_or(&0) + 10)));
    }
    fn taking(cache: &Shared, taken: &AtomicUsize) {
        taken.fetch_add(cache.remove(&1).unwrap_or(0) as usize, SeqCst);
    }
    fn loading(cache: &Shared, _: &AtomicUsize) {
        assert_eq!(cache.get_or_insert_with(1, || 0) % 10, 0);
        assert!(cache.with(&1, |value| value % 10 == 0).unwrap_or(true));
    }
    explore(100, &[adding, adding, taking, loading], |cache, taken| {
        let left = cache.peek(&1).unwrap_or(0);
        assert_eq!((left + taken as u64, cache.weight()), (40, left));
    });
}

#[test]
fn pinned_entries_stay_and_no_capacity_leaks() {
    const THREADS: &[fn(&Shared, &AtomicUsize)] = &[
        |cache, _| (0..3).for_each(|key| _ = cache.insert(key, 30)),
        |cache, _| (10..14).for_each(|key| _ = cache.get_or_insert_with(key, || 25)),
        |cache, _| {
            cache.compute(3, |_| Some(20));
            cache.insert_with(3, 30, InsertOptions::new().keep_deadline());
            cache.remove(&3);
        },
        |cache, _| cache.resize(95),
    ];
    let pinning = |builder: Options| builder.pin_if(|key, _| *key < 10);
    explore_with(pinning, 100, THREADS, |cache, _| {
        cache.purge_expired();
        cache.validate();
        assert_eq!((cache.len(), cache.weight()), (3, 90));
    });
}

#[test]
fn each_value_is_handed_over_once_with_the_deadline_that_it_gave() {
    shuttle::lazy_static!(static ref HANDED: AtomicUsize = AtomicUsize::new(0););
    const THREADS: &[fn(&Shared, &AtomicUsize)] = &[
        |cache, _| (0..3).for_each(|key| _ = cache.try_load(&key, || Ok::<_, ()>(30))),
        |cache, _| (3..6).for_each(|key| _ = cache.compute(key, |_| Some(30))),
        |cache, _| cache.clone().purge_expired(),
    ];
    let options = |builder: Options| {
        let builder = builder.on_evict(|_, _, _| _ = HANDED.fetch_add(1, SeqCst));
        builder.expire_after(|_, _| Some(Duration::from_secs(4)))
    };
    explore_with(options, 100, THREADS, |cache, _| {
        (0..5).for_each(|_| cache.purge_expired());
        assert_eq!((cache.len(), HANDED.load(SeqCst)), (0, 6));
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
    fn retaining(cache: &Shared, source: &AtomicUsize) {
        let fresh = source.fetch_add(1, SeqCst) as u64 + 1;
        cache.retain(|_, value| *value == fresh);
    }
    fn testing(cache: &Shared, source: &AtomicUsize) {
        let fresh = source.fetch_add(1, SeqCst) as u64 + 1;
        cache.invalidate_if(move |_, value| *value < fresh);
    }
    let is_fresh: fn(&Shared, usize) =
        |cache, source| assert!(cache.peek(&1).is_none_or(|value| value == source as u64));
    explore(100, &[reading, reading, removing, clearing], is_fresh);
    explore(100, &[reading, reading, inserting], is_fresh);
    explore(100, &[reading, reading, retaining], is_fresh);
    explore(100, &[reading, reading, testing, testing], is_fresh);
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

#[test]
fn entries_and_loads_survive_resharding() {
    const THREADS: &[fn(&Shared, &AtomicUsize)] = &[
        // Few heavy entries merge the shards, and many light ones split them again.
        |cache, _| (10..14).for_each(|key| _ = cache.insert(key, 40)),
        |cache, _| (20..32).for_each(|key| _ = cache.insert(key, 1)),
        |cache, _| {
            cache.insert(2, 0);
            cache.remove(&2);
            assert_eq!(cache.get(&2), None);
        },
        |cache, _| {
            let mut keys: Vec<u32> = cache.iter().map(|(key, _)| key).collect();
            keys.sort_unstable();
            assert!(keys.windows(2).all(|pair| pair[0] != pair[1]), "an entry was seen twice");
        },
        blocking,
        awaiting,
    ];
    explore(100, THREADS, |cache, _| {
        assert!(cache.entries().iter().all(|(key, value)| cache.peek(key) == Some(*value)));
    });
}

#[test]
fn no_expiry_is_missed_while_others_are_set_and_cleared() {
    fn brief<const FIRST: u32>(cache: &Shared, _: &AtomicUsize) {
        for key in FIRST..FIRST + 3 {
            cache.insert_with_ttl(key, 1, Duration::from_secs(2));
            cache.get(&0);
        }
    }
    explore(100, &[brief::<10>, brief::<20>, brief::<30>], |cache, _| {
        (0..12).for_each(|_| _ = cache.get(&0));
        assert_eq!((cache.len(), cache.stats().expirations), (0, 9));
    });
}

#[test]
fn a_listener_that_inserts_hears_of_each_entry_once_and_never_within_itself() {
    shuttle::thread_local!(static DEPTH: std::cell::Cell<u32> = std::cell::Cell::new(0));
    run(|| {
        let own: Arc<OnceLock<Weak<Shared>>> = Arc::default();
        let heard = Arc::new(AtomicUsize::new(0));
        let listen = {
            let own = Arc::clone(&own);
            let heard = Arc::clone(&heard);
            move |key: &u32, _: &u64, _| {
                assert_eq!(DEPTH.with(|depth| depth.replace(1)), 0);
                heard.fetch_add(1, SeqCst);
                if *key < 200 {
                    own.get().unwrap().upgrade().unwrap().insert(key + 100, 1);
                }
                DEPTH.with(|depth| depth.set(0));
            }
        };
        let builder =
            Cache::builder(4).shards(2).__entries_per_shard(2).hasher(FixedState::default());
        let cache = Arc::new(builder.listener(listen).build().unwrap());
        assert_eq!(cache.__shards_in_use(), 2);
        own.set(Arc::downgrade(&cache)).unwrap();
        let threads = [0, 10].map(|first| {
            let cache = Arc::clone(&cache);
            thread::spawn(move || (first..first + 4).for_each(|key| _ = cache.insert(key, 1)))
        });
        threads.into_iter().for_each(|thread| thread.join().unwrap());
        cache.validate();
        assert_eq!(heard.load(SeqCst) as u64, cache.stats().inserts - 4);
    });
}

type Work = fn(&Shared, &AtomicUsize);

/// Takes half of a capacity of 100.
fn filling_half(cache: &Shared, _: &AtomicUsize) {
    (10..15).for_each(|key| _ = cache.insert(key, 10));
}

/// Takes all entries of a capacity of 6, and none of its weight.
fn filling_all_entries(cache: &Shared, _: &AtomicUsize) {
    (10..16).for_each(|key| _ = cache.insert(key, 0));
}

fn offering_too_much(cache: &Shared, _: &AtomicUsize) {
    cache.insert(1, 101);
    cache.get_or_insert_with(2, || 101);
    assert_eq!(cache.get_or_reserve(&3).unwrap_err().insert(101), Ok(()));
}

fn loading_in_vain(cache: &Shared, _: &AtomicUsize) {
    let all = cache.capacity() as u64;
    cache.get_or_insert_with(4, || cache.remove(&4).unwrap_or(all));
}

fn computing_too_much(cache: &Shared, _: &AtomicUsize) {
    cache.compute(5, |_| Some(101));
}

fn computing_nothing(cache: &Shared, _: &AtomicUsize) {
    cache.compute(6, |_| None);
}

fn nothing_was_evicted(cache: &Shared, _: usize) {
    assert_eq!(cache.stats().evictions, 0);
}

#[test]
fn a_write_that_stores_nothing_takes_no_weight_from_others() {
    fn growing_too_much(cache: &Shared, _: &AtomicUsize) {
        cache.insert(7, 1);
        cache.insert(7, 101);
    }
    const THREADS: &[Work] =
        &[filling_half, offering_too_much, growing_too_much, |cache, count| {
            [loading_in_vain, computing_too_much, computing_nothing]
                .iter()
                .for_each(|work| work(cache, count))
        }];
    explore(100, THREADS, nothing_was_evicted);
}

#[test]
fn a_rejected_or_stale_value_does_not_take_the_last_free_entry() {
    explore(6, &[filling_all_entries, offering_too_much, loading_in_vain], nothing_was_evicted);
}

#[test]
fn a_compute_that_returns_none_does_not_take_the_last_free_entry() {
    explore(6, &[filling_all_entries, computing_nothing], nothing_was_evicted);
}

#[test]
fn a_computed_value_that_is_too_heavy_does_not_take_the_last_free_entry() {
    explore(6, &[filling_all_entries, computing_too_much], nothing_was_evicted);
}

#[test]
fn computes_in_a_cache_that_is_full_by_entries_evict_one_entry_each() {
    fn computing<const FIRST: u32>(cache: &Shared, _: &AtomicUsize) {
        for key in FIRST..FIRST + 2 {
            cache.compute(key, |_| Some(0));
            assert!(cache.len() <= 4);
        }
    }
    explore(4, &[filling_all_entries, computing::<0>, computing::<2>], |cache, _| {
        assert_eq!((cache.entries().len(), cache.stats().evictions), (4, 6));
    });
}

#[test]
fn entries_and_loads_move_into_shards_that_are_new() {
    const THREADS: &[Work] = &[
        |cache, _| {
            cache.resize(100);
            (10..13).for_each(|key| _ = cache.insert(key, 0));
        },
        |cache, _| {
            cache.insert(2, 0);
            assert_eq!(cache.get(&2), Some(0));
        },
        |cache, _| _ = cache.get_or_insert_with(1, || (thread::yield_now(), 0).1),
        |cache, _| _ = cache.compute(3, |_| Some(0)),
    ];
    explore(3, THREADS, |cache, _| {
        assert_eq!((cache.__shards_in_use(), cache.entries().len()), (3, 6));
        assert!([1, 2, 3, 10, 11, 12].iter().all(|key| cache.contains_key(key)));
    });
}

#[test]
fn of_two_resizes_at_once_one_holds_in_full() {
    const THREADS: &[Work] = &[
        |cache, _| cache.resize(2),
        |cache, _| cache.resize(8),
        |cache, _| (10..15).for_each(|key| _ = cache.insert(key, 1)),
    ];
    explore(4, THREADS, |cache, _| {
        let capacity = cache.capacity();
        assert!([2, 8].contains(&capacity) && cache.entries().len() <= capacity);
        (20..29).for_each(|key| _ = cache.insert(key, 1));
        assert_eq!(cache.entries().len(), capacity);
    });
}

#[test]
fn waiters_are_woken_whatever_other_waiters_give_up_and_wherever_the_load_moves() {
    fn impatient(cache: &Shared, _: &AtomicUsize) {
        let call = std::pin::pin!(cache.get_or_reserve_async(&1));
        let _polled = call.poll(&mut std::task::Context::from_waker(std::task::Waker::noop()));
        thread::yield_now();
    }
    fn growing(cache: &Shared, _: &AtomicUsize) {
        cache.resize(100);
    }
    fn computing(cache: &Shared, _: &AtomicUsize) {
        future::block_on(cache.compute_async(1, |old| old.copied()));
    }
    explore(5, &[blocking, awaiting, impatient, computing, growing], |cache, loads| {
        assert_eq!((cache.peek(&1), loads), (Some(5), 1));
    });
}
