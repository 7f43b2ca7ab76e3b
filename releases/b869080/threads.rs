//! `dlfu::sync::Cache`.

use std::hash::RandomState;
use std::pin::pin;
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
use std::sync::{Arc, Barrier, Mutex};
use std::task::{Context, Poll, Waker};
use std::thread;
use std::time::Duration;

use dlfu::sync::Cache;
use dlfu::{Builder, Cause, Decay, DefaultBackend, InsertOptions, Shared};

pub fn run() {
    reads_and_writes();
    many_threads();
    one_load_for_all_threads();
    async_loads();
    a_panicking_load_leaves_the_key_free();
    figures();
}

fn reads_and_writes() {
    let heard = Arc::new(Mutex::new(Vec::new()));
    let log = Arc::clone(&heard);
    let builder = Cache::builder(100).weigher(|_: &u8, weight: &u64| *weight);
    let cache =
        builder.listener(move |_, _, cause| log.lock().unwrap().push(cause)).build().unwrap();
    assert_eq!(cache.insert(1, 10), None);
    assert_eq!(cache.insert_with_cost(1, 11, 2.0), Ok(Some(10)));
    assert_eq!(cache.insert_with(2, 20, InsertOptions::default()), None);
    assert_eq!((cache.get(&1), cache.peek(&2)), (Some(11), Some(20)));
    assert_eq!((cache.len(), cache.weight(), cache.capacity()), (2, 31, 100));
    assert_eq!(cache.try_get_or_insert_with(3, || Err("down")), Err("down"));
    assert_eq!(cache.try_get_or_insert_with::<()>(3, || Ok(30)), Ok(30));
    assert_eq!(cache.remove(&3), Some(30));
    assert_eq!(*heard.lock().unwrap(), [Cause::Replaced, Cause::Removed]);
    cache.retain(|key, _: &mut u64| *key == 2);
    assert_eq!(cache.entries(), [(2, 20)]);
    assert!(format!("{cache:?}").contains("20"));
    cache.clear();
    assert!(cache.is_empty() && !cache.contains_key(&2));
}

fn many_threads() {
    let builder: Builder<u32, u32, DefaultBackend, RandomState, Shared> =
        Cache::builder(2_048).shards(4).hasher(RandomState::new());
    let cache = Arc::new(builder.build().unwrap());
    let threads = [1, 3, 5, 7].map(|step| {
        let cache = cache.clone();
        thread::spawn(move || {
            for key in (0..2_000).map(|index| index * step) {
                assert_eq!(cache.get_or_insert_with(key, || key + 1), key + 1);
            }
        })
    });
    threads.into_iter().for_each(|thread| thread.join().unwrap());
    assert_eq!(cache.stats().gets, 8_000);
    assert!(cache.len() <= 2_048);
    cache.resize(100);
    assert!(cache.len() <= 100);
    cache.validate();
}

fn one_load_for_all_threads() {
    // Neither keys nor errors need to be `Clone`.
    #[derive(Hash, PartialEq, Eq)]
    struct Key;
    struct Failure;

    let (cache, loads, start) = (Cache::new(10), AtomicU32::new(0), Barrier::new(4));
    let load = || {
        thread::sleep(Duration::from_millis(20));
        Ok::<_, Failure>(loads.fetch_add(1, SeqCst))
    };
    thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| {
                start.wait();
                assert_eq!(cache.try_get_or_insert_with(Key, load).ok(), Some(0));
            });
        }
    });
    assert_eq!(loads.into_inner(), 1);
}

/// Takes only futures that a runtime could move between threads.
fn block_on<T>(future: impl Future<Output = T> + Send) -> T {
    let mut future = pin!(future);
    loop {
        if let Poll::Ready(value) = future.as_mut().poll(&mut Context::from_waker(Waker::noop())) {
            return value;
        }
    }
}

fn async_loads() {
    let cache = Cache::new(10);
    assert_eq!(block_on(cache.try_get_or_insert_async(1, async { Err("down") })), Err("down"));
    {
        let cancelled = pin!(cache.get_or_insert_async(1, std::future::pending()));
        assert!(cancelled.poll(&mut Context::from_waker(Waker::noop())).is_pending());
    }
    assert_eq!(block_on(cache.get_or_insert_async(1, async { 10 })), 10);
    assert_eq!(block_on(cache.get_or_insert_async(1, async { 11 })), 10);
}

fn a_panicking_load_leaves_the_key_free() {
    let cache = Cache::new(10);
    // Unlike `panic!`, this prints nothing.
    let load = || std::panic::resume_unwind(Box::new(()));
    thread::scope(|scope| {
        assert!(scope.spawn(|| cache.get_or_insert_with(1, load)).join().is_err());
    });
    assert_eq!(cache.get_or_insert_with(1, || 10), 10);
}

fn figures() {
    let cache = Cache::new(10);
    cache.insert(1, ());
    assert!(cache.tuning().is_some());
    cache.set_decay(Decay::time_constant(4.0)).unwrap();
    assert_eq!((cache.time_constant(), cache.counts().len), (4.0, 1));
    assert_eq!(cache.history_counts().len, 0);
    assert!(cache.count(&1) > Some(0.0) && cache.mean_count() > 0.0 && cache.increment() > 0.0);
}
