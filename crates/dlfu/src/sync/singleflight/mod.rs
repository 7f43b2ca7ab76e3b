//! Single flight: of all callers that miss the same key, one loads it and the others wait.
//!
//! 1. A caller looks the key up, and on a miss joins the key's load or starts one. All that happens
//!    under the shard's lock, so two callers cannot both start one: see `joining`.
//! 2. The loader runs with no lock held. Its [`LoadGuard`] makes sure that the load ends, even if the
//!    loader panics or its future is dropped.
//! 3. Storing the value and ending the load happen under one lock again, so no caller finds neither.
//!    Then the waiters get the value. If there is none, one of them is woken to take over.
//!
//! A write or a removal of the key in between makes the load stale. Its waiters then look again, and
//! its value is not stored.

mod guard;
mod in_flight;
mod joining;
mod reservation;
mod waiters;

use alloc::boxed::Box;
use alloc::sync::Arc;
use core::future::poll_fn;
use core::task::{Context, Poll};
use core::time::Duration;

use pqueue_core::Order;

use super::inner::Inner;
use super::primitives::poll_once;
use super::reentrancy::Activity;
use super::shards::Locked;
use crate::Count;
use crate::insert_options::InsertOptions;
use crate::key::{KeyHash, LoadKey};
use crate::load::{Finished, LoadTimer, Loaded, Timing};
pub(super) use guard::{BorrowedGuard, LoadGuard, OwnedGuard};
pub(super) use in_flight::{InFlight, LoadId, LoadKind};
pub(super) use joining::{Caller, Progress, Waiter};
pub use reservation::Reservation;
pub(super) use waiters::{Inbox, SharedError, Wakeups};

/// How a call shares errors with the others that want its key.
pub(crate) struct ErrorSharing<E> {
    /// Whether the error of another's load is of the call's own type.
    pub(super) accepts: fn(&SharedError) -> bool,
    /// Converts an error that it accepts.
    pub(super) take: fn(SharedError) -> E,
    /// Makes of the call's own error one for its waiters.
    share: fn(&E) -> Option<SharedError>,
}

impl<E> ErrorSharing<E> {
    pub(super) const NONE: Self =
        Self { accepts: |_| false, take: |_| unreachable!("it accepts none"), share: |_| None };
}

impl<E: Send + Sync + 'static> ErrorSharing<Arc<E>> {
    pub(super) const BY_ARC: Self = Self {
        accepts: |error| error.is::<E>(),
        take: |error| error.downcast().expect("it accepts only its own type"),
        share: |error| Some(Arc::<E>::clone(error)),
    };
}

/// The value of a key, or else the guard of a load that the caller must now run.
pub(super) type ValueOrGuard<'a, K, V, O> = Result<V, BorrowedGuard<'a, K, V, O>>;

impl<'a, Key: LoadKey<K>, K, V: Clone, O: Order<Priority = Count>> Progress<'a, Key, K, V, O> {
    /// Waits if it must. The inner `None` means that the `timeout` has passed.
    pub(super) async fn settle(
        self,
        timeout: Option<Duration>,
    ) -> Option<Result<ValueOrGuard<'a, K, V, O>, SharedError>> {
        match self {
            // The box keeps the wait from adding to the size of every load's future.
            Self::Waiting(key, waiter) => Box::pin(waiter.wait(key, timeout)).await.settled(),
            settled => settled.settled(),
        }
    }

    /// Like `settle`, for a caller that blocks.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn block(
        self,
        timeout: Option<Duration>,
    ) -> Option<Result<ValueOrGuard<'a, K, V, O>, SharedError>> {
        match self {
            Self::Started(guard) => Some(Ok(Err(guard))),
            unsettled => unsettled.block_slowly(timeout),
        }
    }

    #[cold]
    #[inline(never)]
    fn block_slowly(
        self,
        timeout: Option<Duration>,
    ) -> Option<Result<ValueOrGuard<'a, K, V, O>, SharedError>> {
        poll_once(self.settle(timeout))
    }

    fn settled(self) -> Option<Result<ValueOrGuard<'a, K, V, O>, SharedError>> {
        match self {
            Self::Found(value) => Some(Ok(Ok(value.into_inner()))),
            Self::Failed(error) => Some(Err(error)),
            Self::Started(guard) => Some(Ok(Err(guard))),
            Self::Waiting(..) => None,
        }
    }
}

