//! What users of moka and quick_cache rely on, among threads and under tokio.

use std::future::pending;
use std::panic::catch_unwind;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, Barrier, OnceLock, mpsc};
use std::thread;
use std::time::Duration;

use dlfu::sync::Cache;
use dlfu::{Cause, InsertOptions, ManualClock};
use tokio::sync::oneshot;
use tokio::task::yield_now;

type Names = Cache<String, u64>;

const SECOND: Duration = Duration::from_secs(1);

/// On one thread, so that a yield lets every spawned task run.
fn run(test: impl Future<Output = ()>) {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_time().build().unwrap();
    runtime.block_on(async { tokio::time::timeout(60 * SECOND, test).await.expect("it hangs") });
}

async fn start<T: Send + 'static>(
    task: impl Future<Output = T> + Send + 'static,
) -> tokio::task::JoinHandle<T> {
    let task = tokio::spawn(task);
    yield_now().await;
    task
}

#[test]
fn a_hundred_threads_hear_of_one_failure() {
    let cache = Names::new(9);
    let loads = AtomicUsize::new(0);
    let load = || {
        loads.fetch_add(1, SeqCst);
        while cache.stats().gets < 100 {
            thread::yield_now();
        }
        Err("down")
    };
    let errors: Vec<Arc<&str>> = thread::scope(|scope| {
        let threads: Vec<_> = (0..100).map(|_| scope.spawn(|| cache.try_load("a", load))).collect();
        threads.into_iter().map(|thread| thread.join().unwrap().unwrap_err()).collect()
    });
    assert!(errors.iter().all(|error| Arc::ptr_eq(error, &errors[0])));
    assert_eq!((loads.load(SeqCst), cache.try_load("a", || Ok::<_, ()>(1))), (1, Ok(1)));
}

#[test]
fn only_waiters_for_that_type_of_error_share_it() {
    run(async {
        let cache = Names::new(9);
        let [loader, alike, unlike, private] = std::array::from_fn(|_| cache.clone());
        let (fail, failed) = oneshot::channel();
        let loader =
            start(async move { loader.try_load_async("a", async { failed.await.unwrap() }).await })
                .await;
        let alike =
            start(async move { alike.try_load_async("a", async { Err(2_u8) }).await }).await;
        let unlike =
            start(async move { unlike.try_load_async("a", async { Err('x') }).await }).await;
        let private = start(async move {
            private.try_get_or_insert_async("a".into(), async { Err(3_u8) }).await
        })
        .await;
        fail.send(Err(1_u8)).unwrap();
        assert_eq!(
            [loader.await.unwrap(), alike.await.unwrap()],
            [Err(Arc::new(1)), Err(Arc::new(1))]
        );
        assert_eq!((unlike.await.unwrap(), private.await.unwrap()), (Err(Arc::new('x')), Err(3)));
    });
}

#[test]
fn cancelled_loads_reservations_and_waiters_pass_the_key_on() {
    run(async {
        let cache = Names::new(9);
        let [loader, leaver, reserver, last] = std::array::from_fn(|_| cache.clone());
        let loader =
            start(async move { loader.try_load_async::<_, ()>("a", pending()).await }).await;
        let leaver = start(async move { leaver.get_or_reserve_async("a").await }).await;
        let reserver = start(async move {
            let _reservation = reserver.get_or_reserve_async("a").await.unwrap_err();
            pending::<()>().await;
        })
        .await;
        leaver.abort();
        loader.abort();
        assert!(loader.await.is_err() && leaver.await.is_err());
        yield_now().await;
        let last =
            start(async move { last.try_load_async::<_, ()>("a", async { Ok(4) }).await }).await;
        assert!(!last.is_finished());
        reserver.abort();
        assert_eq!((last.await.unwrap(), cache.get("a")), (Ok(4), Some(4)));
    });
}

#[test]
fn the_future_of_a_load_is_at_most_twice_its_size() {
    let load = async {
        let buffer = [1_u8; 4_096];
        yield_now().await;
        Ok::<u64, ()>(buffer[7].into())
    };
    assert!(size_of_val(&Names::new(9).try_load_async("a", load)) < 2 * 4_096 + 512);
}

#[test]
fn a_borrowed_key_is_made_owned_only_to_be_loaded() {
    static CLONES: AtomicUsize = AtomicUsize::new(0);
    #[derive(PartialEq, Eq, Hash)]
    struct Key;
    impl Clone for Key {
        fn clone(&self) -> Self {
            CLONES.fetch_add(1, SeqCst);
            Self
        }
    }
    let cache: Cache<Key, u8> = Cache::new(9);
    (0..3).for_each(|_| assert_eq!(cache.try_load(&Key, || Ok::<_, ()>(1)), Ok(1)));
    assert_eq!((cache.get_or_reserve(&Key).ok(), CLONES.load(SeqCst)), (Some(1), 1));

    let paths: Cache<Arc<str>, u8> = Cache::new(9);
    assert_eq!((paths.try_load("/", || Ok::<_, ()>(2)), paths.get("/")), (Ok(2), Some(2)));
}

