//! Refreshes and bulk loads, one poll at a time and on a manual clock.

use std::future::poll_fn;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::pin::Pin;
use std::sync::{Arc, Mutex};
use std::task::Poll;
use std::time::Duration;

use dlfu::sync::{BlockingLoadingCache, Cache, LoadingBuilder, LoadingCache};
use dlfu::{Change, ManualClock};

use crate::common::{allocations, at_once, begin, is_pending, poll, skewed};

const SECOND: Duration = Duration::from_secs(1);

type Loading = LoadingCache<u32, u32, &'static str>;
type Task = Pin<Box<dyn Future<Output = ()> + Send>>;

#[derive(Clone, Copy, Default)]
enum Answer {
    #[default]
    Value,
    Error,
    Panic,
    Later,
}

/// The origin of the values. A load reads `version` when it begins.
#[derive(Default)]
struct Origin {
    answer: Answer,
    version: u32,
    asked: Vec<Vec<u32>>,
    tasks: Vec<Task>,
}

#[derive(Clone, Default)]
struct World {
    origin: Arc<Mutex<Origin>>,
    clock: ManualClock,
}

impl World {
    fn with<T>(&self, change: impl FnOnce(&mut Origin) -> T) -> T {
        change(&mut self.origin.lock().unwrap())
    }

    fn answer(&self, answer: Answer) {
        self.with(|origin| origin.answer = answer);
    }

    fn tasks(&self) -> Vec<Task> {
        self.with(|origin| std::mem::take(&mut origin.tasks))
    }

    fn only_task(&self) -> Task {
        let [task] = self.tasks().try_into().ok().expect("there is not one task");
        task
    }

    async fn load(self, keys: Vec<u32>) -> Result<u32, &'static str> {
        let version = self.with(|origin| (origin.asked.push(keys), origin.version).1);
        poll_fn(|_| match self.with(|origin| origin.answer) {
            Answer::Value => Poll::Ready(Ok(version)),
            Answer::Error => Poll::Ready(Err("down")),
            Answer::Panic => panic!("the loader is broken"),
            Answer::Later => Poll::Pending,
        })
        .await
    }

    fn builder(&self, cache: Cache<u32, u32>) -> LoadingBuilder<Loading> {
        let world = self.clone();
        LoadingCache::builder(cache, move |key| world.clone().load(vec![key]))
    }

    fn cache(&self, time_to_live: Duration) -> Cache<u32, u32> {
        Cache::builder(100).clock(self.clock.clone()).time_to_live(time_to_live).build().unwrap()
    }

    fn refreshing(&self, cache: Cache<u32, u32>, age: Duration) -> Loading {
        let world = self.clone();
        let spawn = move |task| world.with(|origin| origin.tasks.push(task));
        self.builder(cache).refresh_after(age, spawn).build()
    }

    /// Key 1 has version 0, and is due for a refresh to version 1.
    fn due(&self, time_to_live: Duration) -> Loading {
        let cache = self.refreshing(self.cache(time_to_live), 10 * SECOND);
        assert_eq!(at_once(cache.get(&1)), Ok(0));
        self.with(|origin| origin.version = 1);
        self.clock.advance(10 * SECOND);
        cache
    }

    /// The value of a key is the key. There is no key 4, and key 99 comes unasked.
    fn bulk(&self) -> Loading {
        let world = self.clone();
        let load_many = move |keys: Vec<u32>| {
            let load = world.clone().load(keys.clone());
            let keys = keys.into_iter().filter(|&key| key != 4).chain([99]);
            async move { load.await.map(|_| keys.rev().map(|key| (key, key))) }
        };
        self.builder(self.cache(60 * SECOND)).load_many(load_many).build()
    }
}

#[test]
fn all_who_wait_share_one_load_and_its_error() {
    let world = World::default();
    let cache = world.builder(Cache::new(9)).build();
    world.answer(Answer::Later);
    let calls = [(); 5].map(|()| begin(cache.get(&1)));
    world.answer(Answer::Error);
    let errors = calls.map(|call| at_once(call).unwrap_err());
    assert!(errors.iter().all(|error| Arc::ptr_eq(error, &errors[0])));
    world.answer(Answer::Value);
    assert_eq!(at_once(cache.get(&1)), Ok(0));
    let stats = cache.cache().stats();
    assert_eq!((stats.gets, stats.loads, stats.load_errors), (6, 2, 1));
}

#[test]
fn a_hit_allocates_nothing() {
    let world = World::default();
    let cache = world.refreshing(world.cache(60 * SECOND), 10 * SECOND);
    let get_all = || (0..50).for_each(|key| assert_eq!(at_once(cache.get(&key)), Ok(0)));
    get_all();
    let before = allocations();
    (0..100).for_each(|_| get_all());
    assert_eq!(allocations(), before);
}

