//! A program of release 929edfb without std. It takes its start, its memory and its output from
//! the C library. Its panic handler would clash with std's if any dependency linked std.
#![no_std]
#![no_main]

extern crate alloc;

use alloc::string::{String, ToString};
use core::alloc::{GlobalAlloc, Layout};
use core::ffi::{c_int, c_void};
use core::time::Duration;

use dlfu::{Cache, Clock, Decay, Entry, ManualClock};
use pqueue_core::PQueue;

const MINUTE: Duration = Duration::from_secs(60);

#[link(name = "c")]
unsafe extern "C" {
    safe fn abort() -> !;
    safe fn aligned_alloc(align: usize, size: usize) -> *mut c_void;
    fn free(pointer: *mut c_void);
    fn write(file: c_int, bytes: *const c_void, len: usize) -> isize;
}

struct Malloc;

// SAFETY: `aligned_alloc` returns null, or a new block of at least that size and alignment.
unsafe impl GlobalAlloc for Malloc {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let align = layout.align().max(size_of::<usize>());
        aligned_alloc(align, layout.size().next_multiple_of(align)).cast()
    }

    unsafe fn dealloc(&self, pointer: *mut u8, _: Layout) {
        // SAFETY: The caller got the pointer from `alloc`.
        unsafe { free(pointer.cast()) }
    }
}

#[global_allocator]
static ALLOCATOR: Malloc = Malloc;

#[panic_handler]
fn panic(panic: &core::panic::PanicInfo) -> ! {
    let text = alloc::format!("{panic}\n");
    // SAFETY: The pointer and the length are those of `text`.
    unsafe { write(2, text.as_ptr().cast(), text.len()) };
    abort()
}

// The precompiled `alloc` names these two, although nothing unwinds here.
#[unsafe(no_mangle)]
extern "C" fn rust_eh_personality() {}
#[unsafe(no_mangle)]
extern "C" fn _Unwind_Resume() -> ! {
    abort()
}

#[unsafe(no_mangle)]
extern "C" fn main() -> c_int {
    without_a_clock();
    with_a_clock();
    queue(pqueue_binheap::BinHeap::new());
    queue(pqueue_cdlist::CursorList::new());
    queue(pqueue_deque::BucketDeque::new());
    queue(pqueue_fifo::Fifo::new());
    queue(pqueue_idxlist::IndexList::new());
    queue(pqueue_quick::QuickHeap::new());
    queue(pqueue_vector::SortedVec::new());
    queue(pqueue_wheel::Wheel::new());
    0
}

fn without_a_clock() {
    let mut cache: Cache<u32, String> = Cache::new(100);
    for request in 0..10_000_u32 {
        let key = request.wrapping_mul(0x9e37_79b9) >> (22 + request % 8);
        assert_eq!(cache.get_or_insert_with(key, || key.to_string()).parse(), Ok(key));
    }
    assert!(cache.len() == 100 && cache.stats().hits > 1_000);
    assert!(matches!(cache.entry(u32::MAX), Entry::Vacant(_)));
    cache.validate();
}

struct Ticks(ManualClock);

impl Clock for Ticks {
    fn now(&self) -> Duration {
        self.0.now()
    }
}

fn with_a_clock() {
    let clock = ManualClock::new();
    let builder = Cache::builder(10).decay(Decay::half_life(MINUTE)).time_to_live(MINUTE);
    let mut cache = builder.clock(Ticks(clock.clone())).build().unwrap();
    cache.get_or_insert_timed(1, || 10);
    cache.insert_with_ttl(2, 20, 3 * MINUTE);
    clock.advance(2 * MINUTE);
    assert_eq!((cache.peek(&1), cache.peek(&2)), (None, Some(&20)));
}

fn queue(mut queue: impl PQueue<Key = char, Priority = f64>) {
    queue.push('a', 1.0);
    queue.push('b', 2.0);
    assert_eq!(queue.pull(), Some(('a', 1.0)));
}
