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
    use std::time::Duration;

    use event_listener::EventListener;

    use super::{Mutex, MutexGuard};

    #[inline]
    pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
        mutex.lock()
    }

    #[inline]
    pub(crate) fn try_lock<T>(mutex: &Mutex<T>) -> Option<MutexGuard<'_, T>> {
        mutex.try_lock()
    }

    #[cfg(not(target_family = "wasm"))]
    pub(crate) fn wait(listener: EventListener, most: Option<Duration>) {
        use event_listener::Listener;
        match most {
            Some(most) => _ = listener.wait_timeout(most),
            None => listener.wait(),
        }
    }

    /// A listener cannot block here. The caller waits again if this returns early.
    #[cfg(target_family = "wasm")]
    pub(crate) fn wait(_: EventListener, most: Option<Duration>) {
        if cfg!(target_feature = "atomics") {
            std::thread::sleep(Duration::from_millis(1));
        } else {
            assert!(most.is_some(), "the only thread would wait for ever for a load");
        }
    }
}

#[cfg(test)]
mod scheduled {
    use std::time::Duration;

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

    /// In a schedule no time passes.
    pub(crate) fn wait(listener: EventListener, _: Option<Duration>) {
        shuttle::future::block_on(listener);
    }
}
