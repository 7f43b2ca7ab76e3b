//! Refreshes, bulk loads, released waiters and departures, under seeded schedules of shuttle's.

use std::future::{pending, ready};
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, Mutex};
use std::task::{Context, Waker};
use std::time::Duration;

use foldhash::fast::FixedState;
use shuttle::future::block_on;
use shuttle::thread;

use super::schedules::run;
use super::{BlockingLoadingCache, Cache, Departures, LoadingCache};
use crate::{DefaultBackend, ManualClock};

type Shared = Cache<u32, u64, DefaultBackend, FixedState>;
type Loading = LoadingCache<u32, u64, (), DefaultBackend, FixedState>;

const SECOND: Duration = Duration::from_secs(1);

fn cache(clock: &ManualClock) -> Shared {
    let builder = Cache::builder(100).shards(2).__entries_per_shard(2).clock(clock.clone());
    builder.hasher(FixedState::default()).build().unwrap()
}

/// Gives each piece of work a thread and a clone of `shared`, and waits for them all.
fn at_once<T: Clone + Send + 'static>(shared: &T, work: &[fn(T)]) {
    let spawn = |&work: &fn(T)| {
        let shared = shared.clone();
        thread::spawn(move || work(shared))
    };
    work.iter().map(spawn).collect::<Vec<_>>().into_iter().for_each(|it| it.join().unwrap());
}

/// A cache of the source's version, whose key 1 is due for a refresh.
#[derive(Clone)]
struct Refreshing {
    cache: Loading,
    source: Arc<AtomicU64>,
    tasks: Arc<Mutex<Vec<thread::JoinHandle<()>>>>,
}

impl Refreshing {
    fn new() -> Self {
        let (clock, source, tasks) =
            (ManualClock::new(), Arc::new(AtomicU64::new(0)), Arc::default());
        let (read, spawned): (_, Arc<Mutex<Vec<_>>>) = (Arc::clone(&source), Arc::clone(&tasks));
        let load = move |_| ready(Ok((read.load(SeqCst), thread::yield_now()).0));
        let spawn = move |task| {
            let task = thread::spawn(|| block_on(task));
            spawned.lock().unwrap().push(task);
        };
        let cache = LoadingCache::builder(cache(&clock), load).refresh_after(SECOND, spawn).build();
        cache.cache().insert(1, 0);
        clock.advance(2 * SECOND);
        Self { cache, source, tasks }
    }

    fn get(self) {
        block_on(self.cache.get(&1)).unwrap();
    }

    /// Changes the source, and then tells the cache.
    fn write(self, invalidate: fn(&Shared, u64)) {
        let version = self.source.fetch_add(1, SeqCst) + 1;
        invalidate(self.cache.cache(), version);
        assert_eq!(block_on(self.cache.get(&1)), Ok(version));
    }

    /// Returns the number of refreshes.
    fn finish(&self) -> usize {
        let tasks = std::mem::take(&mut *self.tasks.lock().unwrap());
        let refreshes = tasks.into_iter().map(|task| task.join().unwrap()).count();
        assert_eq!(self.cache.cache().peek(&1), Some(self.source.load(SeqCst)));
        self.cache.cache().validate();
        refreshes
    }
}

#[test]
fn callers_at_once_start_one_refresh() {
    run(|| {
        let shared = Refreshing::new();
        shared.source.store(1, SeqCst);
        at_once(&shared, &[Refreshing::get as fn(_); 3]);
        assert_eq!(shared.finish(), 1);
    });
}

#[test]
fn any_write_wins_over_a_refresh() {
    let writes: [fn(Refreshing); 4] = [
        |shared| shared.write(|cache, version| _ = cache.insert(1, version)),
        |shared| shared.write(|cache, _| _ = cache.remove(&1)),
        |shared| shared.write(|cache, _| cache.clear()),
        |shared| shared.write(|cache, version| cache.invalidate_if(move |_, it| *it < version)),
    ];
    for write in writes {
        run(move || {
            let shared = Refreshing::new();
            at_once(&shared, &[Refreshing::get, write, Refreshing::get]);
            shared.finish();
        });
    }
}

fn values_of(keys: &[u32]) -> Vec<Option<u64>> {
    keys.iter().map(|&key| (key != 4).then_some(key.into())).collect()
}

