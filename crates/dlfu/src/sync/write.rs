//! The shared cache's calls that change one key. Each write is prepared with no lock held, applied
//! under the shard's lock, and reported with none held: see [`crate::shard`].

use pqueue_core::Order;
use scopeguard::ScopeGuard;

use super::inner::Inner;
use super::primitives::{catch_unwind, resume_unwind};
use super::shards::{Locked, ShardState, Target, Writer};
use super::singleflight::{LoadGuard, LoadId, LoadKind};
use crate::Count;
use crate::callbacks::{Cause, RemovalSink, Removals};
use crate::expiry::TimeSource;
use crate::insert_options::{InsertOptions, Prepared};
use crate::key::{IsKey, KeyHash, matching};
use crate::shard::{Outcome, OwnLimit, Write};
use crate::size::Charge;

impl<K: Eq, V, O: Order<Priority = Count>> Inner<K, V, O> {
    #[inline]
    pub(super) fn insert(
        &self,
        hash: KeyHash,
        key: K,
        value: V,
        options: InsertOptions,
    ) -> Option<V> {
        if !self.writes_plainly(options) {
            return self.insert_with_options(hash, key, value, options);
        }
        self.insert_plainly(hash, key, value)
    }

    /// Whether a write has nothing to prepare, and needs no time.
    #[inline]
    pub(super) fn writes_plainly(&self, options: InsertOptions) -> bool {
        self.has_plain_writes && options == InsertOptions::new() && !self.shards.time.is_needed()
    }

    #[inline]
    fn insert_plainly(&self, hash: KeyHash, key: K, value: V) -> Option<V> {
        let mut write = Write::new(hash, key, value, Prepared::PLAIN);
        let state = self.shards.lock_untimed(hash);
        if state.shard.is_plain() && state.in_flight.is_empty() {
            let may_evict = self.shards.must_evict_alone(&state);
            if let Some(replaced) = self.write_plainly(state, &mut write, may_evict) {
                return replaced;
            }
        } else {
            drop(state);
        }
        let (key, value) = write.take_entry();
        self.insert_with_options(hash, key, value, InsertOptions::new())
    }

    /// Applies and reports a write that leaves the size of a plain shard as it is, and so concerns no
    /// other shard. It replaces the key's value, which it returns, or if it `may_evict` a victim.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn write_plainly(
        &self,
        mut state: Locked<'_, K, V, O>,
        write: &mut Write<K, V>,
        may_evict: bool,
    ) -> Option<Option<V>> {
        let (shard, mut victim, mut replaced) = (&mut state.shard, None, None);
        if may_evict {
            victim = shard.try_replace_victim(write).map(|(_, old)| (old.key, old.value));
        }
        if let Some(key) = &write.key {
            let cached = shard.find(write.hash, matching(key), None, &mut victim);
            if cached.is_none() && !may_evict {
                return None;
            }
            replaced =
                shard.apply(cached, write, None, &mut OwnLimit::<true>, &mut victim).replaced;
        }
        if state.shard.policy().has_news() {
            self.shards.guard(state).keeps_spare = true;
        } else {
            drop(state);
        }
        let mut removals = Removals::new();
        victim.into_iter().for_each(|(key, value)| removals.push(key, value, Cause::Evicted));
        let returned = write.key.as_ref().zip(replaced.as_ref());
        self.notifier
            .notify(returned.map(|(key, value)| (key, value, Cause::Replaced)), &mut removals);
        Some(replaced)
    }

    #[inline(never)]
    fn insert_with_options(
        &self,
        hash: KeyHash,
        key: K,
        value: V,
        options: InsertOptions,
    ) -> Option<V> {
        let mut prepared =
            self.notifier.callbacks.prepare(&key, &value, options, &self.shards.time);
        let now = self.begin_call(hash, TimeSource::exact);
        let mut removals = Removals::new();
        let mut write;
        let writer = self.shards.lock_for_write(
            hash,
            prepared.charge.weight,
            now,
            #[cfg_attr(not(debug_assertions), inline(always))]
            |state, now| {
                prepared.keeps_deadline = prepared.keeps_deadline
                    && !state.in_flight.awaits_deadline(hash, matching(&key));
                state.in_flight.invalidate(hash, matching(&key));
                Target::Store(state.shard.find(hash, matching(&key), now, &mut removals))
            },
        );
        write = Write::new(hash, key, value, prepared);
        let outcome = writer.apply(&mut write, &mut removals);
        self.notify_write(write, outcome, &mut removals)
    }

    /// The last step of a write. Returns the value that it replaced.
    #[inline]
    pub(super) fn notify_write(
        &self,
        write: Write<K, V>,
        outcome: Outcome<K, V>,
        removals: &mut Removals<K, V>,
    ) -> Option<V> {
        if let Err((key, value)) = outcome.stored {
            removals.push(key, value, Cause::TooHeavy);
        }
        let replaced = write.key.as_ref().zip(outcome.replaced.as_ref());
        self.notifier.notify(replaced.map(|(key, value)| (key, value, Cause::Replaced)), removals);
        outcome.replaced
    }

    pub(super) fn remove(&self, hash: KeyHash, is_key: impl IsKey<K>) -> Option<V> {
        let mut now = self.begin_call(hash, TimeSource::for_lookup);
        let mut removals = Removals::new();
        let mut state = self.shards.guard(self.shards.lock(hash, &mut now));
        state.in_flight.invalidate(hash, is_key);
        let found = state.shard.find(hash, is_key, now, &mut removals);
        let removed = state.shard.remove_key(hash, found);
        drop(state);
        self.notify_removed(removed, &mut removals)
    }

    fn notify_removed(&self, entry: Option<(K, V)>, removals: &mut Removals<K, V>) -> Option<V> {
        let returned = entry.as_ref().map(|(key, value)| (key, value, Cause::Removed));
        self.notifier.notify(returned, removals);
        Some(entry?.1)
    }
}