#[test]
fn the_old_value_is_served_while_one_refresh_runs() {
    let world = World::default();
    let cache = world.due(60 * SECOND);
    world.answer(Answer::Later);
    assert_eq!(at_once(cache.get(&1)), Ok(0));
    let task = begin(world.only_task());
    assert_eq!((at_once(cache.get(&1)), world.tasks().len()), (Ok(0), 0));
    world.answer(Answer::Value);
    at_once(task);
    assert_eq!((at_once(cache.get(&1)), world.tasks().len()), (Ok(1), 0));
    assert_eq!(cache.cache().expires_in(&1), Some(60 * SECOND));
}

#[test]
fn failed_refreshes_are_retried_after_growing_pauses_until_one_succeeds() {
    for failure in [Answer::Error, Answer::Panic] {
        let world = World::default();
        let cache = world.due(Duration::MAX);
        let attempts_in = |seconds: u32| -> Vec<u32> {
            let attempts = (0..seconds).filter(|_| {
                at_once(cache.get(&1)).unwrap();
                let run = |task| catch_unwind(AssertUnwindSafe(|| at_once(task)));
                let attempts = world.tasks().pop().map(run);
                world.clock.advance(SECOND);
                attempts.is_some()
            });
            attempts.collect()
        };
        world.answer(failure);
        assert_eq!(attempts_in(200), [0, 1, 3, 7, 15, 31, 63, 123, 183]);
        assert_eq!(cache.cache().peek(&1), Some(0));
        world.answer(Answer::Value);
        assert_eq!(attempts_in(60), [43, 53]);
        world.answer(failure);
        assert_eq!(attempts_in(9), [3, 4, 6]);
    }
}

#[test]
fn a_dropped_refresh_is_replaced_by_the_next_get() {
    let world = World::default();
    let cache = world.due(60 * SECOND);
    world.answer(Answer::Later);
    for is_polled in [false, true, false] {
        assert_eq!(at_once(cache.get(&1)), Ok(0));
        let mut task = world.only_task();
        assert!(!is_polled || is_pending(task.as_mut()));
    }
}

#[test]
fn any_write_wins_over_a_refresh_whether_or_not_that_has_begun() {
    let writes: [fn(&Cache<u32, u32>); 7] = [
        |cache| _ = cache.insert(1, 7),
        |cache| _ = cache.remove(&1),
        |cache| _ = cache.take(&1),
        |cache| _ = cache.update(1, |_| Change::Put(7)),
        |cache| cache.clear(),
        |cache| cache.retain(|_, _| false),
        |cache| cache.invalidate_if(|_, version| *version == 0),
    ];
    for (write, has_begun) in writes.into_iter().flat_map(|write| [(write, false), (write, true)]) {
        let world = World::default();
        let cache = world.due(60 * SECOND);
        world.answer(Answer::Later);
        at_once(cache.get(&1)).unwrap();
        let mut task = world.only_task();
        assert!(!has_begun || is_pending(task.as_mut()));
        write(cache.cache());
        let written = cache.cache().peek(&1);
        world.answer(Answer::Value);
        at_once(task);
        assert!(written != Some(0) && cache.cache().peek(&1) == written);
    }
}

#[test]
fn nobody_waits_for_a_refresh_that_hangs_past_the_deadline() {
    let world = World::default();
    let cache = world.due(60 * SECOND);
    world.answer(Answer::Later);
    at_once(cache.get(&1)).unwrap();
    let task = begin(world.only_task());
    world.clock.advance(60 * SECOND);
    world.with(|origin| (origin.answer, origin.version) = (Answer::Value, 2));
    assert_eq!(at_once(cache.get(&1)), Ok(2));
    at_once(task);
    assert_eq!(cache.cache().peek(&1), Some(2));
}

#[test]
fn a_refresh_starts_exactly_when_it_is_due_wherever_its_entry_has_moved() {
    for shares_reads in [false, true] {
        let world = World::default();
        let builder =
            Cache::builder(300).shards(4).__entries_per_shard(64).clock(world.clock.clone());
        let cache = if shares_reads { builder.shared_reads() } else { builder }.build().unwrap();
        // These were written before the cache had a loader.
        (0..50).for_each(|key| _ = cache.insert(key, 0));
        let loading = world.refreshing(cache.clone(), 300 * SECOND);
        let (mut written, mut refreshes) = ([0; 1_000], 0);
        for (now, key) in (1..20_000).zip(skewed(1_000, 1)) {
            world.clock.advance(SECOND);
            let (key, written) = (key as u32, &mut written[key as usize]);
            match now % 997 {
                0 => cache.resize([2_000, 40, 600][now / 997 % 3]),
                step if step % 13 == 0 => _ = cache.remove(&key),
                step if step % 17 == 0 => (_, *written) = (cache.insert(key, 0), now),
                _ => {
                    let was_cached = cache.contains_key(&key);
                    at_once(loading.get(&key)).unwrap();
                    let ran = world.tasks().into_iter().map(at_once).count();
                    assert_eq!(ran, usize::from(was_cached && now - *written >= 300), "at {now}");
                    refreshes += ran;
                    if ran == 1 || !was_cached {
                        *written = now;
                    }
                }
            }
        }
        cache.validate();
        assert!(refreshes > 1_000);
    }
}