pub(super) const NO_TIMEOUT: &str = "a wait without a timeout ends with a result";

impl<K, V, O: Order<Priority = Count>> Inner<K, V, O> {
    /// The user code that runs for a load does so inside this.
    pub(super) fn activity(&self, number: u64) -> Activity {
        Activity::new(&self.shards.capacity, number)
    }

    /// Like `start_or_join`, for a call that wants only one key.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn on_miss<'a, Key: LoadKey<K>>(
        &'a self,
        state: Locked<'a, K, V, O>,
        key: (KeyHash, Key),
        caller: Caller,
    ) -> Progress<'a, Key, K, V, O> {
        self.start_or_join(state, key, caller, || (Inbox::new(), 0))
    }

    /// Looks a key up, and on a miss starts its load or joins one.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn get_or_start<Key: LoadKey<K>>(
        &self,
        (hash, key): (KeyHash, Key),
        caller: Caller,
    ) -> Progress<'_, Key, K, V, O>
    where
        V: Clone,
    {
        match self.access(hash, |it: &K| key.is(it), V::clone) {
            Ok(value) => Progress::Found(value.into()),
            Err(state) => self.on_miss(state, (hash, key), caller),
        }
    }

    /// Runs an async loader inside an `activity`.
    pub(super) fn poll_loader<T, E>(
        &self,
        activity: u64,
        timing: Timing,
        mut poll: impl FnMut(&mut Context<'_>) -> Poll<Result<T, E>>,
    ) -> impl Future<Output = Finished<T, E>> {
        let (time, mut timer) = (&self.shards.time, None);
        poll_fn(move |context| {
            self.activity(activity).run(|| {
                let timer = *timer.get_or_insert_with(|| LoadTimer::start(time, timing));
                poll(context).map(|result| timer.stop(time, result))
            })
        })
    }
}

impl<K: Eq, V: Clone, O: Order<Priority = Count>> Inner<K, V, O> {
    /// Every blocking load is this.
    #[inline]
    pub(super) fn get_or_load<E>(
        &self,
        (hash, key): (KeyHash, impl LoadKey<K>),
        errors: ErrorSharing<E>,
        timing: Timing,
        load: impl FnOnce() -> Result<(V, InsertOptions), E>,
    ) -> Result<Loaded<V>, E> {
        let state = match self.access(hash, |it: &K| key.is(it), V::clone) {
            Ok(value) => return Ok(Loaded::elsewhere(value)),
            Err(state) => state,
        };
        let progress = self.on_miss(state, (hash, key), Caller::loading(true, errors.accepts));
        match progress.block(None).expect(NO_TIMEOUT).map_err(errors.take)? {
            Ok(value) => Ok(Loaded::elsewhere(value)),
            Err(guard) => {
                let run = || LoadTimer::run(&self.shards.time, timing, load);
                let finished = self.activity(guard.id.number).run(run);
                guard.end(finished, &errors).map(Loaded::here)
            }
        }
    }

    /// Every async load is this, after `get_or_start`. It takes the future's `poll`, because each
    /// future that the load was moved into would take its size again.
    pub(super) async fn finish_load<E>(
        &self,
        progress: Progress<'_, impl LoadKey<K>, K, V, O>,
        errors: &ErrorSharing<E>,
        timing: Timing,
        poll: impl FnMut(&mut Context<'_>) -> Poll<Result<(V, InsertOptions), E>>,
    ) -> Result<Loaded<V>, E> {
        let guard = match progress.settle(None).await.expect(NO_TIMEOUT).map_err(errors.take)? {
            Ok(value) => return Ok(Loaded::elsewhere(value)),
            Err(guard) => guard,
        };
        let finished = self.poll_loader(guard.id.number, timing, poll).await;
        guard.end(finished, errors).map(Loaded::here)
    }

    pub(super) fn get_or_poll<E>(
        &self,
        key: (KeyHash, impl LoadKey<K>),
        errors: &ErrorSharing<E>,
        poll: impl FnMut(&mut Context<'_>) -> Poll<Result<(V, InsertOptions), E>>,
    ) -> impl Future<Output = Result<Loaded<V>, E>> {
        let progress = self.get_or_start(key, Caller::loading(false, errors.accepts));
        self.finish_load(progress, errors, Timing::AsBuilt, poll)
    }
}