impl<K: Eq + Clone, V: Clone, O: Order<Priority = Count>> Inner<K, V, O> {
    /// The closure runs and its value is stored under one lock, which is what makes this atomic.
    ///
    /// The weigher and `expire_after` must run under no lock. So if the cache has either, the value is
    /// stored provisionally, and a second write gives it its weight and deadline. A load stands for
    /// that second write meanwhile, and goes stale if the key gets yet another value.
    pub(super) fn compute(
        &self,
        hash: KeyHash,
        key: K,
        options: InsertOptions,
        change: impl FnOnce(Option<&V>) -> Option<V>,
    ) -> Option<V> {
        let callbacks = &self.notifier.callbacks;
        let mut prepared = Prepared::new(0, options, &self.shards.time);
        // All this is declared before the writer, so that a panic drops it after the lock.
        let copies = callbacks.prepare_runs_user_code().then(|| (key.clone(), key.clone()));
        let mut removals = Removals::new();
        let (new, second_write);
        let mut writer = self.lock_after_loads(hash, &key, &mut removals);

        let (state, cached) = (&mut *writer.state, writer.cached);
        new = change(cached.map(|slot| &state.shard.entry(slot).value));
        // If `clone` panics, an earlier `compute` of this key must still get to weigh its value.
        let stored = new.clone();
        prepared.keeps_deadline &=
            cached.is_some() && !state.in_flight.awaits_deadline(hash, matching(&key));
        state.in_flight.invalidate(hash, matching(&key));
        let Some((value, stored)) = new.as_ref().zip(stored) else {
            let removed = state.shard.remove_key(hash, cached);
            drop(writer);
            self.notify_removed(removed, &mut removals);
            return None;
        };
        let old_weight = cached.map_or(0, |slot| state.shard.charge(slot).weight);
        prepared.charge = Charge::new(old_weight, options.cost);
        prepared.is_provisional = copies.is_some();
        let has_deadline = prepared.keeps_deadline
            || options.time_to_live.is_some()
            || callbacks.expire_after.is_none();
        second_write = copies.map(|(key, copy)| {
            let id = state.in_flight.start(hash, copy, LoadKind::Compute { has_deadline });
            (key, id, LoadGuard::new(self, id))
        });
        let mut write = Write::new(hash, key, stored, prepared);
        let ungranted = writer.commit(prepared);
        let outcome = writer.apply(&mut write, &mut removals);
        if second_write.is_none() && callbacks.pin_if.is_none() {
            self.shards.evict_excess(Some(hash), None, &mut removals);
        }

        // A panic is put off until the listener has heard of the entries that have left.
        let weighed = second_write.map(|(key, id, _guard)| {
            let options = InsertOptions { keeps_deadline: has_deadline, ..options };
            catch_unwind(|| self.weigh_computed(id, ungranted, &key, value, options, &mut removals))
        });
        self.notify_write(write, outcome, &mut removals);
        if let Some(Err(panic)) = weighed {
            resume_unwind(panic);
        }
        new
    }

    /// Locks the shard of `key`, once that is cached or nobody is loading it.
    fn lock_after_loads(
        &self,
        hash: KeyHash,
        key: &K,
        removals: &mut Removals<K, V>,
    ) -> Writer<'_, K, V, O> {
        loop {
            let now = self.begin_call(hash, TimeSource::exact);
            let mut writer = self.shards.lock_for_write(hash, 0, now, |state, now| {
                Target::MayStore(state.shard.find(hash, matching(key), now, removals))
            });
            if writer.cached.is_some() {
                return writer;
            }
            let Some(waiter) = self.join(&mut writer.state.in_flight, hash, matching(key)) else {
                return writer;
            };
            drop(writer);
            self.notifier.notify(None, removals);
            waiter.block();
        }
    }

    /// The second write of `compute`.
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
        let (prepared, now) = self.activity(id).run(|| match options.keeps_deadline {
            true => (callbacks.reweigh(key, value, options.cost), time.exact()),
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