#[test]
fn a_batch_loads_its_missing_keys_in_one_call() {
    let world = World::default();
    let cache = world.bulk();
    cache.cache().insert(2, 7);
    let values = at_once(cache.get_many(&[3, 2, 4, 3, 1]));
    assert_eq!(values, Ok(vec![Some(3), Some(7), None, Some(3), Some(1)]));
    assert_eq!(at_once(cache.get_many(&[1, 3])), Ok(vec![Some(1), Some(3)]));
    assert_eq!(at_once(cache.get_many(&[])), Ok(vec![]));
    assert_eq!(world.with(|origin| origin.asked.clone()), [[3, 4, 1]]);
    assert_eq!((cache.cache().len(), cache.cache().stats().loads), (3, 1));
}

#[test]
fn without_a_bulk_loader_the_keys_are_loaded_one_by_one() {
    let world = World::default();
    let cache = world.builder(Cache::new(9)).build();
    assert_eq!(at_once(cache.get_many(&[2, 1, 2])), Ok(vec![Some(0); 3]));
    assert_eq!(world.with(|origin| origin.asked.clone()), [[2], [1]]);
}

#[test]
fn overlapping_batches_and_gets_share_values_and_errors() {
    for answer in [Answer::Value, Answer::Error] {
        let world = World::default();
        let cache = world.bulk();
        world.answer(Answer::Later);
        let [first, second, third] =
            [&[1, 2, 4][..], &[4, 3, 2], &[3, 1]].map(|keys| begin(cache.get_many(keys)));
        let single = begin(cache.get(&2));
        world.answer(answer);
        let results = ([first, second, third].map(at_once), at_once(single));
        assert_eq!(world.with(|origin| origin.asked.clone()), [vec![1, 2, 4], vec![3]]);
        if let Answer::Error = answer {
            assert!(results.0.iter().all(Result::is_err) && results.1.is_err());
        } else {
            let values = [vec![Some(1), Some(2), None], vec![None, Some(3), Some(2)]];
            assert_eq!(results.0[..2], values.map(Ok));
            assert_eq!((&results.0[2], results.1), (&Ok(vec![Some(3), Some(1)]), Ok(2)));
        }
    }
}

#[test]
fn the_keys_of_a_dropped_batch_are_taken_over_in_one_call() {
    let world = World::default();
    let cache = world.bulk();
    world.answer(Answer::Later);
    let [dropped, waiting] = [&[1, 2, 3][..], &[1, 3]].map(|keys| begin(cache.get_many(keys)));
    drop(dropped);
    world.answer(Answer::Value);
    assert_eq!(at_once(waiting), Ok(vec![Some(1), Some(3)]));
    assert_eq!(world.with(|origin| origin.asked.clone()), [vec![1, 2, 3], vec![1, 3]]);
}

#[test]
fn a_batch_stores_no_key_that_was_written_meanwhile() {
    let world = World::default();
    let cache = world.bulk();
    world.answer(Answer::Later);
    let mut batch = begin(cache.get_many(&[1, 2, 3]));
    cache.cache().insert(1, 7);
    cache.cache().remove(&2);
    world.answer(Answer::Value);
    assert!(poll(batch.as_mut()).is_ready());
    assert_eq!([1, 2, 3].map(|key| cache.cache().peek(&key)), [Some(7), None, Some(3)]);
}

#[test]
fn slow_values_stay_longer_if_their_time_is_their_cost() {
    let time_spent = |is_cost: bool| {
        let clock = ManualClock::new();
        let cache = Cache::builder(200).clock(clock.clone()).build().unwrap();
        let load = move |key: u64| {
            (clock.advance(SECOND / [1, 100, 100][key as usize % 3]), Ok::<_, ()>(())).1
        };
        let builder = BlockingLoadingCache::builder(cache, load);
        let cache = if is_cost { builder.load_time_as_cost() } else { builder }.build();
        skewed(900, 1).take(50_000).for_each(|key| cache.get(&key).unwrap());
        cache.cache().stats().load_time
    };
    assert!(time_spent(true) < time_spent(false).mul_f64(0.8));
}

