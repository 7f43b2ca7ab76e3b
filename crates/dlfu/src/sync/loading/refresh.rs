//! Refreshing an entry while its old value is still served.
//!
//! A refresh is a load that nobody waits for. So it goes stale as any load does, and a key has at most
//! one. Each shard records when its entries were written, and how many of their refreshes have failed.

use alloc::boxed::Box;
use alloc::sync::Arc;
use core::cell::Cell;
use core::task::Context;
use core::time::Duration;

use pqueue_core::{Order, Slot};
use scopeguard::ScopeGuard;

use super::{BoxFuture, LoadFn, LoadingCache, poll_lazily};
use crate::expiry::{Deadlines, LastAttempt, Nanos, Now, after, span};
use crate::key::{IsKey, KeyHash, matching};
use crate::load::Timing;
use crate::sync::inner::Inner;
use crate::sync::shards::{Locked, ShardState};
use crate::sync::singleflight::{ErrorSharing, LoadGuard, LoadId, LoadKind, OwnedGuard};
use crate::{Backend, Count};

const SECOND: Nanos = 1_000_000_000;

/// When an entry is due for a refresh.
#[derive(Clone, Copy)]
struct Schedule {
    age: Nanos,
}

impl Schedule {
    #[inline]
    fn due_at(self, LastAttempt { at, failures }: LastAttempt) -> Nanos {
        after(at, if failures == 0 { self.age } else { self.pause(failures) })
    }

    #[cold]
    fn pause(self, failures: u8) -> Nanos {
        let first = self.age.clamp(SECOND / 100, SECOND);
        first.saturating_mul(1 << (failures - 1).min(63)).min(self.age.max(60 * SECOND))
    }

    /// A quick test that most hits pass.
    #[inline]
    fn is_surely_fresh(self, deadlines: &Deadlines, slot: Slot, now: Option<Now>) -> bool {
        let Some((at, now)) = deadlines.written_at(slot).zip(now) else { return false };
        at.checked_add(self.age).is_some_and(|due_at| !now.may_have_reached(due_at))
    }

    #[cold]
    #[inline(never)]
    fn is_due<K, V, O: Order<Priority = Count>>(
        self,
        state: &ShardState<K, V, O>,
        slot: Slot,
        now: Option<Now>,
    ) -> bool {
        let due_at = self.due_at(state.shard.deadlines().last_attempt(slot));
        let hash = state.shard.entry(slot).meta.hash;
        now.is_some_and(|now| now.has_reached(due_at)) && !state.in_flight.has(hash)
    }
}

/// A refresh that has yet to run. It does not hold the spawner, which may hold it.
struct Refresh<K, V, E, O: Order<Priority = Count>> {
    guard: OwnedGuard<K, V, O>,
    key: K,
    load: LoadFn<K, V, E>,
    timing: Timing,
}

/// The closures hide the bounds that only a cache with refreshes needs.
pub(super) struct Refresher<K, V, E, O: Order<Priority = Count>> {
    schedule: Schedule,
    clone_key: fn(&K) -> K,
    spawn: Spawn<Refresh<K, V, E, O>>,
}

type Spawn<Task> = Box<dyn Fn(Task) + Send + Sync>;

impl<K, V, E, O> Refresher<K, V, E, O>
where
    K: Eq + Clone + Send + 'static,
    V: Clone + Send + 'static,
    E: Send + Sync + 'static,
    O: Order<Priority = Count> + Send + 'static,
{
    pub(super) fn new(
        inner: &Inner<K, V, O>,
        age: Duration,
        spawn: impl Fn(BoxFuture<()>) + Send + Sync + 'static,
    ) -> Self {
        let shards = &inner.shards;
        shards.time.expect_deadlines();
        let now = shards.time.now().at;
        shards.scan().for_each(|index| shards.lock_at(index).shard.record_writes(now));
        Self {
            schedule: Schedule { age: span(Some(age)) },
            clone_key: K::clone,
            spawn: Box::new(move |refresh| spawn(Box::pin(refresh.run()))),
        }
    }
}

impl<K: Eq, V: Clone, E, O: Order<Priority = Count>> Refresh<K, V, E, O> {
    async fn run(self) {
        let Self { guard, key, load, timing } = self;
        let (inner, id) = (&*guard.inner, guard.id);
        if inner.shards.lock_untimed(id.hash).in_flight.get(id).is_none() {
            return;
        }
        let mut poll = poll_lazily(move || load(key));
        let poll = |context: &mut Context<'_>| {
            let on_panic = scopeguard::guard((), |()| inner.on_failed_refresh(id));
            let polled = poll(context);
            ScopeGuard::into_inner(on_panic);
            polled
        };
        let finished = inner.poll_loader(id.number, timing, poll).await;
        // Storing the value undoes this, unless the weigher panics or the value is invalid.
        inner.on_failed_refresh(id);
        _ = guard.end(finished, &ErrorSharing::NONE);
    }
}

impl<K: Eq, V, O: Order<Priority = Count>> Inner<K, V, O> {
    /// Puts the next attempt off, unless the key has been written since the refresh began.
    fn on_failed_refresh(&self, id: LoadId) {
        let now = self.shards.time.now();
        let ShardState { shard, in_flight, .. } = &mut *self.shards.lock_untimed(id.hash);
        let key = in_flight.get(id).and_then(|load| load.key());
        if let Some(slot) = key.and_then(|key| shard.peek(id.hash, matching(key), None)) {
            shard.on_failed_refresh(slot, now);
        }
    }
}

impl<K, V: Clone, E, B: Backend<Count>, S> LoadingCache<K, V, E, B, S> {
    /// Like the cache's own `access`, and a hit starts a refresh if one is due.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn access(
        &self,
        hash: KeyHash,
        is_key: impl IsKey<K>,
    ) -> Result<V, Locked<'_, K, V, B::Order>> {
        let inner = &*self.cache.inner;
        let Some(refresher) = &self.loaders.refresher else {
            return inner.access(hash, is_key, V::clone);
        };
        let (is_due, schedule) = (&Cell::new(false), refresher.schedule);
        let value = inner.access_timed(
            hash,
            is_key,
            #[cfg_attr(not(debug_assertions), inline(always))]
            move |state: &ShardState<K, V, B::Order>, slot: Slot, now: Option<Now>| {
                if !schedule.is_surely_fresh(state.shard.deadlines(), slot, now) {
                    is_due.set(schedule.is_due(state, slot, now));
                }
            },
            V::clone,
        )?;
        if is_due.get() {
            self.start_refresh(refresher, hash, is_key);
        }
        Ok(value)
    }

    /// Another thread may have got there first, so this looks again.
    #[cold]
    #[inline(never)]
    fn start_refresh(
        &self,
        Refresher { schedule, clone_key, spawn }: &Refresher<K, V, E, B::Order>,
        hash: KeyHash,
        is_key: impl IsKey<K>,
    ) {
        let inner = &self.cache.inner;
        let mut now = inner.shards.time.exact();
        let mut state = inner.shards.lock(hash, &mut now);
        let found = state.shard.peek(hash, is_key, now);
        let Some(slot) = found.filter(|&slot| schedule.is_due(&state, slot, now)) else {
            return;
        };
        let [key, copy] = [&state.shard.entry(slot).key; 2].map(clone_key);
        let id = state.in_flight.start(hash, copy, LoadKind::Refresh, None);
        drop(state);
        let (guard, load) = (LoadGuard::new(Arc::clone(inner), id), Arc::clone(&self.loaders.load));
        spawn(Refresh { guard, key, load, timing: self.loaders.timing });
    }
}
