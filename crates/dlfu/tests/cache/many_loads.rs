//! Loads as a busy service has them: many at once, cancelled and large.

use std::future;
use std::hash::{Hash, Hasher};
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;
use std::task::{Context, Wake};

use crate::common::{is_pending, live_bytes};
use dlfu::sync::Cache;

#[test]
fn forty_thousand_pending_loads_are_each_found_at_once_and_leave_no_memory() {
    static COMPARISONS: AtomicUsize = AtomicUsize::new(0);
    struct Key(u32);
    impl PartialEq for Key {
        fn eq(&self, other: &Self) -> bool {
            COMPARISONS.fetch_add(1, SeqCst);
            self.0 == other.0
        }
    }
    impl Eq for Key {}
    impl Hash for Key {
        fn hash<H: Hasher>(&self, state: &mut H) {
            self.0.hash(state);
        }
    }
    let cache: Cache<Key, u32> = Cache::builder(100).history(0).build().unwrap();
    let before = live_bytes();
    let call = |key| Box::pin(cache.get_or_insert_async(Key(key), future::pending()));
    let mut calls: Vec<_> = (0..40_000).chain(0..40_000).map(call).collect();
    assert!(calls.iter_mut().all(|call| is_pending(call.as_mut())));
    assert!((40_000..41_000).contains(&COMPARISONS.load(SeqCst)));
    drop(calls);
    assert!(live_bytes() - before < 10_000);
}

#[test]
fn a_cancelled_waiter_leaves_no_waker() {
    struct Idle;
    impl Wake for Idle {
        fn wake(self: Arc<Self>) {}
    }
    let cache: Cache<u32, u32> = Cache::new(9);
    let mut hanging = pin!(cache.get_or_insert_async(1, future::pending()));
    assert!(is_pending(hanging.as_mut()));
    let idle = Arc::new(Idle);
    let before = live_bytes();
    for _ in 0..100_000 {
        let waiter = pin!(cache.get_or_insert_async(1, async { 0 }));
        assert!(waiter.poll(&mut Context::from_waker(&Arc::clone(&idle).into())).is_pending());
    }
    assert!(Arc::strong_count(&idle) == 1 && live_bytes() - before < 1_000);
}

#[test]
fn a_call_is_at_most_twice_the_size_of_its_load() {
    async fn load<T>(value: T) -> T {
        let buffer = [0_u8; 4_096];
        future::ready(()).await;
        std::hint::black_box(&buffer);
        value
    }
    let cache: Cache<u32, u32> = Cache::new(9);
    let most = 2 * size_of_val(&load(0)) + 400;
    assert!(size_of_val(&cache.get_or_insert_async(1, load(0))) <= most);
    assert!(size_of_val(&cache.try_get_or_insert_async(1, load(Ok::<u32, ()>(0)))) <= most);
}

#[test]
fn a_waker_may_drop_its_task() {
    static CACHE: std::sync::LazyLock<Cache<u32, u32>> = std::sync::LazyLock::new(|| Cache::new(9));
    struct Task(std::sync::Mutex<Option<std::pin::Pin<Box<dyn Future<Output = u32> + Send>>>>);
    impl Wake for Task {
        fn wake(self: Arc<Self>) {
            self.0.lock().unwrap().take();
        }
    }
    let task =
        Arc::new(Task(Some(Box::pin(CACHE.get_or_insert_async(1, async { 0 })) as _).into()));
    let mut load = Box::pin(CACHE.get_or_insert_async(1, future::pending()));
    assert!(is_pending(load.as_mut()));
    let waker = Arc::clone(&task).into();
    let mut context = Context::from_waker(&waker);
    assert!(task.0.lock().unwrap().as_mut().unwrap().as_mut().poll(&mut context).is_pending());
    drop(load);
    assert!(task.0.lock().unwrap().is_none());
}
