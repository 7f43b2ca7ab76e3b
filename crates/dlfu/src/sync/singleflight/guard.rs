//! How a load ends: with a value to store, with an error, or because its loader has gone.

use alloc::boxed::Box;
use alloc::sync::Arc;
use core::mem;
use core::ops::Deref;

use pqueue_core::Order;

use super::ErrorSharing;
use super::in_flight::{Contention, Load, LoadId, LoadKind};
use super::waiters::{Message, SharedError, Waiters, Wakeups};
use crate::Count;
use crate::callbacks::{Cause, RemovalSink, Removals};
use crate::insert_options::{InsertOptions, Prepared};
use crate::key::matching;
use crate::load::{Finished, LoadReport};
use crate::shard::{Outcome, Write};
use crate::size::Charge;
use crate::sync::inner::Inner;
use crate::sync::shards::Target;

/// Ends a load. If it is dropped first, the load is abandoned and a waiter takes over.
pub(crate) struct LoadGuard<K, V, O: Order<Priority = Count>, C: Deref<Target = Inner<K, V, O>>> {
    pub(crate) inner: C,
    pub(crate) id: LoadId,
    has_ended: bool,
}

pub(crate) type BorrowedGuard<'a, K, V, O> = LoadGuard<K, V, O, &'a Inner<K, V, O>>;
pub(crate) type OwnedGuard<K, V, O> = LoadGuard<K, V, O, Arc<Inner<K, V, O>>>;

impl<K, V, O: Order<Priority = Count>, C: Deref<Target = Inner<K, V, O>>> LoadGuard<K, V, O, C> {
    /// The caller must have unlocked the shard by the time that this is dropped.
    pub(crate) fn new(inner: C, id: LoadId) -> Self {
        Self { inner, id, has_ended: false }
    }

    pub(crate) fn into_owned(mut self, inner: &Arc<Inner<K, V, O>>) -> OwnedGuard<K, V, O> {
        self.has_ended = true;
        LoadGuard::new(Arc::clone(inner), self.id)
    }

    /// Ends the load without a value. The waiters that accept the `error` get it, and one of the
    /// others takes over.
    #[cold]
    #[inline(never)]
    pub(crate) fn give_up(&mut self, error: Option<SharedError>, report: LoadReport) {
        self.has_ended = true;
        // All that is declared before the lock is dropped after it.
        let (mut load, mut sharing, mut wakeups) = (None, Waiters::default(), Wakeups::new());
        let mut state = self.inner.shards.lock_untimed(self.id.hash);
        state.shard.count_load(report);
        let load = load.insert(state.in_flight.end(self.id).expect(GUARDED));
        if let Some(Contention { waiters, tests }) = load.contention.as_deref_mut() {
            if let Some(error) = &error {
                // No test can tell whether an error is outdated.
                let shared_below = if tests.is_empty() { u64::MAX } else { self.id.number };
                sharing = waiters.take_sharing(error, shared_below);
            }
            if !load.is_stale && load.key.is_some() {
                waiters.wake_successor(&mut wakeups);
                if !waiters.is_empty() {
                    let contention = Contention { waiters: mem::take(waiters), ..<_>::default() };
                    let (key, contention) = (load.key.take(), Some(Box::new(contention)));
                    state.in_flight.add(Load {
                        key,
                        contention,
                        kind: LoadKind::Abandoned,
                        ..*load
                    });
                }
            }
        }
        drop(state);
        if let Some(error) = error {
            sharing.finish(u64::MAX, || Message::Failed(Arc::clone(&error)));
        }
    }
}

impl<K: Eq, V: Clone, O: Order<Priority = Count>, C: Deref<Target = Inner<K, V, O>>>
    LoadGuard<K, V, O, C>
{
    #[inline(never)]
    pub(crate) fn end<E>(
        mut self,
        finished: Finished<(V, InsertOptions), E>,
        errors: &ErrorSharing<E>,
    ) -> Result<V, E> {
        let report = finished.report;
        let (value, options) = finished
            .into_entry()
            .inspect_err(|error| self.give_up((errors.share)(error), report))?;
        self.store(&value, options, report);
        Ok(value)
    }

    /// Stores `value` and gives it to the waiters, unless it is stale. Says whether it did.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn store(mut self, value: &V, options: InsertOptions, report: LoadReport) -> bool {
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
                self.has_ended = true;
                state.shard.count_load(report);
                return inner.write_plainly(state, &mut write, true).is_some();
            }
        }
        self.store_with_options(write, value, options, report)
    }

    /// The `write` has a copy of the value, and no key yet.
    #[inline(never)]
    fn store_with_options(
        mut self,
        mut write: Write<K, V>,
        value: &V,
        options: InsertOptions,
        report: LoadReport,
    ) -> bool {
        let (inner, id) = (&*self.inner, self.id);
        let (shards, callbacks) = (&inner.shards, &inner.notifier.callbacks);
        let mut activity = id.number;
        if callbacks.prepare_runs_user_code() {
            // That code needs the key, and must run unlocked.
            if let Some(load) = shards.lock_untimed(id.hash).in_flight.get(id) {
                (write.key, activity) = (load.key.take(), load.activity);
            }
        }
        let now = inner.activity(activity).run(|| {
            write.prepared = match &write.key {
                Some(key) => callbacks.prepare(key, value, options, &shards.time),
                None => Prepared::new(Charge::new(0, options.cost), options, &shards.time),
            };
            shards.time.exact()
        });

        // The load is declared before the writer, so that a panic drops it after the lock.
        let (mut removals, mut is_current) = (Removals::new(), false);
        let mut load;
        let mut writer = shards.lock_for_write(
            id.hash,
            write.prepared.charge.weight,
            now,
            #[cfg_attr(not(debug_assertions), inline(always))]
            |state, now| {
                let key = state.in_flight.get(id).and_then(|load| {
                    let key = load.key.as_ref().or(write.key.as_ref())?;
                    (!load.is_rejected(key, value)).then_some(key)
                });
                is_current = key.is_some();
                key.map_or(Target::Skip, |key| {
                    Target::Store(state.shard.find(id.hash, matching(key), now, &mut removals))
                })
            },
        );
        load = writer.state.in_flight.end(id).expect(GUARDED);
        self.has_ended = true;
        writer.state.shard.count_load(report);
        write.key = write.key.take().or(load.key.take());
        let outcome = if is_current {
            Some(writer.apply(&mut write, &mut removals))
        } else {
            drop(writer);
            None
        };

        if let Some(contention) = &mut load.contention {
            // Even a stale value is new enough for those who asked before the load began.
            let served_below = if is_current { u64::MAX } else { id.number };
            contention.waiters.finish(served_below, || Message::Loaded(value.clone()));
        }
        if let Some(Outcome { stored, replaced }) = outcome {
            // A refresh replaces a value that no call returns.
            let replaced = replaced.and_then(|old| Some((write.key.take()?, old)));
            for (left, cause) in [(replaced, Cause::Replaced), (stored.err(), Cause::TooHeavy)] {
                left.into_iter().for_each(|(key, value)| removals.push(key, value, cause));
            }
        }
        inner.notifier.notify(None, &mut removals);
        is_current
    }
}

const GUARDED: &str = "only its guard ends a load";

impl<K, V, O: Order<Priority = Count>, C: Deref<Target = Inner<K, V, O>>> Drop
    for LoadGuard<K, V, O, C>
{
    #[inline]
    fn drop(&mut self) {
        if !self.has_ended {
            self.give_up(None, LoadReport::NONE);
        }
    }
}
