//! What the handles of one cache share, and how their calls begin and look a key up.

use core::panic::{RefUnwindSafe, UnwindSafe};
use core::time::Duration;

use pqueue_core::{Order, Slot};

use super::reentrancy::Notifier;
use super::shards::{Inspect, Locked, Query, ShardState, Shards};
use crate::Count;
use crate::callbacks::Removals;
use crate::expiry::{Now, TimeSource};
use crate::key::{IsKey, KeyHash};
use crate::shard::EXPIRED_PER_CALL;

pub(crate) struct Inner<K, V, O> {
    pub(super) shards: Shards<K, V, O>,
    pub(super) notifier: Notifier<K, V>,
    /// Whether a write runs no user code but the listener: no weigher, `pin_if` or the like.
    pub(super) has_plain_writes: bool,
}

// The cache is consistent wherever the user's code can panic.
impl<K, V, O> UnwindSafe for Inner<K, V, O> {}
impl<K, V, O> RefUnwindSafe for Inner<K, V, O> {}

impl<K, V, O: Order<Priority = Count>> Inner<K, V, O> {
    /// Begins each call that may change a key: removes a few expired entries from any shard, and
    /// returns the time. A call from the listener removes none, or one get could remove them all.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn begin_call(
        &self,
        hash: KeyHash,
        read: impl Fn(&TimeSource) -> Option<Now>,
    ) -> Option<Now> {
        let now = read(&self.shards.time)?;
        match self.shards.with_expired(now, |shards| hash.shard(shards)) {
            Some(index) if !self.notifier.is_notifying() => {
                self.expire_some(index, now);
                // The listener may have taken long.
                read(&self.shards.time)
            }
            _ => Some(now),
        }
    }

    /// A shard that is busy is left to a later call.
    #[inline(never)]
    fn expire_some(&self, index: usize, now: Now) {
        let mut removals = Removals::new();
        if let Some(mut state) = self.shards.try_guard_at(index) {
            state.keeps_spare = true;
            state.shard.expire_some(now, EXPIRED_PER_CALL, &mut removals);
        }
        self.notifier.notify(None, &mut removals);
    }

    /// A look-up that counts as an access. Returns what `read` makes of the value, or else the key's
    /// shard, still locked.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn access<T>(
        &self,
        hash: KeyHash,
        is_key: impl IsKey<K>,
        read: impl FnOnce(&V) -> T,
    ) -> Result<T, Locked<'_, K, V, O>> {
        if self.shards.time.is_needed() {
            return self.access_timed(hash, is_key, Self::inspect_nothing, read);
        }
        if self.shards.shares_reads {
            return (self.shards.try_read(Self::query(hash, is_key, true), None, read))
                .or_else(|read| self.access_closed(hash, is_key, read));
        }
        let mut state = self.shards.lock_untimed(hash);
        match state.shard.get(hash, is_key, None) {
            Some((_, value)) => Ok(read(value)),
            None => Err(state),
        }
    }

    #[inline]
    fn inspect_nothing(_: &ShardState<K, V, O>, _: Slot, _: Option<Now>) {}

    #[inline]
    fn query<F>(hash: KeyHash, is_key: F, is_access: bool) -> Query<F, impl Inspect<K, V, O>> {
        Query { hash, is_key, is_access, inspect: Self::inspect_nothing }
    }

    #[inline(never)]
    fn access_closed<T>(
        &self,
        hash: KeyHash,
        is_key: impl IsKey<K>,
        read: impl FnOnce(&V) -> T,
    ) -> Result<T, Locked<'_, K, V, O>> {
        self.access_locked(Self::query(hash, is_key, true), None, read)
    }

    /// Like `access`, in a cache that reads the clock.
    #[inline(never)]
    pub(super) fn access_timed<T>(
        &self,
        hash: KeyHash,
        is_key: impl IsKey<K>,
        inspect: impl Inspect<K, V, O>,
        read: impl FnOnce(&V) -> T,
    ) -> Result<T, Locked<'_, K, V, O>> {
        let query = Query { hash, is_key, is_access: true, inspect };
        let now = self.begin_call(hash, TimeSource::for_lookup);
        match self.shards.try_read(query, now, read) {
            Ok(result) => Ok(result),
            Err(read) => self.access_locked(query, now, read),
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn access_locked<T>(
        &self,
        query: Query<impl IsKey<K>, impl Inspect<K, V, O>>,
        mut now: Option<Now>,
        read: impl FnOnce(&V) -> T,
    ) -> Result<T, Locked<'_, K, V, O>> {
        let Query { hash, is_key, inspect, .. } = query;
        let (mut state, read) = match self.shards.read_or_lock(query, &mut now, read) {
            Ok(result) => return Ok(result),
            Err(locked) => locked,
        };
        let hit = if now.is_some_and(|now| state.shard.deadlines().may_expire(now)) {
            let found;
            (state, found) = self.access_near_a_deadline(state, hash, is_key, now);
            found.map(|slot| (slot, read(&state.shard.entry(slot).value)))
        } else {
            state.shard.get(hash, is_key, now).map(|(slot, value)| (slot, read(value)))
        };
        let Some((slot, result)) = hit else { return Err(state) };
        inspect(&state, slot, now);
        self.shards.unlock_after_hit(state);
        Ok(result)
    }

    /// If the key's entry has expired, the listener hears of that before this thread can start a
    /// load, so that the listener may ask for the key itself.
    #[inline(never)]
    fn access_near_a_deadline<'a>(
        &'a self,
        mut state: Locked<'a, K, V, O>,
        hash: KeyHash,
        is_key: impl IsKey<K>,
        mut now: Option<Now>,
    ) -> (Locked<'a, K, V, O>, Option<Slot>) {
        let mut removals = Removals::new();
        let mut found = state.shard.find(hash, is_key, now, &mut removals);
        if !removals.is_empty() {
            drop(self.shards.guard(state));
            self.notifier.notify(None, &mut removals);
            now = self.shards.time.for_lookup();
            state = self.shards.lock(hash, &mut now);
            // If the listener's own entry has expired too, a later call removes it.
            found = state.shard.peek(hash, is_key, now);
        }
        match found {
            Some(_) => _ = state.shard.get(hash, is_key, now),
            None => state.shard.count_miss(hash, now),
        }
        (state, found)
    }

    /// Like `access`, but it changes nothing.
    #[inline]
    pub(super) fn peek<T>(
        &self,
        hash: KeyHash,
        is_key: impl IsKey<K>,
        read: impl FnOnce(&V) -> T,
    ) -> Option<T> {
        let (query, mut now) = (Self::query(hash, is_key, false), self.shards.time.for_lookup());
        let tried = self.shards.try_read(query, now, read);
        let (state, read) = match tried.or_else(|it| self.shards.read_or_lock(query, &mut now, it))
        {
            Ok(result) => return Some(result),
            Err(locked) => locked,
        };
        let result = read(&state.shard.entry(state.shard.peek(hash, is_key, now)?).value);
        self.shards.unlock_after_hit(state);
        Some(result)
    }

    pub(super) fn expires_in(&self, hash: KeyHash, is_key: impl IsKey<K>) -> Option<Duration> {
        let mut now = self.shards.time.exact();
        let shard = &self.shards.lock(hash, &mut now).shard;
        Some(shard.deadlines().time_left(shard.peek(hash, is_key, now)?, now))
    }
}
