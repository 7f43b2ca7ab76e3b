//! Who waits for a load, what releases them, and which loads an invalidation keeps out.

use std::future::{pending, ready};
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, OnceLock, mpsc};
use std::task::{Context, Poll, Wake, Waker};
use std::thread;
use std::time::Duration;

use dlfu::Change;
use dlfu::sync::Cache;

use crate::common::{at_once, begin, is_pending, live_bytes, poll};

type Numbers = Cache<u32, u32>;
type Write = fn(&Numbers);

#[test]
fn no_write_waits_for_an_async_load_or_a_reservation() {
    let writes: [Write; 3] = [
        |cache| _ = cache.compute(1, |_| Some(7)),
        |cache| _ = cache.update(1, |_| Change::Put(7)),
        |cache| _ = (cache.retain(|_, _| true), cache.insert(1, 7)),
    ];
    for write in writes {
        let cache = Numbers::new(9);
        let _load = begin(cache.get_or_insert_async(1, pending()));
        thread::scope(|scope| _ = scope.spawn(|| write(&cache)));
        assert_eq!(cache.remove(&1), Some(7));
        let reservation = cache.get_or_reserve(&1).unwrap_err().detach();
        write(&cache);
        assert_eq!((reservation.insert(1), cache.peek(&1)), (Err(1), Some(7)));
    }
}

#[test]
fn compute_sees_the_value_of_another_threads_blocking_load() {
    let (cache, (began, has_begun)) = (Numbers::new(9), mpsc::channel());
    let _reservation = cache.get_or_reserve(&2);
    let load = || {
        assert!(cache.get_or_reserve_timeout(&2, Duration::ZERO).is_none());
        (began.send(()), thread::sleep(Duration::from_millis(20)), 5).2
    };
    thread::scope(|scope| {
        scope.spawn(|| cache.get_or_insert_with(1, load));
        has_begun.recv().unwrap();
        assert_eq!(cache.compute(1, |old| old.map(|old| old + 1)), Some(6));
    });
}

#[test]
fn compute_async_awaits_each_load_that_takes_over() {
    let cache = Numbers::new(9);
    let first = cache.get_or_reserve(&1).unwrap_err();
    let second = begin(cache.get_or_reserve_async(&1));
    let mut add = begin(cache.compute_async(1, |old| old.map(|old| old + 1)));
    drop(first);
    let second = at_once(second).unwrap_err();
    assert!(is_pending(add.as_mut()) && second.insert(5).is_ok());
    assert_eq!(at_once(add), Some(6));
}

#[test]
fn an_update_that_keeps_leaves_a_load_alone() {
    let cache = Numbers::new(9);
    let reservation = cache.get_or_reserve(&1).unwrap_err();
    assert_eq!((cache.update(1, |_| Change::Keep), reservation.insert(5)), (None, Ok(())));
}

#[test]
fn writes_release_the_waiters_of_a_leaked_reservation() {
    let writes: [(Write, u32); 4] = [
        (|cache| _ = cache.insert(1, 7), 7),
        (|cache| _ = cache.remove(&1), 5),
        (|cache| cache.clear(), 5),
        (|cache| cache.retain(|_, _| true), 5),
    ];
    for (write, expected) in writes {
        let cache = Numbers::new(9);
        let _leaked = cache.get_or_reserve(&1).unwrap_err();
        let waiters = [(); 3].map(|()| begin(cache.get_or_insert_async(1, ready(5))));
        write(&cache);
        assert_eq!(waiters.map(at_once), [expected; 3]);
    }
}

#[test]
fn retain_keeps_every_running_load_out_and_invalidate_if_only_those_that_it_matches() {
    let cache = Numbers::new(9);
    let reserve = |key| cache.get_or_reserve(&key).unwrap_err();
    let running = reserve(0);
    cache.retain(|_, _| true);
    assert_eq!(running.insert(0), Err(0));

    let running = [1, 2, 3].map(reserve);
    let waiter = begin(cache.get_or_insert_async(1, ready(9)));
    cache.invalidate_if(|_, value| *value == 1);
    cache.invalidate_if(|key, _| *key == 2);
    let later = reserve(4);
    assert_eq!(
        running.into_iter().zip(1..).filter_map(|(it, n)| it.insert(n).err()).sum::<u32>(),
        3
    );
    assert_eq!((later.insert(1), at_once(waiter)), (Ok(()), 9));
    assert_eq!([1, 2, 3, 4].map(|key| cache.peek(&key)), [Some(9), None, Some(3), Some(1)]);
}

#[test]
fn a_load_that_hangs_does_not_gather_tests_for_ever() {
    let cache = Numbers::new(9);
    let hung = cache.get_or_reserve(&1).unwrap_err();
    let before = live_bytes();
    (0..50_000).for_each(|tenant| cache.invalidate_if(move |_, value| *value == tenant));
    assert!(live_bytes() - before < 100_000 && hung.insert(50_000).is_err());
}

#[test]
fn each_failure_wakes_one_waiter_and_each_call_is_one_get() {
    struct Counter(AtomicUsize);
    impl Wake for Counter {
        fn wake(self: Arc<Self>) {
            self.0.fetch_add(1, SeqCst);
        }
    }
    let (cache, wakes) = (Numbers::new(9), Arc::new(Counter(0.into())));
    let waker = Waker::from(Arc::clone(&wakes));
    let first = cache.get_or_reserve(&1).unwrap_err();
    let mut calls: Vec<_> =
        (0..3_000).map(|n| Box::pin(cache.try_get_or_insert_async(1, ready(Err(n))))).collect();
    let mut context = Context::from_waker(&waker);
    assert!(calls.iter_mut().all(|call| call.as_mut().poll(&mut context).is_pending()));
    drop(first);
    for (n, mut call) in calls.into_iter().enumerate() {
        assert_eq!(wakes.0.load(SeqCst), n + 1);
        // Every third is cancelled after it was chosen to take over.
        assert!(n % 3 == 0 || poll(call.as_mut()) == Poll::Ready(Err(n)));
    }
    assert_eq!(cache.stats().gets, 3_001);
}

#[test]
fn a_wait_for_a_reservation_can_time_out() {
    let cache = Numbers::new(9);
    let reservation = cache.get_or_reserve_timeout(&1, Duration::ZERO).unwrap().unwrap_err();
    assert!(cache.get_or_reserve_timeout(&1, Duration::from_millis(5)).is_none());
    thread::scope(|scope| {
        let waiter = scope.spawn(|| cache.get_or_reserve_timeout(&1, Duration::MAX));
        assert_eq!(reservation.insert(5), Ok(()));
        assert_eq!(waiter.join().unwrap().unwrap().ok(), Some(5));
    });
}

#[test]
fn a_listener_may_load_a_key_that_is_being_loaded() {
    static CACHE: OnceLock<Numbers> = OnceLock::new();
    let listen =
        |&key: &u32, _: &u32, _| _ = CACHE.get().unwrap().get_or_insert_with(key + 1, || 7);
    let cache = CACHE.get_or_init(|| Cache::builder(9).listener(listen).build().unwrap());
    let notify = |key| _ = (cache.insert(key, 0), cache.remove(&key));
    // By the loader that has caused the removal.
    assert_eq!(cache.get_or_insert_with(1, || (notify(0), 5).1), 5);
    // By a task that this thread may have to run.
    let _load = begin(cache.get_or_insert_async(3, pending()));
    thread::scope(|scope| _ = scope.spawn(|| notify(2)));
    assert_eq!([1, 3].map(|key| cache.peek(&key)), [Some(7); 2]);
}
