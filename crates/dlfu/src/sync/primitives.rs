//! What threads share and wait on.
//!
//! The unit tests run under shuttle, which tries many schedules. They take the same locks and
//! events as a program does, and give shuttle the chance to switch threads at each.

#[cfg(not(test))]
pub(super) use real::*;
#[cfg(test)]
pub(super) use scheduled::*;

pub(super) use parking_lot::{Mutex, MutexGuard};

#[cfg(not(test))]
mod real {
    pub(crate) use std::sync::atomic::{AtomicU64, AtomicUsize};
    pub(crate) use std::thread_local;
    use std::time::Instant;

    use event_listener::{EventListener, Listener};

    use super::{Mutex, MutexGuard};

    #[inline]
    pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
        mutex.lock()
    }

    #[inline]
    pub(crate) fn try_lock<T>(mutex: &Mutex<T>) -> Option<MutexGuard<'_, T>> {
        mutex.try_lock()
    }

    pub(crate) fn wait(listener: EventListener) {
        listener.wait();
    }

    pub(crate) fn wait_until(listener: EventListener, deadline: Instant) {
        listener.wait_deadline(deadline);
    }
}

#[cfg(test)]
mod scheduled {
    use std::time::Instant;

    use event_listener::EventListener;
    pub(crate) use shuttle::sync::atomic::{AtomicU64, AtomicUsize};
    pub(crate) use shuttle::thread_local;

    use super::{Mutex, MutexGuard};

    /// A deadlock shows as a schedule that never ends, which shuttle reports.
    pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
        loop {
            match try_lock(mutex) {
                Some(guard) => return guard,
                None => shuttle::thread::yield_now(),
            }
        }
    }

    pub(crate) fn try_lock<T>(mutex: &Mutex<T>) -> Option<MutexGuard<'_, T>> {
        shuttle::thread::sleep(std::time::Duration::ZERO);
        mutex.try_lock()
    }

    pub(crate) fn wait(listener: EventListener) {
        shuttle::future::block_on(listener);
    }

    /// In a schedule no time passes.
    pub(crate) fn wait_until(listener: EventListener, _: Instant) {
        wait(listener);
    }
}
