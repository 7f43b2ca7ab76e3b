//! What threads wait on. The unit tests swap in shuttle's, to try many schedules.

#[cfg(test)]
pub(super) use shuttle::{
    sync::{Condvar, Mutex, MutexGuard, atomic::AtomicU64},
    thread::yield_now,
    thread_local,
};
#[cfg(not(test))]
pub(super) use std::{
    sync::{Condvar, Mutex, MutexGuard, atomic::AtomicU64},
    thread::yield_now,
    thread_local,
};

/// User code that panics under a lock does so before or after a change, so poison means nothing.
#[inline]
pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
}

#[cfg(test)]
pub(super) use {Mutex as ShardMutex, MutexGuard as ShardGuard, lock as lock_shard};

#[cfg(not(test))]
pub(super) type ShardMutex<T> = lock_api::Mutex<super::shard_lock::ShardLock, T>;
#[cfg(not(test))]
pub(super) type ShardGuard<'a, T> = lock_api::MutexGuard<'a, super::shard_lock::ShardLock, T>;

#[cfg(not(test))]
#[inline]
pub(super) fn lock_shard<T>(mutex: &ShardMutex<T>) -> ShardGuard<'_, T> {
    mutex.lock()
}
