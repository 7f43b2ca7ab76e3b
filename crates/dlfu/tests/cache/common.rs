#![allow(unreachable_pub)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::hash::BuildHasher;
use std::pin::{Pin, pin};
use std::task::{Context, Poll, Waker};

use dlfu::{Backend, Cache};

/// Runs generic test functions on every backend that orders by count.
macro_rules! on_every_backend {
    ($($test:ident),* $(,)?) => {$(
        mod $test {
            common::on_every_backend!(@ $test:
                binheap pqueue_binheap::BinHeap,
                cdlist pqueue_cdlist::CursorList,
                idxlist pqueue_idxlist::IndexList,
                idxlist16 pqueue_idxlist::IndexList16,
                deque pqueue_deque::BucketDeque,
                quickheap pqueue_quick::QuickHeap,
                sorted_vec pqueue_vector::SortedVec,
                scan_vec pqueue_vector::ScanVec,
                wheel pqueue_wheel::Wheel
            );
            use super::common;
        }
    )*};
    (@ $test:ident: $($name:ident $backend:ty),*) => {$(
        #[test]
        fn $name() {
            super::$test::<$backend>();
        }
    )*};
}
pub(crate) use on_every_backend;

/// A get, and an insert on a miss. Says whether it hit.
pub fn request<B: Backend<f32>, S: BuildHasher>(
    cache: &mut Cache<u64, u64, B, S>,
    key: u64,
) -> bool {
    let hit = cache.get(&key).is_some();
    if !hit {
        cache.insert(key, key);
    }
    hit
}

/// The share of the `outcomes` that are hits.
pub fn share(outcomes: impl Iterator<Item = bool>) -> f64 {
    let outcomes: Vec<bool> = outcomes.collect();
    outcomes.iter().filter(|&&hit| hit).count() as f64 / outcomes.len() as f64
}

/// A seeded stream of keys below `keys`, of which the low ones are the more frequent.
pub fn skewed(keys: u64, seed: u64) -> impl Iterator<Item = u64> {
    let mut state = seed;
    std::iter::repeat_with(move || {
        state =
            state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        let unit = (state >> 11) as f64 / (1_u64 << 53) as f64;
        (unit.powi(3) * keys as f64) as u64
    })
}

pub fn poll<F: Future + ?Sized>(future: Pin<&mut F>) -> Poll<F::Output> {
    future.poll(&mut Context::from_waker(Waker::noop()))
}

pub fn is_pending<F: Future + ?Sized>(future: Pin<&mut F>) -> bool {
    poll(future).is_pending()
}

/// The result of a future that has nothing to wait for.
#[track_caller]
pub fn at_once<F: Future>(future: F) -> F::Output {
    let Poll::Ready(result) = poll(pin!(future)) else { panic!("it waits") };
    result
}

/// Polls a future that must then be waiting.
#[track_caller]
pub fn begin<F: Future>(future: F) -> Pin<Box<F>> {
    let mut future = Box::pin(future);
    assert!(is_pending(future.as_mut()));
    future
}

/// For comparing a call that loads with others that do not.
pub fn without_loads(mut stats: dlfu::Stats) -> dlfu::Stats {
    stats.loads = 0;
    stats
}

pub fn fixed_hasher(seed: u64) -> foldhash::fast::FixedState {
    foldhash::fast::FixedState::with_seed(seed)
}

thread_local! {
    static LIVE: Cell<isize> = const { Cell::new(0) };
    static PEAK: Cell<isize> = const { Cell::new(0) };
    static CALLS: Cell<usize> = const { Cell::new(0) };
}

/// The bytes that this thread has allocated and not freed.
pub fn live_bytes() -> isize {
    LIVE.get()
}

/// The most that `live_bytes` reaches during `work`.
pub fn peak_bytes_during(work: impl FnOnce()) -> isize {
    PEAK.set(LIVE.get());
    work();
    PEAK.get()
}

/// How often this thread has allocated.
pub fn allocations() -> usize {
    CALLS.get()
}

struct Counting;

#[allow(unsafe_code)]
// SAFETY: it only forwards to the system allocator.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        LIVE.set(LIVE.get() + layout.size() as isize);
        PEAK.set(PEAK.get().max(LIVE.get()));
        CALLS.set(CALLS.get() + 1);
        // SAFETY: the caller's contract is the same.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        LIVE.set(LIVE.get() - layout.size() as isize);
        // SAFETY: the caller's contract is the same.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;
