//! The shared cache, on real threads and on tokio.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, OnceLock, mpsc};
use std::thread;
use std::time::Duration;

use dlfu::sync::Cache;

/// Waits until `gets` calls have looked their key up.
fn await_gets(cache: &Cache<u32, u32>, gets: u64) {
    while cache.stats().gets < gets {
        thread::yield_now();
    }
}

#[test]
fn the_capacity_holds_as_a_whole_and_all_of_it_is_used() {
    for (capacity, shards, in_use) in [(0, 4, 1), (1, 8, 1), (3, 8, 3), (10, 3, 3), (5_000, 16, 16)]
    {
        let cache = Cache::builder(capacity).shards(shards).__entries_per_shard(1).build().unwrap();
        (0..capacity).for_each(|key| _ = cache.insert(key, key));
        assert_eq!((cache.len(), cache.stats().evictions), (capacity, 0));
        thread::scope(|scope| {
            for thread in 1..5 {
                let cache = &cache;
                scope.spawn(move || {
                    (0..3_000).for_each(|n| {
                        assert!(
                            cache.insert(thread * 10_000 + n, n).is_none()
                                && cache.len() <= capacity
                        )
                    })
                });
            }
        });
        cache.validate();
        assert_eq!((cache.entries().len(), cache.__shards_in_use()), (capacity, in_use));
    }
}

#[test]
fn an_item_of_90_percent_of_the_budget_is_cached() {
    // With the larger shards, the cache merges them before it evicts.
    for (entries_per_shard, in_use) in [(512, 1), (4, 16)] {
        let builder = Cache::builder(100_000).shards(16).__entries_per_shard(entries_per_shard);
        let cache = builder.weigher(|_, weight: &u64| *weight).build().unwrap();
        (0..1_000).for_each(|key| _ = cache.insert(key, 100));
        cache.insert(1_000, 90_000);
        assert_eq!((cache.get(&1_000), cache.weight()), (Some(90_000), 100_000));
        assert_eq!(cache.__shards_in_use(), in_use);
    }
}

#[test]
fn sixteen_threads_make_one_load() {
    let (cache, loads) = (Cache::new(0), AtomicUsize::new(0));
    let load = || (loads.fetch_add(1, SeqCst), await_gets(&cache, 16), 7).2;
    thread::scope(|scope| {
        (0..16).for_each(|_| _ = scope.spawn(|| assert_eq!(cache.get_or_insert_with(1, load), 7)))
    });
    assert_eq!(loads.into_inner(), 1);
}

#[test]
fn a_waiter_takes_over_from_a_loader_that_panics() {
    let cache = Cache::new(9);
    thread::scope(|scope| {
        let first = scope.spawn(|| {
            cache.get_or_insert_with(1, || {
                await_gets(&cache, 2);
                panic!("down")
            })
        });
        await_gets(&cache, 1);
        assert_eq!(cache.get_or_insert_with(1, || 7), 7);
        assert!(first.join().is_err());
    });
}

#[test]
fn a_loader_may_load_another_key_but_not_its_own() {
    let cache = Cache::new(9);
    assert_eq!(cache.get_or_insert_with(1, || cache.get_or_insert_with(2, || 5) + 1), 6);
    let panic = catch_unwind(AssertUnwindSafe(|| {
        cache.get_or_insert_with(3, || cache.get_or_insert_with(3, || 0))
    }));
    assert!(panic.unwrap_err().downcast_ref::<&str>().unwrap().contains("its own key"));
    assert_eq!(cache.get_or_insert_with(3, || 8), 8);
}

#[test]
fn a_slow_load_does_not_undo_what_came_meanwhile() {
    let cache = Cache::new(9);
    assert_eq!(cache.get_or_insert_with(1, || (cache.remove(&1), 5).1), 5);
    assert_eq!(cache.get_or_insert_with(2, || (cache.clear(), 5).1), 5);
    assert_eq!(cache.get_or_insert_with(3, || (cache.insert(3, 6), 5).1), 5);
    assert_eq!(cache.entries(), [(3, 6)]);
}

#[test]
fn the_listener_may_call_the_cache() {
    static CACHE: OnceLock<Cache<u32, u32>> = OnceLock::new();
    let (sender, heard) = mpsc::channel();
    let listen = move |key: &u32, _: &u32, _| {
        let cache = CACHE.get().unwrap();
        cache.resize(cache.capacity());
        sender.send((cache.remove(key), cache.try_get_or_insert_with(*key, || Err(())))).unwrap();
    };
    let builder = Cache::builder(2).shards(4).__entries_per_shard(1);
    let cache = CACHE.get_or_init(|| builder.listener(listen).build().unwrap());
    (0..50).for_each(|key| _ = cache.get_or_insert_with(key, || key));
    assert_eq!(cache.__shards_in_use(), 2);
    cache.resize(1);
    cache.clear();
    assert!(heard.try_iter().eq([(None, Err(())); 50]));
}

#[test]
fn a_weigher_that_panics_in_a_load_leaves_no_flight_behind() {
    let cache = Cache::builder(99).weigher(|_, divisor: &u64| 10 / divisor).build().unwrap();
    assert!(catch_unwind(AssertUnwindSafe(|| cache.get_or_insert_with(1, || 0))).is_err());
    assert_eq!((cache.get_or_insert_with(1, || 2), cache.weight()), (2, 5));
}

#[test]
fn on_tokio_tasks_share_a_load_and_take_over_a_dropped_one() {
    let runtime = tokio::runtime::Builder::new_multi_thread().enable_time().build().unwrap();
    let (cache, loads) = (Arc::new(Cache::new(9)), Arc::new(AtomicUsize::new(0)));
    let call = |delay| {
        let (cache, loads) = (Arc::clone(&cache), Arc::clone(&loads));
        let load =
            async move { (loads.fetch_add(1, SeqCst) as u32, tokio::time::sleep(delay).await).0 };
        runtime.spawn(async move { cache.get_or_insert_async(1, load).await })
    };
    let stuck = call(Duration::from_secs(3_600));
    await_gets(&cache, 1);
    let waiters: Vec<_> = (0..16).map(|_| call(Duration::from_millis(5))).collect();
    await_gets(&cache, 17);
    stuck.abort();
    assert!(waiters.into_iter().all(|waiter| runtime.block_on(waiter).unwrap() == 1));

    let own_key = runtime.spawn(async move {
        cache.get_or_insert_async(2, cache.get_or_insert_async(2, async { 0 })).await
    });
    assert!(runtime.block_on(own_key).unwrap_err().is_panic());
}
