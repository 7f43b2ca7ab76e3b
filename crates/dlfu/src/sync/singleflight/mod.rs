//! Single flight: of all callers that miss the same key, one loads it and the others wait.
//!
//! 1. A caller looks the key up, and on a miss joins the key's load or starts one. All that happens
//!    under the shard's lock, so two callers cannot both start one: see `join_or_start`.
//! 2. The loader runs with no lock held. Its [`LoadGuard`] makes sure that the load ends, even if the
//!    loader panics or its future is dropped.
//! 3. Storing the value and ending the load happen under one lock again, so no caller finds neither.
//!    Then the [`Waiters`] get the value. If there is none, they start again at step 1.
//!
//! A write or a removal of the key in between makes the load stale, and its value is not stored.

mod in_flight;
mod waiters;

use alloc::borrow::ToOwned;
use alloc::sync::Arc;
use core::future::poll_fn;
use core::ops::Deref;
use core::task::{Context, Poll};
use core::time::Duration;
use core::{fmt, mem};

use pqueue_core::Order;

use super::inner::Inner;
use super::primitives::{block_on, thread_id};
use super::reentrancy::Activity;
use super::shards::Target;
use crate::callbacks::Removals;
use crate::insert_options::{InsertOptions, Prepared};
use crate::key::{IsKey, KeyHash, matching};
use crate::shard::Write;
use crate::{Backend, Count, DefaultBackend, Equivalent};
use in_flight::Load;
pub(super) use in_flight::{InFlight, LoadId, LoadKind};
use waiters::{LoadResult, SharedError, Waiters};

/// A thread waits this long for a key that it has reserved itself, and then panics. The cache cannot
/// see that a reservation has moved to another thread, so that one gets this long to fill it.
const OWN_RESERVATION_TIMEOUT: Duration = Duration::from_secs(1);

/// A key as a caller names it. It is made owned only if that caller starts the load.
pub(super) trait LoadKey<K> {
    fn is(&self, key: &K) -> bool;

    fn into_key(self) -> K;
}

pub(super) struct Owned<K>(pub(super) K);

impl<K: Eq> LoadKey<K> for Owned<K> {
    fn is(&self, key: &K) -> bool {
        self.0 == *key
    }

    fn into_key(self) -> K {
        self.0
    }
}

impl<K, Q: Equivalent<K> + ToOwned<Owned: Into<K>> + ?Sized> LoadKey<K> for &Q {
    fn is(&self, key: &K) -> bool {
        Q::equivalent(self, key)
    }

    fn into_key(self) -> K {
        Q::to_owned(self).into()
    }
}

/// How a call shares errors with the others that want its key.
pub(super) struct ErrorSharing<E> {
    /// Takes the error of a load that the call waited for, if it is of the call's own type.
    accept: fn(SharedError) -> Option<E>,
    /// Makes of the call's own error one for its waiters.
    share: fn(&E) -> Option<SharedError>,
}

impl<E> ErrorSharing<E> {
    pub(super) const NONE: Self = Self { accept: |_| None, share: |_| None };
}

impl<E: Send + Sync + 'static> ErrorSharing<Arc<E>> {
    pub(super) const BY_ARC: Self =
        Self { accept: |error| error.downcast().ok(), share: |error| Some(Arc::<E>::clone(error)) };
}

/// The outcome of asking for a key, after any waiting: the caller has a result, or must load.
pub(super) enum Joined<V, E> {
    /// The caller has the value, or the error of a load that it waited for.
    Done(Result<V, E>),
    /// The caller has started this load, and must make a [`LoadGuard`] for it at once.
    Started(LoadId),
}

/// One caller's place among the waiters of a load.
pub(super) struct Waiter<V> {
    waiters: Arc<Waiters<V>>,
    /// Whether the load is known to be of this key, and not only of its hash.
    is_same_key: bool,
    is_inside_the_loader: bool,
    holds_the_reservation: bool,
}

impl<V: Clone> Waiter<V> {
    fn ended(&self) -> impl Future<Output = ()> {
        assert!(!self.is_inside_the_loader, "a loader asked the cache for its own key");
        self.waiters.ended()
    }

    pub(super) fn block(&self) {
        block_on(self.ended(), self.holds_the_reservation.then_some(OWN_RESERVATION_TIMEOUT));
        assert!(
            self.waiters.has_ended(),
            "a thread asked the cache for a key that it has reserved itself; \
             if another thread is to fill it, call Reservation::detach"
        );
    }