#[test]
fn a_reservation_is_not_filled_over_a_later_write() {
    let cache = Names::new(9);
    let reservation = cache.get_or_reserve("a").unwrap_err();
    assert_eq!((cache.get("a"), cache.insert("a".into(), 1)), (None, None));
    assert_eq!((reservation.insert(2), cache.get("a")), (Err(2), Some(1)));

    let brief = InsertOptions::new().time_to_live(Duration::ZERO);
    assert_eq!(cache.get_or_reserve("b").unwrap_err().insert_with(3, brief), Ok(()));
    assert_eq!(cache.get("b"), None);
}

#[test]
fn a_thread_that_asks_for_its_own_reserved_key_goes_ahead() {
    let asks: [fn(&Names); 3] = [
        |cache| cache.get_or_reserve("a").unwrap_err().insert(1).unwrap(),
        |cache| _ = cache.get_or_insert_with("a".into(), || 1),
        |cache| _ = cache.compute("a".into(), |_| Some(1)),
    ];
    let threads = asks.map(|ask| {
        thread::spawn(move || {
            let cache = Names::new(9);
            let reservation = cache.get_or_reserve("a").unwrap_err();
            ask(&cache);
            assert_eq!((reservation.insert(2), cache.get("a")), (Err(2), Some(1)));
        })
    });
    threads.into_iter().for_each(|thread| thread.join().unwrap());
}

#[test]
fn a_detached_reservation_may_take_as_long_as_it_likes() {
    let cache = Names::new(9);
    let reservation = cache.get_or_reserve("a").unwrap_err();
    thread::spawn(|| {
        thread::sleep(SECOND / 50);
        let reservation = reservation.detach();
        thread::sleep(SECOND * 5 / 4);
        reservation.insert(1)
    });
    assert_eq!(cache.get_or_insert_with("a".into(), || 2), 1);
}

#[test]
fn compute_loses_nothing_to_other_computes_or_to_removes() {
    for weighs in [false, true] {
        let builder = Cache::builder(1 << 30);
        let builder = if weighs { builder.weigher(|_, count| *count) } else { builder };
        let cache: Names = builder.build().unwrap();
        let barrier = Barrier::new(4);
        let taken: u64 = thread::scope(|scope| {
            for _ in 0..3 {
                scope.spawn(|| {
                    barrier.wait();
                    (0..5_000).for_each(|_| {
                        _ = cache.compute("n".into(), |old| Some(old.unwrap_or(&0) + 1))
                    });
                });
            }
            barrier.wait();
            (0..2_000).filter_map(|_| cache.remove("n")).sum()
        });
        let left = cache.peek("n").unwrap_or(0);
        assert_eq!(
            (taken + left, cache.weight()),
            (15_000, if weighs { left } else { left.min(1) })
        );
        cache.validate();
    }
}

#[test]
fn a_computed_value_takes_its_room_from_any_shard_and_its_weigher_may_call_or_panic() {
    static CACHE: OnceLock<Names> = OnceLock::new();
    let weigh = |key: &String, weight: &u64| {
        CACHE.get().unwrap().contains_key(key);
        assert_ne!(*weight, 13);
        *weight
    };
    let cache =
        CACHE.get_or_init(|| Cache::builder(5_000).shards(8).weigher(weigh).build().unwrap());
    (0..5_000).for_each(|key| _ = cache.insert(key.to_string(), 1));
    cache.compute("7".into(), |_| Some(4_500));
    assert_eq!((cache.peek("7"), cache.weight()), (Some(4_500), 5_000));
    assert_eq!(cache.__shards_in_use(), 8);
    assert!(catch_unwind(|| cache.compute("7".into(), |_| panic!("no value"))).is_err());
    assert_eq!(cache.peek("7"), Some(4_500));
    assert!(catch_unwind(|| cache.compute("7".into(), |_| Some(13))).is_err());
    assert_eq!((cache.peek("7"), cache.weight()), (None, 500));
    cache.validate();
}

#[test]
fn what_comes_before_a_computed_value_is_measured_leaves_it_no_way_to_stay_for_ever() {
    static CACHE: OnceLock<Names> = OnceLock::new();
    let time = |key: &String, value: &u64| {
        let cache = CACHE.get().unwrap();
        match value {
            1 => _ = cache.insert_with(key.clone(), 3, InsertOptions::new().keep_deadline()),
            2 => cache.retain(|key, _| key != "a"),
            _ => {}
        }
        Some(SECOND)
    };
    let clock = ManualClock::new();
    let cache = CACHE
        .get_or_init(|| Cache::builder(9).clock(clock.clone()).expire_after(time).build().unwrap());
    for (key, value) in [("a", 3), ("b", 1), ("c", 2)] {
        cache.compute(key.into(), |_| Some(value));
    }
    assert_eq!(cache.iter().count(), 2);
    clock.advance(SECOND);
    assert_eq!(cache.iter().count(), 0);
}

