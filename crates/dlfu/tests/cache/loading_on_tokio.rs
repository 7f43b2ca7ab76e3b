//! A loading cache on a real runtime, while calls are cancelled, loaders misbehave and writes race them.

use std::collections::HashSet;
use std::future::{pending, poll_fn};
use std::pin::pin;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, Mutex};
use std::task::Poll;
use std::time::Duration;

use dlfu::sync::{Cache, LoadingCache};
use dlfu::{Change, ManualClock};
use tokio::task::{JoinSet, yield_now};

use crate::common::skewed;

const KEYS: usize = 12;
const TICK: Duration = Duration::from_millis(10);

#[derive(Clone, Copy, Debug)]
struct Value {
    key: usize,
    version: u64,
    /// No two values have the same.
    id: u64,
}

#[derive(Default)]
struct Origin {
    versions: [AtomicU64; KEYS],
    /// For each key, the latest version of which the cache has been told.
    invalidated: [AtomicU64; KEYS],
    ids: AtomicU64,
    loads: AtomicU64,
    has_recovered: AtomicU64,
    reported: Mutex<HashSet<u64>>,
}

impl Origin {
    fn read(&self, key: usize) -> Value {
        Value { key, version: self.versions[key].load(SeqCst), id: self.ids.fetch_add(1, SeqCst) }
    }

    async fn load(self: Arc<Self>, keys: Vec<usize>) -> Result<Vec<(usize, Value)>, ()> {
        let entries = keys.into_iter().map(|key| (key, self.read(key))).collect();
        let turn = self.loads.fetch_add(1, SeqCst) * (1 - self.has_recovered.load(SeqCst));
        for _ in 0..turn % 4 {
            yield_now().await;
        }
        match turn % 23 {
            5 | 11 => Err(()),
            // This panics without a message.
            13 => std::panic::resume_unwind(Box::new(())),
            17 => pending().await,
            _ => Ok(entries),
        }
    }
}

/// Drops `call` if it is not ready after so many `polls`. So nothing waits for ever for a hung load.
async fn cancel_after<T>(mut polls: u64, call: impl Future<Output = T>) -> Option<T> {
    let mut call = pin!(call);
    poll_fn(|context| match polls.checked_sub(1) {
        None => Poll::Ready(None),
        Some(left) => {
            polls = left;
            context.waker().wake_by_ref();
            call.as_mut().poll(context).map(Some)
        }
    })
    .await
}

type Loading = LoadingCache<usize, Value, ()>;

async fn one_call(cache: Loading, origin: Arc<Origin>, seed: u64) {
    let mut random = skewed(u64::MAX >> 20, seed).skip(3);
    let mut below = |limit: usize| random.next().unwrap() as usize % limit;
    let (key, kind, polls) = (below(KEYS), below(16), below(12) as u64);
    let floors: [u64; KEYS] = std::array::from_fn(|key| origin.invalidated[key].load(SeqCst));
    let check =
        |key: usize, value: Value| assert!(value.key == key && value.version >= floors[key]);
    let plain = cache.cache();
    match kind {
        0..4 => {
            let version = origin.versions[key].fetch_add(1, SeqCst) + 1;
            match kind {
                0 => _ = plain.remove(&key),
                1 => _ = plain.update(key, |_| Change::Put(origin.read(key))),
                2 => plain.invalidate_if(move |_, it| it.key == key && it.version < version),
                _ => _ = plain.compute(key, |_| None),
            }
            origin.invalidated[key].fetch_max(version, SeqCst);
        }
        4 => _ = cancel_after(polls, plain.compute_async(key, |_| Some(origin.read(key)))).await,
        5..9 => {
            let keys = [key, below(KEYS), below(KEYS), below(KEYS)];
            if let Some(Ok(values)) = cancel_after(polls, cache.get_many(&keys)).await {
                keys.into_iter().zip(values).for_each(|(key, value)| check(key, value.unwrap()));
            }
        }
        _ => {
            if let Some(Ok(value)) = cancel_after(polls, cache.get(&key)).await {
                check(key, value);
            }
        }
    }
}

/// A loader's panic has no message, and any other is a failure.
fn assert_no_failure(ended: Result<(), tokio::task::JoinError>) {
    if let Some(panic) = ended.err().and_then(|error| error.try_into_panic().ok()) {
        assert!(panic.is::<()>());
    }
}