    /// Returns `None` if the caller must try again.
    fn result<E>(self, errors: &ErrorSharing<E>) -> Option<Result<V, E>> {
        match self.is_same_key.then(|| self.waiters.result())?? {
            LoadResult::Loaded(value) => Some(Ok(value)),
            LoadResult::Failed(error) => (errors.accept)(error).map(Err),
            LoadResult::Abandoned => None,
        }
    }
}

impl<K, V, O: Order<Priority = Count>> Inner<K, V, O> {
    /// The user code that runs for a load does so inside this.
    pub(super) fn activity(&self, id: LoadId) -> Activity {
        Activity::new(&self.shards.capacity, id.number)
    }

    /// Joins the load of a key, if one is running.
    #[inline]
    pub(super) fn join(
        &self,
        in_flight: &mut InFlight<K, V>,
        hash: KeyHash,
        is_key: impl IsKey<K>,
    ) -> Option<Waiter<V>> {
        let is_own = |load: &Load<K, V>| self.activity(load.id).is_running();
        // A weigher may ask for a key that only shares the hash of the one that it weighs.
        let load = in_flight.find(hash, is_key, |load| load.key.is_some() || !is_own(load))?;
        Some(Waiter {
            is_same_key: load.key.is_some(),
            is_inside_the_loader: is_own(load),
            // Without std, a new thread may have the id of a holder that has ended.
            holds_the_reservation: cfg!(feature = "std")
                && load.kind == LoadKind::Reservation(thread_id()),
            waiters: load.join(),
        })
    }
}

impl<K, V: Clone, O: Order<Priority = Count>> Inner<K, V, O> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn try_join_or_start<Key: LoadKey<K>, E>(
        &self,
        hash: KeyHash,
        key: Key,
        reserves: bool,
    ) -> Result<Joined<V, E>, (Key, Waiter<V>)> {
        let mut state = match self.access(hash, |it: &K| key.is(it), V::clone) {
            Ok(value) => return Ok(Joined::Done(Ok(value))),
            Err(state) => state,
        };
        if let Some(waiter) = self.join(&mut state.in_flight, hash, |it: &K| key.is(it)) {
            return Err((key, waiter));
        }
        let kind = if reserves { LoadKind::Reservation(thread_id()) } else { LoadKind::Loader };
        Ok(Joined::Started(state.in_flight.start(hash, key.into_key(), kind)))
    }

    /// Gets the value of a key from the cache or from another's load, or else starts a load.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn join_or_start<E>(
        &self,
        hash: KeyHash,
        key: impl LoadKey<K>,
        reserves: bool,
        errors: &ErrorSharing<E>,
    ) -> Joined<V, E> {
        match self.try_join_or_start(hash, key, reserves) {
            Ok(joined) => joined,
            Err(must_wait) => self.wait_and_retry(hash, must_wait, reserves, errors),
        }
    }

    /// The compiler would prepare for a loop even on a hit, so the first attempt is outside this one.
    #[cold]
    #[inline(never)]
    fn wait_and_retry<E>(
        &self,
        hash: KeyHash,
        (mut key, mut waiter): (impl LoadKey<K>, Waiter<V>),
        reserves: bool,
        errors: &ErrorSharing<E>,
    ) -> Joined<V, E> {
        loop {
            waiter.block();
            if let Some(result) = waiter.result(errors) {
                return Joined::Done(result);
            }
            (key, waiter) = match self.try_join_or_start(hash, key, reserves) {
                Ok(joined) => return joined,
                Err(must_wait) => must_wait,
            };
        }
    }

    pub(super) async fn join_or_start_async<E>(
        &self,
        hash: KeyHash,
        mut key: impl LoadKey<K>,
        reserves: bool,
        errors: &ErrorSharing<E>,
    ) -> Joined<V, E> {
        loop {
            let waiter;
            (key, waiter) = match self.try_join_or_start(hash, key, reserves) {
                Ok(joined) => return joined,
                Err(must_wait) => must_wait,
            };
            waiter.ended().await;
            if let Some(result) = waiter.result(errors) {
                return Joined::Done(result);
            }
        }
    }
}