#[test]
fn a_count_that_keeps_its_deadline_starts_anew_with_each_window() {
    let clock = ManualClock::new();
    let builder = Cache::builder(9).clock(clock.clone()).expire_after(|_, _| Some(3 * SECOND));
    let cache: Names = builder.build().unwrap();
    let counts = [(); 5].map(|()| {
        clock.advance(SECOND);
        let options = InsertOptions::new().keep_deadline();
        cache.compute_with("a".into(), options, |old| Some(old.unwrap_or(&0) + 1)).unwrap()
    });
    assert_eq!(counts, [1, 2, 3, 1, 2]);
}

#[test]
fn iter_copies_a_shard_at_a_time_and_lets_the_loop_call_the_cache() {
    let cache: Cache<u32, Arc<()>> = Cache::builder(20_000).shards(8).build().unwrap();
    let value = Arc::new(());
    (0..10_000).for_each(|key| _ = cache.insert(key, Arc::clone(&value)));
    assert_eq!(cache.__shards_in_use(), 8);
    let mut seen = Vec::new();
    for (key, _) in &cache {
        assert!(Arc::strong_count(&value) < cache.len() + 2_000);
        assert!(cache.remove(&key).is_some());
        seen.push(key);
    }
    seen.sort_unstable();
    assert!(seen.into_iter().eq(0..10_000));
}

#[test]
fn iter_gives_nothing_that_expired_on_the_way_and_all_that_was_renewed() {
    let clock = ManualClock::new();
    let cache: Names =
        Cache::builder(9).clock(clock.clone()).time_to_idle(2 * SECOND).build().unwrap();
    let keys = ["a", "b", "c"];
    keys.iter().for_each(|&key| _ = cache.insert(key.into(), 1));
    let mut entries = cache.iter();
    let (first, _) = entries.next().unwrap();
    let used = keys.into_iter().find(|&key| key != first).unwrap();
    clock.advance(SECOND);
    cache.get(used);
    clock.advance(SECOND);
    assert_eq!(entries.collect::<Vec<_>>(), [(used.to_owned(), 1)]);
}

/// A cache with an entry that is about to expire, and what hears of that.
fn idle() -> (Names, mpsc::Receiver<Cause>) {
    let (sender, left) = mpsc::channel();
    let builder = Cache::builder(9).time_to_live(SECOND / 100);
    let cache = builder.on_evict(move |_, _, cause| sender.send(cause).unwrap()).build().unwrap();
    cache.insert("a".into(), 1);
    (cache, left)
}

#[test]
fn a_thread_purges_an_idle_cache_and_ends_with_it() {
    let (cache, left) = idle();
    let weak = cache.downgrade();
    let purge = move || weak.upgrade().map(|cache| cache.purge_expired());
    let purger = thread::spawn(move || {
        while purge().is_some() {
            thread::sleep(SECOND / 200);
        }
    });
    assert_eq!(left.recv_timeout(60 * SECOND), Ok(Cause::Expired));
    drop(cache);
    assert_eq!(left.recv_timeout(60 * SECOND), Err(mpsc::RecvTimeoutError::Disconnected));
    purger.join().unwrap();
}

#[test]
fn a_task_purges_an_idle_cache_and_ends_with_it() {
    run(async {
        let (cache, left) = idle();
        let weak = cache.downgrade();
        let purge = move || weak.upgrade().map(|cache| cache.purge_expired());
        let purger = tokio::spawn(async move {
            while purge().is_some() {
                tokio::time::sleep(SECOND / 200).await;
            }
        });
        while left.try_recv() != Ok(Cause::Expired) {
            tokio::time::sleep(SECOND / 200).await;
        }
        drop(cache);
        assert_eq!(left.try_recv(), Err(mpsc::TryRecvError::Disconnected));
        purger.await.unwrap();
    });
}

#[test]
fn a_computed_value_is_weighed_though_the_next_one_cannot_be_cloned() {
    struct Fragile(u64);
    impl Clone for Fragile {
        fn clone(&self) -> Self {
            assert_ne!(self.0, 13);
            Self(self.0)
        }
    }
    static CACHE: OnceLock<Cache<u8, Fragile>> = OnceLock::new();
    let weigh = |_: &u8, value: &Fragile| {
        let next = thread::spawn(|| CACHE.get().unwrap().compute(0, |_| Some(Fragile(13))));
        assert!(next.join().is_err());
        value.0
    };
    let cache = CACHE.get_or_init(|| Cache::builder(100).weigher(weigh).build().unwrap());
    cache.compute(0, |_| Some(Fragile(40)));
    assert_eq!(cache.weight(), 40);
}

#[test]
fn nothing_is_evicted_for_a_computed_value_while_it_may_prove_too_heavy() {
    static CACHE: OnceLock<Cache<u8, u64>> = OnceLock::new();
    let weigh = |_: &u8, &weight: &u64| {
        if weight > 4 {
            CACHE.get().unwrap().compute(0, |_| Some(1));
        }
        weight
    };
    let cache = CACHE.get_or_init(|| Cache::builder(4).weigher(weigh).build().unwrap());
    (0..4).for_each(|key| _ = cache.insert(key, 1));
    cache.compute(9, |_| Some(5));
    assert_eq!((cache.len(), cache.stats().evictions), (4, 0));
    cache.validate();
}