/// There is no key 4.
fn entries_of(keys: Vec<u32>) -> Result<Vec<(u32, u64)>, ()> {
    thread::yield_now();
    Ok(keys.into_iter().filter(|&key| key != 4).map(|key| (key, key.into())).collect())
}

#[test]
fn batches_in_any_order_load_each_key_once() {
    fn get(cache: Loading, keys: &[u32]) {
        assert_eq!(block_on(cache.get_many(keys)), Ok(values_of(keys)));
    }
    fn abandon(cache: Loading) {
        let _polled = Box::pin(cache.cache().get_or_insert_async(2, pending()))
            .as_mut()
            .poll(&mut Context::from_waker(Waker::noop()));
    }
    run(|| {
        let builder = LoadingCache::builder(cache(&ManualClock::new()), |_| pending());
        let cache = builder.load_many(|keys| ready(entries_of(keys))).build();
        at_once(&cache, &[|it| get(it, &[1, 2, 3, 4]), |it| get(it, &[4, 3, 2, 1]), abandon]);
        assert_eq!(cache.cache().stats().inserts, 3);
    });
}

#[test]
fn blocking_batches_and_gets_share_their_loads() {
    run(|| {
        let builder =
            BlockingLoadingCache::builder(cache(&ManualClock::new()), |key| Ok(key.into()));
        let cache = builder.load_many(entries_of).build();
        at_once(
            &cache,
            &[
                |cache| assert_eq!(cache.get_many(&[1, 2, 3]), Ok(values_of(&[1, 2, 3]))),
                |cache| assert_eq!(cache.get_many(&[3, 1]), Ok(values_of(&[3, 1]))),
                |cache| assert_eq!(cache.get(&2), Ok(2)),
            ],
        );
        assert_eq!(cache.cache().stats().inserts, 3);
    });
}

#[test]
fn any_write_releases_the_waiters_of_a_load_that_never_ends() {
    let writes: [fn(Shared); 4] = [
        |cache| _ = cache.insert(1, 5),
        |cache| _ = cache.remove(&1),
        |cache| cache.clear(),
        |cache| _ = cache.compute(1, |_| Some(5)),
    ];
    for write in writes {
        run(move || {
            let cache = cache(&ManualClock::new());
            let hung = cache.get_or_reserve(&1).unwrap_err();
            at_once(
                &cache,
                &[
                    |cache| assert_eq!(cache.get_or_insert_with(1, || 5), 5),
                    |cache| assert_eq!(block_on(cache.get_or_insert_async(1, ready(5))), 5),
                    write,
                ],
            );
            assert_eq!((hung.insert(6), cache.peek(&1)), (Err(6), Some(5)));
        });
    }
}

#[test]
fn every_departure_arrives_once_and_no_writer_is_left_waiting() {
    run(|| {
        let (send, mut departures) = Departures::channel(1);
        let cache = Cache::builder(1).hasher(FixedState::default()).on_evict(send).build().unwrap();
        let writers = [0, 10, 20].map(|first: u32| {
            let (cache, back_pressure) = (cache.clone(), departures.back_pressure());
            thread::spawn(move || {
                for key in first..first + 2 {
                    block_on(back_pressure.wait());
                    cache.insert(key, ());
                }
            })
        });
        drop(cache);
        let mut keys: Vec<_> = std::iter::from_fn(|| block_on(departures.recv())).collect();
        keys.sort_by_key(|entry| entry.0);
        keys.dedup();
        assert_eq!(keys.len(), 5);
        writers.into_iter().for_each(|writer| writer.join().unwrap());
    });
}

#[test]
fn compute_waits_for_no_chain_of_loaders_that_ends_in_a_task() {
    fn depend(cache: &Shared, key: u32) {
        cache.get_or_insert_with(key, || cache.get_or_insert_with(key - 1, || 0));
    }
    run(|| {
        let cache = cache(&ManualClock::new());
        let mut task = Box::pin(cache.get_or_insert_async(1, pending()));
        assert!(task.as_mut().poll(&mut Context::from_waker(Waker::noop())).is_pending());
        let loaders = [2, 3].map(|key| {
            let cache = cache.clone();
            thread::spawn(move || depend(&cache, key))
        });
        assert_eq!([3, 2].map(|key| cache.compute(key, |_| Some(7))), [Some(7); 2]);
        drop(task);
        loaders.into_iter().for_each(|loader| loader.join().unwrap());
        assert_eq!([2, 3].map(|key| cache.peek(&key)), [Some(7); 2]);
    });
}