impl<K: Eq, V: Clone, O: Order<Priority = Count>> Inner<K, V, O> {
    /// Every blocking load is this.
    #[inline]
    pub(super) fn get_or_load<E>(
        &self,
        hash: KeyHash,
        key: impl LoadKey<K>,
        errors: ErrorSharing<E>,
        load: impl FnOnce() -> Result<(V, InsertOptions), E>,
    ) -> Result<V, E> {
        match self.join_or_start(hash, key, false, &errors) {
            Joined::Done(result) => result,
            Joined::Started(id) => {
                LoadGuard::new(self, id).end(self.activity(id).run(load), &errors)
            }
        }
    }

    /// Every async load is this. It takes the future's `poll`, because each future that the load was
    /// moved into would take its size again.
    pub(super) async fn get_or_poll<E>(
        &self,
        hash: KeyHash,
        key: impl LoadKey<K>,
        errors: ErrorSharing<E>,
        mut poll: impl FnMut(&mut Context<'_>) -> Poll<Result<V, E>>,
    ) -> Result<V, E> {
        let id = match self.join_or_start_async(hash, key, false, &errors).await {
            Joined::Done(result) => return result,
            Joined::Started(id) => id,
        };
        let guard = LoadGuard::new(self, id);
        let loaded = poll_fn(|context| self.activity(id).run(|| poll(context))).await;
        guard.end(loaded.map(|value| (value, InsertOptions::new())), &errors)
    }
}

/// Ends a load. If it is dropped first, the load is abandoned and a waiter takes over.
pub(super) struct LoadGuard<K, V, O: Order<Priority = Count>, C: Deref<Target = Inner<K, V, O>>> {
    inner: C,
    id: LoadId,
    stage: Stage<V>,
}

enum Stage<V> {
    InFlight,
    /// The load has ended, and these waiters have yet to hear of that.
    Ended(Arc<Waiters<V>>),
    Done,
}

impl<K, V, O: Order<Priority = Count>, C: Deref<Target = Inner<K, V, O>>> LoadGuard<K, V, O, C> {
    pub(super) fn new(inner: C, id: LoadId) -> Self {
        Self { inner, id, stage: Stage::InFlight }
    }

    /// Ends the load if it has not ended, and gives the waiters `result`.
    #[cold]
    fn wake(&mut self, result: LoadResult<V>) {
        match mem::replace(&mut self.stage, Stage::Done) {
            Stage::InFlight => {
                let load = self.inner.shards.lock_untimed(self.id.hash).in_flight.end(self.id);
                if let Some(Load { waiters: Some(waiters), .. }) = &load {
                    waiters.wake_all(result);
                }
            }
            Stage::Ended(waiters) => waiters.wake_all(result),
            Stage::Done => {}
        }
    }

    #[inline(never)]
    fn end<E>(
        mut self,
        loaded: Result<(V, InsertOptions), E>,
        errors: &ErrorSharing<E>,
    ) -> Result<V, E>
    where
        K: Eq,
        V: Clone,
    {
        let (value, options) = loaded.inspect_err(|error| {
            self.wake((errors.share)(error).map_or(LoadResult::Abandoned, LoadResult::Failed));
        })?;
        self.store(&value, options);
        Ok(value)
    }

    /// Stores `value` unless the load is stale, and says whether it did. The waiters get it either way.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn store(mut self, value: &V, options: InsertOptions) -> bool
    where
        K: Eq,
        V: Clone,
    {
        let (inner, id) = (&*self.inner, self.id);
        let mut write = Write {
            hash: id.hash,
            key: None,
            value: Some(value.clone()),
            prepared: Prepared::PLAIN,
        };
        if inner.writes_plainly(options) {
            // Mostly, nothing else has happened to the load, and its entry just replaces a victim.
            let mut state = inner.shards.lock_untimed(id.hash);
            if state.shard.is_plain() && inner.shards.must_evict_alone(&state) {
                write.key = state.in_flight.end_if_undisturbed(id);
            }
            if write.key.is_some() {
                self.stage = Stage::Done;
                return inner.write_plainly(state, &mut write, true).is_some();
            }
        }
        self.store_with_options(write, value, options)
    }

