//! `update` and `compute`, which make a key's new value of its old one.
//!
//! The closure runs and its value is stored under one lock, which is what makes them atomic.
//!
//! The weigher and `expire_after` must run under no lock. So if the cache has either, the value is
//! stored provisionally, and a second write gives it its weight and deadline. A load stands for that
//! second write meanwhile, and goes stale if the key gets yet another value.

use alloc::boxed::Box;

use pqueue_core::Order;
use scopeguard::ScopeGuard;

use super::inner::Inner;
use super::primitives::{catch_unwind, poll_once, resume_unwind};
use super::shards::{ShardState, Target};
use super::singleflight::{Caller, LoadGuard, LoadId, LoadKind, Waiter, Wakeups};
use crate::Count;
use crate::callbacks::{Cause, RemovalSink, Removals};
use crate::expiry::TimeSource;
use crate::insert_options::{Change, InsertOptions, Prepared};
use crate::key::{KeyHash, matching};
use crate::shard::Write;
use crate::size::Charge;

/// A change that has yet to be made.
pub(super) struct Update<K, F> {
    pub(super) hash: KeyHash,
    pub(super) key: K,
    pub(super) options: InsertOptions,
    pub(super) change: F,
}

/// The value that the key has after the update, or else the update and its place behind a load.
type Attempt<'a, K, V, O, F> = Result<Option<V>, (Update<K, F>, Box<Waiter<'a, K, V, O>>)>;

impl<K: Eq + Clone, V: Clone, O: Order<Priority = Count>> Inner<K, V, O> {
    /// If the key is missing and is being loaded, it blocks for that load where `caller` does.
    #[inline]
    pub(super) fn update(
        &self,
        update: Update<K, impl FnOnce(Option<&V>) -> Change<V>>,
        caller: Option<Caller>,
    ) -> Option<V> {
        self.try_update(update, caller).unwrap_or_else(|(update, waiter)| {
            poll_once(waiter.until_released());
            poll_once(self.update_after_loads(update, caller))
        })
    }

    pub(super) async fn update_after_loads(
        &self,
        mut update: Update<K, impl FnOnce(Option<&V>) -> Change<V>>,
        caller: Option<Caller>,
    ) -> Option<V> {
        loop {
            let waiter;
            (update, waiter) = match self.try_update(update, caller) {
                Ok(value) => return value,
                Err(must_wait) => must_wait,
            };
            waiter.until_released().await;
        }
    }

    fn try_update<F: FnOnce(Option<&V>) -> Change<V>>(
        &self,
        Update { hash, key, options, change }: Update<K, F>,
        caller: Option<Caller>,
    ) -> Attempt<'_, K, V, O, F> {
        let callbacks = &self.notifier.callbacks;
        let mut prepared = Prepared::new(Charge::PLAIN, options, &self.shards.time);
        // All this is declared before the writer, so that a panic drops it after the lock.
        let copies = callbacks.prepare_runs_user_code().then(|| (key.clone(), key.clone()));
        let (mut removals, mut wakeups) = (Removals::new(), Wakeups::new());
        let (asked, second_write);
        let now = self.begin_call(hash, TimeSource::exact);
        let mut writer = self.shards.lock_for_write(hash, 0, now, |state, now| {
            Target::MayStore(state.shard.find(hash, matching(&key), now, &mut removals))
        });

