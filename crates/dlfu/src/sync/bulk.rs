//! The shared cache's calls on all entries. They lock one shard at a time.

use pqueue_core::Order;
use scopeguard::ScopeGuard;

use super::inner::Inner;
use super::primitives::{let_waiters_in, lock};
use super::shards::ShardState;
use super::singleflight::Wakeups;
use crate::Count;
use crate::callbacks::{Cause, EntryFn, RemovalSink, Removals};
use crate::config::{Decay, Role};
use crate::key::matching;
use crate::shard::Shard;
use crate::size::BATCH;
use crate::stats::Stats;

impl<K, V, O: Order<Priority = Count>> Inner<K, V, O> {
    /// Reads something of each shard.
    pub(super) fn each<T>(&self, read: impl Fn(&Shard<K, V, O>) -> T) -> impl Iterator<Item = T> {
        self.shards.scan().map(move |index| read(&self.shards.lock_at(index).shard))
    }

    pub(super) fn stats(&self) -> Stats {
        self.each(Shard::stats).fold(Stats::default(), Stats::plus)
    }

    pub(super) fn reset_forecast(&self) {
        if self.shards.lock_at(0).shard.config().role == Role::Sampled {
            let stats = self.stats();
            self.shards.lock_at(0).shard.reset_forecast(stats);
        }
    }

    /// Makes a change that stores no value, releases the lock, and reports the entries that left.
    fn change<T>(
        &self,
        index: usize,
        change: impl FnOnce(&mut ShardState<K, V, O>, &mut Removals<K, V>, &mut Wakeups) -> T,
    ) -> T {
        let (mut removals, mut wakeups) = (Removals::new(), Wakeups::new());
        let result = change(&mut self.shards.guard_at(index), &mut removals, &mut wakeups);
        drop(wakeups);
        self.notifier.notify(None, &mut removals);
        result
    }

    pub(super) fn retain(&self, mut keep: impl FnMut(&K, &mut V) -> bool) {
        for index in self.shards.scan() {
            let now = self.shards.time.exact();
            self.change(index, |state, removals, wakeups| {
                state.in_flight.invalidate_all(wakeups);
                state.shard.retain(&mut keep, now, removals);
            });
        }
    }

    pub(super) fn invalidate_if(&self, test: &EntryFn<K, V, bool>)
    where
        K: Eq,
    {
        for index in self.shards.scan() {
            let now = self.shards.time.exact();
            self.change(index, |ShardState { shard, in_flight, .. }, removals, wakeups| {
                shard.retain(|key, value| !test(key, value), now, removals);
                let is_kept = |hash, key: &K| shard.peek(hash, matching(key), None).is_some();
                in_flight.invalidate_on_arrival(test, is_kept, wakeups);
            });
        }
    }

    pub(super) fn clear(&self) {
        for index in self.shards.scan() {
            let now = self.shards.time.exact();
            let mut entries = self.change(index, |state, removals, wakeups| {
                state.in_flight.invalidate_all(wakeups);
                state.shard.drain(now, removals)
            });
            while entries.len() > 0 && self.notifier.callbacks.notify_runs_user_code() {
                let mut removals = Removals::new();
                for (key, value) in entries.by_ref().take(BATCH) {
                    removals.push(key, value, Cause::Removed);
                }
                self.notifier.notify(None, &mut removals);
            }
        }
    }

    pub(super) fn purge_expired(&self) {
        let now = self.shards.time.exact();
        if let Some(now) = now {
            for index in self.shards.scan() {
                while self.change(index, |state, removals, _| {
                    state.shard.expire_some(now, BATCH, removals);
                    state.shard.has_expired(now)
                }) {}
                self.shards.guard_at(index).shard.shrink_if_sparse();
            }
        }
        let mut removals = Removals::new();
        self.shards.evict_unpinned(now, &mut removals);
        self.notifier.notify(None, &mut removals);
    }

    /// All locks are released between the steps, so that other threads get their turn.
    pub(super) fn resize(&self, capacity: usize) {
        let (shards, now) = (&self.shards, self.shards.time.exact());
        let old = shards.capacity.published();
        let on_panic = scopeguard::guard((), |()| shards.abort_resize(now, &mut Removals::new()));
        shards.begin_resize(capacity);
        if capacity != old {
            self.reset_forecast();
        }
        loop {
            let mut removals = Removals::new();
            let is_done = shards.continue_resize(now, &mut removals);
            self.notifier.notify(None, &mut removals);
            if is_done {
                break;
            }
            let_waiters_in();
        }
        ScopeGuard::into_inner(on_panic);
        if capacity != old {
            shards.scan().for_each(|index| shards.guard_at(index).shard.end_resize(capacity < old));
        }
    }

    pub(super) fn set_decay(&self, decay: Decay) {
        let now = self.shards.time.exact();
        let _eviction_lock = lock(self.shards.eviction_lock.to_write());
        self.shards
            .indices()
            .for_each(|index| self.shards.lock_at(index).shard.set_decay(decay, now));
        if !decay.is_self_tuning() {
            *lock(self.shards.model.to_write()) = None;
        }
    }
}

#[cfg(feature = "serde")]
impl<K: Eq, V, O: Order<Priority = Count>> Inner<K, V, O> {
    /// Adds the entries of a snapshot that fit the free capacity, and returns their number.
    pub(super) fn import(&self, mut snapshot: crate::snapshot::Snapshot<K, V>) -> usize {
        use crate::size::Size;

        let shards = &self.shards;
        // Each shard gives back its spare capacity as its guard is dropped.
        shards.scan().for_each(|index| drop(shards.guard_at(index)));
        snapshot.select(shards.capacity.limit() - shards.size(), |entry| {
            self.peek(entry.hash, matching(&entry.key), |_| ()).is_none()
        });
        let mut added = 0;
        for entry in snapshot.entries {
            let (hash, size) = (entry.hash, Size::one(entry.charge.weight));
            let (mut removals, mut wakeups) = (Removals::new(), Wakeups::new());
            let mut state = shards.guard(shards.lock_untimed(hash));
            if state.shard.find(hash, matching(&entry.key), snapshot.now, &mut removals).is_none() {
                let shortfall = state.shard.shortfall(size);
                state.shard.limit += shards.capacity.take(shortfall);
                if state.shard.shortfall(size) == Size::ZERO {
                    state.in_flight.invalidate(hash, matching(&entry.key), &mut wakeups);
                    state.shard.import(entry, snapshot.age);
                    added += 1;
                }
            }
            drop(state);
            drop(wakeups);
            self.notifier.notify(None, &mut removals);
        }
        shards.add_shards_if_due(shards.time.exact());
        if let Some(model) = snapshot.model {
            let _eviction_lock = lock(shards.eviction_lock.to_write());
            shards.indices().for_each(|index| shards.lock_at(index).shard.adopt_model(&model));
            *lock(shards.model.to_write()) = Some(model);
        }
        added
    }
}
