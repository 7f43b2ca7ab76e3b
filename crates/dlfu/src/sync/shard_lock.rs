//! The lock of a shard. It is held for tens of nanoseconds, about as long as an atomic exchange
//! takes, and an ordinary mutex needs a second exchange to learn whom to wake. This one wakes
//! nobody and is released by a plain store: waiters spin, then yield, then sleep.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::time::Duration;
use std::{hint, thread};

pub(super) struct ShardLock(AtomicBool);

impl ShardLock {
    #[cold]
    fn wait(&self) {
        for tries in 0_u64.. {
            match tries {
                0..32 => hint::spin_loop(),
                32..128 => thread::yield_now(),
                // The holder is in a long pass, or has lost its processor to a higher priority.
                _ => thread::sleep(Duration::from_micros(tries.min(1_000))),
            }
            if !self.0.load(Relaxed) && !self.0.swap(true, Acquire) {
                return;
            }
        }
    }
}

// SAFETY: only the thread that swaps the flag from false to true holds the lock, and that acquires
// what the release in `unlock` published.
unsafe impl lock_api::RawMutex for ShardLock {
    const INIT: Self = Self(AtomicBool::new(false));
    type GuardMarker = lock_api::GuardNoSend;

    #[inline]
    fn lock(&self) {
        if !self.try_lock() {
            self.wait();
        }
    }

    #[inline]
    fn try_lock(&self) -> bool {
        !self.0.swap(true, Acquire)
    }

    #[inline]
    unsafe fn unlock(&self) {
        self.0.store(false, Release);
    }
}