    /// The `write` has a copy of the value, and no key yet.
    #[inline(never)]
    fn store_with_options(
        mut self,
        mut write: Write<K, V>,
        value: &V,
        options: InsertOptions,
    ) -> bool
    where
        K: Eq,
        V: Clone,
    {
        let (inner, id) = (&*self.inner, self.id);
        let (shards, callbacks) = (&inner.shards, &inner.notifier.callbacks);
        if callbacks.prepare_runs_user_code() {
            // That code needs the key, and must run unlocked.
            write.key = shards.lock_untimed(id.hash).in_flight.get(id).and_then(|it| it.key.take());
        }
        let now = inner.activity(id).run(|| {
            write.prepared = match &write.key {
                Some(key) => callbacks.prepare(key, value, options, &shards.time),
                None => Prepared::new(0, options, &shards.time),
            };
            shards.time.exact()
        });

        let mut removals = Removals::new();
        let weight = write.prepared.charge.weight;
        let mut writer = shards.lock_for_write(
            id.hash,
            weight,
            now,
            #[cfg_attr(not(debug_assertions), inline(always))]
            |state, now| {
                let load = state.in_flight.get(id).filter(|load| load.pending_retains == 0);
                match load.and_then(|load| load.key.as_ref().or(write.key.as_ref())) {
                    Some(key) => {
                        Target::Store(state.shard.find(id.hash, matching(key), now, &mut removals))
                    }
                    None => Target::Skip,
                }
            },
        );
        let load = writer.state.in_flight.end(id).expect("only its guard ends a load");
        self.stage = load.waiters.map_or(Stage::Done, Stage::Ended);
        write.key = write.key.take().or(load.key);
        let is_current = !load.is_stale && load.pending_retains == 0;
        let outcome = if is_current {
            Some(writer.apply(&mut write, &mut removals))
        } else {
            drop(writer);
            None
        };

        if let Stage::Ended(waiters) = &self.stage {
            waiters.wake_all(LoadResult::Loaded(value.clone()));
            self.stage = Stage::Done;
        }
        match outcome {
            Some(outcome) => drop(inner.notify_write(write, outcome, &mut removals)),
            None => inner.notifier.notify(None, &mut removals),
        }
        is_current
    }
}

impl<K, V, O: Order<Priority = Count>, C: Deref<Target = Inner<K, V, O>>> Drop
    for LoadGuard<K, V, O, C>
{
    #[inline]
    fn drop(&mut self) {
        if !matches!(self.stage, Stage::Done) {
            self.wake(LoadResult::Abandoned);
        }
    }
}

type OwnedLoadGuard<K, V, O> = LoadGuard<K, V, O, Arc<Inner<K, V, O>>>;

/// A missing key that its holder is to fill, from [`Cache::get_or_reserve`](super::Cache::get_or_reserve).
///
/// Loads, `compute` and other reservations of the key wait until it is filled. If the reservation is
/// dropped, one of them takes over. It keeps the cache alive.
#[must_use = "dropping a reservation gives it up"]
#[doc(alias = "PlaceholderGuard")]
pub struct Reservation<K, V, B: Backend<Count> = DefaultBackend>(
    pub(super) OwnedLoadGuard<K, V, B::Order>,
);

impl<K: Eq, V: Clone, B: Backend<Count>> Reservation<K, V, B> {
    /// Hands `value` to all who wait, and stores it as [`Cache::insert`](super::Cache::insert) does.
    ///
    /// # Errors
    /// If the key has been inserted or removed since it was reserved, or a `retain` has rejected
    /// anything, `value` may be stale. It is then returned, and not stored.
    pub fn insert(self, value: V) -> Result<(), V> {
        self.insert_with(value, InsertOptions::new())
    }

    /// Like [`insert`](Self::insert), with any options for this entry.
    ///
    /// # Errors
    /// Returns a value that may be stale, as `insert` does.
    pub fn insert_with(self, value: V, options: InsertOptions) -> Result<(), V> {
        if self.0.store(&value, options) { Ok(()) } else { Err(value) }
    }

    /// Says that another thread will fill this. The thread that reserved the key may then wait for it
    /// as any other does, and nothing stops a thread from waiting for a key that it holds.
    pub fn detach(self) -> Self {
        let LoadGuard { inner, id, .. } = &self.0;
        let waiters = inner.shards.lock_untimed(id.hash).in_flight.get(*id).and_then(|load| {
            load.kind = LoadKind::Loader;
            load.waiters.take()
        });
        // The former holder may be waiting already, and must look again.
        if let Some(waiters) = waiters {
            waiters.wake_all(LoadResult::Abandoned);
        }
        self
    }
}

impl<K, V, B: Backend<Count>> fmt::Debug for Reservation<K, V, B> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Reservation").finish_non_exhaustive()
    }
}
