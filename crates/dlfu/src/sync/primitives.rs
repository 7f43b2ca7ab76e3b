//! Locks, atomics and threads, from whichever source this build has.
//!
//! The unit tests run under shuttle, which tries many schedules. They take the same locks as a
//! program does, and give shuttle the chance to switch threads at each.

use core::pin::pin;
#[cfg(not(test))]
pub(super) use core::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize};
use core::task::{Context, Poll, Waker};

#[cfg(test)]
pub(super) use shuttle::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize};

#[cfg(feature = "std")]
pub(super) use with_std::*;
#[cfg(not(feature = "std"))]
pub(super) use without_std::*;

pub(super) type ThreadId = u64;

#[inline]
pub(super) fn try_lock<T>(mutex: &Mutex<T>) -> Option<MutexGuard<'_, T>> {
    #[cfg(test)]
    shuttle::thread::sleep(core::time::Duration::ZERO);
    mutex.try_lock()
}

/// Runs a future that blocks wherever it waits. So blocking and async calls can share their code.
pub(super) fn poll_once<T>(future: impl Future<Output = T>) -> T {
    match pin!(future).poll(&mut Context::from_waker(Waker::noop())) {
        Poll::Ready(result) => result,
        Poll::Pending => unreachable!("the future blocks instead"),
    }
}

/// Something that all shards share. Many cores would queue for it if calls often wrote to it, so it has
/// its own cache lines, and the tests count the writes.
#[repr(align(128))]
pub(super) struct Global<T>(T);

#[cfg(test)]
std::thread_local!(pub(super) static GLOBAL_WRITES: core::cell::Cell<u64> = const { core::cell::Cell::new(0) });

impl<T> Global<T> {
    pub(super) fn new(shared: T) -> Self {
        Self(shared)
    }

    /// Lends it out for loads alone.
    #[inline]
    pub(super) fn to_read(&self) -> &T {
        &self.0
    }

    /// Lends it out to be written or locked, once.
    #[inline]
    pub(super) fn to_write(&self) -> &T {
        #[cfg(test)]
        GLOBAL_WRITES.set(GLOBAL_WRITES.get() + 1);
        &self.0
    }
}

#[cfg(feature = "std")]
mod with_std {
    use std::cell::Cell;
    pub(crate) use std::panic::resume_unwind;
    use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
    use std::sync::{Arc, LazyLock};
    use std::task::{Context, Wake};
    #[cfg(not(test))]
    pub(crate) use std::thread_local;
    use std::time::Duration;

    pub(crate) use parking_lot::{Mutex, MutexGuard};
    #[cfg(test)]
    pub(crate) use shuttle::thread_local;

    /// Under shuttle a deadlock shows as a schedule that never ends, which it reports.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
        #[cfg(test)]
        loop {
            match super::try_lock(mutex) {
                Some(guard) => return guard,
                None => shuttle::thread::yield_now(),
            }
        }
        #[cfg(not(test))]
        mutex.lock()
    }

    pub(crate) fn data_of<T>(mutex: &Mutex<T>) -> *const T {
        mutex.data_ptr()
    }

    /// Returns a number that no other thread has.
    #[inline]
    pub(crate) fn thread_id() -> super::ThreadId {
        static NEXT: AtomicU64 = AtomicU64::new(1);
        thread_local!(static ID: Cell<u64> = const { Cell::new(0) });
        ID.with(|id| {
            if id.get() == 0 {
                id.set(NEXT.fetch_add(1, Relaxed));
            }
            id.get()
        })
    }

    /// These locks are fair to a thread that has waited long, so there is nothing to do.
    pub(crate) fn let_waiters_in() {}

    pub(crate) fn cores() -> usize {
        // Counting the cores reads files, so it is done once.
        static CORES: LazyLock<usize> =
            LazyLock::new(|| std::thread::available_parallelism().map_or(1, usize::from));
        *CORES
    }

    pub(crate) fn catch_unwind<T>(code: impl FnOnce() -> T) -> std::thread::Result<T> {
        std::panic::catch_unwind(std::panic::AssertUnwindSafe(code))
    }

    /// Wakes a blocked thread. `thread::park` would use up wake-ups that the program meant for itself.
    #[derive(Default)]
    struct Parker {
        is_woken: Mutex<bool>,
        changed: parking_lot::Condvar,
    }

    impl Wake for Parker {
        fn wake(self: Arc<Self>) {
            *self.is_woken.lock() = true;
            self.changed.notify_one();
        }
    }

    /// Blocks until `future`, which wakes only once it is ready, or until the `timeout`.
    #[allow(unreachable_code, unused_variables)]
    pub(crate) fn block_on(future: impl Future<Output = ()>, timeout: Option<Duration>) {
        // No time passes in a schedule of shuttle's.
        #[cfg(test)]
        return shuttle::future::block_on(future);
        let (parker, mut future) = (Arc::new(Parker::default()), std::pin::pin!(future));
        let waker = Arc::clone(&parker).into();
        while future.as_mut().poll(&mut Context::from_waker(&waker)).is_pending() {
            if cfg!(target_family = "wasm") {
                // There is no condition variable here, and perhaps no clock and no other thread.
                if timeout.is_some() {
                    return;
                }
                let has_threads = cfg!(target_feature = "atomics");
                assert!(has_threads, "the only thread would wait for ever for a load");
                std::thread::sleep(Duration::from_millis(1));
                continue;
            }
            let (mut is_woken, is_waiting) = (parker.is_woken.lock(), |woken: &mut bool| !*woken);
            return match timeout {
                Some(timeout) => {
                    _ = parker.changed.wait_while_for(&mut is_woken, is_waiting, timeout)
                }
                None => parker.changed.wait_while(&mut is_woken, is_waiting),
            };
        }
    }
}

/// The same without std. Waiting is done by polling, and a panic cannot be caught.
#[cfg(not(feature = "std"))]
mod without_std {
    use core::convert::Infallible;
    use core::task::{Context, Waker};
    use core::time::Duration;

    pub(crate) use spin::mutex::{SpinMutex as Mutex, SpinMutexGuard as MutexGuard};

    use crate::expiry::{after, span};
    use crate::os;
    pub(crate) use crate::os::{sleep_briefly as let_waiters_in, thread_id};

    pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
        loop {
            let spin = |_| {
                core::hint::spin_loop();
                mutex.try_lock()
            };
            match (0..100).find_map(spin) {
                Some(guard) => return guard,
                None => os::sleep_briefly(),
            }
        }
    }

    pub(crate) fn data_of<T>(mutex: &Mutex<T>) -> *const T {
        mutex.as_mut_ptr()
    }

    /// The cores cannot be counted, so this is a guess.
    pub(crate) fn cores() -> usize {
        4
    }

    pub(crate) fn catch_unwind<T>(code: impl FnOnce() -> T) -> Result<T, Infallible> {
        Ok(code())
    }

    pub(crate) fn resume_unwind(panic: Infallible) -> ! {
        match panic {}
    }

    pub(crate) fn block_on(future: impl Future<Output = ()>, timeout: Option<Duration>) {
        let (deadline, mut future) = (after(os::now(), span(timeout)), core::pin::pin!(future));
        let mut context = Context::from_waker(Waker::noop());
        while future.as_mut().poll(&mut context).is_pending() && os::now() < deadline {
            os::sleep_briefly();
        }
    }
}