#[test]
fn the_blocking_cache_refreshes_and_loads_in_bulk() {
    let (clock, (sender, tasks)) = (ManualClock::new(), std::sync::mpsc::channel());
    let cache: Cache<String, usize> = Cache::builder(9).clock(clock.clone()).build().unwrap();
    let lengths = BlockingLoadingCache::builder(cache, |key: String| Ok::<_, ()>(key.len()))
        .load_many(|keys| Ok(keys.into_iter().map(|key| (key, 0))))
        .refresh_after(SECOND, move |task| sender.send(task).unwrap())
        .build();
    assert_eq!(lengths.get("a"), Ok(1));
    assert_eq!(lengths.get_many(&["a".into(), "bb".into()]), Ok(vec![Some(1), Some(0)]));
    clock.advance(SECOND);
    assert_eq!(lengths.get("bb"), Ok(0));
    std::thread::spawn(tasks.try_recv().unwrap()).join().unwrap();
    assert_eq!(lengths.get("bb"), Ok(2));
}

#[test]
fn no_call_after_an_invalidation_gets_an_earlier_error_or_absence() {
    for answer in [Answer::Value, Answer::Error] {
        let world = World::default();
        let cache = world.bulk();
        world.answer(Answer::Later);
        let early = begin(cache.get_many(&[4]));
        cache.cache().invalidate_if(|_, _| true);
        let late = [(); 3].map(|()| begin(cache.get_many(&[4])));
        world.answer(answer);
        _ = at_once(early);
        world.answer(Answer::Value);
        assert!(late.map(at_once).iter().all(Result::is_ok));
        assert!(world.with(|origin| origin.asked.len()) > 1);
    }
}

#[test]
fn the_value_that_a_refresh_replaces_is_handed_over() {
    let (world, (send, mut departures)) = (World::default(), dlfu::sync::Departures::channel(9));
    let cache = Cache::builder(9).clock(world.clock.clone()).on_evict(send).build().unwrap();
    let cache = world.refreshing(cache, Duration::ZERO);
    cache.cache().insert(1, 7);
    assert_eq!(at_once(cache.get(&1)), Ok(7));
    at_once(world.only_task());
    let left = [(); 2].map(|()| departures.try_recv());
    assert_eq!(left, [Some((1, 7, dlfu::Cause::Replaced)), None]);
}

#[test]
fn a_refresh_whose_weigher_panics_is_followed_by_a_pause() {
    let world = World::default();
    let weigh = |_: &u32, &value: &u32| u64::from(7 / value);
    let cache = Cache::builder(9).clock(world.clock.clone()).weigher(weigh).build().unwrap();
    let cache = world.refreshing(cache, Duration::ZERO);
    cache.cache().insert(1, 7);
    assert_eq!(at_once(cache.get(&1)), Ok(7));
    assert!(catch_unwind(AssertUnwindSafe(|| at_once(world.only_task()))).is_err());
    assert_eq!((at_once(cache.get(&1)), world.tasks().len()), (Ok(7), 0));
}

#[test]
fn a_refresh_that_is_being_weighed_does_not_overwrite_a_later_load() {
    static CACHE: std::sync::OnceLock<Loading> = std::sync::OnceLock::new();
    let world = World::default();
    let shared = world.clone();
    let weigh = move |_: &u32, &version: &u32| {
        if version == 1 {
            shared.with(|origin| origin.version = 2);
            shared.clock.advance(60 * SECOND);
            std::thread::spawn(|| at_once(CACHE.get().unwrap().get(&1))).join().unwrap().unwrap();
        }
        1
    };
    let builder = Cache::builder(9).clock(world.clock.clone()).time_to_live(60 * SECOND);
    let cache = builder.weigher(weigh).build().unwrap();
    let cache = CACHE.get_or_init(|| world.refreshing(cache, Duration::ZERO));
    cache.cache().insert(1, 0);
    world.with(|origin| origin.version = 1);
    at_once(cache.get(&1)).unwrap();
    at_once(world.only_task());
    assert_eq!(cache.cache().peek(&1), Some(2));
}

#[test]
fn values_need_only_be_send() {
    fn is_send<T: Send>(future: impl Future<Output = T> + Send) -> T {
        at_once(future)
    }
    fn is_sync<T: Send>(future: impl Future<Output = T> + Send + Sync) -> T {
        at_once(future)
    }
    let load = |key: u32| async move { Ok::<_, ()>(std::cell::Cell::new(key)) };
    let loading = LoadingCache::builder(Cache::new(9), load).build();
    assert!(is_send(loading.get(&1)).is_ok() && is_send(loading.get_many(&[2])).is_ok());
    let cache = loading.cache();
    assert_eq!(is_sync(cache.get_or_insert_async(3, async { 3.into() })).get(), 3);
    assert!(is_sync(cache.try_get_or_insert_async(4, load(4))).is_ok());
    assert!(is_sync(cache.try_load_async(&5, load(5))).is_ok());
    assert!(is_sync(cache.get_or_reserve_async(&5)).is_ok());
}