async fn survives(weighs: bool) {
    let (origin, clock) = (Arc::new(Origin::default()), ManualClock::new());
    let refreshes = Arc::new(Mutex::new(JoinSet::new()));
    let [listening, one, many] = [(); 3].map(|()| Arc::clone(&origin));
    let builder = Cache::builder(KEYS - 3).clock(clock.clone()).time_to_live(40 * TICK);
    let builder = if weighs { builder.weigher(|_, _| 1) } else { builder };
    let listen = move |_: &usize, value: &Value, _| {
        assert!(listening.reported.lock().unwrap().insert(value.id), "it was reported twice");
    };
    let load = move |key| {
        let load = Arc::clone(&one).load(vec![key]);
        async { Ok(load.await?[0].1) }
    };
    let spawned = Arc::clone(&refreshes);
    let cache = LoadingCache::builder(builder.listener(listen).build().unwrap(), load)
        .load_many(move |keys| Arc::clone(&many).load(keys))
        .refresh_after(3 * TICK, move |task| {
            let mut spawned = spawned.lock().unwrap();
            let polls = spawned.len() as u64 % 9;
            spawned.spawn(async move { _ = cancel_after(polls, task).await });
        })
        .build();

    let mut calls = JoinSet::new();
    for seed in 0..15_000 {
        calls.spawn(one_call(cache.clone(), Arc::clone(&origin), seed));
        clock.advance(TICK / 4);
        if calls.len() > 30 {
            assert_no_failure(calls.join_next().await.unwrap());
        }
    }
    while let Some(ended) = calls.join_next().await {
        assert_no_failure(ended);
    }
    let mut refreshes = std::mem::take(&mut *refreshes.lock().unwrap());
    assert!(refreshes.len() > 100);
    while let Some(ended) = refreshes.join_next().await {
        assert_no_failure(ended);
    }

    // No load is left behind, and every value that was stored leaves with one report.
    origin.has_recovered.store(1, SeqCst);
    clock.advance(100 * TICK);
    for key in 0..KEYS {
        assert_eq!(cache.get(&key).await.unwrap().version, origin.versions[key].load(SeqCst));
    }
    cache.cache().validate();
    cache.cache().clear();
    assert_eq!(origin.reported.lock().unwrap().len() as u64, cache.cache().stats().inserts);
}

fn run_on(runtime: &mut tokio::runtime::Builder) {
    let runtime = runtime.enable_time().build().unwrap();
    for weighs in [false, true] {
        let test = async { tokio::time::timeout(Duration::from_secs(120), survives(weighs)).await };
        runtime.block_on(test).expect("it hangs");
    }
}

#[test]
fn nothing_hangs_is_stale_or_is_reported_twice_on_one_worker() {
    run_on(&mut tokio::runtime::Builder::new_current_thread());
}

#[test]
fn nothing_hangs_is_stale_or_is_reported_twice_on_four_workers() {
    run_on(tokio::runtime::Builder::new_multi_thread().worker_threads(4));
}

/// Here nobody polls a call that was not woken, so a lost wake-up would hang.
#[test]
fn waiters_that_are_never_cancelled_all_finish_while_others_are() {
    let runtime =
        tokio::runtime::Builder::new_multi_thread().worker_threads(4).enable_time().build();
    let test = async {
        let load = |key: u64| async move { (yield_now().await, Ok::<_, ()>(key)).1 };
        let load_many = |keys: Vec<u64>| async {
            yield_now().await;
            Ok(keys.into_iter().map(|key| (key, key)))
        };
        let cache = LoadingCache::builder(Cache::new(2), load).load_many(load_many).build();
        let mut calls = JoinSet::new();
        for task in 0..24 {
            let cache = cache.clone();
            calls.spawn(async move {
                for (step, key) in skewed(6, task).take(1_000).enumerate() {
                    let (keys, polls) = ([key, 5 - key], step as u64 % 4);
                    match task % 4 {
                        0 => _ = cancel_after(polls, cache.get(&key)).await,
                        1 => _ = cancel_after(polls, cache.get_many(&keys)).await,
                        2 => assert_eq!(cache.get_many(&keys).await, Ok(keys.map(Some).into())),
                        _ => assert_eq!(cache.get(&key).await, Ok(key)),
                    }
                }
            });
        }
        calls.join_all().await;
    };
    let test = async { tokio::time::timeout(Duration::from_secs(120), test).await };
    runtime.unwrap().block_on(test).expect("it hangs");
}
