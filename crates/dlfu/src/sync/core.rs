//! What the handles of one cache share, and the steps with which their calls begin and end.

use std::panic::{RefUnwindSafe, UnwindSafe};

use pqueue_core::{Order, Slot};

use super::relay::Relay;
use super::shards::{Locked, Shards};
use crate::Count;
use crate::departures::{Cause, Departures, Exit};
use crate::expiry::{Now, Timeline};
use crate::hash::KeyHash;
use crate::shard::Put;

pub(super) struct Core<K, V, O> {
    pub(super) shards: Shards<K, V, O>,
    pub(super) relay: Relay<K, V>,
}

// The cache is whole wherever the user's code can panic.
impl<K, V, O> UnwindSafe for Core<K, V, O> {}
impl<K, V, O> RefUnwindSafe for Core<K, V, O> {}

impl<K, V, O: Order<Priority = Count>> Core<K, V, O> {
    /// Begins each call that may change a key: clears a few expired entries, in any shard, and
    /// returns the time. A call from a hook clears none, or one get could clear them all.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn sweep(
        &self,
        hash: KeyHash,
        read: impl Fn(&Timeline) -> Option<Now>,
    ) -> Option<Now> {
        let now = read(&self.shards.timeline)?;
        match self.shards.alarms.due(now.at, hash.shard(self.shards.cells.len())) {
            Some(index) if !self.relay.is_reporting() => {
                self.sweep_shard(index, now);
                // The listener may have taken long.
                read(&self.shards.timeline)
            }
            _ => Some(now),
        }
    }

    #[inline(never)]
    fn sweep_shard(&self, index: usize, now: Now) {
        let mut out = Departures::new();
        self.shards.sweep(index, now, &mut out);
        self.relay.report(&mut out);
    }

    /// A look-up that counts as an access. Returns the key's shard, still locked, and its slot.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn access(
        &self,
        hash: KeyHash,
        is_key: impl Fn(&K) -> bool + Copy,
    ) -> (Locked<'_, K, V, O>, Option<Slot>) {
        let mut now = self.sweep(hash, Timeline::for_reading);
        let mut state = self.shards.lock(hash, &mut now);
        if now.is_some_and(|now| state.shard.may_expire(now)) {
            return self.access_near_a_deadline(state, hash, is_key, now);
        }
        let found = state.shard.get(hash, is_key, now).map(|(slot, _)| slot);
        (state, found)
    }

    /// If the key's entry has expired, the listener hears of that before this thread can begin a
    /// load, so that it may ask for the key itself.
    #[inline(never)]
    fn access_near_a_deadline<'a>(
        &'a self,
        mut state: Locked<'a, K, V, O>,
        hash: KeyHash,
        is_key: impl Fn(&K) -> bool + Copy,
        mut now: Option<Now>,
    ) -> (Locked<'a, K, V, O>, Option<Slot>) {
        let mut out = Departures::new();
        let mut live = state.shard.locate(hash, is_key, now, &mut out);
        if !out.is_empty() {
            drop(self.shards.changing(state));
            self.relay.report(&mut out);
            now = self.shards.timeline.for_reading();
            state = self.shards.lock(hash, &mut now);
            // If the listener's own entry has expired too, a later call clears it.
            live = state.shard.peek(hash, is_key, now);
        }
        match live {
            Some(_) => _ = state.shard.get(hash, is_key, now),
            None => state.shard.miss(hash),
        }
        (state, live)
    }

    /// Like `access`, but it changes nothing.
    #[inline]
    pub(super) fn find(
        &self,
        hash: KeyHash,
        is_key: impl Fn(&K) -> bool,
    ) -> (Locked<'_, K, V, O>, Option<Slot>) {
        let mut now = self.shards.timeline.for_reading();
        let state = self.shards.lock(hash, &mut now);
        let found = state.shard.peek(hash, is_key, now);
        (state, found)
    }

    /// Reports all that an insert made leave, and returns the value that it replaced.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn report_put(&self, put: Put<K, V>, out: &mut Departures<K, V>) -> Option<V> {
        if let Err((key, value)) = put.placed {
            out.push(key, value, Cause::TooHeavy);
        }
        match &put.replaced {
            Some((key, value)) => self.relay.report_with(key, value, Cause::Replaced, out),
            None => self.relay.report(out),
        }
        Some(put.replaced?.1)
    }
}
