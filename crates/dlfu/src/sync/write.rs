//! The shared cache's inserts and removals. Each write is prepared with no lock held, applied
//! under the shard's lock, and reported with none held: see [`crate::shard`].

use pqueue_core::Order;

use super::inner::Inner;
use super::shards::{Locked, Target};
use super::singleflight::Wakeups;
use crate::Count;
use crate::callbacks::{Cause, RemovalSink, Removals};
use crate::expiry::TimeSource;
use crate::insert_options::{InsertOptions, Prepared};
use crate::key::{IsKey, KeyHash, matching};
use crate::shard::{Outcome, OwnLimit, Write};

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
        let (mut removals, mut wakeups) = (Removals::new(), Wakeups::new());
        let mut write;
        let writer = self.shards.lock_for_write(
            hash,
            prepared.charge.weight,
            now,
            #[cfg_attr(not(debug_assertions), inline(always))]
            |state, now| {
                prepared.keeps_deadline = prepared.keeps_deadline
                    && !state.in_flight.awaits_deadline(hash, matching(&key));
                state.in_flight.invalidate(hash, matching(&key), &mut wakeups);
                Target::Store(state.shard.find(hash, matching(&key), now, &mut removals))
            },
        );
        write = Write::new(hash, key, value, prepared);
        let outcome = writer.apply(&mut write, &mut removals);
        drop(wakeups);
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

    #[inline]
    pub(super) fn remove(&self, hash: KeyHash, is_key: impl IsKey<K>, is_get: bool) -> Option<V> {
        let mut now = self.begin_call(hash, TimeSource::for_lookup);
        let (mut removals, mut wakeups) = (Removals::new(), Wakeups::new());
        let mut state = self.shards.guard(self.shards.lock(hash, &mut now));
        state.in_flight.invalidate(hash, is_key, &mut wakeups);
        let found = state.shard.find(hash, is_key, now, &mut removals);
        if is_get {
            state.shard.count_get(hash, found);
        }
        let removed = state.shard.remove_key(hash, found);
        drop(state);
        drop(wakeups);
        self.notify_removed(removed, &mut removals)
    }

    pub(super) fn notify_removed(
        &self,
        entry: Option<(K, V)>,
        removals: &mut Removals<K, V>,
    ) -> Option<V> {
        let returned = entry.as_ref().map(|(key, value)| (key, value, Cause::Removed));
        self.notifier.notify(returned, removals);
        Some(entry?.1)
    }
}
