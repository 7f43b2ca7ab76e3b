//! What the handles of one cache share, and how their calls begin and look a key up.

use core::panic::{RefUnwindSafe, UnwindSafe};

use pqueue_core::{Order, Slot};

use super::reentrancy::Notifier;
use super::shards::{Locked, Shards};
use crate::Count;
use crate::callbacks::Removals;
use crate::expiry::{Now, TimeSource};
use crate::key::{IsKey, KeyHash};
use crate::shard::EXPIRED_PER_CALL;

pub(super) struct Inner<K, V, O> {
    pub(super) shards: Shards<K, V, O>,
    pub(super) notifier: Notifier<K, V>,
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
            state.shard.expire_some(now, EXPIRED_PER_CALL, &mut removals);
        }
        self.notifier.notify(None, &mut removals);
    }

    /// A look-up that counts as an access. Returns the key's shard, still locked, and its slot.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn access(
        &self,
        hash: KeyHash,
        is_key: impl IsKey<K>,
    ) -> (Locked<'_, K, V, O>, Option<Slot>) {
        let mut now = self.begin_call(hash, TimeSource::for_lookup);
        let mut state = self.shards.lock(hash, &mut now);
        if now.is_some_and(|now| state.shard.deadlines().may_expire(now)) {
            return self.access_near_a_deadline(state, hash, is_key, now);
        }
        let found = state.shard.get(hash, is_key, now).map(|(slot, _)| slot);
        (state, found)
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
            None => state.shard.count_miss(hash),
        }
        (state, found)
    }

    /// Like `access`, but it changes nothing.
    #[inline]
    pub(super) fn peek(
        &self,
        hash: KeyHash,
        is_key: impl IsKey<K>,
    ) -> (Locked<'_, K, V, O>, Option<Slot>) {
        let mut now = self.shards.time.for_lookup();
        let state = self.shards.lock(hash, &mut now);
        let found = state.shard.peek(hash, is_key, now);
        (state, found)
    }
}
