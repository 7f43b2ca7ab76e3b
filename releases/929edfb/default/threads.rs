//! `dlfu::sync::Cache`: handles, atomic updates, shared errors and reservations.

use std::hash::RandomState;
use std::pin::pin;
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, Waker};
use std::thread;
use std::time::Duration;

use dlfu::sync::{Cache, CacheWithHasher, Iter, Reservation, WeakCache};
use dlfu::{InsertOptions, ManualClock};

pub fn run() {
    handles();
    atomic_updates();
    loads_by_a_borrowed_key();
    reservations();
    callbacks();
}

fn handles() {
    let cache: CacheWithHasher<u8, String, RandomState> =
        Cache::builder(10).hasher(RandomState::new()).build().unwrap();
    let weak: WeakCache<_, _, _, _> = cache.downgrade();
    let clone = cache.clone();
    thread::spawn(move || clone.insert(1, "one".to_owned())).join().unwrap();
    assert_eq!(weak.clone().upgrade().unwrap().with(&1, String::len), Some(3));
    let entries: Iter<'_, _, _, _, _> = cache.iter();
    assert_eq!(entries.collect::<Vec<_>>(), [(1, "one".to_owned())]);
    // No lock is held between the steps of an iteration.
    for (key, _) in &cache {
        cache.remove(&key);
    }
    drop(cache);
    assert!(weak.upgrade().is_none());
}

fn atomic_updates() {
    let cache = Cache::new(10);
    thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| {
                for _ in 0..100 {
                    cache.compute("visits", |old| Some(old.map_or(1, |count| count + 1)));
                }
            });
        }
    });
    assert_eq!(cache.get("visits"), Some(400));
    assert_eq!(cache.compute_with("visits", InsertOptions::new(), |_| Some(0)), Some(0));
    assert_eq!(cache.compute("visits", |_| None), None);
    assert!(cache.is_empty());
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

fn loads_by_a_borrowed_key() {
    let cache: Cache<String, u8> = Cache::new(10);
    assert_eq!(cache.try_load("a", || Err("down")), Err(Arc::new("down")));
    assert_eq!(cache.try_load::<str, ()>("a", || Ok(1)), Ok(1));
    assert_eq!(block_on(cache.try_load_async("a", async { Err(()) })), Ok(1));
    assert_eq!(block_on(cache.try_load_async(&"b".to_owned(), async { Ok::<_, ()>(2) })), Ok(2));
}

fn reservations() {
    let cache: Cache<String, u8> = Cache::new(10);
    // A reservation borrows neither the cache nor the key.
    let reservation: Reservation<String, u8> = cache.get_or_reserve("a").unwrap_err().detach();
    let loader = thread::spawn(move || reservation.insert(1));
    assert_eq!(cache.get_or_reserve("a").ok(), Some(1));
    assert_eq!(loader.join().unwrap(), Ok(()));

    drop(cache.get_or_reserve("b"));
    let reservation = block_on(cache.get_or_reserve_async("b")).unwrap_err();
    cache.insert("b".to_owned(), 3);
    assert_eq!(reservation.insert_with(2, InsertOptions::new()), Err(2));
    assert_eq!(cache.get("b"), Some(3));
}

fn callbacks() {
    let (clock, taken) = (ManualClock::new(), Arc::new(Mutex::new(Vec::new())));
    let log = Arc::clone(&taken);
    let cache = Cache::builder(2)
        .clock(clock.clone())
        .pin_if(|key, _| *key == 0)
        .expire_after(|key: &u8, _| (*key == 9).then_some(Duration::from_secs(1)))
        .on_evict(move |key, (), _| log.lock().unwrap().push(key))
        .build()
        .unwrap();
    for key in [0, 1, 9] {
        cache.insert(key, ());
    }
    clock.advance(Duration::from_secs(60));
    cache.purge_expired();
    assert_eq!((cache.entries(), &*taken.lock().unwrap()), (vec![(0, ())], &vec![1, 9]));
}