        let (state, cached) = (&mut *writer.state, writer.cached);
        let waiter = caller.filter(|_| cached.is_none()).and_then(|caller| {
            self.join_to_compute(&mut state.in_flight, (hash, matching(&key)), caller)
        });
        if let Some(waiter) = waiter {
            drop(writer);
            self.notifier.notify(None, &mut removals);
            return Err((Update { hash, key, options, change }, waiter));
        }
        let old = cached.map(|slot| &state.shard.entry(slot).value);
        asked = change(old);
        let value = match asked {
            Change::Put(ref value) => value,
            Change::Keep => {
                let kept = old.cloned();
                drop(writer);
                self.notifier.notify(None, &mut removals);
                return Ok(kept);
            }
            Change::Remove => {
                state.in_flight.invalidate(hash, matching(&key), &mut wakeups);
                let removed = state.shard.remove_key(hash, cached);
                drop(writer);
                drop(wakeups);
                self.notify_removed(removed, &mut removals);
                return Ok(None);
            }
        };
        // If `clone` panics, an earlier update of this key must still get to weigh its value.
        let stored = value.clone();
        prepared.keeps_deadline &=
            cached.is_some() && !state.in_flight.awaits_deadline(hash, matching(&key));
        state.in_flight.invalidate(hash, matching(&key), &mut wakeups);
        let old_weight = cached.map_or(0, |slot| state.shard.charge(slot).weight);
        prepared.charge = Charge::new(old_weight, options.cost);
        prepared.is_provisional = copies.is_some();
        let has_deadline = prepared.keeps_deadline
            || options.time_to_live.is_some()
            || callbacks.expire_after.is_none();
        second_write = copies.map(|(key, copy)| {
            let id = state.in_flight.start(hash, copy, LoadKind::Compute { has_deadline }, None);
            (key, id, LoadGuard::new(self, id))
        });
        let mut write = Write::new(hash, key, stored, prepared);
        let ungranted = writer.commit(prepared);
        let outcome = writer.apply(&mut write, &mut removals);
        if second_write.is_none() && callbacks.pin_if.is_none() {
            self.shards.evict_excess(Some(hash), None, &mut removals);
        }
        drop(wakeups);

        // A panic is put off until the listener has heard of the entries that have left.
        let weighed = second_write.map(|(key, id, _guard)| {
            let options = InsertOptions { keeps_deadline: has_deadline, ..options };
            catch_unwind(|| self.weigh_computed(id, ungranted, &key, value, options, &mut removals))
        });
        self.notify_write(write, outcome, &mut removals);
        if let Some(Err(panic)) = weighed {
            resume_unwind(panic);
        }
        Ok(if let Change::Put(value) = asked { Some(value) } else { None })
    }

    /// The second write.
    fn weigh_computed(
        &self,
        id: LoadId,
        ungranted: u64,
        key: &K,
        value: &V,
        options: InsertOptions,
        removals: &mut Removals<K, V>,
    ) {
        let (callbacks, time) = (&self.notifier.callbacks, &self.shards.time);
        let find = |state: &mut ShardState<K, V, O>, now, removals: &mut Removals<K, V>| {
            state.in_flight.get(id)?;
            state.shard.find(id.hash, matching(key), now, removals)
        };
        // If user code panics, the value must not stay without its weight and its deadline.
        let mut removals = scopeguard::guard(removals, |removals| {
            let mut state = self.shards.guard(self.shards.lock_untimed(id.hash));
            if let Some(slot) = find(&mut state, None, removals) {
                let (key, value) = state.shard.remove(slot);
                removals.push(key, value, Cause::Removed);
            }
            state.settle_limit(ungranted);
            drop(state);
            // `pin_if` might panic again, and with pins the next insert does this anyway.
            if callbacks.pin_if.is_none() {
                self.shards.evict_excess(None, None, removals);
            }
        });
        let (prepared, now) = self.activity(id.number).run(|| match options.keeps_deadline {
            true => (callbacks.reweigh(key, value, options), time.exact()),
            false => (callbacks.prepare(key, value, options, time), time.exact()),
        });
        let writer =
            self.shards.lock_for_write(id.hash, prepared.charge.weight, now, |state, now| {
                find(state, now, &mut removals)
                    .map_or(Target::Skip, |slot| Target::Store(Some(slot)))
            });
        if writer.cached.is_none() {
            drop(writer);
        } else {
            let mut write = Write { hash: id.hash, key: None, value: None, prepared };
            if let Err((key, value)) = writer.apply(&mut write, &mut removals).stored {
                removals.push(key, value, Cause::TooHeavy);
            }
        }
        // The provisional entry may have taken the cache past its number of entries.
        if ungranted > 0 {
            self.shards.guard(self.shards.lock_untimed(id.hash)).settle_limit(ungranted);
        }
        self.shards.evict_excess(Some(id.hash), now, ScopeGuard::into_inner(removals));
    }
}
